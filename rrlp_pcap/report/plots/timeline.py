"""A flow's assistance and requests, each as a bar from when it was sent to when it was answered."""

import textwrap
from collections.abc import Iterator
from functools import partial
from math import isnan
from typing import NamedTuple

import numpy as np

from rrlp_pcap.report.grid import Record, records
from rrlp_pcap.report.ladder_rows import timed_records
from rrlp_pcap.report.palette import BLUE, FAINT, GREEN, INK, MUTED, PAPER, SEVERITY_COLOURS, VERMILION
from rrlp_pcap.report.plots.chart import WIDE_IN, Axis, Bars, Chart, Mark, Points, Text
from rrlp_pcap.tables.source import TableSource

_MOST_BARS = 40
_BAR_IN = 0.21
_LETTER_PT = 5.0
_ACKNOWLEDGED, _RESULT, _REFUSED = "sent, until answered", "request, until its result", "until an error"
_UNANSWERED, _SENT = "sent, never answered", "sent"
_BAR_COLOURS = {_ACKNOWLEDGED: BLUE, _RESULT: GREEN, _REFUSED: VERMILION}
_MARKERS = {_UNANSWERED: ("X", VERMILION), _SENT: ("D", MUTED)}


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
    label = "time since the flow began (s)" if clock.has_times else "frame (the capture has no times)"
    x_axis = Axis(label, _limits(bars, clock.has_times), steps=10, is_whole=not clock.has_times, has_grid=True)
    y_axis = Axis("", (len(bars) - 0.4, -0.6), [bar.name for bar in bars])
    size_in, captions = (WIDE_IN, 1.0 + _BAR_IN * len(bars)), partial(_captions, bars, x_axis.limits)
    return Chart(title, list(_marks(bars)), x_axis, y_axis, size_in, legend_columns=6, captions=captions)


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


def _limits(bars: list[_Bar], has_times: bool) -> tuple[float, float]:
    """Choose a range that holds the bars, the time allowed for an unanswered request, and some room for text."""
    first, last = min(bar.start for bar in bars), max(bar.end for bar in bars)
    first = 0 if has_times and 0 < first < last / 4 else first
    waited = [bar.start + bar.allowed_s for bar in bars if bar.allowed_s and bar.kind == _UNANSWERED]
    span = (max([last, *waited]) - first) or 1
    return first - 0.015 * span, first + 1.3 * span


def _marks(bars: list[_Bar]) -> Iterator[Mark]:
    for kind, (marker, colour) in _MARKERS.items():
        if points := [(bar.start, y) for y, bar in enumerate(bars) if bar.kind == kind]:
            yield Points(np.array(points), marker, colour, kind, 6)
    for kind, colour in _BAR_COLOURS.items():
        boxes = [(bar.start, y - 0.28, bar.end - bar.start, 0.56) for y, bar in enumerate(bars) if bar.kind == kind]
        if boxes:
            yield Bars(np.array(boxes), colour, kind, edge_pt=0.8)
    if boxes := [(bar.start, y - 0.43, bar.allowed_s, 0.86) for y, bar in enumerate(bars) if bar.allowed_s]:
        yield Bars(np.array(boxes), FAINT, "time allowed")


def _captions(bars: list[_Bar], limits: tuple[float, float], width_pt: float) -> Iterator[Text]:
    """Write each bar's text after it if that fits, and else wherever there is most room: after, on or before it."""
    letters = 0.85 * width_pt / _LETTER_PT / (limits[1] - limits[0])  # for each unit of x
    for y, bar in enumerate(bars):
        after, on, before = limits[1] - bar.end, bar.end - bar.start, bar.start - limits[0]
        room = after if len(bar.text) < after * letters - 2 else max(after, on, before)
        text = textwrap.shorten(bar.text, max(int(room * letters) - 2, 4), placeholder=" …")
        colour = SEVERITY_COLOURS["error"] if bar.kind in (_REFUSED, _UNANSWERED) else INK
        if room == after:
            yield Text(bar.end + 1.5 / letters, y, text, colour)
        elif room == on:
            yield Text(bar.start + 1 / letters, y, text, PAPER, size_pt=7.5)
        else:
            yield Text(bar.start - 1.5 / letters, y, text, colour, "right")
