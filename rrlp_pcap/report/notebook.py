"""How a capture and a call display in Jupyter. Notebooks get passed on, so identities are masked as in the report."""

from rrlp_pcap.report.html.flow import CallPart
from rrlp_pcap.report.html.masking import Masked
from rrlp_pcap.report.html.rendering import rendered, shared_style
from rrlp_pcap.report.html.whole import WholePart
from rrlp_pcap.report.overview import ReadCapture

_MOST_LISTED = 10


def summary_html(capture: ReadCapture) -> str:
    if capture.flow_number is None and capture.call_number is None:
        whole = WholePart(capture)
        listed = whole.listed(whole.verdict.calls["call"][:_MOST_LISTED].to_list())
        return rendered("capture_summary.html", whole.masks, whole=whole, listed=listed, style=shared_style())
    masks = Masked(capture.polars("files")["file"].to_list())
    return rendered("flow_summary.html", masks, flow=CallPart(capture, masks), style=shared_style())
