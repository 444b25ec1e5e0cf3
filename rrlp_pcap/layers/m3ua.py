"""M3UA, RFC 4666."""

from typing import Any

from scapy.config import conf
from scapy.fields import ByteEnumField, ByteField, IntField, PadField, ShortField, XShortField, XStrLenField
from scapy.layers.sctp import SCTPChunkData
from scapy.packet import Packet

from rrlp_pcap.carriers import m3ua
from rrlp_pcap.layers.base import Element, Envelope, Layer, TrailerField, element_list

_PARAMETER_HEADER = 4
_PROTOCOL_DATA_HEADER = 16
_PROTOCOL_DATA_TAG = m3ua.PROTOCOL_DATA.to_bytes(2)


class M3UAParameter(Element):
    """RFC 4666, 3.2."""

    name = "M3UA parameter"
    fields_desc = [
        XShortField("tag", 0x0006),
        ShortField("length", None),
        PadField(XStrLenField("value", b"", length_from=lambda p: max(p.length - _PARAMETER_HEADER, 0)), 4),
    ]

    def computed(self, header: bytes, payload: bytes) -> dict[str, Any]:
        return {"length": _PARAMETER_HEADER + len(self.value)}


class M3UA(Layer):
    """RFC 4666, 3.1. It goes in the `data` of an SCTPChunkData; the protocol data is its payload."""

    name = "M3UA"
    fields_desc = [
        ByteField("version", m3ua.VERSION),
        ByteField("reserved", 0),
        ByteEnumField(
            "message_class",
            m3ua.TRANSFER_CLASS,
            {0: "MGMT", 1: "TRANSFER", 2: "SSNM", 3: "ASPSM", 4: "ASPTM"},
        ),
        ByteField("message_type", m3ua.DATA_TYPE),
        IntField("length", None),
        element_list("parameters", M3UAParameter, lambda _, rest: rest.startswith(_PROTOCOL_DATA_TAG)),
    ]

    @classmethod
    def dispatch_hook(cls, _pkt: bytes | None = None, *args: Any, **kwargs: Any) -> type[Packet]:
        if not _pkt or (_pkt[0] == m3ua.VERSION and _pkt[1:2] == b"\0"):
            return cls
        # Scapy offers the next chunk of a bundle to whatever is bound to a DATA chunk's contents.
        is_next_chunk = isinstance(kwargs.get("_underlayer"), SCTPChunkData)
        return SCTPChunkData().default_payload_class(_pkt) if is_next_chunk else conf.raw_layer

    def computed(self, header: bytes, payload: bytes) -> dict[str, Any]:
        return {"length": len(header) + len(payload)}


class M3UAProtocolData(Envelope):
    """RFC 4666, 3.3.1."""

    name = "M3UA protocol data"
    fields_desc = [
        XShortField("tag", m3ua.PROTOCOL_DATA),
        ShortField("length", None),
        IntField("opc", 1),
        IntField("dpc", 2),
        ByteEnumField("si", m3ua.SCCP_SERVICE, {m3ua.SCCP_SERVICE: "SCCP", m3ua.ISUP_SERVICE: "ISUP"}),
        ByteField("ni", 2),
        ByteField("mp", 0),
        ByteField("sls", 0),
        TrailerField(),
    ]

    def payload_size(self) -> int:
        return self.length - _PROTOCOL_DATA_HEADER

    def computed(self, header: bytes, payload: bytes) -> dict[str, Any]:
        return {"length": _PROTOCOL_DATA_HEADER + len(payload)}

    def default_trailer(self, header: bytes, payload: bytes) -> bytes:
        return bytes(-len(payload) % 4)
