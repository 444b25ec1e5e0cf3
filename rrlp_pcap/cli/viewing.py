"""The commands that print what a capture holds."""

import sys
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from rrlp_pcap.cli.inputs import (
    CallOfFlow,
    FlowNumber,
    Reading,
    check_table_names,
    load,
)
from rrlp_pcap.cli.terminal import fail, say, terminal_width, writing_results

if TYPE_CHECKING:
    from rrlp_pcap.api import Capture


class TableFormat(StrEnum):
    TEXT = "text"
    CSV = "csv"
    JSONL = "jsonl"


def flows(reading: Reading) -> None:
    """List the calls and their flows, and how each call ended."""
    from rrlp_pcap.report.overview import overview

    say(overview(load(reading)))


def show(
    reading: Reading,
    flow: CallOfFlow = None,
    call: Annotated[int | None, typer.Option(metavar="N", help="Only this call.")] = None,
    frame: Annotated[int | None, typer.Option(metavar="N", help="The fields of this frame's message instead.")] = None,
    store: Annotated[
        bool, typer.Option("--store", help="The assistance that the handset holds: at the end, --frame or --at.")
    ] = False,
    at: Annotated[str | None, typer.Option(metavar="TIME", help="For --store, such as 2025-03-12T10:00:05Z.")] = None,
) -> None:
    """Show calls as ladders, a frame as a field tree, or what a handset holds."""
    from rrlp_pcap.report.calls import whole_call
    from rrlp_pcap.report.frame import frame_fields
    from rrlp_pcap.report.ladder import ladder

    if at is not None and (not store or frame is not None):
        fail("--at goes with --store, in place of --frame")
    if flow is not None and call is not None:
        fail("give either --flow or --call")
    loaded = load(reading, flow)
    try:
        loaded = loaded if call is None else loaded.call(call)
    except ValueError as error:
        fail(str(error))
    if store:
        _show_stores(loaded, at if frame is None else frame)
        return
    if frame is not None:
        try:
            say(frame_fields(loaded if flow is None else whole_call(loaded), frame))
        except LookupError as error:
            fail(f"{loaded.name}: {error}")
        return
    width = terminal_width()
    for index, number in enumerate(loaded.polars("calls")["call"].to_list()):
        say([*([""] if index else []), *ladder(loaded.call(number), width)])


def _show_stores(loaded: "Capture", at: int | str | None) -> None:
    from rrlp_pcap.report.store import store_text

    for index, number in enumerate(loaded.polars("flows")["flow"].to_list()):
        try:
            first, *rest = store_text(loaded.flow(number).store(at))
        except ValueError as error:
            fail(f"{loaded.name}: flow {number}: {error}")
        say([*([""] if index else []), f"Flow {number}: {first}", *rest])


def table(
    name: Annotated[str, typer.Argument(metavar="NAME", help="Such as responses, assistance or ephemeris.")],
    reading: Reading,
    flow: FlowNumber = None,
    columns: Annotated[str | None, typer.Option(metavar="A,B", help="Only these columns, in this order.")] = None,
    format_name: Annotated[
        TableFormat, typer.Option("--format", help="Text is rounded; the others are exact.")
    ] = TableFormat.TEXT,
) -> None:
    """Print one table."""
    from rrlp_pcap.export.formats import write_csv, write_json_lines
    from rrlp_pcap.report.grid import grid
    from rrlp_pcap.tables.catalogue import TABLES

    if name not in TABLES and (last := reading.captures[-1]) in TABLES:
        name, reading = last, reading._replace(captures=[name, *reading.captures[:-1]])
    check_table_names([name])
    known = [column.name for column in TABLES[name].columns]
    wanted = list(dict.fromkeys(map(str.strip, columns.split(",")))) if columns else known
    if unknown := [column for column in wanted if column not in known]:
        fail(f"{name} has no column {unknown[0]!r}; its columns are {', '.join(known)}")
    chosen = load(reading, flow).polars(name).select(wanted)
    if format_name is TableFormat.TEXT:
        say(grid(chosen))
    else:
        with writing_results():
            (write_csv if format_name is TableFormat.CSV else write_json_lines)(chosen, sys.stdout)


COMMANDS = (flows, show, table)
