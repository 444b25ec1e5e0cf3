"""Which two flows to compare, where they are not both named."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from rrlp_pcap.checks.rule import Severity
from rrlp_pcap.report.calls import asking_flows
from rrlp_pcap.report.grid import records
from rrlp_pcap.tables.procedures.rules import Outcome
from rrlp_pcap.tables.source import TableSource

TABLES_FOR_CHOOSING = ("flows", "calls", "requests", "findings")
_GOOD_ENDS = (Outcome.POSITION, Outcome.MEASUREMENTS, "assistance_only")
_WORKED, _FAILED = "worked", "failed"


class ChosenFlow(NamedTuple):
    flow: TableSource
    why: str = ""  # empty if it was named, or is the only one


class _Verdict(NamedTuple):
    outcome: str
    errors: frozenset[str]
    method: tuple[str | None, ...]
    is_asking: bool  # a flow is only chosen on the interface nearest to the node that asks

    @property
    def state(self) -> str | None:
        """A flow that the capture cuts short has neither worked nor failed."""
        if self.errors or self.outcome not in (*_GOOD_ENDS, Outcome.INCOMPLETE):
            return _FAILED
        return _WORKED if self.outcome in _GOOD_ENDS else None


_Verdicts = dict[int, _Verdict]  # by flow


def choose(
    captures: Sequence[TableSource], numbers: list[int], among: Sequence[set[int] | None] = (None, None)
) -> tuple[ChosenFlow, ChosenFlow]:
    """The working flow and the failing one, of one or two captures. Raises ValueError if there are no such two.

    `numbers` are the flows that the user named. `among` has the flows of each capture to choose from, or None for all.
    """
    for capture, allowed in zip(captures, among, strict=False):
        if allowed is not None and not allowed:
            raise ValueError(f"{capture.name}: no flow matches the selection")
    first, second = captures[0].flow((numbers or [1])[0]), captures[-1].flow((numbers or [1])[-1])
    if len(numbers) == 2 or (numbers and len(captures) == 2):
        return ChosenFlow(first), ChosenFlow(second)
    if len(captures) == 2:
        return _of_two(captures[0], captures[1], among)
    allowed = among[0]
    return _of_one(captures[0], allowed, *(numbers or (allowed if allowed and len(allowed) == 1 else ())))


def _of_one(capture: TableSource, allowed: set[int] | None, named: int | None = None) -> tuple[ChosenFlow, ChosenFlow]:
    """The first flow is one of those `allowed`. So is the other if one will do; otherwise it is any flow."""
    verdicts = _verdicts(capture)
    preferred = _only(verdicts, allowed)
    if len(verdicts) == 1:
        raise ValueError(f"{capture.name}: there is only one flow; name a second capture")

    def chosen(number: int | None, which: str, state: str) -> ChosenFlow:
        if number is None:
            raise ValueError(f"{capture.name}: no flow {state}; name two flows, as in --flow 1 --flow 2")
        return ChosenFlow(capture.flow(number), "" if number == named else f"the {which} that {state}")

    def nearest(state: str, number: int) -> ChosenFlow:
        found = _nearest(preferred, state, number, verdicts) or _nearest(verdicts, state, number, verdicts)
        return chosen(found, "nearest", state)

    number = named or _first_failed(preferred)
    if allowed and not number:
        named = number = min(preferred, key=lambda each: (not preferred[each].is_asking, each))
    if number and verdicts[number].state == _WORKED:
        return ChosenFlow(capture.flow(number)), nearest(_FAILED, number)
    failing = chosen(number, "first", _FAILED)
    return nearest(_WORKED, number or 1), failing


def _of_two(good: TableSource, bad: TableSource, among: Sequence[set[int] | None]) -> tuple[ChosenFlow, ChosenFlow]:
    ours, theirs = _only(_verdicts(good), among[0]), _only(_verdicts(bad), among[1])
    alike = ours == theirs

    def chosen(capture: TableSource, own: _Verdicts, number: int | None, which: str, state: str) -> ChosenFlow:
        why = (
            f"the {which} that {state}" if number else f"the first, as {'both end alike' if alike else f'none {state}'}"
        )
        return ChosenFlow(capture.flow(number or min(own)), why if len(own) > 1 else "")

    failing = None if alike else _first_failed(theirs)
    working = None if alike else _nearest(ours, _WORKED, failing or min(theirs), theirs)
    return chosen(good, ours, working, "nearest", _WORKED), chosen(bad, theirs, failing, "first", _FAILED)


def _only(verdicts: _Verdicts, allowed: set[int] | None) -> _Verdicts:
    return verdicts if allowed is None else {number: verdicts[number] for number in sorted(allowed)}


def _first_failed(verdicts: _Verdicts) -> int | None:
    return next(
        (number for number, verdict in verdicts.items() if verdict.is_asking and verdict.state == _FAILED), None
    )


def _nearest(among: _Verdicts, state: str, to_number: int, of: _Verdicts) -> int | None:
    """By number, among the flows with the same method if there are any."""
    return min(
        (number for number, verdict in among.items() if verdict.is_asking and verdict.state == state),
        key=lambda number: (among[number].method != of[to_number].method, abs(number - to_number)),
        default=None,
    )


def _verdicts(capture: TableSource) -> _Verdicts:
    """A flow is judged by the outcome and the errors of its call."""
    errors = defaultdict(set)
    for row in records(capture.polars("findings").select(["call", "code", "severity"])):
        if row["severity"] == Severity.ERROR:
            errors[row["call"]].add(row["code"])
    requests = records(capture.polars("requests").select(["flow", "method_type", "method"]))
    methods = {row["flow"]: (row["method_type"], row["method"]) for row in requests}
    outcomes, asking = capture.polars("calls")["outcome"].to_list(), asking_flows(capture)
    flows = capture.polars("flows")
    return {
        flow: _Verdict(outcomes[call - 1], frozenset(errors[call]), methods.get(flow, ()), flow in asking)
        for flow, call in zip(flows["flow"].to_list(), flows["call"].to_list(), strict=True)
    }
