"""One direction of a TCP connection: its segments put in order, and cut into messages."""

from collections.abc import Iterator
from typing import NamedTuple

from rrlp_pcap.carriers.framing import Framer, Framing

MOST_HELD_OCTETS = 1 << 18
_SPACE = 1 << 32


class Arrival(NamedTuple):
    place: int
    time_ns: int


class Stream:
    """Positions count octets from the first that was seen, so they never wrap."""

    def __init__(self, candidates: tuple[Framing, ...], sequence: int, at_start: bool) -> None:
        self.framer = Framer(candidates, at_start)
        self.gaps: list[int] = []  # the places after which data was missing
        self._first_sequence = sequence
        self._next = 0
        self._held: dict[int, tuple[bytes, Arrival]] = {}
        self._held_octets = 0

    @property
    def has_data(self) -> bool:
        return self._next > 0 or bool(self._held)

    def ahead(self, sequence: int) -> int:
        """How far a sequence number lies beyond the next octet wanted; negative if before it."""
        return (sequence - self._first_sequence - self._next + _SPACE // 2) % _SPACE - _SPACE // 2

    def is_repeat(self, sequence: int, size: int) -> bool:
        ahead = self.ahead(sequence)
        held = self._held.get(self._next + ahead)
        return ahead + size <= 0 or (held is not None and len(held[0]) >= size)

    def add(self, sequence: int, data: bytes, arrival: Arrival) -> Iterator[tuple[bytes, Arrival]]:
        position = self._next + self.ahead(sequence)
        self._held_octets += len(data) - len(self._held.get(position, (b"",))[0])
        self._held[position] = data, arrival
        yield from self._drain(arrival)
        while self._held_octets > MOST_HELD_OCTETS:
            yield from self._pass_gap()

    def acknowledged(self, sequence: int) -> Iterator[tuple[bytes, Arrival]]:
        """If the receiver has data that lies before what we hold, the capture missed it, and it will not come."""
        while self._held and self._next + self.ahead(sequence) >= min(self._held):
            yield from self._pass_gap()

    def finish(self) -> Iterator[tuple[bytes, Arrival]]:
        while self._held:
            yield from self._pass_gap()

    def _pass_gap(self) -> Iterator[tuple[bytes, Arrival]]:
        self._next = min(self._held)
        self.gaps.append(self._held[self._next][1].place)
        self.framer.lose_step()
        yield from self._drain(None)

    def _drain(self, filler: Arrival | None) -> Iterator[tuple[bytes, Arrival]]:
        """A message is complete when the last of it arrives: with the segment that filled a hole, if one did."""
        while self._held and (position := self._next if self._next in self._held else min(self._held)) <= self._next:
            data, arrival = self._held.pop(position)
            self._held_octets -= len(data)
            if new := data[self._next - position :]:
                self._next += len(new)
                for message in self.framer.feed(new):
                    yield message, filler or arrival
