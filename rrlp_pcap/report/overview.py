"""What a capture holds, in a few lines."""

from collections import Counter
from collections.abc import Iterator

from rrlp_pcap.analysis import Capture
from rrlp_pcap.carriers.ledger import LOSSES, Reason
from rrlp_pcap.report.grid import grid, records
from rrlp_pcap.report.words import counted, shown

_FLOW_COLUMNS = ["flow", "carrier", "imsi", "start", "messages", "outcome", "latency_s", "cause"]
_MOST_ERRORS_NAMED = 5


def overview(capture: Capture) -> Iterator[str]:
    (file,) = records(capture.arrow("files"))
    flows = capture.arrow("flows")
    totals = [
        counted(file["frames"], "frame"),
        counted(file["messages"], "message"),
        counted(len(flows), "flow"),
    ]
    yield f"{shown(file['file'])}: {', '.join(totals)}"
    if len(flows):
        yield ""
        yield from grid(flows.select(_FLOW_COLUMNS))
        outcomes = Counter(flows["outcome"].to_pylist()).most_common()
        yield ""
        yield "Outcomes: " + ", ".join(f"{count:,} {outcome}" for outcome, count in outcomes)


def losses(capture: Capture) -> Iterator[str]:
    """A sentence for each way in which RRLP may have been lost; where none was found, for every skipped frame."""
    (file,) = records(capture.arrow("files"))
    name, found = shown(file["file"]), file["messages"] > 0
    if not found:
        yield f"{name}: no RRLP found" + ("" if file["frames"] else ": there are no frames")
    for entry in records(capture.arrow("skipped")):
        if not found or entry["reason"] in (*LOSSES, Reason.UNSUPPORTED):
            where = f"{counted(entry['frames'], 'frame')} from frame {entry['first_frame']}"
            yield f"{name}: {where}: {entry['reason'].replace('no_rrlp', 'no RRLP')}: {shown(entry['detail'])}"
    failed = capture.arrow("messages").select(["frame", "error"]).drop_null()
    for message in records(failed.slice(0, _MOST_ERRORS_NAMED)):
        yield f"{name}: frame {message['frame']}: undecodable: {message['error']}"
    if len(failed) > _MOST_ERRORS_NAMED:
        yield f"{name}: {counted(len(failed) - _MOST_ERRORS_NAMED, 'more PDU')} undecodable; see the messages table"
