"""Attempts that fail without a breach of the standard, with the cause that the handset or the carrier gives."""

from collections.abc import Iterator
from math import isfinite

import polars as pl

from rrlp_pcap.carriers.core.traffic import Event
from rrlp_pcap.checks.conformance.capture_gaps import softened
from rrlp_pcap.checks.conformance.facts import Facts
from rrlp_pcap.checks.conformance.sessions import meaning_of_status
from rrlp_pcap.checks.query import Query, shared
from rrlp_pcap.checks.rule import Found, Severity, Side, rule
from rrlp_pcap.checks.wording import element_name, listed
from rrlp_pcap.tables.procedures.rules import Outcome

_REASONS = {
    "unDefined": "it does not say why",
    "notEnoughBTSs": "it receives too few base stations",
    "notEnoughSats": "it receives too few GPS satellites",
    "notEnoughGANSSSats": "it receives too few GANSS satellites",
    "eotdLocCalAssDataMissing": "it lacks the assistance to compute an E-OTD position",
    "eotdAssDataMissing": "it lacks E-OTD assistance",
    "gpsLocCalAssDataMissing": "it lacks the assistance to compute a GPS position",
    "gpsAssDataMissing": "it lacks GPS assistance",
    "ganssAssDataMissing": "it lacks GANSS assistance",
    "methodNotSupported": "it does not support the method",
    "notProcessed": "it did not process the request",
    **{
        f"refBTSFor{method}NotServingBTS": "the assistance is for another cell than its own"
        for method in ("GPS", "EOTD", "GANSS")
    },
}
# The findings that explain why a handset has no result, and why the network cannot use one.
_BAD_ASSISTANCE = (
    *("gps-week", "leap-seconds", "reference-time", "reference-location", "satellite-id-offset", "stale-ephemeris"),
    *("implausible-orbit", "ephemeris-mismatch", "acquisition-doppler", "acquisition-code-phase"),
    *("assistance-inconsistent", "reference-station-missing"),
)
_BAD_RESULTS = ("method-mismatch", "segment-missing", "code-phase-reversed", "inconsistent-measurements")
_PCAP_FAILURES = {
    "PositionCalculationFailure": "TS 25.453, 8.2.3",
    "InformationExchangeInitiationFailure": "TS 25.453, 8.3.3",
    "PositionInitiationFailure": "TS 25.453, 8.8.3",
    "PositionActivationFailure": "TS 25.453, 8.9.3",
    "Abort": "TS 25.453, 8.11",
}


@shared
def last_attempts(facts: Facts) -> Query:
    """Select the last position procedure of each flow that has one."""
    attempts = facts.table("procedures", "flow", "outcome", "last_request", "final_answer", kind="position")
    return attempts.last_per("flow")


@rule(Severity.WARNING, Side.UNKNOWN, "TS 44.031, A.3.2.6", follows=_BAD_ASSISTANCE)
def location_error(facts: Facts) -> Iterator[Found]:
    """The handset answered a position request with an error instead of a result.

    The finding gives the handset's reason and any assistance that it asks for. No side is blamed, because the reason
    may be true, such as a weak signal. It is a note if another attempt follows, or if the handset asks for assistance
    and the capture ends before the network could try again.

    What to do: Look first at the other findings of the call, which may name the cause. If the handset asks for
    assistance, check that the network then sends it. If it receives too few satellites and the assistance is sound,
    repeat the test under an open sky.
    """
    errors = facts.table("responses", "message", "flow", "error_reason", "requested", outcome=Outcome.LOCATION_ERROR)
    errors = errors.with_matches("message", is_last=last_attempts(facts).rename(message="final_answer"))
    for row in errors.with_matches("flow", is_over=facts.flows.filter("is_over")):
        name, reason = facts.name(row.message), row.error_reason
        clause = _PCAP_FAILURES.get(name)
        text = f"The {name if clause else 'handset'} reports {reason or 'an error'}"
        text += f": {_REASONS[reason]}." if reason in _REASONS else "."
        if row.requested:
            text += f" It asks for {listed(map(element_name, row.requested.split(',')))}."
        is_final = row.is_last and (row.is_over or not row.requested)
        yield Found(row.message, text, severity=None if is_final else Severity.NOTE, clause=clause)


@rule(Severity.WARNING, Side.UNKNOWN, "TS 44.031, 2.1")
def aborted(facts: Facts) -> Iterator[Found]:
    """A procedure was broken off while there was still time to answer.

    The finding gives the cause that the carrier reported, such as a handover or a lost connection. The attempt then has
    no result, although nobody need be at fault. It is a note if the flow went on to another outcome or may still do so,
    or if the network simply started its next procedure.

    What to do: Look up the cause in the frame that the finding names. If handovers often end attempts, ask the
    network's vendor whether the location server starts again afterwards.
    """
    columns = ("procedure", "flow", "cause", "opener", "last_request", "final_answer")
    broken = facts.table("procedures", *columns, outcome=Outcome.ABORTED).join(facts.flows, "flow")
    broken = broken.join(facts.table("flows", "flow", "outcome"), "flow", suffix="_of_flow")
    broken = broken.with_columns(latest=pl.max_horizontal("last_request", "opener"))
    broken = facts.with_message(broken, "latest", "time_s", "more_follows")
    for row in facts.with_message(broken, "last_request", "answer"):
        ending = facts.tables.procedures.ending.get(row.procedure)
        severity = None if row.outcome_of_flow == Outcome.ABORTED and (row.is_over or not ending) else Severity.NOTE
        if not ending:
            name = facts.name(row.final_answer)
            text = f"The {name} gives the cause {row.cause or 'as unknown'}."
            yield Found(row.final_answer, text, severity=severity, clause=_PCAP_FAILURES.get(name, "TS 25.453, 8.6"))
        elif ending.event:
            text = f"The {ending.event} of frame {ending.frame} ended the procedure"
            if row.time_s is not None and isfinite(after_s := ending.time_s - row.time_s):
                text += f" {abs(after_s):.1f} s {'before' if after_s < 0 else 'after'} the {facts.name(row.latest)}"
            text += f": {ending.cause}." if ending.cause else "."
            if ending.event == Event.SUPL_END:
                text += meaning_of_status(ending.cause)
            elif ending.closes and row.more_follows:
                text += " More assistance was to follow."
            yield Found(row.latest, text, severity=severity)
        elif row.last_request is not None and row.answer is None:
            text = f"No answer to the {facts.name(row.last_request)} is seen before {facts.cited(ending.opener)}."
            found = Found(row.last_request, text, clause="2.5.8a")
            yield softened(found, "The network started anew, or the capture lost the answer.")


@rule(Severity.WARNING, Side.UNKNOWN, "TS 44.031, 2.2", follows=(*_BAD_ASSISTANCE, *_BAD_RESULTS, "answer-lost"))
def location_failed(facts: Facts) -> Iterator[Found]:
    """The handset gave a position or measurements, but the network ended the attempt with a failure.

    The finding gives the network's cause. The server may have been unable to use the measurements, or may have found
    the position too uncertain. The user gets no location although the RRLP exchange looks complete.

    What to do: Look at the other findings of the call, and at the recomputed position in the table `solutions`. If the
    result is sound, ask the server's vendor why it was rejected.
    """
    results = {Outcome.POSITION.value: "a position", Outcome.MEASUREMENTS.value: "measurements"}
    failed = facts.table("flows", "flow", "outcome", "cause").drop_nulls("cause")
    failed = failed.filter(pl.col("outcome").is_in(list(results)))
    for row in failed.join(facts.table("responses", "flow", "message").last_per("flow"), "flow"):
        yield Found(row.message, f"The response has {results[row.outcome]}, but the attempt ends in: {row.cause}.")
