"""The verdict on a capture: how many calls failed or have errors, and the reasons in order of importance."""

from collections import Counter
from enum import StrEnum
from functools import cached_property
from itertools import chain, zip_longest
from typing import NamedTuple

import polars as pl

from rrlp_pcap.report.calls import FAILURES, HAS_FAILED, outcome_counts, unit_of
from rrlp_pcap.report.causes import Finding, causes
from rrlp_pcap.report.words import counted
from rrlp_pcap.tables.frames import grouped, join
from rrlp_pcap.tables.source import TableSource, rows_of

FAILURE = "failure"  # stands in place of a severity, for a call that failed
_RANKS = {"error": 0, FAILURE: 0, "warning": 1, "note": 2}


class State(StrEnum):
    """How a call went. The first state that applies counts."""

    FAILED = "failed"
    FAULTY = "faulty"  # it has a finding that is an error
    UNLOCATED = "unlocated"  # the handset gave a result, but the network ended the attempt with a failure
    INCOMPLETE = "incomplete"
    WORKED = "worked"


# What the verdict says of one call in a bad state, and of several.
_PREDICATES = {
    State.FAILED: ("failed", "failed"),
    State.FAULTY: ("has errors", "have errors"),
    State.UNLOCATED: ("ended without a location", "ended without a location"),
}


def with_states(calls: pl.DataFrame, findings: pl.DataFrame) -> pl.DataFrame:
    """Add the column `state` to the table `calls`."""

    def has_finding(**match: str) -> pl.Expr:
        return pl.col("call").is_in(findings.select("call", *match).filter(**match)["call"].implode())

    conditions = {
        State.FAILED: HAS_FAILED,
        State.FAULTY: has_finding(severity="error"),
        State.UNLOCATED: has_finding(code="location-failed"),
        State.INCOMPLETE: pl.col("outcome") == "incomplete",
        State.WORKED: pl.lit(True),
    }
    states = (pl.when(applies).then(pl.lit(state.value)) for state, applies in conditions.items())
    return calls.with_columns(state=pl.coalesce(states))


class CallCounts(NamedTuple):
    """The number of calls in each state. `unit` is "call", or "flow" where each call is one flow."""

    states: Counter[str]
    unit: str = "call"

    @property
    def total(self) -> int:
        return self.states.total()

    @property
    def has_faults(self) -> bool:
        return any(self.states[state] for state in _PREDICATES)

    @property
    def is_good(self) -> bool:
        return not self.has_faults and self.states[State.WORKED] > 0

    @property
    def headline(self) -> str:
        """The verdict, in the words that every command, the report and the notebook use."""
        if not self.total:
            return "No RRLP found"
        faults = [(count, words[count > 1]) for state, words in _PREDICATES.items() if (count := self.states[state])]
        if faults:
            (count, predicate), *others = faults
            more = (f", and {count:,} more {predicate}" for count, predicate in others)
            return f"{self._share(count)} {predicate}{''.join(more)}"
        if count := self.states[State.INCOMPLETE]:
            return f"No failure, but {self._share(count).lower()} {'is' if count == 1 else 'are'} incomplete"
        return f"{self._share(self.total)} worked"

    def _share(self, count: int) -> str:
        """Write a number of calls, such as "4 of 6 calls" or "Both calls"."""
        if count < self.total:
            return f"{count:,} of {counted(self.total, self.unit)}"
        return {1: f"The {self.unit}", 2: f"Both {self.unit}s"}.get(count, f"All {count:,} {self.unit}s")


def call_counts(capture: TableSource) -> CallCounts:
    return Verdict(capture).counts


class Reason(NamedTuple):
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


class Verdict:
    def __init__(self, capture: TableSource) -> None:
        self._findings = capture.polars("findings")
        self.calls = with_states(capture.polars("calls"), self._findings)
        self.unit, self.total = unit_of(capture), len(self.calls)
        self.counts = CallCounts(Counter(self.calls["state"]), self.unit)

    @cached_property
    def outcomes(self) -> dict[str, int]:
        return outcome_counts(self.calls)

    @cached_property
    def reasons(self) -> list[Reason]:
        """Errors and failures, then warnings, then notes. Among equals, the reason with the most calls is first."""
        findings, outcomes = self._findings, self.calls["call", "outcome"]
        outcome_of = {outcome.replace("_", "-"): outcome for outcome in self.outcomes}
        restating = findings.filter(pl.col("code").is_in(list(outcome_of)))
        restating = join(restating, outcomes, "call").filter(pl.col("code").replace(outcome_of) == pl.col("outcome"))
        found = [
            Reason(each.code, each.severity, each.summary, each.calls, each.example, tuple(each.distinct("side")))
            for each in causes(findings)
            if each.severity == "error" or len(restating.filter(code=each.code, severity=each.severity)) < len(each)
        ]
        errors = findings["call", "severity"].filter(severity="error")
        unexplained = join(self.calls.filter(HAS_FAILED), errors, "call", "anti")
        for outcome, cause, calls in grouped(unexplained, ["outcome", "cause"], pl.col("call")).iter_rows():
            example = next(rows_of(restating.filter(call=calls[0]).tail(1)), None)
            name = f"{outcome}: {cause}" if cause else outcome
            found.append(Reason(name, FAILURE, FAILURES[outcome], calls, example))
        return sorted(found, key=lambda reason: (_RANKS[reason.severity], -len(reason.calls)))

    def by_interest(self, most: int) -> list[int]:
        """Choose the calls to look at, and put the failures first.

        One is chosen for each error and failure. Then the causes take turns: for the other failures, then errors, then
        warnings. Last, the outcomes and carriers take turns.
        """
        all_failed = set(self.calls.filter(HAS_FAILED)["call"])
        grave = [each.calls for each in self.reasons if each.is_grave]
        failed = [[call for call in calls if call in all_failed] for calls in grave]
        tiers = (
            [(own or calls)[:1] for own, calls in zip(failed, grave, strict=True)],
            failed,
            grave,
            [each.calls for each in self.reasons if each.severity == "warning"],
            grouped(self.calls, ["outcome", "carriers"], pl.col("call"))["call"].to_list(),
        )
        in_turns = (call for tier in tiers for call in chain.from_iterable(zip_longest(*tier)))
        chosen = list(dict.fromkeys(filter(None, in_turns)))[:most]
        return sorted(chosen, key=lambda call: call not in all_failed)


def restates(code: str, outcome: str) -> bool:
    """Tell whether a finding only says what its call's outcome says."""
    return code.replace("-", "_") == outcome
