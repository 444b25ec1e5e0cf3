"""What a page says of one flow, its plots aside."""

from dataclasses import replace
from typing import NamedTuple

from markupsafe import Markup, escape

from rrlp_pcap.analysis import Capture
from rrlp_pcap.codec.dialects import Dialect
from rrlp_pcap.report.causes import causes
from rrlp_pcap.report.frame import dissection_of
from rrlp_pcap.report.grid import records
from rrlp_pcap.report.html.masking import Unmasked
from rrlp_pcap.report.rungs import Record, Rung, excerpt, parties, rungs
from rrlp_pcap.report.tree import field_tree

_MOST_RUNGS = 120
_MOST_LETTERS_IN_TREES = 500_000


class Fields(NamedTuple):
    octets: Markup | None  # None if they are withheld
    tree: Markup


class FlowPart:
    def __init__(self, flow: Capture, masks: Unmasked) -> None:
        (self.summary,) = records(flow.arrow("flows"))
        self.parties = parties(self.summary["carrier"])
        self.rungs = excerpt(rungs(flow), _MOST_RUNGS)
        self.causes = causes(flow.arrow("findings"))
        self.solutions = records(flow.arrow("solutions"))
        self.names_files = len(flow.arrow("files")) > 1
        self.fields = _fields([rung for rung in self.rungs if isinstance(rung, Rung)], Dialect(flow.dialect), masks)


def _fields(shown: list[Rung], dialect: Dialect, masks: Unmasked) -> dict[int, Fields]:
    """By message. Where not all fit, those with findings come first, and then the latest."""
    found, room = {}, _MOST_LETTERS_IN_TREES
    for rung in sorted(shown, key=lambda rung: (not rung.findings, -rung.after_message)):
        if rung.message and room > 0:
            found[rung.message["message"]] = fields = _of_message(rung.message, dialect, masks)
            room -= len(fields.tree) + len(fields.octets or "")
    return found


def _of_message(message: Record, dialect: Dialect, masks: Unmasked) -> Fields:
    """The ladder has the remarks and the error."""
    dissection = dissection_of(message, dialect)
    octets = masks.octets(message["pdu"], dissection)
    tree = field_tree(replace(dissection, error=None, remarks=[]), dialect=dialect)
    return Fields(None if octets is None else escape(octets), escape("\n".join(tree)))
