"""SCCP, ITU-T Q.713. Parameters are expected in the order of their pointers, as every stack sends them."""

from typing import Any, ClassVar

from scapy.config import conf
from scapy.fields import (
    BitField,
    ByteEnumField,
    ByteField,
    ConditionalField,
    LEShortField,
    PacketField,
    XByteField,
    XLE3BytesField,
    XShortField,
    XStrLenField,
)
from scapy.packet import Packet

from rrlp_pcap.carriers.ss7 import sccp
from rrlp_pcap.carriers.ss7.sccp import Type
from rrlp_pcap.layers.base import Element, Envelope, Layer, TaggedField, TrailerField, element_list, names
from rrlp_pcap.layers.bssap import BSSAP
from rrlp_pcap.layers.sccp_form import LUDT

_SUBSYSTEMS = {
    sccp.BSC_LE_SSN: "BSC (BSSAP-LE)",
    sccp.MSC_LE_SSN: "MSC (BSSAP-LE)",
    sccp.SMLC_SSN: "SMLC (BSSAP-LE)",
    sccp.BSSAP_SSN: "BSSAP",
}
_TYPES = names(Type) | {LUDT: "LUDT"}
_END = bytes([sccp.END_OF_OPTIONS])


class SCCPAddress(Element):
    """Q.713, 3.4, with its length. `rest` is the global title, or all of a national form such as ANSI's."""

    name = "SCCP address"
    fields_desc = [
        ByteField("length", None),
        BitField("national", 0, 1),
        BitField("route_on_ssn", 1, 1),
        BitField("global_title_type", 0, 4),
        BitField("has_ssn", 1, 1),
        BitField("has_point_code", 1, 1),
        ConditionalField(LEShortField("point_code", 0), lambda p: p.has_point_code and not p.national),
        ConditionalField(ByteEnumField("ssn", sccp.SMLC_SSN, _SUBSYSTEMS), lambda p: p.has_ssn and not p.national),
        XStrLenField(
            "rest", b"", length_from=lambda p: p.length - 1 - (2 * p.has_point_code + p.has_ssn) * (not p.national)
        ),
    ]

    def computed(self, header: bytes, payload: bytes) -> dict[str, Any]:
        return {"length": len(header) - 1}


class SCCPParameter(Element):
    """An optional parameter other than the data (Q.713, 1.5)."""

    name = "SCCP parameter"
    fields_desc = [
        XByteField("tag", 0x04),
        ByteField("length", None),
        XStrLenField("value", b"", length_from=lambda p: p.length),
    ]


class SCCP(Layer):
    """Any SCCP message: dissects as the class for its type, and `SCCP in packet` finds them all."""

    name = "SCCP"
    match_subclass = True
    fields_desc = [ByteEnumField("type", 0, _TYPES)]

    @classmethod
    def dispatch_hook(cls, _pkt: bytes | None = None, *args: Any, **kwargs: Any) -> type[Packet]:
        return SCCP_MESSAGES.get(_pkt[0], cls) if _pkt and cls is SCCP else cls

    def guess_payload_class(self, payload: bytes) -> type[Packet]:
        is_whole = type(self) is not SCCP and not self.fields.get("more")
        return BSSAP if is_whole and BSSAP.fits(payload) else conf.raw_layer

    def mysummary(self) -> str:
        return self.sprintf("SCCP %type%")


def _type(kind: int) -> ByteEnumField:
    return ByteEnumField("type", int(kind), _TYPES)


def _options_end(packet: Packet, rest: bytes) -> bool:
    return not packet.options_pointer or rest[0] in (sccp.DATA_PARAMETER, sccp.END_OF_OPTIONS)


_DESTINATION, _SOURCE = XLE3BytesField("destination_reference", 0), XLE3BytesField("source_reference", 0)
_OPTIONS_POINTER = ByteField("options_pointer", None)
_OPTIONS = [
    element_list("options", SCCPParameter, _options_end),
    TaggedField("length", sccp.DATA_PARAMETER, "B"),
    TrailerField(),
]
_ADDRESSES = [PacketField("called", SCCPAddress(), SCCPAddress), PacketField("calling", SCCPAddress(), SCCPAddress)]


class _WithOptions(SCCP, Envelope):
    """A message whose payload is the optional data parameter."""

    def payload_size(self) -> int:
        return self.length or 0

    def distance_to_options(self) -> int:
        return 1

    def computed(self, header: bytes, payload: bytes) -> dict[str, Any]:
        distance = self.distance_to_options() if payload or self.options else 0
        return {"options_pointer": distance, "length": len(payload) or None}

    def default_trailer(self, header: bytes, payload: bytes) -> bytes:
        return _END if payload or self.options else b""


class SCCPRequest(_WithOptions):
    """CR (Q.713, 4.2)."""

    name = "SCCP connection request"
    fields_desc = [
        _type(Type.CR),
        _SOURCE,
        ByteField("protocol_class", 2),
        ByteField("called_pointer", 2),
        _OPTIONS_POINTER,
        PacketField("called", SCCPAddress(), SCCPAddress),
        *_OPTIONS,
    ]

    def distance_to_options(self) -> int:
        return 1 + len(self.called)


class SCCPConfirm(_WithOptions):
    """CC (Q.713, 4.3)."""

    name = "SCCP connection confirm"
    fields_desc = [_type(Type.CC), _DESTINATION, _SOURCE, ByteField("protocol_class", 2), _OPTIONS_POINTER, *_OPTIONS]


class SCCPRefused(_WithOptions):
    """CREF (Q.713, 4.4)."""

    name = "SCCP connection refused"
    fields_desc = [_type(Type.CREF), _DESTINATION, ByteField("cause", 0), _OPTIONS_POINTER, *_OPTIONS]


class SCCPReleased(_WithOptions):
    """RLSD (Q.713, 4.5)."""

    name = "SCCP released"
    fields_desc = [_type(Type.RLSD), _DESTINATION, _SOURCE, ByteField("cause", 0), _OPTIONS_POINTER, *_OPTIONS]


class SCCPReleaseComplete(SCCP):
    """RLC (Q.713, 4.6)."""

    name = "SCCP release complete"
    fields_desc = [_type(Type.RLC), _DESTINATION, _SOURCE]


class SCCPData(SCCP, Envelope):
    """DT1 (Q.713, 4.7)."""

    name = "SCCP data form 1"
    fields_desc = [
        _type(Type.DT1),
        _DESTINATION,
        BitField("spare", 0, 7),
        BitField("more", 0, 1),
        ByteField("data_pointer", 1),
        ByteField("length", None),
        TrailerField(),
    ]


class _Connectionless(SCCP, Envelope):
    """A message with two addresses and then the data, which is the payload."""

    # What each pointer adds to the sizes of the parameters that it skips: the later pointers, and any length octets.
    pointer_offsets: ClassVar[tuple[int, int, int]]

    def computed(self, header: bytes, payload: bytes) -> dict[str, Any]:
        to_calling, to_data, to_options = self.pointer_offsets
        addresses = len(self.called) + len(self.calling)
        return {
            "calling_pointer": to_calling + len(self.called),
            "data_pointer": to_data + addresses,
            "options_pointer": to_options + addresses + len(payload) if self.trailer else 0,
            "length": len(payload),
        }


class SCCPUnitData(_Connectionless):
    """UDT (Q.713, 4.10)."""

    name = "SCCP unitdata"
    pointer_offsets = (2, 1, 0)
    fields_desc = [
        _type(Type.UDT),
        ByteField("protocol_class", 0),
        ByteField("called_pointer", 3),
        ByteField("calling_pointer", None),
        ByteField("data_pointer", None),
        *_ADDRESSES,
        ByteField("length", None),
        TrailerField(),
    ]


class SCCPExtendedUnitData(_Connectionless):
    """XUDT (Q.713, 4.18). The optional part, with any segmentation parameter, is the trailer."""

    name = "SCCP extended unitdata"
    pointer_offsets = (3, 2, 2)
    fields_desc = [
        _type(Type.XUDT),
        ByteField("protocol_class", 0),
        ByteField("hop_counter", 15),
        ByteField("called_pointer", 4),
        ByteField("calling_pointer", None),
        ByteField("data_pointer", None),
        _OPTIONS_POINTER,
        *_ADDRESSES,
        ByteField("length", None),
        TrailerField(),
    ]


class SCCPLongUnitData(_Connectionless):
    """LUDT (Q.713, 4.20). A pointer counts from its second octet. The optional part is the trailer."""

    name = "SCCP long unitdata"
    pointer_offsets = (5, 3, 3)
    fields_desc = [
        _type(LUDT),
        ByteField("protocol_class", 0),
        ByteField("hop_counter", 15),
        LEShortField("called_pointer", 7),
        LEShortField("calling_pointer", None),
        LEShortField("data_pointer", None),
        LEShortField("options_pointer", None),
        *_ADDRESSES,
        LEShortField("length", None),
        TrailerField(),
    ]


class SCCPInactivityTest(SCCP):
    """IT (Q.713, 4.17)."""

    name = "SCCP inactivity test"
    fields_desc = [
        _type(Type.IT),
        _DESTINATION,
        _SOURCE,
        ByteField("protocol_class", 2),
        XShortField("sequencing", 0),
        ByteField("credit", 0),
    ]


SCCP_MESSAGES: dict[int, type[Packet]] = {
    Type.CR: SCCPRequest,
    Type.CC: SCCPConfirm,
    Type.CREF: SCCPRefused,
    Type.RLSD: SCCPReleased,
    Type.RLC: SCCPReleaseComplete,
    Type.DT1: SCCPData,
    Type.UDT: SCCPUnitData,
    Type.XUDT: SCCPExtendedUnitData,
    Type.IT: SCCPInactivityTest,
    LUDT: SCCPLongUnitData,
}
