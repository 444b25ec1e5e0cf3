"""Gathers what the report and the notebook show of one call, except the plots."""

from dataclasses import replace
from typing import NamedTuple

from markupsafe import Markup, escape

from rrlp_pcap.codec.dialects import Dialect
from rrlp_pcap.report.calls import context, fullest_flow, unit_of
from rrlp_pcap.report.causes import Finding, causes
from rrlp_pcap.report.finding_sources import sources_of
from rrlp_pcap.report.frame import dissection_of
from rrlp_pcap.report.grid import Record, records
from rrlp_pcap.report.html.marked_tree import MarkedTree
from rrlp_pcap.report.html.masking import Unmasked
from rrlp_pcap.report.ladder_rows import Ladder, LadderRow, excerpt
from rrlp_pcap.tables.source import TableSource

_MOST_ROWS = 120
_MOST_LETTERS_IN_TREES = 500_000


class Fields(NamedTuple):
    octets: Markup | None  # None if they are withheld
    tree: MarkedTree


class Link(NamedTuple):
    """The message of the ladder that shows a finding, and perhaps the name of a field in it."""

    message: int
    field: str | None


class CallPart(Ladder):
    """A call's ladder, with its findings, its recomputed positions and the fields of its messages."""

    def __init__(self, narrowed: TableSource, masks: Unmasked) -> None:
        super().__init__(narrowed)
        call = self.call
        self.unit, self.context = unit_of(call), context(self.summary)
        self.excerpt = excerpt(self.rows, _MOST_ROWS)
        self.causes = causes(call.polars("findings"))
        self.plotted = call if call.calls_are_flows else fullest_flow(call)  # the call already has its tables
        self.solutions = records(self.plotted.polars("solutions"))
        self.names_files = len(call.polars("files")) > 1
        messages = [(row.message, row) for row in self.excerpt if isinstance(row, LadderRow) and row.message]
        # A message on several interfaces has one row, under the number of one of its copies.
        self._row_of = {each["message"]: message["message"] for message, row in messages for each in row.findings}
        # If the trees of all messages do not fit, those with findings come first, and then the latest.
        self.fields: dict[int, Fields] = {}
        room = _MOST_LETTERS_IN_TREES
        for message, row in sorted(messages, key=lambda each: (not each[1].findings, -each[1].after_message)):
            if room > 0:
                self.fields[message["message"]] = own = _fields(message, row.findings, Dialect(call.dialect), masks)
                room -= len(own.tree.html) + len(own.octets or "")

    def link(self, finding: Finding) -> Link | None:
        """Return None for a finding at an event, and for one whose message is not on the page."""
        if (message := self._row_of.get(finding["message"])) is None:
            return None
        return Link(message, self.fields[message].tree.first_field(finding) if message in self.fields else None)

    def example(self, code: str, severity: str) -> Finding | None:
        return next((each.example for each in self.causes if each.key == (code, severity)), None)

    @property
    def evidence_plots(self) -> list[str]:
        """The names of the plots that show the call's errors and warnings, the gravest first."""
        grave = (each for each in self.causes if each.severity != "note")
        return list(dict.fromkeys(plot for each in grave for plot in sources_of(each.code).plots))


def _fields(message: Record, findings: list[Finding], dialect: Dialect, masks: Unmasked) -> Fields:
    """The tree leaves out the remarks and the error, which are in the ladder."""
    dissection = dissection_of(message, dialect)
    octets = masks.octets(message["pdu"], dissection)
    tree = MarkedTree(replace(dissection, error=None, remarks=[]), dialect, findings)
    return Fields(None if octets is None else escape(octets), tree)
