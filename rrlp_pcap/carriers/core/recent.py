"""A mapping that cannot grow without bound."""

from collections import OrderedDict
from typing import TypeVar

_Value = TypeVar("_Value")


class Recent(OrderedDict[int, _Value]):
    """Holds the `limit` keys that were last put."""

    def __init__(self, limit: int) -> None:
        super().__init__()
        self._limit = limit

    def put(self, key: int, value: _Value) -> _Value | None:
        """Store a value, and return the oldest one if that had to make room."""
        self[key] = value
        self.move_to_end(key)
        return self.popitem(last=False)[1] if len(self) > self._limit else None
