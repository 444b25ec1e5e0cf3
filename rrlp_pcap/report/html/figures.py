"""Plots as SVG inside a page."""

import io
import re
from collections.abc import Callable, Iterable
from typing import NamedTuple

import matplotlib.style
from markupsafe import Markup
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from rrlp_pcap.report.plots.chart import WIDE_IN, Chart
from rrlp_pcap.tables.source import TableSource

# What an SVG needs only as a file of its own, and the fonts, which are the page's.
_NEEDLESS = re.compile(
    r"""^.*?(?=<svg)|<style.*?</style>|(?<=<g) id="[^"]*"|[ ]xmlns(?::xlink)?="[^"]*"|font-family:[^;"]*;?"""
    r"""|(?<=px )'DejaVu Sans'[^;"]*|(?<=>)\s+(?=<)""",
    re.DOTALL,
)
_NO_METADATA = dict.fromkeys(("Creator", "Date", "Format", "Type"))


class Drawing(NamedTuple):
    title: str
    svg: Markup
    is_wide: bool


class Figures(NamedTuple):
    drawings: list[Drawing]
    lacking: list[str]  # a sentence for each plot that has no data


def figures(capture: TableSource, plots: Iterable[Callable[[TableSource], Chart | str]]) -> Figures:
    charts = [plot(capture) for plot in plots]
    return Figures(
        [_drawing(chart, f"{capture.flow_number} {chart.title}") for chart in charts if isinstance(chart, Chart)],
        list(dict.fromkeys(chart for chart in charts if isinstance(chart, str))),
    )


def _drawing(chart: Chart, salt: str) -> Drawing:
    """The same whatever the user's settings. The salt keeps its IDs apart from those of the page's other plots."""
    text = io.StringIO()
    with matplotlib.style.context(["default", {"svg.fonttype": "none", "svg.hashsalt": salt}]):
        canvas = FigureCanvasSVG(Figure(chart.size_in, dpi=72))
        chart.draw(canvas.figure.add_subplot())
        ConstrainedLayoutEngine().execute(canvas.figure)  # a figure that has its own engine is drawn twice
        canvas.print_svg(text, metadata=_NO_METADATA)  # type: ignore[no-untyped-call]
    return Drawing(chart.title, Markup(_NEEDLESS.sub("", text.getvalue())), chart.size_in[0] == WIDE_IN)
