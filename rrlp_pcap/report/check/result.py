"""Gathers the result of a check, one window of the capture at a time."""

import json
from collections.abc import Collection, Iterator
from contextlib import ExitStack
from tempfile import SpooledTemporaryFile
from typing import IO

import polars as pl

from rrlp_pcap.checks.rule import Severity
from rrlp_pcap.pipeline.run import Run
from rrlp_pcap.report.causes import Cause, Finding, by_weight, causes
from rrlp_pcap.report.check.gate import FAILURE, Gate, could_not_be_opened
from rrlp_pcap.report.verdict import FAILURES, CallCounts
from rrlp_pcap.report.words import counted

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
    """The counts and causes of one check.

    It keeps the first few findings of each cause. With `everything` it keeps them all, on disk if need be, until it
    is closed. `unread` has a sentence for each file that could not be read.
    """

    def __init__(self, ignore: Collection[str], everything: bool, gate: Gate | None = None) -> None:
        super().__init__()
        self.ignore, self.everything, self.gate = ignore, everything, gate or Gate()
        self.name, self.is_selection = "", False
        self.files: list[str] = []
        self.unread: list[str] = []
        self.flows = self.calls = self.ignored = self._incomplete = 0
        self.unit = "flow"  # the word for what is counted
        self.failed_calls: set[int] = set()
        self._tallies: dict[tuple[str, str], Tally] = {}

    def start(self, run: Run, is_selection: bool = False) -> None:
        self.name, self.files = run.summary.name, [each.name for each in run.summary.inputs]
        self.unread = [f"{each.name}: {each.damage}" for each in run.summary.inputs if could_not_be_opened(each)]
        self.unit = "flow" if run.call_count == len(run.flows) else "call"
        self.is_selection = is_selection and bool(run.flows)

    def add(
        self,
        flows: pl.DataFrame,
        calls: pl.DataFrame,
        findings: pl.DataFrame,
        only_calls: Collection[int] | None = None,
    ) -> None:
        """Count the rows of one window."""
        if only_calls is not None:
            flows, calls, findings = (
                each.filter(pl.col("call").is_in(only_calls)) for each in (flows, calls, findings)
            )
        self.flows += len(flows)
        self.calls += len(calls)
        self.failed_calls.update(calls.filter(pl.col("outcome").is_in(list(FAILURES)))["call"])
        self._incomplete += len(calls.filter(outcome="incomplete"))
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
    def failed(self) -> int:
        return len(self.failed_calls)

    @property
    def headline(self) -> str:
        if self.is_selection and not self.calls:
            return "No flow matches the selection"
        with_errors = set[int]().union(*(each.calls for each in self.causes if each.severity == Severity.ERROR))
        faulty = len(with_errors - self.failed_calls)
        return CallCounts(self.calls, self.failed, faulty, self._incomplete, self.unit).headline

    @property
    def objections(self) -> dict[str, str]:
        """Why the check fails, apart from its findings; by the name of the test case in JUnit."""
        found = {}
        if self.unread:
            more = f" (and {counted(len(self.unread) - 1, 'more file')})" * (len(self.unread) > 1)
            found["files-read"] = f"{self.unread[0]}{more}"
        if self.flows < self.gate.min_flows:
            found["min-flows"] = f"--min-flows is {self.gate.min_flows:,}, and it has {counted(self.flows, 'flow')}"
        if self.failed and self.gate.fails_on(FAILURE):
            first = min(self.failed_calls)
            found["no-failure"] = f"{self.unit} {first}{f' and {self.failed - 1:,} more' * (self.failed > 1)} failed"
        return found

    @property
    def passed(self) -> bool:
        return not (self.objections or any(self.gate.fails_on(each.severity) for each in self.causes))
