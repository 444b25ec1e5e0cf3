"""A call's ladder. Its x runs from 0 to 1 across the axes, and its y counts lines of text downwards."""

import textwrap
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from rrlp_pcap.report.calls import ending
from rrlp_pcap.report.grid import Record
from rrlp_pcap.report.ladder_rows import Ladder, LadderRow, excerpt, finding_note
from rrlp_pcap.report.palette import BLUE, FAINT, GREEN, GREY, INK, MUTED, SEVERITY_COLOURS, VERMILION
from rrlp_pcap.report.plots.axes import AxesChart, room_pt, write
from rrlp_pcap.report.plots.chart import SMALL_PT, WIDE_IN
from rrlp_pcap.report.words import shown
from rrlp_pcap.tables.source import TableSource

_MOST_ROWS = 80
_FRAME_X, _TIME_X, _NEAR_X, _FAR_X, _NOTE_X = 0.05, 0.125, 0.16, 0.46, 0.48
_MIDDLE_X = (_NEAR_X + _FAR_X) / 2
_NOTE_LETTERS = 88
_LINE_PT, _HEAD, _GAP = 11.5, 2.4, 0.9  # the last two in lines
_ARROWS = {"downlink": ("<|-", BLUE), "uplink": ("-|>", GREEN), None: ("-", MUTED)}
_MARKS = {"error": "X", "warning": "^", "note": "o"}
_EVENT_BOX = {"boxstyle": "round,pad=0.3", "facecolor": FAINT, "linewidth": 0}


class _Row(NamedTuple):
    y: float
    step: LadderRow | str
    lines: list[tuple[str, str]]  # each with its colour


def ladder(narrowed: TableSource) -> AxesChart:
    whole = Ladder(narrowed)
    rows, y, file = [], _HEAD + bool(whole.nodes), whole.flows[0]["file"]
    for step in excerpt(whole.rows, _MOST_ROWS):
        lines = []
        if isinstance(step, LadderRow):
            lines, file = _lines(step, step.file != file), step.file
            lines = [(step.label, INK), *lines] if whole.nodes else lines
        rows.append(_Row(y, step, lines))
        y += max(len(lines), 1) + _GAP
    return AxesChart(ending(whole.summary), partial(_draw, whole, rows, y), (WIDE_IN, y * _LINE_PT / 72))


def _lines(step: LadderRow, in_another_file: bool) -> list[tuple[str, str]]:
    notes = [f"in {step.file}", *step.notes] if in_another_file else step.notes
    texts = [(note, INK) for note in notes]
    texts += [(finding_note(each), SEVERITY_COLOURS[each["severity"]]) for each in step.findings]
    wrap = partial(textwrap.wrap, width=_NOTE_LETTERS, subsequent_indent="   ")
    return [(line, colour) for text, colour in texts for line in wrap(shown(text))]


def _draw(whole: Ladder, rows: list[_Row], height: float, ax: Axes) -> None:
    names, nodes = whole.parties, whole.nodes
    width_pt, height_pt = room_pt(ax)
    size = SMALL_PT * min(1, width_pt / (WIDE_IN * 72), height_pt / (height * _LINE_PT))
    text = partial(write, ax, size=size, ha="center")
    ax.set(xlim=(0, 1), ylim=(height - _GAP, -0.8))
    ax.set_axis_off()
    xs = np.linspace(_NEAR_X, _FAR_X, len(names)).tolist()
    lanes = dict(zip(nodes.interfaces, pairwise(xs), strict=True)) if nodes else {}
    for interface, lane in lanes.items():
        text(sum(lane) / 2, 1.2, interface or "", color=MUTED)
    ax.vlines(xs, 0.7, height, color=GREY, linewidth=1.5)
    text(_FRAME_X, 0, "frame", ha="right", color=MUTED)
    text(_TIME_X, 0, "time (s)", ha="right", color=MUTED)
    for x, name in zip(xs, names, strict=True):
        text(x, 0, name, weight="bold")
    for y, step, lines in rows:
        if isinstance(step, str):
            text(_MIDDLE_X, y, step, style="italic", color=MUTED)
            continue
        text(_FRAME_X, y, str(step.frame), ha="right", color=MUTED)
        text(_TIME_X, y, step.time, ha="right")
        hops = [(str(frame), lanes[interface]) for interface, frame in step.frames if interface in lanes]
        for label, lane in hops if nodes else [(step.label, (_NEAR_X, _FAR_X))]:
            if step.message:
                _draw_arrow(ax, y + 0.3, lane, step.message, whole.failing, size)
                text(sum(lane) / 2, y + 0.2, label, va="bottom")
            else:
                text(sum(lane) / 2, y, label, color=MUTED, bbox=_EVENT_BOX)
        if step.findings:
            gravest = step.findings[0]["severity"]
            ax.plot((_TIME_X + _NEAR_X) / 2, y, _MARKS[gravest], color=SEVERITY_COLOURS[gravest], markersize=size * 0.9)
        for index, (line, colour) in enumerate(lines):
            text(_NOTE_X, y + index, line, ha="left", color=colour)


def _draw_arrow(ax: Axes, y: float, lane: tuple[float, float], message: Record, failing: set[int], size: float) -> None:
    near_x, far_x = lane
    head, colour = _ARROWS[message["direction"]]
    colour = VERMILION if message["message"] in failing else colour
    arrow: dict[str, Any] = {"arrowstyle": head, "color": colour, "linewidth": 1.2, "shrinkA": 0, "shrinkB": 0}
    ax.annotate("", (far_x, y), (near_x, y), arrowprops=arrow, size=size * 1.3, in_layout=False)
