"""PDUs and octet strings that cannot be read, or not wholly (TS 44.031, 3.1 and 5.1)."""

import re
from collections.abc import Iterator

from rrlp_pcap.carriers.gsm.apdu import FULL_SEGMENT
from rrlp_pcap.checks.conformance.capture_gaps import is_cut_short, softened
from rrlp_pcap.checks.conformance.facts import Facts
from rrlp_pcap.checks.rule import Found, Severity, Side, rule
from rrlp_pcap.codec.dialects import DIALECT_HINT
from rrlp_pcap.codec.faults import UNKNOWN_EXTENSION, DecodeFault
from rrlp_pcap.tables.procedures.rules import Outcome

_LONG_HEX = re.compile(r"\b([0-9a-f]{32})[0-9a-f]+\b")  # a finding quotes no more than a line of a dump has
# For each table that is read from octet strings: its column of problems, its name in a finding, and the clause.
_STRINGS = {
    "reference_location": ("shape_error", "The reference location", "A.4.2.4"),
    "positions": ("shape_error", "The position", "A.3.2.4"),
    "eotd_assistance": ("shape_error", "The reference station's position", "A.2.2.2"),
    "velocities": ("problem", "The velocity", "A.3.2.6b"),
    "assistance_requests": ("problem", "The request for assistance", "A.3.2.6"),
    "ephemeris_deltas": ("problem", "A delta of the ephemeris extension", "Table A.29.m"),
    "almanac_corrections": ("problem", "An almanac correction", "Release 7 draft of TS 44.031, Table A.59"),
}
# For the tables that GPS and GANSS share: the type of a row of GANSS, and the clause for that.
_IN_GANSS = {
    "reference_location": ("GANSSRefLocation", "A.4.2.6.1"),
    "positions": ("GANSSLocationInfo", "A.3.2.9"),
    "ephemeris_deltas": ("GANSSDeltaElementList[]", "Table A.55.11"),
}


@rule(Severity.ERROR, Side.SENDER, "TS 44.031, 3.1")
def undecodable(facts: Facts) -> Iterator[Found]:
    """A PDU does not decode.

    The receiver cannot use it either. It is a warning if the PDU decodes in another dialect. Nobody is blamed if the
    snap length may have cut the PDU, if it came in RR segments, one of which may be lost unnoticed, or if the receiver
    accepted it.

    What to do: `show --frame` prints the fields up to the fault. Send the octets and that bit offset to the sender's
    vendor.
    """
    failed = facts.with_message(facts.messages.filter("failed"), "answer", "meaning", suffix="_answer")
    for row in failed:
        fault = facts.decoded.errors[row.message]
        text = f"The {facts.name(row.message)} of {len(row.pdu)} octets does not decode: {_brief(fault)}."
        found = Found(row.message, text)
        if is_cut_short(facts, row.message):
            yield softened(found, "The snap length may have cut it.")
        elif DIALECT_HINT in fault.cause:
            yield found._replace(severity=Severity.WARNING)
        elif len(row.pdu) > FULL_SEGMENT and facts.carrier(row.message) in ("um", "abis"):
            yield softened(found, "The capture may have lost one of its segments.")
        elif row.meaning_answer not in (None, Outcome.PROTOCOL_ERROR):
            found = softened(found, f"Yet {facts.cited(row.answer)} accepts it, so the capture may have damaged it.")
            yield found._replace(severity=Severity.WARNING)
        else:
            yield found


def _brief(fault: DecodeFault) -> str:
    return _LONG_HEX.sub(r"\1 and more", str(fault))


def _remarks(facts: Facts, words: str) -> Iterator[Found]:
    """Report the decoder's remarks whose cause has these words.

    A PDU that fails further on is left out, since what was read of it may be anything.
    """
    for message, remarks in facts.decoded.remarks.items():
        if not facts.decoded.failed[message] and (meant := [each for each in remarks if words in each.cause]):
            more = f", and {len(meant) - 1} more" if len(meant) > 1 else ""
            yield Found(message, f"In the {facts.name(message)}, {_brief(meant[0])}{more}.")


@rule(Severity.NOTE, Side.SENDER, "TS 44.031, 3.1")
def unknown_extension(facts: Facts) -> Iterator[Found]:
    """A PDU has an extension that Release 13 does not define.

    A receiver skips such an extension, and so does rrlp-pcap. The rest of the PDU is read.

    What to do: Nothing, unless the fix depends on that extension. Then ask the vendor which release it follows.
    """
    return _remarks(facts, UNKNOWN_EXTENSION)


@rule(Severity.ERROR, Side.SENDER, "TS 44.031, 2.5.4 and 5.1")
def out_of_range(facts: Facts) -> Iterator[Found]:
    """A value, or the size of a list or string, is outside the range that the syntax allows.

    The bits can hold the value, but a strict decoder rejects the whole PDU.

    What to do: Report the field and its value to the sender's vendor.
    """
    return _remarks(facts, " is outside ")


@rule(Severity.WARNING, Side.SENDER, "TS 44.031, 3.1")
def trailing_octets(facts: Facts) -> Iterator[Found]:
    """Octets are left over after a PDU, or after one of its extensions.

    Either the sender pads its PDUs, or a length in the carrier is wrong. Some receivers reject such a PDU. In a text
    input, the octets may not be bare RRLP at all.

    What to do: Look at the octets with `show --frame`. For a text input, state what they are with `--layer`.
    """
    return _remarks(facts, " trailing octet")


@rule(Severity.ERROR, Side.SENDER, "TS 44.031, 5.1")
def malformed_element(facts: Facts) -> Iterator[Found]:
    """An octet string in a PDU cannot be read as the shape, velocity, request or delta that it is to hold.

    The PDU decodes, but the receiver cannot use that element. For a request for assistance it is a warning, as that
    layout was not checked against the text of TS 49.031.

    What to do: Report the element and the problem that the finding names to the sender's vendor.
    """
    for table, (column, subject, clause) in _STRINGS.items():
        severity = Severity.WARNING if table == "assistance_requests" else None
        ganss_type, ganss_clause = _IN_GANSS.get(table, ("", clause))
        of_ganss = facts.occurrences(ganss_type)
        faulty = facts.table(table, column, "message", *["position"] * bool(ganss_type)).drop_nulls()
        for row in faulty.first_per("message").with_matches("message", "position", in_ganss=of_ganss):
            text = f"{subject} cannot be read: {getattr(row, column)}."
            yield Found(row.message, text, severity=severity, clause=ganss_clause if row.in_ganss else clause)
