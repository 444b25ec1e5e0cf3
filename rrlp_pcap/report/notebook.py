"""How a capture and a call display in Jupyter. Notebooks get passed on, so identities are masked as in the report."""

from rrlp_pcap.report.html.flow import FlowPart
from rrlp_pcap.report.html.masking import Masked
from rrlp_pcap.report.html.rendering import rendered, shared_style
from rrlp_pcap.report.html.whole import WholePart
from rrlp_pcap.tables.source import TableSource


def summary_html(capture: TableSource) -> str:
    if capture.flow_number is None and capture.call_number is None:
        whole = WholePart(capture)
        return rendered("capture_summary.html", whole.masks, whole=whole, style=shared_style())
    masks = Masked(capture.polars("files")["file"].to_list())
    return rendered("flow_summary.html", masks, flow=FlowPart(capture, masks), style=shared_style())
