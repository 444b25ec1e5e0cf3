"""This process and copies of it, taking turns at a list of items."""

import gc
import os
import signal
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection, Pipe
from typing import Any, Generic, NoReturn, TypeVar

_Item = TypeVar("_Item")
_State = TypeVar("_State")
_Result = TypeVar("_Result")
_AHEAD = 2  # items that a copy is given before its results are needed


class Crew(Generic[_State, _Item]):
    """An item always goes to the same process, each of which has a `state` of its own to keep things in."""

    def __init__(self, state: _State, items: Sequence[_Item], copies: list[Connection]) -> None:
        self._state = state
        self._items = items
        self._copies = copies

    def map(self, work: Callable[..., _Result], *more: Any) -> Iterator[_Result]:
        """`work(state, item, *more)` for each item, in order. All results must be taken before the next call."""
        turns = [*self._copies, None]
        try:
            for each in self._copies:
                each.send((work, more))
            for index in range(-_AHEAD * len(turns), len(self._items)):
                copy, later = turns[(index - 1) % len(turns)], index + _AHEAD * len(turns)
                if copy and later < len(self._items):
                    copy.send(later)
                if index >= 0:
                    yield _result(copy) if copy else work(self._state, self._items[index], *more)
        except (EOFError, ConnectionError):
            raise ChildProcessError("a worker process was ended, perhaps for lack of memory") from None


@contextmanager
def crew_of(size: int, state: _State, items: Sequence[_Item]) -> Iterator[Crew[_State, _Item]]:
    """Copies are forked, which spares them the imports. Only Linux does that safely; elsewhere there are none."""
    copies: dict[int, Connection] = {}
    gc.freeze()  # so that collecting neither scans what is there now, nor makes a copy write to it
    try:
        for _ in range(min(size, len(items)) - 1 if sys.platform == "linux" else 0):
            ours, theirs = Pipe()
            if not (pid := os.fork()):
                _serve(theirs, [ours, *copies.values()], state, items)
            copies[pid] = ours
            theirs.close()
        yield Crew(state, items, list(copies.values()))
    finally:
        gc.unfreeze()
        for pid, pipe in copies.items():
            with suppress(ProcessLookupError, ChildProcessError):  # a program may have its children reaped for it
                os.kill(pid, signal.SIGKILL)
                os.waitpid(pid, 0)
            pipe.close()


def _serve(pipe: Connection, others: list[Connection], state: object, items: Sequence[object]) -> NoReturn:
    """Until the first process closes the pipe or dies. Any signal ends it too, and quietly."""
    try:
        for other in others:
            other.close()
        while True:
            if not isinstance(order := pipe.recv(), int):
                work, more = order
                continue
            try:
                result = work(state, items[order], *more)
            except Exception as error:
                result = error
            pipe.send(result)
    finally:
        os._exit(0)


def _result(copy: Connection) -> Any:
    if isinstance(result := copy.recv(), Exception):
        raise result
    return result
