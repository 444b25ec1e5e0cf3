"""Finding what a flow was told last."""

import numpy as np

from rrlp_pcap.arrays import Ints, pick_rows
from rrlp_pcap.gnss.satellites import CODES
from rrlp_pcap.tables.story import Story


def last_in_flow(story: Story, theirs: Ints, ours: Ints) -> Ints:
    """For each of our messages, the last of theirs in its flow up to then, or else the first after it; or -1."""
    flow = story.messages.flow
    before, after = _neighbours(flow[theirs - 1], theirs, flow[ours - 1], ours)
    return np.where(before >= 0, before, after)


def last_for_satellite(story: Story, theirs: Ints, their_sat: Ints, ours: Ints, our_sat: Ints) -> Ints:
    """For each of our messages and satellites, the last of theirs in its flow up to then; or -1."""
    flow = story.messages.flow
    return _neighbours(flow[theirs - 1] * CODES + their_sat, theirs, flow[ours - 1] * CODES + our_sat, ours)[0]


def last_messages(story: Story) -> Ints:
    """Of each flow."""
    last = np.zeros(len(story.messages.connections), np.int64)
    last[story.messages.flow] = np.arange(len(story.messages)) + 1
    return last


def _neighbours(their_key: Ints, theirs: Ints, our_key: Ints, ours: Ints) -> tuple[Ints, Ints]:
    span = max(theirs.max(initial=0), ours.max(initial=0)) + 1
    order = np.argsort(places := their_key * span + theirs, kind="stable")
    following = np.searchsorted(places[order], our_key * span + ours, side="right")
    before, after = (pick_rows(order, place) for place in (following - 1, following))
    keys = np.append(their_key, -2)
    return np.where(keys[before] == our_key, before, -1), np.where(keys[after] == our_key, after, -1)
