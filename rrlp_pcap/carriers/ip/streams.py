"""Messages cut from byte streams, as spans."""

from dataclasses import dataclass
from functools import cached_property
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from rrlp_pcap.carriers.core.batch import Batch
from rrlp_pcap.carriers.core.spans import Spans
from rrlp_pcap.carriers.core.traffic import Event


class Peers(NamedTuple):
    """A TCP connection. Its `serial` is never used again. `addresses` are by side."""

    serial: int
    link: str
    on_supl_port: bool
    addresses: tuple[int, int]


class StreamMessage(NamedTuple):
    """`side` is 0 for one end of the connection and 1 for the other.

    One with an `ending` is no message, but says that this side ended the connection; in a TLS handshake, with `alert`.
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

    Those that waited behind a gap come late, and have ordinals in earlier batches.
    """

    messages: Spans
    deliveries: list[StreamMessage]

    @classmethod
    def of(cls, batch: Batch, deliveries: list[StreamMessage]) -> "Streams":
        ordinal, time_ns, serial, side, direction = (
            np.fromiter(map(attrgetter(name), deliveries), np.int64, len(deliveries))
            for name in ("ordinal", "time_ns", "peers.serial", "side", "direction")
        )
        start, end = batch.append([each.octets for each in deliveries])
        messages = Spans(batch, start, end, ordinal, time_ns.view("datetime64[ns]"), side, 1 - side, serial, direction)
        return cls(messages, deliveries)

    @cached_property
    def links(self) -> dict[int, str]:
        return {each.peers.serial: each.peers.link for each in self.deliveries}
