"""The PROXY protocol of HAProxy, with which a load balancer names the client at the start of a TCP connection."""

import re
from typing import Any

from scapy.config import conf
from scapy.fields import BitEnumField, BitField, ShortField, StrStopField, XByteField, XStrFixedLenField, XStrLenField
from scapy.packet import Packet

from rrlp_pcap.carriers.ip import framing
from rrlp_pcap.layers.abis import IPA
from rrlp_pcap.layers.base import Layer
from rrlp_pcap.layers.ulp import ULP

_LINE = re.compile(rb"PROXY (?:TCP4|TCP6|UNKNOWN)[ -~]{0,99}\r\n")
_SIGNATURE = b"\r\n\r\n\0\r\nQUIT\n"


def layer_of_stream(data: bytes) -> type[Packet] | None:
    """Return the layer with which the data of a TCP segment starts, if it is one of this package."""
    if _LINE.match(data):
        return ProxyV1
    if data.startswith(_SIGNATURE):
        return ProxyV2
    for form, layer in ((framing.ULP, ULP), (framing.IPA, IPA)):
        if form.opening.match(data) and form.end_of_message(data, 0) <= len(data):
            return layer
    return None


class _Proxy(Layer):
    def guess_payload_class(self, payload: bytes) -> type[Packet]:
        return layer_of_stream(payload) or conf.raw_layer


class ProxyV1(_Proxy):
    """The header as a line of text (section 2.1 of the protocol's description)."""

    name = "PROXY protocol 1"
    fields_desc = [StrStopField("line", "PROXY UNKNOWN\r\n", b"\r\n")]


class ProxyV2(_Proxy):
    """The binary header (section 2.2). `addresses` has the addresses, the ports and any further elements."""

    name = "PROXY protocol 2"
    fields_desc = [
        XStrFixedLenField("signature", _SIGNATURE, len(_SIGNATURE)),
        BitField("version", 2, 4),
        BitEnumField("command", 0, 4, {0: "LOCAL", 1: "PROXY"}),
        XByteField("family", 0),
        ShortField("length", None),
        XStrLenField("addresses", b"", length_from=lambda p: p.length),
    ]

    def computed(self, header: bytes, payload: bytes) -> dict[str, Any]:
        return {"length": len(self.addresses)}
