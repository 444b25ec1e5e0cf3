"""The commands that print what a capture holds."""

import sys
from collections.abc import Collection, Iterable, Iterator, Sequence
from enum import StrEnum
from functools import partial
from typing import TYPE_CHECKING, Annotated

import typer

from rrlp_pcap.cli.completion import groupings, table_names
from rrlp_pcap.cli.inputs import Reading, check_table_names, load, running
from rrlp_pcap.cli.terminal import fail, say, screen, terminal_width, write_results

if TYPE_CHECKING:
    import polars as pl

    from rrlp_pcap.pipeline.run import Run
    from rrlp_pcap.tables.catalogue.model import Table


class TableFormat(StrEnum):
    TEXT = "text"
    CSV = "csv"
    JSONL = "jsonl"


FormatOption = Annotated[TableFormat, typer.Option("--format", help="Text is rounded; the others are exact.")]


def flows(reading: Reading) -> None:
    """List the calls, with the outcome and the main finding of each."""
    from rrlp_pcap.report.overview import TABLES_OF_OVERVIEW, overview

    say(overview(load(reading, tables=TABLES_OF_OVERVIEW, whole_calls=True), screen()))


def show(
    reading: Reading,
    frame: Annotated[int | None, typer.Option(metavar="N", help="The fields of this frame's message instead.")] = None,
    store: Annotated[
        bool, typer.Option("--store", help="The assistance that the handset holds: at the end, --frame or --at.")
    ] = False,
    at: Annotated[str | None, typer.Option(metavar="TIME", help="For --store, such as 2025-03-12T10:00:05Z.")] = None,
) -> None:
    """Show ladders, a frame's fields, or what a handset holds."""
    if at is not None and (not store or frame is not None):
        fail("--at goes with --store, in place of --frame")
    with running(reading, lasts=True) as (run, chosen):
        numbers = range(1, len(run.flows) + 1) if chosen is None else chosen
    if store:
        say(_stores(run, numbers, at if frame is None else frame))
    elif frame is not None:
        _show_frame(run, chosen, frame)
    else:
        say(_ladders(run, numbers), in_colour=True)


def _ladders(run: "Run", flows: Sequence[int]) -> Iterator[str]:
    """Draw each call of these flows once."""
    from rrlp_pcap.cli.building import in_batches
    from rrlp_pcap.pipeline.building import columns_of
    from rrlp_pcap.report.ladder import ladder
    from rrlp_pcap.report.ladder_rows import TABLES_OF_LADDER

    width, flow_of_call = terminal_width(), {run.flows[each - 1].call: each for each in flows}
    # A ladder shows no procedure numbers, which would take a pass over all the other calls.
    wanted = {name: [each for each in columns_of((), name) if each != "procedure"] for name in TABLES_OF_LADDER}
    in_order = [flow_of_call[call] for call in sorted(flow_of_call)]
    for index, (number, capture) in enumerate(in_batches(run, in_order, wanted)):
        yield from [""] * bool(index)
        yield from ladder(capture.call(run.flows[number - 1].call), width)


def _stores(run: "Run", flows: Sequence[int], at: int | str | None) -> Iterator[str]:
    from rrlp_pcap.cli.building import in_batches
    from rrlp_pcap.report.store import TABLES_OF_STORE, store_text

    for index, (number, capture) in enumerate(in_batches(run, flows, TABLES_OF_STORE)):
        try:
            first, *rest = store_text(capture.flow(number).store(at))
        except ValueError as error:
            fail(f"{capture.name}: flow {number}: {error}")
        yield from [*[""] * bool(index), f"Flow {number}: {first}", *rest]


def _show_frame(run: "Run", chosen: tuple[int, ...] | None, frame: int) -> None:
    """Of all the messages, only those of the frame and of its two neighbours are kept."""
    import polars as pl

    from rrlp_pcap.pipeline.run import Selection
    from rrlp_pcap.report.frame import message_fields, nearest_frames

    windows = run.stream(Selection(["messages"], chosen, whole_call=True))
    messages = pl.concat([nearest_frames(tables["messages"], frame) for tables in windows])
    try:
        say(message_fields(messages, frame, run.options.dialect, names_file=len(run.summary.inputs) > 1))
    except LookupError as error:
        fail(f"{run.summary.name}: {error}")


def table(
    name: Annotated[
        str,
        typer.Argument(metavar="NAME", help="Such as responses; `explain` lists them.", autocompletion=table_names),
    ],
    reading: Reading,
    columns: Annotated[str | None, typer.Option(metavar="A,B", help="Only these columns, in this order.")] = None,
    format_name: FormatOption = TableFormat.TEXT,
) -> None:
    """Print one table."""
    from rrlp_pcap.pipeline.run import Selection
    from rrlp_pcap.tables.catalogue import TABLES
    from rrlp_pcap.tables.suggestions import suggestion

    if name not in TABLES and (last := reading.captures[-1]) in TABLES:
        name, reading = last, reading._replace(captures=[name, *reading.captures[:-1]])
    check_table_names([name])
    known = [column.name for column in TABLES[name].columns]
    chosen = list(dict.fromkeys(map(str.strip, columns.split(",")))) if columns else []
    if unknown := [column for column in chosen if column not in known]:
        fail(f"{name} has no column {unknown[0]!r}; {suggestion(unknown[0], known, 'its columns')}")
    with running(reading) as (run, flows):
        windows = run.stream(Selection({name: chosen or known}, flows))
        _print((tables[name] for tables in windows), format_name, TABLES[name], chosen)


def stats(
    reading: Reading,
    by: Annotated[
        list[str] | None,
        typer.Option(
            metavar="COLUMN",
            help="Group by cell, server, tac (the handset's model), method, hour, day or a column of calls; "
            "may be repeated.",
            autocompletion=groupings,
        ),
    ] = None,
    format_name: FormatOption = TableFormat.TEXT,
) -> None:
    """Count failures by cell, server, handset, method or hour.

    The group with the most failures comes first. Without --by, there is one row for all calls.
    """
    import polars as pl

    from rrlp_pcap.report.stats import columns_needed, group_keys, statistics

    names = [name.strip() for option in by or [] for name in option.split(",")]
    keys = list(group_keys(names))
    rows = statistics(load(reading, tables={"calls": columns_needed(names)}, whole_calls=True), names)
    if format_name is TableFormat.TEXT:
        rows = rows.with_columns(pl.col("failure_rate").round(3))
    _print([rows], format_name, None, [*keys, "calls", "failed", "failure_rate", "commonest_cause"])


def _print(
    parts: Iterable["pl.DataFrame"], format_name: TableFormat, about: "Table | None", chosen: Collection[str]
) -> None:
    from rrlp_pcap.export.formats import write_csv, write_json_lines
    from rrlp_pcap.report.grid import grid_of_parts

    if format_name is TableFormat.TEXT:
        say(grid_of_parts(parts, screen(), about, chosen))
        return
    for index, part in enumerate(parts):
        write = partial(write_csv, header=not index) if format_name is TableFormat.CSV else write_json_lines
        if not write_results(partial(write, part, sys.stdout)):
            return


COMMANDS = (flows, show, table, stats)
