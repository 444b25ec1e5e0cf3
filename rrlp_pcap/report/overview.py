"""What a capture holds, in a few lines."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from rrlp_pcap.analysis import Capture
from rrlp_pcap.carriers.core.ledger import HARMLESS
from rrlp_pcap.carriers.core.spool import name_of
from rrlp_pcap.checks.rule import Severity
from rrlp_pcap.report.calls import unit_of
from rrlp_pcap.report.causes import causes
from rrlp_pcap.report.grid import grid, records
from rrlp_pcap.report.verdict import Verdict
from rrlp_pcap.report.words import counted, shown
from rrlp_pcap.streaming.plan import Account
from rrlp_pcap.streaming.workshop import MOST_NAMED
from rrlp_pcap.tables.arrow import rows_at, to_numpy

_FLOW_COLUMNS = ["flow", "carrier", "imsi", "start", "messages", "outcome", "latency_s", "cause"]
_CALL_COLUMNS = ["call", "carriers", *_FLOW_COLUMNS[2:]]
_JOINED_FLOW_COLUMNS = ["call", "flow", "interface", "messages", "link"]


def overview(capture: Capture) -> Iterator[str]:
    files, flows = capture.arrow("files"), capture.arrow("flows")
    frames, messages = (sum(files[name].to_pylist()) for name in ("frames", "messages"))
    totals = [
        counted(frames, "frame"),
        counted(messages, "message"),
        counted(len(flows), "flow"),
    ]
    calls = capture.arrow("calls")
    yield f"{shown(capture.name)}: {', '.join(totals)}" + (
        "" if capture.calls_are_flows else f" in {counted(len(calls), 'call')}"
    )
    if not len(flows):
        return
    yield ""
    if capture.calls_are_flows:
        yield from grid(flows.select(_FLOW_COLUMNS))
    else:
        yield from grid(rows_at(flows, np.argsort(to_numpy(flows["call"]), kind="stable")).select(_JOINED_FLOW_COLUMNS))
        yield ""
        yield from grid(calls.select(_CALL_COLUMNS))
    yield ""
    if not capture.calls_are_flows:
        yield f"{Verdict(capture).headline}."
    outcomes = Counter(calls["outcome"].to_pylist()).most_common()
    yield "Outcomes: " + ", ".join(f"{count:,} {outcome}" for outcome, count in outcomes)
    yield from _findings(capture)


def _findings(capture: Capture) -> Iterator[str]:
    if found := [cause for cause in causes(capture.arrow("findings")) if cause.severity != Severity.NOTE]:
        yield ""
        yield "Findings, which `rrlp-pcap check` explains:"
    for cause in found:
        more = f" and {len(cause.calls) - MOST_NAMED:,} more" if cause.calls[MOST_NAMED:] else ""
        calls = f"{unit_of(capture)}{'s' * (len(cause.calls) > 1)} {', '.join(map(str, cause.calls[:MOST_NAMED]))}"
        yield f"  {cause.severity:7}  {cause.code:{max(len(each.code) for each in found)}}  {calls}{more}"


def losses(capture: Capture) -> Iterator[str]:
    """A sentence for each way in which RRLP may have been lost; where none was found, for every skipped frame."""
    failed = capture.arrow("messages").select(["file", "frame", "error"]).drop_null()
    frames = sum(capture.arrow("files")["frames"].to_pylist())
    yield from _not_read(capture.name, frames, len(capture.arrow("flows")) > 0, records(capture.arrow("skipped")))
    yield from _undecodable(records(failed.slice(0, MOST_NAMED)), len(failed))


def streamed_losses(account: Account) -> Iterator[str]:
    """The same, for a capture that was never in memory."""
    inputs = account.summary.inputs
    skipped = [vars(each) | {"file": inputs[each.file].name} for each in account.summary.skipped]
    yield from _not_read(name_of(inputs), sum(each.frames for each in inputs), account.flows > 0, skipped)
    yield from _undecodable(account.first_undecodable, account.undecodable)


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
