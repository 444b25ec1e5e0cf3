"""A flow's positions with their uncertainty shapes, in metres east and north of the best of them."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import ScaledTranslation

from rrlp_pcap.arrays import Floats
from rrlp_pcap.gnss.outlines import local_from_degrees, outline_deg
from rrlp_pcap.report.grid import Record, records
from rrlp_pcap.report.palette import BLUE, GREEN, GREY, INK, MUTED, ORANGE, PURPLE
from rrlp_pcap.report.plots.chart import SMALL_PT, Chart, frame, side_legend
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


@dataclass(eq=False)
class _Group:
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
    return Chart(f"Positions{latest}", partial(_draw, groups, origin))


def _shapes(flow: TableSource) -> dict[str, list[Record]]:
    shapes: dict[str, list[Record]] = {kind: [] for kind in _STYLES}
    tables = {
        "solutions": _RECOMPUTED,
        "positions": None,
        "reference_location": _REFERENCE,
        "eotd_assistance": _STATIONS,
    }
    for table, kind in tables.items():
        for row in records(flow.polars(table)):
            if row["lat_deg"] is not None:
                shape = row | {"semi_major_m": None} if kind == _STATIONS else row
                shapes[kind or row["source"] or _UNKNOWN].append(shape)
    return {kind: rows for kind, rows in shapes.items() if rows}


def _draw(groups: list[_Group], origin: Record, ax: Axes) -> None:
    """Draw the positions. A reference is often a thousand times as wide as a fix; then an inset has the wide view."""
    fixes = [group for group in groups if group.kind not in (_REFERENCE, _STATIONS)]
    has_detail = sum(len(group.points) for group in fixes) > 1
    needs_inset = has_detail and _square(groups)[1] > _INSET_BEYOND * _square(fixes)[1]
    unit = _draw_view(ax, groups, fixes if needs_inset else groups, marker_pt=6, ticks=5)
    frame(ax, f"east of {origin['lon_deg']:.5f}° ({unit})", f"north of {origin['lat_deg']:.5f}° ({unit})", "both")
    side_legend(ax)
    if needs_inset:
        corner = ScaledTranslation(1, 0, ax.transAxes)  # type: ignore[arg-type]
        inset = ax.inset_axes((0.4, 0, 0.95, 0.95), transform=ax.figure.dpi_scale_trans + corner)
        unit = _draw_view(inset, groups, groups, marker_pt=4, ticks=2)
        inset.spines[:].set_color(GREY)
        inset.tick_params(labelsize=SMALL_PT - 1, color=GREY, labelcolor=MUTED, length=2, pad=1.5)
        inset.set_xlabel(f"wide view ({unit})", size=SMALL_PT, color=MUTED)


def _draw_view(ax: Axes, groups: list[_Group], in_view: list[_Group], marker_pt: float, ticks: int) -> str:
    """Draw all groups, in axes that are limited to those `in_view`. Return the unit of the axes."""
    middle, reach_m = _square(in_view)
    unit, unit_m = ("km", 1000) if reach_m > 2000 else ("m", 1)
    for layer, group in enumerate(groups):
        marker, line, colour = _STYLES[group.kind]
        for rings in filter(None, group.outlines if group in in_view else []):
            path = Path.make_compound_path(*(Path(ring / unit_m, closed=True) for ring in rings))
            fill = (colour, 0.1 / len(group.outlines))
            ax.add_artist(PathPatch(path, facecolor=fill, edgecolor=colour, linestyle=line, linewidth=1.2))
        size = marker_pt * {"+": 1.7, "o": 0.8}.get(marker, 1.1)
        style: dict[str, Any] = {"color": colour, "markersize": size, "markeredgewidth": 1.3 if marker == "+" else 0}
        ax.plot(*group.centres.T / unit_m, marker, zorder=9 - layer, label=_label(group, not layer), **style)
    ax.ignore_existing_data_limits = True
    ax.update_datalim(np.array([middle - reach_m, middle + reach_m]) / unit_m)
    ax.set_aspect("equal", "datalim")
    ax.margins(0)
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator(ticks, steps=[1, 2, 5, 10]))
    return unit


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
