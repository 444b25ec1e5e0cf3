"""One direction of a TCP connection: its segments put in order, and cut into messages."""

from rrlp_pcap.carriers.ip.framing import Framer, Framing

MOST_OCTETS_BEHIND_GAP, MOST_SEGMENTS_BEHIND_GAP = 1 << 18, 1024
_OCTETS_PER_SEGMENT = 250  # what it takes to hold one
_SPACE = 1 << 32

Arrival = tuple[int, int]  # an ordinal, and a time in ns
Messages = list[tuple[list[bytes], Arrival]]


class TcpStream:
    """Positions count octets from the first that was seen, so they never wrap."""

    def __init__(self, candidates: tuple[Framing, ...], sequence: int, at_start: bool) -> None:
        self.framer = Framer(candidates, at_start)
        self.gaps: list[int] = []  # the ordinals after which data was missing
        self.held: dict[int, tuple[bytes, Arrival]] = {}
        self._held_octets = 0
        self._first_sequence = sequence
        self._next = 0

    @property
    def has_data(self) -> bool:
        return self._next > 0 or bool(self.held)

    @property
    def memory(self) -> int:
        return self._held_octets + _OCTETS_PER_SEGMENT * len(self.held) + len(self.framer.part)

    def ahead(self, sequence: int) -> int:
        """How far a sequence number lies beyond the next octet wanted; negative if before it."""
        return (sequence - self._first_sequence - self._next + _SPACE // 2) % _SPACE - _SPACE // 2

    def passes(self, sequence: int, size: int) -> bool:
        """Move past a whole message, if it comes next. Nothing may be held."""
        if is_next := self.framer.is_between_messages and (self._first_sequence + self._next) % _SPACE == sequence:
            self._next += size
        return is_next

    def is_repeat(self, ahead: int, size: int) -> bool:
        held = self.held.get(self._next + ahead)
        return ahead + size <= 0 or (held is not None and len(held[0]) >= size)

    def add(self, ahead: int, data: bytes, arrival: Arrival) -> Messages:
        if not ahead and not self.held:
            self._next += len(data)
            return [(self.framer.feed(data), arrival)]
        position = self._next + ahead
        self._held_octets += len(data) - len(self.held.get(position, (b"",))[0])
        self.held[position] = data, arrival
        messages = self._drain(arrival)
        while self._held_octets > MOST_OCTETS_BEHIND_GAP or len(self.held) > MOST_SEGMENTS_BEHIND_GAP:
            messages += self._pass_gap()
        return messages

    def acknowledged(self, sequence: int) -> Messages:
        """If the receiver has data that lies before what we hold, the capture missed it, and it will not come."""
        messages = []
        while self.held and self._next + self.ahead(sequence) >= min(self.held):
            messages += self._pass_gap()
        return messages

    def pass_gaps(self) -> Messages:
        messages = []
        while self.held:
            messages += self._pass_gap()
        return messages

    def _pass_gap(self) -> Messages:
        self._next = min(self.held)
        self.gaps.append(self.held[self._next][1][0])
        self.framer.lose_step()
        return self._drain(None)

    def _drain(self, filler: Arrival | None) -> Messages:
        """A message is complete when the last of it arrives: with the segment that filled a hole, if one did."""
        messages = []
        while self.held and (position := self._next if self._next in self.held else min(self.held)) <= self._next:
            data, arrival = self.held.pop(position)
            self._held_octets -= len(data)
            if new := data[self._next - position :]:
                self._next += len(new)
                messages.append((self.framer.feed(new), filler or arrival))
        return messages
