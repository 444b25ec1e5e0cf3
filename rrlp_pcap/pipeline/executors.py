"""The executors that run a capture on this machine, and the one way in which work is handed to any executor."""

import gc
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import cache
from importlib import import_module
from itertools import cycle, islice
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

if TYPE_CHECKING:
    from multiprocessing.process import BaseProcess

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")
is_helper = threading.Event()  # whether this process is one of `Workers.helpers`
_MALLOC_OPTIONS = {-1: 64 << 20, -3: 32 << 20, -8: 1}  # M_TRIM_THRESHOLD, M_MMAP_THRESHOLD and M_ARENA_MAX
_STARTED_EARLY: list["_HelperProcess"] = []


class InProcess(Executor):
    """Runs each task at once, in the thread that submits it."""

    def submit(self, fn: Callable[..., _Result], /, *args: Any, **kwargs: Any) -> Future[_Result]:
        future: Future[_Result] = Future()
        future.set_result(fn(*args, **kwargs))
        return future


class Workers(NamedTuple):
    """An executor, and how many tasks run at once. Workers that do not `share_memory` need a common folder.

    `helpers` are further executors of one process each. They take turns with the first, so the same item of two runs
    of `map` goes to the same process, which can keep what it worked out for it.
    """

    executor: Executor = InProcess()
    size: int = 1
    share_memory: bool = True
    helpers: tuple["_HelperProcess", ...] = ()

    def map(self, task: Callable[[_Item], _Result], items: Iterable[_Item]) -> Iterator[_Result]:
        """Give the results in order. Unlike `Executor.map`, this starts only a few tasks ahead, to bound the memory."""
        ahead = self.size + len(self.helpers) if self.share_memory else 4 * self.size
        turns = zip(cycle((self.executor, *self.helpers)), items)
        running = deque(executor.submit(task, item) for executor, item in islice(turns, ahead - 1))
        try:
            with reporting_lost_workers():
                for executor, item in turns:
                    running.append(executor.submit(task, item))
                    yield running.popleft().result()
                while running:
                    yield running.popleft().result()
        finally:
            for future in running:
                future.cancel()

    def start(self) -> None:
        """Start the helpers, and have them import what they need to build tables."""
        for each in self.helpers:
            each.submit(_import_builders)


@contextmanager
def reporting_lost_workers() -> Iterator[None]:
    try:
        yield
    except BrokenExecutor:
        raise OSError("a worker process was ended, perhaps for lack of memory") from None


def usual_workers() -> int:
    """Give the number of processes that a command uses. More than two would take more than 1 GB."""
    return min(2, len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1)


@contextmanager
def local_workers(size: int, *, spawns: bool = False) -> Iterator[Workers]:
    """Make a pool of threads or, if it `spawns`, of this process and helpers, which start only for a large capture.

    Processes are faster, but each imports the program's main module again, so a library cannot start them unasked.
    """
    if size == 1:
        yield Workers()
        return
    with ExitStack() as stack:
        threads = stack.enter_context(ThreadPoolExecutor(1 if spawns else size))
        processes = (_STARTED_EARLY.pop() if _STARTED_EARLY else _HelperProcess() for _ in range(size - 1))
        helpers = tuple(map(stack.enter_context, processes)) if spawns else ()
        yield Workers(threads, size, helpers=helpers)


def command_workers() -> AbstractContextManager[Workers]:
    return local_workers(usual_workers(), spawns=True)


@contextmanager
def helper_started_early() -> Iterator[None]:
    """Start a helper for the next `local_workers`, so that it is ready by the time that it is needed."""
    with _HelperProcess() as helper:
        helper.start()
        _STARTED_EARLY.append(helper)
        try:
            yield
        finally:
            _STARTED_EARLY.clear()


class _HelperProcess(Executor):
    """A pool of one spawned process. It costs nothing until its first task, and is ended without waiting for it."""

    def __init__(self) -> None:
        self._pool: Executor | None = None
        self._processes: set[BaseProcess] = set()

    def submit(self, fn: Callable[..., _Result], /, *args: Any, **kwargs: Any) -> Future[_Result]:
        with reporting_lost_workers():
            return self.start().submit(fn, *args, **kwargs)

    def start(self) -> Executor:
        if self._pool:
            return self._pool
        from concurrent.futures import ProcessPoolExecutor
        from multiprocessing import active_children, get_context

        others = set(active_children())
        with _interrupts_ignored():
            self._pool = ProcessPoolExecutor(1, get_context("spawn"), _prepare_helper, (gc.get_threshold()[0],))
            self._pool.submit(int)  # the first task starts the process
        self._processes = set(active_children()) - others
        return self._pool

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        for process in self._processes:
            process.kill()
        if self._pool:
            self._pool.shutdown(wait, cancel_futures=True)


def _prepare_helper(gc_threshold: int) -> None:
    from multiprocessing import parent_process

    def leave_with_parent() -> None:
        if parent := parent_process():
            parent.join()
            os._exit(1)

    is_helper.set()
    gc.set_threshold(gc_threshold)
    threading.Thread(target=leave_with_parent, daemon=True).start()
    keep_freed_memory()
    import_module("rrlp_pcap.pipeline.reading")


@cache
def _import_builders() -> None:
    import_module("rrlp_pcap.pipeline.run")
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Polars has installed a handler
    gc.freeze()


def keep_freed_memory() -> None:
    """Have glibc keep one heap for all threads, and reuse what is freed in it.

    It would otherwise return most arrays to the system, and each new array would cost page faults.
    """
    if sys.platform == "linux":
        import ctypes

        if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
            for option, value in _MALLOC_OPTIONS.items():
                mallopt(option, value)


@contextmanager
def _interrupts_ignored() -> Iterator[None]:
    """Ignore Ctrl-C. A process that is started meanwhile inherits this, and so leaves Ctrl-C to its parent."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
