"""Puts the report's page together."""

from base64 import b64encode
from collections.abc import Callable, Mapping, Sequence
from hashlib import sha256
from typing import NamedTuple

from markupsafe import Markup

from rrlp_pcap.report.html.flow import CallPart
from rrlp_pcap.report.html.groups import TITLES, groupings
from rrlp_pcap.report.html.masking import Unmasked
from rrlp_pcap.report.html.rendering import asset, rendered, shared_style
from rrlp_pcap.report.html.svg import svg_of
from rrlp_pcap.report.html.whole import LISTED_COLUMNS, WholePart
from rrlp_pcap.report.ladder_rows import TABLES_OF_LADDER
from rrlp_pcap.report.overview import ReadCapture
from rrlp_pcap.report.plots import positions, signals, sky, timeline, totals
from rrlp_pcap.report.plots.chart import WIDE_IN, Chart
from rrlp_pcap.report.stats import columns_needed
from rrlp_pcap.tables.source import TableSource
from rrlp_pcap.version import __version__

Plot = Callable[[TableSource], Chart | str]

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


# The page reads these columns for all calls, and these whole tables for the calls that it details.
TABLES_OF_SUMMARY = {
    "files": ["file", "frames", "messages", "start", "end"],
    "flows": ["flow", "call", "interface"],
    "calls": sorted({*LISTED_COLUMNS, *columns_needed(TITLES)}),
    "procedures": ["flow", "kind", "outcome", "latency_s"],
    "findings": ["flow", "call", "message", "frame", "code", "severity", "side", "sat", "clause", "text"],
}
TABLES_OF_DETAILS = (
    *TABLES_OF_LADDER,
    *("procedures", "acquisition", "measurements", "reference_location", "eotd_assistance"),
    *("solutions", "residuals", "sky"),
)


class Drawing(NamedTuple):
    title: str
    svg: Markup
    is_wide: bool


def page(
    capture: ReadCapture,
    flows: Sequence[TableSource] = (),
    show_identities: bool = False,
    progress: Callable[[float], None] = lambda share: None,
    with_details: Callable[[list[int]], TableSource] | None = None,
) -> str:
    """Write the report. If `flows` has captures that are narrowed to a flow or call, only their calls are detailed.

    A capture that has only TABLES_OF_SUMMARY needs `with_details`, which gives TABLES_OF_DETAILS for some calls.
    """
    whole = WholePart(capture)
    masks = Unmasked() if show_identities else whole.masks
    named = (each.call_number or each.polars("flows")["call"][0] for each in flows)
    chosen = list(dict.fromkeys(named)) or whole.verdict.by_interest(MOST_DETAILED)
    source = with_details(chosen) if with_details and chosen else capture
    detailed, details = {}, []
    for call in chosen:
        detailed[call] = part = CallPart(source.call(call), masks)
        drawings = _drawings(part.plotted, FLOW_PLOTS, f"call{call}")
        # The plots that show the call's findings come before its ladder.
        evidence = [drawings.pop(name) for name in part.evidence_plots if name in drawings]
        details.append((part, evidence, drawings.values()))
        progress(len(details) / len(chosen))
    script = asset("page.js")
    return rendered(
        "page.html",
        masks,
        whole=whole,
        totals=_drawings(capture, _OF_THE_CAPTURE, "all").values() if whole.verdict.total > 1 else (),
        groupings=groupings(capture),
        listed=whole.listed({*whole.verdict.by_interest(MOST_LISTED), *chosen}),
        details=details,
        detailed=detailed,
        asked_for=bool(flows),
        is_masked=not show_identities,
        version=__version__,
        style=shared_style() + asset("page.css"),
        script=script,
        script_hash=Markup(b64encode(sha256(script.encode()).digest()).decode()),
    )


def _drawings(capture: TableSource, plots: Mapping[str, Plot], key: str) -> dict[str, Drawing]:
    """Draw the plots that have data. `key` is unique on the page."""
    return {
        name: Drawing(chart.title, svg_of(chart, f"{key}-{name}"), chart.size_in[0] == WIDE_IN)
        for name, plot in plots.items()
        if isinstance(chart := plot(capture), Chart)
    }
