"""Writes the text, the axes and the legend of a chart as SVG, without measuring any font."""

import io
from math import cos, radians, sin
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis, XAxis
from matplotlib.backends.backend_svg import RendererSVG
from matplotlib.colors import to_hex
from matplotlib.font_manager import FontProperties
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.transforms import Affine2D, Bbox, BboxBase

# In parts of the font's size. The widths are those of a wide sans-serif font, so that texts do not collide in any.
_ASCENT, _DESCENT, _WIDTH = 0.76, 0.21, 0.63
_WIDTHS = dict.fromkeys(" .,:;'|/()-fijlrtI", 0.35) | dict.fromkeys("mwMW%", 0.92) | dict.fromkeys("aceksvxyz_°", 0.58)
_TICK_PT = 6  # a tick and the gap to its label
_HANDLE_PT, _LINE_PT = 13, 10  # a legend's symbol with the gap to its label, and the height of a line
_ALIGNMENTS, _ANCHORS = {"left": 0, "center": 0.5, "right": 1}, {0: "start", 0.5: "middle", 1: "end"}
_NO_METADATA = dict.fromkeys(("Creator", "Date", "Format", "Type"))


def width_pt(text: str, size_pt: float) -> float:
    return size_pt * max(sum(_WIDTHS.get(letter, _WIDTH) for letter in line) for line in text.split("\n"))


class PageRenderer(RendererSVG):
    """Writes text for the page's font, and notes where it is."""

    def __init__(self, figure: BboxBase, output: io.StringIO) -> None:
        super().__init__(figure.width, figure.height, output, metadata=_NO_METADATA)  # type: ignore[no-untyped-call]
        self._corners = [(0.0, 0.0), (figure.width, figure.height)]

    def include(self, x: float, y: float) -> None:
        """Make sure that a point is within the extent."""
        self._corners.append((x, y))

    def extent(self) -> Bbox:
        xs, ys = zip(*self._corners, strict=True)
        return Bbox.from_extents(min(xs), min(ys), max(xs), max(ys))

    def get_text_width_height_descent(self, s: str, prop: FontProperties, ismath: Any) -> tuple[float, float, float]:
        size_pt = prop.get_size_in_points()
        return width_pt(s, size_pt), (_ASCENT + _DESCENT) * size_pt, _DESCENT * size_pt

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
        share = _ALIGNMENTS[mtext.get_horizontalalignment()] if mtext and not angle else 0.5
        reach_pt = share * width_pt(s, size_pt := prop.get_size_in_points())
        x, y = x + reach_pt * cos(radians(angle)), y - reach_pt * sin(radians(angle))
        self.write(s, x, y, share, size_pt, gc.get_rgb(), angle, prop.get_weight() == "bold")

    def write(
        self,
        text: str,
        x: float,
        y: float,
        share: float,
        size_pt: float,
        colour: Any,
        angle: float = 0,
        is_bold: bool = False,
    ) -> None:
        """`x` and `y` are on the baseline, with that `share` of the text before them. `y` counts from the top."""
        for reach_pt in (width_pt(text, size_pt) * each for each in (-share, 1 - share)):
            end_x, end_y = x + reach_pt * cos(radians(angle)), y - reach_pt * sin(radians(angle))
            self._corners += [
                (end_x - (size_pt if angle else 2), end_y - (2 if angle else size_pt)),
                (end_x + 3, end_y + 3),
            ]
        style = f"font-size: {size_pt:g}px; fill: {to_hex(colour)}; text-anchor: {_ANCHORS[share]}"
        style += "; font-weight: 700" * is_bold
        turned = {"transform": f"rotate({-angle:g} {x:.1f} {y:.1f})"} if angle else {}
        self.writer.element("text", text, x=f"{x:.1f}", y=f"{y:.1f}", style=style, **turned)  # type: ignore[no-untyped-call]

    def rule(self, moves: list[str], line: Line2D, width_pt: float) -> None:
        """Straight lines, given as SVG's path commands, in the colour of a line."""
        style = f"stroke: {to_hex(line.get_color())}; stroke-width: {width_pt:g}"
        self.writer.element("path", d="".join(moves), style=style)  # type: ignore[no-untyped-call]


class PlainAxis(Artist):
    """Draws an axis's grid, ticks and labels in the style of its first tick.

    matplotlib makes five artists for each tick, which is half the cost of a small chart.
    """

    def __init__(self, axis: Axis) -> None:
        super().__init__()
        self.set_zorder(axis.get_zorder())
        self._axis, self._tick, self._is_x = axis, axis.majorTicks[0], isinstance(axis, XAxis)
        low, high = sorted(axis.get_view_interval())
        values, slack = list(axis.get_majorticklocs()), 1e-9 * (high - low)
        labels = zip(values, axis.get_major_formatter().format_ticks(values), strict=True)
        self._labels = {value: text for value, text in labels if low - slack <= value <= high + slack}
        self._size_pt, self._is_turned = float(self._tick.label1.get_fontsize()), bool(self._tick.label1.get_rotation())

    @property
    def can_replace(self) -> bool:
        """Whether the axis has no more than is drawn here."""
        is_linear = self._axis.get_scale() == "linear" and not self._axis.get_major_formatter().get_offset()
        return is_linear and self._axis.get_visible() and self._tick.label1.get_visible()

    @property
    def reach_pt(self) -> float:
        """How far the ticks and their labels reach from the axis."""
        if self._is_x and not self._is_turned:
            return _TICK_PT + self._size_pt
        return _TICK_PT + max((width_pt(each, self._size_pt) for each in self._labels.values()), default=0)

    def draw(self, renderer: Any) -> None:
        ax, tick, size_pt = self._axis.axes, self._tick, self._size_pt
        left, bottom, width, height = ax.bbox.bounds
        bottom, colour, length = renderer.height - bottom, tick.label1.get_color(), tick.tick1line.get_markersize()
        grid, ticks = [], []
        for value, text in self._labels.items():
            x, y = ax.transData.transform((value, value))
            start = f"M{x:.1f} {bottom:.1f}v" if self._is_x else f"M{left:.1f} {renderer.height - y:.1f}h"
            grid.append(f"{start}{-height if self._is_x else width:.1f}")
            ticks.append(f"{start}{length if self._is_x else -length:g}")
            if not self._is_x:
                renderer.write(text, left - _TICK_PT, renderer.height - y + 0.35 * size_pt, 1, size_pt, colour)
            elif self._is_turned:
                renderer.write(text, x + 0.35 * size_pt, bottom + _TICK_PT, 1, size_pt, colour, 90)
            else:
                renderer.write(text, x, bottom + _TICK_PT + _ASCENT * size_pt, 0.5, size_pt, colour)
        if tick.gridline.get_visible():
            renderer.rule(grid, tick.gridline, tick.gridline.get_linewidth())
        renderer.rule(ticks, tick.tick1line, tick.tick1line.get_markeredgewidth())
        if text := (label := self._axis.label).get_text():
            size_pt, away = float(label.get_fontsize()), self.reach_pt + 5
            x, y = (left + width / 2, bottom + away + size_pt / 2) if self._is_x else (left - away, bottom - height / 2)
            renderer.write(text, x, y, 0.5, size_pt, label.get_color(), 0 if self._is_x else 90)


class PlainLegend(Artist):
    """Draws a legend in one column to the right of its axes, or in one row at the foot of the figure."""

    def __init__(self, legend: Legend, ax: Axes) -> None:
        super().__init__()
        self._ax, self._entries = ax, list(zip(legend.legend_handles, legend.texts, strict=True))
        self._widths_pt = [_HANDLE_PT + width_pt(each.get_text(), float(each.get_fontsize())) for each in legend.texts]
        self.is_beside = legend.get_bbox_to_anchor().x0 >= ax.bbox.x1
        self.reach_pt = _TICK_PT + max(self._widths_pt, default=0) if self.is_beside else 2 * _LINE_PT

    def draw(self, renderer: Any) -> None:
        box = self._ax.bbox
        row_pt = sum(self._widths_pt) + _LINE_PT * (len(self._entries) - 1)
        x, y = (
            (box.x1 + _TICK_PT, box.y1 - 1.3 * _LINE_PT)
            if self.is_beside
            else ((box.x0 + box.x1 - row_pt) / 2, _TICK_PT)
        )
        for (handle, label), own_pt in zip(self._entries, self._widths_pt, strict=True):
            if handle:
                handle.set_transform(Affine2D().translate(x, y))
                handle.draw(renderer)
            renderer.include(x - _TICK_PT, renderer.height - y)
            for index, line in enumerate(lines := label.get_text().split("\n")):
                baseline = renderer.height - y + index * _LINE_PT
                renderer.write(line, x + _HANDLE_PT, baseline, 0, float(label.get_fontsize()), label.get_color())
            x, y = (x, y - (len(lines) + 0.4) * _LINE_PT) if self.is_beside else (x + own_pt + _LINE_PT, y)
