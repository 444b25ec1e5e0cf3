"""The plots of a page."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import matplotlib.style
from markupsafe import Markup

from rrlp_pcap.report.html.svg import svg_of
from rrlp_pcap.report.plots.chart import WIDE_IN, Chart
from rrlp_pcap.tables.source import TableSource

Plot = Callable[[TableSource], Chart | str]


class Drawing(NamedTuple):
    title: str
    svg: Markup
    is_wide: bool


def figures(capture: TableSource, plots: Mapping[str, Plot]) -> dict[str, Drawing]:
    """By the plots' names. One that has no data is left out."""
    charts = {name: plot(capture) for name, plot in plots.items()}
    drawings = {}
    # The user's settings have no effect. A fixed place for the title saves measuring the axes' labels.
    with matplotlib.style.context(["default", {"axes.titley": 1}]):
        for name, chart in charts.items():
            if isinstance(chart, Chart):
                # The salt keeps the IDs in this SVG apart from those in the page's others.
                matplotlib.rcParams["svg.hashsalt"] = f"{capture.call_number} {capture.flow_number} {name}"
                drawings[name] = Drawing(chart.title, Markup(svg_of(chart)), chart.size_in[0] == WIDE_IN)
    return drawings
