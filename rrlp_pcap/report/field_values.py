"""The physical values of one decoded field, from the catalogue."""

from collections import defaultdict
from functools import cache, cached_property
from itertools import count
from typing import Any

import numpy as np

from rrlp_pcap.arrays import Array, objects
from rrlp_pcap.codec import schema
from rrlp_pcap.codec.decoder import Field
from rrlp_pcap.codec.dialects import Dialect
from rrlp_pcap.codec.notation import bits_text
from rrlp_pcap.codec.packed import twos_complement
from rrlp_pcap.codec.rows import FIRST
from rrlp_pcap.report.digits import rounded
from rrlp_pcap.report.words import with_unit
from rrlp_pcap.tables.catalogue import TABLES, WORKING_TABLES
from rrlp_pcap.tables.catalogue.almanacs import OTHER_NOMINALS
from rrlp_pcap.tables.catalogue.common import GANSS_SYSTEMS
from rrlp_pcap.tables.catalogue.conversions import AS_SENT, Bits, BySystem, Conversion, Linear, Name, Reads, Root
from rrlp_pcap.tables.catalogue.model import Column, Kind, Wire

_WITH_GANSS_ID = {
    "GANSSGenericAssistDataElement",
    "GANSS-MsrElement",
    "GANSS-MsrSetElement",  # the draft's, which is always Galileo
    "GANSSPositionMethod",
}


class TreeNode:
    """A decoded field with its parent, and with the addresses by which the catalogue may name it."""

    def __init__(self, field: Field, parent: "TreeNode | None") -> None:
        self.field = field
        self.parent = parent
        self.addresses: tuple[str, ...] = schema.addresses(field.node, field.name, parent.addresses if parent else ())

    @property
    def name(self) -> str:
        return self.field.name or self.field.node.type_names[0]

    @property
    def path(self) -> tuple["TreeNode", ...]:
        return (*self.parent.path, self) if self.parent else (self,)

    @cached_property
    def children(self) -> list["TreeNode"]:
        return [TreeNode(child, self) for child in self.field.children]

    def enclosing(self, *type_names: str) -> "TreeNode | None":
        """Find the innermost field of one of these types, from this one outwards."""
        if not set(type_names).isdisjoint(self.field.node.type_names):
            return self
        return self.parent and self.parent.enclosing(*type_names)

    def holds(self, address: str) -> bool:
        return address in self.addresses or any(child.holds(address) for child in self.children)

    @property
    def system(self) -> str | None:
        if element := self.enclosing(*_WITH_GANSS_ID):
            sent = [child.value for child in element.field.children if child.name == "ganssID"]
            return GANSS_SYSTEMS(np.array(sent, float))[0] if sent else "galileo"
        return "gps" if self.enclosing("GPSSatEventsInfo") else None


def physical_values(at: TreeNode, dialect: Dialect) -> list[str]:
    """Give a text for each column that the field fills, unless it would only repeat the field's number or name."""
    wires = _wires_at(at.addresses, dialect)
    by_column = {column.name: (column, wire) for column, wire in wires if _applies(wire, at)}
    texts = (_physical_value(at, column, wire) for column, wire in by_column.values())
    return list(dict.fromkeys(filter(None, texts)))


def exists(value: Any) -> bool:
    return isinstance(value, str) or (value is not None and not np.isnan(value))


def _applies(wire: Wire, at: TreeNode) -> bool:
    """A wire may depend on the UMTS protocol, or on the model of the satellite that the field belongs to."""
    if wire.when and wire.when.startswith("UMTS-"):
        return at.enclosing(wire.when) is not None
    satellite = at.enclosing("GANSSSatelliteElement")
    return not (wire.when and satellite) or satellite.holds(wire.when)


def _physical_value(at: TreeNode, column: Column, wire: Wire) -> str | None:
    # An item's own name says as much as another name or a flag would.
    is_named = isinstance(at.field.node, schema.Enumerated) and column.kind in (Kind.TEXT, Kind.FLAG)
    if is_named or (raw := _raw(at.field, wire)) is None:
        return None
    conversion = wire.conversion.of(at.system) if isinstance(wire.conversion, BySystem) else wire.conversion
    array: Array = objects([raw]) if isinstance(raw, str) else np.array([float(raw)])
    value = conversion(array).item(0)
    if isinstance(conversion, Bits):
        return (value or ("nothing flagged" if column.name == "flagged" else "none")).replace(",", ", ")
    if column.kind is Kind.FLAG:
        return f"{'' if value else 'not '}{column.name}"
    if not exists(value):
        return f"no {column.name}"
    if isinstance(value, float):
        value = _rounded(value + _nominal_change(at, column), conversion)
    is_bare_number = column.kind is not Kind.TEXT and not column.unit and column.name != "e"
    return f"{column.name} " * is_bare_number + with_unit(value, column.unit)


def _nominal_change(at: TreeNode, column: Column) -> float:
    """Give the amount to add to an almanac's value if its satellite's nominal orbit is not the one of the scale."""
    for nominal in OTHER_NOMINALS:
        if nominal.column == column.name and (almanac := at.enclosing(*nominal.types)):
            sat_id = almanac.field.children[0].value
            if sat_id in nominal.sat_ids and nominal.system in (None, at.system):
                return nominal.change
    return 0


def _rounded(value: float, conversion: Conversion) -> float:
    """Round to the digits that the field's step justifies. A root's step is that of its square, over twice the root."""
    if isinstance(conversion, Root):
        conversion = Linear(conversion.square.step / (2 * value))
    return rounded(value, conversion) + 0.0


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
def _wires_at(addresses: tuple[str, ...], dialect: Dialect) -> list[tuple[Column, Wire]]:
    """As in the tables, a later wire overrides an earlier one. One for this dialect overrides those of all tables."""
    wires = [each for address in addresses for each in _wires().get(address, ())]
    wires.sort(key=lambda each: (each[2].dialect is not None, each[0]))
    return [(column, wire) for _, column, wire in wires if wire.dialect in (None, dialect)]


@cache
def _wires() -> dict[str, list[tuple[int, Column, Wire]]]:
    """Index the catalogue's scaled wires by address, each with its ordinal in the catalogue."""
    wires, order = defaultdict(list), count()
    for table in (*TABLES.values(), *WORKING_TABLES):
        for column in table.all_columns:
            for wire in column.wire:
                is_plain = wire.conversion == AS_SENT and not column.unit and not wire.signed
                is_scaled = wire.conversion.reads in (Reads.NUMBER, Reads.TEXT) and wire.conversion != Name()
                if is_scaled and not is_plain and column.name != "sat_id":
                    wires[wire.address.replace(FIRST, "[]")].append((next(order), column, wire))
    return wires
