"""The last step: merging the rows of the partitions into capture order, one window of the capture at a time."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from rrlp_pcap.arrays import Ints
from rrlp_pcap.pipeline.building import ORDER, Wanted, columns_of
from rrlp_pcap.pipeline.spill import Handle, SpillStore
from rrlp_pcap.tables.catalogue import TABLES
from rrlp_pcap.tables.frames import empty_frame

TablesByName = dict[str, pl.DataFrame]
_LARGE_OCTETS = 8 << 20


class _LargeFragment(TablesByName):
    """Is pickled as Arrow, whose buffers are written and mapped without a copy. That is worth importing Arrow for."""

    def __reduce__(self) -> tuple[Any, ...]:
        import pyarrow as pa

        # `pa.table` would import pandas.
        return _from_arrow, ({name: pa.RecordBatchReader.from_stream(each).read_all() for name, each in self.items()},)


def _from_arrow(tables: Mapping[str, Any]) -> TablesByName:
    return {name: pl.DataFrame(table) for name, table in tables.items()}


class Window(NamedTuple):
    """The rows of one stretch of the capture, in a fragment from each partition that has any."""

    wanted: Wanted
    fragments: list[Handle[TablesByName]]

    def tables(self) -> TablesByName:
        fragments, tables = [each() for each in self.fragments], {}
        for name in self.wanted:
            parts = [each[name] for each in fragments if name in each]
            rows, columns = _merged(parts) if parts else empty_frame(TABLES[name]), list(columns_of(self.wanted, name))
            tables[name] = rows if rows.columns == columns else rows[columns]
        return tables


def window_starts(ordinals: Ints, settled: Sequence[int]) -> list[int]:
    """Give the ordinal at which each window but the first starts.

    A window starts where a partition does, so that it is whole as soon as that partition is built. Calls that last
    long make all partitions start early, so a window with twice the average number of messages is split.
    """
    most = 2 * len(ordinals) // (len(settled) + 1) + 1
    bounds = [0, *np.searchsorted(ordinals, settled).tolist(), len(ordinals)]
    splits = [ordinals.item(row) for start, end in pairwise(bounds) for row in range(start + most, end, most)]
    return sorted({*settled, *splits})


def fragments_of(
    tables: Mapping[str, pl.DataFrame], starts: list[int], spill: SpillStore
) -> dict[int, Handle[TablesByName]]:
    """Cut a partition's tables where the windows start. Give the fragments by the index of their window."""
    by_window: dict[int, TablesByName] = {}
    for name, frame in tables.items():
        bounds = np.searchsorted(frame["ordinal"].to_numpy(), starts).tolist()
        for window, (start, end) in enumerate(pairwise([0, *bounds, len(frame)])):
            if start < end:
                by_window.setdefault(window, {})[name] = frame[start:end]
    octets = {window: sum(each.estimated_size() for each in own.values()) for window, own in by_window.items()}
    # Arrow pickles all the buffers that a slice points into, so it is only for a fragment that has most of the rows.
    large = max(_LARGE_OCTETS, sum(octets.values()) / 2)
    return {
        window: spill.put(_LargeFragment(own) if octets[window] > large else own, octets[window])
        for window, own in by_window.items()
    }


def _merged(parts: list[pl.DataFrame]) -> pl.DataFrame:
    """Merge fragments. They mostly overlap only at their ends, so only the stretch of rows that moves is copied."""
    if len(parts) == 1:
        return parts[0]
    rows = pl.concat(parts)
    order = np.lexsort([rows[name].to_numpy() for name in reversed(ORDER)])
    if not len(moved := np.flatnonzero(order != np.arange(len(order)))):
        return rows
    first, end = moved.item(0), moved.item(-1) + 1
    return pl.concat([rows[:first], rows[first:end][order[first:end] - first], rows[end:]])
