"""A call as a ladder in text."""

import textwrap
from collections.abc import Iterator

from rrlp_pcap.report.calls import context, ending, unit_of
from rrlp_pcap.report.ladder_rows import Ladder, LadderRow, finding_note
from rrlp_pcap.report.nodes import Nodes
from rrlp_pcap.report.words import shown
from rrlp_pcap.tables.source import TableSource

_SPAN, _HOP = 25, 12  # the width between two parties, and between two of several nodes
_ARROW_ENDS = {"downlink": ("<", "-"), "uplink": ("-", ">"), None: ("-", "-")}
_NARROWEST_NOTE = 20  # so that a ladder of four nodes fits 80 columns


def ladder(narrowed: TableSource, width: int) -> Iterator[str]:
    """Draw a call, or the call that holds a flow. Notes and findings are wrapped to `width`."""
    whole = Ladder(narrowed)
    yield from map(shown, _heading(whole))
    yield ""
    rows, nodes = whole.rows, whole.nodes
    span = max([_SPAN, *(len(row.label) + (6 if row.message else 2) for row in rows)])
    if nodes:
        yield f"{'frame':>7} {'time_s':>8}  {''.join(name.ljust(_HOP + 1) for name in nodes.names)}".rstrip()
        yield f"{'':>16}  |{'|'.join((each or '').center(_HOP) for each in nodes.interfaces)}|"
    else:
        near, far = whole.parties
        yield f"{'frame':>7} {'time_s':>8}  {near:<{span - 5}}{far:>7}"
    lanes = [" " * _HOP] * len(nodes.interfaces) if nodes else [" " * span]
    blank = f"{'':>16}  |{'|'.join(lanes)}|"
    room = max(width - len(blank) - 2, _NARROWEST_NOTE)
    file = whole.flows[0]["file"] if len(whole.call.polars("files")) == 1 else None
    for row in rows:
        if row.file != file:
            file = row.file
            yield f"In {shown(file)}:"
        left = f"{row.frame:>7} {row.time:>8}  |{_hops(row, nodes) if nodes else _drawn(row, row.label, span)}|"
        notes = [row.label, *(f"  {note}" for note in row.notes)] if nodes else [*row.notes]
        notes += [f"! {finding_note(each)}" for each in row.findings]
        lines = [line for note in notes for line in textwrap.wrap(shown(note), room, subsequent_indent="  ")]
        for index, line in enumerate(lines or [""]):
            yield f"{blank if index else left}  {line}".rstrip()


def _heading(whole: Ladder) -> Iterator[str]:
    call, summary = whole.call, whole.summary
    yield f"{unit_of(call).capitalize()} {summary['call']}: {ending(summary)}"
    subscriber = [f"IMSI {summary['imsi'] or 'unknown'}"]
    subscriber += [f"{name.upper()} {summary[name]}" for name in ("imei", "msisdn") if summary[name]]
    yield ", ".join(subscriber) + (f", from {summary['start']}" if summary["start"] else "")
    if known := context(summary):
        yield "; ".join(f"{name}: {value}" for name, value in known.items())
    for flow in whole.flows:
        where = f"Flow {flow['flow']} on {flow['interface'] or flow['carrier']}"
        yield (f"Carrier {flow['carrier']}" if call.calls_are_flows else where) + f": {flow['link']}"


def _hops(row: LadderRow, nodes: Nodes) -> str:
    """Draw the frame number on each interface that shows the row. An interface that was not captured has dots."""
    frames = dict(row.frames)
    return "|".join(
        _drawn(row, str(frames[each]), _HOP) if each in frames else ("." if row.message and not each else " ") * _HOP
        for each in nodes.interfaces
    )


def _drawn(row: LadderRow, label: str, span: int) -> str:
    if row.message is None:
        return f"({label})".center(span)
    left, right = _ARROW_ENDS[row.message["direction"]]
    return f"{left}{f' {label} ':-^{span - 2}}{right}"
