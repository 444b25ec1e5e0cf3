"""The export on a Dask cluster, whose workers share a file system with this process.

Tasks leave their large results in files there. So a worker that dies loses only the tasks that it had, which Dask
runs again elsewhere.
"""

import logging
import os
from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

from rrlp_pcap.export.folder import PARTITIONS, Staging
from rrlp_pcap.inputs.errors import CaptureError
from rrlp_pcap.inputs.files import Input
from rrlp_pcap.inputs.pipes import is_pipe
from rrlp_pcap.pipeline.executors import Workers
from rrlp_pcap.pipeline.options import Options

if TYPE_CHECKING:
    from distributed import Client

    from rrlp_pcap.pipeline.run import Flows, Run
    from rrlp_pcap.pipeline.windows import Window

_CONNECT_WITHIN_S = 10
_MOST_WINDOWS_IN_FILE = 16
_LOST = "the cluster gave up the export, or the connection to it was lost"


@contextmanager
def connected(address: str) -> Iterator["Client"]:
    """Connect a command to a scheduler. Dask's log is silenced, since it reports a lost scheduler in tracebacks."""
    import asyncio

    try:
        from distributed import Client
    except ImportError:
        raise CaptureError("a cluster needs Dask: pip install 'dask[distributed]'") from None
    with ExitStack() as stack:
        stack.callback(logging.disable, logging.root.manager.disable)
        logging.disable()
        try:
            client = Client(address, timeout=_CONNECT_WITHIN_S, set_as_default=False)
        except (OSError, ValueError) as error:
            raise CaptureError(f"{address}: no Dask scheduler answers: {error}") from None
        try:
            yield client
        finally:
            with suppress(OSError, CancelledError, asyncio.CancelledError):  # the scheduler may be gone
                client.close()


@contextmanager
def cluster_workers(client: "Client", inputs: list[Input], options: Options) -> Iterator[Workers]:
    from distributed import KilledWorker
    from distributed.comm.core import CommClosedError

    if options.engine != "native":
        raise CaptureError("a cluster reads with the native engine only")
    if not all(isinstance(each.source, str | os.PathLike) and not is_pipe(os.fspath(each.source)) for each in inputs):
        raise CaptureError("a cluster reads files, and not standard input, pipes or packets")
    try:
        yield Workers(client.get_executor(pure=False), sum(client.nthreads().values()) or 1, share_memory=False)
    except KilledWorker:
        raise CaptureError("the same task ended several workers, perhaps for lack of memory") from None
    except CancelledError:
        raise CaptureError(_LOST) from None
    except Exception as error:
        # What Dask raises depends on what it was doing when the scheduler went.
        if client.status != "running" or isinstance(error, CommClosedError):
            raise CaptureError(_LOST) from None
        raise


def write_partitions(run: "Run", names: Sequence[str], flows: "Flows", staging: Staging) -> dict[str, int]:
    """Have the workers write `NAME.parquet/part-N.parquet`, and return the number of rows of each table."""
    from rrlp_pcap.export.formats import table_file
    from rrlp_pcap.pipeline.run import Selection

    for name in names:
        _partition(staging, name, 0).parent.mkdir()
    windows = list(run.windows(Selection(names, flows)))
    step, each = min(len(windows) // run.workers.size or 1, _MOST_WINDOWS_IN_FILE), iter(windows)
    rows = Counter(dict.fromkeys(names, 0))
    for counts in run.workers.map(partial(_write, staging), enumerate(iter(lambda: list(islice(each, step)), []))):
        rows.update(counts)
    for name in (name for name, count in rows.items() if not count):
        with table_file(_partition(staging, name, 0), name, "parquet"):
            pass  # a table without rows still has its columns
    return dict(rows)


def _write(staging: Staging, numbered: tuple[int, list["Window"]]) -> Counter[str]:
    """Write some windows as one file of each table. This may be run more than once, and even twice at the same time."""
    from rrlp_pcap.export.formats import table_file

    (index, windows), rows, appenders = numbered, Counter[str](), {}
    with TemporaryDirectory(dir=staging.scratch) as own:
        with ExitStack() as files:
            for name, table in (each for window in windows for each in window.tables().items() if len(each[1])):
                if name not in appenders:
                    appenders[name] = files.enter_context(table_file(Path(own, name), name, "parquet"))
                appenders[name](table)
                rows[name] += len(table)
        for name in rows:
            Path(own, name).replace(_partition(staging, name, index))
    return rows


def _partition(staging: Staging, name: str, index: int) -> Path:
    return staging.files / f"{name}.parquet" / PARTITIONS.replace("*", f"{index:06}")
