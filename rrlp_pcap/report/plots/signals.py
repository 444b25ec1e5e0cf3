"""A flow's measurements, satellite by satellite."""

from functools import partial
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from rrlp_pcap.arrays import Floats, Mask, objects
from rrlp_pcap.gnss.satellites import wavelength_m
from rrlp_pcap.report.grid import Record, records
from rrlp_pcap.report.palette import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, SKY_BLUE, VERMILION
from rrlp_pcap.report.plots.chart import SMALL_PT, Chart, frame, legend
from rrlp_pcap.tables.source import TableSource

_NOT_MEASURED = "No satellite was measured."
_MOST_LEVEL_LABELS = 10
_MOST_POINTS = 2000
_RING: dict[str, Any] = {"color": INK, "markerfacecolor": "none", "markeredgewidth": 0.8}


class _Satellites:
    """Rows of measurements, each at its satellite's position on the x axis. Of very many, only the last are kept."""

    def __init__(self, rows: list[Record]) -> None:
        self._rows = rows[-_MOST_POINTS:]
        self.names = sorted({row["sat"] for row in self._rows}, key=lambda sat: (sat[0] != "G", sat))
        self.x = np.array([self.names.index(row["sat"]) for row in self._rows], float)
        self.scope = f", the last {_MOST_POINTS:,} of {len(rows):,}" if len(rows) > _MOST_POINTS else ""

    def __getitem__(self, column: str) -> Floats:
        return np.array([row.get(column) for row in self._rows], float)

    def having(self, column: str, value: Any) -> Mask:
        return np.array([row[column] == value for row in self._rows], bool)

    def mark(self, ax: Axes, values: Floats, chosen: Mask, marker: str, size_pt: float = 5.5, **style: Any) -> None:
        if (chosen := chosen & np.isfinite(values)).any():
            ax.plot(self.x[chosen], values[chosen], marker, markersize=size_pt, zorder=3, **style)

    def finish(self, ax: Axes, y_label: str) -> None:
        count = len(self.names)
        turn_deg = 90 if count > _MOST_LEVEL_LABELS else 0
        frame(ax, "" if turn_deg else "satellite", y_label)
        ax.set_xticks(range(count), self.names, rotation=turn_deg, size=min(SMALL_PT, 230 / count))
        margin = 0.6 + max(5 - count, 0) / 2
        ax.set_xlim(-margin, count - 1 + margin)
        ax.ticklabel_format(axis="y", style="plain", useOffset=False)
        legend(ax)


def cn0(flow: TableSource) -> Chart | str:
    rows = [row for row in records(flow.polars("measurements")) if row["cn0_dbhz"] is not None]
    if not rows:
        return "The measurements have no C/N0." if len(flow.polars("measurements")) else _NOT_MEASURED
    sats, signals = _Satellites(rows), list(dict.fromkeys(row["signal"] for row in rows))
    return Chart(f"Signal strength{sats.scope}", partial(_draw_cn0, sats, signals))


def doppler(flow: TableSource) -> Chart | str:
    if not len(flow.polars("measurements")):
        return _assisted_doppler(flow)
    sats = _Satellites(records(flow.polars("residuals")))
    assisted, predicted = sats["assisted_doppler_hz"], sats["predicted_doppler_hz"]
    zero = np.where(np.isnan(assisted), predicted, assisted)
    if not np.isfinite(sats["doppler_hz"] - zero).any():
        return _lacking(flow, "Neither acquisition assistance nor orbits predict the Doppler at the time measured.")
    return Chart(f"Doppler{sats.scope}", partial(_draw_doppler, sats, zero))


def code_phase(flow: TableSource) -> Chart | str:
    sats = _Satellites([row for row in records(flow.polars("residuals")) if row["code_offset_chips"] is not None])
    if not np.isfinite(sats["code_offset_chips"]).any():
        return _lacking(flow, "No acquisition assistance predicts the code phases at the time measured.")
    return Chart(f"Code phase{sats.scope}", partial(_draw_code_phase, sats))


def residuals(flow: TableSource) -> Chart | str:
    sats = _Satellites([row for row in records(flow.polars("residuals")) if row["residual_m"] is not None])
    if not sats.names:
        return _lacking(flow, "There are no range residuals without a recomputed position.")
    return Chart(f"Range residuals{sats.scope}", partial(_draw_residuals, sats))


def _assisted_doppler(flow: TableSource) -> Chart | str:
    """Plot the assisted Doppler beside the orbit's, since a wrong Doppler leaves a handset with nothing measured."""
    orbit_m_s = dict(flow.polars("sky")["sat", "doppler_m_s"].drop_nulls().iter_rows())
    rows = [row for row in records(flow.polars("acquisition")) if row["sat"] in orbit_m_s]
    if not rows:
        return _NOT_MEASURED
    orbit_hz = np.array([orbit_m_s[row["sat"]] for row in rows]) / wavelength_m(objects(row["signal"] for row in rows))
    sats = _Satellites([row | {"orbit_hz": hz} for row, hz in zip(rows, orbit_hz, strict=True)])
    return Chart(f"Doppler, with nothing measured{sats.scope}", partial(_draw_assisted_doppler, sats))


def _lacking(flow: TableSource, sentence: str) -> str:
    return sentence if len(flow.polars("measurements")) else _NOT_MEASURED


def _draw_cn0(sats: _Satellites, signals: list[str], ax: Axes) -> None:
    """Draw a bar for each signal of a satellite, at its median. With several sets, a line shows the range."""
    values = sats["cn0_dbhz"]
    of_signal = {signal: sats.having("signal", signal) for signal in signals}
    side_by_side = sum(np.isin(range(len(sats.names)), sats.x[own]).astype(int) for own in of_signal.values())
    widths, taken = 0.76 / np.maximum(side_by_side, 1), np.zeros(len(sats.names))
    for (signal, own), colour in zip(of_signal.items(), cycle([BLUE, ORANGE, GREEN, PURPLE, SKY_BLUE]), strict=False):
        columns = np.unique(sats.x[own]).astype(int)
        if not len(columns):
            continue
        low, median, high = np.transpose([np.percentile(values[own & (sats.x == x)], [0, 50, 100]) for x in columns])
        centres = columns - 0.38 + (taken[columns] + 0.5) * widths[columns]
        taken[columns] += 1
        ax.bar(centres, median, widths[columns], color=colour, label=signal or "unnamed signal")
        if (low < high).any():
            ax.vlines(centres, low, high, color=INK, linewidth=1)
    ax.set_ylim(0, max(55, values.max() + 2))
    sats.finish(ax, "C/N0 (dB-Hz)")


def _draw_doppler(sats: _Satellites, zero: Floats, ax: Axes) -> None:
    is_assisted = np.isfinite(sats["assisted_doppler_hz"])
    _draw_in_windows(sats, sats["doppler_hz"] - zero, sats["doppler_window_hz"], ax)
    sats.mark(ax, sats["predicted_doppler_hz"] - zero, is_assisted, "s", 9, label="by the orbit", **_RING)
    against = "assisted" if is_assisted.all() else "predicted" if is_assisted.any() else "the orbit's"
    sats.finish(ax, f"Doppler minus {against} (Hz)")


def _draw_assisted_doppler(sats: _Satellites, ax: Axes) -> None:
    every = np.ones(len(sats.x), bool)
    ax.axhline(0, color=GREY, linewidth=1)
    sats.mark(ax, sats["doppler_hz"], every, "o", color=BLUE, label="assisted")
    sats.mark(ax, sats["orbit_hz"], every, "s", 9, label="by the orbit", **_RING)
    sats.finish(ax, "Doppler (Hz)")


def _draw_code_phase(sats: _Satellites, ax: Axes) -> None:
    _draw_in_windows(sats, sats["code_offset_chips"], sats["code_window_chips"], ax)
    sats.finish(ax, "code phase minus assisted (chips)")


def _draw_in_windows(sats: _Satellites, offsets: Floats, windows: Floats, ax: Axes) -> None:
    ax.use_sticky_edges = False
    ax.margins(y=0.1)
    ax.axhline(0, color=GREY, linewidth=1)
    if latest := {x: half for x, half in zip(sats.x, windows, strict=True) if np.isfinite(half)}:
        halves = np.array(list(latest.values()))
        ax.bar(list(latest), 2 * halves, 0.64, -halves, color=SKY_BLUE, alpha=0.4, label="search window")
    outside = np.abs(offsets) > windows
    sats.mark(ax, offsets, ~outside, "o", color=BLUE, label="measured")
    sats.mark(ax, offsets, outside, "X", color=VERMILION, label="outside the window")


def _draw_residuals(sats: _Satellites, ax: Axes) -> None:
    values, used = sats["residual_m"], sats.having("used", True)
    ax.axhline(0, color=GREY, linewidth=1)
    ax.vlines(sats.x, 0, values, color=GREY, linewidth=1)
    sats.mark(ax, values, used, "o", color=BLUE, label="used")
    sats.mark(ax, values, ~used, "X", 7, color=VERMILION, label="left out")
    reach = 1.15 * max(np.abs(values).max(), 1)
    ax.set_ylim(-reach, reach)
    sats.finish(ax, "measured minus modelled (m)")
