"""How calls are named and described, and which of a call's flows stands for it."""

from typing import Any

from rrlp_pcap.carriers.core.flow import PATH
from rrlp_pcap.report.grid import records
from rrlp_pcap.tables.source import TableSource

Record = dict[str, Any]


def unit_of(capture: TableSource) -> str:
    """The word for what is counted. Where every call is one flow, both have the same number and the word is "flow"."""
    return "flow" if capture.calls_are_flows else "call"


def whole_call(narrowed: TableSource) -> TableSource:
    """The call of a capture that is narrowed to a call, or to one of its flows."""
    return narrowed if narrowed.call_number else narrowed.call(narrowed.polars("flows")["call"][0])


def distance_from_asker(flow: Record) -> int:
    return PATH.index(flow["interface"]) if flow["interface"] in PATH else 0


def flows_of(call: TableSource) -> list[Record]:
    """A call's flows, from the node that asks to the handset."""
    return sorted(records(call.polars("flows")), key=distance_from_asker)


def fullest_flow(call: TableSource) -> TableSource:
    """The flow with the most messages. Among equals, it is the one nearest to the node that asks."""
    return call.flow(max(flows_of(call), key=lambda flow: flow["messages"])["flow"])


def asking_flows(capture: TableSource) -> set[int]:
    """The numbers of the flows that are on their call's interface nearest to the node that asks."""
    flows = records(capture.polars("flows").select(["flow", "call", "interface"]))
    nearest = {flow["call"]: distance_from_asker(flow) for flow in sorted(flows, key=distance_from_asker, reverse=True)}
    return {flow["flow"] for flow in flows if distance_from_asker(flow) == nearest[flow["call"]]}


def ending(summary: Record) -> str:
    """The outcome of a call or flow, with its cause."""
    return str(summary["outcome"]) + (f" ({summary['cause']})" if summary["cause"] else "")


def context(summary: Record) -> dict[str, str]:
    """The cell, server and method of a call or flow, as far as they are known."""
    network = f"{summary['mcc']}-{summary['mnc']}" if summary["mcc"] else None
    parts = {"PLMN": network, "LAC": summary["lac"], "CI": summary["cell_id"]}
    cell = " ".join(f"{name} {value}" for name, value in parts.items() if value is not None)
    known = {"Cell": cell, "Server": summary["server"], "Method": summary["method"]}
    return {name: value for name, value in known.items() if value}
