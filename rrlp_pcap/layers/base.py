"""The base classes and fields of the carriers' layers: payloads in mid-message, computed lengths, tagged elements."""

import struct
from collections.abc import Callable, Iterable
from copy import deepcopy
from enum import IntEnum
from typing import Any

from scapy.config import conf
from scapy.fields import Field, PacketListField, XStrField
from scapy.packet import Packet


def names(members: Iterable[IntEnum]) -> dict[int, str]:
    return {member.value: member.name for member in members}


class Layer(Packet):
    """A layer with fields that are computed when it is built, if they were left None."""

    def computed(self, header: bytes, payload: bytes) -> dict[str, Any]:
        """Return the values of those fields. A name for which the layer has no field is ignored."""
        return {}

    def post_build(self, pkt: bytes, pay: bytes) -> bytes:
        computed = self.computed(pkt, pay).items()
        unset = {name: value for name, value in computed if name in self.fieldtype and self.getfieldval(name) is None}
        return (self.clone_with(**self.fields | unset).self_build() if unset else pkt) + pay


class Envelope(Layer):
    """A layer whose `length` says where its payload ends. What follows the payload is its `trailer`."""

    def payload_size(self) -> int | None:
        return self.length

    def default_trailer(self, header: bytes, payload: bytes) -> bytes:
        return b""

    def computed(self, header: bytes, payload: bytes) -> dict[str, Any]:
        return {"length": len(payload)}

    def post_dissect(self, s: bytes) -> bytes:
        size = self.payload_size()
        if size is not None:
            s, self.fields["trailer"] = s[: max(size, 0)], s[max(size, 0) :]
        return s

    def do_dissect_payload(self, s: bytes) -> None:
        if s and len(s) < (self.payload_size() or 0):
            self.add_payload(conf.raw_layer(s))  # a truncated payload would be dissected wrongly
        else:
            super().do_dissect_payload(s)

    def post_build(self, pkt: bytes, pay: bytes) -> bytes:
        trailer = self.default_trailer(pkt, pay) if self.trailer is None else b""
        return super().post_build(pkt, pay) + trailer

    def do_build(self) -> bytes:
        return super().do_build() + (self.trailer or b"") if self.explicit else next(iter(self)).do_build()


class Element(Layer):
    """An item of a list of elements, which has no payload."""

    def extract_padding(self, s: bytes) -> tuple[bytes, bytes]:
        return b"", s

    def computed(self, header: bytes, payload: bytes) -> dict[str, Any]:
        return {"length": len(self.value)}


class TrailerField(XStrField):
    """An Envelope's octets after its payload."""

    def __init__(self) -> None:
        super().__init__("trailer", None)

    def getfield(self, pkt: Packet, s: bytes) -> tuple[bytes, bytes]:
        return s, b""

    def addfield(self, pkt: Packet, s: bytes, val: bytes | None) -> bytes:
        return s

    def i2repr(self, pkt: Packet | None, x: bytes | None) -> str:
        return "None" if x is None else x.hex()


class TaggedField(Field[Any, Any]):
    """A number behind a tag, such as the length of the element that holds the payload. It is None if absent."""

    __slots__ = ["tag"]

    def __init__(self, name: str, tag: int, fmt: str, default: int | None = None, tag_size: int = 1) -> None:
        super().__init__(name, default, fmt)
        self.tag = tag.to_bytes(tag_size)

    def getfield(self, pkt: Packet, s: bytes) -> tuple[bytes, Any]:
        return super().getfield(pkt, s[len(self.tag) :]) if s.startswith(self.tag) else (s, None)

    def addfield(self, pkt: Packet, s: bytes, val: Any) -> bytes:
        return s if val is None else s + self.tag + struct.pack(self.fmt, val)


def element_list(
    name: str, element: type[Packet], ends: Callable[[Packet, bytes], bool], default: list[Packet] | None = None
) -> PacketListField:
    """Make a field for a list of elements. The list stops where `ends` is true of the rest of the packet."""

    def next_element(pkt: Packet, done: Any, last: Any, rest: bytes) -> type[Packet] | None:
        return element if rest and not ends(pkt, rest) else None

    return PacketListField(name, list(default or []), next_cls_cb=next_element)


class ValueField(Field[Any, Any]):
    """A plain value of the codec. The layer encodes all such fields together, since PER does not align them."""

    ismutable = True

    def do_copy(self, x: Any) -> Any:
        return deepcopy(x)

    def randval(self) -> Any:
        return None
