"""PDUs and octet strings that cannot be read, or not wholly (TS 44.031, 3.1 and 5.1)."""

from collections.abc import Callable, Iterator

import numpy as np

from rrlp_pcap.arrays import is_set
from rrlp_pcap.checks.conformance.context import carrier, cited, grouped, name
from rrlp_pcap.checks.conformance.doubt import is_cut_short, unproven
from rrlp_pcap.checks.rule import Found, Severity, Side, rule
from rrlp_pcap.codec.dialects import DRAFT_HINT
from rrlp_pcap.codec.faults import UNKNOWN_EXTENSION
from rrlp_pcap.tables.procedures.rules import ABSENT, Outcome
from rrlp_pcap.tables.story import Story

_APDU_OCTETS = 247  # what one RR APPLICATION INFORMATION message holds
_TRAILING = " trailing octet"
# Table: its column that says what is wrong, what that is, and the clause.
_STRINGS = {
    "reference_location": ("shape_error", "The reference location", "TS 44.031, A.4.2.4"),
    "positions": ("shape_error", "The position", "TS 44.031, A.3.2.4"),
    "eotd_assistance": ("shape_error", "The reference station's position", "TS 44.031, A.2.2.2"),
    "velocities": ("problem", "The velocity", "TS 44.031, A.3.2.6b"),
    "assistance_requests": ("problem", "The request for assistance", "TS 44.031, A.3.2.6"),
    "ephemeris_deltas": ("problem", "A delta of the ephemeris extension", "TS 44.031, Table A.29.m"),
    "almanac_corrections": ("problem", "An almanac correction", "Release 7 draft of TS 44.031, Table A.59"),
}


@rule(Severity.ERROR, Side.SENDER, "TS 44.031, 3.1")
def undecodable(story: Story) -> Iterator[Found]:
    """A PDU does not decode.

    It is a warning if the PDU decodes as the Release 7 draft. Nobody is blamed if the snap length may have cut it, if
    it came in RR segments, of which a lost one cannot be noticed, or if the receiver accepted it.
    """
    procedures = story.procedures
    for row, fault in story.messages.decoded.errors.items():
        size, answer = len(story.messages.pdus.octets[row]), procedures.answer_to.item(row)
        found = Found(row + 1, f"The {name(story, row)} of {size} octets does not decode: {fault}.")
        if is_cut_short(story, row):
            yield unproven(found, "The snap length may have cut it.")
        elif DRAFT_HINT in fault.cause:
            yield found._replace(severity=Severity.WARNING)
        elif size > _APDU_OCTETS and carrier(story, row) in ("um", "abis"):
            yield unproven(found, "The capture may have lost one of its segments.")
        elif answer != ABSENT and procedures.answer_outcome[answer] != Outcome.PROTOCOL_ERROR:
            found = unproven(found, f"Yet {cited(story, answer)} accepts it, so the capture may have damaged it.")
            yield found._replace(severity=Severity.WARNING)
        else:
            yield found


def _remarks(story: Story, is_meant: Callable[[str], bool]) -> Iterator[Found]:
    """What was read of a PDU that then fails may be anything."""
    decoded = story.messages.decoded
    for row, remarks in decoded.remarks.items():
        if not decoded.failed[row] and (meant := [each for each in remarks if is_meant(each.cause)]):
            more = f", and {len(meant) - 1} more" if len(meant) > 1 else ""
            yield Found(row + 1, f"In the {name(story, row)}, {meant[0]}{more}.")


@rule(Severity.NOTE, Side.SENDER, "TS 44.031, 3.1")
def unknown_extension(story: Story) -> Iterator[Found]:
    """A PDU has an extension that Release 13 does not define, which a receiver skips."""
    return _remarks(story, lambda cause: cause == UNKNOWN_EXTENSION)


@rule(Severity.ERROR, Side.SENDER, "TS 44.031, 2.5.4 and 5.1")
def out_of_range(story: Story) -> Iterator[Found]:
    """A value, or the size of a list or string, is outside the range that the syntax allows."""
    return _remarks(story, lambda cause: " is outside " in cause)


@rule(Severity.WARNING, Side.SENDER, "TS 44.031, 3.1")
def trailing_octets(story: Story) -> Iterator[Found]:
    """Octets are left over after a PDU, or after one of its extensions."""
    return _remarks(story, lambda cause: _TRAILING in cause)


@rule(Severity.ERROR, Side.SENDER, "TS 44.031, 5.1")
def malformed_element(story: Story) -> Iterator[Found]:
    """An octet string in a PDU cannot be read as the shape, velocity, request or delta that it is to hold.

    For a request for assistance it is a warning, as that layout was not checked against the text of TS 49.031.
    """
    for table, (column, subject, clause) in _STRINGS.items():
        values = story.table(table)
        faulty = np.flatnonzero(is_set(values[column]) & ~np.isnan(values["message"]))
        severity = Severity.WARNING if table == "assistance_requests" else None
        for message, problems in grouped(values["message"][faulty], values[column][faulty]).items():
            yield Found(int(message), f"{subject} cannot be read: {problems[0]}.", severity=severity, clause=clause)


RULES = (undecodable, unknown_extension, out_of_range, trailing_octets, malformed_element)
