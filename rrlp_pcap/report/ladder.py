"""A flow as a ladder in text."""

import textwrap
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from rrlp_pcap.analysis import Capture
from rrlp_pcap.carriers.sccp_connections import PCAP_CARRIER
from rrlp_pcap.report.grid import records
from rrlp_pcap.report.words import MISSING, counted, shown
from rrlp_pcap.tables.arrow import to_numpy

Record = dict[str, Any]

_RUNG = 25
_ARROW_ENDS = {"downlink": ("<", "-"), "uplink": ("-", ">"), None: ("-", "-")}
_NO_ARROW = ("", "")
_NARROWEST_NOTE = 30


class _Rung(NamedTuple):
    after_message: int
    file: str
    frame: int
    time: np.datetime64
    label: str
    ends: tuple[str, str]
    notes: list[str]


def ladder(flow: Capture, width: int) -> Iterator[str]:
    """The lines for a capture narrowed to one flow. Notes beside the ladder are wrapped to `width`."""
    (summary,) = records(flow.arrow("flows"))
    subscriber = f"IMSI {summary['imsi']}" if summary["imsi"] else "IMSI unknown"
    yield f"Flow {summary['flow']}: {summary['outcome']}" + (f" ({summary['cause']})" if summary["cause"] else "")
    yield subscriber + (f", from {summary['start']}" if summary["start"] else "")
    yield f"Carrier {summary['carrier']}: {summary['link']}"
    yield ""
    rungs = sorted([*_event_rungs(flow), *_message_rungs(flow)], key=lambda rung: rung.after_message)
    span = max(_RUNG, *(len(rung.label) + 4 for rung in rungs if rung.ends != _NO_ARROW))
    near, far = ("RNC", " server") if summary["carrier"] == PCAP_CARRIER else ("handset", "network")
    yield f"{'frame':>7} {'time_s':>8}  {near:<{span - 5}}{far}"
    blank = f"{'':>16}  |{'':{span}}|"
    start = to_numpy(flow.arrow("flows")["start"])[0]
    file = summary["file"] if len(flow.arrow("files")) == 1 else None
    for rung in rungs:
        if rung.file != file:
            file = rung.file
            yield f"In {shown(file)}:"
        seconds = (rung.time - start) / np.timedelta64(1, "s")
        left = f"{rung.frame:>7} {MISSING if np.isnan(seconds) else f'{seconds:.3f}':>8}  |{_drawn(rung, span)}|"
        room = max(width - len(blank) - 2, _NARROWEST_NOTE)
        lines = [line for note in rung.notes for line in textwrap.wrap(note, room, subsequent_indent="  ")]
        for index, line in enumerate(lines or [""]):
            yield f"{blank if index else left}  {line}".rstrip()


def _drawn(rung: _Rung, span: int) -> str:
    left, right = rung.ends
    return rung.label.center(span) if rung.ends == _NO_ARROW else f"{left}{rung.label:-^{span - 2}}{right}"


def _event_rungs(flow: Capture) -> Iterator[_Rung]:
    events = flow.arrow("events")
    estimates = {(row["frame"], row["lat_deg"]): row for row in records(flow.arrow("positions")) if not row["message"]}
    for event, time in zip(records(events), to_numpy(events["time"]), strict=True):
        notes = [*filter(None, [event["cause"], event["detail"]]), *_asked(event)]
        if event["event"] != "release" and (estimate := estimates.get((event["frame"], event["lat_deg"]))):
            notes.append(_position(estimate))
        label = f"({event['event']})"
        yield _Rung(event["after_message"], event["file"], event["frame"], time, label, _NO_ARROW, notes)


def _message_rungs(flow: Capture) -> Iterator[_Rung]:
    notes: dict[int, list[str]] = defaultdict(list)
    for name, describe in (("requests", _request), ("assistance", _element), ("responses", _response)):
        for row in records(flow.arrow(name)):
            notes[row["message"]] += describe(row)
    for row in records(flow.arrow("positions")):
        notes[row["message"]].append(_position(row))
    for row in records(flow.arrow("assistance_requests")):
        notes[row["message"]] += [f"asks for what {row['for_method']} needs"] if row["for_method"] else _asked(row)
    for row in records(flow.arrow("capabilities")):
        notes[row["message"]] += _capability(row)
    messages = flow.arrow("messages")
    for message, time in zip(records(messages), to_numpy(messages["time"]), strict=True):
        own = notes[message["message"]]
        own += filter(None, [message["protocol_error"]])
        own += [
            f"{kind}: {message[column]}"
            for kind, column in (("undecodable", "error"), ("note", "remarks"))
            if message[column]
        ]
        label = f" {message['component'] or '?'} {shown(message['reference'])} ".replace(f" {MISSING} ", " ")
        ends = _ARROW_ENDS[message["direction"]]
        yield _Rung(message["message"] - 1, message["file"], message["frame"], time, label, ends, own)


def _request(row: Record) -> list[str]:
    if row["method_type"] is None:
        return []
    accuracy = "" if row["accuracy_m"] is None else f" to {row['accuracy_m']:.0f} m"
    allowed = "" if row["response_time_s"] is None else f" within {row['response_time_s']:g} s"
    method = (row["systems"] or row["method"] or "?").replace(",", ", ")
    return [f"{row['method_type']} {method}{accuracy}{allowed}"]


def _capability(row: Record) -> list[str]:
    abilities = ",".join(filter(None, [row["methods"], row["signals"]])).replace(",", ", ")
    return [f"{row['system']}: {abilities}" if row["system"] else abilities] if abilities else []


def _element(row: Record) -> list[str]:
    if row["sats"]:
        return [f"{row['element']} {row['sats'].replace(',', ' ')}"]
    return [row["element"] + (f" ({row['system']})" if row["system"] not in ("gps", None) else "")]


def _response(row: Record) -> list[str]:
    parts = [row["segment"], row["error_reason"]]
    if row["outcome"] == "measurements":
        counts = [
            counted(row[column], noun)
            for column, noun in (("sats", "satellite"), ("stations", "station"))
            if row[column]
        ]
        parts.append(f"measurements of {' and '.join(counts)}" if counts else "measurements")
    parts.append("no matching request" if row["answers"] is None else None)
    parts.append(None if row["latency_s"] is None else f"after {row['latency_s']:.3f} s")
    return [", ".join(filter(None, parts))]


def _asked(row: Record) -> list[str]:
    return [f"asks for {row['requested'].replace(',', ', ')}"] if row["requested"] else []


def _position(row: Record) -> str:
    if row["shape"] is None:
        return f"position unreadable: {row['shape_error']}"
    uncertainty = "" if row["semi_major_m"] is None else f" ±{row['semi_major_m']:.0f} m"
    height = "" if row["height_m"] is None else f", height {row['height_m']:.0f} m"
    return f"{row['lat_deg']:.5f}°, {row['lon_deg']:.5f}°{uncertainty}{height}"
