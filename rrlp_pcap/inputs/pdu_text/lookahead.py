"""An iterator whose coming items can be looked at before they are taken."""

from collections import deque
from collections.abc import Iterable, Iterator
from typing import TypeVar

_Item = TypeVar("_Item")


class Lookahead(Iterator[_Item]):
    def __init__(self, items: Iterable[_Item]) -> None:
        self._items, self._peeked = iter(items), deque[_Item]()

    def __next__(self) -> _Item:
        return self._peeked.popleft() if self._peeked else next(self._items)

    def peek(self) -> Iterator[_Item]:
        """Yield the coming items without taking them."""
        yield from self._peeked
        for item in self._items:
            self._peeked.append(item)
            yield item
