"""Writes a chart as SVG for the report.

Importing matplotlib and drawing with it would take twice as long as all the rest of a small report. A browser uses its
own font, so the size of a text is only estimated. The margins follow from those estimates, and the view box grows to
hold any text that reaches beyond them.
"""

from collections.abc import Sequence
from math import ceil, floor, log10
from typing import NamedTuple

import numpy as np
from markupsafe import Markup, escape

from rrlp_pcap.arrays import Floats
from rrlp_pcap.report.palette import BLUE, FAINT, GREY, INK, MUTED, PAPER, SEVERITY_COLOURS, SKY_BLUE
from rrlp_pcap.report.plots import chart as charts
from rrlp_pcap.report.plots.chart import LABEL_PT, SMALL_PT, Axis, Bars, Chart, Layout, Lines, Outline, Points, Text
from rrlp_pcap.report.words import shown

# In parts of the font's size. The widths are those of a wide sans-serif font, so that texts do not collide in any.
_HALF_HEIGHT, _WIDTH = 0.3, 0.63
_WIDTHS = dict.fromkeys(" .,:;'|/()-fijlrtI", 0.35) | dict.fromkeys("mwMW%", 0.92) | dict.fromkeys("aceksvxyz_°", 0.58)
_INCH_PT, _EDGE_PT, _LINE_PT = 72, 5, 10
_TICK_PT = 3  # the length of a tick, and of the gap to its label
_SYMBOL_PT = 13  # a legend's symbol, with the gap to its label
_ANCHORS = {"left": ("start", 0), "center": ("middle", 0.5), "right": ("end", 1)}  # with the share of text before it
_DASHES = {"-": "none", ":": "1.2 2", "--": "4.4 1.9", "-.": "7.7 1.9 1.2 1.9"}
_MARKERS = {  # of size 1
    "o": "M-.5 0a.5 .5 0 0 0 1 0a.5 .5 0 0 0-1 0z",
    "s": "M-.5-.5h1v1h-1z",
    "D": "M0-.7l.7 .7l-.7 .7l-.7-.7z",
    "^": "M0-.5l.5 1h-1z",
    "v": "M0 .5l.5-1h-1z",
    "+": "M-.5 0h1M0-.5v1",
    "X": "M0-.25l.25-.25l.25 .25l-.25 .25l.25 .25l-.25 .25l-.25-.25l-.25 .25l-.25-.25l.25-.25l-.25-.25l.25-.25z",
}
# These colours are taken from the page, so that they follow its dark mode.
_VARIABLES = {INK: "ink", MUTED: "muted", GREY: "grey", FAINT: "line", PAPER: "paper", BLUE: "blue"}
_VARIABLES |= {SKY_BLUE: "sky-blue", SEVERITY_COLOURS["error"]: "error"}


class _Box(NamedTuple):
    """A rectangle in points, with y counted downwards as in SVG."""

    left: float
    top: float
    right: float
    bottom: float

    @property
    def size(self) -> Floats:
        return np.array([self.right - self.left, self.bottom - self.top])

    @property
    def path(self) -> str:
        return f"M{self.left:.1f} {self.top:.1f}H{self.right:.1f}V{self.bottom:.1f}H{self.left:.1f}z"


def svg_of(chart: Chart, key: str) -> Markup:
    """`key` keeps the IDs in this SVG apart from those in the page's others."""
    width, height = (_INCH_PT * each for each in chart.size_in)
    svg = _Svg(width, height)
    entries = [each for each in chart.marks if isinstance(each, Points | Bars) and each.label]
    box = _plot_area(chart, entries, width, height)
    svg.view(chart._replace(marks=[*chart.captions(width), *chart.marks]), box, key)
    if chart.inset:
        left, side = box.right + _INCH_PT * charts.INSET_GAP_IN, _INCH_PT * charts.INSET_IN
        inset = _Box(left, box.bottom - side, left + side, box.bottom)
        svg.view(chart.inset, inset, f"{key}-inset")
        svg.path(inset.path, GREY, 0.8)
    middle = (box.left + box.right) / 2
    for index, line in enumerate(chart.footnote.splitlines()):
        svg.text(Text(middle, box.bottom + (index + 0.6) * _LINE_PT, line, MUTED, "center"))
    if chart.layout is Layout.GRAPH:
        row_pt = sum(_entry_pt(each) + _LINE_PT for each in entries) - _LINE_PT
        svg.legend(entries, middle - row_pt / 2, height - 0.85 * _LINE_PT, in_a_row=True)
    else:
        svg.legend(entries, box.right + 2 * _TICK_PT, box.top + _LINE_PT, in_a_row=False)
    return svg.finished()


def ticks(axis: Axis) -> dict[float, str]:
    """Give the positions and labels of an axis's ticks. Numbers are put closer if there would not be two of them."""
    if axis.names:
        return dict(enumerate(axis.names))
    low, high = sorted(axis.limits)
    for step in charts.round_steps(high - low, axis.steps):
        step = max(step, 1) if axis.is_whole else step
        multiples = range(ceil(low / step - 1e-9), floor(high / step + 1e-9) + 1)
        if len(multiples) > 1:
            break
    form = ",.0f" if axis.is_whole else f".{max(-floor(log10(step) + 1e-9), 0)}f"
    return {each * step: format(each * step, form).replace("-", "\N{MINUS SIGN}") for each in multiples}


def _plot_area(chart: Chart, entries: list[Points | Bars], width: float, height: float) -> _Box:
    """Leave room round the marks for the axes, the legend and the inset."""
    has_axes = chart.layout is not Layout.DOME
    left = _EDGE_PT + has_axes * (_reach_pt(chart.y, is_level=False) + 1.4 * LABEL_PT * bool(chart.y.label))
    below = _EDGE_PT + has_axes * (_reach_pt(chart.x, not chart.x.is_turned) + 1.4 * LABEL_PT * bool(chart.x.label))
    beside = _EDGE_PT * (1.0 + has_axes)
    if entries and chart.layout is Layout.GRAPH:
        below += 2 * _LINE_PT
    elif entries:
        beside += 2 * _TICK_PT + max(map(_entry_pt, entries))
    if chart.inset:
        beside = max(beside, _INCH_PT * (charts.INSET_GAP_IN + charts.INSET_IN) + _EDGE_PT)
    box = _Box(left, _EDGE_PT, width - beside, height - below)
    if has_axes:
        return box
    top, side = box.top + (box.size[1] - min(box.size)) / 2, min(box.size)
    return _Box(left, top, left + side, top + side)


def _reach_pt(axis: Axis, is_level: bool) -> float:
    """Measure how far ticks and their labels reach from an axis. Labels that are level lie along it."""
    longest_pt = max((_width_pt(each, axis.size_pt) for each in ticks(axis).values()), default=0)
    return 2 * _TICK_PT + (axis.size_pt if is_level else longest_pt)


def _entry_pt(entry: Points | Bars) -> float:
    return _SYMBOL_PT + max(_width_pt(line, SMALL_PT) for line in entry.label.split("\n"))


def _width_pt(text: str, size_pt: float) -> float:
    return size_pt * sum(_WIDTHS.get(letter, _WIDTH) for letter in text)


def _paint(colour: str) -> str:
    return f"var(--{_VARIABLES[colour]})" if colour in _VARIABLES else colour


def _polyline(points: Floats) -> str:
    return "M" + "L".join(f"{x:.1f} {y:.1f}" for x, y in points.tolist())


class _Svg:
    """Collects the elements of a drawing, and notes how far its texts reach."""

    def __init__(self, width: float, height: float) -> None:
        self._elements: list[str] = []
        self._corners = [(0.0, 0.0), (width, height)]

    def finished(self) -> Markup:
        low, high = np.min(self._corners, axis=0), np.max(self._corners, axis=0)
        view_box = " ".join(f"{each:.0f}" for each in (*low, *(high - low)))
        return Markup(f'<svg viewBox="{view_box}">{"".join(self._elements)}</svg>')

    def view(self, chart: Chart, box: _Box, key: str) -> None:
        """Draw a chart's axes round a box, and its marks within it."""
        limits = np.array([chart.x.limits, chart.y.limits], float)
        if chart.layout is Layout.MAP:
            halves = max(np.diff(limits)[:, 0] / box.size) * box.size / 2
            limits = limits.mean(axis=1, keepdims=True) + np.outer(halves, [-1, 1])
        scale = box.size / np.diff(limits)[:, 0] * [1, -1]

        def in_points(values: Floats | Sequence[float]) -> Floats:
            return (np.reshape(values, (-1, 2)) - limits[:, 0]) * scale + [box.left, box.bottom]

        if chart.layout is not Layout.DOME:
            x, y = (axis._replace(limits=tuple(own)) for axis, own in zip((chart.x, chart.y), limits, strict=True))
            self._x_axis(x, {in_points([at, 0])[0, 0]: text for at, text in ticks(x).items()}, box)
            self._y_axis(y, {in_points([0, at])[0, 1]: text for at, text in ticks(y).items()}, box)
            self.path(f"M{box.left:.1f} {box.top:.1f}V{box.bottom:.1f}H{box.right:.1f}", GREY, 0.8)
        self._elements.append(f'<clipPath id="{key}"><path d="{box.path}"/></clipPath>')
        for mark in reversed(chart.marks):
            if isinstance(mark, Text):
                ((x_pt, y_pt),) = in_points(mark[:2])
                self.text(mark._replace(x=x_pt, y=y_pt))
                continue
            self._elements.append(f'<g clip-path="url(#{key})">')
            match mark:
                case Points():
                    self._points(mark, in_points(mark.xy))
                case Bars(boxes):
                    self._bars(mark, np.hstack([in_points(boxes[:, :2]), in_points(boxes[:, :2] + boxes[:, 2:])]))
                case Lines(ends, colour):
                    self.path("".join(_polyline(in_points(each)) for each in ends), colour, 1)
                case Outline(rings, colour, dashes, opacity, width_pt):
                    style = f"fill: {_paint(colour)}; fill-opacity: {opacity:.3f}; stroke-dasharray: {_DASHES[dashes]}"
                    self.path("".join(_polyline(in_points(each)) + "z" for each in rings), colour, width_pt, style)
            self._elements.append("</g>")

    def legend(self, entries: list[Points | Bars], x: float, y: float, in_a_row: bool) -> None:
        for entry in entries:
            if isinstance(entry, Points):
                self._points(entry, np.array([[x + 4.4, y]]))
            else:
                self._bars(entry, np.array([[x, y - 2.8, x + 8.8, y + 2.8]]))
            self._corners.append((x - _EDGE_PT, y))
            for index, line in enumerate(lines := entry.label.split("\n")):
                self.text(Text(x + _SYMBOL_PT, y + index * _LINE_PT, line))
            x, y = (x + _entry_pt(entry) + _LINE_PT, y) if in_a_row else (x, y + (len(lines) + 0.4) * _LINE_PT)

    def text(self, text: Text, is_turned: bool = False) -> None:
        """Write one line, centred in height on its position. The browser's width may differ, so it is anchored."""
        x, y, words, colour, align, size_pt = text
        anchor, share = _ANCHORS[align]
        for end, sign in ((-share, -1), (1 - share, 1)):  # two opposite corners, with a margin
            along, across = end * _width_pt(words, size_pt) + 3 * sign, sign * (size_pt / 2 + 2)
            self._corners.append((x + across, y - along) if is_turned else (x + along, y + across))
        turned = f' transform="rotate(-90 {x:.1f} {y:.1f})"' * is_turned
        style = f"font-size: {size_pt:g}px; fill: {_paint(colour)}; text-anchor: {anchor}"
        position = f'x="{x:.1f}" y="{y + _HALF_HEIGHT * size_pt:.1f}"{turned}'
        self._elements.append(f'<text {position} style="{style}">{escape(shown(words))}</text>')

    def path(self, moves: str, colour: str, width_pt: float, fill: str = "fill: none") -> None:
        style = f"{fill}; stroke: {_paint(colour)}; stroke-width: {width_pt:g}"
        self._elements.append(f'<path d="{moves}" style="{style}"/>')

    def _points(self, mark: Points, centres: Floats) -> None:
        fill, stroke, size = _paint(mark.face or mark.colour), _paint(mark.colour), mark.size_pt
        self._elements.append(f'<g style="fill: {fill}; stroke: {stroke}; stroke-width: {mark.edge_pt / size:.3f}">')
        shape = f'<path d="{_MARKERS[mark.marker]}"'
        self._elements += [f'{shape} transform="translate({x:.1f} {y:.1f}) scale({size:g})"/>' for x, y in centres]
        self._elements.append("</g>")

    def _bars(self, mark: Bars, corners: Floats) -> None:
        fill = f"fill: {_paint(mark.colour)}; opacity: {mark.opacity:g}"
        self.path("".join(_Box(*each).path for each in corners.tolist()), mark.colour, mark.edge_pt, fill)

    def _x_axis(self, axis: Axis, labels: dict[float, str], box: _Box) -> None:
        if axis.has_grid:
            self.path("".join(f"M{x:.1f} {box.top:.1f}V{box.bottom:.1f}" for x in labels), FAINT, 0.8)
        self.path("".join(f"M{x:.1f} {box.bottom:.1f}v{_TICK_PT}" for x in labels), GREY, 0.8)
        y = box.bottom + 2 * _TICK_PT + (0 if axis.is_turned else axis.size_pt / 2)
        for x, words in labels.items():
            self.text(Text(x, y, words, INK, "right" if axis.is_turned else "center", axis.size_pt), axis.is_turned)
        if axis.label:
            y = box.bottom + _reach_pt(axis, not axis.is_turned) + 7
            self.text(Text((box.left + box.right) / 2, y, axis.label, MUTED, "center", axis.size_pt + 1))

    def _y_axis(self, axis: Axis, labels: dict[float, str], box: _Box) -> None:
        if axis.has_grid:
            self.path("".join(f"M{box.left:.1f} {y:.1f}H{box.right:.1f}" for y in labels), FAINT, 0.8)
        if not axis.names:
            self.path("".join(f"M{box.left:.1f} {y:.1f}h{-_TICK_PT}" for y in labels), GREY, 0.8)
        for y, words in labels.items():
            self.text(Text(box.left - 2 * _TICK_PT, y, words, INK, "right", axis.size_pt))
        if axis.label:
            x = box.left - _reach_pt(axis, is_level=False) - 7
            self.text(Text(x, (box.top + box.bottom) / 2, axis.label, MUTED, "center", axis.size_pt + 1), True)
