"""TCP (RFC 9293): the messages of the connections whose content we recognise, on any port."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import count

import numpy as np

from rrlp_pcap.carriers.core.batch import Batch
from rrlp_pcap.carriers.core.ledger import Ledger, Reason
from rrlp_pcap.carriers.core.recent import Recent
from rrlp_pcap.carriers.core.spans import DOWNLINK, PLACE_BITS, UNKNOWN_DIRECTION, UPLINK, Spans, key_of
from rrlp_pcap.carriers.framing import IPA, TLS, ULP, Framing
from rrlp_pcap.carriers.ip import address_text
from rrlp_pcap.carriers.streams import Delivery, Peers, Streams
from rrlp_pcap.carriers.tcp_stream import Arrival, Stream

SUPL_PORTS = (7275, 7276)
MOST_CONNECTIONS = 1 << 16
_SYN, _ACK = 0x02, 0x10
_CANDIDATES = (TLS, ULP, IPA)
_SEGMENTS_TO_RECOGNISE = 64
_IMPOSSIBLE_JUMP = 1 << 24  # further than any window reaches, so the ports are in use again


@dataclass(slots=True)
class _Connection:
    """`streams` is by side: 0 for the end with the lower key, 1 for the other."""

    peers: Peers
    client_side: int | None
    streams: list[Stream | None] = field(default_factory=lambda: [None, None])
    framing: Framing | None = None
    segments: int = 0
    last_place: int = 0


class Tcp:
    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._connections: Recent[_Connection] = Recent(MOST_CONNECTIONS)
        self._foreign: Recent[None] = Recent(MOST_CONNECTIONS)
        self._serials = count()
        self._deliveries: dict[Framing, list[Delivery]] = defaultdict(list)
        self._used: list[int] = []

    def read(self, segments: Spans) -> dict[Framing, Streams]:
        header = 4 * (segments.seen_as("TCP").u8(12) >> 4)
        segments = segments.without((header < 20) | (header > segments.size), Reason.MALFORMED, "TCP header")
        one, other = key_of(segments.source, segments.u16(0)), key_of(segments.target, segments.u16(2))
        key = key_of(np.minimum(one, other), np.maximum(one, other))
        starts = segments.u8(13) & _SYN != 0
        wanted = ~np.isin(key, np.setdiff1d(np.fromiter(self._foreign, np.int64), key[starts]))
        segments = segments.where(wanted)
        ends = (segments.source, segments.u16(0), segments.target, segments.u16(2))
        numbers = (key[wanted], (one > other)[wanted], segments.u8(13), segments.u32(4), segments.u32(8))
        arrivals = map(Arrival, segments.place.tolist(), segments.time.view(np.int64).tolist())
        payloads = segments.after(4 * (segments.u8(12) >> 4)).strings()
        columns = (column.tolist() for column in numbers)
        for each in zip(*columns, payloads, arrivals, zip(*(end.tolist() for end in ends), strict=True), strict=True):
            self._take(*each)
        return self._delivered(segments.batch)

    def finish(self, batch: Batch) -> dict[Framing, Streams]:
        """The messages that were still waiting behind a gap."""
        for connection in self._connections.values():
            self._close(connection)
        return self._delivered(batch)

    def _delivered(self, batch: Batch) -> dict[Framing, Streams]:
        batch.used(np.array(self._used, np.int64) >> PLACE_BITS)
        self._used.clear()
        return {framing: Streams.of(batch, self._deliveries.pop(framing, [])) for framing in _CANDIDATES}

    def _take(
        self,
        key: int,
        side: int,
        flags: int,
        sequence: int,
        ack: int,
        data: bytes,
        arrival: Arrival,
        ends: tuple[int, ...],
    ) -> None:
        if key in self._foreign:
            if not flags & _SYN:
                return
            del self._foreign[key]
        connection = self._connection(key, side, flags, sequence, ends)
        connection.last_place = arrival.place
        if flags & _ACK and (reverse := connection.streams[1 - side]):
            self._deliver(connection, 1 - side, reverse.acknowledged(ack))
        sequence += bool(flags & _SYN)
        if connection.streams[side] is None and (data or flags & _SYN):
            connection.streams[side] = Stream(_CANDIDATES, sequence, at_start=bool(flags & _SYN))
        if data and (stream := connection.streams[side]):
            self._take_data(key, connection, side, stream, sequence, data, arrival)

    def _take_data(
        self, key: int, connection: _Connection, side: int, stream: Stream, sequence: int, data: bytes, arrival: Arrival
    ) -> None:
        if stream.is_repeat(sequence, len(data)):
            if connection.framing:
                self._ledger.count(Reason.RETRANSMITTED, "TCP", 1, arrival.place >> PLACE_BITS)
                self._used.append(arrival.place)
            return
        stream.framer.framing = connection.framing
        if not self._deliver(connection, side, stream.add(sequence, data, arrival)) and connection.framing:
            self._used.append(arrival.place)
        connection.segments += 1
        if connection.framing is None and (stream.framer.foreign or connection.segments > _SEGMENTS_TO_RECOGNISE):
            del self._connections[key]
            self._foreign.put(key, None)

    def _connection(self, key: int, side: int, flags: int, sequence: int, ends: tuple[int, ...]) -> _Connection:
        connection = self._connections.get(key)
        if connection and (stream := connection.streams[side]):
            opens_again = flags & (_SYN | _ACK) == _SYN and (stream.has_data or stream.ahead(sequence + 1) != 0)
            if opens_again or abs(stream.ahead(sequence)) > _IMPOSSIBLE_JUMP:
                self._close(connection)
                connection = None
        if connection is None:
            client_side = _client_side(side, flags, ends[1], ends[3])
            link = f"TCP {address_text(*ends[:2])} with {address_text(*ends[2:])}"
            connection = _Connection(
                Peers(next(self._serials), link, ends[1] in SUPL_PORTS or ends[3] in SUPL_PORTS), client_side
            )
        if evicted := self._connections.put(key, connection):
            self._close(evicted)
        return connection

    def _deliver(self, connection: _Connection, side: int, messages: Iterable[tuple[bytes, Arrival]]) -> bool:
        found, stream = list(messages), connection.streams[side]
        assert stream is not None
        connection.framing = framing = connection.framing or stream.framer.framing
        if framing is None:
            return False
        client = connection.client_side
        direction = UNKNOWN_DIRECTION if client is None else UPLINK if side == client else DOWNLINK
        self._deliveries[framing] += [
            Delivery(each, *arrival, connection.peers, side, direction) for each, arrival in found
        ]
        if stream.gaps or (found and stream.framer.discarded):
            for place in stream.gaps or [found[0][1].place]:
                self._lose(framing, place)
            stream.gaps.clear()
        if found:
            stream.framer.discarded = False
        return bool(found)

    def _close(self, connection: _Connection) -> None:
        for side, stream in enumerate(connection.streams):
            if stream:
                self._deliver(connection, side, stream.finish())
                if connection.framing and stream.framer.holds_a_part:
                    self._lose(connection.framing, connection.last_place)

    def _lose(self, framing: Framing, place: int) -> None:
        self._ledger.count(
            Reason.INCOMPLETE, f"{framing.name} over TCP: part of the stream is missing", 1, place >> PLACE_BITS
        )


def _client_side(side: int, flags: int, source_port: int, target_port: int) -> int | None:
    if flags & _SYN:
        return 1 - side if flags & _ACK else side
    if (source_port in SUPL_PORTS) != (target_port in SUPL_PORTS):
        return side if target_port in SUPL_PORTS else 1 - side
    return None
