"""A decoded value as a tree of fields, each with its number on the wire and its physical value."""

from collections.abc import Iterator
from functools import cache

import numpy as np

from rrlp_pcap.codec import schema
from rrlp_pcap.codec.assistance_request import requested_elements
from rrlp_pcap.codec.decoder import Dissection, Field
from rrlp_pcap.codec.notation import bits_text
from rrlp_pcap.codec.shapes import shapes_of
from rrlp_pcap.report.words import with_unit
from rrlp_pcap.tables.catalogue import TABLES
from rrlp_pcap.tables.catalogue.conversions import AS_SENT, Name
from rrlp_pcap.tables.catalogue.model import Column, Kind, Wire
from rrlp_pcap.tables.catalogue.places import SHAPE, SHAPE_TYPE

_INDENT = "  "


def field_tree(dissection: Dissection, with_error: bool = True) -> Iterator[str]:
    """A line for each field, behind its bit offset; then the remarks, and the error if there is one."""
    if (root := dissection.root) is not None:
        yield f"{'bit':>5}  field"
        for bit_offset, depth, text in _lines(root, schema.addresses(root.node), 0):
            yield f"{'' if bit_offset is None else bit_offset:>5}  {_INDENT * depth}{text}"
    for remark in dissection.remarks:
        yield f"note: {remark}"
    if dissection.error and with_error:
        yield f"error: {dissection.error}"


def _lines(field: Field, addresses: tuple[str, ...], depth: int) -> Iterator[tuple[int | None, int, str]]:
    name = field.name or field.node.type_names[0]
    if field.node.is_leaf:
        meanings = " = ".join(_meanings(field, addresses))
        yield field.bit_offset, depth, f"{name}: {_raw(field)}{' = ' if meanings else ''}{meanings}"
        if SHAPE_TYPE in addresses:
            yield from ((None, depth + 1, line) for line in _shape(field.value))
        return
    count = f" ({len(field.children)})" if isinstance(field.node, schema.SequenceOf) else ""
    yield field.bit_offset, depth, name + count
    for child in field.children:
        yield from _lines(child, schema.addresses(child.node, child.name, addresses), depth + 1)


def _raw(field: Field) -> str:
    match field.node, field.value:
        case schema.Null(), _:
            return "NULL"
        case schema.Enumerated() as node, name if name in node.names:
            return f"{name} ({node.names.index(name)})"
        case schema.BitString(), (octets, size):
            return bits_text(octets, size)
        case _, bytes(octets):
            return octets.hex() or "(empty)"
    return str(field.value)


def _meanings(field: Field, addresses: tuple[str, ...]) -> Iterator[str]:
    match field.node, field.value:
        case schema.BitString(_, names), (octets, size) if names:
            bits = enumerate(bits_text(octets, size))
            yield ", ".join(names.get(index, f"bit {index}") for index, bit in bits if bit == "1") or "none"
        case schema.OctetString(), octets if "GPSAssistanceData" in addresses:
            (elements,) = requested_elements(np.array([[*octets, 0][:2]], np.uint8))
            yield (elements or "nothing").replace(",", ", ")
        case schema.Integer(), number:
            yield from _physical(number, addresses)
        case schema.Enumerated() as node, name if name in node.names:
            yield from _physical(node.names.index(name), addresses)


def _physical(number: int, addresses: tuple[str, ...]) -> Iterator[str]:
    for address in addresses:
        for column, wire in _readings().get(address, ()):
            assert not isinstance(wire.conversion, Name)
            (value,) = wire.conversion(np.array([float(number)])).tolist()
            yield with_unit(value, column.unit) if _exists(value) else f"no {column.name}"


@cache
def _readings() -> dict[str, list[tuple[Column, Wire]]]:
    """The catalogue's fields by address, but for those whose number or name already says it all."""
    readings: dict[str, dict[str, tuple[Column, Wire]]] = {}
    for table in TABLES.values():
        for column in table.columns:
            for wire in column.wire:
                is_plain = isinstance(wire.conversion, Name) or (wire.conversion == AS_SENT and not column.unit)
                if not is_plain and column.kind is not Kind.FLAG:
                    readings.setdefault(wire.address, {})[column.name] = column, wire
    return {address: list(by_name.values()) for address, by_name in readings.items()}


def _shape(octets: bytes) -> Iterator[str]:
    values = shapes_of([octets])
    for column in SHAPE:
        (value,) = values[column.name].tolist()
        if _exists(value):
            yield f"{column.name}: {with_unit(value, column.unit)}"


def _exists(value: str | float | None) -> bool:
    return isinstance(value, str) or (value is not None and not np.isnan(value))
