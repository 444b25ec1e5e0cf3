"""MTP2 (ITU-T Q.703) and MTP3 (Q.704, ANSI T1.111, TTC JT-Q704)."""

from typing import Any

from scapy.config import conf
from scapy.fields import BitEnumField, BitField, ByteEnumField, ByteField, LEShortField, LEThreeBytesField, ShortField
from scapy.packet import Packet

from rrlp_pcap.carriers.ss7 import mtp
from rrlp_pcap.layers.base import Envelope, Layer, TrailerField
from rrlp_pcap.layers.sccp_form import CHECK_BIT_SIZES, checked_fields

SERVICES = {mtp.SCCP_SERVICE: "SCCP", mtp.ISUP_SERVICE: "ISUP"}
_BASIC_HEADER, _EXTENDED_HEADER, _LONGEST_LENGTH = 3, 6, 63
_SERVICE_OCTET: list[Any] = [
    BitField("ni", 2, 2),
    BitField("priority", 0, 2),
    BitEnumField("si", mtp.SCCP_SERVICE, 4, SERVICES),
]


class MTP3(Layer):
    """MTP3 with the ITU routing label. Dissects as MTP3ANSI or MTP3Japan where SCCP fits that label better."""

    name = "MTP3"
    match_subclass = True
    fields_desc = [
        *_SERVICE_OCTET,
        BitField("sls", 0, 4, tot_size=-4),
        BitField("opc", 1, 14),
        BitField("dpc", 2, 14, end_tot_size=-4),
    ]

    @classmethod
    def dispatch_hook(cls, _pkt: bytes | None = None, *args: Any, **kwargs: Any) -> type[Packet]:
        return _layer_by_label(_pkt) or cls if _pkt and cls is MTP3 else cls


class MTP3ANSI(MTP3):
    name = "MTP3 (ANSI)"
    fields_desc = [*_SERVICE_OCTET, LEThreeBytesField("dpc", 2), LEThreeBytesField("opc", 1), ByteField("sls", 0)]


class MTP3Japan(MTP3):
    name = "MTP3 (Japan)"
    fields_desc = [
        *_SERVICE_OCTET,
        LEShortField("dpc", 2),
        LEShortField("opc", 1),
        BitField("spare", 0, 4),
        BitField("sls", 0, 4),
    ]


_HEADER_SIZES: dict[type[Packet], int] = {MTP3: 5, MTP3ANSI: 8, MTP3Japan: 6}


def _layer_by_label(message: bytes) -> type[Packet] | None:
    """Return the layer whose routing label is followed by a valid SCCP message.

    If there are several, the message with the most checked fields decides, and a tie goes to ITU's label.
    """
    if message[0] & 0x0F != mtp.SCCP_SERVICE:
        return None
    checked = {layer: checked_fields(message[size:]) for layer, size in _HEADER_SIZES.items()}
    return max(checked, key=checked.__getitem__) if any(checked.values()) else None


class MTP2(Envelope):
    """Q.703, 2.2. Any check bits are the trailer. Behind a long message they are the SCCP layer's trailer.

    Dissects as MTP2HighSpeed where that header fits better.
    """

    name = "MTP2"
    match_subclass = True
    fields_desc = [
        BitField("bib", 1, 1),
        BitField("bsn", 0, 7),
        BitField("fib", 1, 1),
        BitField("fsn", 0, 7),
        BitField("spare", 0, 2),
        BitField("length", None, 6),
        TrailerField(),
    ]

    @classmethod
    def dispatch_hook(cls, _pkt: bytes | None = None, *args: Any, **kwargs: Any) -> type[Packet]:
        if not _pkt or cls is not MTP2 or len(_pkt) < _EXTENDED_HEADER:
            return cls
        length, size = _pkt[2] & _LONGEST_LENGTH, len(_pkt) - _BASIC_HEADER
        basic_fits = size - length in CHECK_BIT_SIZES or length == _LONGEST_LENGTH <= size
        message, extended_length = _pkt[_EXTENDED_HEADER:], int.from_bytes(_pkt[4:6], "little")
        extended_fits = len(message) - extended_length in CHECK_BIT_SIZES
        return MTP2HighSpeed if extended_fits and (not basic_fits or (message and _layer_by_label(message))) else cls

    def payload_size(self) -> int | None:
        return self.length if self.length < _LONGEST_LENGTH else None

    def computed(self, header: bytes, payload: bytes) -> dict[str, Any]:
        return {"length": min(len(payload), _LONGEST_LENGTH)}

    def guess_payload_class(self, payload: bytes) -> type[Packet]:
        return MTP3 if len(payload) >= _HEADER_SIZES[MTP3] else conf.raw_layer


class MTP2HighSpeed(MTP2):
    """Q.703, Annex A: the header of six octets, with longer sequence numbers and an exact length."""

    name = "MTP2 (high speed)"
    fields_desc = [
        BitField("bib", 1, 1, tot_size=-2),
        BitField("spare_bsn", 0, 3),
        BitField("bsn", 0, 12, end_tot_size=-2),
        BitField("fib", 1, 1, tot_size=-2),
        BitField("spare_fsn", 0, 3),
        BitField("fsn", 0, 12, end_tot_size=-2),
        BitField("spare", 0, 7, tot_size=-2),
        BitField("length", None, 9, end_tot_size=-2),
        TrailerField(),
    ]

    payload_size = Envelope.payload_size
    computed = Envelope.computed


class MTP2PseudoHeader(Layer):
    """The header that link type 139 puts before each signal unit."""

    name = "MTP2 pseudo-header"
    fields_desc = [
        ByteField("sent", 0),
        ByteEnumField("annex_a", 0, {0: "not used", 1: "used", 2: "unknown"}),
        ShortField("link", 0),
    ]
