"""NS (3GPP TS 48.016), BSSGP (TS 48.018), and LLC with its tunnelling of messages (TS 44.064)."""

from typing import Any

from scapy.config import conf
from scapy.fields import (
    BitEnumField,
    BitField,
    ByteEnumField,
    ConditionalField,
    Field,
    ShortField,
    X3BytesField,
    XByteField,
    XIntField,
    XStrLenField,
)
from scapy.packet import Packet

from rrlp_pcap.carriers.gsm import gb, llc
from rrlp_pcap.carriers.gsm.causes import LCS_CAUSES
from rrlp_pcap.carriers.gsm.gb import Tag, Type
from rrlp_pcap.layers.base import Element, Envelope, Layer, TrailerField, element_list, names
from rrlp_pcap.layers.rrlp import RRLP

_TYPES = names(Type)
_UNITDATA = (Type.DL_UNITDATA, Type.UL_UNITDATA)
_SAPIS = {llc.GMM_SAPI: "GMM"} | {sapi: f"TOM{sapi}" for sapi in llc.TOM_SAPIS}


class NS(Layer):
    """TS 48.016, 9.2."""

    name = "NS"
    fields_desc = [
        ByteEnumField("type", gb.NS_UNITDATA, {gb.NS_UNITDATA: "UNITDATA", 0x0A: "ALIVE", 0x0B: "ALIVE_ACK"}),
        ConditionalField(XByteField("control", 0), lambda p: p.type == gb.NS_UNITDATA),
        ConditionalField(ShortField("bvci", 2), lambda p: p.type == gb.NS_UNITDATA),
    ]

    @staticmethod
    def fits(octets: bytes) -> bool:
        """Whether a UDP payload is NS-UNITDATA with a known BSSGP PDU, whose elements fill it exactly."""
        if len(octets) <= gb.NS_HEADER or octets[0] != gb.NS_UNITDATA or octets[gb.NS_HEADER] not in _TYPES:
            return False
        rest = octets[gb.NS_HEADER + (gb.UNITDATA_HEADER if octets[gb.NS_HEADER] in _UNITDATA else 1) :]
        tags = set()
        while len(rest) >= 2:
            tags.add(rest[0])
            rest, size = _read_length(rest[1:])
            if size > len(rest):
                return False
            rest = rest[size:]
        return not rest and bool(tags & {Tag.LLC_PDU, Tag.TLLI})


def _read_length(octets: bytes) -> tuple[bytes, int]:
    if octets[0] & gb.SHORT_LENGTH:
        return octets[1:], octets[0] - gb.SHORT_LENGTH
    return octets[2:], int.from_bytes(octets[:2])


def _length_octets(length: int) -> bytes:
    return bytes([gb.SHORT_LENGTH | length]) if length < gb.SHORT_LENGTH else length.to_bytes(2)


class _LengthField(Field[Any, Any]):
    """The length indicator of TS 48.016, 10.1.2."""

    def getfield(self, pkt: Packet, s: bytes) -> tuple[bytes, Any]:
        return _read_length(s)

    def addfield(self, pkt: Packet, s: bytes, val: Any) -> bytes:
        return s + _length_octets(val or 0)


def _payload_tag(packet: Packet) -> Tag:
    return Tag.LLC_PDU if packet.type in _UNITDATA else Tag.RRLP_APDU


class _PayloadLengthField(Field[Any, Any]):
    """The tag and length of the element that holds the payload. It is None if there is no payload."""

    def getfield(self, pkt: Packet, s: bytes) -> tuple[bytes, Any]:
        return _read_length(s[1:]) if s and pkt.type in _TYPES else (s, None)

    def addfield(self, pkt: Packet, s: bytes, val: Any) -> bytes:
        return s if val is None else s + bytes([_payload_tag(pkt)]) + _length_octets(val)


class BSSGPElement(Element):
    """TS 48.018, 11.1."""

    name = "BSSGP element"
    fields_desc = [
        ByteEnumField("tag", Tag.TLLI.value, names(Tag)),
        _LengthField("length", None),
        XStrLenField("value", b"", length_from=lambda p: p.length),
    ]


class BSSGP(Envelope):
    """TS 48.018, 10. The payload is the LLC-PDU or RRLP APDU element, and `length` is that element's."""

    name = "BSSGP"
    fields_desc = [
        ByteEnumField("type", Type.DL_UNITDATA.value, _TYPES),
        ConditionalField(XIntField("tlli", 0xC0000001), lambda p: p.type in _UNITDATA),
        ConditionalField(X3BytesField("qos", 0x000020), lambda p: p.type in _UNITDATA),
        element_list("elements", BSSGPElement, lambda p, rest: p.type not in _TYPES or rest[0] == _payload_tag(p)),
        _PayloadLengthField("length", None),
        TrailerField(),
    ]

    @property
    def lcs_cause(self) -> str | None:
        """The name of the LCS cause, which a POSITION-RESPONSE may have behind its RRLP or in place of it."""
        if self.type in _UNITDATA:
            return None
        for each in [*self.elements, *BSSGP(bytes([self.type]) + (self.trailer or b"")).elements]:
            if isinstance(each, BSSGPElement) and each.tag == Tag.LCS_CAUSE and each.value:
                return dict(enumerate(LCS_CAUSES)).get(each.value[0], f"cause {each.value[0]}")
        return None

    def computed(self, header: bytes, payload: bytes) -> dict[str, Any]:
        return {"length": len(payload) if payload and self.type in _TYPES else None}

    def guess_payload_class(self, payload: bytes) -> type[Packet]:
        if self.type not in _UNITDATA:
            return conf.raw_layer if self.length is None else RRLP
        is_ui_frame = len(payload) >= llc.HEADER + llc.FCS_SIZE and payload[1] >> 5 == llc.UI_FORMAT
        return GPRSLLC if is_ui_frame else conf.raw_layer


class GPRSLLC(Envelope):
    """A UI frame (TS 44.064, 6.3). The trailer is its FCS."""

    name = "GPRS LLC"
    fields_desc = [
        BitField("pd", 0, 1),
        BitField("cr", 1, 1),
        BitField("spare", 0, 2),
        BitEnumField("sapi", 8, 4, _SAPIS),
        BitField("format", llc.UI_FORMAT, 3),
        BitField("spare_2", 0, 2),
        BitField("nu", 0, 9),
        BitField("encrypted", 0, 1),
        BitField("protected", 1, 1),
        TrailerField(),
    ]

    def payload_size(self) -> int:
        return len(self.original) - llc.HEADER - llc.FCS_SIZE

    def default_trailer(self, header: bytes, payload: bytes) -> bytes:
        return llc.frame_check((header + payload)[: None if self.protected else llc.UNPROTECTED_COVER])

    def guess_payload_class(self, payload: bytes) -> type[Packet]:
        if self.encrypted and self.trailer != self.default_trailer(self.original[: llc.HEADER], payload):
            return conf.raw_layer
        return super().guess_payload_class(payload)


class TOM(Layer):
    """TS 44.064, B.1. For RRLP the header has one more octet, with the C/R flag (TS 44.031, 6.2)."""

    name = "TOM"
    fields_desc = [
        BitField("header_length", None, 4),
        BitEnumField("protocol", llc.RRLP_PROTOCOL, 4, {llc.RRLP_PROTOCOL: "RRLP"}),
        XStrLenField("header", b"\0", length_from=lambda p: p.header_length),
    ]

    def computed(self, header: bytes, payload: bytes) -> dict[str, Any]:
        return {"header_length": len(self.header)}
