"""Compares the handsets' capabilities and the position requests."""

from collections.abc import Iterator
from itertools import groupby
from typing import Any

from rrlp_pcap.report.diff.lines import ComparedFlow, Line, listed, texts
from rrlp_pcap.report.words import shown
from rrlp_pcap.tables.catalogue.model import ORIGIN

_NOT_COMPARED = {*(column.name for column in ORIGIN), "procedure", "reference", "source"}


def request(a: ComparedFlow, b: ComparedFlow) -> Iterator[Line]:
    """Compare the requests. If a flow has several, a value is listed each time that it changes."""
    if a["requests"] and b["requests"]:
        for column in _compared(a, "requests"):
            left, right = ([value for value, _ in groupby(row[column] for row in flow["requests"])] for flow in (a, b))
            if any(left + right):
                yield from texts(column, *(", then ".join(map(_value, values)) for values in (left, right)))


def capabilities(a: ComparedFlow, b: ComparedFlow) -> Iterator[Line]:
    if a["capabilities"] and b["capabilities"]:
        for source in dict.fromkeys(row["source"] for row in a["capabilities"] + b["capabilities"]):
            for column in _compared(a, "capabilities"):
                yield from texts(f"{source} {column}", *(_abilities(flow, source, column) for flow in (a, b)))


def _abilities(flow: ComparedFlow, source: str, column: str) -> str:
    return listed(
        f"{row['system']} {item}" if row["system"] and column != "system" else item
        for row in flow["capabilities"]
        if row["source"] == source and row[column]
        for item in shown(row[column]).split(",")
    )


def _compared(flow: ComparedFlow, table: str) -> list[str]:
    return [name for name in flow.capture.polars(table).columns if name not in _NOT_COMPARED]


def _value(value: Any) -> str:
    return shown(round(value, 2) if isinstance(value, float) else value).replace(",", ", ")
