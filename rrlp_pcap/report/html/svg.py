"""Draws a chart as SVG for a page, in one pass.

matplotlib's layout engines measure every text several times with a font of their own, which takes longer than the
drawing. A browser uses another font anyway. So the size of a text is estimated, the margins follow from those
estimates, and the SVG's view box grows to hold any text that reaches beyond them.
"""

import io
import re

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import BboxBase

from rrlp_pcap.report.html.svg_renderer import PageRenderer, PlainAxis, PlainLegend
from rrlp_pcap.report.palette import BLUE, FAINT, GREY, INK, MUTED, SEVERITY_COLOURS, SKY_BLUE
from rrlp_pcap.report.plots.chart import LABEL_PT, Chart

_DPI = 72  # so that a pixel is a point
_EDGE_PT = 5
# What an SVG needs only as a file of its own.
_NEEDLESS = re.compile(r"""^.*?<svg[^>]*>|<style.*?</style>|(?<=<g) id="[^"]*"|(?<=>)\s+(?=<)""", re.DOTALL)
# These colours are taken from the page, so that they follow its dark mode.
_OF_THE_PAGE = {INK: "ink", MUTED: "muted", GREY: "grey", FAINT: "line", "#ffffff": "paper"}
_OF_THE_PAGE |= {BLUE: "blue", SKY_BLUE: "sky-blue", SEVERITY_COLOURS["error"]: "error"}
_NEUTRAL = re.compile(rf"(?:(?<=fill: )|(?<=stroke: ))({'|'.join(_OF_THE_PAGE)})")


def svg_of(chart: Chart) -> str:
    """matplotlib's settings must be the default ones."""
    figure, text = Figure(chart.size_in, dpi=_DPI, frameon=False), io.StringIO()
    chart.draw(ax := figure.add_axes((0, 0, 1, 1)))
    _place(ax, figure.bbox)
    for each in (ax, *_insets(ax)):
        _use_plain_axes(each)
    renderer = PageRenderer(figure.bbox, text)
    figure.draw(renderer)
    renderer.finalize()  # type: ignore[no-untyped-call]
    view_box = " ".join(f"{each:.0f}" for each in renderer.extent().bounds)
    content = _NEUTRAL.sub(lambda colour: f"var(--{_OF_THE_PAGE[colour[0]]})", _NEEDLESS.sub("", text.getvalue()))
    return f'<svg viewBox="{view_box}">{content}'


def _insets(ax: Axes) -> list[Axes]:
    return [each for each in ax.child_axes if isinstance(each, Axes)]


def _place(ax: Axes, figure: BboxBase) -> None:
    """Leave room round the axes for their labels and the legend."""
    left = bottom = right = top = float(_EDGE_PT)
    label_pt = 1.4 * LABEL_PT
    if ax.axison:
        left += PlainAxis(ax.yaxis).reach_pt + label_pt * bool(ax.get_ylabel())
        bottom += PlainAxis(ax.xaxis).reach_pt + label_pt * bool(ax.get_xlabel())
        right += _EDGE_PT
    if legend := ax.get_legend():
        ax.add_artist(plain := PlainLegend(legend, ax)).set_zorder(legend.get_zorder())
        legend.remove()
        right, bottom = (right + plain.reach_pt, bottom) if plain.is_beside else (right, bottom + plain.reach_pt)
    for inset in _insets(ax):
        inset.apply_aspect(inset.get_axes_locator()(inset, None))  # type: ignore[arg-type]
        right = max(right, inset.bbox.x1 - ax.bbox.x1 + _EDGE_PT)
    width, height = figure.size
    ax.set_position((left / width, bottom / height, 1 - (left + right) / width, 1 - (bottom + top) / height))


def _use_plain_axes(ax: Axes) -> None:
    ax.apply_aspect()  # which may change the ticks
    for axis in (ax.xaxis, ax.yaxis) if ax.axison else ():
        if (plain := PlainAxis(axis)).can_replace:
            axis.set_visible(False)
            ax.add_artist(plain)
