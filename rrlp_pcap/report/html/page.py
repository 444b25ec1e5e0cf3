"""Puts the report's page together."""

from base64 import b64encode
from collections.abc import Callable, Sequence
from hashlib import sha256
from typing import NamedTuple

from markupsafe import Markup

from rrlp_pcap.report.calls import whole_call
from rrlp_pcap.report.html.figures import Drawing, Plot, figures
from rrlp_pcap.report.html.flow import FlowPart
from rrlp_pcap.report.html.groups import groupings
from rrlp_pcap.report.html.masking import Unmasked
from rrlp_pcap.report.html.rendering import asset, rendered, shared_style
from rrlp_pcap.report.html.whole import WholePart
from rrlp_pcap.report.plots import positions, signals, sky, timeline, totals
from rrlp_pcap.tables.source import TableSource
from rrlp_pcap.version import __version__

MOST_DETAILED, MOST_LISTED = 20, 10_000
_OF_THE_CAPTURE = {"response_times": totals.response_times, "flows_over_time": totals.flows_over_time}
FLOW_PLOTS: dict[str, Plot] = {
    "timeline": timeline.timeline,
    "sky": sky.sky,
    "positions": positions.positions,
    "cn0": signals.cn0,
    "doppler": signals.doppler,
    "code_phase": signals.code_phase,
    "residuals": signals.residuals,
}


class Detail(NamedTuple):
    """A call in detail. The plots that show its findings are `proofs`, and come before the ladder."""

    flow: FlowPart
    proofs: list[Drawing]
    others: list[Drawing]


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
        part = FlowPart(call, masks)
        drawings = figures(part.plotted, FLOW_PLOTS)
        proofs = [drawings.pop(name) for name in part.proving_plots if name in drawings]
        details.append(Detail(part, proofs, list(drawings.values())))
        progress(len(details) / len(chosen))
    listed = {*whole.verdict.by_interest(MOST_LISTED), *chosen}
    script = asset("page.js")
    return rendered(
        "page.html",
        masks,
        whole=whole,
        totals=list(figures(capture, _OF_THE_CAPTURE if len(whole.verdict.calls) > 1 else {}).values()),
        groupings=groupings(capture),
        listed=[each for each in whole.verdict.calls if each["call"] in listed],
        details=details,
        detailed={each.flow.summary["call"]: each.flow for each in details},
        asked_for=bool(flows),
        is_masked=not show_identities,
        version=__version__,
        style=shared_style() + asset("page.css"),
        script=script,
        script_hash=Markup(b64encode(sha256(script.encode()).digest()).decode()),
    )
