"""Many stretches of a batch's octets, read and narrowed together."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self, TypeVar

import numpy as np

from rrlp_pcap.arrays import Array, Ints, Mask, Texts, Times, find, objects
from rrlp_pcap.carriers.core.batch import HEAD, Batch
from rrlp_pcap.carriers.core.origins import Origins
from rrlp_pcap.carriers.core.skips import Reason, SkipCounts
from rrlp_pcap.inputs.frames import Frames, LinkType

DOWNLINK, UPLINK, UNKNOWN_DIRECTION = 0, 1, -1
ORDINAL_BITS = 16  # a message's ordinal is its frame number, then its index within the frame
NO_TIME_NS = np.iinfo(np.int64).min  # NaT, as a number

Offset = int | Ints
LinkOf = Callable[[int], str]  # gives the text for a `Connection.link`
_Spans = TypeVar("_Spans", bound="Spans")


def key_of(*parts: int | Ints | Mask) -> Ints:
    """Hash several numbers to one of 64 bits, so that any kind of identity fits one array."""
    key = np.zeros(np.broadcast(*parts).shape, np.uint64)
    for part in parts:
        key += np.asarray(part, np.int64).view(np.uint64) + np.uint64(1)
        key *= np.uint64(0x9E3779B97F4A7C15)
        key ^= key >> np.uint64(29)
    return key.view(np.int64)


def among(values: Ints, choices: Iterable[int]) -> Mask:
    """Do what `np.isin` does, at a fraction of its cost when the choices are few."""
    found = np.zeros(len(values), bool)
    if len(values):
        for choice in choices:
            found |= values == int(choice)
    return found


def pair_key(one: Ints, other: Ints) -> Ints:
    """Hash two ends to a key that is the same in both directions."""
    return key_of(np.minimum(one, other), np.maximum(one, other))


def looked_up(codes: Array, table: Mapping[Any, Offset], default: Offset) -> Ints:
    """Give each code's entry in a small table. An entry or the default may itself have a value for each row."""
    return np.select([codes == each for each in table], list(table.values()), default)


def zipped(*columns: Array, rows: Ints | Mask | slice = slice(None)) -> Iterator[tuple[Any, ...]]:
    """Give some or all rows of the columns as tuples of Python's own values, which are much faster than numpy's."""
    return zip(*(column[rows].tolist() for column in columns), strict=True)


@dataclass(frozen=True)
class Slices:
    """Stretches of a batch's octets. Offsets count from the start of each, and a number past its end reads as -1."""

    batch: Batch
    start: Ints
    end: Ints

    @staticmethod
    def of(octets: bytes) -> "Slices":
        """Wrap a single message that is in no batch."""
        frames = Frames.of([octets], [None], [LinkType.NOT_A_PACKET])
        return Slices(Batch(frames, 1, SkipCounts(Origins())), frames.start, frames.end)

    def __len__(self) -> int:
        return len(self.start)

    @cached_property
    def size(self) -> Ints:
        return self.end - self.start

    def u8(self, offset: Offset) -> Ints:
        return self._number(offset, "u1", 1)

    def u16(self, offset: Offset) -> Ints:
        return self._number(offset, ">u2", 2)

    def u24_little(self, offset: Offset) -> Ints:
        number = self._number(offset, "<u4", 3)
        return np.where(number < 0, -1, number & 0xFFFFFF)

    def u32(self, offset: Offset) -> Ints:
        return self._number(offset, ">u4", 4)

    def i64(self, offset: Offset) -> Ints:
        return self._number(offset, ">i8", 8)

    def _number(self, offset: Offset, dtype: str, size: int) -> Ints:
        if not len(self):
            return np.empty(0, np.int64)
        # One octet is fetched several times as fast as a whole head, and is often all that is needed.
        uses_heads = size > 1 or "_heads" in vars(self)
        if uses_heads and isinstance(offset, int) and 0 <= offset <= HEAD - np.dtype(dtype).itemsize:
            numbers = np.ndarray(len(self), dtype, self._heads, offset, HEAD).astype(np.int64)
            if offset + size > self._smallest_size:
                numbers[self.size < offset + size] = -1
            return numbers
        position = self.start + offset
        outside = (position < self.start) | (position > self.end - size)
        position[outside] = 0
        numbers = self.batch.items(position, dtype).astype(np.int64)
        numbers[outside] = -1
        return numbers

    @cached_property
    def _heads(self) -> Array:
        """The first octets of each stretch. Most fields are there, and one fetch is much faster than one for each."""
        return self.batch.items(self.start, f"V{HEAD}")

    @cached_property
    def _smallest_size(self) -> int:
        return int(self.size.min())

    def strings(self) -> list[bytes]:
        data = self.batch.data
        return [data[start:end] for start, end in zipped(self.start, self.end)]

    def octets(self) -> Texts:
        return objects(self.strings())

    def after(self, offset: Offset) -> Self:
        return self.replaced(start=np.minimum(self.start + offset, self.end))

    def first(self, size: Offset) -> Self:
        """Keep at most the first `size` octets of each stretch."""
        return self.replaced(end=np.maximum(np.minimum(self.start + size, self.end), self.start))

    def where(self, chosen: Mask | Ints) -> Self:
        if chosen.dtype == bool:
            if np.count_nonzero(chosen) == len(chosen):
                return self
            (chosen,) = chosen.nonzero()
        return type(self)(self.batch, *[array.take(chosen) for array in self._arrays().values()])

    def slices(self, rows: Ints) -> "Slices":
        """Do what `where` does, for a caller that needs only the octets."""
        return Slices(self.batch, self.start[rows], self.end[rows])

    def replaced(self, **changes: Any) -> Self:
        """Do what `dataclasses.replace` does, at a fraction of its cost."""
        return type(self)(self.batch, **self._arrays() | changes) if len(self) else self

    def _arrays(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.__match_args__[1:]}


@dataclass(frozen=True)
class Spans(Slices):
    """Messages in capture order, with what the layers below them have found out.

    `source` and `target` are the two ends, as addressed by the last layer that had addresses.
    """

    ordinal: Ints
    time: Times
    source: Ints
    target: Ints
    connection: Ints
    direction: Ints

    @classmethod
    def of_frames(cls, batch: Batch) -> "Spans":
        frames = batch.frames
        ordinal = (batch.first_number + np.arange(len(frames))) << ORDINAL_BITS
        unknown = np.full(len(frames), UNKNOWN_DIRECTION)
        return cls(batch, frames.start, frames.end, ordinal, frames.time, unknown, unknown, unknown, unknown)

    @classmethod
    def concatenated(cls, parts: Sequence["Spans"]) -> Self:
        columns = (np.concatenate([getattr(part, name) for part in parts]) for name in cls.__match_args__[1:])
        return cls(parts[0].batch, *columns)

    @classmethod
    def merged(cls, parts: Sequence[Self]) -> Self:
        """Put spans of one batch together, in capture order."""
        filled = [part for part in parts if len(part)] or parts[:1]
        if len(filled) == 1:
            return filled[0]
        joined = cls.concatenated(filled)
        return joined.where(np.argsort(joined.ordinal, kind="stable"))

    def as_type(self, wanted: type[_Spans], **more: Array) -> _Spans:
        """Give these spans the further columns of a subclass, or leave those out again."""
        return wanted(self.batch, **{name: getattr(self, name) for name in Spans.__match_args__[1:]}, **more)

    @property
    def time_ns(self) -> Ints:
        return self.time.view(np.int64)

    @cached_property
    def frame(self) -> Ints:
        return self.ordinal >> ORDINAL_BITS

    def is_in(self, others: "Spans") -> Mask:
        """Mark the spans that have the ordinal of one of the `others`."""
        return find(others.ordinal, self.ordinal) >= 0

    def moved_to(self, window: Slices) -> Self:
        return self.replaced(start=window.start, end=window.end)

    def seen_as(self, protocol: str) -> Self:
        if len(self):
            self.batch.reached(self.frame, protocol)
            if self.batch.observer:
                self.batch.observer.saw(self, protocol)
        return self

    def used(self) -> Self:
        if len(self):
            self.batch.used(self.frame)
        return self

    def skip(self, reason: Reason, detail: str) -> None:
        self.batch.skip(self.frame, reason, detail)

    def skip_where(self, unwanted: Mask, reason: Reason, detail: str) -> None:
        if unwanted.any():
            self.batch.skip(self.frame[unwanted], reason, detail)

    def without(self, unwanted: Mask, reason: Reason, detail: str) -> Self:
        """Drop the unwanted spans, and count their frames as skipped."""
        self.skip_where(unwanted, reason, detail)
        return self.where(~unwanted)
