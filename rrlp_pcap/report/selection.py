"""Chooses flows by number, subscriber, cell, outcome, finding or time."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import polars as pl

from rrlp_pcap.carriers.core.flow import Flow
from rrlp_pcap.checks.rules import rule_named
from rrlp_pcap.inputs.errors import CaptureError
from rrlp_pcap.inputs.files import Input
from rrlp_pcap.pipeline.run import Run, Selection
from rrlp_pcap.report.calls import HAS_FAILED
from rrlp_pcap.report.time_bounds import Instant, TimeBound, time_bound

_CELL_PARTS = ("mcc", "mnc", "lac", "cell_id")
_NUMBER = r"(0x[0-9a-f]+|\d+)"
_CELL = re.compile(rf"(?:(?:(\d{{3}})-(\d{{2,3}})-)?{_NUMBER}-)?{_NUMBER}", re.IGNORECASE | re.ASCII)
_COLUMNS = {
    "flows": ("flow", "call", "start", "outcome"),
    "calls": ("call", "outcome"),
    "findings": ("flow", "call", "code"),
}


@dataclass(frozen=True)
class FlowFilter:
    """Conditions on a flow. Several values of one field are alternatives, and so are `flows` and `calls`.

    An empty filter is false, and matches every flow. Make one with `of`.
    """

    flows: tuple[int, ...] | None = None
    calls: tuple[int, ...] | None = None
    imsis: tuple[str, ...] | None = None
    cells: tuple[dict[str, str | int], ...] | None = None
    failed: bool = False
    findings: tuple[str, ...] | None = None
    since: TimeBound | None = None
    until: TimeBound | None = None

    @classmethod
    def of(
        cls,
        flow: int | Iterable[int] | None = None,
        call: int | Iterable[int] | None = None,
        imsi: str | Iterable[str] | None = None,
        cell: int | str | Iterable[int | str] | None = None,
        failed: bool = False,
        finding: str | Iterable[str] | None = None,
        since: Instant | None = None,
        until: Instant | None = None,
    ) -> "FlowFilter":
        """Check the values as a user gives them. Raises CaptureError for one that makes no sense."""
        return cls(
            _several(flow),
            _several(call),
            _several(imsi, _imsi),
            _several(cell, _cell),
            failed,
            _several(finding, lambda code: rule_named(code).code),
            None if since is None else time_bound(since),
            None if until is None else time_bound(until),
        )

    def __bool__(self) -> bool:
        return self != FlowFilter()

    @property
    def tables(self) -> list[str]:
        """The tables that `matching` needs. There are none if the flows' numbers and identities decide."""
        names = [*["calls"] * self.failed, *["findings"] * (self.findings is not None)]
        return ["flows", *names] if names or self.since or self.until else []

    def admits(self, flow: Flow) -> bool:
        """Tell whether a flow has the wanted number, subscriber and cell."""
        is_named = flow.number in (self.flows or ()) or flow.call in (self.calls or ())
        if not is_named and (self.flows is not None or self.calls is not None):
            return False
        if self.imsis is not None and flow.imsi not in self.imsis:
            return False
        if self.cells is None or flow.cell is None:
            return self.cells is None
        own = dict(zip(_CELL_PARTS, flow.cell, strict=True))
        return any(cell.items() <= own.items() for cell in self.cells)

    def dated(self, run: Run) -> "FlowFilter":
        return self.on_date_of(run.summary.inputs, run.summary.name)

    def on_date_of(self, inputs: list[Input], name: str) -> "FlowFilter":
        """Put a time of day on the date of a capture."""
        times = [time for each in inputs for time in (each.start, each.end)]
        since, until = (each and each.dated(times, name) for each in (self.since, self.until))
        return replace(self, since=since, until=until)

    def matching(self, tables: Mapping[str, pl.DataFrame]) -> set[int]:
        """Find the flows with the wanted outcome, finding and start. The filter must be `dated`."""
        flows = tables["flows"]
        if self.failed:
            failed_calls = tables["calls"].filter(HAS_FAILED)["call"]
            flows = flows.filter(HAS_FAILED | pl.col("call").is_in(failed_calls.implode()))
        if self.findings is not None:
            found = tables["findings"].filter(pl.col("code").is_in(self.findings))
            flows = flows.filter(pl.any_horizontal(pl.col(key).is_in(found[key].implode()) for key in ("call", "flow")))
        if self.since:
            flows = flows.filter(pl.col("start").dt.epoch("ns") >= self.since.first_ns)
        if self.until:
            flows = flows.filter(pl.col("start").dt.epoch("ns") <= self.until.last_ns)
        return set(flows["flow"])


def selected_flows(run: Run, wanted: FlowFilter) -> tuple[int, ...] | None:
    """Give the numbers of the flows that match, in order; or None if the filter is empty.

    Only the calls that have the wanted number, subscriber and cell are built, and only if their tables are needed.
    Raises CaptureError for a flow or call that the capture does not have.
    """
    if not wanted:
        return None
    numbers = admitted_flows(run, wanted)
    if not (numbers and wanted.tables):
        return numbers
    wanted = wanted.dated(run)
    parts: dict[str, list[pl.DataFrame]] = {name: [] for name in wanted.tables}
    only = numbers if len(numbers) < len(run.flows) else None
    for tables in run.stream(Selection({name: _COLUMNS[name] for name in parts}, only, whole_call=True)):
        for name, table in tables.items():
            parts[name].append(table.unique())
    matching = wanted.matching({name: pl.concat(each) for name, each in parts.items()})
    return tuple(number for number in numbers if number in matching)


def admitted_flows(run: Run, wanted: FlowFilter) -> tuple[int, ...]:
    """Find the flows with the wanted number, subscriber and cell. No table is built."""
    for what, numbers in (("flow", wanted.flows), ("call", wanted.calls)):
        for number in numbers or ():
            run.check_number(what, number)
    return tuple(flow.number for flow in run.flows if wanted.admits(flow))


def _several(given: Any, checked: Callable[[Any], Any] = lambda value: value) -> tuple[Any, ...] | None:
    """Make a tuple of one value or of several. None stays None."""
    values = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    return None if given is None else tuple(map(checked, values))


def _imsi(text: str) -> str:
    if not (isinstance(text, str) and text.isascii() and text.isdigit()):
        raise CaptureError(f"an IMSI is a string of digits, such as '001010000000001', not {text!r}")
    return text


def _cell(text: int | str) -> dict[str, str | int]:
    if not (found := _CELL.fullmatch(str(text))):
        raise CaptureError(f"a cell is written CI, LAC-CI or MCC-MNC-LAC-CI, such as 001-01-23-42, not {text!r}")
    mcc, mnc, *digits = found.groups()
    numbers = [each and int(each, 16 if "x" in each.lower() else 10) for each in digits]
    return {name: value for name, value in zip(_CELL_PARTS, [mcc, mnc, *numbers], strict=True) if value is not None}
