"""What a capture may have missed. A rule that argues from an absence blames nobody if frames were lost there."""

from collections.abc import Iterable, Iterator
from math import inf

import numpy as np

from rrlp_pcap.arrays import Mask, find, pick
from rrlp_pcap.carriers.core.ledger import Reason, Skipped
from rrlp_pcap.carriers.core.traffic import Event, Records
from rrlp_pcap.checks.conformance.context import carrier, last_of_flows
from rrlp_pcap.checks.rule import Found, Severity, Side
from rrlp_pcap.tables.procedures.facts import closes, concludes
from rrlp_pcap.tables.story import Story

LONGEST_WAIT_S = 128  # the longest response time (TS 44.031, A.2.2.1)
_LEAD_IN_S = 30  # a capture that ran this long before a flow's first request has the flow's start
_LOSSES = {Reason.TRUNCATED, Reason.INCOMPLETE, Reason.MALFORMED, Reason.UNREADABLE}
_OPENINGS = (Event.LOCATION_REQUEST, "supl_start", "supl_pos_init")


def unproven(found: Found, why: str) -> Found:
    return found._replace(text=f"{found.text} {why}", severity=Severity.NOTE, side=Side.UNKNOWN)


def unless_lost(story: Story, found: Found, after: int | None, before: int | None) -> Found:
    """The finding, unless frames may have been lost between the messages in these rows. None is no bound."""
    # Only on Gb can ciphering begin in the middle of a flow. What is encrypted elsewhere is other traffic.
    reasons = _LOSSES | {Reason.ENCRYPTED} if carrier(story, found.message - 1) == "gb" else _LOSSES
    if loss := _loss(story, after, before, reasons):
        return unproven(found, f"That may be because the capture has {loss.reason} frames.")
    return found


def unless_lost_between(story: Story, found: Found, after: int | None, before: int | None) -> Found:
    """The finding, unless frames may have been lost between the events in these rows. None is no bound."""
    if loss := _loss(story, after, before, _LOSSES, story.messages.events):
        return unproven(found, f"That may be because the capture has {loss.reason} frames.")
    return found


def is_cut_short(story: Story, row: int) -> bool:
    """Whether a message's frame may be one that the snap length cut."""
    return _loss(story, row, row, {Reason.TRUNCATED}) is not None


def unless_missed(story: Story, findings: Iterable[Found], from_start: bool = True) -> Iterator[Found]:
    """For findings that say what a flow never had: each stands only if the capture has every message of its flow."""
    if not (findings := list(findings)):
        return
    messages, pairs = story.messages, story.procedures.pairs
    has_gap = last_of_flows(story, np.flatnonzero(pairs.stray | pairs.surplus | messages.decoded.failed)) >= 0
    first = find(messages.flow[::-1], np.arange(len(has_gap)))
    first, last = len(messages) - 1 - first, messages.last_of_flow
    has_start = messages.seconds(pick(messages.pdus.time, np.where(last < 0, -1, first))) > _LEAD_IN_S
    has_start[messages.events.connection[np.isin(messages.events.event, np.array(_OPENINGS, object))]] = True
    for found in findings:
        flow = messages.flow[found.message - 1]
        if has_gap[flow]:
            yield unproven(found, "But the flow has a message that was lost or does not decode.")
        elif from_start and not has_start[flow]:
            yield unproven(found, "But the capture may have begun too late to tell.")
        elif carrier(story, found.message - 1) == "rrc":
            yield unproven(found, "But RRC may have broadcast it, or sent it in a frame that was lost.")
        else:
            yield unless_lost(story, found, None, last.item(flow))


def is_over(story: Story) -> Mask:
    """For each flow, whether the capture shows that nothing more will come."""
    messages, events = story.messages, story.messages.events
    last = messages.last_of_flow
    over = messages.seconds(story.traffic.last_time) - pick(story.procedures.facts.time_s, last) > LONGEST_WAIT_S
    is_end = (concludes(events) | (events.event == Event.RELEASE)) & (
        events.place >= np.append(messages.pdus.place, 0)[last][events.connection]
    )
    over[events.connection[is_end | closes(events)]] = True
    return over


def _loss(
    story: Story, after: int | None, before: int | None, reasons: set[Reason], records: Records | None = None
) -> Skipped | None:
    """Only the first frame of a loss is known, so the others may be anywhere in the rest of its file.

    The bounds are rows of the messages, or else of `records`.
    """
    records, inputs = story.messages.pdus if records is None else records, story.traffic.inputs
    bounds = [(records.file.item(row), records.frame.item(row)) for row in (after, before) if row is not None]
    start = (bounds[0][0], 0) if after is None else bounds[0]
    # What is wrong behind a file's last frame is only where the file ends.
    end = (start[0], inputs[start[0]].last_frame) if before is None else bounds[-1]
    for each in story.traffic.skipped:
        last = each.first_frame if each.frames == 1 else inf
        if each.reason in reasons and (each.file, each.first_frame) <= end and (each.file, last) >= start:
            return each
    return None
