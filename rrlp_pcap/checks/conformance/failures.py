"""Attempts that fail though nobody breaks a rule: what the handset or the carrier gives as the cause."""

from collections.abc import Iterator

import numpy as np

from rrlp_pcap.arrays import Ints, find, is_set, pick_rows
from rrlp_pcap.carriers.core.traffic import Event
from rrlp_pcap.checks.conformance.context import cited, last_of_flows, listed, name, rows_where
from rrlp_pcap.checks.conformance.doubt import is_over, unproven
from rrlp_pcap.checks.conformance.sessions import meaning_of_status
from rrlp_pcap.checks.rule import Found, Severity, Side, rule
from rrlp_pcap.tables.procedures.rules import ABSENT, Kind, Outcome
from rrlp_pcap.tables.story import Story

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
# What keeps a handset from a result, and the network from using one.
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


def last_attempts(story: Story) -> Ints:
    """For each flow, its last position procedure; -1 where there is none."""
    procedures = story.procedures
    attempts = np.flatnonzero(procedures.kind == Kind.POSITION)
    return pick_rows(attempts, find(procedures.flow[attempts], np.arange(len(story.messages.connections))))


@rule(Severity.WARNING, Side.UNKNOWN, "TS 44.031, A.3.2.6", follows=_BAD_ASSISTANCE)
def location_error(story: Story) -> Iterator[Found]:
    """A position request was answered with an error in place of a result.

    The finding has the reason, and the assistance that the handset asks for. It is a note if another attempt follows,
    or if the handset asks for assistance and the capture ends before the network could try again.
    """
    responses, procedures = story.table("responses"), story.procedures
    if not (errors := rows_where(responses["outcome"] == Outcome.LOCATION_ERROR)):
        return
    last, over = last_attempts(story), is_over(story)
    for index in errors:
        row = responses["message"].item(index) - 1
        reason, requested = responses["error_reason"][index], responses["requested"][index]
        flow, clause = story.messages.flow[row], _PCAP_FAILURES.get(story.messages.component[row])
        text = f"The {name(story, row) if clause else 'handset'} reports {reason or 'an error'}"
        text += f": {_REASONS[reason]}." if reason in _REASONS else "."
        if requested:
            text += f" It asks for {listed(requested.split(','))}."
        is_final = procedures.final_answer[last[flow]] == row and (over[flow] or not requested)
        yield Found(row + 1, text, severity=None if is_final else Severity.NOTE, clause=clause)


@rule(Severity.WARNING, Side.UNKNOWN, "TS 44.031, 2.1")
def aborted(story: Story) -> Iterator[Found]:
    """A procedure was broken off while there was still time to answer.

    The finding has the carrier's cause, such as a handover. It is a note if the flow went on to another outcome or
    may yet do so, or if it was the next procedure that ended this one.
    """
    procedures = story.procedures
    if not (broken := rows_where(procedures.outcome == Outcome.ABORTED)):
        return
    openers, over = rows_where(procedures.pairs.opener == procedures.facts.row), is_over(story)
    for index in broken:
        ending, request = procedures.ending.get(index), procedures.last_request.item(index)
        flow = procedures.flow[index]
        failed = story.table("flows")["outcome"][flow] == Outcome.ABORTED and (over[flow] or not ending)
        severity = None if failed else Severity.NOTE
        if not ending:
            row = procedures.final_answer.item(index)
            text = f"The {name(story, row)} gives the cause {procedures.cause[index] or 'as unknown'}."
            clause = _PCAP_FAILURES.get(story.messages.component[row], "TS 25.453, 8.6")
            yield Found(row + 1, text, severity=severity, clause=clause)
        elif ending.event:
            row = max(request, openers[index])
            text = f"The {ending.event} of frame {ending.frame} ended the procedure"
            if np.isfinite(after_s := ending.time_s - procedures.facts.time_s[row]):
                text += f" {abs(after_s):.1f} s {'before' if after_s < 0 else 'after'} the {name(story, row)}"
            text += f": {ending.cause}." if ending.cause else "."
            if ending.event == Event.SUPL_END:
                text += meaning_of_status(ending.cause)
            elif ending.closes and procedures.facts.more_follows[row]:
                text += " More assistance was to follow."
            yield Found(row + 1, text, severity=severity)
        elif request != ABSENT and procedures.answer_to[request] == ABSENT:
            text = f"No answer to the {name(story, request)} is seen before {cited(story, ending.opener)}."
            found = Found(request + 1, text, clause="TS 44.031, 2.5.8a")
            yield unproven(found, "The network started anew, or the capture lost the answer.")


@rule(Severity.WARNING, Side.UNKNOWN, "TS 44.031, 2.2", follows=(*_BAD_ASSISTANCE, *_BAD_RESULTS, "answer-lost"))
def location_failed(story: Story) -> Iterator[Found]:
    """The handset gave a position or measurements, and yet the network ended the attempt with a failure."""
    flows = story.table("flows")
    failed = np.flatnonzero(is_set(flows["cause"]))
    outcomes = flows["outcome"][failed]
    failed = failed[(outcomes == Outcome.POSITION) | (outcomes == Outcome.MEASUREMENTS)]
    last = last_of_flows(story, story.table("responses")["message"] - 1)
    for flow in failed[last[failed] != ABSENT].tolist():
        result = "a position" if flows["outcome"][flow] == Outcome.POSITION else "measurements"
        yield Found(last.item(flow) + 1, f"The response has {result}, but the attempt ends in: {flows['cause'][flow]}.")


RULES = (location_error, aborted, location_failed)
