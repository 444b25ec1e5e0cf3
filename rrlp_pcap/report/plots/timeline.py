"""A flow's assistance and requests, each as a bar from when it was sent to when it was answered."""

import textwrap
from collections.abc import Iterator
from functools import partial
from math import isnan
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.ticker import FixedFormatter, FixedLocator, MaxNLocator

from rrlp_pcap.report.grid import Record, records
from rrlp_pcap.report.ladder_rows import timed_records
from rrlp_pcap.report.palette import BLUE, FAINT, GREEN, INK, MUTED, SEVERITY_COLOURS, VERMILION
from rrlp_pcap.report.plots.chart import WIDE_IN, Chart, frame, legend, room_pt, write
from rrlp_pcap.tables.source import TableSource

_MOST_BARS = 40
_BAR_IN = 0.21
_LETTER_PT = 5.0
_ACKNOWLEDGED, _RESULT, _REFUSED = "sent, until answered", "request, until its result", "until an error"
_UNANSWERED, _SENT = "sent, never answered", "sent"
_BAR_COLOURS = {_ACKNOWLEDGED: BLUE, _RESULT: GREEN, _REFUSED: VERMILION}
_MARKS = {_UNANSWERED: ("X", VERMILION), _SENT: ("D", MUTED)}


class _Bar(NamedTuple):
    message: int
    name: str
    start: float
    end: float
    kind: str
    text: str
    allowed_s: float | None = None


class _Clock:
    """The times at which each message was sent and last answered: in seconds, or in frames if there are no times."""

    def __init__(self, flow: TableSource) -> None:
        messages = timed_records(flow, "messages")
        self.has_times = not any(isnan(message["seconds"]) for message in messages)
        self.sent = {message["message"]: message["seconds" if self.has_times else "frame"] for message in messages}
        self.answer = {message["answers"]: message for message in messages}

    def span(self, number: int) -> tuple[float, float]:
        return self.sent[number], self.sent[self.answer[number]["message"] if number in self.answer else number]


def timeline(flow: TableSource) -> Chart | str:
    clock = _Clock(flow)
    bars = sorted([*_deliveries(flow, clock), *_requests(flow, clock)], key=lambda bar: bar.message)
    if not bars:
        return "There is neither assistance nor a position request."
    title = "Assistance timeline" + (f", the last {_MOST_BARS} of {len(bars):,} rows" if len(bars) > _MOST_BARS else "")
    bars = bars[-_MOST_BARS:]
    return Chart(title, partial(_draw, bars, clock.has_times), (WIDE_IN, 1.0 + _BAR_IN * len(bars)))


def _deliveries(flow: TableSource, clock: _Clock) -> Iterator[_Bar]:
    for row in records(flow.polars("assistance")):
        if row["message"] in clock.answer:
            kind = _ACKNOWLEDGED if row["acknowledged"] else _REFUSED
        else:
            kind = _UNANSWERED if row["acknowledged"] is False else _SENT
        text = (row["sats"] or "").replace(",", " ") or ("" if row["system"] in ("gps", None) else row["system"])
        yield _Bar(row["message"], row["element"], *clock.span(row["message"]), kind, text)


def _requests(flow: TableSource, clock: _Clock) -> Iterator[_Bar]:
    responses = {row["message"]: row for row in records(flow.polars("responses"))}
    procedures = {row["procedure"]: row for row in records(flow.polars("procedures"))}
    for row in records(flow.polars("requests")):
        if answer := clock.answer.get(row["message"]):
            kind, text = _answer(answer, responses.get(answer["message"]))
        elif (procedure := procedures.get(row["procedure"])) and procedure["outcome"] in ("unanswered", "aborted"):
            kind, text = _UNANSWERED, ": ".join(filter(None, [procedure["outcome"], procedure["cause"]]))
        else:
            kind, text = _SENT, ""
        allowed_s = row["response_time_s"] if clock.has_times else None
        yield _Bar(row["message"], "position request", *clock.span(row["message"]), kind, text, allowed_s)


def _answer(message: Record, response: Record | None) -> tuple[str, str]:
    if response is None or response["outcome"] not in ("position", "measurements"):
        return _REFUSED, (response or {}).get("error_reason") or message["protocol_error"] or "no result"
    return _RESULT, response["outcome"]


def _draw(bars: list[_Bar], has_times: bool, ax: Axes) -> None:
    limited = [(y, bar.allowed_s, bar.start) for y, bar in enumerate(bars) if bar.allowed_s]
    first, last = min(bar.start for bar in bars), max(bar.end for bar in bars)
    first = 0 if has_times and 0 < first < last / 4 else first
    waited = [bar.start + bar.allowed_s for bar in bars if bar.allowed_s and bar.kind == _UNANSWERED]
    span = (max([last, *waited]) - first) or 1
    left, right = first - 0.015 * span, first + 1.3 * span
    for kind, colour in _BAR_COLOURS.items():
        if own := [(y, bar.end - bar.start, bar.start) for y, bar in enumerate(bars) if bar.kind == kind]:
            ys, widths, starts = zip(*own, strict=True)
            ax.barh(ys, widths, 0.56, starts, color=colour, edgecolor=colour, linewidth=0.8, label=kind, zorder=2)
    for kind, (marker, colour) in _MARKS.items():
        if marks := [(bar.start, y) for y, bar in enumerate(bars) if bar.kind == kind]:
            ax.plot(*zip(*marks, strict=True), marker, color=colour, markersize=6, label=kind)
    if limited:
        ys, widths, starts = zip(*limited, strict=True)
        ax.barh(ys, widths, 0.86, starts, color=FAINT, label="time allowed", zorder=1)
    letters = 0.85 * room_pt(ax)[0] / _LETTER_PT / (right - left)  # for each unit of x
    for y, bar in enumerate(bars):
        _label(ax, y, bar, (left, right), letters)
    frame(ax, "time since the flow began (s)" if has_times else "frame (the capture has no times)", "", "x")
    ax.xaxis.set_major_locator(MaxNLocator(10, integer=not has_times, steps=[1, 2, 5, 10]))
    ax.yaxis.set_major_locator(FixedLocator(list(range(len(bars)))))  # set_yticks would also build every tick
    ax.yaxis.set_major_formatter(FixedFormatter([bar.name for bar in bars]))
    ax.tick_params(axis="y", length=0)
    ax.set(xlim=(left, right), ylim=(len(bars) - 0.4, -0.6))
    legend(ax, columns=6)


def _label(ax: Axes, y: int, bar: _Bar, limits: tuple[float, float], letters: float) -> None:
    """Write a bar's text after it if that fits, and else wherever there is most room: after, on or before it."""
    after, on, before = limits[1] - bar.end, bar.end - bar.start, bar.start - limits[0]
    room = after if len(bar.text) < after * letters - 2 else max(after, on, before)
    text = textwrap.shorten(bar.text, max(int(room * letters) - 2, 4), placeholder=" …")
    colour = SEVERITY_COLOURS["error"] if bar.kind in (_REFUSED, _UNANSWERED) else INK
    if room == after:
        write(ax, bar.end + 1.5 / letters, y, text, color=colour)
    elif room == on:
        write(ax, bar.start + 1 / letters, y, text, color="white", size=7.5)
    else:
        write(ax, bar.start - 1.5 / letters, y, text, color=colour, ha="right")
