"""Somewhere to leave what is needed only later. This one is memory; `streaming` has one on disk."""

from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar

Item = TypeVar("Item")
_Given = TypeVar("_Given", covariant=True)


class Ticket(Protocol[_Given]):
    def get(self) -> _Given: ...

    def discard(self) -> None: ...


@dataclass
class _Held(Generic[Item]):
    item: Item

    def get(self) -> Item:
        return self.item

    def discard(self) -> None:
        del self.item


class Shelf:
    def put(self, item: Item, octets: int) -> Ticket[Item]:
        """`octets` is roughly the memory that the item takes."""
        return _Held(item)
