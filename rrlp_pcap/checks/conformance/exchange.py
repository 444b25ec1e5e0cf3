"""Whether and when a request was answered (TS 44.031, clause 2)."""

from collections.abc import Iterator
from math import inf, isnan, nan
from typing import Any

import polars as pl

from rrlp_pcap.carriers.gsm.lapdm import SDCCH_OCTETS_S
from rrlp_pcap.checks.conformance.capture_gaps import softened, unless_lost
from rrlp_pcap.checks.conformance.facts import Facts
from rrlp_pcap.checks.conformance.transit import transit_s
from rrlp_pcap.checks.rule import Found, Severity, Side, rule
from rrlp_pcap.checks.wording import listed
from rrlp_pcap.codec.components import Component
from rrlp_pcap.tables.frames import grouped, join, rows
from rrlp_pcap.tables.procedures.rules import Outcome
from rrlp_pcap.tables.procedures.unfinished import Ending

_TRANSIT_S = 1.0
_REQUIRED_TIME = "Rel7-MsrPosition-Req-Extension.requiredResponseTime"


@rule(Severity.ERROR, Side.HANDSET, "TS 44.031, 2.5.7", follows=("undecodable",))
def unanswered(facts: Facts) -> Iterator[Found]:
    """A request got no answer.

    The time allowed is the request's own, or 10 s for assistance and capabilities. The handset is blamed only on
    evidence: the network sends the request again or gives up with a cause once that time has passed, or the request
    is seen on Um or Abis and no answer on any of several interfaces. Otherwise the capture may have lost the answer:
    no side is named, and only a position request is an error. It is a note if the network went on before the time was
    up, or if frames are known to be lost.
    """
    procedures = facts.tables.procedures
    silent = facts.frame("procedures").filter(outcome=Outcome.UNANSWERED)
    for row in rows(facts.with_message(silent, "last_request", "message", "time_s", "allowed_s", "pdu")):
        if not procedures.pairs.misnumbered_answer[row.opener]:
            yield _silence(facts, row, procedures.ending[row.procedure])


def _silence(facts: Facts, request: Any, ending: Ending | None) -> Found:
    message, allowed_s, route = request.message, request.allowed_s, facts.tables.routes.get(request.message)
    waited_s = ending.time_s - (nan if request.time_s is None else request.time_s) if ending else inf
    next_request = ending.opener if ending and not ending.event else None
    if ending and not waited_s > allowed_s:
        text = f"No answer to the {facts.name(message)} is seen before the {ending.event} of frame {ending.frame}"
        found = Found(message, text + ("." if isnan(waited_s) else f", {waited_s:.1f} s later."))
        return softened(found, "The network did not wait, or the capture lost the answer.")
    text = f"The {facts.name(message)} got no answer within {allowed_s:g} s"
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
    if next_request is not None and facts.messages["pdu"][next_request] == request.pdu and waited_s < 2 * allowed_s:
        return Found(message, f"{text}, and the network then sent it again.")
    if route and len(route.crossings) > 1 and route.seen_on[-1] in ("Um", "Abis"):
        text += f". It was on {listed(route.seen_on)}, and none of these shows an answer."
        return unless_lost(facts, Found(message, text), message, None)
    severity = Severity.ERROR if request.kind == "position" else Severity.WARNING
    found = Found(message, f"{text}, unless the capture lost it.", severity=severity, side=Side.UNKNOWN)
    return unless_lost(facts, found, message, next_request)


@rule(Severity.WARNING, Side.HANDSET, "TS 44.031, A.2.2.1")
def late_response(facts: Facts) -> Iterator[Found]:
    """The position response came after the time allowed.

    A `requiredResponseTime` overrides the desired time and binds the handset, so missing it is an error; so is missing
    the time for a position calculation in PCAP. 1 s is added for transit and, except on SUPL and in UMTS, the time
    that both messages take on an SDCCH. In a call on several interfaces, the one nearest to the handset counts.
    """
    # The handset may have had only the last copy of a request that was sent again.
    resent = grouped(facts.messages.drop_nulls("repeats"), "repeats", resent_s=pl.col("time_s").last())
    answers = join(facts.position_answers(), resent.rename({"repeats": "request"}), "request", "left")
    answers = answers.with_columns(latency_s=pl.col("time_s") - pl.coalesce("resent_s", "time_s_asked"))
    late, reported = answers.filter(pl.col("latency_s") > pl.col("allowed_s_asked") + _TRANSIT_S), set()
    for row in rows(late.with_columns(required=facts.has(_REQUIRED_TIME, of="request"))):
        latency_s = row.latency_s - transit_s(facts, row.request) - transit_s(facts, row.message)
        octets = 0 if facts.carrier(row.message) == "supl" or row.is_umts else len(row.pdu) + len(row.pdu_asked)
        if row.request in reported or latency_s <= row.allowed_s_asked + _TRANSIT_S + octets / SDCCH_OCTETS_S:
            continue
        reported.add(row.request)
        demand = f"{'requires' if row.required else 'asks for'} {row.allowed_s_asked:g} s"
        found = Found(row.message, f"The response took {latency_s:.1f} s, where {facts.cited(row.request)} {demand}.")
        if row.required:
            found = found._replace(severity=Severity.ERROR, clause="TS 44.031, A.2.2.4f")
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
    """One side could not understand the other, and said so.

    If the refused message decodes here, either side may be at fault. If it does not, that is the cause, and this is
    a note.
    """
    if not len(errors := facts.with_previous(pl.col("meaning") == Outcome.PROTOCOL_ERROR)):
        return
    errors = facts.with_message(errors, "previous", "failed", suffix="_previous")
    errors = errors.with_columns(refused=pl.when("failed_previous").then("previous").otherwise("request"))
    errors = join(errors, facts.frame("messages", "message", "protocol_error", "direction"), "message")
    for row in rows(join(errors, facts.frame("procedures", "procedure", "cause"), "procedure", "left")):
        if row.is_umts:
            text = f"An error indication was sent{f', with the cause {row.cause}' if row.cause else ''}."
            yield Found(row.message, text, clause="TS 25.453, 8.7")
            continue
        sender = "network" if row.direction == "downlink" else "handset"
        text = f"The {sender} sent the protocol error {row.protocol_error or 'of an unknown cause'}"
        clause = f"TS 44.031, {_ERROR_CLAUSES.get(row.protocol_error, '4.5')}"
        if row.refused is None:
            yield Found(row.message, f"{text}.", clause=clause)
        elif facts.decoded.failed[row.refused]:
            text += f" after {facts.cited(row.refused)}, which does not decode here either."
            yield Found(row.message, text, severity=Severity.NOTE, clause=clause)
        else:
            yield Found(row.message, f"{text} for {facts.cited(row.refused)}, which decodes here.", clause=clause)


@rule(Severity.ERROR, Side.HANDSET, "TS 44.031, A.3.1")
def empty_response(facts: Facts) -> Iterator[Found]:
    """A position response has no position, no measurements and no error.

    A pseudo-segment is not held to this, nor a response with an extension that is not known here.
    """
    empty = facts.messages.filter(~pl.col("failed"), component=Component.POSITION_RESPONSE, meaning=Outcome.INCOMPLETE)
    for message in empty.filter(~facts.has("UlPseudoSegInd"))["message"]:
        if message not in facts.decoded.remarks:
            yield Found(message, "The response has no position, no measurements and no location error.")


@rule(Severity.NOTE, Side.UNKNOWN, "TS 44.031, 2.2 and 2.5.5")
def repeated_answer(facts: Facts) -> Iterator[Found]:
    """A request that has had its answer was answered again, which the network ignores."""
    for row in rows(facts.messages.filter("surplus")):
        yield Found(
            row.message, f"This answers {facts.cited(row.request)} again, unless the capture lost a newer request."
        )


RULES = (unanswered, late_response, protocol_error, empty_response, repeated_answer)
