"""How a capture and a flow display in Jupyter. Notebooks get passed on, so identities are masked as in the report."""

from rrlp_pcap.analysis import Capture
from rrlp_pcap.report.html.flow import FlowPart
from rrlp_pcap.report.html.masking import Masked
from rrlp_pcap.report.html.rendering import rendered, shared_style
from rrlp_pcap.report.html.whole import WholePart


def summary_html(capture: Capture) -> str:
    masks = Masked(capture.arrow("files")["file"].to_pylist())
    if capture.flow_number is None:
        return rendered("capture_summary.html", masks, whole=WholePart(capture), style=shared_style())
    return rendered("flow_summary.html", masks, flow=FlowPart(capture, masks), style=shared_style())
