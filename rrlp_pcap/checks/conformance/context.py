"""What several rules need to know of a message, and the words for it."""

import numpy as np

from rrlp_pcap.arrays import Ints, Mask, is_set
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


def is_rrlp(story: Story) -> Mask:
    return ~is_set(story.messages.pdus.syntax)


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


def cited(story: Story, row: int) -> str:
    return f"the {name(story, row)} of frame {story.messages.pdus.frame[row]}"
