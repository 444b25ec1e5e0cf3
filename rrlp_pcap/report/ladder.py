"""A call as a ladder in text."""

import textwrap
from collections.abc import Iterator

from rrlp_pcap.analysis import Capture
from rrlp_pcap.report.calls import context, ending, flows_of, unit_of, whole_call
from rrlp_pcap.report.grid import records
from rrlp_pcap.report.nodes import Nodes
from rrlp_pcap.report.rungs import Rung, nodes_in, parties, rungs
from rrlp_pcap.report.words import shown

_RUNG, _HOP = 25, 12  # the width between two parties, and between two of several nodes
_ARROW_ENDS = {"downlink": ("<", "-"), "uplink": ("-", ">"), None: ("-", "-")}
_NARROWEST_NOTE = 30


def ladder(narrowed: Capture, width: int) -> Iterator[str]:
    """The lines for a call, or for the call that holds a flow. Notes and findings are wrapped to `width`."""
    call = whole_call(narrowed)
    yield from map(shown, _heading(call))
    yield ""
    rows, nodes, first = rungs(call), nodes_in(call), flows_of(call)[0]
    span = max([_RUNG, *(len(rung.label) + (6 if rung.message else 2) for rung in rows)])
    if nodes:
        yield f"{'frame':>7} {'time_s':>8}  {''.join(name.ljust(_HOP + 1) for name in nodes.names)}".rstrip()
        yield f"{'':>16}  |{'|'.join((each or '').center(_HOP) for each in nodes.interfaces)}|"
    else:
        near, far = parties(first["carrier"])
        yield f"{'frame':>7} {'time_s':>8}  {near:<{span - 5}}{far:>7}"
    lanes = [" " * _HOP] * len(nodes.interfaces) if nodes else [" " * span]
    blank = f"{'':>16}  |{'|'.join(lanes)}|"
    room = max(width - len(blank) - 2, _NARROWEST_NOTE)
    file = first["file"] if len(call.arrow("files")) == 1 else None
    for rung in rows:
        if rung.file != file:
            file = rung.file
            yield f"In {shown(file)}:"
        left = f"{rung.frame:>7} {rung.time:>8}  |{_hops(rung, nodes) if nodes else _drawn(rung, rung.label, span)}|"
        notes = [rung.label, *(f"  {note}" for note in rung.notes)] if nodes else [*rung.notes]
        notes += [f"! {each['severity']} {each['code']}: {each['text']}" for each in rung.findings]
        lines = [line for note in notes for line in textwrap.wrap(shown(note), room, subsequent_indent="  ")]
        for index, line in enumerate(lines or [""]):
            yield f"{blank if index else left}  {line}".rstrip()


def _heading(call: Capture) -> Iterator[str]:
    (summary,) = records(call.arrow("calls"))
    yield f"{unit_of(call).capitalize()} {summary['call']}: {ending(summary)}"
    subscriber = [f"IMSI {summary['imsi'] or 'unknown'}"]
    subscriber += [f"{name.upper()} {summary[name]}" for name in ("imei", "msisdn") if summary[name]]
    yield ", ".join(subscriber) + (f", from {summary['start']}" if summary["start"] else "")
    if known := context(summary):
        yield "; ".join(f"{name}: {value}" for name, value in known.items())
    for flow in flows_of(call):
        where = f"Flow {flow['flow']} on {flow['interface'] or flow['carrier']}"
        yield (f"Carrier {flow['carrier']}" if call.calls_are_flows else where) + f": {flow['link']}"


def _hops(rung: Rung, nodes: Nodes) -> str:
    """Each interface that shows the message or event has its frame number. One that was not captured has dots."""
    frames = dict(rung.frames)
    return "|".join(
        _drawn(rung, str(frames[each]), _HOP) if each in frames else ("." if rung.message and not each else " ") * _HOP
        for each in nodes.interfaces
    )


def _drawn(rung: Rung, label: str, span: int) -> str:
    if rung.message is None:
        return f"({label})".center(span)
    left, right = _ARROW_ENDS[rung.message["direction"]]
    return f"{left}{f' {label} ':-^{span - 2}}{right}"
