"""Gathers what the report and the notebook show of one call, except the plots."""

from dataclasses import replace
from typing import NamedTuple

from markupsafe import Markup, escape

from rrlp_pcap.codec.dialects import Dialect
from rrlp_pcap.report.calls import context, flows_of, fullest_flow, unit_of, whole_call
from rrlp_pcap.report.causes import Finding, causes
from rrlp_pcap.report.failing_answers import failing_answers
from rrlp_pcap.report.finding_sources import sources_of
from rrlp_pcap.report.frame import dissection_of
from rrlp_pcap.report.grid import records
from rrlp_pcap.report.html.marked_tree import MarkedTree
from rrlp_pcap.report.html.masking import Unmasked
from rrlp_pcap.report.ladder_rows import LadderRow, excerpt, ladder_rows, nodes_in, parties
from rrlp_pcap.tables.source import TableSource

_MOST_ROWS = 120
_MOST_LETTERS_IN_TREES = 500_000


class Fields(NamedTuple):
    octets: Markup | None  # None if they are withheld
    tree: Markup
    marked: MarkedTree


class Link(NamedTuple):
    """Where a finding can be seen: a message of the ladder, and perhaps the name of a field in it."""

    message: int
    field: str | None


class FlowPart:
    def __init__(self, narrowed: TableSource, masks: Unmasked) -> None:
        call = whole_call(narrowed)
        (self.summary,) = records(call.polars("calls"))
        self.unit, self.flows, self.context = unit_of(call), flows_of(call), context(self.summary)
        self.nodes = nodes_in(call)
        self.parties = self.nodes.names if self.nodes else parties(self.flows[0]["carrier"])
        self.ladder_rows = excerpt(ladder_rows(call), _MOST_ROWS)
        self.causes = causes(call.polars("findings"))
        is_one_flow = len(self.flows) == 1 and call.calls_are_flows
        self.plotted = call if is_one_flow else fullest_flow(call)  # the call already has its tables
        self.solutions = records(self.plotted.polars("solutions"))
        self.names_files = len(call.polars("files")) > 1
        self.fields = _fields(
            [step for step in self.ladder_rows if isinstance(step, LadderRow)], Dialect(call.dialect), masks
        )
        self.failing = failing_answers(call)
        # A message on several interfaces has one row, under the number of one of its copies.
        self._row_of = {
            finding["message"]: step.message["message"]
            for step in self.ladder_rows
            if isinstance(step, LadderRow) and step.message
            for finding in step.findings
        }

    def link(self, finding: Finding) -> Link | None:
        """None for a finding at an event, and for one whose message is not on the page."""
        if (message := self._row_of.get(finding["message"])) is None:
            return None
        return Link(message, self.fields[message].marked.first_field(finding) if message in self.fields else None)

    def example(self, code: str, severity: str) -> Finding | None:
        return next((each.first(1)[0] for each in self.causes if (each.code, each.severity) == (code, severity)), None)

    @property
    def proving_plots(self) -> list[str]:
        """The names of the plots that show its errors and warnings, the gravest first."""
        grave = (each for each in self.causes if each.severity != "note")
        return list(dict.fromkeys(plot for each in grave for plot in sources_of(each.code).plots))


def _fields(shown: list[LadderRow], dialect: Dialect, masks: Unmasked) -> dict[int, Fields]:
    """By message. Where not all fit, those with findings come first, and then the latest."""
    found, room = {}, _MOST_LETTERS_IN_TREES
    for step in sorted(shown, key=lambda step: (not step.findings, -step.after_message)):
        if step.message and room > 0:
            found[step.message["message"]] = fields = _of_message(step, dialect, masks)
            room -= len(fields.tree) + len(fields.octets or "")
    return found


def _of_message(step: LadderRow, dialect: Dialect, masks: Unmasked) -> Fields:
    """The tree leaves out the remarks and the error, which are in the ladder."""
    assert step.message
    dissection = dissection_of(step.message, dialect)
    octets = masks.octets(step.message["pdu"], dissection)
    tree = MarkedTree(replace(dissection, error=None, remarks=[]), dialect, step.findings)
    return Fields(None if octets is None else escape(octets), tree.html, tree)
