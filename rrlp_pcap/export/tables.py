"""A capture's tables as a folder of files."""

import datetime
import json
import os
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from rrlp_pcap.export.cluster import cluster_workers, write_partitions
from rrlp_pcap.export.folder import MANIFEST, Staging, refuse_foreign_folders, whole_folder
from rrlp_pcap.export.safely import refuse_inputs
from rrlp_pcap.inputs.errors import CaptureError
from rrlp_pcap.inputs.files import Input, inputs_of
from rrlp_pcap.inputs.navigation import NavSource
from rrlp_pcap.inputs.source import Source
from rrlp_pcap.pipeline.executors import Workers, local_workers
from rrlp_pcap.pipeline.options import Options, Progress
from rrlp_pcap.pipeline.reading import warn_of_damage
from rrlp_pcap.pipeline.spill import scratch_folder
from rrlp_pcap.tables.catalogue import TABLES, table_named
from rrlp_pcap.version import __version__

if TYPE_CHECKING:
    from distributed import Client

    from rrlp_pcap.pipeline.run import Flows, Run

FORMAT_VERSION = 1
FORMATS = ("parquet", "csv", "jsonl")
_WRITERS = 2

# Reads a capture, and gives its run and the flows to export. This module imports Polars only after that has begun.
Start = Callable[[list[Input], Options, Workers, Path, Progress | None], tuple["Run", "Flows"]]


def export_tables(
    source: Source,
    folder: str | os.PathLike[str],
    *,
    format: Literal["parquet", "csv", "jsonl"] = "parquet",
    tables: Sequence[str] | None = None,
    workers: int = 1,
    executor: Executor | None = None,
    client: "Client | None" = None,
    dialect: Literal["standard", "rel10", "rel7-draft"] = "standard",
    nav: NavSource | None = None,
    keylog: str | os.PathLike[str] | None = None,
    engine: Literal["native", "tshark"] = "native",
    decode_as: Mapping[str, str] | None = None,
    preferences: Mapping[str, str] | None = None,
    text_form: str | None = None,
    layer: str | None = None,
    date: str | datetime.date | None = None,
    progress: Progress | None = None,
) -> dict[str, int]:
    """Write the tables that `read(source)` would have to a folder, without holding them in memory.

    `tables` are their names; the default is all but `fields`. `workers` is the number of threads to use, or the size
    of your own `executor`, such as a ProcessPoolExecutor. With a Dask `client` its cluster does the work, and each
    table is a folder of Parquet files. The other options, the errors and the warnings are those of `read()`.
    Returns the number of rows of each table.

    Raises OSError if the folder cannot be written, and leaves it as it was.
    """
    options = Options.of(dialect, nav, keylog, engine, decode_as, preferences, date)
    export = Export(Path(folder).expanduser(), format, chosen_tables(tables), _all_flows, spawns=False)
    own = executor and Workers(executor, workers, share_memory=isinstance(executor, ThreadPoolExecutor))
    rows, run, _ = export.run(inputs_of(source, text_form, layer), options, client or own or workers, progress)
    warn_of_damage(run.summary.inputs)
    return rows


def _all_flows(*arguments: Any) -> tuple["Run", None]:
    from rrlp_pcap.pipeline.run import Run

    return Run(*arguments), None


def chosen_tables(names: Sequence[str] | None) -> tuple[str, ...]:
    """Check the names of tables. Without any, choose all but `fields`."""
    names = [names] if isinstance(names, str) else names or [name for name in TABLES if name != "fields"]
    try:
        return tuple(dict.fromkeys(table_named(name).name for name in names))
    except ValueError as error:
        raise CaptureError(str(error)) from None


class Export(NamedTuple):
    """An export of the tables with these `names`.

    If it `spawns`, a number of workers means processes, and otherwise threads.
    """

    folder: Path
    format_name: str
    names: tuple[str, ...]
    start: Start
    spawns: bool = True

    def file_name(self, table: str) -> str:
        return f"{table}.{self.format_name}"

    def run(
        self,
        inputs: list[Input],
        options: Options,
        workers: "int | Workers | Client",
        progress: Progress | None,
    ) -> tuple[dict[str, int], "Run", "Flows"]:
        """Write `NAME.FORMAT` for each table, and a manifest. Return the numbers of rows, the run and its flows."""
        on_cluster = not isinstance(workers, int | Workers)
        if self.format_name not in FORMATS:
            raise CaptureError(f"the format is one of {', '.join(FORMATS)}, not {self.format_name!r}")
        if on_cluster and self.format_name != "parquet":
            raise CaptureError("a cluster writes only Parquet")
        if isinstance(workers, int) and workers < 1:
            raise CaptureError("an export needs at least one worker")
        targets = [self.folder / name for name in (*map(self.file_name, self.names), MANIFEST)]
        refuse_foreign_folders(targets)
        with (
            whole_folder(self.folder) as staging,
            scratch_folder(staging.scratch) as scratch,
            self._started(workers, inputs, options) as started,
        ):
            run, flows = self.start(inputs, options, started, scratch, progress)
            rows = write_partitions(run, self.names, flows, staging) if on_cluster else self._write(run, flows, staging)
            refuse_inputs(targets, (each.name for each in run.summary.inputs if each.format))
            manifest = {
                "format_version": FORMAT_VERSION,
                "written_by": f"rrlp-pcap {__version__}",
                **({"partitioned": True} if on_cluster else {}),
                "rows": {self.file_name(name): count for name, count in rows.items()},
            }
            (staging.files / MANIFEST).write_text(json.dumps(manifest, indent=2) + "\n")
        return rows, run, flows

    def stale_files(self) -> list[str]:
        """List the tables of this format in the folder that are not of this export."""
        others = (self.file_name(name) for name in TABLES if name not in self.names)
        return [name for name in others if (self.folder / name).exists()]

    def _write(self, run: "Run", flows: "Flows", staging: Staging) -> dict[str, int]:
        """Write the windows in threads. Arrow releases the interpreter, so the next window is built meanwhile."""
        from rrlp_pcap.export.formats import table_file
        from rrlp_pcap.pipeline.run import Selection

        rows = Counter(dict.fromkeys(self.names, 0))
        with ExitStack() as stack:
            append = {
                name: stack.enter_context(table_file(staging.files / self.file_name(name), name, self.format_name))
                for name in self.names
            }
            writers = ThreadPoolExecutor(_WRITERS)
            stack.callback(writers.shutdown, cancel_futures=True)
            writes: list[Future[None]] = []
            for tables in run.stream(Selection(self.names, flows)):
                _wait_for(writes)
                writes = [writers.submit(append[name], table) for name, table in tables.items() if len(table)]
                rows.update({name: len(table) for name, table in tables.items()})
            _wait_for(writes)
        return dict(rows)

    def _started(
        self, workers: "int | Workers | Client", inputs: list[Input], options: Options
    ) -> AbstractContextManager[Workers]:
        if isinstance(workers, int):
            return local_workers(workers, spawns=self.spawns)
        return nullcontext(workers) if isinstance(workers, Workers) else cluster_workers(workers, inputs, options)


def _wait_for(writes: list[Future[None]]) -> None:
    for write in writes:
        write.result()
