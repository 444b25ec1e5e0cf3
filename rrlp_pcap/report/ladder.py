"""A flow as a ladder in text."""

import textwrap
from collections.abc import Iterator

from rrlp_pcap.analysis import Capture
from rrlp_pcap.report.grid import records
from rrlp_pcap.report.rungs import Rung, parties, rungs
from rrlp_pcap.report.words import shown

_RUNG = 25
_ARROW_ENDS = {"downlink": ("<", "-"), "uplink": ("-", ">"), None: ("-", "-")}
_NARROWEST_NOTE = 30


def ladder(flow: Capture, width: int) -> Iterator[str]:
    """The lines for a capture narrowed to one flow. Notes and findings beside the ladder are wrapped to `width`."""
    (summary,) = records(flow.arrow("flows"))
    subscriber = f"IMSI {summary['imsi']}" if summary["imsi"] else "IMSI unknown"
    yield f"Flow {summary['flow']}: {summary['outcome']}" + (f" ({summary['cause']})" if summary["cause"] else "")
    yield subscriber + (f", from {summary['start']}" if summary["start"] else "")
    yield f"Carrier {summary['carrier']}: {summary['link']}"
    yield ""
    rows = rungs(flow)
    span = max(_RUNG, *(len(rung.label) + 6 for rung in rows if rung.message))
    near, far = parties(summary["carrier"])
    yield f"{'frame':>7} {'time_s':>8}  {near:<{span - 5}}{far:>7}"
    blank = f"{'':>16}  |{'':{span}}|"
    room = max(width - len(blank) - 2, _NARROWEST_NOTE)
    file = summary["file"] if len(flow.arrow("files")) == 1 else None
    for rung in rows:
        if rung.file != file:
            file = rung.file
            yield f"In {shown(file)}:"
        left = f"{rung.frame:>7} {rung.time:>8}  |{_drawn(rung, span)}|"
        notes = [*rung.notes, *(f"! {each['severity']} {each['code']}: {each['text']}" for each in rung.findings)]
        lines = [line for note in notes for line in textwrap.wrap(note, room, subsequent_indent="  ")]
        for index, line in enumerate(lines or [""]):
            yield f"{blank if index else left}  {line}".rstrip()


def _drawn(rung: Rung, span: int) -> str:
    if rung.message is None:
        return f"({rung.label})".center(span)
    left, right = _ARROW_ENDS[rung.message["direction"]]
    return f"{left}{f' {rung.label} ':-^{span - 2}}{right}"
