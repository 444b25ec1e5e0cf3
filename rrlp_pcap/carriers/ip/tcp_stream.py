"""Puts the segments of one direction of a TCP connection in order, and cuts them into messages."""

from rrlp_pcap.carriers.ip.framing import FRAMINGS, Framer, Framing

MOST_OCTETS_BEHIND_GAP, MOST_SEGMENTS_BEHIND_GAP = 1 << 18, 1024
_OCTETS_PER_SEGMENT = 250  # the memory that a held segment takes beyond its data
SEQUENCE_SPACE, _HALF_SPACE = 1 << 32, 1 << 31

Arrival = tuple[int, int]  # an ordinal, and a time in ns
Messages = list[tuple[list[bytes], Arrival]]


class TcpStream:
    """Positions count octets from the first that was seen, so they never wrap."""

    def __init__(self, sequence: int, at_start: bool) -> None:
        self.framer = Framer(FRAMINGS, at_start)
        self.gaps: list[int] = []  # the ordinals of the segments before which data was missing
        self.held: dict[int, tuple[bytes, Arrival]] = {}  # the segments behind a gap, by position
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
        """Return how far a sequence number lies beyond the next octet expected; negative if it lies before."""
        return (sequence - self._first_sequence - self._next + _HALF_SPACE) % SEQUENCE_SPACE - _HALF_SPACE

    def expects(self, sequence: int) -> bool:
        """Return whether this sequence number comes next, with no loss left to report."""
        return not (self.ahead(sequence) or self.gaps or self.framer.discarded)

    def skip_messages(self, octets: int, framing: Framing | None) -> None:
        """Move past whole messages that are delivered without the framer."""
        self._next += octets
        self.framer.align(framing)

    def add_part(self, segments: list[bytes]) -> None:
        """Add data that comes next and does not finish the message that it belongs to."""
        self._next += sum(map(len, segments))
        self.framer.extend(segments)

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
            messages += self._skip_gap()
        return messages

    def skip_gaps(self, acknowledged: int | None = None) -> Messages:
        """Skip all gaps, or those that the receiver has acknowledged: only the capture missed that data."""
        messages = []
        while self.held and (acknowledged is None or self._next + self.ahead(acknowledged) >= min(self.held)):
            messages += self._skip_gap()
        return messages

    def _skip_gap(self) -> Messages:
        self._next = min(self.held)
        self.gaps.append(self.held[self._next][1][0])
        self.framer.lose_alignment()
        return self._drain(None)

    def _drain(self, filler: Arrival | None) -> Messages:
        """Feed the framer what is now in order. It counts as arriving with the segment that filled the gap, if any."""
        messages = []
        while self.held and (position := self._next if self._next in self.held else min(self.held)) <= self._next:
            data, arrival = self.held.pop(position)
            self._held_octets -= len(data)
            if new := data[self._next - position :]:
                self._next += len(new)
                messages.append((self.framer.feed(new), filler or arrival))
        return messages
