"""GSMTAP, LAPDm (3GPP TS 44.006) and layer 3 up to RR APPLICATION INFORMATION (TS 44.018)."""

from scapy.config import conf
from scapy.fields import (
    BitEnumField,
    BitField,
    ByteEnumField,
    ByteField,
    ConditionalField,
    IntField,
    SignedByteField,
    XByteField,
    XShortField,
    XStrLenField,
)
from scapy.packet import Packet

from rrlp_pcap.carriers.gsm import apdu, gsmtap, identity, lapdm
from rrlp_pcap.layers.base import Envelope, Layer, TrailerField
from rrlp_pcap.layers.rrlp import RRLP

_CHANNELS = gsmtap.DEDICATED_CHANNELS | {
    code | gsmtap.SACCH: f"SACCH of {name}" for code, name in gsmtap.DEDICATED_CHANNELS.items()
}
_VERSIONS_AND_WORDS = (b"\2\4", b"\3\7")
_UNNUMBERED = {lapdm.SABM: "SABM", lapdm.UA: "UA", lapdm.DISC: "DISC", lapdm.UI: "UI"}


def _is_sacch(packet: Packet | None) -> bool:
    return isinstance(packet, GSMTAP) and packet.type == gsmtap.UM and bool(packet.channel_type & gsmtap.SACCH)


class GSMTAP(Layer):
    """The pseudo-header of Osmocom's GSMTAP, version 2, and the longer one that SCAT wrote as version 3.

    `extension` is what `header_words` counts beyond version 2. SCAT has the handset's time there: eight octets of
    seconds and four of microseconds.
    """

    name = "GSMTAP"
    fields_desc = [
        ByteField("version", gsmtap.VERSION),
        ByteField("header_words", gsmtap.HEADER_WORDS),
        ByteEnumField("type", gsmtap.UM, {gsmtap.UM: "Um", gsmtap.BARE_LAYER_3: "layer 3"}),
        ByteField("timeslot", 0),
        BitField("pcs", 0, 1),
        BitField("uplink", 0, 1),
        BitField("arfcn", 0, 14),
        SignedByteField("level_dbm", 0),
        SignedByteField("snr_db", 0),
        IntField("frame_number", 0),
        ByteEnumField("channel_type", 8, _CHANNELS),
        ByteField("antenna", 0),
        ByteField("subslot", 0),
        ByteField("spare", 0),
        XStrLenField("extension", b"", length_from=lambda p: max(4 * (p.header_words - gsmtap.HEADER_WORDS), 0)),
        ConditionalField(XShortField("layer_1_header", 0), _is_sacch),
    ]

    @staticmethod
    def fits(octets: bytes) -> bool:
        """Whether a UDP payload starts with this header. Osmocom's draft of version 3 has a different one."""
        return octets.startswith(_VERSIONS_AND_WORDS)

    def guess_payload_class(self, payload: bytes) -> type[Packet]:
        if self.type == gsmtap.UM and self.channel_type in _CHANNELS:
            return LAPDm
        return super().guess_payload_class(payload)


class _ControlField(XByteField):
    def i2repr(self, pkt: Packet | None, x: int) -> str:
        poll = " P/F" if x & lapdm.POLL else ""
        if not x & 1:
            return f"I N(S)={x >> 1 & 7} N(R)={x >> 5}{poll}"
        if not x & 2:
            return f"{('RR', 'RNR', 'REJ', 'S')[x >> 2 & 3]} N(R)={x >> 5}{poll}"
        return _UNNUMBERED.get(x & ~lapdm.POLL, f"U {x:#04x}") + poll


class LAPDm(Envelope):
    """TS 44.006, 3. An I frame's `control` is N(R) << 5 | N(S) << 1."""

    name = "LAPDm"
    fields_desc = [
        BitField("spare", 0, 1),
        BitField("lpd", 0, 2),
        BitField("sapi", 0, 3),
        BitField("cr", 1, 1),
        BitField("ea", 1, 1),
        _ControlField("control", 0),
        BitField("length", None, 6),
        BitField("more", 0, 1),
        BitField("el", 1, 1),
        TrailerField(),
    ]

    def default_trailer(self, header: bytes, payload: bytes) -> bytes:
        size = lapdm.FRAME_SIZE - gsmtap.SACCH_HEADER * _is_sacch(self.underlayer)
        return bytes([lapdm.FILL]) * (size - len(header) - len(payload))


class GSMLayer3(Layer):
    """The header of a layer 3 message (TS 24.007, 11.2)."""

    name = "GSM layer 3"
    fields_desc = [
        BitField("skip", 0, 4),
        BitEnumField("discriminator", identity.RR, 4, {identity.MM: "MM", identity.RR: "RR", identity.GMM: "GMM"}),
        XByteField("type", 0),
    ]


class ApplicationInformation(Envelope):
    """TS 44.018, 9.1.53. `flag` is the C/R flag. The fields always have the standard's layout (10.5.2.49)."""

    name = "RR application information"
    fields_desc = [
        BitField("spare", 0, 1),
        BitField("flag", 0, 1),
        BitField("not_first", 0, 1),
        BitField("not_last", 0, 1),
        BitEnumField("apdu_id", apdu.RRLP_APDU, 4, {apdu.RRLP_APDU: "RRLP", apdu.ETWS_APDU: "ETWS"}),
        ByteField("length", None),
        TrailerField(),
    ]

    def guess_payload_class(self, payload: bytes) -> type[Packet]:
        """Some captures have `flag` and `not_last` swapped, so the content decides where only one is set."""
        if self.apdu_id != apdu.RRLP_APDU or self.not_first:
            return conf.raw_layer
        content = apdu.content_of(payload) if self.flag != self.not_last else apdu.Content.UNCLEAR
        is_whole = not self.not_last if content is apdu.Content.UNCLEAR else content is apdu.Content.WHOLE
        return RRLP if is_whole else conf.raw_layer
