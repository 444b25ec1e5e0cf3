"""Messages cut from byte streams, as spans."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rrlp_pcap.carriers.core.batch import Batch
from rrlp_pcap.carriers.core.spans import Spans


class Peers(NamedTuple):
    """A TCP connection. Its `serial` is never used again."""

    serial: int
    link: str
    on_supl_port: bool


class Delivery(NamedTuple):
    """`side` is 0 for one end of the connection and 1 for the other."""

    octets: bytes
    place: int
    time_ns: int
    peers: Peers
    side: int
    direction: int


@dataclass(frozen=True)
class Streams:
    """A message's `connection` is its TCP connection's serial, and its `source` and `target` are the sides.

    Those that waited behind a gap come late, and have places in earlier batches.
    """

    messages: Spans
    deliveries: list[Delivery]
    links: dict[int, str]

    @classmethod
    def of(cls, batch: Batch, deliveries: list[Delivery]) -> "Streams":
        numbers = [(each.place, each.time_ns, each.peers.serial, each.side, each.direction) for each in deliveries]
        place, time_ns, serial, side, direction = np.array(numbers, np.int64).reshape(-1, 5).T.copy()
        start, end = batch.append([each.octets for each in deliveries])
        messages = Spans(batch, start, end, place, time_ns.view("datetime64[ns]"), side, 1 - side, serial, direction)
        return cls(messages, deliveries, {each.peers.serial: each.peers.link for each in deliveries})
