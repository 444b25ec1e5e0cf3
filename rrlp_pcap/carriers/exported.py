"""Reads Wireshark's exported PDUs (link type 252): tags that name a dissector and two ends, then the PDU."""

from collections import defaultdict
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from rrlp_pcap.arrays import Ints
from rrlp_pcap.carriers.core.elements import Elements, find_elements
from rrlp_pcap.carriers.core.repeats import Repeats
from rrlp_pcap.carriers.core.skips import Reason
from rrlp_pcap.carriers.core.spans import (
    DOWNLINK,
    UNKNOWN_DIRECTION,
    UPLINK,
    Slices,
    Spans,
    key_of,
    looked_up,
    pair_key,
    zipped,
)
from rrlp_pcap.carriers.ip.addresses import address_text, ipv6_key


class Tag(IntEnum):
    END = 0
    DISSECTOR = 12
    IPV4_SOURCE = 20
    IPV4_DESTINATION = 21
    IPV6_SOURCE = 22
    IPV6_DESTINATION = 23
    PORT_TYPE = 24
    SOURCE_PORT = 25
    DESTINATION_PORT = 26
    ORIGINAL_FRAME = 30
    DIRECTION = 35


# Wireshark's P2P_DIR_SENT and P2P_DIR_RECV, as `extract --pdus` uses them: seen from the network.
STATED_DIRECTIONS = {DOWNLINK: 0, UPLINK: 1}


@dataclass(frozen=True)
class Named(Spans):
    """The PDUs for one dissector. Their `connection` is a key for the two ends, the same in both directions."""

    source_port: Ints
    target_port: Ints
    direction_tag: Ints

    def with_stated_direction(self) -> Spans:
        """Return the PDUs with the direction in their tag, for a file that `extract --pdus` wrote.

        In other files the tag does not say which end is the handset.
        """
        directions = {tag: direction for direction, tag in STATED_DIRECTIONS.items()}
        return self.as_type(Spans).replaced(direction=looked_up(self.direction_tag, directions, UNKNOWN_DIRECTION))

    def link_of(self, row: int) -> str:
        if self.source[row] == -1:
            return "no addresses"
        ends = ((self.source, self.source_port), (self.target, self.target_port))
        return " with ".join(address_text(address.item(row), port.item(row)) for address, port in ends)


class Exported:
    def __init__(self) -> None:
        self._mirrored = Repeats.from_mirror_ports()

    def read(self, frames: Spans) -> dict[bytes, Named]:
        """Return the PDUs by the name of their dissector."""
        if not len(frames):
            return {}
        tags = find_elements(frames.seen_as("exported PDU"), _tag, Tag, until=Tag.END)
        source = _address(tags, Tag.IPV4_SOURCE, Tag.IPV6_SOURCE)
        target = _address(tags, Tag.IPV4_DESTINATION, Tag.IPV6_DESTINATION)
        source_port, target_port = tags.values[Tag.SOURCE_PORT].u32(0), tags.values[Tag.DESTINATION_PORT].u32(0)
        ends = pair_key(key_of(source, source_port), key_of(target, target_port))
        frames = frames.replaced(source=source, target=target, connection=ends)
        # Equal PDUs are not copies from a mirror port if they have no addresses, as in a list made by hand.
        # Nor are they if they name their original frame, which held them both.
        is_listed = (source == -1) | tags.found[Tag.ORIGINAL_FRAME]
        addressed = frames.where(~is_listed)
        is_new = is_listed | frames.is_in(self._mirrored.first_copies(addressed, addressed.connection))
        frames.skip_where(is_new & ~tags.found[Tag.END], Reason.MALFORMED, "exported PDU tags")
        pdus, whole = frames.replaced(start=tags.values[Tag.END].end), np.flatnonzero(is_new & tags.found[Tag.END])
        rows_by_name = defaultdict(list)
        for row, name in zipped(whole, tags.values[Tag.DISSECTOR].first(32).where(whole).octets()):
            rows_by_name[name.rstrip(b"\0")].append(row)
        direction_tag = tags.values[Tag.DIRECTION].u32(0)
        every = pdus.as_type(Named, source_port=source_port, target_port=target_port, direction_tag=direction_tag)
        return {name: every.where(np.array(rows)) for name, rows in rows_by_name.items()}


def _tag(rest: Slices) -> tuple[Ints, int, Ints, int]:
    return rest.u16(0), 4, rest.u16(2), 0


def _address(tags: Elements, ipv4: Tag, ipv6: Tag) -> Ints:
    return np.where(tags.found[ipv6], ipv6_key(tags.values[ipv6], 0), tags.values[ipv4].u32(0))
