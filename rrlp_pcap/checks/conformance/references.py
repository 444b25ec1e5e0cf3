"""The numbers that tie an answer to its request (TS 44.031, 2.5.2 and 3.2)."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from rrlp_pcap.checks.conformance.capture_gaps import softened, unless_lost
from rrlp_pcap.checks.conformance.facts import Facts
from rrlp_pcap.checks.rule import Found, Severity, Side, rule
from rrlp_pcap.tables.frames import rows
from rrlp_pcap.tables.procedures.rules import UNKNOWN_REFERENCE


@rule(Severity.ERROR, Side.HANDSET, "TS 44.031, 2.5.2 and 3.2")
def unknown_reference(facts: Facts) -> Iterator[Found]:
    """An answer has a reference number that no waiting request has, so the network discards it.

    It is a note if the capture may have lost the request: when none of that kind was waiting, or an abort came
    between. An answer that opens its flow is not reported.
    """
    for row in rows(_strays(facts)):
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
    """An answer has another extended reference than its request, so the network discards it.

    One that has an extended reference where its request has none is reported too.
    """
    unasked = pl.col("extended_reference").is_not_null() & pl.col("extended_reference_asked").is_null()
    for row in rows(facts.answers.filter(unasked, ~pl.col("failed_asked"))):
        text = f"The {facts.name(row.message)} has {_extended(row.extended_reference)}"
        text += f", but {facts.cited(row.request)} has no extended reference."
        clause = "TS 44.031, A.3.2.7" if row.kind else "TS 44.031, A.6.2"
        yield _unless_superseded(facts, Found(row.message, text, clause=clause), row, row.request)
    for row in rows(_strays(facts).drop_nulls("awaited")):
        if row.kind in (row.kind_asked, None) and row.reference in (row.reference_asked, UNKNOWN_REFERENCE):
            text = f"The {facts.name(row.message)} has {_extended(row.extended_reference)}"
            text += f", but {facts.cited(row.awaited)} has {_extended(row.extended_reference_asked)}."
            yield _unless_superseded(facts, Found(row.message, text), row, row.awaited)


@rule(Severity.NOTE, Side.HANDSET, "TS 44.031, A.3.2.7")
def extended_reference_missing(facts: Facts) -> Iterator[Found]:
    """A position response does not return its request's extended reference.

    A handset of Release 4 or earlier cannot, so it is an error only if the response has an element of a later release.
    """
    lacking = pl.col("extended_reference").is_null() & pl.col("extended_reference_asked").is_not_null()
    is_recent = facts.has("Rel-5-MsrPosition-Rsp-Extension") | facts.has("Rel-7-MsrPosition-Rsp-Extension")
    for row in rows(
        facts.answers.filter(lacking, ~pl.col("failed"), kind="position").with_columns(is_recent=is_recent)
    ):
        text = f"The response lacks the {_extended(row.extended_reference_asked)} of {facts.cited(row.request)}"
        if row.is_recent:
            yield Found(row.message, f"{text}, though it is of Release 5 or later.", severity=Severity.ERROR)
        else:
            yield Found(row.message, f"{text}, as that of a handset before Release 5 would.")


@rule(Severity.ERROR, Side.SENDER, "TS 44.031, 3.2")
def reference_zero(facts: Facts) -> Iterator[Found]:
    """A message has the reference number 0, which stands for one that could not be read.

    Real handsets acknowledge with 0, so for an acknowledgement it is a note, and for another answer a warning. A
    protocol error may have it.
    """
    zero = facts.messages.filter(
        ~pl.col("failed"), ~pl.col("is_umts"), pl.col("kind").is_not_null(), reference=UNKNOWN_REFERENCE
    )
    for row in rows(facts.with_message(zero, "request", "reference", suffix="_asked")):
        text = f"The {facts.name(row.message)} has reference 0"
        if row.is_request:
            yield Found(row.message, f"{text}, where the network must choose from 1 to 7.")
        elif row.reference_asked not in (None, UNKNOWN_REFERENCE):
            text += f", where {facts.cited(row.request)} has {row.reference_asked}. A strict network discards it."
            yield Found(row.message, text, severity=Severity.NOTE if row.kind == "assistance" else Severity.WARNING)


@rule(Severity.NOTE, Side.UNKNOWN, "TS 44.031, 2.5.5 and 3.2")
def reference_reused(facts: Facts) -> Iterator[Found]:
    """A changed request has the references of one that still waits, so the handset ignores the change."""
    repeated = facts.with_message(facts.messages.drop_nulls("repeats"), "repeats", "pdu", suffix="_first")
    for row in rows(repeated.filter(pl.col("pdu") != pl.col("pdu_first"))):
        text = f"This differs from {facts.cited(row.repeats)} but has its reference {row.reference}"
        yield Found(row.message, f"{text}. The handset ignores it, unless the capture lost an answer between.")


def _extended(reference: int) -> str:
    return "SMLC code {} and transaction {}".format(*divmod(reference, 2**18))


def _strays(facts: Facts) -> pl.DataFrame:
    """The answers to no captured request. The columns of the request that was waiting end in `_asked`."""
    columns = ("kind", "reference", "extended_reference", "last_abort")
    return facts.with_message(facts.with_previous(pl.col("stray")), "awaited", *columns, suffix="_asked")


def _unless_superseded(facts: Facts, found: Found, answer: Any, request: int) -> Found:
    if answer.last_abort != answer.last_abort_asked:
        return softened(found, "An abort came between, so the capture may have lost a newer request.")
    return unless_lost(facts, found, request, answer.message)


RULES = (unknown_reference, extended_reference_mismatch, extended_reference_missing, reference_zero, reference_reused)
