"""Filling columns from the fields that the catalogue names for them."""

from collections.abc import Mapping

import numpy as np

from rrlp_pcap.arrays import Array, Ints, Mask, is_set, pick
from rrlp_pcap.codec.rows import Rows
from rrlp_pcap.tables.catalogue.conversions import Name
from rrlp_pcap.tables.catalogue.model import Column, Wire

# By type name: that type's own rows, and which of them belongs to each row of the table (-1 for none).
Companions = Mapping[str, tuple[Rows, Ints]]


def read_column(column: Column, rows: Rows, companions: Companions | None = None) -> Array:
    values: Array | None = None
    for wire in column.wire:
        if companions and wire.type_name in companions:
            others, which = companions[wire.type_name]
            converted, present = (pick(array, which) for array in _converted(wire, others))
            present = present == 1
        else:
            converted, present = _converted(wire, rows)
        if values is not None:
            converted = np.where(present, values + converted if wire.adds else converted, values)
        values = converted
    assert values is not None
    return values


def _converted(wire: Wire, rows: Rows) -> tuple[Array, Mask]:
    """A field's physical values, and where it is present."""
    if isinstance(wire.conversion, Name):
        names = rows.names(wire.address)
        return names, is_set(names)
    raw = rows.numbers(wire.address)
    return wire.conversion(raw), ~np.isnan(raw)
