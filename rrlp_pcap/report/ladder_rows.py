"""The rows of a call's ladder, however it is drawn."""

import sys
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from rrlp_pcap.carriers.ss7.sccp_connections import PCAP_CARRIER
from rrlp_pcap.report.causes import Finding
from rrlp_pcap.report.grid import records
from rrlp_pcap.report.nodes import Nodes, nodes_of, transit_notes
from rrlp_pcap.report.words import MISSING, counted, shown
from rrlp_pcap.tables.source import TableSource

Record = dict[str, Any]


class LadderRow(NamedTuple):
    """A message, or an event of the carrier if `message` is None."""

    after_message: int
    file: str
    frame: int
    seconds: float  # since the call began; NaN without times
    label: str
    notes: list[str]
    findings: list[Finding]
    message: Record | None
    frames: tuple[tuple[str | None, int], ...] = ()  # each interface that shows it, with the frame there

    @property
    def time(self) -> str:
        return MISSING if np.isnan(self.seconds) else f"{self.seconds:.3f}"


def ladder_rows(call: TableSource) -> list[LadderRow]:
    """A message has one row, however many interfaces show it."""
    return sorted([*_event_rows(call), *_message_rows(call)], key=lambda step: step.after_message)


def nodes_in(call: TableSource) -> Nodes | None:
    return nodes_of(set(_interfaces(call).values()))


def excerpt(whole: list[LadderRow], most: int) -> list[LadderRow | str]:
    """Shorten a ladder to its two ends and the rows with findings. A sentence replaces each stretch left out."""
    last = len(whole) - 1
    from_the_ends = sorted(range(len(whole)), key=lambda index: min(index, last - index))
    with_findings = [index for index, step in enumerate(whole) if step.findings][: most // 2]
    kept = sorted(list(dict.fromkeys([*with_findings, *from_the_ends]))[:most])
    rows: list[LadderRow | str] = []
    for before, index in zip([-1, *kept], kept, strict=False):
        if index > before + 1:
            rows.append(f"{counted(index - before - 1, 'row')} left out")
        rows.append(whole[index])
    return rows


def parties(carrier: str) -> tuple[str, str]:
    """The names of the side that sends uplink and of the side that sends downlink."""
    return ("RNC", "server") if carrier == PCAP_CARRIER else ("handset", "network")


def seconds_into(narrowed: TableSource, table: pl.DataFrame) -> list[float]:
    """The time of each row, in seconds since the flow or call began."""
    start = narrowed.polars("calls" if narrowed.call_number else "flows")["start"].to_numpy()[0]
    return ((table["time"].to_numpy() - start) / np.timedelta64(1, "s")).tolist()


def _interfaces(call: TableSource) -> dict[int, str | None]:
    """The interface of each flow, by its number."""
    return {row["flow"]: row["interface"] for row in records(call.polars("flows").select(["flow", "interface"]))}


def _event_rows(call: TableSource) -> list[LadderRow]:
    """A finding without a message stands at the last event of its frame, or else in a row of its own at the end."""
    events, interfaces, rows = call.polars("events"), _interfaces(call), []
    estimates = {(row["frame"], row["lat_deg"]): row for row in records(call.polars("positions")) if not row["message"]}
    for event, seconds in zip(records(events), seconds_into(call, events), strict=True):
        notes = [*filter(None, [event["cause"], event["detail"]]), *_asked(event)]
        if event["event"] != "release" and (estimate := estimates.get((event["frame"], event["lat_deg"]))):
            notes.append(_position(estimate))
        place = event["after_message"], event["file"], event["frame"], seconds
        rows.append(LadderRow(*place, event["event"], notes, [], None, ((interfaces[event["flow"]], event["frame"]),)))
    by_frame, findings = {(step.file, step.frame): step for step in rows}, call.polars("findings")
    for finding, seconds in zip(records(findings), seconds_into(call, findings), strict=True):
        if not finding["message"]:
            if (key := (finding["file"], finding["frame"])) not in by_frame:
                by_frame[key] = LadderRow(sys.maxsize, *key, seconds, "finding", [], [], None)
                rows.append(by_frame[key])
            by_frame[key].findings.append(finding)
    return rows


def _message_rows(call: TableSource) -> Iterator[LadderRow]:
    """A row has the frame and time of the first copy, and the notes of the copy nearest to the node that asks."""
    notes, findings, interfaces, nodes = _notes(call), defaultdict(list), _interfaces(call), nodes_in(call)
    for finding in records(call.polars("findings")):
        findings[finding["message"]].append(finding)
    messages = call.polars("messages")
    copies_of: dict[int, list[Record]] = defaultdict(list)
    for row, seconds in zip(records(messages), seconds_into(call, messages), strict=True):
        copies_of[row["copy_of"] or row["message"]].append(row | {"seconds": seconds})
    for number, copies in copies_of.items():
        first = copies[0]
        message = next((each for each in copies if each["message"] == number), first)
        own = [*notes[number], *filter(None, [message["protocol_error"]])]
        own += [
            f"{kind}: {message[column]}"
            for kind, column in (("undecodable", "error"), ("note", "remarks"))
            if message[column]
        ]
        if nodes:
            times = {interfaces[each["flow"]] or "": each["seconds"] for each in copies}
            is_over = call.polars("calls")["outcome"][0] != "incomplete"
            own += transit_notes(nodes, times, message["direction"], is_over)
        label = f"{message['component'] or '?'} {shown(message['reference'])}".removesuffix(f" {MISSING}")
        found = [finding for each in copies for finding in findings[each["message"]]]
        frames = tuple((interfaces[each["flow"]], each["frame"]) for each in copies)
        place = first["message"] - 1, first["file"], first["frame"], first["seconds"]
        yield LadderRow(*place, label, own, found, message, frames)


def _notes(flow: TableSource) -> dict[int, list[str]]:
    """What each message holds, by its number."""
    notes: dict[int, list[str]] = defaultdict(list)
    for name, describe in (("requests", _request), ("assistance", _element), ("responses", _response)):
        for row in records(flow.polars(name)):
            notes[row["message"]] += describe(row)
    for row in records(flow.polars("positions")):
        notes[row["message"]].append(_position(row))
    for row in records(flow.polars("assistance_requests")):
        notes[row["message"]] += [f"asks for what {row['for_method']} needs"] if row["for_method"] else _asked(row)
    for row in records(flow.polars("capabilities")):
        notes[row["message"]] += _capability(row)
    return notes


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
