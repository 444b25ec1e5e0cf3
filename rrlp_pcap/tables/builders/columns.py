"""Small operations on the numpy columns of a table."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from rrlp_pcap.arrays import Array, Floats, Ints, Mask, is_missing, is_repeated, objects
from rrlp_pcap.tables.catalogue.model import Column, Kind
from rrlp_pcap.tables.frames import Values


def either(first: Array, second: Array) -> Array:
    """Give the first column, filled in from the second where it is missing."""
    if is_repeated(first):
        return second if is_missing(first[:1])[0] else first
    missing = is_missing(first)
    return np.where(missing, second, first) if missing.any() else first


def is_sent(values: Floats) -> bool:
    """Whether any row has a value, so that work on a column that none has can be saved."""
    return not np.isnan(values[:1] if is_repeated(values) else values).all()


def take(values: Values, rows: Ints | Mask) -> Values:
    return {name: column[rows] for name, column in values.items()}


def from_records(records: Sequence[Mapping[str, Any]], columns: Iterable[Column]) -> Values:
    """Make columns of records. A value that a record lacks is missing."""
    return {
        column.name: objects(record.get(column.name) for record in records)
        if column.kind is Kind.TEXT
        else np.array([record.get(column.name, np.nan) for record in records], float)
        for column in columns
    }
