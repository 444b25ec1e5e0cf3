"""Finds the TCP segments that hold each message, by searching for its octets in its stream."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, field

from rrlp_pcap.carriers.core.spans import Spans, key_of

_FIN, _SYN, _RST, _ACK = 0x01, 0x02, 0x04, 0x10
_SEQUENCE_SPACE = 1 << 32
_SEGMENTS_WITHOUT_A_MESSAGE = 256  # after so many, a connection is taken for another protocol or for TLS


@dataclass
class _Direction:
    first_sequence: int
    segments: list[tuple[int, int, bytes]] = field(default_factory=list)  # position, ordinal and data
    messages: list[tuple[int, bytes]] = field(default_factory=list)  # ordinal and octets, in the stream's order

    def add(self, sequence: int, ordinal: int, data: bytes) -> None:
        last = self.segments[-1][0] if self.segments else 0
        ahead = (sequence - self.first_sequence - last + _SEQUENCE_SPACE // 2) % _SEQUENCE_SPACE - _SEQUENCE_SPACE // 2
        self.segments.append((last + ahead, ordinal, data))

    def parts(self) -> Iterator[tuple[int, list[int] | None]]:
        """Yield each message's ordinal with those of its segments, or with None if the stream is encrypted."""
        stream, starts, ordinals, end = bytearray(), [], [], None
        for position, ordinal, data in sorted(self.segments):
            if new := data[max(end - position, 0) :] if end is not None else data:
                starts.append(len(stream))
                ordinals.append(ordinal)
                stream += new
                end = position + len(data)
        if self.messages and self.messages[0][1] not in stream:
            stream.clear()  # to save searching it for each of the others
        done = 0
        for ordinal, octets in self.messages:
            if (start := stream.find(octets, done)) < 0:
                yield ordinal, None
            else:
                done = start + len(octets)
                yield ordinal, ordinals[bisect_right(starts, start) - 1 : bisect_left(starts, done)]


@dataclass(eq=False)
class TcpConnection:
    """The ordinals of a connection's segments: all, those with a SYN, and those that complete a message."""

    ordinals: list[int] = field(default_factory=list)
    opening: list[int] = field(default_factory=list)
    messages: set[int] = field(default_factory=set)
    directions: dict[int, _Direction] = field(default_factory=dict)
    is_supl: bool = False
    keeps_data: bool = True

    def is_past_opening(self, sender: int, sequence: int) -> bool:
        """Whether a SYN would be that of a new connection, and not one that is sent again."""
        earlier = self.directions.get(sender)
        return earlier is not None and (earlier.first_sequence != sequence or bool(earlier.segments))


class TcpLog:
    def __init__(self) -> None:
        self._by_ends: dict[tuple[int, int], TcpConnection] = {}
        self._by_ordinal: dict[int, tuple[TcpConnection, _Direction]] = {}
        self._carrying: dict[TcpConnection, None] = {}

    def add_segments(self, segments: Spans) -> None:
        senders, receivers = key_of(segments.source, segments.u16(0)), key_of(segments.target, segments.u16(2))
        columns = (segments.ordinal, senders, receivers, segments.u32(4), segments.u8(13))
        payloads = segments.after(4 * (segments.u8(12) >> 4).clip(0)).strings()
        for each in zip(*(column.tolist() for column in columns), payloads, strict=True):
            self._add_segment(*each)

    def _add_segment(self, ordinal: int, sender: int, receiver: int, sequence: int, flags: int, data: bytes) -> None:
        ends, sequence = (min(sender, receiver), max(sender, receiver)), sequence + bool(flags & _SYN)
        connection = self._by_ends.get(ends)
        if connection is None or (flags & (_SYN | _ACK) == _SYN and connection.is_past_opening(sender, sequence)):
            connection = self._by_ends[ends] = TcpConnection()
        direction = connection.directions.setdefault(sender, _Direction(sequence))
        connection.ordinals.append(ordinal)
        if flags & _SYN:
            connection.opening.append(ordinal)
        if data or flags & (_FIN | _RST):
            self._by_ordinal[ordinal] = connection, direction
        if data and connection.keeps_data:
            direction.add(sequence, ordinal, data)

    def add_messages(self, messages: Spans, is_supl: bool) -> None:
        for ordinal, octets in zip(messages.ordinal.tolist(), messages.strings(), strict=True):
            if ordinal in self._by_ordinal:
                connection, direction = self._by_ordinal[ordinal]
                direction.messages.append((ordinal, octets))
                connection.messages.add(ordinal)
                connection.is_supl, self._carrying[connection] = is_supl, None

    def drop_unused_data(self) -> None:
        """Free the data of the long connections that have given no message."""
        for connection in self._by_ends.values():
            if len(connection.ordinals) > _SEGMENTS_WITHOUT_A_MESSAGE and not connection.messages:
                connection.keeps_data = False
                for direction in connection.directions.values():
                    direction.segments.clear()

    def parts(self) -> Iterator[tuple[TcpConnection, int, list[int] | None]]:
        for connection in self._carrying:
            for direction in connection.directions.values():
                yield from ((connection, ordinal, parts) for ordinal, parts in direction.parts())
