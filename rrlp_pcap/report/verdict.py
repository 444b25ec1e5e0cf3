"""Did it work, and if not, why: the flows' outcomes and the findings, weighed together."""

from collections import Counter, defaultdict
from functools import cached_property
from itertools import chain, zip_longest
from typing import NamedTuple

from rrlp_pcap.analysis import Capture
from rrlp_pcap.report.causes import Finding, causes
from rrlp_pcap.report.grid import records
from rrlp_pcap.report.palette import OUTCOME_COLOURS
from rrlp_pcap.report.words import counted

_FAILURES = {
    "location_error": "The answer was an error in place of a result.",
    "protocol_error": "One side could not accept the other's message.",
    "aborted": "The procedure was ended while there was still time to answer.",
    "unanswered": "No answer came.",
}
_FAILURE = "failure"
_RANKS = {"error": 0, _FAILURE: 0, "warning": 1, "note": 2}


class Reason(NamedTuple):
    """A cause that the rules found; or, with the severity `failure`, the way in which flows failed without one."""

    name: str
    severity: str
    summary: str
    flows: list[int]
    example: Finding | None = None
    sides: tuple[str, ...] = ()

    @property
    def is_grave(self) -> bool:
        return _RANKS[self.severity] == 0


class Verdict:
    def __init__(self, capture: Capture) -> None:
        self.flows = records(capture.arrow("flows"))
        self._findings = capture.arrow("findings")
        self.failed = {flow["flow"] for flow in self.flows if flow["outcome"] in _FAILURES}
        found = zip(self._findings["flow"].to_pylist(), self._findings["severity"].to_pylist(), strict=True)
        self.with_errors = {flow for flow, severity in found if severity == "error"}

    @cached_property
    def outcomes(self) -> dict[str, int]:
        counts = Counter(flow["outcome"] for flow in self.flows)
        return {outcome: counts[outcome] for outcome in OUTCOME_COLOURS if counts[outcome]}

    @cached_property
    def reasons(self) -> list[Reason]:
        """Errors and failures, then warnings, then notes; each by how many flows it touches."""
        outcome = {flow["flow"]: flow["outcome"] for flow in self.flows}
        found: list[Reason] = []
        restated: dict[int, Finding] = {}
        for each in causes(self._findings):
            own = {row["flow"]: row for row in each if restates(each.code, outcome[row["flow"]])}
            restated |= own
            if each.severity == "error" or len(own) < len(each.flows):
                sides = tuple(each.distinct("side"))
                found.append(Reason(each.code, each.severity, each.summary, each.flows, each.first(1)[0], sides))
        unexplained = defaultdict(list)
        for flow in self.flows:
            if flow["flow"] in self.failed and flow["flow"] not in self.with_errors:
                unexplained[flow["outcome"], flow["cause"]].append(flow["flow"])
        found += [
            Reason(f"{name}: {cause}" if cause else name, _FAILURE, _FAILURES[name], flows, restated.get(flows[0]))
            for (name, cause), flows in unexplained.items()
        ]
        return sorted(found, key=lambda reason: (_RANKS[reason.severity], -len(reason.flows)))

    @property
    def is_good(self) -> bool:
        return not (self.failed or self.with_errors) and len(self.flows) > self.outcomes.get("incomplete", 0)

    @property
    def headline(self) -> str:
        total, faulty = len(self.flows), len(self.with_errors - self.failed)
        have = "has" if faulty == 1 else "have"
        if not total:
            return "No RRLP found"
        if self.failed:
            return f"{_some(len(self.failed), total)} failed" + (
                f", and {faulty:,} more {have} errors" if faulty else ""
            )
        if faulty:
            return f"{_some(faulty, total)} {have} errors"
        if unfinished := self.outcomes.get("incomplete"):
            return f"No failure, but {_some(unfinished, total).lower()} {'is' if unfinished == 1 else 'are'} incomplete"
        return f"{_some(total, total)} worked"

    def by_interest(self, most: int) -> list[int]:
        """Flows to look at, failures first.

        One is chosen for each error and failure. Then the causes take turns: for the other failures, then errors, then
        warnings. Last, the outcomes and carriers take turns.
        """
        grave = [each.flows for each in self.reasons if each.is_grave]
        failed = [[flow for flow in flows if flow in self.failed] for flows in grave]
        others = defaultdict(list)
        for flow in self.flows:
            others[flow["outcome"], flow["carrier"]].append(flow["flow"])
        tiers = (
            [(own or flows)[:1] for own, flows in zip(failed, grave, strict=True)],
            failed,
            grave,
            [each.flows for each in self.reasons if each.severity == "warning"],
            list(others.values()),
        )
        in_turns = (flow for tier in tiers for flow in chain.from_iterable(zip_longest(*tier)))
        chosen = list(dict.fromkeys(filter(None, in_turns)))[:most]
        return sorted(chosen, key=lambda flow: flow not in self.failed)


def restates(code: str, outcome: str) -> bool:
    """Whether a finding says what its flow's outcome says."""
    return code.replace("-", "_") == outcome


def _some(count: int, total: int) -> str:
    if count < total:
        return f"{count:,} of {counted(total, 'flow')}"
    return {1: "The flow", 2: "Both flows"}.get(total, f"All {total:,} flows")
