"""What the catalogue says that one decoded field means."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cache, cached_property
from typing import Any

import numpy as np

from rrlp_pcap.arrays import Array, objects
from rrlp_pcap.codec import schema
from rrlp_pcap.codec.decoder import Field
from rrlp_pcap.codec.dialects import Dialect
from rrlp_pcap.codec.notation import bits_text
from rrlp_pcap.codec.packed import twos_complement
from rrlp_pcap.codec.rows import FIRST
from rrlp_pcap.report.words import with_unit
from rrlp_pcap.tables.catalogue import TABLES, WORKING_TABLES
from rrlp_pcap.tables.catalogue.common import GANSS_SYSTEMS
from rrlp_pcap.tables.catalogue.conversions import AS_SENT, Bits, BySystem, Name, Reads
from rrlp_pcap.tables.catalogue.model import Column, Kind, Wire

_WITH_GANSS_ID = {
    "GANSSGenericAssistDataElement",
    "GANSS-MsrElement",
    "GANSS-MsrSetElement",  # the draft's, which is always Galileo
    "GANSSPositionMethod",
}


class Located:
    """A field with what surrounds it."""

    def __init__(self, field: Field, parent: "Located | None") -> None:
        self.field = field
        self.parent = parent
        self.addresses: tuple[str, ...] = schema.addresses(field.node, field.name, parent.addresses if parent else ())

    @cached_property
    def children(self) -> list["Located"]:
        return [Located(child, self) for child in self.field.children]

    def holder(self, *type_names: str) -> "Located | None":
        """The innermost field of one of these types that this one is or lies in."""
        if not set(type_names).isdisjoint(self.field.node.type_names):
            return self
        return self.parent and self.parent.holder(*type_names)

    def holds(self, address: str) -> bool:
        return address in self.addresses or any(child.holds(address) for child in self.children)

    @property
    def system(self) -> str | None:
        if holder := self.holder(*_WITH_GANSS_ID):
            sent = [child.value for child in holder.field.children if child.name == "ganssID"]
            return GANSS_SYSTEMS(np.array(sent, float))[0] if sent else "galileo"
        return "gps" if self.holder("GPSSatEventsInfo") else None


def meanings(place: Located, dialect: Dialect) -> list[str]:
    """One for each column that the field fills, but for those that say no more than its number or name."""
    wires = [each for address in place.addresses for each in _wires().get(address, ())]
    # As in the tables, a later wire overrides an earlier one.
    by_column = {
        column.name: (column, wire)
        for _, column, wire in sorted(wires, key=lambda each: each[0])
        if wire.dialect in (None, dialect) and _applies(wire, place)
    }
    texts = (_meaning(place, column, wire) for column, wire in by_column.values())
    return list(dict.fromkeys(filter(None, texts)))


def exists(value: Any) -> bool:
    return isinstance(value, str) or (value is not None and not np.isnan(value))


def _applies(wire: Wire, place: Located) -> bool:
    """A wire that depends on a model applies if the satellite that the field belongs to has that model."""
    satellite = place.holder("GANSSSatelliteElement")
    return not (wire.when and satellite) or satellite.holds(wire.when)


def _meaning(place: Located, column: Column, wire: Wire) -> str | None:
    # An item's own name says as much as another name or a flag would.
    is_named = isinstance(place.field.node, schema.Enumerated) and column.kind in (Kind.TEXT, Kind.FLAG)
    if is_named or (raw := _raw(place.field, wire)) is None:
        return None
    conversion = wire.conversion.of(place.system) if isinstance(wire.conversion, BySystem) else wire.conversion
    array: Array = objects([raw]) if isinstance(raw, str) else np.array([float(raw)])
    value = conversion(array).item(0)
    if isinstance(conversion, Bits):
        return (value or ("nothing flagged" if column.name == "flagged" else "none")).replace(",", ", ")
    if column.kind is Kind.FLAG:
        return f"{'' if value else 'not '}{column.name}"
    if not exists(value):
        return f"no {column.name}"
    is_bare_number = column.kind is not Kind.TEXT and not column.unit and column.name != "e"
    return f"{column.name} " * is_bare_number + with_unit(value, column.unit)


def _raw(field: Field, wire: Wire) -> str | int | None:
    match field.node, field.value:
        case schema.BitString(), (octets, size):
            bits = bits_text(octets, size)
            if wire.conversion.reads is Reads.TEXT:
                return bits
            return twos_complement(int(bits, 2), size) if wire.signed else int(bits, 2)
        case _ if wire.conversion.reads is Reads.TEXT:
            return None
        case schema.Enumerated() as node, name if name in node.names:
            return node.names.index(name)
        case schema.Integer() | schema.Boolean(), number:
            return int(number)
    return None


@cache
def _wires() -> dict[str, list[tuple[int, Column, Wire]]]:
    """The catalogue's wires by address, each with its place in the catalogue."""
    wires = defaultdict(list)
    for order, (column, wire) in enumerate(_telling_wires()):
        wires[wire.address.replace(FIRST, "[]")].append((order, column, wire))
    return wires


def _telling_wires() -> Iterator[tuple[Column, Wire]]:
    for table in (*TABLES.values(), *WORKING_TABLES):
        for column in table.all_columns:
            for wire in column.wire:
                is_plain = wire.conversion == AS_SENT and not column.unit and not wire.signed
                is_scaled = wire.conversion.reads in (Reads.NUMBER, Reads.TEXT) and wire.conversion != Name()
                if is_scaled and not is_plain and column.name != "sat_id":
                    yield column, wire
