"""The rows of a call's ladder, which the text, the plot and the page all draw."""

import sys
from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
import polars as pl

from rrlp_pcap.carriers.ss7.sccp_connections import PCAP_CARRIER
from rrlp_pcap.report.calls import flows_of, whole_call
from rrlp_pcap.report.causes import Finding
from rrlp_pcap.report.grid import Record, records
from rrlp_pcap.report.nodes import nodes_of, transit_notes
from rrlp_pcap.report.words import MISSING, counted
from rrlp_pcap.tables.source import TableSource

_UNUSABLE_ANSWERS = ("empty-response", "unknown-reference", "extended-reference-mismatch", "answer-lost")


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


class Ladder:
    """The ladder of a call, or of the call that holds a flow. A message has one row, however many interfaces show it.

    `parties` names the columns, beginning with the side that sends uplink.
    """

    def __init__(self, narrowed: TableSource) -> None:
        self.call = whole_call(narrowed)
        (self.summary,) = records(self.call.polars("calls"))
        self.flows = flows_of(self.call)
        self._interface = {flow["flow"]: flow["interface"] for flow in self.flows}
        self.nodes = nodes_of(set(self._interface.values()))
        ends = ["RNC", "server"] if self.flows[0]["carrier"] == PCAP_CARRIER else ["handset", "network"]
        self.parties = self.nodes.names if self.nodes else ends
        self._findings: dict[int, list[Finding]] = defaultdict(list)  # by message, which is 0 at an event
        for finding in timed_records(self.call, "findings"):
            self._findings[finding["message"]].append(finding)
        self.rows = sorted([*self._event_rows(), *self._message_rows()], key=lambda row: row.after_message)

    @cached_property
    def failing(self) -> set[int]:
        """The numbers of the protocol errors, of the answers without a usable result, and of undecodable messages."""
        responses, findings, messages = map(self.call.polars, ("responses", "findings", "messages"))
        failing = {
            *responses.filter(outcome="location_error")["message"],
            *findings.filter(pl.col("code").is_in(_UNUSABLE_ANSWERS), pl.col("severity") != "note")["message"],
            *messages.filter(pl.coalesce("protocol_error", "error").is_not_null())["message"],
        }
        return failing | {*messages.filter(pl.col("message").is_in(list(failing)))["copy_of"].drop_nulls()}

    def _event_rows(self) -> list[LadderRow]:
        """Make the events' rows. A finding without a message joins its frame's last one, or gets a row at the end."""
        positions = records(self.call.polars("positions"))
        estimates = {(row["frame"], row["lat_deg"]): row for row in positions if not row["message"]}
        rows = []
        for event in timed_records(self.call, "events"):
            notes = [*filter(None, [event["cause"], event["detail"]]), *_asked(event)]
            if event["event"] != "release" and (estimate := estimates.get((event["frame"], event["lat_deg"]))):
                notes += _position(estimate)
            frames = ((self._interface[event["flow"]], event["frame"]),)
            rows.append(LadderRow(event["after_message"], *_origin(event), event["event"], notes, [], None, frames))
        by_frame = {(row.file, row.frame): row for row in rows}
        for finding in self._findings[0]:
            if (key := (finding["file"], finding["frame"])) not in by_frame:
                by_frame[key] = LadderRow(sys.maxsize, *_origin(finding), "finding", [], [], None)
                rows.append(by_frame[key])
            by_frame[key].findings.append(finding)
        return rows

    def _message_rows(self) -> Iterator[LadderRow]:
        """A row has the frame and time of the first copy, and the notes of the copy nearest to the node that asks."""
        contents: dict[int, list[str]] = defaultdict(list)
        copies_of: dict[int, list[Record]] = defaultdict(list)
        for table, describe in _DESCRIPTIONS.items():
            for row in records(self.call.polars(table)):
                contents[row["message"]] += describe(row)
        for row in timed_records(self.call, "messages"):
            copies_of[row["copy_of"] or row["message"]].append(row)
        for number, copies in copies_of.items():
            message = next((each for each in copies if each["message"] == number), copies[0])
            notes = [*contents[number], *_problems(message)]
            if self.nodes:
                times = {self._interface[each["flow"]] or "": each["seconds"] for each in copies}
                notes += transit_notes(self.nodes, times, message["direction"], self.summary["outcome"] != "incomplete")
            label = (message["component"] or "?") + _if_known(" {}", message["reference"])
            findings = [finding for each in copies for finding in self._findings[each["message"]]]
            frames = tuple((self._interface[each["flow"]], each["frame"]) for each in copies)
            yield LadderRow(copies[0]["message"] - 1, *_origin(copies[0]), label, notes, findings, message, frames)


def excerpt(whole: list[LadderRow], most: int) -> list[LadderRow | str]:
    """Shorten a ladder to its two ends and the rows with findings. A sentence replaces each stretch left out."""
    last = len(whole) - 1
    from_the_ends = sorted(range(len(whole)), key=lambda index: min(index, last - index))
    with_findings = [index for index, row in enumerate(whole) if row.findings][: most // 2]
    kept = sorted(list(dict.fromkeys([*with_findings, *from_the_ends]))[:most])
    rows: list[LadderRow | str] = []
    for before, index in zip([-1, *kept], kept, strict=False):
        if index > before + 1:
            rows.append(f"{counted(index - before - 1, 'row')} left out")
        rows.append(whole[index])
    return rows


def finding_note(finding: Finding) -> str:
    return "{severity} {code}: {text}".format_map(finding)


def timed_records(narrowed: TableSource, name: str) -> list[Record]:
    """List a table's rows, each with the `seconds` since the flow or call began. These are NaN without times."""
    if not len(table := narrowed.polars(name)):
        return []
    start = narrowed.polars("calls" if narrowed.call_number else "flows")["start"].to_numpy()[0]
    seconds = ((table["time"].to_numpy() - start) / np.timedelta64(1, "s")).tolist()
    return [row | {"seconds": own} for row, own in zip(records(table), seconds, strict=True)]


def _origin(row: Record) -> tuple[str, int, float]:
    return row["file"], row["frame"], row["seconds"]


def _problems(message: Record) -> list[str]:
    prefixes = {"protocol_error": "", "error": "undecodable: ", "remarks": "note: "}
    return [prefix + message[column] for column, prefix in prefixes.items() if message[column]]


def _request(row: Record) -> list[str]:
    if row["method_type"] is None:
        return []
    method = (row["systems"] or row["method"] or "?").replace(",", ", ")
    limits = _if_known(" to {:.0f} m", row["accuracy_m"]) + _if_known(" within {:g} s", row["response_time_s"])
    return [f"{row['method_type']} {method}{limits}"]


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
        nouns = {"sats": "satellite", "stations": "station"}
        counts = [counted(row[column], noun) for column, noun in nouns.items() if row[column]]
        parts.append(f"measurements of {' and '.join(counts)}" if counts else "measurements")
    parts.append("no matching request" if row["answers"] is None else None)
    parts.append(_if_known("after {:.3f} s", row["latency_s"]))
    return [", ".join(filter(None, parts))]


def _asked(row: Record) -> list[str]:
    return [f"asks for {row['requested'].replace(',', ', ')}"] if row["requested"] else []


def _assistance_request(row: Record) -> list[str]:
    return [f"asks for what {row['for_method']} needs"] if row["for_method"] else _asked(row)


def _position(row: Record) -> list[str]:
    if row["shape"] is None:
        return [f"position unreadable: {row['shape_error']}"]
    details = _if_known(" ±{:.0f} m", row["semi_major_m"]) + _if_known(", height {:.0f} m", row["height_m"])
    return [f"{row['lat_deg']:.5f}°, {row['lon_deg']:.5f}°{details}"]


def _if_known(form: str, value: float | None) -> str:
    return "" if value is None else form.format(value)


# The tables that say what a message holds, each with the function that turns one of its rows into notes.
_DESCRIPTIONS = {
    "requests": _request,
    "assistance": _element,
    "responses": _response,
    "positions": _position,
    "assistance_requests": _assistance_request,
    "capabilities": _capability,
}
TABLES_OF_LADDER = ("files", "calls", "flows", "messages", "events", "findings", *_DESCRIPTIONS)
