"""RSL (3GPP TS 48.058), and below it LAPD (TS 48.056) or the IPA multiplex."""

from typing import Any

from scapy.config import conf
from scapy.fields import BitField, ByteEnumField, ConditionalField, ShortField, XByteField
from scapy.packet import Packet

from rrlp_pcap.carriers.gsm import abis, ipa
from rrlp_pcap.carriers.gsm.abis import Tag, Type
from rrlp_pcap.layers.base import Envelope, Layer, TaggedField, TrailerField, names
from rrlp_pcap.layers.sccp import SCCP
from rrlp_pcap.layers.um import GSMLayer3

_STREAMS = {ipa.RSL_STREAM: "RSL", ipa.SCCP_STREAM: "SCCP", ipa.CONTROL_STREAM: "control", ipa.OML_STREAM: "OML"}


class RSL(Envelope):
    """TS 48.058, 8. The payload is the L3 Information, and `length` is that element's."""

    name = "RSL"
    fields_desc = [
        XByteField("discriminator", abis.RADIO_LINK + 1),
        ByteEnumField("type", Type.DATA_REQUEST.value, names(Type)),
        TaggedField("channel", Tag.CHANNEL_NUMBER, "B", 0x41),
        ConditionalField(
            TaggedField("link", Tag.LINK_IDENTIFIER, "B", 0), lambda p: p.discriminator & ~1 == abis.RADIO_LINK
        ),
        TaggedField("length", Tag.LAYER_3_INFORMATION, "H"),
        TrailerField(),
    ]

    def computed(self, header: bytes, payload: bytes) -> dict[str, Any]:
        return {"length": len(payload) if isinstance(self.payload, GSMLayer3) else None}

    def guess_payload_class(self, payload: bytes) -> type[Packet]:
        return conf.raw_layer if self.length is None else GSMLayer3


class LAPD(Layer):
    """ITU-T Q.921, 3. An I frame's `control` is N(S) << 1, and its `received` is N(R) << 1."""

    name = "LAPD"
    fields_desc = [
        BitField("sapi", abis.RSL_SAPI, 6),
        BitField("cr", 0, 1),
        BitField("ea0", 0, 1),
        BitField("tei", 1, 7),
        BitField("ea1", 1, 1),
        XByteField("control", 0),
        ConditionalField(XByteField("received", 0), lambda p: p.control & 3 != 3),
    ]

    def guess_payload_class(self, payload: bytes) -> type[Packet]:
        return RSL if self.sapi == abis.RSL_SAPI and not self.control & 1 else conf.raw_layer


class IPA(Envelope):
    """One message. Any others in the same TCP segment are the trailer."""

    name = "IPA"
    fields_desc = [ShortField("length", None), ByteEnumField("stream", ipa.RSL_STREAM, _STREAMS), TrailerField()]

    def guess_payload_class(self, payload: bytes) -> type[Packet]:
        if self.stream <= ipa.LAST_RSL_STREAM:
            return RSL
        return SCCP if self.stream == ipa.SCCP_STREAM else conf.raw_layer
