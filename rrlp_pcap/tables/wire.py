"""Fills columns from the ASN.1 fields that the catalogue names for them."""

from collections.abc import Mapping

import numpy as np

from rrlp_pcap.arrays import Array, Ints, Mask, Texts, is_missing, objects, pick, repeated
from rrlp_pcap.codec.dialects import Dialect
from rrlp_pcap.codec.rows import Rows
from rrlp_pcap.tables.catalogue.conversions import BySystem, Reads
from rrlp_pcap.tables.catalogue.model import Kind, Table, Wire

# By a companion's address: its own rows, and which of them belongs to each row of the table (-1 for none).
Companions = Mapping[str, tuple["Reader", Ints]]


class Reader:
    """Reads a table's columns for some rows, each column once."""

    def __init__(self, table: Table, rows: Rows, dialect: Dialect, companions: Companions | None = None) -> None:
        self.rows = rows
        self._table = table
        self._dialect = dialect
        self._companions = companions or {}
        self._columns: dict[str, Array] = {}
        self._no_texts, self._no_numbers = repeated(None, len(rows)), repeated(np.nan, len(rows))

    def column(self, name: str) -> Array:
        if name not in self._columns:
            column = self._table.column(name)
            values = self._no_texts if column.kind in (Kind.TEXT, Kind.OCTETS) else self._no_numbers
            for wire in column.wire if len(values) else ():
                if wire.dialect in (None, self._dialect) and self.rows.may_have(wire.address):
                    values = self._applied(wire, values)
            self._columns[name] = values
        return self._columns[name]

    def _applied(self, wire: Wire, values: Array) -> Array:
        companion = next((each for address, each in self._companions.items() if wire.is_within(address)), None)
        if companion:
            others, which = companion
            converted, present = others._converted(wire)
            converted, present = pick(converted, which), pick(present, which) == 1
        else:
            converted, present = self._converted(wire)
        if wire.when:
            present &= self.rows.has(wire.when)
        if not present.any():
            return values
        if wire.adds:
            converted = _listed(values, converted) if values.dtype == object else values + converted
        return converted if present.all() else np.where(present, converted, values)

    def _converted(self, wire: Wire) -> tuple[Array, Mask]:
        """Give a field's physical values, and a mask of where it is present."""
        raw, present = _raw(wire, self.rows)
        if not present.any():
            return raw, present
        if isinstance(wire.conversion, BySystem):
            return wire.conversion(raw, self.column("system")), present
        return wire.conversion(raw), present


def _raw(wire: Wire, rows: Rows) -> tuple[Array, Mask]:
    raw: Array
    match wire.conversion.reads:
        case Reads.PRESENCE:
            raw = rows.has(wire.address)
            return raw, raw.copy()
        case Reads.TEXT:
            raw = rows.names(wire.address)
        case Reads.ALL_NUMBERS:
            raw = _lists(*rows.all_within(wire.address), len(rows))
        case Reads.LIST_INDEX:
            raw = rows.list_index(wire.address)
        case Reads.NUMBER:
            raw = rows.numbers(wire.address, wire.signed)
    return raw, ~is_missing(raw)


def _lists(holder: Ints, numbers: Ints, count: int) -> Texts:
    lists = np.full(count, None)
    ends = np.cumsum(np.bincount(holder, minlength=count))
    for row, part in enumerate(np.split(numbers[np.argsort(holder, kind="stable")], ends[:-1])):
        lists[row] = tuple(part.tolist()) or None
    return lists


def _listed(earlier: Texts, more: Texts) -> Texts:
    return objects(",".join(filter(None, pair)) or None for pair in zip(earlier, more, strict=True))
