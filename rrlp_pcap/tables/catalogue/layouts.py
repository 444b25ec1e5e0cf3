"""Which field of one ASN.1 type fills which column. A table has a layout for each model and protocol."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import cast

from rrlp_pcap.codec.dialects import Dialect
from rrlp_pcap.tables.catalogue.conversions import AS_SENT, Constant, Conversion, Place
from rrlp_pcap.tables.catalogue.model import Column, Wire

# A field as sent; a field with its conversion; what the type itself implies; or several of these, in order.
Part = str | tuple[str, Conversion] | Wire | Constant | Place
Fields = Part | Sequence[Part]


@dataclass(frozen=True)
class Layout:
    wires: tuple[tuple[str, Wire], ...]  # with the name of each one's column

    def only(self, when: str) -> "Layout":
        """For the rows that have the field at this address."""
        return Layout(tuple((name, replace(wire, when=when)) for name, wire in self.wires))

    def in_dialects(self, *dialects: Dialect) -> "Layout":
        return Layout(tuple((name, replace(wire, dialect=each)) for each in dialects for name, wire in self.wires))

    def in_draft(self) -> "Layout":
        return self.in_dialects(Dialect.REL7_DRAFT)

    def before_release_12(self) -> "Layout":
        return self.in_dialects(Dialect.REL10, Dialect.REL7_DRAFT)

    def signed(self, but: str = "") -> "Layout":
        """With its BIT STRINGs in two's complement, but for those of these columns."""
        return Layout(tuple((name, replace(wire, signed=name not in but.split())) for name, wire in self.wires))

    def respelt(self, address: str, /, **columns: Fields) -> "Layout":
        """Another type's layout, in which a field that is given by name alone converts as it does in this one."""
        conversions = {name: wire.conversion for name, wire in self.wires}
        own = {
            name: (fields, conversions[name]) if isinstance(fields, str) and name in conversions else fields
            for name, fields in columns.items()
        }
        return layout(address, **own)


def layout(address: str, /, **columns: Fields) -> Layout:
    """The fields are given by their steps down from `address`."""
    return Layout(tuple((name, _wire(address, part)) for name, fields in columns.items() for part in _parts(fields)))


def plus(field: str, conversion: Conversion = AS_SENT) -> Wire:
    return Wire(field, conversion, adds=True)


def laid_out(columns: Iterable[Column], *layouts: Layout) -> tuple[Column, ...]:
    wires = defaultdict(list)
    for each in layouts:
        for name, wire in each.wires:
            wires[name].append(wire)
    filled = tuple(replace(column, wire=(*column.wire, *wires.pop(column.name, ()))) for column in columns)
    assert not wires, f"no such columns: {list(wires)}"
    return filled


def _parts(fields: Fields) -> list[Part]:
    """Several come as a list, since a tuple is one field with its conversion."""
    return fields if isinstance(fields, list) else [cast(Part, fields)]


def _wire(address: str, part: Part) -> Wire:
    match part:
        case Constant() | Place():
            return Wire(address, part)
        case str():
            part = Wire(part)
        case (str(field), conversion):
            part = Wire(field, conversion)
    assert isinstance(part, Wire)
    return replace(part, address=".".join(filter(None, [address, part.address])))
