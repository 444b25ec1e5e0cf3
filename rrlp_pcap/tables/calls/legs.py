"""The view of a connection and its messages that is needed to join flows."""

from dataclasses import dataclass
from typing import NamedTuple

from rrlp_pcap.carriers.core.connections import Connection


class Sighting(NamedTuple):
    time_s: float
    octets: bytes

    @property
    def is_request(self) -> bool:
        """Whether the component is a position request, assistance, or the first extension: a capability request."""
        component = int.from_bytes(self.octets[:2].ljust(2, b"\0")) & 0x1FE0
        return component == 0x1000 if component & 0x1000 else component >> 9 in (0, 2)


@dataclass(slots=True)
class Leg:
    """A connection with its messages. The span from `start_s` to `end_s` covers its events too."""

    connection: Connection
    start_s: float
    end_s: float
    messages: list[Sighting]
