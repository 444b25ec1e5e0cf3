"""What a page says of one call, its plots aside."""

from dataclasses import replace
from typing import NamedTuple

from markupsafe import Markup, escape

from rrlp_pcap.codec.dialects import Dialect
from rrlp_pcap.report.calls import context, flows_of, fullest_flow, unit_of, whole_call
from rrlp_pcap.report.causes import causes
from rrlp_pcap.report.frame import dissection_of
from rrlp_pcap.report.grid import records
from rrlp_pcap.report.html.masking import Unmasked
from rrlp_pcap.report.ladder_rows import LadderRow, Record, excerpt, ladder_rows, nodes_in, parties
from rrlp_pcap.report.tree import field_tree
from rrlp_pcap.tables.source import TableSource

_MOST_ROWS = 120
_MOST_LETTERS_IN_TREES = 500_000


class Fields(NamedTuple):
    octets: Markup | None  # None if they are withheld
    tree: Markup


class FlowPart:
    def __init__(self, narrowed: TableSource, masks: Unmasked) -> None:
        call = whole_call(narrowed)
        (self.summary,) = records(call.polars("calls"))
        self.unit, self.flows, self.context = unit_of(call), flows_of(call), context(self.summary)
        self.nodes = nodes_in(call)
        self.parties = self.nodes.names if self.nodes else parties(self.flows[0]["carrier"])
        self.ladder_rows = excerpt(ladder_rows(call), _MOST_ROWS)
        self.causes = causes(call.polars("findings"))
        self.solutions = records(fullest_flow(call).polars("solutions"))
        self.names_files = len(call.polars("files")) > 1
        self.fields = _fields(
            [step for step in self.ladder_rows if isinstance(step, LadderRow)], Dialect(call.dialect), masks
        )


def _fields(shown: list[LadderRow], dialect: Dialect, masks: Unmasked) -> dict[int, Fields]:
    """By message. Where not all fit, those with findings come first, and then the latest."""
    found, room = {}, _MOST_LETTERS_IN_TREES
    for step in sorted(shown, key=lambda step: (not step.findings, -step.after_message)):
        if step.message and room > 0:
            found[step.message["message"]] = fields = _of_message(step.message, dialect, masks)
            room -= len(fields.tree) + len(fields.octets or "")
    return found


def _of_message(message: Record, dialect: Dialect, masks: Unmasked) -> Fields:
    """The ladder has the remarks and the error."""
    dissection = dissection_of(message, dialect)
    octets = masks.octets(message["pdu"], dissection)
    tree = field_tree(replace(dissection, error=None, remarks=[]), dialect=dialect)
    return Fields(None if octets is None else escape(octets), escape("\n".join(tree)))
