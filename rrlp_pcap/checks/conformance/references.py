"""The numbers that tie an answer to its request (TS 44.031, 2.5.2 and 3.2)."""

from collections.abc import Iterator

import numpy as np

from rrlp_pcap.checks.conformance.context import cited, name, previous_in_flow, rows_where
from rrlp_pcap.checks.conformance.doubt import unless_lost, unproven
from rrlp_pcap.checks.rule import Found, Severity, Side, rule
from rrlp_pcap.tables.procedures.rules import ABSENT, UNKNOWN_REFERENCE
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
    """An answer has another extended reference than its request, so the network discards it."""
    facts, pairs = story.procedures.facts, story.procedures.pairs
    for row in rows_where(pairs.awaited != ABSENT):
        request = pairs.awaited.item(row)
        same_kind = facts.kind[row] in (facts.kind[request], ABSENT)
        if same_kind and facts.reference[row] in (facts.reference[request], UNKNOWN_REFERENCE):
            ours, theirs = (_extended(facts.extended_reference[each]) for each in (row, request))
            text = f"The {name(story, row)} has {ours}, but {cited(story, request)} has {theirs}."
            yield _unless_superseded(story, Found(row + 1, text), request)


def _extended(reference: int) -> str:
    return "SMLC code {} and transaction {}".format(*divmod(reference, 2**18))


def _unless_superseded(story: Story, found: Found, request: int) -> Found:
    last_abort, row = story.procedures.facts.last_abort, found.message - 1
    if last_abort[row] != last_abort[request]:
        return unproven(found, "An abort came between, so the capture may have lost a newer request.")
    return unless_lost(story, found, request, row)


RULES = (unknown_reference, extended_reference_mismatch)
