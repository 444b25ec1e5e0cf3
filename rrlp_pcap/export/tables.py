"""A capture's tables as a folder of files."""

import json
import os
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Literal, NamedTuple

from rrlp_pcap import __version__
from rrlp_pcap.capture.errors import CaptureError
from rrlp_pcap.capture.inputs import Input, inputs_of
from rrlp_pcap.capture.source import Source
from rrlp_pcap.export.folder import MANIFEST, Draft, refuse_foreign_folders, whole_folder
from rrlp_pcap.export.safely import refuse_inputs
from rrlp_pcap.navigation import NavSource
from rrlp_pcap.reading import Options, Progress, warn_of_damage
from rrlp_pcap.streaming.choice import Choice
from rrlp_pcap.streaming.stream import streamed
from rrlp_pcap.tables.catalogue import TABLES

if TYPE_CHECKING:
    import pyarrow as pa
    from distributed import Client

    from rrlp_pcap.streaming.plan import Account

FORMAT_VERSION = 1
FORMATS = ("parquet", "csv", "jsonl")
_WRITERS = 2


def export_tables(
    source: Source,
    folder: str | os.PathLike[str],
    *,
    format: Literal["parquet", "csv", "jsonl"] = "parquet",
    tables: Sequence[str] | None = None,
    workers: int = 1,
    client: "Client | None" = None,
    dialect: Literal["standard", "rel7-draft"] = "standard",
    nav: NavSource | None = None,
    keylog: str | os.PathLike[str] | None = None,
    engine: Literal["native", "tshark"] = "native",
    decode_as: Mapping[str, str] | None = None,
    preferences: Mapping[str, str] | None = None,
    progress: Progress | None = None,
) -> dict[str, int]:
    """Write the tables that `read(source)` would have to a folder, without holding them in memory.

    `tables` are their names; by default all but `fields`. On Linux, `workers` above 1 forks this process. With a Dask
    `client` its cluster does the work, and each table is a folder of Parquet files. The other options, the errors and
    the warnings are those of `read()`. Returns each table's number of rows.

    Raises OSError if the folder cannot be written, and leaves it as it was.
    """
    options = Options.of(dialect, nav, keylog, engine, decode_as, preferences)
    export = Export(Path(folder).expanduser(), format, Choice.of(tables))
    rows, account = export.run(inputs_of(source), options, client or workers, progress or (lambda share: None))
    warn_of_damage(account.summary.inputs)
    return rows


class Export(NamedTuple):
    folder: Path
    format_name: str
    choice: Choice

    def file_name(self, table: str) -> str:
        return f"{table}.{self.format_name}"

    def run(
        self, inputs: list[Input], options: Options, workers: "int | Client", progress: Progress
    ) -> tuple[dict[str, int], "Account"]:
        """Write `NAME.FORMAT` for each table, and a manifest."""
        if self.format_name not in FORMATS:
            raise CaptureError(f"the format is one of {', '.join(FORMATS)}, not {self.format_name!r}")
        if not isinstance(workers, int) and self.format_name != "parquet":
            raise CaptureError("a cluster writes only Parquet")
        if isinstance(workers, int) and workers < 1:
            raise CaptureError("an export needs at least one worker")
        targets = [self.folder / name for name in (*map(self.file_name, self.choice.names), MANIFEST)]
        refuse_foreign_folders(targets)
        with whole_folder(self.folder) as draft:
            if isinstance(workers, int):
                with streamed(inputs, options, self.choice, workers, draft.scratch, progress) as stream:
                    rows, account = self._write(stream, draft), stream.account
            else:
                from rrlp_pcap.export.cluster import write_partitions

                rows, account = write_partitions(inputs, options, self.choice, workers, draft, progress)
            refuse_inputs(targets, (each.name for each in account.summary.inputs if each.format))
            manifest = {
                "format_version": FORMAT_VERSION,
                "written_by": f"rrlp-pcap {__version__}",
                **({} if isinstance(workers, int) else {"partitioned": True}),
                "rows": {self.file_name(name): count for name, count in rows.items()},
            }
            (draft.files / MANIFEST).write_text(json.dumps(manifest, indent=2) + "\n")
        return rows, account

    def stale_files(self) -> list[str]:
        """The tables of this format in the folder that are not of this export."""
        others = (self.file_name(name) for name in TABLES if name not in self.choice.names)
        return [name for name in others if (self.folder / name).exists()]

    def _write(self, windows: Iterable[dict[str, "pa.Table"]], draft: Draft) -> dict[str, int]:
        """Arrow writes without holding the interpreter, so the next window is built meanwhile."""
        from rrlp_pcap.export.formats import table_file  # only now that reading has begun

        rows = Counter(dict.fromkeys(self.choice.names, 0))
        with ExitStack() as stack:
            append = {
                name: stack.enter_context(table_file(draft.files / self.file_name(name), name, self.format_name))
                for name in self.choice.names
            }
            writers = ThreadPoolExecutor(_WRITERS)
            stack.callback(writers.shutdown, cancel_futures=True)
            writes: list[Future[None]] = []
            for tables in windows:
                _wait_for(writes)
                writes = [writers.submit(append[name], table) for name, table in tables.items() if len(table)]
                rows.update({name: len(table) for name, table in tables.items()})
            _wait_for(writes)
        return dict(rows)


def _wait_for(writes: list[Future[None]]) -> None:
    for write in writes:
        write.result()
