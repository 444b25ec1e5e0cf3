"""What a check finds, gathered a stretch of the capture at a time."""

import json
from collections.abc import Collection, Iterator
from contextlib import ExitStack
from tempfile import SpooledTemporaryFile
from typing import IO

import polars as pl

from rrlp_pcap.checks.rule import Severity
from rrlp_pcap.report.causes import Cause, Finding, by_weight, causes
from rrlp_pcap.report.verdict import FAILURES

EXAMPLES = 4
_IN_MEMORY = 1 << 20


class Tally:
    """One cause over the whole capture. Iterating gives the findings that were kept."""

    def __init__(self, first: Cause, kept: IO[str]) -> None:
        self.code, self.severity, self.summary = first.code, first.severity, first.summary
        self.count = 0
        self.flows: set[int] = set()
        self.calls: set[int] = set()
        self.sides: dict[str, None] = {}
        self.clauses: dict[str, None] = {}
        self._kept = kept

    def add(self, more: Cause, everything: bool) -> None:
        findings = more if everything else more.first(max(EXAMPLES - self.count, 0))
        self._kept.write("".join(f"{json.dumps(finding)}\n" for finding in findings))
        self.count += len(more)
        self.flows.update(more.flows)
        self.calls.update(more.calls)
        self.sides |= dict.fromkeys(more.distinct("side"))
        self.clauses |= dict.fromkeys(more.distinct("clause"))

    def __iter__(self) -> Iterator[Finding]:
        self._kept.seek(0)
        return map(json.loads, self._kept)


class Result(ExitStack):
    """It keeps the first few findings of each cause; or, until it is closed, `everything`, on disk if need be."""

    def __init__(self, ignore: Collection[str], everything: bool) -> None:
        super().__init__()
        self.ignore, self.everything = ignore, everything
        self.files: list[str] = []
        self.flows = self.calls = self.failed = self.ignored = 0
        self.unit = "flow"  # the word for what is counted, until a flow's number differs from its call's
        self._tallies: dict[tuple[str, str], Tally] = {}

    def add(
        self, files: pl.DataFrame, flows: pl.DataFrame, calls: pl.DataFrame, findings: pl.DataFrame, call: int | None
    ) -> None:
        """Count the rows of one window, or only those of one `call`."""
        if call:
            flows, calls, findings = (each.filter(call=call) for each in (flows, calls, findings))
        self.files += files["file"].to_list()
        self.flows += len(flows)
        self.calls += len(calls)
        self.failed += sum(outcome in FAILURES for outcome in calls["outcome"].to_list())
        if flows["flow"].to_list() != flows["call"].to_list():
            self.unit = "call"
        for cause in causes(findings):
            if cause.code in self.ignore:
                self.ignored += len(cause)
                continue
            if (key := (cause.code, cause.severity)) not in self._tallies:
                kept = self.enter_context(SpooledTemporaryFile(_IN_MEMORY, "w+"))  # noqa: SIM115 - closed with us
                self._tallies[key] = Tally(cause, kept)
            self._tallies[key].add(cause, self.everything)

    @property
    def causes(self) -> list[Tally]:
        return sorted(self._tallies.values(), key=lambda each: by_weight(each.severity, len(each.calls)))

    @property
    def counts(self) -> dict[str, int]:
        return {name: sum(each.count for each in self.causes if each.severity == name) for name in map(str, Severity)}

    @property
    def passed(self) -> bool:
        return not self.counts[Severity.ERROR]
