"""Writes the analysis as packet comments. docs/wireshark.md has their format, which later releases must still read."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import polars as pl

from rrlp_pcap.inputs.block_types import COMMENT_OPTION
from rrlp_pcap.inputs.blocks import LONGEST_OPTION, Option
from rrlp_pcap.tables.source import TableSource

VERSION = 1
_ANY_VERSION = re.compile(rb"\[rrlp-pcap \d+\] ")
_NOT_IN_A_VALUE = re.compile(r"[;|]")
_NANOSECOND_DIGITS = 9

Record = dict[str, Any]
_Annotation = tuple[int, Record, str | None]  # the frame, the items and the free text


def is_annotation(option: Option) -> bool:
    """Whether a pcapng option is a comment that some release of rrlp-pcap wrote."""
    return option[0] == COMMENT_OPTION and _ANY_VERSION.match(option[1]) is not None


def comment(items: Mapping[str, object], text: str | None = None) -> Option:
    """Make a comment of the items that have a value. It is one line of printable text, whatever the capture held."""
    values = {name: _NOT_IN_A_VALUE.sub("?", str(value)) for name, value in items.items() if value is not None}
    line = f"[rrlp-pcap {VERSION}] " + "; ".join(f"{name} {value}" for name, value in values.items())
    line = printable_line(f"{line} | {text}" if text else line)
    return COMMENT_OPTION, line.encode()[:LONGEST_OPTION].decode(errors="ignore").encode()


def printable_line(text: str) -> str:
    return "".join(each if each.isprintable() else " " for each in text)


def comments_by_frame(capture: TableSource, frames_of_flows: Mapping[int, Sequence[int]]) -> dict[int, list[Option]]:
    """Return the comments for a capture of one file. A flow's frame that has no other comment just names the flow."""
    comments: dict[int, list[Option]] = defaultdict(list)
    named = set()
    for frame, items, text in _annotations(capture, frames_of_flows):
        comments[frame].append(comment(items, text))
        named.add((frame, items["flow"]))
    for flow, frames in frames_of_flows.items():
        plain = comment({"flow": flow})
        for frame in frames:
            comments[frame] += [] if (frame, flow) in named else [plain]
    return comments


def _annotations(capture: TableSource, frames_of_flows: Mapping[int, Sequence[int]]) -> Iterator[_Annotation]:
    for flow in _records(capture, "flows", "flow first_frame carrier messages outcome cause latency_s"):
        first_frame, cause = flow.pop("first_frame"), flow.pop("cause")
        # This item is not called `latency`, which earlier plugins would show as the latency of an answer.
        flow["flow_latency"] = _seconds(flow.pop("latency_s"))
        yield min([first_frame, *frames_of_flows.get(flow["flow"], ())]), flow, cause
    for event in _records(capture, "events", "flow frame event cause"):
        yield event["frame"], {"flow": event["flow"], "event": event["event"]}, event["cause"]
    yield from _message_annotations(capture)
    for finding in _records(capture, "findings", "flow frame code severity side text clause"):
        items = {"flow": finding["flow"], "finding": finding["code"], **_subset(finding, "severity side")}
        yield finding["frame"], items, finding["text"] + (f" ({finding['clause']})" if finding["clause"] else "")


def _message_annotations(capture: TableSource) -> Iterator[_Annotation]:
    messages = _records(capture, "messages", "flow message frame time procedure component answers error")
    last_answer = {each["answers"]: each["frame"] for each in messages}
    by_number = {each["message"]: each for each in messages}
    for message in messages:
        links: Record = {}
        if response := last_answer.get(message["message"]):
            links["response"] = f"in frame {response}"
        if request := by_number.get(message["answers"]):
            links["request"] = f"in frame {request['frame']}"
            if None not in (message["time"], request["time"]):
                links["latency"] = _seconds((message["time"] - request["time"]) / 1e9)
        items = _subset(message, "flow procedure component frame") | links
        yield message["frame"], items, message["error"] and f"undecodable: {message['error']}"


def _seconds(value: float | None) -> str | None:
    return None if value is None else f"{value:.{_NANOSECOND_DIGITS}f}".rstrip("0").rstrip(".") + " s"


def _records(capture: TableSource, table: str, columns: str) -> list[Record]:
    """Give some columns of each row. A time is in nanoseconds since 1970."""
    return capture.polars(table).select(pl.col(columns.split()).to_physical()).to_dicts()


def _subset(record: Record, columns: str) -> Record:
    return {name: record[name] for name in columns.split()}
