"""The report's page, put together."""

from base64 import b64encode
from collections.abc import Callable, Sequence
from hashlib import sha256

from markupsafe import Markup

from rrlp_pcap.report.calls import fullest_flow, whole_call
from rrlp_pcap.report.html.figures import figures
from rrlp_pcap.report.html.flow import FlowPart
from rrlp_pcap.report.html.masking import Unmasked
from rrlp_pcap.report.html.rendering import asset, rendered, shared_style
from rrlp_pcap.report.html.whole import WholePart
from rrlp_pcap.report.plots import positions, signals, sky, timeline, totals
from rrlp_pcap.tables.source import TableSource
from rrlp_pcap.version import __version__

MOST_DETAILED = 20
_OF_THE_CAPTURE = (totals.response_times, totals.flows_over_time)
_OF_A_FLOW = (
    timeline.timeline,
    sky.sky,
    positions.positions,
    signals.cn0,
    signals.doppler,
    signals.code_phase,
    signals.residuals,
)


def page(
    capture: TableSource,
    flows: Sequence[TableSource] = (),
    show_identities: bool = False,
    progress: Callable[[float], None] = lambda share: None,
) -> str:
    """`flows` are captures narrowed to a flow or call. Their calls are detailed in place of our own selection."""
    whole = WholePart(capture)
    masks = Unmasked() if show_identities else whole.masks
    selection = flows or map(capture.call, whole.verdict.by_interest(MOST_DETAILED))
    chosen = {call.call_number: call for call in map(whole_call, selection)}
    details = []
    for call in chosen.values():
        details.append((FlowPart(call, masks), figures(fullest_flow(call), _OF_A_FLOW)))
        progress(len(details) / len(chosen))
    script = asset("page.js")
    return rendered(
        "page.html",
        masks,
        whole=whole,
        totals=figures(capture, _OF_THE_CAPTURE if len(whole.verdict.calls) > 1 else ()),
        details=details,
        detailed=chosen.keys(),
        asked_for=bool(flows),
        is_masked=not show_identities,
        version=__version__,
        style=shared_style() + asset("page.css"),
        script=script,
        script_hash=Markup(b64encode(sha256(script.encode()).digest()).decode()),
    )
