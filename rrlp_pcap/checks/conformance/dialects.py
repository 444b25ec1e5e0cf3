"""PDUs that were read in the wrong dialect."""

from collections.abc import Iterator

from rrlp_pcap.checks.conformance.facts import Facts
from rrlp_pcap.checks.rule import Found, Severity, Side, rule
from rrlp_pcap.codec.plausibility import misreadings


@rule(Severity.WARNING, Side.UNKNOWN, "TS 44.031, 5.1")
def other_dialect(facts: Facts) -> Iterator[Found]:
    """A PDU is implausible or does not decode in the dialect chosen, and is sound in another.

    Release 12 changed how Galileo's clock, almanac and ionosphere are encoded, and nothing in a PDU says which form it
    has. Read the capture again with the dialect that the finding names. The message's other findings blame nobody.
    """
    dialect = facts.tables.dialect
    for message, fault in facts.decoded.errors.items():
        for other in dialect.others:
            if other.hint in fault.cause:
                text = f"The {facts.name(message)} does not decode in the dialect {dialect}, and does in {other}."
                yield Found(message, f"{text} Read the capture with --dialect {other}.")
    pdus = facts.tables.messages.pdus.octets.tolist()
    for message, found in misreadings(pdus, facts.decoded, dialect).items():
        yield Found(message, f"In the {facts.name(message)}, {found}. Read the capture with --dialect {found.other}.")


RULES = (other_dialect,)
