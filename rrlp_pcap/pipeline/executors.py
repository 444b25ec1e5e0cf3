"""The executors that run a capture on this machine, and the one way in which work is handed to any executor."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from itertools import islice
from typing import Any, NamedTuple, TypeVar

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


class InProcess(Executor):
    """Runs each task at once, in the thread that submits it."""

    def submit(self, fn: Callable[..., _Result], /, *args: Any, **kwargs: Any) -> Future[_Result]:
        future: Future[_Result] = Future()
        future.set_result(fn(*args, **kwargs))
        return future


class Workers(NamedTuple):
    """An executor, and how many tasks it runs at once. Workers that do not `share_memory` need a common folder."""

    executor: Executor = InProcess()
    size: int = 1
    share_memory: bool = True

    def map(self, task: Callable[[_Item], _Result], items: Iterable[_Item]) -> Iterator[_Result]:
        """Give the results in order. Unlike `Executor.map`, this starts only a few tasks ahead, to bound the memory."""
        items, ahead = iter(items), self.size if self.share_memory else 4 * self.size
        running = deque(self.executor.submit(task, item) for item in islice(items, ahead - 1))
        try:
            for item in items:
                running.append(self.executor.submit(task, item))
                yield running.popleft().result()
            while running:
                yield running.popleft().result()
        finally:
            for future in running:
                future.cancel()


def usual_workers() -> int:
    """More than two would take more than 1 GB."""
    return min(2, len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1)


@contextmanager
def local_workers(size: int) -> Iterator[Workers]:
    """Threads are enough, because numpy and Polars do most of the work without holding the interpreter."""
    if size == 1:
        yield Workers()
        return
    with ThreadPoolExecutor(size) as pool:
        yield Workers(pool, size)
