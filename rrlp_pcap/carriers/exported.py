"""Wireshark's exported PDUs (link type 252): tags that name a dissector and two ends, then the PDU."""

from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from rrlp_pcap.arrays import Ints
from rrlp_pcap.carriers.core.elements import Elements, find_elements
from rrlp_pcap.carriers.core.repeats import Repeats
from rrlp_pcap.carriers.core.skips import Reason
from rrlp_pcap.carriers.core.spans import Slices, Spans, groups, key_of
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


@dataclass(frozen=True)
class Named:
    """The PDUs for one dissector. Their `connection` is a key for the two ends, the same in both directions."""

    pdus: Spans
    source_port: Ints
    target_port: Ints

    def link_of(self, row: int) -> str:
        if self.pdus.source[row] == -1:
            return "no addresses"
        ends = ((self.pdus.source, self.source_port), (self.pdus.target, self.target_port))
        return " with ".join(address_text(address.item(row), port.item(row)) for address, port in ends)


class Exported:
    def __init__(self) -> None:
        self._mirrored = Repeats.from_mirror_ports()

    def read(self, frames: Spans) -> dict[bytes, Named]:
        """The PDUs by the name of their dissector."""
        if not len(frames):
            return {}
        tags = find_elements(frames.seen_as("exported PDU"), _tag, Tag, until=Tag.END)
        source, target, source_port, target_port = ends = _ends(tags)
        frames = replace(frames, source=source, target=target, connection=_key(*ends))
        # Without addresses these are somebody's list of PDUs, in which two alike are two.
        addressed = frames.where(source != -1)
        is_new = (source == -1) | frames.is_in(self._mirrored.first_copies(addressed, addressed.connection))
        frames.where(is_new & ~tags.found[Tag.END]).skip(Reason.MALFORMED, "exported PDU tags")
        pdus, whole = replace(frames, start=tags.values[Tag.END].end), np.flatnonzero(is_new & tags.found[Tag.END])
        names = [name.rstrip(b"\0") for name in tags.values[Tag.DISSECTOR].first(32).where(whole).strings()]
        numbers = {name: number for number, name in enumerate(dict.fromkeys(names))}
        chosen = (whole[rows] for rows in groups(np.array([numbers[name] for name in names], np.int64)))
        named = (Named(pdus.where(rows), source_port[rows], target_port[rows]) for rows in chosen)
        return dict(zip(numbers, named, strict=True))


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
