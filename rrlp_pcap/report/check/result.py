"""Gathers the result of a check, one window of the capture at a time."""

import errno
import json
import os
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import ExitStack
from tempfile import SpooledTemporaryFile
from typing import IO, NamedTuple

import polars as pl

from rrlp_pcap.checks.rule import Severity
from rrlp_pcap.inputs.files import Input
from rrlp_pcap.pipeline.run import Run, Selection
from rrlp_pcap.report.calls import HAS_FAILED
from rrlp_pcap.report.causes import Cause, Finding, causes
from rrlp_pcap.report.verdict import FAILURE, CallCounts, with_states
from rrlp_pcap.report.words import counted
from rrlp_pcap.tables.catalogue import TABLES

EXAMPLES = 4
_IN_MEMORY = 1 << 20
_TABLES = {
    "flows": ["call"],
    "calls": ["call", "outcome"],
    "findings": [each.name for each in TABLES["findings"].columns],
}
_COUNTED_COLUMNS = ("flow", "call", "code", "severity", "side", "clause")  # these are kept of every finding


class Settings(NamedTuple):
    """The options of a check. An error always fails it; `fail_on` may add "warning", and "failure" for a failed call.

    With `everything`, all findings are listed, and not only the first few of each cause.
    """

    ignore: Collection[str]
    everything: bool
    fail_on: Collection[str]
    min_flows: int

    def fails_on(self, severity: str) -> bool:
        return severity == Severity.ERROR or severity in self.fail_on


class Result(ExitStack):
    """The counts and causes of one check. `unread` has a sentence for each file that could not be read.

    The findings that will be listed are kept until it is closed, on disk if they are many.
    """

    def __init__(self, settings: Settings) -> None:
        super().__init__()
        self.settings, self.name, self.headline = settings, "", "Not checked"
        self.files: list[str] = []
        self.unread: list[str] = []
        self.flows = self.calls = self.ignored = 0
        self.unit = "flow"  # the word for what is counted
        self.is_selection = False
        self.failed_calls: list[int] = []
        self.causes: list[Cause] = []
        self._listed: dict[tuple[str, str], IO[str]] = {}
        self._seen = Counter[tuple[str, str]]()

    def check(self, run: Run, flows: tuple[int, ...] | None) -> None:
        """Check the calls of these flows, or all calls."""
        self.name, self.files = run.summary.name, [each.name for each in run.summary.inputs]
        self.unread = [f"{each.name}: {each.damage}" for each in run.summary.inputs if could_not_be_opened(each)]
        self.unit = "flow" if run.call_count == len(run.flows) else "call"
        self.is_selection = flows is not None and bool(run.flows)
        wanted = pl.lit(True) if flows is None else pl.col("call").is_in([run.flows[each - 1].call for each in flows])
        call_parts, finding_parts = [], []
        for tables in run.stream(Selection(_TABLES, flows, whole_call=True)):
            self.flows += len(tables["flows"].filter(wanted))
            call_parts.append(tables["calls"].filter(wanted))
            finding_parts.append(self._add_findings(tables["findings"].filter(wanted)))
        calls, findings = pl.concat(call_parts), pl.concat(finding_parts)
        self.calls, self.failed_calls = len(calls), calls.filter(HAS_FAILED)["call"].to_list()
        self.causes = causes(findings)
        counts = CallCounts(Counter(with_states(calls, findings)["state"]), self.unit)
        self.headline = "No flow matches the selection" if self.is_selection and not self.calls else counts.headline

    def _add_findings(self, findings: pl.DataFrame) -> pl.DataFrame:
        """Put aside the findings to list. Return the short columns of all that are not ignored."""
        kept = findings.filter(~pl.col("code").is_in(list(self.settings.ignore)))
        self.ignored += len(findings) - len(kept)
        for cause in causes(kept):
            if cause.key not in self._listed:
                self._listed[cause.key] = self.enter_context(SpooledTemporaryFile(_IN_MEMORY, "w+"))  # noqa: SIM115
            listed = cause if self.settings.everything else cause.first(max(EXAMPLES - self._seen[cause.key], 0))
            self._listed[cause.key].write("".join(f"{json.dumps(finding)}\n" for finding in listed))
            self._seen[cause.key] += len(cause)
        return kept.select(_COUNTED_COLUMNS)

    def findings_of(self, cause: Cause) -> Iterator[Finding]:
        """Give the findings of a cause that were kept for listing."""
        self._listed[cause.key].seek(0)
        return map(json.loads, self._listed[cause.key])

    @property
    def counts(self) -> dict[str, int]:
        return {name: sum(len(each) for each in self.causes if each.severity == name) for name in map(str, Severity)}

    @property
    def conditions(self) -> dict[str, str | None]:
        """The conditions that apply besides the rules, by their test cases in JUnit. One that is not met says why."""
        conditions: dict[str, str | None] = {}
        if self.unread:
            more = f" (and {counted(len(self.unread) - 1, 'more file')})" * (len(self.unread) > 1)
            conditions["files-read"] = f"{self.unread[0]}{more}"
        if least := self.settings.min_flows:
            too_few = f"--min-flows is {least:,}, and it has {counted(self.flows, 'flow')}"
            conditions["min-flows"] = too_few if self.flows < least else None
        if self.settings.fails_on(FAILURE):
            failed = self.failed_calls
            more = f" and {len(failed) - 1:,} more" * (len(failed) > 1)
            conditions["no-failure"] = f"{self.unit} {min(failed)}{more} failed" if failed else None
        return conditions

    @property
    def objections(self) -> dict[str, str]:
        """The conditions that are not met."""
        return {name: why for name, why in self.conditions.items() if why}

    @property
    def passed(self) -> bool:
        return not (self.objections or any(self.settings.fails_on(each.severity) for each in self.causes))


def could_not_be_opened(file: Input) -> bool:
    """Tell whether the system refused a file, so that nothing is known of its contents."""
    if file.format or not file.damage:
        return False
    return str(file.damage).endswith(tuple(map(os.strerror, errno.errorcode)))
