"""Where a flow's satellites stood. The sky is projected here, so that axes of any kind will do."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle
from matplotlib.transforms import Affine2D

from rrlp_pcap.analysis import Capture
from rrlp_pcap.report.grid import records
from rrlp_pcap.report.palette import BLUE, FAINT, GREY, INK, MUTED, ORANGE, SKY_BLUE
from rrlp_pcap.report.plots.chart import LABEL_PT, SMALL_PT, Chart, side_legend, write
from rrlp_pcap.report.words import counted

Angles = dict[str, tuple[float, float]]  # a satellite's azimuth and elevation

_EDGE_DEG = 104  # from the zenith to the edge of the axes
_BOTH, _MEASURED, _MISSED, _ASSISTED = "assisted and\nmeasured", "measured only", "assisted, not\nmeasured", "assisted"
_ALMANAC = "in the almanac\nonly"
# Its marker, face and text.
_STYLES = {
    _ALMANAC: ("o", "white", MUTED),
    _ASSISTED: ("o", SKY_BLUE, INK),
    _MISSED: ("s", ORANGE, INK),
    _MEASURED: ("h", INK, "white"),
    _BOTH: ("o", BLUE, "white"),
}


def sky(flow: Capture) -> Chart | str:
    measured = set(flow.arrow("measurements")["sat"].to_pylist())
    in_almanac, assisted = _assisted(flow)
    angles = _angles(flow)
    if not angles:
        if measured or assisted or in_almanac:
            return "The satellites' directions are unknown: they need acquisition angles, or orbits and a position."
        return "No satellite was assisted or measured."
    groups: dict[str, Angles] = {kind: {} for kind in _STYLES}
    for sat, direction in angles.items():
        if direction[1] >= 0:
            groups[_kind(sat, assisted, measured)][sat] = direction
    wanted = assisted | measured
    below = sorted(sat for sat in wanted & angles.keys() if angles[sat][1] < 0)
    absent = {"below the horizon": below, "in no known direction": sorted(wanted - angles.keys())}
    return Chart("Sky", partial(_draw, groups, [_listed(sats, why) for why, sats in absent.items() if sats]))


def _assisted(flow: Capture) -> tuple[set[str], set[str]]:
    """The satellites in an almanac, which has them all, and those that a handset is given the means to find."""
    in_almanac: set[str] = set()
    assisted: set[str] = set()
    for row in records(flow.arrow("assistance")):
        if row["sats"] and row["element"].endswith("almanac"):
            in_almanac.update(row["sats"].split(","))
        elif row["sats"] and row["element"] in ("ephemeris", "state_vectors", "acquisition", "ephemeris_extension"):
            assisted.update(row["sats"].split(","))
    return in_almanac, assisted


def _angles(flow: Capture) -> Angles:
    """From the best source for each satellite, which is listed last."""
    orbits = sorted(records(flow.arrow("sky")), key=lambda row: not row["source"].endswith("almanac"))
    rows = [*records(flow.arrow("acquisition")), *orbits, *records(flow.arrow("residuals"))]
    return {row["sat"]: (row["azimuth_deg"], row["elevation_deg"]) for row in rows if row["elevation_deg"] is not None}


def _kind(sat: str, assisted: set[str], measured: set[str]) -> str:
    if sat in measured:
        return _BOTH if sat in assisted else _MEASURED
    if sat in assisted:
        return _MISSED if measured else _ASSISTED
    return _ALMANAC


def _listed(sats: list[str], why: str) -> str:
    return f"{' '.join(sats) if len(sats) <= 6 else counted(len(sats), 'satellite')} {why}"


def _draw(groups: dict[str, Angles], remarks: list[str], ax: Axes) -> None:
    ax.set_axis_off()
    ax.set_box_aspect(1)
    ax.set_anchor("W")
    dome = Affine2D().scale(0.5 / _EDGE_DEG).translate(0.5, 0.5) + ax.transAxes
    for elevation in (0.0, 30.0, 60.0):
        ax.add_artist(Circle((0, 0), 90 - elevation, fill=False, color=FAINT if elevation else GREY, transform=dome))
        write(ax, 2, 85 - elevation, f"{elevation:.0f}°", color=MUTED, size=SMALL_PT - 1, transform=dome, zorder=1.5)
    ax.plot([-90, 90, np.nan, 0, 0], [0, 0, np.nan, -90, 90], color=FAINT, linewidth=1, transform=dome, zorder=1)
    for name, place in {"N": (0, 98), "E": (98, 0), "S": (0, -99), "W": (-99, 0)}.items():
        write(ax, *place, name, ha="center", color=MUTED, size=LABEL_PT, transform=dome)
    count = sum(map(len, groups.values()))
    size = 19 if count <= 20 else 16
    for layer, (kind, sats) in enumerate(groups.items(), 2):
        marker, face, ink = _STYLES[kind]
        style: dict[str, Any] = {
            "marker": marker,
            "markerfacecolor": face,
            "markeredgecolor": GREY if face == "white" else "white",
        }
        if sats:
            ax.plot([], [], linestyle="", markersize=9, label=kind, **style)
        for sat, (azimuth, elevation) in sats.items():
            x, y = (90 - elevation) * np.sin(np.radians(azimuth)), (90 - elevation) * np.cos(np.radians(azimuth))
            ax.plot(x, y, markersize=size, transform=dome, zorder=layer, clip_on=False, gid=sat, **style)
            write(ax, x, y, sat, ha="center", color=ink, size=size * 0.36, transform=dome, zorder=layer + 0.5)
    footnote = "\n".join(["Rings are degrees of elevation", *remarks])
    write(ax, 0.5, -0.01, footnote, ha="center", va="top", color=MUTED, transform=ax.transAxes, in_layout=True)
    if count:
        side_legend(ax)
