"""The command that writes a capture to files."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from rrlp_pcap.cli.completion import table_names
from rrlp_pcap.cli.inputs import Reading, check_table_names, load, opened, started, warn_of_losses
from rrlp_pcap.cli.terminal import fail, progress_bar, reporting_file_faults, say, warn
from rrlp_pcap.inputs.errors import CaptureError
from rrlp_pcap.report.words import counted, shown


class ExportFormat(StrEnum):
    PARQUET = "parquet"
    CSV = "csv"
    JSONL = "jsonl"
    RINEX = "rinex"
    GEOJSON = "geojson"
    KML = "kml"


_DOCUMENTS = (ExportFormat.RINEX, ExportFormat.GEOJSON, ExportFormat.KML)


def export(
    reading: Reading,
    folder: Annotated[Path, typer.Option("--output", "-o", metavar="FOLDER", help="Where to write the files.")],
    format_name: Annotated[ExportFormat, typer.Option("--format", help="The files' format.")] = ExportFormat.PARQUET,
    tables: Annotated[
        list[str] | None,
        typer.Option("--table", metavar="NAME", help="Only this table; may be repeated.", autocompletion=table_names),
    ] = None,
    fields: Annotated[bool, typer.Option("--fields", help="The large fields table too.")] = False,
    workers: Annotated[
        int | None, typer.Option("--workers", metavar="N", min=1, help="Processes to use; by default up to 2.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Have this Dask cluster do the work.")
    ] = None,
) -> None:
    """Write the tables to files, or write RINEX, GeoJSON or KML."""
    if format_name in _DOCUMENTS:
        if tables or fields or workers or scheduler:
            fail(f"--table, --fields, --workers and --scheduler are for tables, and not for {format_name}")
        _export_documents(reading, folder, format_name)
        return
    if workers and scheduler:
        fail("--workers is for this machine; a cluster has its own")
    from rrlp_pcap.export.cluster import connected
    from rrlp_pcap.export.tables import Export, chosen_tables
    from rrlp_pcap.pipeline.executors import usual_workers

    check_table_names(tables or [])
    with _failing_plainly(folder), ExitStack() as stack:
        job = Export(
            folder,
            format_name.value,
            chosen_tables([*chosen_tables(tables), *["fields"] * fields]),
            partial(started, reading, imports=["pyarrow.parquet"] * (format_name is ExportFormat.PARQUET)),
        )
        inputs, options = opened(reading)
        client = stack.enter_context(connected(scheduler)) if scheduler else None
        advance = stack.enter_context(progress_bar("Exporting"))
        rows, run, flows = job.run(inputs, options, client or workers or usual_workers(), advance)
    warn_of_losses(run, flows)
    if stale := job.stale_files():
        warn(f"{folder}: {counted(len(stale), 'table')} of an earlier export left as before, such as {stale[0]}")
    say([f"{shown(folder)}: {counted(len(rows), 'table')}, {counted(sum(rows.values()), 'row')}"])


def _export_documents(reading: Reading, folder: Path, format_name: str) -> None:
    from rrlp_pcap.export.documents import documents, tables_needed
    from rrlp_pcap.export.folder import whole_folder
    from rrlp_pcap.export.safely import refuse_inputs

    names = []
    capture = load(reading, tables=tables_needed(format_name) | {"files": ["file", "format"]})
    inputs = [*capture.polars("files").drop_nulls("format")["file"], *(reading.nav or ())]
    with _failing_plainly(folder), whole_folder(folder) as draft:
        for name, pieces in documents(capture, format_name, warn):
            refuse_inputs([folder / name], inputs)
            with (draft.files / name).open("w", encoding="utf-8", newline="") as file:
                file.writelines(pieces)
            names.append(name)
    say([f"{shown(folder)}: {', '.join(names) or 'nothing to write'}"])


@contextmanager
def _failing_plainly(folder: Path) -> Iterator[None]:
    try:
        with reporting_file_faults(folder):
            yield
    except CaptureError as error:
        fail(str(error))


COMMANDS = (export,)
