"""The export on a Dask cluster, whose workers share a file system with us.

Tasks leave all that is large on a shelf there, and each stage is gathered before the next. So a worker that dies
takes no more with it than the tasks it had, which Dask runs again elsewhere.
"""

import os
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TypeVar

from rrlp_pcap import __version__
from rrlp_pcap.capture.errors import CaptureError
from rrlp_pcap.capture.inputs import Input
from rrlp_pcap.capture.source import printable
from rrlp_pcap.carriers.core.shelf import Ticket
from rrlp_pcap.carriers.core.traffic import Collector
from rrlp_pcap.export.folder import PARTITIONS, Draft
from rrlp_pcap.export.formats import table_file
from rrlp_pcap.gnss.broadcast import Broadcast
from rrlp_pcap.reading import Options, Progress, spool_of
from rrlp_pcap.streaming.choice import Choice
from rrlp_pcap.streaming.disk import DiskShelf
from rrlp_pcap.streaming.plan import Account, Plan
from rrlp_pcap.streaming.sieved import SievedFile, SievedInput
from rrlp_pcap.streaming.workshop import Built, Workshop

try:
    from distributed import Client, KilledWorker, as_completed
except ImportError:
    raise CaptureError("a cluster needs Dask: pip install 'rrlp-pcap[cluster]'") from None

_CONNECT_WITHIN_S = 10
_MOST_WINDOWS_IN_PARTITION = 16
_STAGES = 5
_Result = TypeVar("_Result")


@contextmanager
def connected(address: str) -> Iterator[Client]:
    try:
        client = Client(address, timeout=_CONNECT_WITHIN_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise CaptureError(f"{address}: no Dask scheduler answers: {error}") from None
    with client:
        yield client


def write_partitions(
    inputs: list[Input], options: Options, choice: Choice, client: Client, draft: Draft, progress: Progress
) -> tuple[dict[str, int], Account]:
    """Write `NAME.parquet/part-N.parquet`, and return each table's number of rows."""
    if options.engine != "native":
        raise CaptureError("a cluster reads with the native engine only")
    paths = [os.fspath(each.source) for each in inputs if isinstance(each.source, str | os.PathLike)]
    if len(paths) < len(inputs) or any(Path(path).is_fifo() for path in paths):
        raise CaptureError("a cluster reads files, and not standard input, pipes or packets")
    shelf, stages = DiskShelf(draft.scratch), _Stages(client, progress)
    tasks = _Tasks(__version__, shelf.put(options, 0), choice, draft)
    threads = sum(client.nthreads().values()) or 1
    for name in choice.names:
        tasks.table_folder(name).mkdir()

    files = stages.run(tasks.sieve, [str(Path(path).absolute()) for path in paths])
    (shelved,) = stages.run(tasks.plan, [shelf.put(dict(zip(map(printable, paths), files, strict=True)), 0)], threads)
    plan = shelved.get()
    parts = range(len(plan.parts))
    pools = stages.run(tasks.pool, parts if len(parts) > 1 and tasks.workshop().needs_pool else (), shelved)
    built = stages.run(tasks.build, parts, shelved, shelf.put(Broadcast.merged(pools) if pools else None, 0))
    step = min(len(plan.windows) // threads or 1, _MOST_WINDOWS_IN_PARTITION)
    rows = Counter(dict.fromkeys(choice.names, 0))
    for counts in stages.run(tasks.write, range(-(-len(plan.windows) // step)), step, shelved, shelf.put(built, 0)):
        rows.update(counts)
    for name in (name for name, count in rows.items() if not count):
        with table_file(tasks.partition(name, 0), name, "parquet"):
            pass  # a table without rows still has its columns
    return dict(rows), Account.of(plan, built)


class _Stages:
    def __init__(self, client: Client, progress: Progress) -> None:
        self._client = client
        self._progress = progress
        self._done = 0

    def run(self, task: Callable[..., _Result], items: Sequence[Any], *more: Any) -> list[_Result]:
        """`task(*more, item)` for each item."""
        futures = self._client.map(partial(task, *more), items, pure=False)
        index, results = {future.key: index for index, future in enumerate(futures)}, dict[int, _Result]()
        try:
            for future in as_completed(futures, loop=self._client.loop):
                results[index[future.key]] = future.result()
                future.release()
                self._progress((self._done + len(results) / len(futures)) / _STAGES)
        except KilledWorker:
            raise CaptureError("the same task ended several workers, perhaps for lack of memory") from None
        except CancelledError:
            raise CaptureError("the cluster gave up the export, or the connection to it was lost") from None
        finally:
            for future in futures:
                future.release()
        self._done += 1
        return [results[index] for index in range(len(futures))]


@dataclass(frozen=True)
class _Tasks:
    """What the workers do. Each task may be run more than once, and even twice at the same time."""

    version: str
    options: Ticket[Options]
    choice: Choice
    draft: Draft

    def sieve(self, path: str) -> SievedFile:
        if self.version != __version__:
            raise CaptureError(f"a worker has rrlp-pcap {__version__}, and this is {self.version}")
        if not self.draft.scratch.is_dir():
            raise CaptureError("a worker does not see the output folder; all must have it under the same path")
        return SievedFile.of(path, DiskShelf(self.draft.scratch))

    def plan(self, threads: int, files: Ticket[dict[str, SievedFile]]) -> Ticket[Plan]:
        """Connections and segments run on from file to file, so one task follows them through what the sieve left."""
        shelf = DiskShelf(self.draft.scratch)
        collector = Collector(shelf)
        inputs: list[Input] = [SievedInput(file, name, collector.ledger) for name, file in files.get().items()]
        return shelf.put(Plan.of(spool_of(inputs, self.options.get(), collector), self.choice, threads), 0)

    def pool(self, plan: Ticket[Plan], index: int) -> Broadcast:
        return self.workshop().pool(plan.get().parts[index])

    def build(self, plan: Ticket[Plan], pool: Ticket[Broadcast | None], index: int) -> Built:
        return self.workshop().build(plan.get().parts[index], pool.get())

    def write(self, step: int, plan: Ticket[Plan], built: Ticket[list[Built]], index: int) -> Counter[str]:
        rows, appenders = Counter[str](), {}
        with TemporaryDirectory(dir=self.draft.scratch) as own:
            with ExitStack() as files:
                for window in plan.get().windows[index * step : (index + 1) * step]:
                    for name, table in window.tables(self.choice, built.get()).items():
                        if len(table):
                            if name not in appenders:
                                appenders[name] = files.enter_context(table_file(Path(own, name), name, "parquet"))
                            appenders[name](table)
                            rows[name] += len(table)
            for name in rows:
                Path(own, name).replace(self.partition(name, index))
        return rows

    def workshop(self) -> Workshop:
        options = self.options.get()
        return Workshop(self.choice.names, options.dialect, options.navigation, DiskShelf(self.draft.scratch))

    def table_folder(self, name: str) -> Path:
        return self.draft.files / f"{name}.parquet"

    def partition(self, name: str, index: int) -> Path:
        return self.table_folder(name) / PARTITIONS.replace("*", f"{index:06}")
