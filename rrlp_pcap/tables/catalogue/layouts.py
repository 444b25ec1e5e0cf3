"""Maps the fields of ASN.1 types to columns. A table has a layout for each model and protocol."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple, cast

from rrlp_pcap.codec.dialects import Dialect
from rrlp_pcap.tables.catalogue.conversions import AS_SENT, Conversion
from rrlp_pcap.tables.catalogue.model import ORIGIN, Column, Table, Wire

# A column's source is a field as sent, a field with its conversion, or a conversion of the type itself.
Source = str | tuple[str, Conversion] | Wire | Conversion
# Several sources are given as a list, in order, since a tuple is one field with its conversion.
Sources = Source | Sequence[Source]


class Layout(NamedTuple):
    wires: list[tuple[str, Wire]]  # each with the name of its column

    def only_with(self, address: str) -> "Layout":
        """Limit the layout to the rows that have the field at this address."""
        return Layout([(name, wire._replace(when=address)) for name, wire in self.wires])

    def in_dialects(self, *dialects: Dialect) -> "Layout":
        return Layout([(name, wire._replace(dialect=each)) for each in dialects for name, wire in self.wires])

    def in_draft(self) -> "Layout":
        return self.in_dialects(Dialect.REL7_DRAFT)

    def before_release_12(self) -> "Layout":
        return self.in_dialects(Dialect.REL10, Dialect.REL7_DRAFT)

    def signed(self, but: str = "") -> "Layout":
        """Read the BIT STRINGs as two's complement, except in the columns that `but` names."""
        return Layout([(name, wire._replace(signed=name not in but.split())) for name, wire in self.wires])

    def reused_for(self, *addresses: str, **columns: Sources) -> "Layout":
        """Lay out other types. A field that is given by name alone gets its column's conversion in this layout."""
        conversions = {name: wire.conversion for name, wire in self.wires}
        for name, field in columns.items():
            if isinstance(field, str) and name in conversions:
                columns[name] = field, conversions[name]
        return layout(*addresses, **columns)


def layout(*addresses: str, **columns: Sources) -> Layout:
    """Lay out the type at each of the addresses. A field is given by its steps down from there."""
    wires = [
        (name, _wire(address, source))
        for address in addresses
        for name, sources in columns.items()
        for source in (sources if isinstance(sources, list) else [cast(Source, sources)])
    ]
    return Layout(wires)


def plus(field: str, conversion: Conversion = AS_SENT) -> Wire:
    """Make a source that is added to the column's earlier ones."""
    return Wire(field, conversion, adds=True)


def table(name: str, row_is: str, *parts: Column | Layout, **content: Any) -> Table:
    """Describe a table by its columns, and the layouts that give them their fields. The keywords are `Table`'s."""
    wires = defaultdict(list)
    for each in parts:
        if isinstance(each, Layout):
            for column_name, wire in each.wires:
                wires[column_name].append(wire)
    columns = (each for each in parts if isinstance(each, Column))
    filled = tuple(column._replace(wire=(*column.wire, *wires.pop(column.name, ()))) for column in columns)
    assert not wires, f"no such columns: {list(wires)}"
    return Table(name, row_is, filled, **content)


def assistance_table(name: str, row_is: str, *parts: Column | Layout, **content: Any) -> Table:
    """Describe a table that has the origin columns, and is an element of assistance under its own name."""
    return table(name, row_is, *ORIGIN, *parts, element=name, **content)


def _wire(address: str, source: Source) -> Wire:
    if isinstance(source, Wire):
        return source._replace(address=f"{address}.{source.address}")
    if isinstance(source, str):
        return Wire(f"{address}.{source}")
    if isinstance(source, tuple):
        return Wire(f"{address}.{source[0]}", source[1])
    return Wire(address, source)
