"""Wireshark's exported PDUs, link type 252."""

from ipaddress import ip_address
from typing import Any

from scapy.config import conf
from scapy.fields import IntField, ShortEnumField, ShortField, StrLenField
from scapy.layers.inet import IP
from scapy.layers.inet6 import IPv6
from scapy.packet import Packet

from rrlp_pcap.carriers.exported import Tag
from rrlp_pcap.layers.base import Element, Layer, element_list, names
from rrlp_pcap.layers.mtp import MTP3
from rrlp_pcap.layers.rrlp import RRLP
from rrlp_pcap.layers.sigtran import M3UA
from rrlp_pcap.layers.ulp import ULP

_DISSECTORS: dict[bytes, type[Packet]] = {
    b"rrlp": RRLP,
    b"ulp": ULP,
    b"m3ua": M3UA,
    b"mtp3": MTP3,
    b"ip": IP,
    b"ipv6": IPv6,
}
_TCP_PORTS = 2


class ExportedTag(Element):
    name = "Exported PDU tag"
    fields_desc = [
        ShortEnumField("tag", Tag.DISSECTOR.value, names(Tag)),
        ShortField("length", None),
        StrLenField("value", b"rrlp", length_from=lambda p: p.length),
    ]


class ExportedPDU(Layer):
    """Tags, then a PDU for the dissector that they name: RRLP, unless other tags are given."""

    name = "Exported PDU"
    fields_desc = [
        element_list("tags", ExportedTag, lambda _, rest: rest.startswith(b"\0\0"), [ExportedTag()]),
        IntField("end_of_tags", 0),
    ]

    @classmethod
    def between(cls, source: str, destination: str, source_port: int, destination_port: int) -> Any:
        """Make the tags for RRLP from one IP address and TCP port to another."""
        ends = ip_address(source), ip_address(destination)
        first_address = Tag.IPV4_SOURCE if ends[0].version == 4 else Tag.IPV6_SOURCE
        values = {
            first_address: ends[0].packed,
            first_address + 1: ends[1].packed,
            Tag.PORT_TYPE: _TCP_PORTS.to_bytes(4),
            Tag.SOURCE_PORT: source_port.to_bytes(4),
            Tag.DESTINATION_PORT: destination_port.to_bytes(4),
        }
        return cls(tags=[ExportedTag(), *(ExportedTag(tag=int(tag), value=value) for tag, value in values.items())])

    def guess_payload_class(self, payload: bytes) -> type[Packet]:
        name = next((tag.value for tag in self.tags if getattr(tag, "tag", None) == Tag.DISSECTOR), b"")
        return _DISSECTORS.get(name.rstrip(b"\0"), conf.raw_layer)
