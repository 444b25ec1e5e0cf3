"""What a capture holds, in a few lines."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from rrlp_pcap.analysis import Capture
from rrlp_pcap.carriers.core.ledger import HARMLESS
from rrlp_pcap.report.grid import grid, records
from rrlp_pcap.report.words import counted, shown

_FLOW_COLUMNS = ["flow", "carrier", "imsi", "start", "messages", "outcome", "latency_s", "cause"]
_MOST_NAMED = 10


def overview(capture: Capture) -> Iterator[str]:
    files, flows = capture.arrow("files"), capture.arrow("flows")
    frames, messages = (sum(files[name].to_pylist()) for name in ("frames", "messages"))
    totals = [
        counted(frames, "frame"),
        counted(messages, "message"),
        counted(len(flows), "flow"),
    ]
    yield f"{shown(capture.name)}: {', '.join(totals)}"
    if len(flows):
        yield ""
        yield from grid(flows.select(_FLOW_COLUMNS))
        outcomes = Counter(flows["outcome"].to_pylist()).most_common()
        yield ""
        yield "Outcomes: " + ", ".join(f"{count:,} {outcome}" for outcome, count in outcomes)


def losses(capture: Capture) -> Iterator[str]:
    """A sentence for each way in which RRLP may have been lost; where none was found, for every skipped frame."""
    found, entries = len(capture.arrow("messages")) > 0, records(capture.arrow("skipped"))
    if not found:
        yield f"{capture.name}: no RRLP found" + ("" if entries else ": there are no frames")
    entries = [entry for entry in entries if not found or entry["reason"] not in HARMLESS]
    yield from _first_few(list(map(_skipped, entries)), len(entries), "skipped")
    failed = capture.arrow("messages").select(["file", "frame", "error"]).drop_null()
    named = [
        f"{row['file']}: frame {row['frame']}: undecodable: {row['error']}"
        for row in records(failed.slice(0, _MOST_NAMED))
    ]
    yield from _first_few(named, len(failed), "messages")


def _skipped(entry: dict[str, Any]) -> str:
    where = f"{counted(entry['frames'], 'frame')} from frame {entry['first_frame']}: " if entry["frames"] else ""
    return f"{entry['file']}: {where}{entry['reason'].replace('no_rrlp', 'no RRLP')}: {entry['detail']}"


def _first_few(lines: list[str], total: int, table: str) -> Iterator[str]:
    yield from lines[:_MOST_NAMED]
    if total > _MOST_NAMED:
        yield f"and {total - _MOST_NAMED:,} more; see the {table} table"
