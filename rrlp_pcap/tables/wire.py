"""Filling columns from the fields that the catalogue names for them."""

from collections.abc import Mapping

import numpy as np

from rrlp_pcap.arrays import Array, Ints, pick
from rrlp_pcap.tables.catalogue.model import Column
from rrlp_pcap.tables.rows import Rows

# By type name: that type's own rows, and which of them belongs to each row of the table (-1 for none).
Companions = Mapping[str, tuple[Rows, Ints]]


def read_column(column: Column, rows: Rows, companions: Companions | None = None) -> Array:
    values: Array | None = None
    for wire in column.wire:
        if companions and wire.type_name in companions:
            others, which = companions[wire.type_name]
            converted, present = (pick(array, which) for array in others.converted(wire.address, wire.conversion))
            present = present == 1
        else:
            converted, present = rows.converted(wire.address, wire.conversion)
        if values is not None:
            converted = np.where(present, values + converted if wire.adds else converted, values)
        values = converted
    assert values is not None
    return values
