"""Reads Wireshark's exported PDUs (link type 252): tags that name a dissector and two ends, then the PDU."""

from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from rrlp_pcap.arrays import Ints, Mask
from rrlp_pcap.carriers.core.elements import Elements, find_elements
from rrlp_pcap.carriers.core.repeats import Repeats
from rrlp_pcap.carriers.core.skips import Reason
from rrlp_pcap.carriers.core.spans import DOWNLINK, UNKNOWN_DIRECTION, UPLINK, Slices, Spans, groups, key_of
from rrlp_pcap.carriers.ip.packets import address_text, ipv6_key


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
class Named:
    """The PDUs for one dissector. Their `connection` is a key for the two ends, the same in both directions."""

    pdus: Spans
    source_port: Ints
    target_port: Ints
    direction_tag: Ints

    def where(self, chosen: Ints | Mask) -> "Named":
        return Named(
            self.pdus.where(chosen), self.source_port[chosen], self.target_port[chosen], self.direction_tag[chosen]
        )

    def with_stated_direction(self) -> Spans:
        """Return the PDUs with the direction in their tag, for a file that `extract --pdus` wrote.

        In other files the tag does not say which end is the handset.
        """
        is_stated = [self.direction_tag == tag for tag in STATED_DIRECTIONS.values()]
        return replace(self.pdus, direction=np.select(is_stated, list(STATED_DIRECTIONS), UNKNOWN_DIRECTION))

    def link_of(self, row: int) -> str:
        if self.pdus.source[row] == -1:
            return "no addresses"
        ends = ((self.pdus.source, self.source_port), (self.pdus.target, self.target_port))
        return " with ".join(address_text(address.item(row), port.item(row)) for address, port in ends)


class Exported:
    def __init__(self) -> None:
        self._mirrored = Repeats.from_mirror_ports()

    def read(self, frames: Spans) -> dict[bytes, Named]:
        """Return the PDUs by the name of their dissector."""
        if not len(frames):
            return {}
        tags = find_elements(frames.seen_as("exported PDU"), _tag, Tag, until=Tag.END)
        source, target, source_port, target_port = ends = _ends(tags)
        frames = replace(frames, source=source, target=target, connection=_key(*ends))
        # Equal PDUs are not copies from a mirror port if they have no addresses, as in a list made by hand.
        # Nor are they if they name their original frame, which held them both.
        is_listed = (source == -1) | tags.found[Tag.ORIGINAL_FRAME]
        addressed = frames.where(~is_listed)
        is_new = is_listed | frames.is_in(self._mirrored.first_copies(addressed, addressed.connection))
        frames.where(is_new & ~tags.found[Tag.END]).skip(Reason.MALFORMED, "exported PDU tags")
        pdus, whole = replace(frames, start=tags.values[Tag.END].end), np.flatnonzero(is_new & tags.found[Tag.END])
        names = [name.rstrip(b"\0") for name in tags.values[Tag.DISSECTOR].first(32).where(whole).strings()]
        numbers = {name: number for number, name in enumerate(dict.fromkeys(names))}
        chosen = (whole[rows] for rows in groups(np.array([numbers[name] for name in names], np.int64)))
        every = Named(pdus, source_port, target_port, tags.values[Tag.DIRECTION].u32(0))
        return dict(zip(numbers, map(every.where, chosen), strict=True))


def _tag(rest: Slices) -> tuple[Ints, int, Ints, int]:
    return rest.u16(0), 4, rest.u16(2), 0


def _ends(tags: Elements) -> tuple[Ints, Ints, Ints, Ints]:
    def address(ipv4: Tag, ipv6: Tag) -> Ints:
        return np.where(tags.found[ipv6], ipv6_key(tags.values[ipv6], 0), tags.values[ipv4].u32(0))

    source, target = address(Tag.IPV4_SOURCE, Tag.IPV6_SOURCE), address(Tag.IPV4_DESTINATION, Tag.IPV6_DESTINATION)
    return source, target, tags.values[Tag.SOURCE_PORT].u32(0), tags.values[Tag.DESTINATION_PORT].u32(0)


def _key(source: Ints, target: Ints, source_port: Ints, target_port: Ints) -> Ints:
    one, other = key_of(source, source_port), key_of(target, target_port)
    return key_of(np.minimum(one, other), np.maximum(one, other))
