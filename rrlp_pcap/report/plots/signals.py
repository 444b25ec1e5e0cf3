"""A flow's measurements, satellite by satellite."""

from itertools import cycle
from typing import Any

import numpy as np

from rrlp_pcap.arrays import Floats, Mask, objects
from rrlp_pcap.gnss.satellites import wavelength_m
from rrlp_pcap.report.grid import Record, records
from rrlp_pcap.report.palette import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, SKY_BLUE, VERMILION
from rrlp_pcap.report.plots.chart import SMALL_PT, Axis, Bars, Chart, Lines, Mark, Points, columns
from rrlp_pcap.tables.source import TableSource

_NOT_MEASURED = "No satellite was measured."
_MOST_LEVEL_LABELS = 10
_MOST_POINTS = 2000


class _Satellites:
    """Rows of measurements, each at its satellite's position on the x axis. Of very many, only the last are kept."""

    def __init__(self, rows: list[Record]) -> None:
        self._rows = rows[-_MOST_POINTS:]
        self.names = sorted({row["sat"] for row in self._rows}, key=lambda sat: (sat[0] != "G", sat))
        self.x = np.array([self.names.index(row["sat"]) for row in self._rows], float)
        margin = 0.6 + max(5 - len(self.names), 0) / 2
        self._limits = (-margin, len(self.names) - 1 + margin)
        self._scope = f", the last {_MOST_POINTS:,} of {len(rows):,}" if len(rows) > _MOST_POINTS else ""

    def __getitem__(self, column: str) -> Floats:
        return np.array([row.get(column) for row in self._rows], float)

    def having(self, column: str, value: Any) -> Mask:
        return np.array([row[column] == value for row in self._rows], bool)

    def points(self, values: Floats, chosen: Mask | bool, *style: Any) -> list[Mark]:
        """Mark the chosen values that are known, if there are any. `style` has the other fields of Points."""
        xy = columns(self.x, values)[chosen & np.isfinite(values)]
        return [Points(xy, *style)] if len(xy) else []

    def by_the_orbit(self, values: Floats, chosen: Mask | bool = True) -> list[Mark]:
        return self.points(values, chosen, "s", INK, "by the orbit", 9, "none", 0.8)

    def zero_line(self) -> Lines:
        return Lines(np.array([[self._limits[0], 0, self._limits[1], 0]]), GREY)

    def chart(self, title: str, marks: list[Mark], y_label: str, y_limits: tuple[float, float]) -> Chart:
        is_turned, size_pt = len(self.names) > _MOST_LEVEL_LABELS, min(SMALL_PT, 230 / len(self.names))
        x_axis = Axis("" if is_turned else "satellite", self._limits, self.names, is_turned=is_turned, size_pt=size_pt)
        return Chart(title + self._scope, marks, x_axis, Axis(y_label, y_limits, has_grid=True))


def cn0(flow: TableSource) -> Chart | str:
    rows = records(flow.polars("measurements").drop_nulls("cn0_dbhz"))
    if not rows:
        return _lacking(flow, "The measurements have no C/N0.")
    sats, signals = _Satellites(rows), list(dict.fromkeys(row["signal"] for row in rows))
    limits = (0, max(55, sats["cn0_dbhz"].max() + 2))
    return sats.chart("Signal strength", _cn0_bars(sats, signals), "C/N0 (dB-Hz)", limits)


def doppler(flow: TableSource) -> Chart | str:
    if not len(flow.polars("measurements")):
        return _assisted_doppler(flow)
    sats = _Satellites(records(flow.polars("residuals")))
    assisted, predicted = sats["assisted_doppler_hz"], sats["predicted_doppler_hz"]
    zero = np.where(np.isnan(assisted), predicted, assisted)
    if not np.isfinite(sats["doppler_hz"] - zero).any():
        return _lacking(flow, "Neither acquisition assistance nor orbits predict the Doppler at the time measured.")
    is_assisted = np.isfinite(assisted)
    by_the_orbit = sats.by_the_orbit(predicted - zero, is_assisted)
    marks = _in_windows(sats, sats["doppler_hz"] - zero, sats["doppler_window_hz"], *by_the_orbit)
    against = "assisted" if is_assisted.all() else "predicted" if is_assisted.any() else "the orbit's"
    return sats.chart("Doppler", marks, f"Doppler minus {against} (Hz)", _limits(marks, margin=0.1))


def code_phase(flow: TableSource) -> Chart | str:
    sats = _Satellites(records(flow.polars("residuals").drop_nulls("code_offset_chips")))
    if not np.isfinite(sats["code_offset_chips"]).any():
        return _lacking(flow, "No acquisition assistance predicts the code phases at the time measured.")
    marks = _in_windows(sats, sats["code_offset_chips"], sats["code_window_chips"])
    return sats.chart("Code phase", marks, "code phase minus assisted (chips)", _limits(marks, margin=0.1))


def residuals(flow: TableSource) -> Chart | str:
    sats = _Satellites(records(flow.polars("residuals").drop_nulls("residual_m")))
    if not sats.names:
        return _lacking(flow, "There are no range residuals without a recomputed position.")
    values, used = sats["residual_m"], sats.having("used", True)
    marks = sats.points(values, used, "o", BLUE, "used") + sats.points(values, ~used, "X", VERMILION, "left out", 7)
    marks += [Lines(columns(sats.x, 0, sats.x, values), GREY), sats.zero_line()]
    reach = 1.15 * max(np.abs(values).max(), 1)
    return sats.chart("Range residuals", marks, "measured minus modelled (m)", (-reach, reach))


def _assisted_doppler(flow: TableSource) -> Chart | str:
    """Plot the assisted Doppler beside the orbit's, since a wrong Doppler leaves a handset with nothing measured."""
    orbit_m_s = dict(flow.polars("sky")["sat", "doppler_m_s"].drop_nulls().iter_rows())
    rows = [row for row in records(flow.polars("acquisition")) if row["sat"] in orbit_m_s]
    if not rows:
        return _NOT_MEASURED
    orbit_hz = np.array([orbit_m_s[row["sat"]] for row in rows]) / wavelength_m(objects(row["signal"] for row in rows))
    sats = _Satellites([row | {"orbit_hz": hz} for row, hz in zip(rows, orbit_hz, strict=True)])
    marks = sats.points(sats["doppler_hz"], True, "o", BLUE, "assisted")
    marks += [*sats.by_the_orbit(sats["orbit_hz"]), sats.zero_line()]
    return sats.chart("Doppler, with nothing measured", marks, "Doppler (Hz)", _limits(marks, margin=0.05))


def _lacking(flow: TableSource, sentence: str) -> str:
    return sentence if len(flow.polars("measurements")) else _NOT_MEASURED


def _cn0_bars(sats: _Satellites, signals: list[str]) -> list[Mark]:
    """Make a bar for each signal of a satellite, at its median. With several sets, a line shows the range."""
    values = sats["cn0_dbhz"]
    of_signal = {signal: sats.having("signal", signal) for signal in signals}
    side_by_side = sum(np.isin(range(len(sats.names)), sats.x[own]).astype(int) for own in of_signal.values())
    widths, taken = 0.76 / np.maximum(side_by_side, 1), np.zeros(len(sats.names))
    marks: list[Mark] = []
    for (signal, own), colour in zip(of_signal.items(), cycle([BLUE, ORANGE, GREEN, PURPLE, SKY_BLUE]), strict=False):
        if not len(xs := np.unique(sats.x[own]).astype(int)):
            continue
        low, median, high = np.transpose([np.percentile(values[own & (sats.x == x)], [0, 50, 100]) for x in xs])
        lefts = xs - 0.38 + taken[xs] * widths[xs]
        taken[xs] += 1
        if (low < high).any():
            centres = lefts + widths[xs] / 2
            marks.append(Lines(columns(centres, low, centres, high), INK))
        marks.append(Bars(columns(lefts, 0, widths[xs], median), colour, signal or "unnamed signal"))
    return marks


def _in_windows(sats: _Satellites, offsets: Floats, windows: Floats, *others: Mark) -> list[Mark]:
    """Mark each offset, and any `others`, in front of its satellite's last search window."""
    outside = np.abs(offsets) > windows
    marks = sats.points(offsets, ~outside, "o", BLUE, "measured")
    marks += [*sats.points(offsets, outside, "X", VERMILION, "outside the window"), *others, sats.zero_line()]
    if latest := {x: half for x, half in zip(sats.x, windows, strict=True) if np.isfinite(half)}:
        xs, halves = np.transpose(list(latest.items()))
        marks.append(Bars(columns(xs - 0.32, -halves, 0.64, 2 * halves), SKY_BLUE, "search window", opacity=0.4))
    return marks


def _limits(marks: list[Mark], margin: float) -> tuple[float, float]:
    """Give a range of y that holds zero, the points and the search windows, with a share of it as a margin."""
    points = [each.xy[:, 1] for each in marks if isinstance(each, Points)]
    windows = [sign * each.boxes[:, 1] for each in marks if isinstance(each, Bars) for sign in (1, -1)]
    values = np.concatenate([[0], *points, *windows])
    spare = margin * (np.ptp(values) or 1)
    return values.min() - spare, values.max() + spare
