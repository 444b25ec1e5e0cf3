"""Chooses the two flows to compare, where the user has not named both."""

from collections.abc import Sequence
from typing import NamedTuple

import polars as pl

from rrlp_pcap.report.calls import is_asking
from rrlp_pcap.report.verdict import State, with_states
from rrlp_pcap.tables.frames import join
from rrlp_pcap.tables.source import TableSource

TABLES_FOR_CHOOSING = {
    "flows": ["flow", "call", "interface"],
    "calls": ["call", "outcome"],
    "requests": ["flow", "method_type", "method"],
    "findings": ["call", "code", "severity"],
}
_WORKED, _FAILED = "worked", "failed"


class ChosenFlow(NamedTuple):
    flow: TableSource
    why: str = ""  # empty if it was named, or is the only one


def choose(
    captures: Sequence[TableSource], numbers: list[int], among: Sequence[set[int] | None] = (None, None)
) -> tuple[ChosenFlow, ChosenFlow]:
    """Choose a working flow and a failing one, of one or two captures. Raises ValueError if there are no such two.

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
    """The first flow is chosen among those `allowed`. So is the other if one will do; otherwise it is any flow."""
    flows = _judged_flows(capture)
    preferred = _only(flows, allowed)
    if len(flows) == 1:
        raise ValueError(f"{capture.name}: there is only one flow; name a second capture")

    def chosen(number: int | None, which: str, result: str) -> ChosenFlow:
        if number is None:
            raise ValueError(f"{capture.name}: no flow {result}; name two flows, as in --flow 1 --flow 2")
        return ChosenFlow(capture.flow(number), "" if number == named else f"the {which} that {result}")

    def nearest(result: str, number: int) -> ChosenFlow:
        found = _nearest(preferred, result, number, flows) or _nearest(flows, result, number, flows)
        return chosen(found, "nearest", result)

    number = named or _first_failed(preferred)
    if allowed and not number:
        named = number = preferred.sort(~pl.col("is_asking"), "flow")["flow"][0]
    if number and flows.filter(flow=number)["result"][0] == _WORKED:
        return ChosenFlow(capture.flow(number)), nearest(_FAILED, number)
    failing = chosen(number, "first", _FAILED)
    return nearest(_WORKED, number or 1), failing


def _of_two(good: TableSource, bad: TableSource, among: Sequence[set[int] | None]) -> tuple[ChosenFlow, ChosenFlow]:
    good_flows, bad_flows = _only(_judged_flows(good), among[0]), _only(_judged_flows(bad), among[1])
    alike = good_flows.equals(bad_flows)

    def chosen(capture: TableSource, flows: pl.DataFrame, number: int | None, which: str, result: str) -> ChosenFlow:
        excuse = "both end alike" if alike else f"none {result}"
        why = f"the {which} that {result}" if number else f"the first, as {excuse}"
        return ChosenFlow(capture.flow(number or flows["flow"][0]), why if len(flows) > 1 else "")

    failing = None if alike else _first_failed(bad_flows)
    working = None if alike else _nearest(good_flows, _WORKED, failing or bad_flows["flow"][0], bad_flows)
    return chosen(good, good_flows, working, "nearest", _WORKED), chosen(bad, bad_flows, failing, "first", _FAILED)


def _only(flows: pl.DataFrame, allowed: set[int] | None) -> pl.DataFrame:
    return flows if allowed is None else flows.filter(pl.col("flow").is_in(allowed))


def _first_failed(flows: pl.DataFrame) -> int | None:
    return next(iter(flows.filter("is_asking", result=_FAILED)["flow"]), None)


def _nearest(among: pl.DataFrame, result: str, number: int, of: pl.DataFrame) -> int | None:
    """Find the flow whose number is closest to that of a flow `of` some capture, preferring the same method."""
    has_other_method = pl.col("method").ne_missing(of.filter(flow=number)["method"])
    ranked = among.filter("is_asking", result=result).sort(has_other_method, (pl.col("flow") - number).abs(), "flow")
    return next(iter(ranked["flow"]), None)


def _judged_flows(capture: TableSource) -> pl.DataFrame:
    """List the flows with their last method, and with the outcome, the errors and the `result` of their calls.

    A call that the capture cuts short has neither worked nor failed. Only a flow that `is_asking` is chosen.
    """
    flows, calls, requests, findings = (capture.polars(name).select(own) for name, own in TABLES_FOR_CHOOSING.items())
    results = {State.WORKED.value: _WORKED, State.INCOMPLETE.value: None}
    calls = with_states(calls, findings).with_columns(result=pl.col("state").replace_strict(results, default=_FAILED))
    errors = findings.filter(severity="error").group_by("call").agg(errors=pl.col("code").unique().sort())
    methods = requests.select("flow", method=pl.concat_str("method_type", "method", separator=" ", ignore_nulls=True))
    flows = join(flows.with_columns(is_asking=is_asking()), join(calls, errors, "call", "left"), "call")
    return join(flows, methods.unique("flow", keep="last"), "flow", "left").drop("call", "interface").sort("flow")
