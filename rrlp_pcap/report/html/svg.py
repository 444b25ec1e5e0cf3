"""Draws a chart as SVG for a page, in one pass.

matplotlib's layout engines measure every text several times with a font of their own, which takes longer than the
drawing. A browser uses another font anyway. So the size of a text is estimated here, the margins follow from those
estimates, and the SVG's view box grows to hold any text that reaches beyond them.
"""

import io
import re
from math import cos, radians, sin
from typing import Any

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_svg import RendererSVG
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.transforms import Bbox, ScaledTranslation

from rrlp_pcap.report.palette import BLUE, FAINT, GREY, INK, MUTED, SEVERITY_COLOURS
from rrlp_pcap.report.plots.chart import LABEL_PT, SMALL_PT, Chart

_DPI = 72  # so that a pixel is a point
_EDGE_PT, _TICK_PT, _LEGEND_ROW_PT, _LEGEND_HANDLE_PT = 5, 7, 13, 20
# In parts of the font's size. The widths are those of a wide sans-serif font, so that texts do not collide in any.
_ASCENT, _DESCENT, _WIDTH = 0.76, 0.21, 0.63
_WIDTHS = dict.fromkeys(" .,:;'|/()-fijlrtI", 0.35) | dict.fromkeys("mwMW%", 0.92) | dict.fromkeys("aceksvxyz_°", 0.58)
_ANCHORS = {"left": ("start", 0), "center": ("middle", 0.5), "right": ("end", 1)}
_NO_METADATA = dict.fromkeys(("Creator", "Date", "Format", "Type"))
# What an SVG needs only as a file of its own.
_NEEDLESS = re.compile(r"""^.*?<svg[^>]*>|<style.*?</style>|(?<=<g) id="[^"]*"|(?<=>)\s+(?=<)""", re.DOTALL)
# These colours are taken from the page, so that they follow its dark mode.
_OF_THE_PAGE = {INK: "ink", MUTED: "muted", GREY: "grey", FAINT: "line", "#ffffff": "paper", BLUE: "blue"}
_OF_THE_PAGE[SEVERITY_COLOURS["error"]] = "error"
_NEUTRAL = re.compile(rf"(?:(?<=fill: )|(?<=stroke: ))({'|'.join(_OF_THE_PAGE)})")


def svg_of(chart: Chart) -> str:
    """matplotlib's settings must be the default ones."""
    figure, text = Figure(chart.size_in, dpi=_DPI, frameon=False), io.StringIO()
    chart.draw(ax := figure.add_axes((0, 0, 1, 1)))
    _place(ax, figure.bbox)
    renderer = _Renderer(figure.bbox, text)
    figure.draw(renderer)
    renderer.finalize()  # type: ignore[no-untyped-call]
    view_box = " ".join(f"{each:.0f}" for each in renderer.extent().bounds)
    content = _NEUTRAL.sub(lambda colour: f"var(--{_OF_THE_PAGE[colour[0]]})", _NEEDLESS.sub("", text.getvalue()))
    return f'<svg viewBox="{view_box}">{content}'


def _width_pt(text: str, size_pt: float) -> float:
    return size_pt * max(sum(_WIDTHS.get(letter, _WIDTH) for letter in line) for line in text.split("\n"))


def _place(ax: Axes, figure: Bbox) -> None:
    """Leave room round the axes for their labels and the legend."""
    left = bottom = right = top = float(_EDGE_PT)
    label_pt = 1.4 * LABEL_PT
    if ax.axison:
        left += _tick_labels_pt(ax.yaxis) + label_pt * bool(ax.get_ylabel())
        bottom += _tick_labels_pt(ax.xaxis) + label_pt * bool(ax.get_xlabel())
        right += _EDGE_PT
    if legend := ax.get_legend():
        if legend.get_bbox_to_anchor().x0 >= ax.bbox.x1:
            right += _LEGEND_HANDLE_PT + max((_width_pt(each.get_text(), SMALL_PT) for each in legend.texts), default=0)
        else:
            bottom = max(bottom, 4 * SMALL_PT) + _LEGEND_ROW_PT
    width, height = figure.size
    ax.set_position((left / width, bottom / height, 1 - (left + right) / width, 1 - (bottom + top) / height))
    if ax.axison:
        ax.apply_aspect()  # which may change the ticks
        for axis, place, outwards in ((ax.xaxis, (0.5, 0), (0, -1)), (ax.yaxis, (0, 0.5), (-1, 0))):
            x_in, y_in = (each * (_tick_labels_pt(axis) + 3) / _DPI for each in outwards)
            axis.set_label_coords(*place, ax.transAxes + ScaledTranslation(x_in, y_in, ax.figure.dpi_scale_trans))
            for tick in axis.get_major_ticks():
                tick.label1.set_in_layout(False)


def _tick_labels_pt(axis: Axis) -> float:
    """How far the ticks and their labels reach from the axis."""
    if axis.axis_name == "x" and not axis.majorTicks[0].label1.get_rotation():  # type: ignore[attr-defined]
        return _TICK_PT + SMALL_PT
    labels = axis.get_major_formatter().format_ticks(list(axis.get_majorticklocs()))
    return _TICK_PT + max((_width_pt(each, SMALL_PT) for each in labels), default=0)


class _Renderer(RendererSVG):
    """Writes text for the page's font, and notes where it is."""

    def __init__(self, figure: Bbox, output: io.StringIO) -> None:
        super().__init__(figure.width, figure.height, output, metadata=_NO_METADATA)  # type: ignore[no-untyped-call]
        self._corners = [(0.0, 0.0), (figure.width, figure.height)]

    def extent(self) -> Bbox:
        xs, ys = zip(*self._corners, strict=True)
        return Bbox.from_extents(min(xs), min(ys), max(xs), max(ys))

    def get_text_width_height_descent(self, s: str, prop: FontProperties, ismath: Any) -> tuple[float, float, float]:
        size_pt = prop.get_size_in_points()
        return _width_pt(s, size_pt), (_ASCENT + _DESCENT) * size_pt, _DESCENT * size_pt

    def draw_text(
        self,
        gc: Any,
        x: float,
        y: float,
        s: str,
        prop: FontProperties,
        angle: float,
        ismath: Any = False,
        mtext: Any = None,
    ) -> None:
        """`x` and `y` are where the baseline starts. The browser's width may differ, so the text is anchored."""
        size_pt = prop.get_size_in_points()
        along_x, along_y = (_width_pt(s, size_pt) * each for each in (cos(radians(angle)), -sin(radians(angle))))
        for end_x, end_y in ((x, y), (x + along_x, y + along_y)):
            self._corners += [(end_x - size_pt * (1 if angle else 0.3), end_y - size_pt), (end_x + 3, end_y + 4)]
        anchor, share = _ANCHORS[mtext.get_horizontalalignment() if mtext else "center"]
        if angle and mtext and mtext.get_rotation_mode() != "anchor":
            anchor, share = _ANCHORS["right" if mtext.get_verticalalignment() == "top" else "center"]
        x, y = x + share * along_x, y + share * along_y
        style = f"font-size: {size_pt:g}px; fill: {to_hex(gc.get_rgb())}; text-anchor: {anchor}"
        style += "; font-weight: 700" * (prop.get_weight() == "bold")
        turned = {"transform": f"rotate({-angle:g} {x:.1f} {y:.1f})"} if angle else {}
        self.writer.element("text", s, x=f"{x:.1f}", y=f"{y:.1f}", style=style, **turned)  # type: ignore[no-untyped-call]
