"""The style of all plots. A plot is a function that gives a Chart, or a sentence on the data that it lacks."""

import textwrap
from collections.abc import Callable
from typing import Any, NamedTuple

from matplotlib.axes import Axes

from rrlp_pcap.report.palette import FAINT, GREY, INK, MUTED

SMALL_PT, LABEL_PT, _TITLE_PT = 8, 9, 10.5
CARD_IN = (4.2, 3.1)
WIDE_IN = 11.0
_SENTENCE_IN = (6.0, 0.8)


class Chart(NamedTuple):
    title: str
    draw: Callable[[Axes], None]
    size_in: tuple[float, float] = CARD_IN


def drawn(chart: Chart | str, ax: Axes | None) -> Axes:
    if ax is None:
        from matplotlib import pyplot  # chooses a backend, so only when a figure of its own is wanted

        size_in = _SENTENCE_IN if isinstance(chart, str) else (max(chart.size_in[0], 5.4), chart.size_in[1] + 0.5)
        ax = pyplot.figure(figsize=size_in, layout="constrained", facecolor="white").add_subplot(facecolor="white")
    if isinstance(chart, str):
        ax.set_axis_off()
        lines = textwrap.fill(chart, max(int(room_pt(ax)[0] / LABEL_PT / 0.6), 20))
        write(ax, 0.5, 0.5, lines, ha="center", size=LABEL_PT, color=MUTED, transform=ax.transAxes)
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


def frame(ax: Axes, x_label: str, y_label: str, grid: Any = "y") -> None:
    """Draw light axes, with a grid for the one that carries the values."""
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(GREY)
    ax.tick_params(labelsize=SMALL_PT, color=GREY, labelcolor=INK, length=3)
    ax.set_xlabel(x_label, size=LABEL_PT, color=MUTED)
    ax.set_ylabel(y_label, size=LABEL_PT, color=MUTED)
    ax.set_axisbelow(True)
    ax.grid(axis=grid, color=FAINT, linewidth=0.8)


def legend(ax: Axes, columns: int = 3) -> None:
    """Put the legend below the axes and their labels, where it hides nothing."""
    _legend(ax, ncols=columns, loc="upper center", bbox_to_anchor=(0.5, 0), borderaxespad=4.4)


def side_legend(ax: Axes) -> None:
    _legend(ax, loc="upper left", bbox_to_anchor=(1, 1), borderaxespad=0.6)


def _legend(ax: Axes, **position: Any) -> None:
    spacing: dict[str, Any] = {"handlelength": 1.1, "handletextpad": 0.5, "columnspacing": 1.3, "borderpad": 0}
    ax.legend(fontsize=SMALL_PT, labelcolor=INK, frameon=False, **spacing, **position)
