"""A connection with its messages, as the joining of flows sees it."""

from dataclasses import dataclass, field
from typing import NamedTuple

from rrlp_pcap.carriers.core.connections import Connection


class Sighting(NamedTuple):
    time_s: float
    octets: bytes

    @property
    def is_request(self) -> bool:
        """By the component: a position request, assistance, or the first extension, which is a capability request."""
        component = int.from_bytes(self.octets[:2].ljust(2, b"\0")) & 0x1FE0
        return component == 0x1000 if component & 0x1000 else component >> 9 in (0, 2)


@dataclass(slots=True)
class Leg:
    """`start_s` and `end_s` cover its events too."""

    connection: Connection
    start_s: float
    end_s: float
    messages: list[Sighting] = field(default_factory=list)
