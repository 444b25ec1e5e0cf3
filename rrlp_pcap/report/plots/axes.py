"""Draws a chart in matplotlib's axes."""

import textwrap
from collections.abc import Callable
from typing import Any, NamedTuple

import matplotlib.axis
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator, StrMethodFormatter
from matplotlib.transforms import Bbox, BboxTransformFrom, ScaledTranslation

from rrlp_pcap.report.palette import FAINT, GREY, INK, MUTED
from rrlp_pcap.report.plots import chart as charts
from rrlp_pcap.report.plots.chart import LABEL_PT, SMALL_PT, Axis, Chart, Layout, Mark

_TITLE_PT = 10.5
_SENTENCE_IN = (6.0, 0.8)
_LEGEND_SPACING: dict[str, Any] = {"handlelength": 1.1, "handletextpad": 0.5, "columnspacing": 1.3, "borderpad": 0}
_BESIDE: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1), "borderaxespad": 0.6}
_BELOW: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "borderaxespad": 4.4}


class AxesChart(NamedTuple):
    """A chart that draws itself with matplotlib, because the report does not need it."""

    title: str
    draw: Callable[[Axes], None]
    size_in: tuple[float, float]


def drawn(chart: Chart | AxesChart | str, ax: Axes | None) -> Axes:
    if ax is None:
        from matplotlib import pyplot  # chooses a backend, so only when a figure of its own is wanted

        size_in = _SENTENCE_IN if isinstance(chart, str) else (max(chart.size_in[0], 5.4), chart.size_in[1] + 0.5)
        ax = pyplot.figure(figsize=size_in, layout="constrained", facecolor="white").add_subplot(facecolor="white")
    if isinstance(chart, str):
        ax.set_axis_off()
        lines = textwrap.fill(chart, max(int(room_pt(ax)[0] / LABEL_PT / 0.6), 20))
        write(ax, 0.5, 0.5, lines, ha="center", size=LABEL_PT, color=MUTED, transform=ax.transAxes)
        return ax
    if isinstance(chart, Chart):
        _draw(chart, ax)
    else:
        chart.draw(ax)
    ax.set_title(chart.title, loc="left", size=_TITLE_PT, weight="bold", color=INK)
    return ax


def room_pt(ax: Axes) -> tuple[float, float]:
    """Measure the axes' cell of the figure, most of which a layout can give them."""
    cell, figure = ax.get_subplotspec(), ax.figure.bbox
    if cell is None:
        width, height = ax.get_position().size
    else:
        rows, columns = cell.get_gridspec().get_geometry()
        width, height = len(cell.colspan) / columns, len(cell.rowspan) / rows
    return width * figure.width * 72 / ax.figure.dpi, height * figure.height * 72 / ax.figure.dpi


def write(ax: Axes, x: float, y: float, text: str, **style: Any) -> None:
    """Write text as it is: it may come from a capture, and must not be read as mathematics or TeX."""
    usual: dict[str, Any] = {"size": SMALL_PT, "color": INK, "va": "center", "in_layout": False}
    ax.text(x, y, text, parse_math=False, usetex=False, **usual | style)


def _draw(chart: Chart, ax: Axes) -> None:
    if handles := _draw_view(chart, ax):
        position = _BELOW | {"ncols": chart.legend_columns} if chart.layout is Layout.GRAPH else _BESIDE
        ax.legend(handles=handles, fontsize=SMALL_PT, labelcolor=INK, frameon=False, **_LEGEND_SPACING, **position)
    if chart.layout is not Layout.DOME:
        ax.spines[["top", "right"]].set_visible(False)
    if chart.footnote:
        write(
            ax, 0.5, -0.01, chart.footnote, ha="center", va="top", color=MUTED, transform=ax.transAxes, in_layout=True
        )
    if chart.inset:
        inches = ax.figure.dpi_scale_trans + ScaledTranslation(1, 0, ax.transAxes)  # type: ignore[arg-type]
        inset = ax.inset_axes((charts.INSET_GAP_IN, 0, charts.INSET_IN, charts.INSET_IN), transform=inches)
        _draw_view(chart.inset, inset)


def _draw_view(chart: Chart, ax: Axes) -> list[Any]:
    """Draw the marks and the axes. Return the entries for a legend."""
    view, transform = Bbox(list(zip(chart.x.limits, chart.y.limits, strict=True))), ax.transData
    if chart.layout is Layout.DOME:  # it ignores the axes' own coordinates, so that axes of any kind will do
        transform = BboxTransformFrom(view) + ax.transAxes
    marks = [*chart.captions(room_pt(ax)[0]), *chart.marks]
    artists = [_artist(ax, mark, transform=transform, zorder=3 - at / len(marks)) for at, mark in enumerate(marks)]
    if chart.layout is Layout.DOME:
        ax.set_axis_off()
        ax.set_anchor("W")
        if ax.name != "polar":  # which are round already
            ax.set_box_aspect(1)
    else:
        _frame(chart, ax, view)
    return [artist for mark, artist in zip(marks, artists, strict=True) if getattr(mark, "label", "")]


def _artist(ax: Axes, mark: Mark, **style: Any) -> Any:
    match mark:
        case charts.Text(x, y, text, colour, align, size_pt):
            write(ax, x, y, text, color=colour, ha=align, size=size_pt, **style)
        case charts.Points(xy, marker, colour, label, size_pt, face, edge_pt):
            style |= {"markersize": size_pt, "markerfacecolor": face or colour, "markeredgewidth": edge_pt}
            return ax.plot(*xy.T, marker, color=colour, label=label, **style)[0]
        case charts.Bars(boxes, colour, label, opacity, edge_pt):
            x, y, width, height = boxes.T
            style |= {"color": colour, "edgecolor": colour, "linewidth": edge_pt, "alpha": opacity}
            return ax.bar(x, height, width, y, align="edge", label=label, **style)
        case charts.Lines(ends, colour):
            ax.add_collection(LineCollection(list(ends.reshape(-1, 2, 2)), color=colour, linewidth=1, **style), False)
        case charts.Outline(rings, colour, dashes, fill_opacity, width_pt):
            path = Path.make_compound_path(*(Path(ring, closed=True) for ring in rings))
            style |= {"facecolor": (colour, fill_opacity), "edgecolor": colour, "linestyle": dashes}
            ax.add_artist(PathPatch(path, linewidth=width_pt, **style))
    return None


def _frame(chart: Chart, ax: Axes, view: Bbox) -> None:
    ax.spines[:].set_color(GREY)
    ax.set_axisbelow(True)
    ax.ticklabel_format(style="plain", useOffset=False)
    _scale(chart.x, ax.xaxis)
    _scale(chart.y, ax.yaxis)
    if chart.layout is Layout.MAP:
        ax.ignore_existing_data_limits = True
        ax.update_datalim(view.get_points())
        ax.set_aspect("equal", "datalim")
        ax.margins(0)
    else:
        ax.set(xlim=chart.x.limits, ylim=chart.y.limits)


def _scale(axis: Axis, drawn_axis: matplotlib.axis.Axis) -> None:
    drawn_axis.set_label_text(axis.label, size=axis.size_pt + 1, color=MUTED)
    drawn_axis.set_tick_params(labelsize=axis.size_pt, color=GREY, labelcolor=INK, length=3)
    if axis.has_grid:
        drawn_axis.grid(color=FAINT, linewidth=0.8)
    if axis.names:
        drawn_axis.set_ticks(range(len(axis.names)), axis.names, rotation=90 * axis.is_turned)
    else:
        drawn_axis.set_major_locator(MaxNLocator(axis.steps, integer=axis.is_whole, steps=charts.ROUND_STEPS))
    if axis.is_whole:
        drawn_axis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
