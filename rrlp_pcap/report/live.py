"""The lines that `watch` prints: one for each call, the losses as they occur, and the verdict at the end."""

from collections import Counter, defaultdict
from collections.abc import Iterator

import polars as pl

from rrlp_pcap.carriers.core.bounded import LruMap
from rrlp_pcap.carriers.core.skips import HARMLESS, Skipped
from rrlp_pcap.checks.rule import Severity
from rrlp_pcap.inputs.files import Input
from rrlp_pcap.pipeline.live.calls import EndedCalls
from rrlp_pcap.report.grid import Record
from rrlp_pcap.report.overview import skip_line
from rrlp_pcap.report.selection import FlowFilter
from rrlp_pcap.report.verdict import CallCounts, with_states
from rrlp_pcap.report.words import MISSING, shown
from rrlp_pcap.tables.source import rows_of

_LAYOUT = "{call:>5}  {start:24}  {carriers:10}  {imsi:15}  {outcome:15}  {latency_s:>9}  {rest}"
_COLUMNS = ("call", "start", "carriers", "imsi", "outcome", "latency_s")
HEADING = _LAYOUT.format(**{name: name for name in _COLUMNS}, rest="cause and findings")
_MOST_REMEMBERED = 1 << 14


class CallLines:
    """Writes a line for each call. A call that goes on gets another if that differs, and is counted by its last."""

    def __init__(self, wanted: FlowFilter) -> None:
        self._wanted = wanted
        self._last: LruMap[tuple[str, str]] = LruMap(_MOST_REMEMBERED)  # each call's line and state
        self.counts = CallCounts(Counter())

    def of(self, ended: EndedCalls, inputs: list[Input]) -> Iterator[str]:
        """Give the line of each call that is selected. Raises CaptureError."""
        codes: dict[tuple[int, str], list[str]] = defaultdict(list)  # by call and severity
        findings = ended.tables["findings"]["call", "severity", "code"].unique(maintain_order=True)
        for number, severity, code in findings.rows():
            codes[number, severity].append(code)
        calls = ended.tables["calls"].filter(pl.col("call").is_in(self._selected(ended, inputs)))
        for call in rows_of(with_states(calls, findings)):
            line, earlier = _line(call, codes), self._last.get(call["call"])
            self._last.put(call["call"], (line, call["state"]))
            self.counts.states[call["state"]] += 1
            if earlier:
                self.counts.states[earlier[1]] -= 1
            if not earlier or line != earlier[0]:
                yield f"{line}  (update)" if earlier else line

    def _selected(self, ended: EndedCalls, inputs: list[Input]) -> list[int]:
        # A time of day is put on the date on which the first call was seen, and stays there.
        self._wanted = self._wanted.on_date_of(inputs, inputs[0].name)
        matching = self._wanted.matching(ended.tables)
        return [each.call for each in ended.flows if each.number in matching and self._wanted.admits(each)]


def _line(call: Record, codes: dict[tuple[int, str], list[str]]) -> str:
    cells = {name: shown(call[name]) for name in _COLUMNS}
    cells["latency_s"] = MISSING if call["latency_s"] is None else f"{call['latency_s']:.3f}"
    rest = [shown(call["cause"])] if call["cause"] else []
    for severity in (Severity.ERROR, Severity.WARNING):
        if own := codes.get((call["call"], severity)):
            rest.append(f"[{severity}: {', '.join(own)}]")
    return _LAYOUT.format(**cells, rest=" ".join(rest) or MISSING)


class LossLines:
    """Reports each kind of loss when it first occurs, and again at the end if it has grown."""

    def __init__(self) -> None:
        self._reported: dict[tuple[int, str, str], int] = {}

    def new(self, skipped: list[Skipped], inputs: list[Input], is_last: bool = False) -> Iterator[str]:
        for each in skipped:
            reported = self._reported.get(key := (each.file, each.reason, each.detail))
            if each.reason not in HARMLESS and (reported is None or (is_last and reported != each.frames)):
                self._reported[key] = each.frames
                yield skip_line(each, inputs[each.file].name)
