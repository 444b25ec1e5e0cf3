"""What a capture holds, in a few lines."""

from collections import Counter
from collections.abc import Iterator
from typing import Any, Protocol, runtime_checkable

import polars as pl

from rrlp_pcap.carriers.core.skips import HARMLESS
from rrlp_pcap.checks.rule import Severity
from rrlp_pcap.pipeline.run import Flows, Run
from rrlp_pcap.pipeline.survey import MOST_NAMED
from rrlp_pcap.report.calls import unit_of
from rrlp_pcap.report.causes import causes
from rrlp_pcap.report.colours import coloured_line
from rrlp_pcap.report.grid import Screen, grid, records, wrapped
from rrlp_pcap.report.verdict import call_counts
from rrlp_pcap.report.words import counted, shown
from rrlp_pcap.tables.source import TableSource

_FLOW_COLUMNS = ["flow", "carrier", "imsi", "start", "messages", "outcome", "latency_s", "cause", "finding"]
_CALL_COLUMNS = ["call", "carriers", *_FLOW_COLUMNS[2:]]
_JOINED_FLOW_COLUMNS = ["call", "flow", "interface", "messages", "link"]
# All that the overview reads. The findings' sentences would take most of the memory on a large capture.
TABLES_OF_OVERVIEW = {
    "files": ["frames"],
    "flows": [*_FLOW_COLUMNS[:-1], "call", "interface", "link"],
    "calls": _CALL_COLUMNS[:-1],
    "findings": ["flow", "call", "code", "severity"],
}


@runtime_checkable
class _KnowsLosses(Protocol):
    def losses(self) -> list[str]: ...


def overview(capture: TableSource, screen: Screen | None = None) -> Iterator[str]:
    """The totals, a row for each call, the verdict, and the errors and warnings."""
    files, flows, calls, findings = map(capture.polars, TABLES_OF_OVERVIEW)

    def fitted(line: str, indent: str = "  ") -> list[str]:
        lines = wrapped(line, screen.width, "", indent) if screen else [line]
        return list(map(coloured_line, lines)) if screen and screen.has_colour else lines

    totals = [counted(sum(files["frames"]), "frame"), counted(flows["messages"].to_numpy().sum(), "message")]
    in_calls = "" if capture.calls_are_flows else f" in {counted(len(calls), 'call')}"
    yield from fitted(f"{shown(capture.name)}: {', '.join(totals)}, {counted(len(flows), 'flow')}{in_calls}")
    if not len(flows):
        return
    yield ""
    if not capture.calls_are_flows:
        yield from grid(flows.sort("call", maintain_order=True).select(_JOINED_FLOW_COLUMNS), screen)
        yield ""
    rows, columns = (flows, _FLOW_COLUMNS) if capture.calls_are_flows else (calls, _CALL_COLUMNS)
    yield from grid(rows.join(main_findings(findings), "call", "left", maintain_order="left").select(columns), screen)
    yield ""
    yield from fitted(f"{call_counts(capture).headline}.")
    outcomes = Counter(calls["outcome"].to_list()).most_common()
    yield from fitted("Outcomes: " + ", ".join(f"{count:,} {outcome}" for outcome, count in outcomes))
    if found := list(_causes(capture)):
        yield ""
        yield from fitted("Findings, which `rrlp-pcap check` explains:")
        yield from (part for line in found for part in fitted(line, " " * 11))


def main_findings(findings: pl.DataFrame) -> pl.DataFrame:
    """For each `call`, as `finding`, the code of its first error or else warning, and how many other codes it has."""
    grave = findings.filter(pl.col("severity") != Severity.NOTE)
    grave = grave.sort(pl.col("severity") != Severity.ERROR, maintain_order=True)
    codes = grave.group_by("call").agg(pl.col("code").first(), others=pl.col("code").n_unique() - 1)
    more = pl.when(pl.col("others") > 0).then(pl.format(" +{}", "others")).otherwise(pl.lit(""))
    return codes.select("call", finding=pl.col("code") + more)


def _causes(capture: TableSource) -> Iterator[str]:
    found = [cause for cause in causes(capture.polars("findings")) if cause.severity != Severity.NOTE]
    for cause in found:
        more = f" and {len(cause.calls) - MOST_NAMED:,} more" if cause.calls[MOST_NAMED:] else ""
        calls = f"{unit_of(capture)}{'s' * (len(cause.calls) > 1)} {', '.join(map(str, cause.calls[:MOST_NAMED]))}"
        yield f"  {cause.severity:7}  {cause.code:{max(len(each.code) for each in found)}}  {calls}{more}"


def losses(capture: TableSource) -> Iterator[str]:
    """A sentence for each way in which RRLP may have been lost; where none was found, for every skipped frame."""
    if isinstance(capture, _KnowsLosses):  # which spares building the large table `messages`
        yield from capture.losses()
        return
    failed = capture.polars("messages").select(["file", "frame", "error"]).drop_nulls()
    frames = sum(capture.polars("files")["frames"].to_list())
    yield from _not_read(capture.name, frames, len(capture.polars("flows")) > 0, records(capture.polars("skipped")))
    yield from _undecodable(failed.slice(0, MOST_NAMED).rows(), len(failed))


def losses_of_run(run: Run, flows: Flows = None) -> Iterator[str]:
    """Give the same sentences without building any table."""
    inputs, undecodable = run.summary.inputs, run.undecodable(flows)
    skipped = [vars(each) | {"file": inputs[each.file].name} for each in run.summary.skipped]
    yield from (f"{each.name}: {text}" for each in inputs for text in each.assumptions)
    yield from _not_read(run.summary.name, sum(each.frames for each in inputs), bool(run.flows), skipped)
    yield from _undecodable([row[1:] for row in undecodable.first], undecodable.total)


def _not_read(name: str, frames: int, found: bool, skipped: list[dict[str, Any]]) -> Iterator[str]:
    if not found:
        why = ": its connections carry no positioning message" if frames else ": there are no frames"
        yield f"{name}: no RRLP found" + ("" if skipped else why)
    skipped = [entry for entry in skipped if not found or entry["reason"] not in HARMLESS]
    yield from _first_few(list(map(_skipped, skipped)), len(skipped), "skipped")


def _undecodable(first: list[tuple[str, int, str]], count: int) -> Iterator[str]:
    named = [f"{file}: frame {frame}: undecodable: {error}" for file, frame, error in first]
    return _first_few(named, count, "messages")


def _skipped(entry: dict[str, Any]) -> str:
    where = f"{counted(entry['frames'], 'frame')} from frame {entry['first_frame']}: " if entry["frames"] else ""
    return f"{entry['file']}: {where}{entry['reason'].replace('no_rrlp', 'no RRLP')}: {entry['detail']}"


def _first_few(lines: list[str], total: int, table: str) -> Iterator[str]:
    yield from lines[:MOST_NAMED]
    if total > MOST_NAMED:
        yield f"and {total - MOST_NAMED:,} more; see the {table} table"
