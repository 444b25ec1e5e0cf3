"""A call as a ladder in text."""

import textwrap
from collections.abc import Iterator

from rrlp_pcap.report.calls import context, ending, flows_of, unit_of, whole_call
from rrlp_pcap.report.grid import records
from rrlp_pcap.report.ladder_rows import LadderRow, ladder_rows, nodes_in, parties
from rrlp_pcap.report.nodes import Nodes
from rrlp_pcap.report.words import shown
from rrlp_pcap.tables.source import TableSource

_RUNG, _HOP = 25, 12  # the width between two parties, and between two of several nodes
_ARROW_ENDS = {"downlink": ("<", "-"), "uplink": ("-", ">"), None: ("-", "-")}
_NARROWEST_NOTE = 20  # so that a ladder of four nodes fits 80 columns


def ladder(narrowed: TableSource, width: int) -> Iterator[str]:
    """The lines for a call, or for the call that holds a flow. Notes and findings are wrapped to `width`."""
    call = whole_call(narrowed)
    yield from map(shown, _heading(call))
    yield ""
    rows, nodes, first = ladder_rows(call), nodes_in(call), flows_of(call)[0]
    span = max([_RUNG, *(len(step.label) + (6 if step.message else 2) for step in rows)])
    if nodes:
        yield f"{'frame':>7} {'time_s':>8}  {''.join(name.ljust(_HOP + 1) for name in nodes.names)}".rstrip()
        yield f"{'':>16}  |{'|'.join((each or '').center(_HOP) for each in nodes.interfaces)}|"
    else:
        near, far = parties(first["carrier"])
        yield f"{'frame':>7} {'time_s':>8}  {near:<{span - 5}}{far:>7}"
    lanes = [" " * _HOP] * len(nodes.interfaces) if nodes else [" " * span]
    blank = f"{'':>16}  |{'|'.join(lanes)}|"
    room = max(width - len(blank) - 2, _NARROWEST_NOTE)
    file = first["file"] if len(call.polars("files")) == 1 else None
    for step in rows:
        if step.file != file:
            file = step.file
            yield f"In {shown(file)}:"
        left = f"{step.frame:>7} {step.time:>8}  |{_hops(step, nodes) if nodes else _drawn(step, step.label, span)}|"
        notes = [step.label, *(f"  {note}" for note in step.notes)] if nodes else [*step.notes]
        notes += [f"! {each['severity']} {each['code']}: {each['text']}" for each in step.findings]
        lines = [line for note in notes for line in textwrap.wrap(shown(note), room, subsequent_indent="  ")]
        for index, line in enumerate(lines or [""]):
            yield f"{blank if index else left}  {line}".rstrip()


def _heading(call: TableSource) -> Iterator[str]:
    (summary,) = records(call.polars("calls"))
    yield f"{unit_of(call).capitalize()} {summary['call']}: {ending(summary)}"
    subscriber = [f"IMSI {summary['imsi'] or 'unknown'}"]
    subscriber += [f"{name.upper()} {summary[name]}" for name in ("imei", "msisdn") if summary[name]]
    yield ", ".join(subscriber) + (f", from {summary['start']}" if summary["start"] else "")
    if known := context(summary):
        yield "; ".join(f"{name}: {value}" for name, value in known.items())
    for flow in flows_of(call):
        where = f"Flow {flow['flow']} on {flow['interface'] or flow['carrier']}"
        yield (f"Carrier {flow['carrier']}" if call.calls_are_flows else where) + f": {flow['link']}"


def _hops(step: LadderRow, nodes: Nodes) -> str:
    """Each interface that shows the message or event has its frame number. One that was not captured has dots."""
    frames = dict(step.frames)
    return "|".join(
        _drawn(step, str(frames[each]), _HOP) if each in frames else ("." if step.message and not each else " ") * _HOP
        for each in nodes.interfaces
    )


def _drawn(step: LadderRow, label: str, span: int) -> str:
    if step.message is None:
        return f"({label})".center(span)
    left, right = _ARROW_ENDS[step.message["direction"]]
    return f"{left}{f' {label} ':-^{span - 2}}{right}"
