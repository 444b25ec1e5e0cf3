"""What a capture holds, in a few lines."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from rrlp_pcap.carriers.core.skips import HARMLESS
from rrlp_pcap.checks.rule import Severity
from rrlp_pcap.pipeline.building import MOST_NAMED
from rrlp_pcap.pipeline.run import Run
from rrlp_pcap.report.calls import unit_of
from rrlp_pcap.report.causes import causes
from rrlp_pcap.report.grid import grid, records
from rrlp_pcap.report.verdict import Verdict
from rrlp_pcap.report.words import counted, shown
from rrlp_pcap.tables.source import TableSource

_FLOW_COLUMNS = ["flow", "carrier", "imsi", "start", "messages", "outcome", "latency_s", "cause"]
_CALL_COLUMNS = ["call", "carriers", *_FLOW_COLUMNS[2:]]
_JOINED_FLOW_COLUMNS = ["call", "flow", "interface", "messages", "link"]


def overview(capture: TableSource) -> Iterator[str]:
    files, flows = capture.polars("files"), capture.polars("flows")
    frames, messages = (sum(files[name].to_list()) for name in ("frames", "messages"))
    totals = [
        counted(frames, "frame"),
        counted(messages, "message"),
        counted(len(flows), "flow"),
    ]
    calls = capture.polars("calls")
    yield f"{shown(capture.name)}: {', '.join(totals)}" + (
        "" if capture.calls_are_flows else f" in {counted(len(calls), 'call')}"
    )
    if not len(flows):
        return
    yield ""
    if capture.calls_are_flows:
        yield from grid(flows.select(_FLOW_COLUMNS))
    else:
        yield from grid(flows.sort("call", maintain_order=True).select(_JOINED_FLOW_COLUMNS))
        yield ""
        yield from grid(calls.select(_CALL_COLUMNS))
    yield ""
    if not capture.calls_are_flows:
        yield f"{Verdict(capture).headline}."
    outcomes = Counter(calls["outcome"].to_list()).most_common()
    yield "Outcomes: " + ", ".join(f"{count:,} {outcome}" for outcome, count in outcomes)
    yield from _findings(capture)


def _findings(capture: TableSource) -> Iterator[str]:
    if found := [cause for cause in causes(capture.polars("findings")) if cause.severity != Severity.NOTE]:
        yield ""
        yield "Findings, which `rrlp-pcap check` explains:"
    for cause in found:
        more = f" and {len(cause.calls) - MOST_NAMED:,} more" if cause.calls[MOST_NAMED:] else ""
        calls = f"{unit_of(capture)}{'s' * (len(cause.calls) > 1)} {', '.join(map(str, cause.calls[:MOST_NAMED]))}"
        yield f"  {cause.severity:7}  {cause.code:{max(len(each.code) for each in found)}}  {calls}{more}"


def losses(capture: TableSource) -> Iterator[str]:
    """A sentence for each way in which RRLP may have been lost; where none was found, for every skipped frame."""
    failed = capture.polars("messages").select(["file", "frame", "error"]).drop_nulls()
    frames = sum(capture.polars("files")["frames"].to_list())
    yield from _not_read(capture.name, frames, len(capture.polars("flows")) > 0, records(capture.polars("skipped")))
    yield from _undecodable(records(failed.slice(0, MOST_NAMED)), len(failed))


def losses_of_run(run: Run) -> Iterator[str]:
    """Give the same sentences without building any table."""
    inputs, survey = run.summary.inputs, run.survey()
    skipped = [vars(each) | {"file": inputs[each.file].name} for each in run.summary.skipped]
    yield from _not_read(run.summary.name, sum(each.frames for each in inputs), bool(run.flows), skipped)
    yield from _undecodable(survey.first_undecodable, survey.undecodable)


def _not_read(name: str, frames: int, found: bool, skipped: list[dict[str, Any]]) -> Iterator[str]:
    if not found:
        why = ": its connections carry no positioning message" if frames else ": there are no frames"
        yield f"{name}: no RRLP found" + ("" if skipped else why)
    skipped = [entry for entry in skipped if not found or entry["reason"] not in HARMLESS]
    yield from _first_few(list(map(_skipped, skipped)), len(skipped), "skipped")


def _undecodable(first: list[dict[str, Any]], count: int) -> Iterator[str]:
    named = [f"{row['file']}: frame {row['frame']}: undecodable: {row['error']}" for row in first]
    return _first_few(named, count, "messages")


def _skipped(entry: dict[str, Any]) -> str:
    where = f"{counted(entry['frames'], 'frame')} from frame {entry['first_frame']}: " if entry["frames"] else ""
    return f"{entry['file']}: {where}{entry['reason'].replace('no_rrlp', 'no RRLP')}: {entry['detail']}"


def _first_few(lines: list[str], total: int, table: str) -> Iterator[str]:
    yield from lines[:MOST_NAMED]
    if total > MOST_NAMED:
        yield f"and {total - MOST_NAMED:,} more; see the {table} table"
