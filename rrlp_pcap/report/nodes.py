"""The nodes of a call that is seen on several interfaces, and how far each message came between them."""

from itertools import pairwise
from typing import NamedTuple

from rrlp_pcap.carriers.core.flow import GB_BSSGP, GB_LLC, PATH
from rrlp_pcap.checks.wording import listed

_LONG_TRANSIT_S = 1
# The node towards the handset, and the node towards the one that asks.
_ENDS = {
    "Um": ("handset", "BTS"),
    "Abis": ("BTS", "BSC"),
    GB_LLC: ("handset", "SGSN"),
    GB_BSSGP: ("SGSN", "BSS"),
    "A": ("BSC", "MSC"),
    "Lb or A": ("BSC", "SMLC/MSC"),
    "Lb": ("BSC", "SMLC"),
}


class Nodes(NamedTuple):
    """The nodes' names from the handset on, and the interfaces between them. One that was not captured is None."""

    names: list[str]
    interfaces: list[str | None]


def nodes_of(interfaces: set[str | None]) -> Nodes | None:
    """List the nodes that a call passes. Return None if it was captured on only one interface."""
    captured = [each for each in reversed(PATH) if each in interfaces]
    if len(captured) < 2:
        return None
    nodes = Nodes(["handset"], [])
    for interface in captured:
        near, far = _ENDS[interface]
        if near not in nodes.names:
            nodes.names.append(near)
            nodes.interfaces.append(None)
        nodes.names.append(far)
        nodes.interfaces.append(interface)
    return nodes


def transit_notes(nodes: Nodes, seconds: dict[str, float], direction: str | None, is_over: bool = True) -> list[str]:
    """Say where a message was delayed or is missing. `seconds` has its time on each interface that shows it."""
    route = [each for each in nodes.interfaces if each][:: 1 if direction == "uplink" else -1]
    if not (seen := [each for each in route if each in seconds]):
        return []
    notes = [
        f"took {delay_s:.3f} s from {earlier} to {later}"
        for earlier, later in pairwise(seen)
        if (delay_s := seconds[later] - seconds[earlier]) >= _LONG_TRANSIT_S
    ]
    last = route.index(seen[-1])
    if skipped := [each for each in route[:last] if each not in seconds]:
        notes.append(f"not seen on {listed(skipped)}")
    if ahead := route[last + 1 :]:
        subject = "the answer" if direction == "uplink" else "the message"
        verb = "never reached" if is_over else "is not seen on"
        notes.append(f"{subject} was on {listed(seen)}, and {verb} {ahead[0]}")
    return notes
