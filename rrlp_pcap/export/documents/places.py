"""The features of a map: every position in a capture, with its properties and its area of uncertainty."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import polars as pl

from rrlp_pcap.export.documents.antimeridian import Polygon, flattened
from rrlp_pcap.export.documents.rows import Note, Row, note_left_out
from rrlp_pcap.gnss.outlines import outline_deg
from rrlp_pcap.tables.source import TableSource, rows_of


class Look(NamedTuple):
    label: str
    colour: str  # red, green and blue in hex, from Okabe and Ito's palette for colour-blind readers
    opacity: float


# In the order of drawing, so that large areas lie below small ones.
LOOKS = {
    "reference_location": Look("reference location", "999999", 0.1),
    "unknown": Look("position of unknown source", "cc79a7", 0.25),
    "network": Look("network's position", "e69f00", 0.25),
    "handset": Look("handset's position", "0072b2", 0.25),
    "solution": Look("computed position", "009e73", 0.25),
}
_TABLES = {"reference_location": "reference_location", "positions": "unknown", "solutions": "solution"}
_WITHOUT_POSITION = {name: f"shapes that cannot be read (see `shape_error` in the {name} table)" for name in _TABLES}
_WITHOUT_POSITION["solutions"] = "measurement sets that give no position (see `reason` in the solutions table)"
_NO_PROPERTIES = ("source", "polygon")


class MapFeature(NamedTuple):
    kind: str
    row: Row

    @property
    def title(self) -> str:
        return f"Flow {self.row['flow']}: {LOOKS[self.kind].label}"

    @property
    def properties(self) -> Row:
        known = {name: value for name, value in self.row.items() if value is not None and name not in _NO_PROPERTIES}
        return {"kind": self.kind} | known

    def uncertainty(self) -> list[Polygon]:
        return flattened(outline_deg(self.row))


def map_features(capture: TableSource, note: Note) -> Iterator[MapFeature] | None:
    """Give the features by kind, and within a kind in capture order. Return None if there are none."""
    placed = {name: capture.polars(name).drop_nulls("lat_deg") for name in _TABLES}
    left_out = {name: len(capture.polars(name)) - len(rows) for name, rows in placed.items()}
    note_left_out(Counter({_WITHOUT_POSITION[name]: count for name, count in left_out.items()}), note)
    if not any(map(len, placed.values())):
        note("no map: there is no reference location, and no position")
        return None
    outcomes = dict(capture.polars("flows").select("flow", "outcome").iter_rows())
    return (
        MapFeature(kind, row | {"outcome": outcomes[row["flow"]]})
        for kind in LOOKS
        for name, rows in placed.items()
        for row in rows_of(rows.filter(_kinds(name, rows) == kind))
    )


def _kinds(table: str, rows: pl.DataFrame) -> pl.Expr:
    return pl.col("source").fill_null(_TABLES[table]) if "source" in rows.columns else pl.lit(_TABLES[table])
