"""Two flows side by side. A section is a function of both that gives lines, each of which differs or does not."""

from rrlp_pcap.report.diff.assistance import COMPARED_ELEMENTS, assistance
from rrlp_pcap.report.diff.lines import ComparedFlow, Line
from rrlp_pcap.report.diff.requests import capabilities, request
from rrlp_pcap.report.diff.results import findings, outcome, timing
from rrlp_pcap.report.diff.sequence import sequence
from rrlp_pcap.tables.source import TableSource

SECTIONS = (sequence, capabilities, request, assistance, timing, outcome, findings)
TABLES_COMPARED = (
    *("flows", "messages", "events", "findings"),
    *("capabilities", "requests", "assistance", *COMPARED_ELEMENTS),
    *("responses", "assistance_requests", "measurements", "positions", "solutions"),
)


def compare(a: TableSource, b: TableSource) -> dict[str, list[Line]]:
    """Compare two captures, each narrowed to a flow. A section that has nothing to compare is left out."""
    flows = ComparedFlow(a), ComparedFlow(b)
    return {section.__name__: lines for section in SECTIONS if (lines := list(section(*flows)))}


def differing(sections: dict[str, list[Line]]) -> list[str]:
    return [name for name, lines in sections.items() if any(line.differs for line in lines)]
