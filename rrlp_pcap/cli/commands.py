"""The commands and their options."""

import shutil
import sys
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rrlp_pcap import __version__
from rrlp_pcap.cli.inputs import (
    Captures,
    DecodeAsOption,
    DialectOption,
    Engine,
    EngineOption,
    KeyLogOption,
    PreferenceOption,
    Reading,
    check_table_names,
    load,
    octets_from_words,
)
from rrlp_pcap.cli.terminal import fail, progress_bar, say, writing_results
from rrlp_pcap.codec.dialects import Dialect
from rrlp_pcap.report.words import counted, shown

if TYPE_CHECKING:
    from rrlp_pcap.analysis import Capture

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

FlowNumber = Annotated[int | None, typer.Option("--flow", metavar="N", help="Only this flow.")]


class TableFormat(StrEnum):
    TEXT = "text"
    CSV = "csv"
    JSONL = "jsonl"


class ExportFormat(StrEnum):
    PARQUET = "parquet"
    CSV = "csv"
    JSONL = "jsonl"


def _print_version(wanted: bool) -> None:
    if wanted:
        say([f"rrlp-pcap {__version__}"])
        raise typer.Exit


@app.callback()
def common_options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """RRLP (3GPP TS 44.031) from packet captures to call flows and timelines in physical units."""


@app.command()
def flows(
    captures: Captures,
    dialect: DialectOption = Dialect.STANDARD,
    keylog: KeyLogOption = None,
    engine: EngineOption = Engine.NATIVE,
    decode_as: DecodeAsOption = None,
    preferences: PreferenceOption = None,
) -> None:
    """List the call flows and how each ended."""
    from rrlp_pcap.report.overview import overview

    say(overview(load(Reading(captures, dialect, keylog, engine, decode_as, preferences))))


@app.command()
def show(
    captures: Captures,
    flow: FlowNumber = None,
    frame: Annotated[int | None, typer.Option(metavar="N", help="The fields of this frame's message instead.")] = None,
    store: Annotated[
        bool, typer.Option("--store", help="The assistance that the handset holds: at the end, --frame or --at.")
    ] = False,
    at: Annotated[str | None, typer.Option(metavar="TIME", help="For --store, such as 2025-03-12T10:00:05Z.")] = None,
    dialect: DialectOption = Dialect.STANDARD,
    keylog: KeyLogOption = None,
    engine: EngineOption = Engine.NATIVE,
    decode_as: DecodeAsOption = None,
    preferences: PreferenceOption = None,
) -> None:
    """Show flows as ladders, a frame as a field tree, or what a handset holds."""
    from rrlp_pcap.report.frame import frame_fields
    from rrlp_pcap.report.ladder import ladder

    if at is not None and (not store or frame is not None):
        fail("--at goes with --store, in place of --frame")
    loaded = load(Reading(captures, dialect, keylog, engine, decode_as, preferences), flow)
    if store:
        _show_stores(loaded, at if frame is None else frame)
        return
    if frame is not None:
        try:
            say(frame_fields(loaded, frame))
        except LookupError as error:
            fail(f"{loaded.name}: {error}")
        return
    width = shutil.get_terminal_size((120, 24)).columns
    for index, number in enumerate(loaded.arrow("flows")["flow"].to_pylist()):
        say([*([""] if index else []), *ladder(loaded.flow(number), width)])


def _show_stores(loaded: "Capture", at: int | str | None) -> None:
    from rrlp_pcap.report.store import store_text

    for index, number in enumerate(loaded.arrow("flows")["flow"].to_pylist()):
        try:
            first, *rest = store_text(loaded.flow(number).store(at))
        except ValueError as error:
            fail(f"{loaded.name}: flow {number}: {error}")
        say([*([""] if index else []), f"Flow {number}: {first}", *rest])


@app.command()
def decode(
    hex_digits: Annotated[list[str], typer.Argument(metavar="HEX", help="The octets; - for standard input.")],
    type_name: Annotated[str, typer.Option("--type", metavar="NAME", help="The ASN.1 type to read.")] = "PDU",
    bit_offset: Annotated[int, typer.Option(metavar="N", help="How many bits into the octets it starts.")] = 0,
    dialect: DialectOption = Dialect.STANDARD,
) -> None:
    """Decode a PDU, or part of one, to a field tree."""
    from rrlp_pcap.codec.decoder import dissect_rrlp
    from rrlp_pcap.report.tree import field_tree

    try:
        dissection = dissect_rrlp(octets_from_words(hex_digits), dialect, type_name, bit_offset)
    except ValueError as error:
        fail(str(error))
    say(field_tree(dissection, with_error=False, dialect=dialect))
    if dissection.error:
        fail(f"undecodable: {dissection.error}")


@app.command()
def table(
    name: Annotated[str, typer.Argument(metavar="NAME", help="Such as responses, assistance or ephemeris.")],
    captures: Captures,
    flow: FlowNumber = None,
    columns: Annotated[str | None, typer.Option(metavar="A,B", help="Only these columns, in this order.")] = None,
    format_name: Annotated[
        TableFormat, typer.Option("--format", help="Text is rounded; the others are exact.")
    ] = TableFormat.TEXT,
    dialect: DialectOption = Dialect.STANDARD,
    keylog: KeyLogOption = None,
    engine: EngineOption = Engine.NATIVE,
    decode_as: DecodeAsOption = None,
    preferences: PreferenceOption = None,
) -> None:
    """Print one table."""
    from rrlp_pcap.export.formats import write_csv, write_json_lines
    from rrlp_pcap.report.grid import grid
    from rrlp_pcap.tables.catalogue import TABLES

    if name not in TABLES and captures[-1] in TABLES:
        name, captures = captures[-1], [name, *captures[:-1]]
    check_table_names([name])
    known = [column.name for column in TABLES[name].columns]
    wanted = list(dict.fromkeys(map(str.strip, columns.split(",")))) if columns else known
    if unknown := [column for column in wanted if column not in known]:
        fail(f"{name} has no column {unknown[0]!r}; its columns are {', '.join(known)}")
    chosen = load(Reading(captures, dialect, keylog, engine, decode_as, preferences), flow).arrow(name).select(wanted)
    if format_name is TableFormat.TEXT:
        say(grid(chosen))
    else:
        with writing_results():
            (write_csv if format_name is TableFormat.CSV else write_json_lines)(chosen, sys.stdout)


@app.command()
def export(
    captures: Captures,
    folder: Annotated[
        Path, typer.Option("--output", "-o", metavar="FOLDER", help="Where to write a file for each table.")
    ],
    format_name: Annotated[ExportFormat, typer.Option("--format", help="The files' format.")] = ExportFormat.PARQUET,
    flow: FlowNumber = None,
    tables: Annotated[
        list[str] | None, typer.Option("--table", metavar="NAME", help="Only this table; may be repeated.")
    ] = None,
    fields: Annotated[bool, typer.Option("--fields", help="The large fields table too.")] = False,
    dialect: DialectOption = Dialect.STANDARD,
    keylog: KeyLogOption = None,
    engine: EngineOption = Engine.NATIVE,
    decode_as: DecodeAsOption = None,
    preferences: PreferenceOption = None,
) -> None:
    """Write the tables to files."""
    from rrlp_pcap.export.folder import export as export_folder
    from rrlp_pcap.tables.catalogue import TABLES

    names = tables or [name for name in TABLES if name != "fields"]
    names = list(dict.fromkeys([*names, "fields"] if fields else names))
    check_table_names(names)
    if folder.exists() and not folder.is_dir():
        fail(f"{folder}: is a file, but the tables need a folder")
    loaded = load(Reading(captures, dialect, keylog, engine, decode_as, preferences), flow)
    outputs = {(folder / f"{name}.{format_name}").resolve() for name in names}
    for file, input_format in zip(
        *(loaded.arrow("files")[name].to_pylist() for name in ("file", "format")), strict=True
    ):
        if input_format and Path(file).resolve() in outputs:
            fail(f"{file}: the export would overwrite its own input")
    try:
        with progress_bar("Writing") as advance:
            rows = export_folder(loaded, folder, format_name, names, advance)
    except OSError as error:
        fail(f"{folder}: {error.strerror or error}")
    say([f"{shown(folder)}: {counted(len(rows), 'table')}, {counted(sum(rows.values()), 'row')}"])
