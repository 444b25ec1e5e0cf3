"""The verdict on a capture: how many calls failed or have errors, and the reasons in order of importance."""

from collections import Counter, defaultdict
from functools import cached_property
from itertools import chain, zip_longest
from typing import NamedTuple

import polars as pl

from rrlp_pcap.report.calls import unit_of
from rrlp_pcap.report.causes import Finding, causes
from rrlp_pcap.report.grid import records
from rrlp_pcap.report.palette import OUTCOME_COLOURS
from rrlp_pcap.report.words import counted
from rrlp_pcap.tables.source import TableSource

FAILURES = {
    "location_error": "The answer was an error in place of a result.",
    "protocol_error": "One side could not accept the other's message.",
    "aborted": "The procedure or session was refused, or ended before it was complete.",
    "unanswered": "No answer came.",
}
_FAILURE = "failure"
_RANKS = {"error": 0, _FAILURE: 0, "warning": 1, "note": 2}


class Explanation(NamedTuple):
    """A cause that the rules found; or, with the severity `failure`, the way in which calls failed without one."""

    name: str
    severity: str
    summary: str
    calls: list[int]
    example: Finding | None = None
    sides: tuple[str, ...] = ()

    @property
    def is_grave(self) -> bool:
        return _RANKS[self.severity] == 0


class CallCounts(NamedTuple):
    """How many calls there are, and how they went. `faulty` ones did not fail, but have a finding that is an error.

    `unit` is "call", or "flow" where each call is one flow.
    """

    total: int
    failed: int
    faulty: int
    incomplete: int
    unit: str = "call"

    @property
    def is_good(self) -> bool:
        return not (self.failed or self.faulty) and self.total > self.incomplete

    @property
    def headline(self) -> str:
        """The verdict, in the words that every command, the report and the notebook use."""
        have = "has" if self.faulty == 1 else "have"
        if not self.total:
            return "No RRLP found"
        if self.failed:
            more = f", and {self.faulty:,} more {have} errors" if self.faulty else ""
            return f"{some(self.failed, self.total, self.unit)} failed{more}"
        if self.faulty:
            return f"{some(self.faulty, self.total, self.unit)} {have} errors"
        if self.incomplete:
            verb = "is" if self.incomplete == 1 else "are"
            return f"No failure, but {some(self.incomplete, self.total, self.unit).lower()} {verb} incomplete"
        return f"{some(self.total, self.total, self.unit)} worked"


def call_counts(capture: TableSource) -> CallCounts:
    calls, findings = capture.polars("calls"), capture.polars("findings")
    has_failed = pl.col("outcome").is_in(list(FAILURES))
    has_error = pl.col("call").is_in(findings.filter(severity="error")["call"].implode())
    kinds = (has_failed, has_error & ~has_failed, pl.col("outcome") == "incomplete")
    failed, faulty, incomplete = (len(calls.filter(kind)) for kind in kinds)
    return CallCounts(len(calls), failed, faulty, incomplete, unit_of(capture))


class Verdict:
    def __init__(self, capture: TableSource) -> None:
        self.calls = records(capture.polars("calls"))
        self.unit, self.counts = unit_of(capture), call_counts(capture)
        self._findings = capture.polars("findings")
        self.failed = {call["call"] for call in self.calls if call["outcome"] in FAILURES}
        self.with_errors = set(self._findings.filter(severity="error")["call"].unique())

    @cached_property
    def outcomes(self) -> dict[str, int]:
        counts = Counter(call["outcome"] for call in self.calls)
        return {outcome: counts[outcome] for outcome in OUTCOME_COLOURS if counts[outcome]}

    @cached_property
    def reasons(self) -> list[Explanation]:
        """Errors and failures, then warnings, then notes; each by how many calls it touches."""
        outcome = {call["call"]: call["outcome"] for call in self.calls}
        found: list[Explanation] = []
        restated: dict[int, Finding] = {}
        for each in causes(self._findings):
            rows = each if any(restates(each.code, name) for name in self.outcomes) else ()
            own = {row["call"]: row for row in rows if restates(each.code, outcome[row["call"]])}
            restated |= own
            if each.severity == "error" or len(own) < len(each.calls):
                sides = tuple(each.distinct("side"))
                found.append(Explanation(each.code, each.severity, each.summary, each.calls, each.first(1)[0], sides))
        unexplained = defaultdict(list)
        for call in self.calls:
            if call["call"] in self.failed and call["call"] not in self.with_errors:
                unexplained[call["outcome"], call["cause"]].append(call["call"])
        found += [
            Explanation(f"{name}: {cause}" if cause else name, _FAILURE, FAILURES[name], calls, restated.get(calls[0]))
            for (name, cause), calls in unexplained.items()
        ]
        return sorted(found, key=lambda reason: (_RANKS[reason.severity], -len(reason.calls)))

    @property
    def is_good(self) -> bool:
        return self.counts.is_good

    @property
    def headline(self) -> str:
        return self.counts.headline

    def by_interest(self, most: int) -> list[int]:
        """Calls to look at, failures first.

        One is chosen for each error and failure. Then the causes take turns: for the other failures, then errors, then
        warnings. Last, the outcomes and carriers take turns.
        """
        grave = [each.calls for each in self.reasons if each.is_grave]
        failed = [[call for call in calls if call in self.failed] for calls in grave]
        others = defaultdict(list)
        for call in self.calls:
            others[call["outcome"], call["carriers"]].append(call["call"])
        tiers = (
            [(own or calls)[:1] for own, calls in zip(failed, grave, strict=True)],
            failed,
            grave,
            [each.calls for each in self.reasons if each.severity == "warning"],
            list(others.values()),
        )
        in_turns = (call for tier in tiers for call in chain.from_iterable(zip_longest(*tier)))
        chosen = list(dict.fromkeys(filter(None, in_turns)))[:most]
        return sorted(chosen, key=lambda call: call not in self.failed)


def restates(code: str, outcome: str) -> bool:
    """Whether a finding says what its call's outcome says."""
    return code.replace("-", "_") == outcome


def some(count: int, total: int, unit: str) -> str:
    """Such as "4 of 6 calls" or "Both calls"."""
    if count < total:
        return f"{count:,} of {counted(total, unit)}"
    return {1: f"The {unit}", 2: f"Both {unit}s"}.get(total, f"All {total:,} {unit}s")
