"""Whether and when a request was answered (TS 44.031, clause 2)."""

from collections.abc import Iterator
from math import inf, isnan, nan
from typing import Any

import polars as pl

from rrlp_pcap.carriers.gsm.lapdm import SDCCH_OCTETS_S
from rrlp_pcap.checks.conformance.capture_gaps import softened, unless_lost
from rrlp_pcap.checks.conformance.facts import SEGMENT_MARK, Facts
from rrlp_pcap.checks.conformance.transit import transit_s
from rrlp_pcap.checks.query import Query
from rrlp_pcap.checks.rule import Found, Severity, Side, rule
from rrlp_pcap.checks.wording import listed
from rrlp_pcap.codec.components import Component
from rrlp_pcap.tables.procedures.rules import Outcome
from rrlp_pcap.tables.procedures.unfinished import Ending

_TRANSIT_S = 1.0
_REQUIRED_TIME = "Rel7-MsrPosition-Req-Extension.requiredResponseTime"


def _with_response_times(facts: Facts, query: Query, request: str) -> Query:
    """Add whether the request has a `required` response time, and its `desired_s` one."""
    desired_s = 2 ** facts.number("PositionInstruct.measureResponseTime", of=request)
    return query.with_columns(required=facts.has(_REQUIRED_TIME, of=request), desired_s=desired_s)


def _cannot_see(desired_s: float) -> str:
    text = f"A handset before Release 7 sees only the desired time of {desired_s:g} s"
    return f"{text}, and nothing shows that this one is newer."


@rule(Severity.ERROR, Side.HANDSET, "TS 44.031, 2.5.7", follows=("undecodable",))
def unanswered(facts: Facts) -> Iterator[Found]:
    """A request got no answer in the time allowed.

    A position request states that time, and 10 s is assumed for assistance and capabilities. The handset is blamed only
    on evidence: either the network repeats the request or gives up with a cause after that time, or the request is seen
    on Um or Abis and none of several interfaces shows an answer. Otherwise the capture may have lost the answer, so no
    side is named and only a position request is an error. It is a note if the network did not wait, if the capture is
    known to have lost frames, or if the handset may be too old to see a required response time.

    What to do: Check that the capture has both directions, and capture nearer to the handset to see whether the request
    arrives. If it does, send the request and the handset's log to the handset's vendor.
    """
    procedures = facts.tables.procedures
    silent = facts.table("procedures", "procedure", "kind", "opener", "last_request", outcome=Outcome.UNANSWERED)
    silent = facts.with_message(silent, "last_request", "message", "time_s", "allowed_s", "pdu")
    for row in _with_response_times(facts, silent, "message"):
        if not procedures.pairs.misnumbered_answer[row.opener]:
            yield _no_answer(facts, row, procedures.ending[row.procedure])


def _no_answer(facts: Facts, request: Any, ending: Ending | None) -> Found:
    message, allowed_s, route = request.message, request.allowed_s, facts.tables.routes.get(request.message)
    waited_s = ending.time_s - (nan if request.time_s is None else request.time_s) if ending else inf
    next_request = ending.opener if ending and not ending.event else None
    if ending and not waited_s > allowed_s:
        text = f"No answer to the {facts.name(message)} is seen before the {ending.event} of frame {ending.frame}"
        found = Found(message, text + ("." if isnan(waited_s) else f", {waited_s:.1f} s later."))
        return softened(found, "The network did not wait, or the capture lost the answer.")
    text = f"The {facts.name(message)} got no answer within {allowed_s:g} s"
    if request.required and waited_s <= request.desired_s and facts.handset_release[message] < 7:
        return softened(Found(message, f"{text}."), _cannot_see(request.desired_s))
    if route and route.not_reached:
        text += f". It was last seen on {route.seen_on[-1]} and never reached {route.not_reached[0]}"
        return Found(message, f"{text}, unless the capture lost it.", side=Side.UNKNOWN)
    if route and ending and not ending.time_s - (last := route.crossings[-1]).time_s > allowed_s:
        text += f". It took {last.time_s - request.time_s:.1f} s to reach {last.interface}"
        return Found(message, f"{text}, so the handset did not have that time.", side=Side.NETWORK)
    if ending and ending.closes:
        return Found(message, f"{text}. After {waited_s:.1f} s {ending.cause}.")
    if ending and ending.cause:
        return Found(message, f"{text}, and the network gave up after {waited_s:.1f} s: {ending.cause}.")
    # Much later, the same octets are a new attempt.
    is_same = next_request is not None and facts.pdus.octets[next_request] == request.pdu
    if is_same and waited_s < 2 * allowed_s:
        return Found(message, f"{text}, and the network then sent it again.")
    if route and len(route.crossings) > 1 and route.seen_on[-1] in ("Um", "Abis"):
        text += f". It was on {listed(route.seen_on)}, and none of these shows an answer."
        return unless_lost(facts, Found(message, text), message, None)
    severity = Severity.ERROR if request.kind == "position" else Severity.WARNING
    found = Found(message, f"{text}, unless the capture lost it.", severity=severity, side=Side.UNKNOWN)
    return unless_lost(facts, found, message, next_request)


@rule(Severity.WARNING, Side.HANDSET, "TS 44.031, A.2.2.1")
def late_response(facts: Facts) -> Iterator[Found]:
    """The position response came after the time that the request allows.

    The usual response time is only a wish, so missing it is a warning. Missing a `requiredResponseTime` is an error if
    the handset is proven to have Release 7, which added that field, and so is missing the time for a position
    calculation in PCAP. The rule allows 1 s for transit and, except on SUPL and in UMTS, the time that both messages
    take on an SDCCH. In a call on several interfaces, the one nearest to the handset counts.

    What to do: Check whether the assistance was complete and the signal strong, since a handset searches longer without
    them. If so, report the delay to the handset's vendor; otherwise allow more time in the request.
    """
    # The handset may have had only the last copy of a request that was sent again.
    resent = facts.messages.drop_nulls("repeats").last_per("repeats").select(request="repeats", resent_s="time_s")
    answers = facts.with_message(facts.position_answers.select("message", "request"), "message", "time_s")
    answers = facts.with_message(answers, "request", "time_s", "allowed_s", suffix="_asked")
    answers = answers.left_join(resent, "request")
    answers = answers.with_columns(latency_s=pl.col("time_s") - pl.coalesce("resent_s", "time_s_asked"))
    late = answers.filter(pl.col("latency_s") > pl.col("allowed_s_asked") + _TRANSIT_S)
    late = facts.with_message(late, "message", "pdu", "is_umts")
    late, reported = facts.with_message(late, "request", "pdu", "component", suffix="_asked"), set()
    for row in _with_response_times(facts, late, "request"):
        latency_s = row.latency_s - transit_s(facts, row.request) - transit_s(facts, row.message)
        octets = 0 if facts.carrier(row.message) == "supl" or row.is_umts else len(row.pdu) + len(row.pdu_asked)
        taken_s = latency_s - _TRANSIT_S - octets / SDCCH_OCTETS_S
        if row.request in reported or taken_s <= row.allowed_s_asked:
            continue
        reported.add(row.request)
        demand = f"{'requires' if row.required else 'asks for'} {row.allowed_s_asked:g} s"
        found = Found(row.message, f"The response took {latency_s:.1f} s, where {facts.cited(row.request)} {demand}.")
        if row.required and facts.handset_release[row.message] >= 7:
            found = found._replace(severity=Severity.ERROR, clause="A.2.2.4f")
        elif row.required and taken_s <= row.desired_s:
            yield softened(found._replace(clause="A.2.2.4f"), _cannot_see(row.desired_s))
            continue
        elif row.component_asked == "PositionCalculationRequest":
            found = found._replace(severity=Severity.ERROR, clause="TS 25.453, 8.2.2")
        yield unless_lost(facts, found, row.request, row.message)


# The clause that describes each cause.
_ERROR_CLAUSES = {
    "messageTooShort": "2.5.1a",
    "unknowReferenceNumber": "2.5.2",
    "missingIEorComponentElement": "2.5.3",
    "incorrectData": "2.5.4",
    "missingComponet": "2.5.7",
}


@rule(Severity.ERROR, Side.UNKNOWN, "TS 44.031, 4.5")
def protocol_error(facts: Facts) -> Iterator[Found]:
    """One side could not understand a message, and answered with a protocol error.

    The refused message has no effect. If it is well formed, either side may be at fault, so none is named. It is a note
    if the refused message does not decode here either, or if it is a capability request and the handset may be older
    than Release 7, which added that request.

    What to do: Look at the other findings for the refused message. If there are none, send its octets to the vendor of
    the side that refused it, and ask which element it does not accept.
    """
    errors = facts.with_previous(facts.messages.filter(meaning=Outcome.PROTOCOL_ERROR))
    errors = facts.with_message(errors, "previous", "failed", suffix="_previous")
    errors = errors.with_columns(refused=pl.when("failed_previous").then("previous").otherwise("request"))
    errors = errors.join(facts.table("messages", "message", "protocol_error", "direction"), "message")
    for row in errors.left_join(facts.table("procedures", "procedure", "cause"), "procedure"):
        if row.is_umts:
            text = f"An error indication was sent{f', with the cause {row.cause}' if row.cause else ''}."
            yield Found(row.message, text, clause="TS 25.453, 8.7")
            continue
        sender = "network" if row.direction == "downlink" else "handset"
        text = f"The {sender} sent the protocol error {row.protocol_error or 'of an unknown cause'}"
        clause = _ERROR_CLAUSES.get(row.protocol_error)
        if row.refused is None:
            yield Found(row.message, f"{text}.", clause=clause)
        elif facts.decoded.failed[row.refused]:
            text += f" after {facts.cited(row.refused)}, which does not decode."
            yield Found(row.message, text, severity=Severity.NOTE, clause=clause)
        elif facts.name(row.refused) == "capability request" and facts.handset_release[row.message] < 7:
            text += f" for {facts.cited(row.refused)}. That is how a handset before Release 7 answers it."
            yield Found(row.message, text, severity=Severity.NOTE, clause="2.3a")
        else:
            yield Found(row.message, f"{text} for {facts.cited(row.refused)}, which is well formed.", clause=clause)


@rule(Severity.ERROR, Side.HANDSET, "TS 44.031, A.3.1")
def empty_response(facts: Facts) -> Iterator[Found]:
    """A position response has no position, no measurements and no error.

    The standard requires one of them, and the network can do nothing with such a response. The rule passes over a
    pseudo-segment, and a response with an extension that is not known here.

    What to do: Report the frame to the handset's vendor. A handset without a result must send a location error.
    """
    empty = facts.messages.filter(meaning=Outcome.INCOMPLETE, component=Component.POSITION_RESPONSE, failed=False)
    for message in empty.filter(~facts.has(SEGMENT_MARK)).values("message"):
        if message not in facts.decoded.remarks:
            yield Found(message, "The response has no position, no measurements and no location error.")


@rule(Severity.NOTE, Side.UNKNOWN, "TS 44.031, 2.2 and 2.5.5")
def repeated_answer(facts: Facts) -> Iterator[Found]:
    """A request that already had its answer was answered again.

    The network ignores the second answer, so it does no harm. The handset may have repeated it, or the capture may have
    lost a newer request with the same reference number.

    What to do: Usually nothing. If it is frequent, check whether the capture has some frames twice or the radio link
    repeats them.
    """
    for row in facts.messages.filter("surplus"):
        text = f"The handset answers {facts.cited(row.request)} again, unless the capture lost a newer request."
        yield Found(row.message, text)
