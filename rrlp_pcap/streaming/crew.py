"""This process and copies of it, taking turns at a list of items."""

import gc
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from multiprocessing.connection import Connection
from typing import Any, Generic, TypeVar

from rrlp_pcap.streaming.copies import CAN_FORK, Copy, forked

_Item = TypeVar("_Item")
_State = TypeVar("_State")
_Result = TypeVar("_Result")
_AHEAD = 2  # items that a copy is given before its results are needed


class Crew(Generic[_State, _Item]):
    """An item always goes to the same process, each of which has a `state` of its own to keep things in."""

    def __init__(self, state: _State, items: Sequence[_Item], copies: list[Copy]) -> None:
        self._state = state
        self._items = items
        self._copies = copies

    def map(self, work: Callable[..., _Result], *more: Any) -> Iterator[_Result]:
        """`work(state, item, *more)` for each item, in order. All results must be taken before the next call."""
        for each in self._copies:
            each.send((work, more))
        turns = [None, *self._copies]
        for index in range(-_AHEAD * len(turns), len(self._items)):
            copy, later = turns[index % len(turns)], index + _AHEAD * len(turns)
            if copy and later < len(self._items):
                copy.send(later)
            if index >= 0:
                yield copy.receive() if copy else work(self._state, self._items[index], *more)


@contextmanager
def crew_of(size: int, state: _State, items: Sequence[_Item]) -> Iterator[Crew[_State, _Item]]:
    def serve(pipe: Connection) -> None:
        while True:
            if isinstance(order := pipe.recv(), tuple):
                work, more = order
            else:
                pipe.send(work(state, items[order], *more))

    with ExitStack() as stack:
        gc.freeze()  # so that collecting neither scans what is there now, nor makes a copy write to it
        stack.callback(gc.unfreeze)
        count = min(size, len(items)) - 1 if CAN_FORK else 0
        yield Crew(state, items, [stack.enter_context(forked(serve)) for _ in range(count)])
