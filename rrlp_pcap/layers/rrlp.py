"""RRLP, 3GPP TS 44.031."""

from copy import deepcopy
from typing import Any, Self

from scapy.config import conf
from scapy.packet import Packet

from rrlp_pcap.codec.components import ANSWERS, Component
from rrlp_pcap.codec.decoder import Dissection, dissect_rrlp
from rrlp_pcap.codec.dialects import Dialect, dialect_named
from rrlp_pcap.codec.encoder import encode
from rrlp_pcap.codec.faults import EncodeError
from rrlp_pcap.layers.base import ValueField
from rrlp_pcap.report.tree import field_tree

conf.contribs.setdefault("RRLP", {}).setdefault("dialect", Dialect.STANDARD.value)


class RRLP(Packet):
    """A PDU: `RRLP(octets)`, `RRLP(value=...)` or `RRLP(reference=1, component="assistanceDataAck")`.

    `content` is the component's plain value. A dissected PDU keeps its octets until a field is changed. A PDU
    that does not decode has an `error`, and its fields hold as much as could be read.

    `dialect` says how it is read and built. Its default, as for `rdpcap`, is `conf.contribs["RRLP"]["dialect"]`.
    """

    __slots__ = ["_dialect"]
    name = "RRLP"
    fields_desc = [
        ValueField("reference", 1),
        ValueField("component", Component.ACKNOWLEDGEMENT.value),
        ValueField("content", None),
    ]

    def __init__(
        self,
        _pkt: bytes = b"",
        *args: Any,
        value: dict[str, Any] | None = None,
        dialect: str | None = None,
        **fields: Any,
    ) -> None:
        self._dialect = dialect_named(dialect or conf.contribs["RRLP"]["dialect"])
        super().__init__(_pkt, *args, **(_fields_of(value) if value else {}) | fields)

    @property
    def dialect(self) -> str:
        """The PDU's dialect. Setting it dissects the octets again, if they were dissected and have not been changed."""
        return self._dialect.value

    @dialect.setter
    def dialect(self, name: str) -> None:
        self._dialect = dialect_named(name)
        if (octets := self._unchanged_octets()) is not None:
            self.do_dissect(octets)

    def copy(self) -> Self:
        return self._with_same_dialect(super().copy())

    def clone_with(self, payload: Any = None, **fields: Any) -> Self:
        return self._with_same_dialect(super().clone_with(payload, **fields))

    def _with_same_dialect(self, clone: Self) -> Self:
        clone._dialect = self._dialect
        return clone

    def _unchanged_octets(self) -> bytes | None:
        return self.raw_packet_cache if self.fields == self.raw_packet_cache_fields else None

    def _dissection(self, octets: bytes) -> Dissection:
        return dissect_rrlp(octets, self._dialect)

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
        fault = self._dissection(self.self_build()).error
        return str(fault) if fault else None

    def do_dissect(self, s: bytes) -> bytes:
        self.fields.update(_fields_of(self._dissection(s).plain()))
        self.raw_packet_cache, self.raw_packet_cache_fields = s, deepcopy(self.fields)
        self.explicit = 1
        return b""

    def self_build(self) -> bytes:
        octets = self._unchanged_octets()
        return encode(self.value, dialect=self._dialect) if octets is None else octets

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
        """Wrap this PDU in a frame that can be written to a file or given to `rrlp_pcap.read()`."""
        from rrlp_pcap.layers.exported import ExportedPDU

        frame = ExportedPDU() / self
        frame.time = self.time
        return frame

    def _show_or_dump(
        self, dump: bool = False, indent: int = 3, lvl: str = "", label_lvl: str = "", first_call: bool = True
    ) -> str | None:
        """Show the field tree, with physical values, in place of one long `content`."""
        try:
            lines = list(field_tree(self._dissection(self.self_build()), dialect=self._dialect))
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
