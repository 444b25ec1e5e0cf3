"""The messages that are cut from byte streams, as spans."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from operator import attrgetter, itemgetter
from typing import NamedTuple

import numpy as np

from rrlp_pcap.carriers.core.batch import Batch
from rrlp_pcap.carriers.core.spans import Spans
from rrlp_pcap.carriers.core.traffic import Event


class Peers(NamedTuple):
    """The two ends of a TCP connection. Its `serial` is never used again. `addresses` are indexed by side."""

    serial: int
    link: str
    on_supl_port: bool
    addresses: tuple[int, int]


class StreamMessage(NamedTuple):
    """A message from one `side` of a connection, 0 or 1.

    If `ending` is set, there are no octets: this side ended the connection, perhaps with a TLS `alert`.
    """

    octets: bytes
    ordinal: int
    time_ns: int
    peers: Peers
    side: int
    direction: int
    ending: Event | None = None
    alert: str | None = None


@dataclass(frozen=True)
class Streams:
    """A message's `connection` is its TCP connection's serial, and its `source` and `target` are the sides.

    A message that waited behind a gap comes late, and may have an ordinal in an earlier batch.
    """

    messages: Spans
    peers: dict[int, Peers]  # by serial
    endings: list[StreamMessage]  # one for each empty message, in the same order

    @classmethod
    def of(cls, batch: Batch, deliveries: Sequence[StreamMessage]) -> "Streams":
        ordinal, time_ns, serial, side, direction = (
            np.fromiter(map(attrgetter(name), deliveries), np.int64, len(deliveries))
            for name in ("ordinal", "time_ns", "peers.serial", "side", "direction")
        )
        octets = [each.octets for each in deliveries]
        start, end = batch.append(octets) if any(octets) else np.zeros((2, len(octets)), np.int64)
        messages = Spans(batch, start, end, ordinal, time_ns.view("datetime64[ns]"), side, 1 - side, serial, direction)
        peers = {each.peers.serial: each.peers for each in deliveries}
        return cls(messages, peers, [each for each in deliveries if each.ending])

    @cached_property
    def deliveries(self) -> list[StreamMessage]:
        """The messages and endings one by one."""
        spans, endings = self.messages, iter(self.endings)
        columns = (spans.ordinal, spans.time_ns, spans.connection, spans.source, spans.direction)
        rows = zip(spans.strings(), *(column.tolist() for column in columns), strict=True)
        return [
            StreamMessage(octets, ordinal, time_ns, self.peers[serial], side, direction) if octets else next(endings)
            for octets, ordinal, time_ns, serial, side, direction in rows
        ]


@dataclass
class StreamCollector:
    """Gathers one protocol's messages during a batch."""

    whole_segments: list[Spans] = field(default_factory=list)
    peers: dict[int, Peers] = field(default_factory=dict)  # of the whole segments
    reassembled: list[tuple[int, StreamMessage]] = field(default_factory=list)  # with the ordinal that released each

    def streams(self, batch: Batch) -> Streams:
        """Merge the messages in the order in which they became readable."""
        self.reassembled.sort(key=itemgetter(0))
        others = Streams.of(batch, [message for _, message in self.reassembled])
        if not self.whole_segments:
            return others
        released = np.array([ordinal for ordinal, _ in self.reassembled], np.int64)
        order = np.argsort(np.concatenate([*(each.ordinal for each in self.whole_segments), released]), kind="stable")
        messages = Spans.concatenated([*self.whole_segments, others.messages]).where(order)
        return Streams(messages, self.peers | others.peers, others.endings)
