"""BSSAP (3GPP TS 48.006, TS 48.008) and BSSAP-LE (TS 49.031), which share these layers; BSSLAP (TS 48.071)."""

from typing import Any

from scapy.config import conf
from scapy.fields import ByteEnumField, ByteField, ConditionalField, XByteField, XStrLenField
from scapy.packet import Packet

from rrlp_pcap.carriers.core.spans import Slices
from rrlp_pcap.carriers.gsm import bssap, bsslap
from rrlp_pcap.carriers.gsm.bssmap_elements import FIXED_SIZES
from rrlp_pcap.layers.base import Element, Envelope, Layer, TaggedField, TrailerField, element_list, names

_LONGEST_LENGTH = 0xFF
_TYPES = names(bssap.Type)
_BSSLAP_FIXED_SIZES = dict(bsslap.ELEMENTS.fixed_size)
_POSITION_MESSAGES = (bsslap.Type.MS_POSITION_COMMAND, bsslap.Type.MS_POSITION_RESPONSE)


class BSSAP(Envelope):
    """TS 48.006, 9.3."""

    name = "BSSAP"
    fields_desc = [
        ByteEnumField("discriminator", bssap.BSSMAP, {bssap.BSSMAP: "BSSMAP", bssap.DTAP: "DTAP"}),
        ConditionalField(XByteField("dlci", 0), lambda p: p.discriminator == bssap.DTAP),
        ByteField("length", None),
        TrailerField(),
    ]

    @staticmethod
    def fits(octets: bytes) -> bool:
        """Whether SCCP user data has this layer's form. Only a connection's first message has an SSN."""
        header = {bssap.BSSMAP: 2, bssap.DTAP: 3}.get(octets[0], 0)
        return 0 < header < len(octets) and _is_length_of(octets[header - 1], len(octets) - header)

    def post_dissect(self, s: bytes) -> bytes:
        if len(s) > _LONGEST_LENGTH and _is_length_of(self.length, len(s)):
            return s
        return super().post_dissect(s)

    def computed(self, header: bytes, payload: bytes) -> dict[str, Any]:
        return {"length": min(len(payload), _LONGEST_LENGTH)}


def _is_length_of(length: int, size: int) -> bool:
    """Whether the length octet fits the size. For a longer message, as in an LUDT, it wraps round or stops at 255."""
    return length in (size & _LONGEST_LENGTH, min(size, _LONGEST_LENGTH))


class BSSMAPElement(Element):
    """TS 48.008, 3.2.2 and TS 49.031, 10: any element with a one-octet length."""

    name = "BSSMAP element"
    fields_desc = [
        ByteEnumField("tag", bssap.Tag.LE_IMSI.value, names(bssap.Tag)),
        ByteField("length", None),
        XStrLenField("value", b"", length_from=lambda p: p.length),
    ]

    @classmethod
    def dispatch_hook(cls, _pkt: bytes | None = None, *args: Any, **kwargs: Any) -> type[Packet]:
        if not _pkt or _pkt[0] not in FIXED_SIZES:
            return cls
        _, header_size, _, _ = bssap.ELEMENTS(Slices.of(_pkt))
        return BSSMAPFixedElement if header_size == 1 else cls


class BSSMAPFixedElement(Element):
    """TS 48.008, 3.2.2: an element of a fixed size, which has no length. By default, Chosen Channel."""

    name = "BSSMAP element without a length"
    fields_desc = [
        XByteField("tag", 0x21),
        XStrLenField("value", b"\x81", length_from=lambda p: FIXED_SIZES.get(p.tag, 0)),
    ]


class BSSMAP(Envelope):
    """A BSSMAP or BSSMAP-LE message. The payload is its APDU element, and `length` is that element's."""

    name = "BSSMAP"
    fields_desc = [
        ByteEnumField("type", bssap.Type.CONNECTION_ORIENTED_INFORMATION.value, _TYPES),
        element_list("elements", BSSMAPElement, lambda p, rest: p.type not in _TYPES or rest[0] == bssap.Tag.APDU),
        TaggedField("length", bssap.Tag.APDU, "H"),
        TrailerField(),
    ]

    def computed(self, header: bytes, payload: bytes) -> dict[str, Any]:
        return {"length": len(payload) if isinstance(self.payload, APDU) else None}

    def guess_payload_class(self, payload: bytes) -> type[Packet]:
        return conf.raw_layer if self.length is None else APDU

    def mysummary(self) -> str:
        return self.sprintf("BSSMAP %type%")


class APDU(Layer):
    """The value of the APDU element (TS 49.031, 10.3)."""

    name = "APDU"
    fields_desc = [ByteEnumField("protocol", bssap.BSSLAP_PROTOCOL, {bssap.BSSLAP_PROTOCOL: "BSSLAP"})]

    def guess_payload_class(self, payload: bytes) -> type[Packet]:
        following = getattr(self.underlayer, "trailer", None) or b""
        is_segment = following[:1] == bytes([bssap.Tag.SEGMENTATION]) and following[2:3] != b"\0"
        return conf.raw_layer if is_segment else super().guess_payload_class(payload)


class BSSLAPElement(Element):
    """TS 48.071, 5. The elements of a fixed size have no length."""

    name = "BSSLAP element"
    fields_desc = [
        ByteEnumField("tag", bsslap.Tag.CAUSE.value, names(bsslap.Tag)),
        ConditionalField(ByteField("length", None), lambda p: p.tag not in _BSSLAP_FIXED_SIZES),
        XStrLenField("value", b"\0", length_from=lambda p: _BSSLAP_FIXED_SIZES.get(p.tag, p.length)),
    ]


class BSSLAP(Envelope):
    """TS 48.071, 4. The payload is the RRLP element, and `length` is that element's."""

    name = "BSSLAP"
    fields_desc = [
        ByteEnumField("type", bsslap.Type.MS_POSITION_COMMAND.value, names(bsslap.Type)),
        ConditionalField(TaggedField("flag", bsslap.Tag.RRLP_FLAG, "B", 0), lambda p: p.type in _POSITION_MESSAGES),
        element_list("elements", BSSLAPElement, lambda _, rest: rest[0] == bsslap.Tag.RRLP),
        TaggedField("length", bsslap.Tag.RRLP, "H"),
        TrailerField(),
    ]

    def computed(self, header: bytes, payload: bytes) -> dict[str, Any]:
        return {"length": len(payload) or None}
