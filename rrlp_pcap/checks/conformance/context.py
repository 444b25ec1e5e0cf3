"""What several rules need to know of a message, and the words for it."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np

from rrlp_pcap.arrays import Array, Ints, Mask, is_set
from rrlp_pcap.codec.components import Component
from rrlp_pcap.tables.story import Story

_NAMES = {
    Component.POSITION_REQUEST: "position request",
    Component.POSITION_RESPONSE: "position response",
    Component.ASSISTANCE: "assistance",
    Component.ACKNOWLEDGEMENT: "acknowledgement",
    Component.PROTOCOL_ERROR: "protocol error",
    Component.CAPABILITY_REQUEST: "capability request",
    Component.CAPABILITY_RESPONSE: "capability response",
}


def rows_where(chosen: Mask) -> list[int]:
    return np.flatnonzero(chosen).tolist()


def grouped(keys: Array, items: Array) -> dict[Any, list[Any]]:
    """The distinct items of each key, in their order."""
    groups: dict[Any, dict[Any, None]] = defaultdict(dict)
    for key, item in zip(keys.tolist(), items.tolist(), strict=True):
        groups[key][item] = None
    return {key: list(group) for key, group in groups.items()}


def is_rrlp(story: Story, rows: Ints) -> Mask:
    return ~is_set(story.messages.pdus.syntax[rows])


def answers_to(story: Story, requests: Ints) -> tuple[Ints, Ints]:
    """The messages that answer any of these, and the request of each. One that comes too many is left out."""
    procedures = story.procedures
    is_wanted = np.zeros(len(story.messages) + 1, bool)
    is_wanted[requests] = True
    rows = np.flatnonzero(is_wanted[procedures.request_of] & ~procedures.pairs.surplus)
    return rows, procedures.request_of[rows]


def last_of_flows(story: Story, rows: Ints) -> Ints:
    """For each flow, the last of these messages that is in it; -1 where there is none."""
    last = np.full(len(story.messages.connections), -1)
    np.maximum.at(last, story.messages.flow[rows], rows)
    return last


def carrier(story: Story, row: int) -> str:
    return story.messages.connections[story.messages.flow[row]].carrier


def previous_in_flow(story: Story, rows: Ints) -> Ints:
    """The message before each of these in its flow; -1 for a flow's first."""
    if not len(rows):
        return rows
    flow = story.messages.flow
    order = np.argsort(flow, kind="stable")
    previous = np.empty(len(flow), np.int64)
    previous[order] = np.where(flow[order] == np.append(-1, flow[order[:-1]]), np.roll(order, 1), -1)
    return previous[rows]


def name(story: Story, row: int) -> str:
    """Such as "position request". A UMTS message has its ASN.1 name."""
    component = story.messages.component[row]
    return _NAMES.get(component, component or "message")


def listed(items: Iterable[object]) -> str:
    *others, last = map(str, items)
    return f"{', '.join(others)} and {last}" if others else last


def cited(story: Story, row: int) -> str:
    return f"the {name(story, row)} of frame {story.messages.pdus.frame.item(row)}"
