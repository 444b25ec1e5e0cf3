"""The rules that check the table of conditional presence."""

from collections.abc import Iterator

from rrlp_pcap.checks.conformance.capture_gaps import unless_missed
from rrlp_pcap.checks.conformance.conditions import has, in_delivery
from rrlp_pcap.checks.conformance.facts import Facts
from rrlp_pcap.checks.conformance.presence_table import CONDITIONS, Condition
from rrlp_pcap.checks.query import Query
from rrlp_pcap.checks.rule import Found, Severity, Side, rule
from rrlp_pcap.checks.wording import for_satellites
from rrlp_pcap.codec.dialects import Dialect
from rrlp_pcap.codec.rows import Rows


def _may_apply(facts: Facts, condition: Condition) -> bool:
    needed = condition.holder if condition.is_required else condition.address
    return (
        facts.has_any(needed)
        and condition.in_draft in (None, facts.tables.dialect is Dialect.REL7_DRAFT)
        and (not condition.since or facts.network_release.max(initial=0) >= condition.since)
    )


def _breaches(facts: Facts, condition: Condition) -> Query:
    """Give a row for each `message` that breaks the condition, with the list `sat` of the satellites concerned."""
    holders = Rows(facts.decoded, condition.holder)
    if condition.since:
        holders = holders.where(facts.network_release[holders.pdu] >= condition.since)
    is_present = in_delivery(condition.field, same_system=True) if condition.any_segment else has(condition.address)
    holders = holders.where(is_present(facts, holders) != condition.is_required)
    if len(holders):
        holders = holders.where(condition.applies(facts, holders) == condition.is_required)
    broken = facts.by_message(holders)
    if condition.any_segment:
        broken = broken.matching(facts.finished_transfers, "transfer")
    # A network that omits an extension does so in every message, and once is enough to say it.
    return broken.first_per("flow") if condition.since else broken


def _reported(facts: Facts, conditions: list[Condition]) -> Iterator[Found]:
    for condition in (each for each in conditions if _may_apply(facts, each)):
        holder, field = condition.holder.removeprefix("UMTS-"), condition.field.rpartition(".")[2]
        for row in _breaches(facts, condition):
            subject = f"{holder}{for_satellites(row.sat)}"
            if condition.is_required:
                lacks = "comes without" if condition.any_segment else "lacks"
                text = f"{subject} {lacks} {field}, which is mandatory {condition.when}."
            else:
                text = f"{subject} has {field}, which is allowed only {condition.when}."
            if condition.since:
                text += f" The network sends other elements of Release {facts.network_release[row.message]}."
            found = Found(row.message, text, row.sat, condition.severity, clause=condition.clause)
            yield unless_missed(facts, found) if condition.any_segment and not condition.since else found


@rule(Severity.ERROR, Side.SENDER, "TS 44.031, 5.1")
def field_missing(facts: Facts) -> Iterator[Found]:
    """A field is missing that is optional in the syntax, but that the rest of the message makes mandatory.

    Examples are the time of GANSS measurements, the ID of an SBAS, the health in a BeiDou almanac, and the first
    estimate in a PCAP position calculation. Without the field, the receiver may be unable to use the data around it. It
    is a warning where the standard's wording leaves room for doubt.

    What to do: Report the frame to the sender's vendor, with the field and the clause that the finding names.
    """
    return _reported(facts, [each for each in CONDITIONS if each.is_required and not each.since])


@rule(Severity.NOTE, Side.NETWORK, "TS 44.031, 5.1")
def extension_missing(facts: Facts) -> Iterator[Found]:
    """The network leaves out an extension that its own release requires.

    These are the extended reference, the expected time differences of E-OTD, and the extensions of Release 10 such as
    the week cycle. The rule applies only if the network sends another element of that release or a later one, and only
    once in a flow for each extension. It is a note, because a handset must also work with older networks. A Galileo
    almanac without its time or issue is an error.

    What to do: Usually nothing. If a handset takes the wrong week cycle or searches too long, ask the server's vendor
    to send the extension.
    """
    return _reported(facts, [each for each in CONDITIONS if each.since])


@rule(Severity.ERROR, Side.SENDER, "TS 44.031, 5.1")
def field_not_allowed(facts: Facts) -> Iterator[Found]:
    """A field is present that the rest of its message rules out.

    Examples are BeiDou's corrections for another system, and a list of GANSS systems that has only GPS. The receiver
    may refuse the message or misread the field. It is a warning or a note where the field is merely meaningless.

    What to do: Report the frame to the sender's vendor, with the field and the clause that the finding names. Check
    whether the message has the wrong GANSS ID.
    """
    return _reported(facts, [each for each in CONDITIONS if not each.is_required])
