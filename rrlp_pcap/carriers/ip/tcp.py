"""TCP (RFC 9293): the messages of the connections whose content we recognise, on any port."""

from collections import defaultdict
from dataclasses import dataclass, field
from itertools import count

import numpy as np

from rrlp_pcap.arrays import Ints, Mask
from rrlp_pcap.carriers.core.batch import Batch
from rrlp_pcap.carriers.core.bounded import LruMap, PendingParts
from rrlp_pcap.carriers.core.skips import Reason, SkipCounts
from rrlp_pcap.carriers.core.spans import DOWNLINK, ORDINAL_BITS, UNKNOWN_DIRECTION, UPLINK, Spans, key_of
from rrlp_pcap.carriers.core.traffic import Event
from rrlp_pcap.carriers.ip.framing import IPA, TLS, ULP, Framing
from rrlp_pcap.carriers.ip.packets import address_text
from rrlp_pcap.carriers.ip.streams import Peers, StreamMessage, Streams
from rrlp_pcap.carriers.ip.tcp_stream import Arrival, Messages, TcpStream

SUPL_PORTS = (7275, 7276)
MOST_CONNECTIONS = 1 << 16
_FIN, _SYN, _RST, _ACK = 0x01, 0x02, 0x04, 0x10
_CANDIDATES = (TLS, ULP, IPA)
_DIRECTIONS = {0: (UPLINK, DOWNLINK), 1: (DOWNLINK, UPLINK), None: (UNKNOWN_DIRECTION,) * 2}  # by the client's side
_SEGMENTS_TO_RECOGNISE = 64
_IMPOSSIBLE_JUMP = 1 << 24  # further than any window reaches, so the ports are in use again


@dataclass(slots=True)
class _Connection:
    """`streams` and `directions` are by side: 0 for the end with the lower key, 1 for the other."""

    key: int
    peers: Peers
    directions: tuple[int, int]
    streams: list[TcpStream | None] = field(default_factory=lambda: [None, None])
    framing: Framing | None = None
    segments: int = 0
    last_ordinal: int = 0
    memory: int = 0
    is_closed: bool = False
    closing: StreamMessage | None = None  # the first FIN or RST, while data that was sent before it is awaited


class Tcp:
    def __init__(self, skips: SkipCounts) -> None:
        self._skips = skips
        self._connections: LruMap[_Connection] = LruMap(MOST_CONNECTIONS)
        self._waiting: PendingParts[_Connection] = PendingParts(MOST_CONNECTIONS)
        self._foreign: LruMap[None] = LruMap(MOST_CONNECTIONS)
        self._serials = count()
        self._deliveries: dict[Framing, list[StreamMessage]] = defaultdict(list)
        self._used: list[int] = []

    def read(self, segments: Spans) -> dict[Framing, Streams]:
        header = 4 * (segments.seen_as("TCP").u8(12) >> 4)
        segments = segments.without((header < 20) | (header > segments.size), Reason.MALFORMED, "TCP header")
        one, other = key_of(segments.source, segments.u16(0)), key_of(segments.target, segments.u16(2))
        key = key_of(np.minimum(one, other), np.maximum(one, other))
        starts = segments.u8(13) & _SYN != 0
        wanted = ~np.isin(key, np.fromiter(self._foreign.keys() - key[starts].tolist(), np.int64))
        segments = segments.where(wanted)
        ends = np.column_stack([segments.source, segments.u16(0), segments.target, segments.u16(2)])
        numbers = (key[wanted], (one > other)[wanted], segments.u8(13), segments.u32(4), segments.u32(8))
        arrivals = zip(segments.ordinal.tolist(), segments.time.view(np.int64).tolist(), strict=True)
        payloads = segments.after(4 * (segments.u8(12) >> 4))
        columns = (column.tolist() for column in numbers)
        rows = enumerate(zip(*columns, payloads.strings(), arrivals, strict=True))
        is_plain = (_is_one_ulp_message(payloads) & (segments.u8(13) & (_SYN | _FIN | _RST) == 0)).tolist()
        for row, (pair, side, flags, sequence, ack, data, arrival) in rows:
            if not (is_plain[row] and self._took_next_message(pair, side, sequence, data, arrival)):
                self._take(pair, side, flags, sequence, ack, data, arrival, ends, row)
        return self._delivered(segments.batch)

    def finish(self, batch: Batch) -> dict[Framing, Streams]:
        """The messages that were still waiting behind a gap."""
        for connection in self._connections.values():
            self._stop_waiting(connection)
        return self._delivered(batch)

    def _delivered(self, batch: Batch) -> dict[Framing, Streams]:
        batch.used(np.array(self._used, np.int64) >> ORDINAL_BITS)
        self._used.clear()
        return {framing: Streams.of(batch, self._deliveries.pop(framing, [])) for framing in _CANDIDATES}

    def _took_next_message(self, key: int, side: int, sequence: int, data: bytes, arrival: Arrival) -> bool:
        """A short cut for nearly all of SUPL's data: a segment that is one whole message, and comes in order."""
        connection = self._connections.get(key)
        if not connection or connection.framing is not ULP or connection.memory:
            return False
        if not ((stream := connection.streams[side]) and stream.passes(sequence, len(data))):
            return False
        self._connections.move_to_end(key)
        connection.last_ordinal = arrival[0]
        self._deliveries[ULP].append(StreamMessage(data, *arrival, connection.peers, side, connection.directions[side]))
        return True

    def _take(
        self,
        key: int,
        side: int,
        flags: int,
        sequence: int,
        ack: int,
        data: bytes,
        arrival: Arrival,
        ends: Ints,
        row: int,
    ) -> None:
        connection, is_syn = self._connections.get(key), flags & _SYN != 0
        stream = connection.streams[side] if connection else None
        ahead = stream.ahead(sequence + is_syn) if stream else 0
        opens_again = stream and flags & (_SYN | _ACK) == _SYN and (stream.has_data or ahead)
        if connection and not opens_again and abs(ahead) <= _IMPOSSIBLE_JUMP:
            self._connections.move_to_end(key)
        elif is_syn or key not in self._foreign:
            connection, stream, ahead = self._open(key, side, flags, *ends[row].tolist()), None, 0
        else:
            return
        connection.last_ordinal = arrival[0]
        if flags & _ACK and (reverse := connection.streams[1 - side]) and reverse.held:
            self._deliver(connection, 1 - side, reverse, reverse.acknowledged(ack))
            self._weigh(connection)
        if stream is None and (data or is_syn):
            stream = connection.streams[side] = TcpStream(_CANDIDATES, sequence + is_syn, at_start=is_syn)
        if data and stream:
            self._take_data(connection, side, stream, ahead, data, arrival)
        if flags & (_FIN | _RST) and connection.framing in (ULP, TLS):
            self._take_closing(connection, side, flags, sequence + len(data), arrival)

    def _take_closing(self, connection: _Connection, side: int, flags: int, sequence: int, arrival: Arrival) -> None:
        stream = connection.streams[side]
        # A FIN shows how much was sent, and so whether the last data is missing.
        if stream and not flags & _RST and (ahead := stream.ahead(sequence)) > 0 and not stream.is_repeat(ahead, 0):
            self._deliver(connection, side, stream, stream.add(ahead, b"", arrival))
            self._weigh(connection)
        if not connection.is_closed:
            ending = Event.CONNECTION_RESET if flags & _RST else Event.CONNECTION_CLOSE
            connection.is_closed = True
            connection.closing = StreamMessage(
                b"", *arrival, connection.peers, side, connection.directions[side], ending
            )
            self._deliver_closing(connection, [])

    def _deliver_closing(self, connection: _Connection, before: Messages) -> None:
        """A FIN that overtook some data takes effect when that data arrives."""
        closing = connection.closing
        if closing and connection.framing and not ((stream := connection.streams[closing.side]) and stream.held):
            if before:
                ordinal, time_ns = max((closing.ordinal, closing.time_ns), *(arrival for _, arrival in before))
                closing = closing._replace(ordinal=ordinal, time_ns=time_ns)
            self._deliveries[connection.framing].append(closing)
            connection.closing = None

    def _take_data(
        self, connection: _Connection, side: int, stream: TcpStream, ahead: int, data: bytes, arrival: Arrival
    ) -> None:
        if (ahead or stream.held) and stream.is_repeat(ahead, len(data)):
            if connection.framing:
                self._skips.count(Reason.RETRANSMITTED, "TCP", 1, arrival[0] >> ORDINAL_BITS)
                self._used.append(arrival[0])
            return
        stream.framer.framing = connection.framing
        delivered = self._deliver(connection, side, stream, stream.add(ahead, data, arrival))
        if not delivered and connection.framing:
            self._used.append(arrival[0])
        elif ahead > 0 and not connection.framing:  # counted now, as what becomes of it may be known only batches later
            self._skips.count(Reason.NO_RRLP, "TCP", 1, arrival[0] >> ORDINAL_BITS)
            self._used.append(arrival[0])
        connection.segments += 1
        if connection.framing is None and (stream.framer.foreign or connection.segments > _SEGMENTS_TO_RECOGNISE):
            del self._connections[connection.key]
            self._waiting.release(connection.key)
            self._foreign.put(connection.key, None)
        elif connection.memory or stream.held or stream.framer.part:
            self._weigh(connection)

    def _open(
        self, key: int, side: int, flags: int, source: int, source_port: int, target: int, port: int
    ) -> _Connection:
        self._foreign.pop(key, None)
        if earlier := self._connections.get(key):
            self._stop_waiting(earlier)
        link = f"TCP {address_text(source, source_port)} with {address_text(target, port)}"
        addresses = (target, source) if side else (source, target)
        peers = Peers(next(self._serials), link, source_port in SUPL_PORTS or port in SUPL_PORTS, addresses)
        connection = _Connection(key, peers, _DIRECTIONS[_client_side(side, flags, source_port, port)])
        if evicted := self._connections.put(key, connection):
            self._stop_waiting(evicted)
        return connection

    def _deliver(self, connection: _Connection, side: int, stream: TcpStream, messages: Messages) -> bool:
        """Whether there were any."""
        connection.framing = framing = connection.framing or stream.framer.framing
        if framing is None:
            return False
        deliveries, first_ordinal = self._deliveries[framing], None
        for octets, (ordinal, time_ns) in messages:
            for each in octets:
                deliveries.append(
                    StreamMessage(each, ordinal, time_ns, connection.peers, side, connection.directions[side])
                )
                first_ordinal = first_ordinal or ordinal
        if first_ordinal and stream.framer.discarded:
            stream.gaps, stream.framer.discarded = stream.gaps or [first_ordinal], False
        while stream.gaps:
            self._lose(framing, stream.gaps.pop())
        if connection.closing:
            self._deliver_closing(connection, messages)
        return first_ordinal is not None

    def _weigh(self, connection: _Connection) -> None:
        """Note how much it holds. If all together hold too much, those that have waited longest give up."""
        connection.memory = sum(stream.memory for stream in connection.streams if stream)
        if not connection.memory:
            self._waiting.release(connection.key)
            return
        for each in self._waiting.hold(connection.key, connection, connection.memory):
            self._stop_waiting(each)

    def _stop_waiting(self, connection: _Connection) -> None:
        if not connection.memory:
            return
        connection.memory = 0
        self._waiting.release(connection.key)
        for side, stream in enumerate(connection.streams):
            if stream:
                self._deliver(connection, side, stream, stream.pass_gaps())
                if stream.framer.part:
                    stream.framer.lose_step()
                    if connection.framing:
                        self._lose(connection.framing, connection.last_ordinal)

    def _lose(self, framing: Framing, ordinal: int) -> None:
        self._skips.count(
            Reason.INCOMPLETE, f"{framing.name} over TCP: part of the stream is missing", 1, ordinal >> ORDINAL_BITS
        )


def _is_one_ulp_message(payloads: Spans) -> Mask:
    """By its length, and a version from 1.0 to 3.9."""
    major, minor = payloads.u8(2), payloads.u8(3)
    return (
        (payloads.u16(0) == payloads.size)
        & (payloads.size > ULP.header_size)
        & (major >= 1)
        & (major <= 3)
        & (minor <= 9)
    )


def _client_side(side: int, flags: int, source_port: int, target_port: int) -> int | None:
    if flags & _SYN:
        return 1 - side if flags & _ACK else side
    if (source_port in SUPL_PORTS) != (target_port in SUPL_PORTS):
        return side if target_port in SUPL_PORTS else 1 - side
    return None
