"""TCP (RFC 9293): follows connections on any port, and gives the messages of those that carry ULP, TLS or IPA."""

from collections import defaultdict
from dataclasses import dataclass, field
from functools import cached_property
from heapq import heappop, heappush
from itertools import count
from operator import attrgetter

import numpy as np

from rrlp_pcap.carriers.core.batch import Batch
from rrlp_pcap.carriers.core.bounded import PendingParts
from rrlp_pcap.carriers.core.skips import Reason, SkipCounts
from rrlp_pcap.carriers.core.spans import DOWNLINK, ORDINAL_BITS, UNKNOWN_DIRECTION, UPLINK, Spans
from rrlp_pcap.carriers.core.traffic import Event
from rrlp_pcap.carriers.ip.addresses import address_text
from rrlp_pcap.carriers.ip.framing import FRAMINGS, TLS, ULP, Framing
from rrlp_pcap.carriers.ip.streams import Peers, StreamCollector, StreamMessage, Streams
from rrlp_pcap.carriers.ip.tcp_segments import ACK, FIN, RST, SYN, SegmentRun, Segments
from rrlp_pcap.carriers.ip.tcp_stream import Arrival, Messages, TcpStream

SUPL_PORTS = (7275, 7276)
MOST_CONNECTIONS = 1 << 16
_SEGMENTS_PER_SWEEP = 1 << 16  # surplus connections are forgotten at fixed counts, so that batches make no difference
_SEGMENTS_TO_RECOGNISE = 64
_IMPOSSIBLE_JUMP = 1 << 24  # further than any window reaches, so the ports are in use again
_DIRECTIONS_BY_CLIENT_SIDE = {0: (UPLINK, DOWNLINK), 1: (DOWNLINK, UPLINK), None: (UNKNOWN_DIRECTION,) * 2}


@dataclass
class _Connection:
    """`streams` and `directions` are indexed by side. `ends` are the addresses and ports of the first segment."""

    key: int
    serial: int
    first_side: int
    ends: tuple[int, int, int, int]
    directions: tuple[int, int]
    streams: list[TcpStream | None] = field(default_factory=lambda: [None, None])
    framing: Framing | None = None
    data_segments: int = 0
    last_ordinal: int = 0
    memory: int = 0
    is_closed: bool = False
    closing: StreamMessage | None = None  # the first FIN or RST, while data that was sent before it is awaited

    @cached_property
    def peers(self) -> Peers:
        source, source_port, target, port = self.ends
        link = f"TCP {address_text(source, source_port)} with {address_text(target, port)}"
        addresses = (target, source) if self.first_side else (source, target)
        return Peers(self.serial, link, source_port in SUPL_PORTS or port in SUPL_PORTS, addresses)


class Tcp:
    """Takes segments one by one in capture order, and after each the whole run that follows it, if there is one.

    Taking a run (see `tcp_segments.py`) has the same effect as taking each of its segments.
    """

    def __init__(self, skips: SkipCounts) -> None:
        self._skips = skips
        self._connections: dict[int, _Connection] = {}
        self._waiting: PendingParts[_Connection] = PendingParts(MOST_CONNECTIONS)
        self._foreign: dict[int, None] = {}  # the keys of connections that carry another protocol, oldest first
        self._serials = count()
        self._segments_read = 0
        self._now = 0  # the ordinal of the segment that is being taken
        self._deliveries: dict[Framing, StreamCollector] = defaultdict(StreamCollector)
        self._runs: dict[Framing, list[tuple[int, ...]]] = defaultdict(list)  # as `Segments.messages` takes them
        self._used: list[int] = []

    def read(self, segments: Spans) -> dict[Framing, Streams]:
        header = 4 * (segments.seen_as("TCP").u8(12) >> 4)
        segments = segments.without((header < 20) | (header > segments.size), Reason.MALFORMED, "TCP header")
        while len(segments):
            is_before_sweep = np.arange(len(segments)) < _SEGMENTS_PER_SWEEP - self._segments_read % _SEGMENTS_PER_SWEEP
            part, segments = segments.where(is_before_sweep), segments.where(~is_before_sweep)
            self._follow(Segments(part, self._foreign.keys()))
            self._segments_read, self._now = self._segments_read + len(part), part.ordinal.item(-1)
            if self._segments_read % _SEGMENTS_PER_SWEEP == 0:
                self._forget_all_but(MOST_CONNECTIONS)
        return self._streams(segments.batch)

    def finish(self, batch: Batch) -> dict[Framing, Streams]:
        """Return the messages that were still waiting behind a gap."""
        self._forget_all_but(0)
        return self._streams(batch)

    def _streams(self, batch: Batch) -> dict[Framing, Streams]:
        batch.used(np.array(self._used, np.int64) >> ORDINAL_BITS)
        self._used.clear()
        return {framing: self._deliveries.pop(framing, StreamCollector()).streams(batch) for framing in FRAMINGS}

    def _follow(self, segments: Segments) -> None:
        queue = sorted((segments.ordinal[row], row) for row in segments.first_rows)  # each connection's next segment
        while queue:
            self._now, row = heappop(queue)
            if (connection := self._take(segments, row)) is None:
                next_row = segments.next_syn[row]
            elif connection.memory:
                next_row = self._take_part_of_message(connection, segments, row)
            else:
                next_row = self._take_whole_messages(connection, segments, row)
            if next_row < segments.connection_stop[row]:
                heappush(queue, (segments.ordinal[next_row], next_row))
        while self._runs:
            framing, runs = self._runs.popitem()
            self._deliveries[framing].whole_segments.append(segments.messages(runs))

    def _take_whole_messages(self, connection: _Connection, segments: Segments, row: int) -> int:
        """Take the run after this row, if there is one that fits. Return the next row to take."""
        if not ((run := segments.run_of_messages(row)) and _continues(connection, run)):
            return row + 1
        framing = connection.framing = connection.framing or run.framing
        connection.last_ordinal = segments.ordinal[run.stop - 1]
        for side, sequence, octets, has_syn in run.sides:
            if octets or has_syn:
                stream = connection.streams[side] = connection.streams[side] or TcpStream(sequence, at_start=has_syn)
                if octets:
                    stream.skip_messages(octets, framing)
        if framing:
            self._runs[framing].append((run.start, run.stop, connection.serial, *connection.directions))
            self._deliveries[framing].peers[connection.serial] = connection.peers
        if run.closing is not None:
            self._now = segments.ordinal[run.closing]
            self._close(connection, segments, run.closing)
        return run.stop

    def _take_part_of_message(self, connection: _Connection, segments: Segments, row: int) -> int:
        """Take the run after this row that only adds to its unfinished message. Return the next row to take."""
        stream = connection.streams[segments.side[row]]
        run = stream and stream.framer.missing and segments.run_within_message(row, stream.framer.missing)
        if not (stream and run and _continues(connection, run)):
            return row + 1
        parts = {segments.ordinal[each]: data for each in range(run.start, run.stop) if (data := segments.data(each))}
        stream.add_part(list(parts.values()))
        self._used += parts
        connection.last_ordinal = segments.ordinal[run.stop - 1]
        self._update_memory(connection)
        return run.stop

    def _take(self, segments: Segments, row: int) -> _Connection | None:
        """Take one segment. Return its connection, or None if that carries another protocol."""
        key, side, flags = segments.key[row], segments.side[row], segments.flags[row]
        connection, is_syn = self._connections.get(key), flags & SYN != 0
        sequence, data = segments.sequence[row], segments.data(row)
        stream = connection.streams[side] if connection else None
        ahead = stream.ahead(sequence + is_syn) if stream else 0
        opens_again = stream and flags & (SYN | ACK) == SYN and (stream.has_data or ahead)
        if not connection or opens_again or abs(ahead) > _IMPOSSIBLE_JUMP:
            if key in self._foreign and not is_syn:
                return None
            connection, stream, ahead = self._open(key, side, flags, segments.ends(row)), None, 0
        connection.last_ordinal, arrival = self._now, (self._now, segments.time_ns[row])
        if flags & ACK and (reverse := connection.streams[1 - side]) and reverse.held:
            self._deliver(connection, 1 - side, reverse, reverse.skip_gaps(segments.ack[row]))
            self._update_memory(connection)
        if stream is None and (data or is_syn):
            stream = connection.streams[side] = TcpStream(sequence + is_syn, at_start=is_syn)
        if data and stream:
            self._take_data(connection, side, stream, ahead, data, arrival)
        if stream and flags & (FIN | RST) == FIN and connection.framing in (ULP, TLS):
            # A FIN shows how much was sent, and so whether the last data is missing.
            ahead = stream.ahead(sequence + len(data))
            if ahead > 0 and not stream.is_repeat(ahead, 0):
                self._deliver(connection, side, stream, stream.add(ahead, b"", arrival))
                self._update_memory(connection)
        if flags & (FIN | RST):
            self._close(connection, segments, row)
        return self._connections.get(key)

    def _open(self, key: int, side: int, flags: int, ends: tuple[int, int, int, int]) -> _Connection:
        self._foreign.pop(key, None)
        if earlier := self._connections.get(key):
            self._stop_waiting(earlier)
        directions = _DIRECTIONS_BY_CLIENT_SIDE[_client_side(side, flags, ends[1], ends[3])]
        connection = self._connections[key] = _Connection(key, next(self._serials), side, ends, directions)
        return connection

    def _take_data(
        self, connection: _Connection, side: int, stream: TcpStream, ahead: int, data: bytes, arrival: Arrival
    ) -> None:
        if (ahead or stream.held) and stream.is_repeat(ahead, len(data)):
            if connection.framing:
                self._count_segment(Reason.RETRANSMITTED)
            return
        stream.framer.framing = connection.framing
        delivered = self._deliver(connection, side, stream, stream.add(ahead, data, arrival))
        if not delivered and connection.framing:
            self._used.append(self._now)
        elif ahead > 0 and not connection.framing:  # counted now, as what becomes of it may be known only batches later
            self._count_segment(Reason.NO_RRLP)
        connection.data_segments += 1
        if not connection.framing and (stream.framer.foreign or connection.data_segments > _SEGMENTS_TO_RECOGNISE):
            del self._connections[connection.key]
            self._waiting.release(connection.key)
            self._foreign[connection.key] = None
        elif connection.memory or stream.held or stream.framer.part:
            self._update_memory(connection)

    def _close(self, connection: _Connection, segments: Segments, row: int) -> None:
        """Report the first FIN or RST of a connection that may carry SUPL."""
        if connection.framing in (ULP, TLS) and not connection.is_closed:
            side, arrival = segments.side[row], (segments.ordinal[row], segments.time_ns[row])
            ending = Event.CONNECTION_RESET if segments.flags[row] & RST else Event.CONNECTION_CLOSE
            closing = StreamMessage(b"", *arrival, connection.peers, side, connection.directions[side], ending)
            connection.is_closed, connection.closing = True, closing
            self._deliver_closing(connection, [])
            if connection.closing and not segments.data(row):  # counted now, as it may wait for a later batch
                self._count_segment(Reason.NO_RRLP)

    def _deliver_closing(self, connection: _Connection, before: Messages) -> None:
        """Deliver the closing once no data is awaited. A FIN that overtook some data takes that data's arrival."""
        closing = connection.closing
        if closing and connection.framing and not ((stream := connection.streams[closing.side]) and stream.held):
            if before:
                ordinal, time_ns = max((closing.ordinal, closing.time_ns), *(arrival for _, arrival in before))
                closing = closing._replace(ordinal=ordinal, time_ns=time_ns)
            self._deliveries[connection.framing].reassembled.append((self._now, closing))
            connection.closing = None

    def _deliver(self, connection: _Connection, side: int, stream: TcpStream, messages: Messages) -> bool:
        """Deliver a stream's messages, and count its gaps. Return whether there was any message."""
        connection.framing = framing = connection.framing or stream.framer.framing
        if framing is None:
            return False
        first_ordinal = None
        for octets, (ordinal, time_ns) in messages:
            for each in octets:
                message = StreamMessage(each, ordinal, time_ns, connection.peers, side, connection.directions[side])
                self._deliveries[framing].reassembled.append((self._now, message))
                first_ordinal = first_ordinal or ordinal
        if first_ordinal and stream.framer.discarded:
            stream.gaps, stream.framer.discarded = stream.gaps or [first_ordinal], False
        while stream.gaps:
            self._count_gap(framing, stream.gaps.pop())
        if connection.closing:
            self._deliver_closing(connection, messages)
        return first_ordinal is not None

    def _update_memory(self, connection: _Connection) -> None:
        """Note how much a connection holds. If all together hold too much, those that have waited longest give up."""
        one, other = connection.streams
        connection.memory = (one.memory if one else 0) + (other.memory if other else 0)
        if not connection.memory:
            self._waiting.release(connection.key)
            return
        for each in self._waiting.hold(connection.key, connection, connection.memory):
            self._stop_waiting(each)

    def _forget_all_but(self, kept: int) -> None:
        """Forget the connections that have been idle longest."""
        if (surplus := len(self._connections) - kept) > 0:
            for connection in sorted(self._connections.values(), key=attrgetter("last_ordinal"))[:surplus]:
                self._stop_waiting(self._connections.pop(connection.key))
        if (surplus := len(self._foreign) - kept) > 0:
            self._foreign = dict.fromkeys(list(self._foreign)[surplus:])

    def _stop_waiting(self, connection: _Connection) -> None:
        """Deliver what lies behind a connection's gaps, and drop its unfinished messages."""
        if not connection.memory:
            return
        connection.memory = 0
        self._waiting.release(connection.key)
        for side, stream in enumerate(connection.streams):
            if stream:
                self._deliver(connection, side, stream, stream.skip_gaps())
                if stream.framer.part:
                    stream.framer.lose_alignment()
                    if connection.framing:
                        self._count_gap(connection.framing, connection.last_ordinal)

    def _count_segment(self, reason: Reason) -> None:
        self._skips.count(reason, "TCP", 1, self._now >> ORDINAL_BITS)
        self._used.append(self._now)

    def _count_gap(self, framing: Framing, ordinal: int) -> None:
        detail = f"{framing.name} over TCP: part of the stream is missing"
        self._skips.count(Reason.INCOMPLETE, detail, 1, ordinal >> ORDINAL_BITS)


def _continues(connection: _Connection, run: SegmentRun) -> bool:
    """Return whether a run is of the connection's protocol, and starts where its streams have got to, with no gap."""
    one, other = connection.streams
    if (one and one.held) or (other and other.held):
        return False
    for side, sequence, _, _ in run.sides:
        if (stream := connection.streams[side]) and not stream.expects(sequence):
            return False
    return not (connection.framing and run.framing) or connection.framing is run.framing


def _client_side(side: int, flags: int, source_port: int, target_port: int) -> int | None:
    if flags & SYN:
        return 1 - side if flags & ACK else side
    if (source_port in SUPL_PORTS) != (target_port in SUPL_PORTS):
        return side if target_port in SUPL_PORTS else 1 - side
    return None
