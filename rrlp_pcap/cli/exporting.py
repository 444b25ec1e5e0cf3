"""The command that writes a capture's tables to files."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from rrlp_pcap.cli.inputs import FlowNumber, Reading, check_table_names, load
from rrlp_pcap.cli.terminal import fail, progress_bar, say
from rrlp_pcap.report.words import counted, shown


class ExportFormat(StrEnum):
    PARQUET = "parquet"
    CSV = "csv"
    JSONL = "jsonl"


def export(
    reading: Reading,
    folder: Annotated[
        Path, typer.Option("--output", "-o", metavar="FOLDER", help="Where to write a file for each table.")
    ],
    format_name: Annotated[ExportFormat, typer.Option("--format", help="The files' format.")] = ExportFormat.PARQUET,
    flow: FlowNumber = None,
    tables: Annotated[
        list[str] | None, typer.Option("--table", metavar="NAME", help="Only this table; may be repeated.")
    ] = None,
    fields: Annotated[bool, typer.Option("--fields", help="The large fields table too.")] = False,
) -> None:
    """Write the tables to files."""
    from rrlp_pcap.export.folder import export as export_folder
    from rrlp_pcap.tables.catalogue import TABLES

    names = tables or [name for name in TABLES if name != "fields"]
    names = list(dict.fromkeys([*names, "fields"] if fields else names))
    check_table_names(names)
    if folder.exists() and not folder.is_dir():
        fail(f"{folder}: is a file, but the tables need a folder")
    loaded = load(reading, flow)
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


COMMANDS = (export,)
