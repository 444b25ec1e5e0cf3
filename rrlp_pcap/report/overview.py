"""The summary of a capture that `flows` prints, and the sentences on what could not be read."""

from collections import Counter
from collections.abc import Iterator
from typing import Protocol

import polars as pl

from rrlp_pcap.carriers.core.skips import HARMLESS, Skipped
from rrlp_pcap.checks.rule import Severity
from rrlp_pcap.pipeline.run import Flows, Run
from rrlp_pcap.pipeline.survey import MOST_NAMED
from rrlp_pcap.report.calls import unit_of
from rrlp_pcap.report.causes import causes
from rrlp_pcap.report.colours import coloured_line
from rrlp_pcap.report.grid import Screen, grid, wrapped
from rrlp_pcap.report.verdict import call_counts
from rrlp_pcap.report.words import counted, shown
from rrlp_pcap.tables.source import TableSource

_FLOW_COLUMNS = ["flow", "carrier", "imsi", "start", "messages", "outcome", "latency_s", "cause", "finding"]
_CALL_COLUMNS = ["call", "carriers", *_FLOW_COLUMNS[2:]]
_JOINED_FLOW_COLUMNS = ["call", "flow", "interface", "messages", "link"]
# The overview reads only these columns. The findings' sentences would take most of the memory on a large capture.
TABLES_OF_OVERVIEW = {
    "files": ["frames"],
    "flows": [*_FLOW_COLUMNS[:-1], "call", "interface", "link"],
    "calls": _CALL_COLUMNS[:-1],
    "findings": ["flow", "call", "code", "severity"],
}


class ReadCapture(TableSource, Protocol):
    """A source of tables that also knows what was lost in reading it."""

    def losses(self) -> list[str]: ...


def overview(capture: TableSource, screen: Screen | None = None) -> Iterator[str]:
    """Give the totals, a row for each call, the verdict, and the errors and warnings."""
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
    yield from grid(rows.join(_main_findings(findings), "call", "left", maintain_order="left").select(columns), screen)
    yield ""
    yield from fitted(f"{call_counts(capture).headline}.")
    outcomes = Counter(calls["outcome"]).most_common()
    yield from fitted("Outcomes: " + ", ".join(f"{count:,} {outcome}" for outcome, count in outcomes))
    if found := list(_causes(capture)):
        yield ""
        yield from fitted("Findings, which `rrlp-pcap check` explains:")
        yield from (part for line in found for part in fitted(line, " " * 11))


def _main_findings(findings: pl.DataFrame) -> pl.DataFrame:
    """Give each call's `finding`: the code of its first error or else warning, and the number of other codes."""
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


def losses_of_run(run: Run, flows: Flows = None) -> Iterator[str]:
    """Give a sentence for each way in which RRLP may have been lost; if none was found, for every skipped frame."""
    inputs, undecodable = run.summary.inputs, run.undecodable(flows)
    yield from (f"{each.name}: {text}" for each in inputs for text in each.assumptions)
    skipped = [each for each in run.summary.skipped if not run.flows or each.reason not in HARMLESS]
    if not run.flows:
        has_frames = any(each.frames for each in inputs)
        why = ": its connections carry no positioning message" if has_frames else ": there are no frames"
        yield f"{run.summary.name}: no RRLP found" + ("" if skipped else why)
    yield from _first_few([skip_line(each, inputs[each.file].name) for each in skipped], len(skipped), "skipped")
    named = [f"{file}: frame {frame}: undecodable: {error}" for _, file, frame, error in undecodable.first]
    yield from _first_few(named, undecodable.total, "messages")


def skip_line(skipped: Skipped, file: str) -> str:
    where = f"{counted(skipped.frames, 'frame')} from frame {skipped.first_frame}: " if skipped.frames else ""
    return f"{file}: {where}{skipped.reason.replace('no_rrlp', 'no RRLP')}: {skipped.detail}"


def _first_few(lines: list[str], total: int, table: str) -> Iterator[str]:
    yield from lines[:MOST_NAMED]
    if total > MOST_NAMED:
        yield f"and {total - MOST_NAMED:,} more; see the {table} table"
