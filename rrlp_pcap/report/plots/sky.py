"""The directions of a flow's satellites."""

from collections.abc import Iterator
from math import cos, radians, sin

import numpy as np

from rrlp_pcap.report.grid import records
from rrlp_pcap.report.palette import BLUE, FAINT, GREY, INK, MUTED, ORANGE, PAPER, SKY_BLUE
from rrlp_pcap.report.plots.chart import (
    LABEL_PT,
    SMALL_PT,
    Axis,
    Chart,
    Layout,
    Lines,
    Mark,
    Outline,
    Points,
    Text,
    columns,
)
from rrlp_pcap.report.words import counted
from rrlp_pcap.tables.source import TableSource

Angles = dict[str, tuple[float, float]]  # a satellite's azimuth and elevation
Point = tuple[float, float]

_EDGE_DEG = 104  # from the zenith to the edge of the axes
_BOTH, _MEASURED, _MISSED, _ASSISTED = "assisted and\nmeasured", "measured only", "assisted, not\nmeasured", "assisted"
_ALMANAC = "in the almanac\nonly"
# A satellite is assisted if it is in one of these elements. An almanac does not count, since it has them all.
_EXACT = ("ephemeris", "state_vectors", "acquisition", "ephemeris_extension")
# The marker, face colour and edge colour of each kind of satellite.
_STYLES = {
    _BOTH: ("o", BLUE, BLUE),
    _MEASURED: ("D", INK, INK),
    _MISSED: ("s", ORANGE, ORANGE),
    _ASSISTED: ("o", SKY_BLUE, BLUE),
    _ALMANAC: ("o", PAPER, MUTED),
}
_COMPASS: dict[str, Point] = {"N": (0, 98), "E": (98, 0), "S": (0, -99), "W": (-99, 0)}
_RING_LABELS: dict[int, Point] = {elevation: (7, 85 - elevation) for elevation in (0, 30, 60)}
_LABEL_SIZE_DEG = (21, 10)
_LABEL_OFFSETS_DEG = ((0, 10), (0, -11), (16, 0), (-16, 0), (13, 9), (-13, 9), (13, -10), (-13, -10))


def sky(flow: TableSource) -> Chart | str:
    measured = set(flow.polars("measurements")["sat"])
    sent = records(flow.polars("assistance"))
    assisted = {sat for row in sent if row["sats"] and row["element"] in _EXACT for sat in row["sats"].split(",")}
    angles = _angles(flow)
    if not angles:
        if measured or assisted or any(row["sats"] and row["element"].endswith("almanac") for row in sent):
            return "The satellites' directions are unknown: they need acquisition angles, or orbits and a position."
        return "No satellite was assisted."
    groups: dict[str, Angles] = {kind: {} for kind in _STYLES}
    for sat, direction in angles.items():
        if direction[1] >= 0:
            groups[_kind(sat, assisted, measured)][sat] = direction
    wanted = assisted | measured
    below = sorted(sat for sat in wanted & angles.keys() if angles[sat][1] < 0)
    absent = {"below the horizon": below, "in no known direction": sorted(wanted - angles.keys())}
    remarks = ["Rings are degrees of elevation", *(_listed(sats, why) for why, sats in absent.items() if sats)]
    axis = Axis("", (-_EDGE_DEG, _EDGE_DEG))
    return Chart("Sky", [*_satellites(groups), *_grid()], axis, axis, layout=Layout.DOME, footnote="\n".join(remarks))


def _angles(flow: TableSource) -> Angles:
    """Take each satellite's angles from the best source, which is listed last."""
    orbits = sorted(records(flow.polars("sky")), key=lambda row: not row["source"].endswith("almanac"))
    rows = [*records(flow.polars("acquisition")), *orbits, *records(flow.polars("residuals"))]
    return {row["sat"]: (row["azimuth_deg"], row["elevation_deg"]) for row in rows if row["elevation_deg"] is not None}


def _kind(sat: str, assisted: set[str], measured: set[str]) -> str:
    if sat in measured:
        return _BOTH if sat in assisted else _MEASURED
    if sat in assisted:
        return _MISSED if measured else _ASSISTED
    return _ALMANAC


def _listed(sats: list[str], why: str) -> str:
    return f"{' '.join(sats) if len(sats) <= 6 else counted(len(sats), 'satellite')} {why}"


def _satellites(groups: dict[str, Angles]) -> list[Mark]:
    points = {sat: _projected(*angles) for sats in groups.values() for sat, angles in sats.items()}
    marks: list[Mark] = [
        Text(x, y, sat, MUTED if sat in groups[_ALMANAC] else INK, "center", SMALL_PT - 0.5)
        for sat, (x, y) in zip(points, _label_points(list(points.values())), strict=True)
    ]
    for kind, (marker, face, edge) in _STYLES.items():
        if groups[kind]:
            marks.append(Points(np.array([points[sat] for sat in groups[kind]]), marker, edge, kind, 7, face))
    return marks


def _grid() -> Iterator[Mark]:
    turn = np.radians(np.arange(0, 361, 4))
    for name, (x, y) in _COMPASS.items():
        yield Text(x, y, name, MUTED, "center", LABEL_PT)
    for elevation, (x, y) in _RING_LABELS.items():
        yield Text(x, y, f"{elevation}°", MUTED, "center", SMALL_PT - 1)
        yield Outline([(90 - elevation) * columns(np.sin(turn), np.cos(turn))], FAINT if elevation else GREY)
    yield Lines(np.array([[-90, 0, 90, 0], [0, -90, 0, 90]]), FAINT)


def _projected(azimuth_deg: float, elevation_deg: float) -> Point:
    """Project a direction as seen from above, in degrees from the zenith."""
    azimuth = radians(azimuth_deg)
    return (90 - elevation_deg) * sin(azimuth), (90 - elevation_deg) * cos(azimuth)


def _label_points(markers: list[Point]) -> Iterator[Point]:
    """Put each label on the first side of its marker that is clear of all else, or else on the clearest."""
    taken = [*markers, *_COMPASS.values(), *_RING_LABELS.values()]
    for index, marker in enumerate(markers):
        sides = np.add(marker, _LABEL_OFFSETS_DEG)
        apart = np.abs(sides[:, None] - np.delete(taken, index, axis=0)) / _LABEL_SIZE_DEG
        x, y = sides[np.minimum(apart.max(axis=2).min(axis=1), 1).argmax()]
        taken.append((x, y))
        yield x, y
