"""Gathers what the report and the notebook show of the whole capture, except the plots."""

from collections.abc import Collection

import polars as pl

from rrlp_pcap.report.grid import Record, records
from rrlp_pcap.report.html.masking import Masked
from rrlp_pcap.report.overview import ReadCapture
from rrlp_pcap.report.verdict import Verdict

LISTED_COLUMNS = ("call", "outcome", "cause", "latency_s", "messages", "carriers", "imsi", "start")


class WholePart:
    def __init__(self, capture: ReadCapture) -> None:
        self.name, self.dialect = capture.name, capture.dialect
        self.verdict = Verdict(capture)
        self.losses = capture.losses()
        self.files = records(capture.polars("files"))
        self.masks = Masked((each["file"] for each in self.files), self.verdict.calls["imsi"])
        self.start = min(filter(None, (each["start"] for each in self.files)), default=None)
        self.end = max(filter(None, (each["end"] for each in self.files)), default=None)

    def listed(self, calls: Collection[int]) -> list[Record]:
        """Give the table's rows for these calls. Each has the `reasons` that apply, by their indexes in the verdict."""
        table = self.verdict.calls.select(LISTED_COLUMNS).filter(pl.col("call").is_in(list(calls)))
        rows: dict[int, Record] = {row["call"]: row | {"reasons": {}} for row in records(table)}
        for index, reason in enumerate(self.verdict.reasons):
            for call in rows.keys() & reason.calls:
                rows[call]["reasons"][index] = reason
        return list(rows.values())
