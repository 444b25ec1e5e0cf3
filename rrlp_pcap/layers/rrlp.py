"""RRLP, 3GPP TS 44.031."""

from copy import deepcopy
from typing import Any

from scapy.packet import Packet

from rrlp_pcap.codec.components import ANSWERS, Component
from rrlp_pcap.codec.decoder import dissect
from rrlp_pcap.codec.encoder import encode
from rrlp_pcap.codec.faults import EncodeError
from rrlp_pcap.layers.base import ValueField
from rrlp_pcap.report.tree import field_tree


class RRLP(Packet):
    """A PDU: `RRLP(octets)`, `RRLP(value=...)` or `RRLP(reference=1, component="assistanceDataAck")`.

    `content` is the component's plain value. A dissected PDU keeps its octets until a field is changed. One
    that does not decode has an `error`, and as much in its fields as could be read.
    """

    name = "RRLP"
    fields_desc = [
        ValueField("reference", 1),
        ValueField("component", Component.ACKNOWLEDGEMENT.value),
        ValueField("content", None),
    ]

    def __init__(self, _pkt: bytes = b"", *args: Any, value: dict[str, Any] | None = None, **fields: Any) -> None:
        super().__init__(_pkt, *args, **(_fields_of(value) if value else {}) | fields)

    @property
    def value(self) -> dict[str, Any]:
        """The whole PDU, as `rrlp_pcap.decode` gives it."""
        return {"referenceNumber": self.reference, "component": (self.component, self.content)}

    @value.setter
    def value(self, value: dict[str, Any]) -> None:
        for name, each in _fields_of(value).items():
            self.setfieldval(name, each)

    @property
    def error(self) -> str | None:
        fault = dissect(self.self_build()).error
        return str(fault) if fault else None

    def do_dissect(self, s: bytes) -> bytes:
        self.fields.update(_fields_of(dissect(s).plain()))
        self.raw_packet_cache, self.raw_packet_cache_fields = s, deepcopy(self.fields)
        self.explicit = 1
        return b""

    def self_build(self) -> bytes:
        if self.raw_packet_cache is not None and self.fields == self.raw_packet_cache_fields:
            return self.raw_packet_cache
        return encode(self.value)

    def answers(self, other: Packet) -> int:
        return (
            isinstance(other, RRLP)
            and other.component in ANSWERS
            and self.component in (ANSWERS[other.component], Component.PROTOCOL_ERROR)
            and self.reference in (other.reference, 0)
        )

    def mysummary(self) -> str:
        return f"RRLP {self.component} {self.reference}"

    def as_frame(self) -> Packet:
        """This PDU in a frame that can be written to a file or given to `rrlp_pcap.read()`."""
        from rrlp_pcap.layers.exported import ExportedPDU

        frame = ExportedPDU() / self
        frame.time = self.time
        return frame

    def _show_or_dump(
        self, dump: bool = False, indent: int = 3, lvl: str = "", label_lvl: str = "", first_call: bool = True
    ) -> str | None:
        """Show the field tree, with physical values, in place of one long `content`."""
        try:
            lines = list(field_tree(dissect(self.self_build())))
        except EncodeError:
            return super()._show_or_dump(dump, indent, lvl, label_lvl, first_call)
        text = "".join([f"{label_lvl}###[ RRLP ]###\n", *(f"{label_lvl}{lvl}{line}\n" for line in lines)])
        if self.payload:
            text += self.payload._show_or_dump(dump, indent, lvl + " " * indent, label_lvl, False) or ""
        if first_call and not dump:
            print(text)
            return None
        return text


def _fields_of(value: dict[str, Any]) -> dict[str, Any]:
    component, content = value.get("component") or (None, None)
    return {"reference": value.get("referenceNumber"), "component": component, "content": content}
