"""How calls are named and described, and which of a call's flows stands for it."""

import polars as pl

from rrlp_pcap.carriers.core.flow import PATH
from rrlp_pcap.report.grid import Record, records
from rrlp_pcap.report.palette import OUTCOME_COLOURS
from rrlp_pcap.tables.source import TableSource

FAILURES = {
    "location_error": "The answer was an error in place of a result.",
    "protocol_error": "One side could not accept the other's message.",
    "aborted": "The procedure or session was refused, or ended before it was complete.",
    "unanswered": "No answer came.",
}
HAS_FAILED = pl.col("outcome").is_in(list(FAILURES))
_HOPS_FROM_ASKER = {interface: hops for hops, interface in enumerate(PATH)}


def unit_of(capture: TableSource) -> str:
    """Name what is counted. Where every call is one flow, both have the same number and the word is "flow"."""
    return "flow" if capture.calls_are_flows else "call"


def whole_call(narrowed: TableSource) -> TableSource:
    """Widen a capture that is narrowed to a flow to that flow's call."""
    return narrowed if narrowed.call_number else narrowed.call(narrowed.polars("flows")["call"][0])


def flows_of(call: TableSource) -> list[Record]:
    """List a call's flows, from the node that asks to the handset."""
    return sorted(records(call.polars("flows")), key=lambda flow: _HOPS_FROM_ASKER.get(flow["interface"], 0))


def fullest_flow(call: TableSource) -> TableSource:
    """Narrow a call to its flow with the most messages. Among equals, take the one nearest to the node that asks."""
    return call.flow(max(flows_of(call), key=lambda flow: flow["messages"])["flow"])


def is_asking() -> pl.Expr:
    """Select the rows of `flows` that are on their call's interface nearest to the node that asks."""
    hops = pl.col("interface").replace_strict(_HOPS_FROM_ASKER, default=0)
    return hops == hops.min().over("call")


def outcome_counts(calls: pl.DataFrame) -> dict[str, int]:
    """Count the outcomes that occur, in the order in which they are shown."""
    counts = dict(calls["outcome"].value_counts().iter_rows())
    return {outcome: counts[outcome] for outcome in OUTCOME_COLOURS if outcome in counts}


def ending(summary: Record) -> str:
    """Write the outcome of a call or flow with its cause."""
    return str(summary["outcome"]) + (f" ({summary['cause']})" if summary["cause"] else "")


def context(summary: Record) -> dict[str, str]:
    """Describe the cell, server and method of a call or flow, as far as they are known."""
    network = f"{summary['mcc']}-{summary['mnc']}" if summary["mcc"] else None
    parts = {"PLMN": network, "LAC": summary["lac"], "CI": summary["cell_id"]}
    cell = " ".join(f"{name} {value}" for name, value in parts.items() if value is not None)
    known = {"Cell": cell, "Server": summary["server"], "Method": summary["method"]}
    return {name: value for name, value in known.items() if value}
