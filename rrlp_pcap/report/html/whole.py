"""Gathers what the report and the notebook show of the whole capture, except the plots."""

from collections import defaultdict

from rrlp_pcap.report.grid import records
from rrlp_pcap.report.html.masking import Masked
from rrlp_pcap.report.overview import losses
from rrlp_pcap.report.verdict import Explanation, Verdict
from rrlp_pcap.tables.source import TableSource


class WholePart:
    def __init__(self, capture: TableSource) -> None:
        self.name, self.dialect = capture.name, capture.dialect
        self.verdict = Verdict(capture)
        self.losses = list(losses(capture))
        self.files = records(capture.polars("files"))
        self.masks = Masked((each["file"] for each in self.files), (call["imsi"] for call in self.verdict.calls))
        self.start = min(filter(None, (each["start"] for each in self.files)), default=None)
        self.end = max(filter(None, (each["end"] for each in self.files)), default=None)
        # The reasons that apply to each call, by their indexes in `verdict.reasons`.
        self.reasons_of: dict[int, dict[int, Explanation]] = defaultdict(dict)
        for place, reason in enumerate(self.verdict.reasons):
            for call in reason.calls:
                self.reasons_of[call][place] = reason
