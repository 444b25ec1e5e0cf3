"""What a capture may have missed. A rule that argues from an absence blames nobody if frames were lost there."""

from math import inf

from rrlp_pcap.carriers.core.ledger import HARMLESS, Skipped
from rrlp_pcap.checks.rule import Found, Severity, Side
from rrlp_pcap.tables.story import Story


def unproven(found: Found, why: str) -> Found:
    return found._replace(text=f"{found.text} {why}", severity=Severity.NOTE, side=Side.UNKNOWN)


def unless_lost(story: Story, found: Found, after: int | None, before: int | None) -> Found:
    """The finding, unless frames may have been lost between the messages in these rows. None is no bound."""
    if loss := _loss(story, after, before):
        return unproven(found, f"That may be because the capture has {loss.reason} frames.")
    return found


def _loss(story: Story, after: int | None, before: int | None) -> Skipped | None:
    """Only the first frame of a loss is known, so the others may be anywhere in the rest of its file."""
    pdus, inputs = story.messages.pdus, story.traffic.inputs
    bounds = [(pdus.file.item(row), pdus.frame.item(row)) for row in (after, before) if row is not None]
    start = (bounds[0][0], 0) if after is None else bounds[0]
    # What is wrong behind a file's last frame is only where the file ends.
    end = (start[0], inputs[start[0]].last_frame) if before is None else bounds[-1]
    for each in story.traffic.skipped:
        last = each.first_frame if each.frames == 1 else inf
        if each.reason not in HARMLESS and (each.file, each.first_frame) <= end and (each.file, last) >= start:
            return each
    return None
