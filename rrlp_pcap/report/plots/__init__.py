"""The plots of a capture or a flow. matplotlib is imported only when one is drawn, since the report does without it."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from rrlp_pcap.report.calls import fullest_flow
from rrlp_pcap.report.plots import positions, signals, sky, timeline, totals
from rrlp_pcap.report.plots.chart import Chart
from rrlp_pcap.report.verdict import Verdict
from rrlp_pcap.report.words import counted
from rrlp_pcap.tables.source import TableSource

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from rrlp_pcap.report.plots.axes import AxesChart

_MOST_FLOWS_TRIED = 200


class Plots:
    """Each plot draws in `ax`, or in a new figure, and returns the axes. If its data is missing, it says so there.

    On a capture with several calls, a plot of one flow takes the first call that has the data, failures first, and
    its title says which. Of a call with several flows, it draws the one with the most messages.
    """

    def __init__(self, capture: TableSource) -> None:
        self._capture = capture

    def ladder(self, ax: Axes | None = None) -> Axes:
        """Draw a call's messages and carrier events, with times, frame numbers and findings."""
        from rrlp_pcap.report.plots.ladder import ladder

        return self._of_one_flow(ladder, ax, all_flows=True)

    def timeline(self, ax: Axes | None = None) -> Axes:
        """Draw when each element of a flow's assistance was sent and acknowledged, up to the response."""
        return self._of_one_flow(timeline.timeline, ax)

    def sky(self, ax: Axes | None = None) -> Axes:
        """Draw where a flow's assisted and measured satellites stood."""
        return self._of_one_flow(sky.sky, ax)

    def cn0(self, ax: Axes | None = None) -> Axes:
        """Draw the C/N0 of each satellite that a flow measured."""
        return self._of_one_flow(signals.cn0, ax)

    def doppler(self, ax: Axes | None = None) -> Axes:
        """Draw a flow's measured Doppler against the assistance's search window and the orbits' prediction."""
        return self._of_one_flow(signals.doppler, ax)

    def code_phase(self, ax: Axes | None = None) -> Axes:
        """Draw a flow's measured code phase against the assistance's search window."""
        return self._of_one_flow(signals.code_phase, ax)

    def residuals(self, ax: Axes | None = None) -> Axes:
        """Draw a flow's measured ranges against those of the recomputed position."""
        return self._of_one_flow(signals.residuals, ax)

    def positions(self, ax: Axes | None = None) -> Axes:
        """Draw a flow's reference location and the handset's, the network's and the recomputed position, in metres."""
        return self._of_one_flow(positions.positions, ax)

    def outcomes(self, ax: Axes | None = None) -> Axes:
        """Draw how many calls ended in each way."""
        return _drawn(totals.outcomes(self._capture), ax)

    def response_times(self, ax: Axes | None = None) -> Axes:
        """Draw the distribution of the time from a position request to its answer."""
        return _drawn(totals.response_times(self._capture), ax)

    def flows_over_time(self, ax: Axes | None = None) -> Axes:
        """Draw how many calls began when, by outcome."""
        return _drawn(totals.flows_over_time(self._capture), ax)

    def _of_one_flow(
        self, chart_of: Callable[[TableSource], Chart | AxesChart | str], ax: Axes | None, all_flows: bool = False
    ) -> Axes:
        capture, verdict = self._capture, Verdict(self._capture)
        numbers, unit = verdict.by_interest(_MOST_FLOWS_TRIED), verdict.unit
        if not numbers:
            return _drawn(totals.NO_FLOWS, ax)
        among = f" of {verdict.total:,}" if len(numbers) > 1 else ""
        lacking = []
        for number in numbers:
            name = f"{unit.capitalize()} {number}{among}"
            if all_flows:
                chart = chart_of(capture.call(number))
            else:
                chart = chart_of(capture if capture.flow_number else fullest_flow(capture.call(number)))
            if not isinstance(chart, str):
                return _drawn(chart._replace(title=f"{name}: {chart.title}"), ax)
            lacking.append(f"{name}: {chart}")
        others = f" It was tried with {counted(len(numbers) - 1, 'other ' + unit)} too." if numbers[1:] else ""
        return _drawn(lacking[0] + others, ax)


def _drawn(chart: Chart | AxesChart | str, ax: Axes | None) -> Axes:
    from rrlp_pcap.report.plots.axes import drawn

    return drawn(chart, ax)
