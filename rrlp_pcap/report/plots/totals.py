"""Plots over all the calls of a capture."""

from functools import partial

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from rrlp_pcap.arrays import Floats
from rrlp_pcap.report.calls import is_asking, outcome_counts, unit_of
from rrlp_pcap.report.palette import INK, OUTCOME_COLOURS
from rrlp_pcap.report.plots.chart import CARD_IN, SMALL_PT, Chart, frame, legend
from rrlp_pcap.tables.source import TableSource

NO_FLOWS = "There are no flows."
_SIZE_IN = (5.4, 2.3)
_MOST_BINS = 40
_UNITS_S = {"d": 86_400, "h": 3600, "min": 60, "s": 1}


def outcomes(capture: TableSource) -> Chart | str:
    if not (counts := outcome_counts(capture.polars("calls"))):
        return NO_FLOWS
    return Chart("Outcomes", partial(_draw_outcomes, counts, unit_of(capture)), (CARD_IN[0], 0.7 + 0.3 * len(counts)))


def response_times(capture: TableSource) -> Chart | str:
    if not len(asking := capture.polars("flows").filter(is_asking())["flow"]):
        return NO_FLOWS
    procedures = capture.polars("procedures").filter(pl.col("flow").is_in(asking.implode()), kind="position")
    if not len(answered := procedures.drop_nulls("latency_s")):
        return "There is no response time: that needs a position request, its answer, and the times of both."
    seconds, outcome = answered["latency_s"].to_numpy(), answered["outcome"]
    title = f"Response time: median {np.median(seconds):.3g} s, longest {seconds.max():.3g} s"
    return Chart(title, partial(_draw_histogram, seconds, outcome, "from request to answer (s)", "answers"), _SIZE_IN)


def flows_over_time(capture: TableSource) -> Chart | str:
    calls = capture.polars("calls")
    starts = calls["start"].to_numpy()
    if not (timed := ~np.isnat(starts)).any():
        return "The flows have no times." if len(calls) else NO_FLOWS
    first = starts[timed].min().astype("datetime64[s]")
    seconds = (starts[timed] - first) / np.timedelta64(1, "s")
    unit = next((name for name, size_s in _UNITS_S.items() if seconds.max() >= 4 * size_s), "s")
    x_label = f"time since {str(first).replace('T', ' ')} UTC ({unit})"
    outcome = calls["outcome"].filter(timed)
    draw = partial(_draw_histogram, seconds / _UNITS_S[unit], outcome, x_label, f"{unit_of(capture)}s begun")
    return Chart(f"{unit_of(capture).capitalize()}s over time", draw, _SIZE_IN)


def _draw_outcomes(counts: dict[str, int], unit: str, ax: Axes) -> None:
    total = sum(counts.values())
    bars = ax.barh(list(counts), list(counts.values()), 0.66, color=[OUTCOME_COLOURS[name] for name in counts])
    labels = [f"{count:,} ({100 * count / total:.3g} %)" for count in counts.values()]
    ax.bar_label(bars, labels, padding=4, size=SMALL_PT, color=INK)
    frame(ax, f"{unit}s", "", "x")
    ax.set(xlim=(0, 1.4 * max(counts.values())), ylim=(len(counts) - 0.4, -0.6))
    ax.xaxis.set_major_locator(MaxNLocator(5, integer=True))


def _draw_histogram(values: Floats, outcome: pl.Series, x_label: str, counted: str, ax: Axes) -> None:
    """Draw bars that are stacked by outcome, in bins of a round width."""
    low, high = min(values.min(), 0), values.max() or 1
    bins = MaxNLocator(min(12 + len(values) // 4, _MOST_BINS), steps=[1, 2, 5, 10])
    edges = np.asarray(bins.tick_values(low, high * 1.001))
    width, stacked = edges[1] - edges[0], np.zeros(len(edges) - 1)
    for name, colour in OUTCOME_COLOURS.items():
        if (counts := np.histogram(values[(outcome == name).to_numpy()], edges)[0]).any():
            held = counts > 0
            ax.bar(edges[:-1][held] + width / 2, counts[held], 0.88 * width, stacked[held], color=colour, label=name)
            stacked += counts
    frame(ax, x_label, counted)
    ax.set(xlim=(edges[0], edges[-1]), ylim=(0, 1.08 * max(stacked.max(), 3)))
    ax.yaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
    ax.yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    legend(ax, columns=4)
