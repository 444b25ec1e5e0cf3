"""Maps the fields of ASN.1 types to columns. A table has a layout for each model and protocol."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple, cast

from rrlp_pcap.codec.dialects import Dialect
from rrlp_pcap.tables.catalogue.conversions import AS_SENT, Constant, Conversion, ListIndex
from rrlp_pcap.tables.catalogue.model import Column, Wire

# A column's source is a field as sent, a field with its conversion, or a value that the type itself implies.
Source = str | tuple[str, Conversion] | Wire | Constant | ListIndex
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


def laid_out(columns: Iterable[Column], *layouts: Layout) -> tuple[Column, ...]:
    """Give each column the fields that the layouts have for it."""
    wires = defaultdict(list)
    for each in layouts:
        for name, wire in each.wires:
            wires[name].append(wire)
    filled = tuple(column._replace(wire=(*column.wire, *wires.pop(column.name, ()))) for column in columns)
    assert not wires, f"no such columns: {list(wires)}"
    return filled


def _wire(address: str, source: Source) -> Wire:
    if isinstance(source, Wire):
        return source._replace(address=f"{address}.{source.address}")
    if isinstance(source, str):
        return Wire(f"{address}.{source}")
    field, conversion = source if isinstance(source, tuple) else ("", source)
    return Wire(f"{address}.{field}" if field else address, conversion)
