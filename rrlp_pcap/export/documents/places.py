"""The features of a map: every position in a capture, with its properties and its area of uncertainty."""

from collections import Counter
from typing import NamedTuple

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


def map_features(capture: TableSource, note: Note) -> list[MapFeature]:
    """Return the features by kind, and within a kind in capture order."""
    outcomes = dict(capture.polars("flows").select("flow", "outcome").iter_rows())
    found, left_out = [], Counter[str]()
    for table, kind in _TABLES.items():
        for row in rows_of(capture.polars(table)):
            if row["lat_deg"] is not None:
                found.append(MapFeature(row.get("source") or kind, row | {"outcome": outcomes[row["flow"]]}))
            elif table == "solutions":
                left_out["measurement sets that give no position (see `reason` in the solutions table)"] += 1
            else:
                left_out[f"shapes that cannot be read (see `shape_error` in the {table} table)"] += 1
    note_left_out(left_out, note)
    if not found:
        note("no map: there is no reference location, and no position")
    return sorted(found, key=lambda place: list(LOOKS).index(place.kind))
