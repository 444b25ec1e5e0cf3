"""Mappings that cannot grow without bound."""

from collections import OrderedDict
from collections.abc import Iterator
from typing import Any, Generic, TypeVar

MOST_HELD_OCTETS = 16 << 20

_Value = TypeVar("_Value")


class LruMap(OrderedDict[int, _Value]):
    """Holds the `limit` keys that were last put."""

    def __init__(self, limit: int) -> None:
        super().__init__()
        self._limit = limit

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._limit,), None, None, iter(self.items())

    def put(self, key: int, value: _Value) -> _Value | None:
        """Store a value, and return the oldest one if that had to make room."""
        self[key] = value
        self.move_to_end(key)
        return self.popitem(last=False)[1] if len(self) > self._limit else None


class PendingParts(Generic[_Value]):
    """Holds the parts of messages that wait for the rest: the last `limit`, and no more than MOST_HELD_OCTETS."""

    def __init__(self, limit: int) -> None:
        self._limit = limit
        self._entries: OrderedDict[int, tuple[_Value, int]] = OrderedDict()
        self._octets = 0

    def __len__(self) -> int:
        return len(self._entries)

    def __iter__(self) -> Iterator[int]:
        return iter(self._entries)

    def values(self) -> list[_Value]:
        return [value for value, _ in self._entries.values()]

    def get(self, key: int) -> _Value | None:
        return self._entries.get(key, (None,))[0]

    def release(self, key: int) -> _Value | None:
        value, octets = self._entries.pop(key, (None, 0))
        self._octets -= octets
        return value

    def hold(self, key: int, value: _Value, octets: int) -> list[_Value]:
        """Store a value of that many octets, and return the oldest ones if they had to make room."""
        self.release(key)
        self._entries[key] = value, octets
        self._octets += octets
        dropped = []
        while len(self._entries) > self._limit or self._octets > MOST_HELD_OCTETS:
            oldest, size = self._entries.popitem(last=False)[1]
            self._octets -= size
            dropped.append(oldest)
        return dropped
