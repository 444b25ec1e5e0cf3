"""The numbers that tie an answer to its request (TS 44.031, 2.5.2 and 3.2)."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from rrlp_pcap.checks.conformance.capture_gaps import softened, unless_lost
from rrlp_pcap.checks.conformance.facts import Facts
from rrlp_pcap.checks.query import Query, shared
from rrlp_pcap.checks.rule import Found, Severity, Side, rule
from rrlp_pcap.codec.components import TRANSACTION_IDS
from rrlp_pcap.tables.procedures.rules import UNKNOWN_REFERENCE

_COMPARED = ("kind", "reference", "extended_reference", "failed", "last_abort")


@rule(Severity.ERROR, Side.HANDSET, "TS 44.031, 2.5.2 and 3.2")
def unknown_reference(facts: Facts) -> Iterator[Found]:
    """An answer has a reference number that no waiting request has.

    The network must discard such an answer, so the request stays unanswered. It is a note if the capture may have lost
    the request, that is, if no request of that kind was waiting or an abort came between. An answer that is the first
    message of its flow is not reported.

    What to do: Report both frames to the handset's vendor. An answer must repeat the reference number of its request.
    """
    for row in _strays(facts):
        text = f"The {facts.name(row.message)} has reference {row.reference}"
        if row.awaited is None or row.kind not in (row.kind_asked, None):
            if row.previous is not None:
                found = Found(row.message, f"{text}, and no request for it is waiting.")
                yield softened(found, "The capture may have lost the request.")
        elif row.reference not in (row.reference_asked, UNKNOWN_REFERENCE):
            text += f", but {facts.cited(row.awaited)} has {row.reference_asked}."
            yield _unless_superseded(facts, Found(row.message, text), row, row.awaited)


@rule(Severity.ERROR, Side.HANDSET, "TS 44.031, 2.5.2 and 3.2")
def extended_reference_mismatch(facts: Facts) -> Iterator[Found]:
    """An answer has a different extended reference from its request.

    The network must discard such an answer, so the request stays unanswered. An answer that has an extended reference
    where its request has none is reported too.

    What to do: Report both frames to the handset's vendor. An answer must repeat the SMLC code and the transaction ID
    unchanged.
    """
    unasked = _with_one_extended_reference(facts).drop_nulls("extended_reference")
    for row in unasked.filter(failed_asked=False):
        text = f"The {facts.name(row.message)} has {_extended(row.extended_reference)}"
        text += f", but {facts.cited(row.request)} has no extended reference."
        clause = "A.3.2.7" if row.kind else "A.6.2"
        yield _unless_superseded(facts, Found(row.message, text, clause=clause), row, row.request)
    for row in _strays(facts).drop_nulls("awaited"):
        if row.kind in (row.kind_asked, None) and row.reference in (row.reference_asked, UNKNOWN_REFERENCE):
            text = f"The {facts.name(row.message)} has {_extended(row.extended_reference)}"
            text += f", but {facts.cited(row.awaited)} has {_extended(row.extended_reference_asked)}."
            yield _unless_superseded(facts, Found(row.message, text), row, row.awaited)


@rule(Severity.NOTE, Side.HANDSET, "TS 44.031, A.3.2.7")
def extended_reference_missing(facts: Facts) -> Iterator[Found]:
    """A position response or a protocol error does not return the extended reference of its request.

    The network can then match the answer only by its small reference number. A handset before Release 5 does not know
    the extended reference, so this is an error only in the response of a handset that shows a later release somewhere
    in the flow. For a protocol error it is always a note, and it is reported only of such a later handset, which may
    have been unable to read the request that far.

    What to do: For an error, report both frames to the handset's vendor. A note needs no action unless the network
    discards the answer.
    """
    lacking = _with_one_extended_reference(facts).drop_nulls("extended_reference_asked")
    for row in lacking.filter(pl.col("kind").ne_missing("assistance"), failed=False):
        is_recent = facts.handset_release[row.message] >= 5
        text = f"The {facts.name(row.message)} lacks the extended reference of {facts.cited(row.request)}"
        text += f" ({_extended(row.extended_reference_asked)})"
        proven = f"{text}, though the handset has Release 5 or later."
        if row.kind and is_recent:
            yield Found(row.message, proven, severity=Severity.ERROR)
        elif row.kind:
            yield Found(row.message, f"{text}. That is lawful only for a handset before Release 5.")
        elif is_recent and not row.failed_asked and row.reference != UNKNOWN_REFERENCE:
            text = f"{proven} That is lawful only if the handset could not read so far."
            yield Found(row.message, text, clause="A.6.2")


@rule(Severity.ERROR, Side.SENDER, "TS 44.031, 3.2")
def reference_zero(facts: Facts) -> Iterator[Found]:
    """A message has the reference number 0, which is kept for a number that could not be read.

    The network must number its requests from 1 to 7, and a strict network discards an answer with 0. Real handsets do
    acknowledge with 0, so that is a note; in another answer it is a warning. A protocol error may lawfully have 0.

    What to do: Report the frame to the sender's vendor. If a text file has this in every PDU, check that its lines
    really start with RRLP.
    """
    zero = facts.messages.filter(reference=UNKNOWN_REFERENCE, failed=False, is_umts=False).drop_nulls("kind")
    for row in facts.with_message(zero, "request", "reference", suffix="_asked"):
        text = f"The {facts.name(row.message)} has reference 0"
        if row.is_request:
            yield Found(row.message, f"{text}, where the network must choose from 1 to 7.")
        elif row.reference_asked not in (None, UNKNOWN_REFERENCE):
            text += f", where {facts.cited(row.request)} has {row.reference_asked}. A strict network discards it."
            yield Found(row.message, text, severity=Severity.NOTE if row.kind == "assistance" else Severity.WARNING)


@rule(Severity.NOTE, Side.UNKNOWN, "TS 44.031, 2.5.5 and 3.2")
def reference_reused(facts: Facts) -> Iterator[Found]:
    """A changed request has the same references as one that is still waiting for its answer.

    The handset takes it for a repetition and ignores it, so the change has no effect. The capture may instead have lost
    an answer between the two.

    What to do: If the capture is complete, report both frames to the server's vendor. A new request needs a new
    reference number.
    """
    repeated = facts.with_message(facts.messages.drop_nulls("repeats"), "repeats", "pdu", suffix="_first")
    for row in repeated.filter(pl.col("pdu") != pl.col("pdu_first")):
        text = f"The request differs from {facts.cited(row.repeats)} but has the same reference, {row.reference}"
        yield Found(row.message, f"{text}. The handset ignores it, unless the capture lost an answer between.")


def _extended(reference: int) -> str:
    return "SMLC code {} and transaction {}".format(*divmod(reference, TRANSACTION_IDS))


@shared
def _strays(facts: Facts) -> Query:
    """Select the answers to no captured request. The columns of the request that was waiting end in `_asked`."""
    strays = facts.with_previous(facts.messages.filter("stray"))
    return facts.with_message(strays, "awaited", *_COMPARED, suffix="_asked")


@shared
def _with_one_extended_reference(facts: Facts) -> Query:
    """Select the pairs of answer and request in which only one of the two has an extended reference."""
    has_one = pl.lit(facts.messages.frame["extended_reference"].is_not_null())
    differ = has_one.gather(pl.col("message")) != has_one.gather(pl.col("request"))
    answers = facts.with_message(facts.answers.filter(differ), "message", *_COMPARED)
    return facts.with_message(answers, "request", *_COMPARED, suffix="_asked")


def _unless_superseded(facts: Facts, found: Found, answer: Any, request: int) -> Found:
    if answer.last_abort != answer.last_abort_asked:
        return softened(found, "An abort came between, so the capture may have lost a newer request.")
    return unless_lost(facts, found, request, answer.message)
