"""Plots over all the calls of a capture."""

from math import ceil, floor

import numpy as np
import polars as pl

from rrlp_pcap.arrays import Floats
from rrlp_pcap.report.calls import is_asking, outcome_counts, unit_of
from rrlp_pcap.report.palette import OUTCOME_COLOURS
from rrlp_pcap.report.plots.chart import CARD_IN, Axis, Bars, Chart, Mark, Text, columns, round_steps
from rrlp_pcap.tables.source import TableSource

NO_FLOWS = "There are no flows."
_SIZE_IN = (5.4, 2.3)
_MOST_BINS = 40
_UNITS_S = {"d": 86_400, "h": 3600, "min": 60, "s": 1}


def outcomes(capture: TableSource) -> Chart | str:
    if not (counts := outcome_counts(capture.polars("calls"))):
        return NO_FLOWS
    total, most = sum(counts.values()), max(counts.values())
    marks: list[Mark] = []
    for y, (name, count) in enumerate(counts.items()):
        marks.append(Text(count + 0.02 * most, y, f"{count:,} ({100 * count / total:.3g} %)"))
        marks.append(Bars(columns([0], y - 0.33, count, 0.66), OUTCOME_COLOURS[name], ""))
    x_axis = Axis(f"{unit_of(capture)}s", (0, 1.4 * most), steps=5, is_whole=True, has_grid=True)
    y_axis = Axis("", (len(counts) - 0.4, -0.6), list(counts))
    return Chart("Outcomes", marks, x_axis, y_axis, (CARD_IN[0], 0.7 + 0.3 * len(counts)))


def response_times(capture: TableSource) -> Chart | str:
    if not len(asking := capture.polars("flows").filter(is_asking())["flow"]):
        return NO_FLOWS
    procedures = capture.polars("procedures").filter(pl.col("flow").is_in(asking.implode()), kind="position")
    if not len(answered := procedures.drop_nulls("latency_s")):
        return "There is no response time: that needs a position request, its answer, and the times of both."
    seconds, outcome = answered["latency_s"].to_numpy(), answered["outcome"]
    title = f"Response time: median {np.median(seconds):.3g} s, longest {seconds.max():.3g} s"
    return _histogram(title, seconds, outcome, "from request to answer (s)", "answers")


def flows_over_time(capture: TableSource) -> Chart | str:
    calls = capture.polars("calls")
    starts = calls["start"].to_numpy()
    if not (timed := ~np.isnat(starts)).any():
        return "The flows have no times." if len(calls) else NO_FLOWS
    first = starts[timed].min().astype("datetime64[s]")
    seconds = (starts[timed] - first) / np.timedelta64(1, "s")
    unit = next((name for name, size_s in _UNITS_S.items() if seconds.max() >= 4 * size_s), "s")
    x_label = f"time since {str(first).replace('T', ' ')} UTC ({unit})"
    title, y_label = f"{unit_of(capture).capitalize()}s over time", f"{unit_of(capture)}s begun"
    return _histogram(title, seconds / _UNITS_S[unit], calls["outcome"].filter(timed), x_label, y_label)


def _histogram(title: str, values: Floats, outcome: pl.Series, x_label: str, y_label: str) -> Chart:
    """Stack bars by outcome, in bins of a round width."""
    low, high = min(values.min(), 0), 1.001 * (max(values.max(), 0) or 1)
    width = round_steps(high - low, min(12 + len(values) // 4, _MOST_BINS))[0]
    edges = width * np.arange(floor(low / width), ceil(high / width) + 1)
    marks, stacked = [], np.zeros(len(edges) - 1)
    for name, colour in OUTCOME_COLOURS.items():
        if (counts := np.histogram(values[(outcome == name).to_numpy()], edges)[0]).any():
            boxes = columns(edges[:-1] + 0.06 * width, stacked, 0.88 * width, counts)
            marks.append(Bars(boxes[counts > 0], colour, name))
            stacked += counts
    y_axis = Axis(y_label, (0, 1.08 * max(stacked.max(), 3)), steps=5, is_whole=True, has_grid=True)
    return Chart(title, marks, Axis(x_label, (edges[0], edges[-1])), y_axis, _SIZE_IN, legend_columns=4)
