"""The numbers that tie an answer to its request (TS 44.031, 2.5.2 and 3.2)."""

from collections.abc import Iterator

import numpy as np

from rrlp_pcap.checks.conformance.context import answers_to, cited, is_rrlp, name, previous_in_flow, rows_where
from rrlp_pcap.checks.conformance.doubt import unless_lost, unproven
from rrlp_pcap.checks.rule import Found, Severity, Side, rule
from rrlp_pcap.tables.procedures.rules import ABSENT, UNKNOWN_REFERENCE, Kind
from rrlp_pcap.tables.story import Story


@rule(Severity.ERROR, Side.HANDSET, "TS 44.031, 2.5.2 and 3.2")
def unknown_reference(story: Story) -> Iterator[Found]:
    """An answer has a reference number that no waiting request has, so the network discards it.

    It is a note if the capture may have lost the request: when none of that kind was waiting, or an abort came
    between. An answer that opens its flow is not reported.
    """
    facts, pairs = story.procedures.facts, story.procedures.pairs
    rows = np.flatnonzero(pairs.stray)
    for row, previous in zip(rows.tolist(), previous_in_flow(story, rows).tolist(), strict=True):
        request, text = pairs.awaited.item(row), f"The {name(story, row)} has reference {facts.reference[row]}"
        if request == ABSENT or facts.kind[row] not in (facts.kind[request], ABSENT):
            if previous != ABSENT:
                found = Found(row + 1, f"{text}, and no request for it is waiting.")
                yield unproven(found, "The capture may have lost the request.")
        elif facts.reference[row] not in (facts.reference[request], UNKNOWN_REFERENCE):
            text += f", but {cited(story, request)} has {facts.reference[request]}."
            yield _unless_superseded(story, Found(row + 1, text), request)


@rule(Severity.ERROR, Side.HANDSET, "TS 44.031, 2.5.2 and 3.2")
def extended_reference_mismatch(story: Story) -> Iterator[Found]:
    """An answer has another extended reference than its request, so the network discards it.

    One that has an extended reference where its request has none is reported too.
    """
    facts, pairs = story.procedures.facts, story.procedures.pairs
    rows, requests = answers_to(story, np.flatnonzero(facts.is_request & (facts.extended_reference == ABSENT)))
    unasked = facts.extended_reference[rows] != ABSENT
    for row, request in zip(rows[unasked].tolist(), requests[unasked].tolist(), strict=True):
        if not story.messages.decoded.failed[request]:
            ours = _extended(facts.extended_reference[row])
            text = f"The {name(story, row)} has {ours}, but {cited(story, request)} has no extended reference."
            clause = "TS 44.031, A.6.2" if facts.kind[row] == ABSENT else "TS 44.031, A.3.2.7"
            yield _unless_superseded(story, Found(row + 1, text, clause=clause), request)
    for row in rows_where(pairs.awaited != ABSENT):
        request = pairs.awaited.item(row)
        same_kind = facts.kind[row] in (facts.kind[request], ABSENT)
        if same_kind and facts.reference[row] in (facts.reference[request], UNKNOWN_REFERENCE):
            ours, theirs = (_extended(facts.extended_reference[each]) for each in (row, request))
            text = f"The {name(story, row)} has {ours}, but {cited(story, request)} has {theirs}."
            yield _unless_superseded(story, Found(row + 1, text), request)


@rule(Severity.NOTE, Side.HANDSET, "TS 44.031, A.3.2.7")
def extended_reference_missing(story: Story) -> Iterator[Found]:
    """A position response does not return its request's extended reference.

    A handset of Release 4 or earlier cannot, so it is an error only if the response has an element of a later release.
    """
    facts, contents = story.procedures.facts, story.messages.contents
    rows, requests = answers_to(story, np.flatnonzero(facts.is_request & (facts.extended_reference != ABSENT)))
    lacking = (facts.kind[rows] == Kind.POSITION) & (facts.extended_reference[rows] == ABSENT)
    lacking &= ~story.messages.decoded.failed[rows]
    is_recent = contents.has("Rel-5-MsrPosition-Rsp-Extension") | contents.has("Rel-7-MsrPosition-Rsp-Extension")
    for row, request in zip(rows[lacking].tolist(), requests[lacking].tolist(), strict=True):
        text = f"The response lacks the {_extended(facts.extended_reference[request])} of {cited(story, request)}"
        if is_recent[row]:
            yield Found(row + 1, f"{text}, though it is of Release 5 or later.", severity=Severity.ERROR)
        else:
            yield Found(row + 1, f"{text}, as that of a handset before Release 5 would.")


@rule(Severity.ERROR, Side.SENDER, "TS 44.031, 3.2")
def reference_zero(story: Story) -> Iterator[Found]:
    """A message has the reference number 0, which stands for one that could not be read.

    Real handsets acknowledge with 0, so for an acknowledgement it is a note, and for another answer a warning. A
    protocol error may have it.
    """
    messages, facts, request_of = story.messages, story.procedures.facts, story.procedures.request_of
    rows = np.flatnonzero((messages.reference == UNKNOWN_REFERENCE) & (facts.kind != ABSENT) & ~messages.decoded.failed)
    for row in rows[is_rrlp(story, rows)].tolist():
        text, request = f"The {name(story, row)} has reference 0", request_of.item(row)
        if facts.is_request[row]:
            yield Found(row + 1, f"{text}, where the network must choose from 1 to 7.")
        elif request != ABSENT and facts.reference[request] != UNKNOWN_REFERENCE:
            severity = Severity.NOTE if facts.kind[row] == Kind.ASSISTANCE else Severity.WARNING
            text += f", where {cited(story, request)} has {facts.reference[request]}. A strict network discards it."
            yield Found(row + 1, text, severity=severity)


@rule(Severity.NOTE, Side.UNKNOWN, "TS 44.031, 2.5.5 and 3.2")
def reference_reused(story: Story) -> Iterator[Found]:
    """A changed request has the references of one that still waits, so the handset ignores the change."""
    facts, original = story.procedures.facts, story.procedures.pairs.original
    for row in rows_where(original != ABSENT):
        if facts.octets[row] != facts.octets[first := original.item(row)]:
            text = f"This differs from {cited(story, first)} but has its reference {facts.reference[row]}"
            yield Found(row + 1, f"{text}. The handset ignores it, unless the capture lost an answer between.")


def _extended(reference: int) -> str:
    return "SMLC code {} and transaction {}".format(*divmod(reference, 2**18))


def _unless_superseded(story: Story, found: Found, request: int) -> Found:
    last_abort, row = story.procedures.facts.last_abort, found.message - 1
    if last_abort[row] != last_abort[request]:
        return unproven(found, "An abort came between, so the capture may have lost a newer request.")
    return unless_lost(story, found, request, row)


RULES = (unknown_reference, extended_reference_mismatch, extended_reference_missing, reference_zero, reference_reused)
