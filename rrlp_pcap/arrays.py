"""Array types, and the few array idioms that all packages use."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]
Octets = NDArray[np.uint8]
Times = NDArray[np.datetime64]
Texts = NDArray[np.object_]

NO_TIME = np.datetime64("NaT", "ns")
_SLOTS = 1 << 16


def expand(counts: Ints) -> tuple[Ints, Ints]:
    """Give, for each of `counts.sum()` items, the row that owns it and its index within that row."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]


def run_starts(keys: Array) -> Mask:
    """Mark each key that differs from the one before it."""
    starts = np.ones(len(keys), bool)
    starts[1:] = keys[1:] != keys[:-1]
    return starts


def latest(marked: Mask) -> Ints:
    """Give, for each row, the last marked row at or before it; -1 where there is none."""
    return np.maximum.accumulate(np.where(marked, np.arange(len(marked)), -1))


def latest_in_group(group: Ints, marked: Mask) -> Ints:
    """Give, for each row, the last marked row of its group at or before it; -1 where there is none."""
    order = np.argsort(group, kind="stable")
    found = latest(marked[order])
    rows = np.empty(len(group), np.int64)
    rows[order] = np.where(found >= latest(run_starts(group[order])), order[found], -1)
    return rows


def find(keys: Ints, wanted: Ints) -> Ints:
    """Give the last row of `keys` that equals each wanted key; -1 where there is none."""
    if not len(keys):
        return np.full(len(wanted), -1)
    order = np.argsort(keys, kind="stable")
    rows = order[np.searchsorted(keys[order], wanted, side="right") - 1]
    return np.where(keys[rows] == wanted, rows, -1)


def pick(values: Array, rows: Ints) -> Array:
    """Give `values[rows]`, with NaN, NaT or None where a row is -1."""
    if values.dtype.kind in "iub":
        values = values.astype(float)
    missing = np.array([{"f": np.nan, "M": NO_TIME, "O": None}[values.dtype.kind]], values.dtype)
    return np.concatenate([values, missing])[rows]


def pick_rows(rows: Ints, chosen: Ints) -> Ints:
    """Give `rows[chosen]`, with -1 where `chosen` is -1."""
    return np.append(rows, -1)[chosen]


def objects(items: Any) -> Texts:
    """Make an object array of strings or bytes, which numpy would otherwise pad to one width."""
    items = list(items)
    array = np.empty(len(items), object)
    array[:] = items
    return array


def is_set(values: Texts) -> Mask:
    """Mark the items of an object array that are not None."""
    return values != np.array(None)


def is_missing(values: Array) -> Mask:
    return ~is_set(values) if values.dtype == object else np.isnan(values)


def repeated(value: Any, count: int) -> Array:
    """Repeat one value in a read-only array that takes no memory."""
    return np.broadcast_to(np.array(value, object if isinstance(value, str) else None), count)


def is_repeated(values: Array) -> bool:
    return values.strides == (0,) and len(values) > 0


def distinct_objects(values: Texts) -> tuple[Texts, Ints]:
    """Give some of the values, among which is every object, and the index among those of each value.

    Most long columns repeat a few objects. These are told apart by their addresses, with no Python for each row.
    """
    addresses, rows = np.frombuffer(values.tobytes(), np.intp), np.arange(len(values))
    slots, row_in_slot = addresses >> 4 & _SLOTS - 1, np.empty(_SLOTS, np.int64)
    row_in_slot[slots] = rows
    stand_in = row_in_slot[slots]
    stand_in = np.where(addresses[stand_in] == addresses, stand_in, rows)  # an object may have lost its slot
    is_kept = stand_in == rows
    return values[is_kept], (np.cumsum(is_kept) - 1)[stand_in]


def per_distinct(values: Texts, function: Callable[[Any], Any], dtype: type = object) -> Array:
    """Apply a function to each value, calling it only once for values that are equal."""
    if is_repeated(values):
        return np.broadcast_to(np.array(function(values[0]), dtype), len(values))
    distinct, which = distinct_objects(values) if values.dtype == object else (values, slice(None))
    items = distinct.tolist()
    results = {item: function(item) for item in set(items)}
    return np.fromiter(map(results.__getitem__, items), dtype, len(items))[which]


def word_view(data: Octets, dtype: str) -> Array:
    """View the data so that item i is the number that starts at octet i."""
    return np.ndarray((len(data) - np.dtype(dtype).itemsize + 1,), dtype, data, strides=(1,))
