"""MTP2 (ITU-T Q.703) and MTP3 (Q.704, ANSI T1.111)."""

from typing import Any

from scapy.config import conf
from scapy.fields import BitEnumField, BitField, ByteField, LEThreeBytesField
from scapy.packet import Packet

from rrlp_pcap.carriers import mtp
from rrlp_pcap.carriers.core.spans import Window
from rrlp_pcap.layers.base import Envelope, Layer, TrailerField
from rrlp_pcap.layers.sccp import SCCP

SERVICES = {mtp.SCCP_SERVICE: "SCCP", mtp.ISUP_SERVICE: "ISUP"}
_SERVICE_OCTET: list[Any] = [
    BitField("ni", 2, 2),
    BitField("priority", 0, 2),
    BitEnumField("si", mtp.SCCP_SERVICE, 4, SERVICES),
]


class MTP3(Layer):
    """With the ITU routing label. Dissects as MTP3ANSI where only that leaves a well-formed SCCP message."""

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
        return MTP3ANSI if _pkt and mtp.has_ansi_label(Window.of(_pkt))[0] else cls

    def guess_payload_class(self, payload: bytes) -> type[Packet]:
        return SCCP if self.si == mtp.SCCP_SERVICE else conf.raw_layer


class MTP3ANSI(MTP3):
    name = "MTP3 (ANSI)"
    fields_desc = [*_SERVICE_OCTET, LEThreeBytesField("dpc", 2), LEThreeBytesField("opc", 1), ByteField("sls", 0)]


class MTP2(Envelope):
    """Q.703, 2.2. Check bits, where there are any, are the trailer; behind a long message, the SCCP's."""

    name = "MTP2"
    fields_desc = [
        BitField("bib", 1, 1),
        BitField("bsn", 0, 7),
        BitField("fib", 1, 1),
        BitField("fsn", 0, 7),
        BitField("spare", 0, 2),
        BitField("length", None, 6),
        TrailerField(),
    ]

    def payload_size(self) -> int | None:
        return self.length if self.length < mtp.LONGEST_LENGTH else None

    def computed(self, header: bytes, payload: bytes) -> dict[str, Any]:
        return {"length": min(len(payload), mtp.LONGEST_LENGTH)}

    def guess_payload_class(self, payload: bytes) -> type[Packet]:
        return MTP3 if len(payload) >= mtp.ITU_HEADER else conf.raw_layer
