"""A flow's positions with their uncertainty shapes, in metres east and north of the best of them."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from rrlp_pcap.arrays import Floats
from rrlp_pcap.gnss.outlines import local_from_degrees, outline_deg
from rrlp_pcap.report.grid import Record, records
from rrlp_pcap.report.palette import BLUE, GREEN, INK, MUTED, ORANGE, PURPLE
from rrlp_pcap.report.plots.chart import SMALL_PT, Axis, Chart, Layout, Mark, Outline, Points
from rrlp_pcap.tables.source import TableSource

_MOST_OF_A_KIND = 30
_LEAST_REACH_M = 5
_INSET_BEYOND = 6  # times the reach of the fixes
_RECOMPUTED, _REFERENCE, _STATIONS, _UNKNOWN = "recomputed", "reference", "base stations", "unknown side"
# Marker, line and colour. The best comes first, and its marker is on top.
_STYLES = {
    _RECOMPUTED: ("+", ":", INK),
    "handset": ("o", "-", BLUE),
    "network": ("D", "--", ORANGE),
    _UNKNOWN: ("v", "-.", PURPLE),
    _REFERENCE: ("s", "-", GREEN),
    _STATIONS: ("^", "-", MUTED),
}

# The kind of the positions in each table. In `positions`, the column `source` has it.
_KINDS = {"solutions": _RECOMPUTED, "positions": None, "reference_location": _REFERENCE, "eotd_assistance": _STATIONS}


class _Group(NamedTuple):
    kind: str
    centres: Floats
    outlines: list[list[Floats]]

    @property
    def points(self) -> Floats:
        return np.vstack([self.centres, *(ring for outline in self.outlines for ring in outline)])


def positions(flow: TableSource) -> Chart | str:
    shapes = _shapes(flow)
    if not shapes:
        return "There is no position, and no reference location."
    origin = next(iter(shapes.values()))[-1]
    local = partial(local_from_degrees, lat_deg=origin["lat_deg"], lon_deg=origin["lon_deg"])
    groups = [
        _Group(
            kind,
            local(np.array([(row["lon_deg"], row["lat_deg"]) for row in rows[-_MOST_OF_A_KIND:]])),
            [list(map(local, outline_deg(row))) for row in rows[-_MOST_OF_A_KIND:]],
        )
        for kind, rows in shapes.items()
    ]
    latest = f" (last {_MOST_OF_A_KIND} each)" if max(map(len, shapes.values())) > _MOST_OF_A_KIND else ""
    # A reference is often a thousand times as wide as a fix. An inset then has the wide view.
    fixes = [group for group in groups if group.kind not in (_REFERENCE, _STATIONS)]
    has_detail = sum(len(group.points) for group in fixes) > 1
    needs_inset = has_detail and _square(groups)[1] > _INSET_BEYOND * _square(fixes)[1]
    labels = f"east of {origin['lon_deg']:.5f}°", f"north of {origin['lat_deg']:.5f}°"
    chart = _map(groups, fixes if needs_inset else groups, labels, marker_pt=6, steps=5, has_grid=True)
    inset = _map(groups, groups, ("wide view", ""), marker_pt=4, steps=2, size_pt=SMALL_PT - 1) if needs_inset else None
    return chart._replace(title=f"Positions{latest}", inset=inset)


def _shapes(flow: TableSource) -> dict[str, list[Record]]:
    shapes: dict[str, list[Record]] = {kind: [] for kind in _STYLES}
    for table, kind in _KINDS.items():
        for row in records(flow.polars(table).drop_nulls("lat_deg")):
            shape = row | {"semi_major_m": None} if kind == _STATIONS else row
            shapes[kind or row["source"] or _UNKNOWN].append(shape)
    return {kind: rows for kind, rows in shapes.items() if rows}


def _map(groups: list[_Group], in_view: list[_Group], labels: tuple[str, str], marker_pt: float, **axes: Any) -> Chart:
    """Mark all the groups, on a map that just holds those `in_view`. `axes` has further fields of both axes."""
    middle, reach_m = _square(in_view)
    unit, unit_m = ("km", 1000) if reach_m > 2000 else ("m", 1)
    marks: list[Mark] = []
    for group in groups:
        marker, _, colour = _STYLES[group.kind]
        size_pt, edge_pt = marker_pt * {"+": 1.7, "o": 0.8}.get(marker, 1.1), 1.3 if marker == "+" else 0
        label = _label(group, group is groups[0])
        marks.append(Points(group.centres / unit_m, marker, colour, label, size_pt, edge_pt=edge_pt))
    for group in in_view:
        _, dashes, colour = _STYLES[group.kind]
        for rings in filter(None, group.outlines):
            marks.append(Outline([ring / unit_m for ring in rings], colour, dashes, 0.1 / len(group.outlines), 1.2))
    x, y = (
        Axis(label and f"{label} ({unit})", ((at - reach_m) / unit_m, (at + reach_m) / unit_m), **axes)
        for label, at in zip(labels, middle, strict=True)
    )
    return Chart("", marks, x, y, layout=Layout.MAP)


def _square(groups: list[_Group]) -> tuple[Floats, float]:
    """Give the middle of a square around the groups, and half its side."""
    points = np.vstack([group.points for group in groups])
    low, high = points.min(axis=0), points.max(axis=0)
    return (low + high) / 2, max(0.58 * (high - low).max(), _LEAST_REACH_M)


def _label(group: _Group, is_origin: bool) -> str:
    if is_origin or group.kind == _STATIONS:
        return group.kind
    away_m = np.hypot(*group.centres[-1])
    away = f"{away_m:.0f} m" if away_m < 1000 else f"{away_m / 1000:,.{1 if away_m < 100_000 else 0}f} km"
    return f"{group.kind},\n{away} away"
