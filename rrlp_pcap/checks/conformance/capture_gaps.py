"""Softens findings that rest on a missing message, where the capture may have lost that message."""

from math import inf
from typing import Any

from rrlp_pcap.carriers.core.skips import Reason, Skipped
from rrlp_pcap.carriers.core.traffic import Records
from rrlp_pcap.checks.conformance.facts import Facts
from rrlp_pcap.checks.query import shared
from rrlp_pcap.checks.rule import Found, Severity, Side

_LOSSES = {Reason.TRUNCATED, Reason.INCOMPLETE, Reason.MALFORMED, Reason.UNREADABLE}


def softened(found: Found, why: str) -> Found:
    """Make a finding a note that blames nobody, and add the reason to its text."""
    return found._replace(text=f"{found.text} {why}", severity=Severity.NOTE, side=Side.UNKNOWN)


def unless_lost(facts: Facts, found: Found, after: int | None, before: int | None) -> Found:
    """Soften a finding if frames may have been lost between two messages. None means that there is no bound.

    For a finding at an event, the bounds are events too.
    """
    messages = facts.tables.messages
    # Only on Gb can ciphering begin in the middle of a flow. What is encrypted elsewhere is other traffic.
    is_on_gb = found.message is not None and facts.carrier(found.message) == "gb"
    reasons = _LOSSES | {Reason.ENCRYPTED} if is_on_gb else _LOSSES
    if loss := _loss(facts, messages.events if found.message is None else messages.pdus, after, before, reasons):
        return softened(found, f"That may be because the capture has {loss.reason} frames.")
    return found


def is_cut_short(facts: Facts, message: int) -> bool:
    """Say whether the snap length may have cut a message's frame."""
    return _loss(facts, facts.pdus, message, message, {Reason.TRUNCATED}) is not None


def unless_missed(facts: Facts, found: Found, from_start: bool = True) -> Found:
    """Soften a finding that says what a flow never had, unless the capture has every message of that flow."""
    assert found.message is not None
    flow = _flows(facts)[facts.tables.messages.flow.item(found.message)]
    if flow.has_gap:
        return softened(found, "But the flow has a message that was lost or does not decode.")
    if from_start and not flow.has_start:
        return softened(found, "But the capture may have begun too late to tell.")
    if facts.carrier(found.message) == "rrc":
        return softened(found, "But RRC may have broadcast it, or sent it in a frame that was lost.")
    return unless_lost(facts, found, None, flow.last_message)


@shared
def _flows(facts: Facts) -> dict[int, Any]:
    return {row.flow: row for row in facts.flows}


def _loss(
    facts: Facts, records: Records, after: int | None, before: int | None, reasons: set[Reason]
) -> Skipped | None:
    """Find frames that were skipped for one of these reasons, and that may lie between two records.

    Only the first frame of a loss is known, so the others may be anywhere in the rest of its file.
    """
    summary = facts.tables.traffic.summary
    if not (losses := [each for each in summary.skipped if each.reason in reasons]):
        return None
    bounds = [(records.file.item(row), records.frame.item(row)) for row in (after, before) if row is not None]
    start = (bounds[0][0], 0) if after is None else bounds[0]
    # A fault after a file's last frame is only the end of that file, and no loss.
    end = (start[0], summary.inputs[start[0]].last_frame) if before is None else bounds[-1]
    for each in losses:
        last = each.first_frame if each.frames == 1 else inf
        if (each.file, each.first_frame) <= end and (each.file, last) >= start:
            return each
    return None
