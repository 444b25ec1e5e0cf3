"""The lines of a comparison, and the ways in which two values may be alike."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from rrlp_pcap.gnss.outlines import local_from_degrees
from rrlp_pcap.report.grid import Record, records
from rrlp_pcap.report.words import MISSING, counted, shown
from rrlp_pcap.tables.source import TableSource

_LARGEST_CELL_M = 35_000  # the reach of GSM's timing advance
_MOST_NAMED = 12


class Line(NamedTuple):
    label: str
    a: str
    b: str
    differs: bool
    remark: str = ""
    nested: bool = False  # whether it is a detail of the line above


class ComparedFlow:
    """A flow's tables as lists of records."""

    def __init__(self, capture: TableSource) -> None:
        self.capture = capture
        self._records = cache(lambda table: records(capture.polars(table)))
        (self.summary,) = self["flows"]
        self.carrier: str = self.summary["carrier"]

    def __getitem__(self, table: str) -> list[Record]:
        return self._records(table)

    def values(self, table: str, column: str) -> list[Any]:
        """List a column's values, without the missing ones."""
        return [row[column] for row in self[table] if row[column] is not None]


@dataclass(frozen=True)
class Tolerance:
    """Compares two numbers. They differ if they are over `margin` apart and one is over `factor` times the other."""

    label: str
    write: Callable[[float], str]
    margin: float = 0
    factor: float = 0

    def __call__(self, a: float | None, b: float | None) -> Iterator[Line]:
        """Give a line if both flows have the number. Another section shows that one of them lacks it."""
        if a is not None and b is not None:
            yield Line(self.label, self.write(a), self.write(b), self.apart(a, b))

    def apart(self, a: float, b: float) -> bool:
        return abs(a - b) > self.margin and max(abs(a), abs(b)) > self.factor * min(abs(a), abs(b))


def texts(label: str, a: str, b: str) -> Iterator[Line]:
    if a or b:
        yield Line(label, a or MISSING, b or MISSING, a != b)


def nested(lines: Iterable[Line]) -> Iterator[Line]:
    return (line._replace(nested=True) for line in lines)


def listed(values: Iterable[str]) -> str:
    """Merge comma-separated lists into one, sorted and without repeats."""
    return ", ".join(sorted({item for value in values for item in value.split(",")}))


def satellites(own: set[str], other: set[str]) -> str:
    """Name the satellites that the other flow lacks. If the flows share some, the count comes first."""
    only = " ".join(sorted(own - other))
    if not own & other:
        return only if len(own) <= _MOST_NAMED else counted(len(own), "satellite")
    return counted(len(own), "satellite") + (f", only here {only}" if only else "")


def positions(label: str, a: Record, b: Record) -> Iterator[Line]:
    """Compare two positions. Handsets are never at one spot, so these differ only if too far apart for one cell."""
    if a["lat_deg"] is None or b["lat_deg"] is None:
        yield Line(label, _coordinates(a), _coordinates(b), a["lat_deg"] != b["lat_deg"])
        return
    apart_m = distance_m(a, b)
    far = apart_m > 2 * _LARGEST_CELL_M + sum(each["semi_major_m"] or 0 for each in (a, b))
    yield Line(label, _coordinates(a), _coordinates(b), far, f"{metres(apart_m)} apart" if far else "")
    yield from nested(Tolerance("height", metres, margin=1000)(a["height_m"], b["height_m"]))
    yield from nested(Tolerance("uncertainty", metres, margin=10, factor=10)(a["semi_major_m"], b["semi_major_m"]))


def distance_m(a: Record, b: Record) -> float:
    local = local_from_degrees(np.array([[b["lon_deg"], b["lat_deg"]]]), a["lat_deg"], a["lon_deg"])
    return float(np.linalg.norm(local))


def metres(length_m: float) -> str:
    return f"{length_m:,.0f} m" if abs(length_m) < 10_000 else f"{length_m / 1000:,.0f} km"


def duration(time_s: float) -> str:
    unit, size_s = next((each for each in (("days", 86_400), ("h", 3600)) if abs(time_s) >= 2 * each[1]), ("s", 1))
    return f"{time_s / size_s:,.1f} {unit}"


def _coordinates(row: Record) -> str:
    if row["lat_deg"] is None:
        return f"unreadable: {shown(row['shape_error'])}"
    return f"{row['lat_deg']:.5f}°, {row['lon_deg']:.5f}°"
