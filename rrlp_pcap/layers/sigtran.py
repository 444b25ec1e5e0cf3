"""M3UA (RFC 4666), M2UA (RFC 3331), M2PA (RFC 4165) and SUA (RFC 3868). Each goes in an SCTPChunkData's `data`."""

from typing import Any

from scapy.config import conf
from scapy.fields import (
    ByteEnumField,
    ByteField,
    ConditionalField,
    IntField,
    PadField,
    ShortField,
    XShortField,
    XStrLenField,
)
from scapy.layers.sctp import SCTPChunkData
from scapy.packet import Packet

from rrlp_pcap.carriers.ss7 import mtp, sigtran, sua
from rrlp_pcap.layers.base import Element, Envelope, Layer, TaggedField, TrailerField, element_list
from rrlp_pcap.layers.bssap import BSSAP
from rrlp_pcap.layers.mtp import SERVICES

_PARAMETER_HEADER = 4
_M3UA_DATA_HEADER = 16
_CLASSES = {0: "MGMT", 1: "TRANSFER", 2: "SSNM", 3: "ASPSM", 4: "ASPTM", 6: "MAUP", 7: "CL", 8: "CO", 11: "M2PA"}


class SIGTRANParameter(Element):
    """RFC 4666, 3.2."""

    name = "SIGTRAN parameter"
    fields_desc = [
        XShortField("tag", 0x0006),
        ShortField("length", None),
        PadField(XStrLenField("value", b"", length_from=lambda p: max(p.length - _PARAMETER_HEADER, 0)), 4),
    ]

    def computed(self, header: bytes, payload: bytes) -> dict[str, Any]:
        return {"length": _PARAMETER_HEADER + len(self.value)}


def _header(message_class: int, message_type: int = sigtran.DATA_TYPE) -> list[Any]:
    return [
        ByteField("version", sigtran.VERSION),
        ByteField("reserved", 0),
        ByteEnumField("message_class", message_class, _CLASSES),
        ByteField("message_type", message_type),
        IntField("length", None),
    ]


def _parameters_before(tag: int) -> Any:
    return element_list("parameters", SIGTRANParameter, lambda _, rest: rest.startswith(tag.to_bytes(2)))


class SIGTRAN(Layer):
    """Any message with the common header: dissects as the layer for its class, or else as M3UA."""

    name = "SIGTRAN"

    @classmethod
    def dispatch_hook(cls, _pkt: bytes | None = None, *args: Any, **kwargs: Any) -> type[Packet]:
        if not _pkt or cls is not SIGTRAN:
            return cls
        if _pkt.startswith(bytes([sigtran.VERSION, 0])) and len(_pkt) >= sigtran.HEADER:
            return _BY_CLASS.get(_pkt[2], M3UA)
        # Scapy offers the next chunk of a bundle to whatever is bound to a DATA chunk's contents.
        is_next_chunk = isinstance(kwargs.get("_underlayer"), SCTPChunkData)
        return SCTPChunkData().default_payload_class(_pkt) if is_next_chunk else conf.raw_layer

    def computed(self, header: bytes, payload: bytes) -> dict[str, Any]:
        return {"length": len(header) + len(payload)}


class M3UA(SIGTRAN):
    """RFC 4666, 3.1. The protocol data is its payload."""

    name = "M3UA"
    fields_desc = [*_header(sigtran.M3UA_CLASS), _parameters_before(sigtran.M3UA_PROTOCOL_DATA)]


class M3UAProtocolData(Envelope):
    """RFC 4666, 3.3.1."""

    name = "M3UA protocol data"
    fields_desc = [
        XShortField("tag", sigtran.M3UA_PROTOCOL_DATA),
        ShortField("length", None),
        IntField("opc", 1),
        IntField("dpc", 2),
        ByteEnumField("si", mtp.SCCP_SERVICE, SERVICES),
        ByteField("ni", 2),
        ByteField("mp", 0),
        ByteField("sls", 0),
        TrailerField(),
    ]

    def payload_size(self) -> int:
        return self.length - _M3UA_DATA_HEADER

    def computed(self, header: bytes, payload: bytes) -> dict[str, Any]:
        return {"length": _M3UA_DATA_HEADER + len(payload)}

    def default_trailer(self, header: bytes, payload: bytes) -> bytes:
        return bytes(-len(payload) % 4)


class _WithDataParameter(SIGTRAN, Envelope):
    """A message whose payload is the value of one parameter. `data_length` is that parameter's length."""

    def payload_size(self) -> int:
        return (self.data_length or 0) - _PARAMETER_HEADER

    def default_trailer(self, header: bytes, payload: bytes) -> bytes:
        return bytes(-len(payload) % 4)

    def computed(self, header: bytes, payload: bytes) -> dict[str, Any]:
        added = _PARAMETER_HEADER if payload and self.data_length is None else 0
        trailer = self.default_trailer(header, payload) if self.trailer is None else self.trailer
        length = len(header) + added + len(payload) + len(trailer)
        return {"length": length, "data_length": _PARAMETER_HEADER + len(payload) if payload else None}


def _data_parameter(tag: int) -> list[Any]:
    return [_parameters_before(tag), TaggedField("data_length", tag, "H", tag_size=2), TrailerField()]


class M2UA(_WithDataParameter):
    """RFC 3331, 3.3.1.1."""

    name = "M2UA"
    fields_desc = [*_header(sigtran.M2UA_CLASS), *_data_parameter(sigtran.M2UA_PROTOCOL_DATA)]


class SUA(_WithDataParameter):
    """RFC 3868, 3. By default, connection-oriented data."""

    name = "SUA"
    fields_desc = [*_header(sigtran.SUA_CONNECTION_CLASS, 8), *_data_parameter(sua.Tag.DATA)]

    def guess_payload_class(self, payload: bytes) -> type[Packet]:
        return BSSAP if BSSAP.fits(payload) else conf.raw_layer


class M2PA(SIGTRAN):
    """RFC 4165, 2. User data without a payload is an acknowledgement, and has no priority."""

    name = "M2PA"
    fields_desc = [
        *_header(sigtran.M2PA_CLASS),
        IntField("bsn", 0),
        IntField("fsn", 0),
        ConditionalField(
            ByteField("priority", 0),
            lambda p: p.message_type == sigtran.DATA_TYPE and (p.length is None or p.length > 16),
        ),
    ]


_BY_CLASS: dict[int, type[Packet]] = {
    sigtran.M2UA_CLASS: M2UA,
    sigtran.M2PA_CLASS: M2PA,
    sigtran.SUA_CONNECTIONLESS_CLASS: SUA,
    sigtran.SUA_CONNECTION_CLASS: SUA,
}
