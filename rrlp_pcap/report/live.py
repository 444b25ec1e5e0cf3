"""The lines that `watch` prints: one for each call, the losses as they occur, and the verdict at the end."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import polars as pl

from rrlp_pcap.carriers.core.bounded import LruMap
from rrlp_pcap.carriers.core.skips import HARMLESS, Skipped
from rrlp_pcap.checks.rule import Severity
from rrlp_pcap.inputs.files import Input
from rrlp_pcap.pipeline.live.calls import EndedCalls
from rrlp_pcap.report.selection import FlowFilter
from rrlp_pcap.report.verdict import FAILURES, CallCounts
from rrlp_pcap.report.words import MISSING, counted, shown
from rrlp_pcap.tables.source import rows_of

_LAYOUT = "{call:>5}  {start:24}  {carriers:10}  {imsi:15}  {outcome:15}  {latency_s:>9}  {rest}"
_COLUMNS = ("call", "start", "carriers", "imsi", "outcome", "latency_s")
HEADING = _LAYOUT.format(**{name: name for name in _COLUMNS}, rest="cause and findings")
_MOST_REMEMBERED = 1 << 14


class CallLines:
    """A call that goes on after its line gets another, if that says something new. It is counted by its last."""

    def __init__(self, wanted: FlowFilter) -> None:
        self._wanted = wanted
        self._last: LruMap[tuple[str, CallCounts]] = LruMap(_MOST_REMEMBERED)
        self.counts = CallCounts(0, 0, 0, 0)

    def of(self, ended: EndedCalls, inputs: list[Input]) -> Iterator[str]:
        """The line of each call that is selected. Raises CaptureError."""
        codes: dict[int, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
        findings = ended.tables["findings"]["call", "severity", "code"].unique(maintain_order=True)
        for number, severity, code in findings.rows():
            codes[number][severity].append(code)
        for call in rows_of(ended.tables["calls"].filter(pl.col("call").is_in(self._selected(ended, inputs)))):
            line, earlier = _line(call, codes[call["call"]]), self._last.get(call["call"])
            has_failed = call["outcome"] in FAILURES
            is_faulty = not has_failed and Severity.ERROR in codes[call["call"]]
            own = CallCounts(1, has_failed, is_faulty, call["outcome"] == "incomplete")
            before = earlier[1] if earlier else CallCounts(0, 0, 0, 0)
            sums = zip(self.counts[:4], own[:4], before[:4], strict=True)
            total, failed, faulty, incomplete = (so_far + new - old for so_far, new, old in sums)
            self.counts = CallCounts(total, failed, faulty, incomplete)
            self._last.put(call["call"], (line, own))
            if not earlier:
                yield line
            elif line != earlier[0]:
                yield f"{line}  (update)"

    def _selected(self, ended: EndedCalls, inputs: list[Input]) -> list[int]:
        flows, wanted = [each for each in ended.flows if self._wanted.admits(each)], self._wanted
        if wanted.since or wanted.until:
            # A time of day is on the date on which the first call was seen, and stays there.
            times = [time for each in inputs for time in (each.start, each.end)]
            since, until = (each and each.dated(times, inputs[0].name) for each in (wanted.since, wanted.until))
            wanted = self._wanted = replace(wanted, since=since, until=until)
        matching = wanted.matching(ended.tables)
        return [each.call for each in flows if each.number in matching]


def _line(call: dict[str, Any], codes: dict[str, list[str]]) -> str:
    found = [f"{each}: {', '.join(codes[each])}" for each in (Severity.ERROR, Severity.WARNING) if each in codes]
    cells = {name: shown(call[name]) for name in _COLUMNS}
    cells["latency_s"] = MISSING if call["latency_s"] is None else f"{call['latency_s']:.3f}"
    rest = [*([shown(call["cause"])] if call["cause"] else []), *(f"[{each}]" for each in found)]
    return _LAYOUT.format(**cells, rest=" ".join(rest) or MISSING)


class LossLines:
    """Tells of each kind of loss when it first occurs, and again at the end if it has grown."""

    def __init__(self) -> None:
        self._told: dict[tuple[int, str, str], int] = {}

    def new(self, skipped: list[Skipped], inputs: list[Input], is_last: bool = False) -> Iterator[str]:
        for each in skipped:
            told = self._told.get(key := (each.file, each.reason, each.detail))
            if each.reason not in HARMLESS and (told is None or (is_last and told != each.frames)):
                self._told[key] = each.frames
                where = f"{counted(each.frames, 'frame')} from frame {each.first_frame}: " if each.frames else ""
                yield f"{inputs[each.file].name}: {where}{each.reason}: {each.detail}"
