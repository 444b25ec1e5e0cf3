"""Whether and when a request was answered (TS 44.031, clause 2)."""

from collections.abc import Iterator

import numpy as np

from rrlp_pcap.arrays import is_set, pick
from rrlp_pcap.carriers.core.spans import DOWNLINK
from rrlp_pcap.checks.conformance.context import answers_to, carrier, cited, listed, name, previous_in_flow, rows_where
from rrlp_pcap.checks.conformance.doubt import unless_lost, unproven
from rrlp_pcap.checks.conformance.transit import SDCCH_OCTETS_S, transit_s
from rrlp_pcap.checks.rule import Found, Severity, Side, rule
from rrlp_pcap.codec.components import Component
from rrlp_pcap.tables.procedures.rules import ABSENT, Kind, Outcome
from rrlp_pcap.tables.procedures.unfinished import Ending
from rrlp_pcap.tables.story import Story

_TRANSIT_S = 1.0


@rule(Severity.ERROR, Side.HANDSET, "TS 44.031, 2.5.7", follows=("undecodable",))
def unanswered(story: Story) -> Iterator[Found]:
    """A request got no answer.

    The time allowed is the request's own, or 10 s for assistance and capabilities. The handset is blamed only on
    evidence: the network sends the request again or gives up with a cause once that time has passed, or the request
    is seen on Um or Abis and no answer on any of several interfaces. Otherwise the capture may have lost the answer:
    no side is named, and only a position request is an error. It is a note if the network went on before the time was
    up, or if frames are known to be lost.
    """
    procedures, pairs = story.procedures, story.procedures.pairs
    for index in rows_where(procedures.outcome == Outcome.UNANSWERED):
        request = procedures.last_request.item(index)
        if not pairs.misnumbered_answer[pairs.opener[request]]:
            yield _silence(story, request, procedures.ending[index])


def _silence(story: Story, request: int, ending: Ending | None) -> Found:
    facts, route = story.procedures.facts, story.routes.get(request)
    allowed_s = facts.patience_s[request]
    waited_s = ending.time_s - facts.time_s[request] if ending else np.inf
    if ending and not waited_s > allowed_s:
        text = f"No answer to the {name(story, request)} is seen before the {ending.event} of frame {ending.frame}"
        found = Found(request + 1, text + ("." if np.isnan(waited_s) else f", {waited_s:.1f} s later."))
        return unproven(found, "The network did not wait, or the capture lost the answer.")
    text = f"The {name(story, request)} got no answer within {allowed_s:g} s"
    if route and route.not_reached:
        text += f". It was last seen on {route.seen_on[-1]} and never reached {route.not_reached[0]}"
        return Found(request + 1, f"{text}, unless the capture lost it.", side=Side.UNKNOWN)
    if route and ending and not ending.time_s - route.crossings[-1].time_s > allowed_s:
        last = route.crossings[-1]
        text += f". It took {last.time_s - facts.time_s[request]:.1f} s to reach {last.interface}"
        return Found(request + 1, f"{text}, so the handset did not have that time.", side=Side.NETWORK)
    if ending and ending.closes:
        return Found(request + 1, f"{text}. After {waited_s:.1f} s {ending.cause}.")
    if ending and ending.cause:
        return Found(request + 1, f"{text}, and the network gave up after {waited_s:.1f} s: {ending.cause}.")
    # Much later, the same octets are a new attempt.
    is_retry = ending and ending.opener != ABSENT and facts.octets[ending.opener] == facts.octets[request]
    if is_retry and waited_s < 2 * allowed_s:
        return Found(request + 1, f"{text}, and the network then sent it again.")
    if route and len(route.crossings) > 1 and route.seen_on[-1] in ("Um", "Abis"):
        text += f". It was on {listed(route.seen_on)}, and none of these shows an answer."
        return unless_lost(story, Found(request + 1, text), request, None)
    severity = Severity.ERROR if facts.kind[request] == Kind.POSITION else Severity.WARNING
    found = Found(request + 1, f"{text}, unless the capture lost it.", severity=severity, side=Side.UNKNOWN)
    return unless_lost(story, found, request, ending.opener if ending and ending.opener != ABSENT else None)


@rule(Severity.WARNING, Side.HANDSET, "TS 44.031, A.2.2.1")
def late_response(story: Story) -> Iterator[Found]:
    """The position response came after the time allowed.

    A `requiredResponseTime` overrides the desired time and binds the handset, so missing it is an error; so is missing
    the time for a position calculation in PCAP. 1 s is added for transit and, except on SUPL and in UMTS, the time
    that both messages take on an SDCCH. In a call on several interfaces, the one nearest to the handset counts.
    """
    facts, original = story.procedures.facts, story.procedures.pairs.original
    rows, requests = answers_to(story, story.table("requests")["message"] - 1)
    # The handset may have had only the last copy of a request that was sent again.
    sent_s, repeats = facts.time_s.copy(), original != ABSENT
    sent_s[original[repeats]] = facts.time_s[repeats]
    late = facts.time_s[rows] - sent_s[requests] > facts.patience_s[requests] + _TRANSIT_S
    if not late.any():
        return
    required = story.messages.contents.has("Rel7-MsrPosition-Req-Extension.requiredResponseTime")
    reported = set()
    for row, request in zip(rows[late].tolist(), requests[late].tolist(), strict=True):
        latency_s, allowed_s = facts.time_s[row] - sent_s[request], facts.patience_s[request]
        latency_s -= transit_s(story, request) + transit_s(story, row)
        is_fast = carrier(story, row) == "supl" or story.messages.pdus.syntax[row]
        octets = 0 if is_fast else len(facts.octets[row]) + len(facts.octets[request])
        if request not in reported and latency_s > allowed_s + _TRANSIT_S + octets / SDCCH_OCTETS_S:
            reported.add(request)
            word = "requires" if required[request] else "asks for"
            text = f"The response took {latency_s:.1f} s, where {cited(story, request)} {word} {allowed_s:g} s."
            found = Found(row + 1, text)
            if required[request]:
                found = found._replace(severity=Severity.ERROR, clause="TS 44.031, A.2.2.4f")
            elif story.messages.component[request] == "PositionCalculationRequest":
                found = found._replace(severity=Severity.ERROR, clause="TS 25.453, 8.2.2")
            yield unless_lost(story, found, request, row)


# The clause that describes each cause.
_ERROR_CLAUSES = {
    "messageTooShort": "2.5.1a",
    "unknowReferenceNumber": "2.5.2",
    "missingIEorComponentElement": "2.5.3",
    "incorrectData": "2.5.4",
    "missingComponet": "2.5.7",
}


@rule(Severity.ERROR, Side.UNKNOWN, "TS 44.031, 4.5")
def protocol_error(story: Story) -> Iterator[Found]:
    """One side could not understand the other, and said so.

    If the refused message decodes here, either side may be at fault. If it does not, that is the cause, and this is
    a note.
    """
    messages, procedures = story.messages, story.procedures
    rows = np.flatnonzero(procedures.answer_outcome == Outcome.PROTOCOL_ERROR)
    in_pcap = is_set(messages.pdus.syntax[rows])
    for row in rows[in_pcap].tolist():
        cause = pick(procedures.cause, procedures.of_message[[row]]).item()
        text = f"An error indication was sent{f', with the cause {cause}' if cause else ''}."
        yield Found(row + 1, text, clause="TS 25.453, 8.7")
    rows = rows[~in_pcap]
    previous = previous_in_flow(story, rows)
    subjects = np.where(pick(messages.decoded.failed, previous) == 1, previous, procedures.request_of[rows])
    for row, refused in zip(rows.tolist(), subjects.tolist(), strict=True):
        cause = story.table("messages")["protocol_error"][row]
        sender = "network" if messages.direction[row] == DOWNLINK else "handset"
        text = f"The {sender} sent the protocol error {cause or 'of an unknown cause'}"
        clause = f"TS 44.031, {_ERROR_CLAUSES.get(cause, '4.5')}"
        if refused == ABSENT:
            yield Found(row + 1, f"{text}.", clause=clause)
        elif messages.decoded.failed[refused]:
            text += f" after {cited(story, refused)}, which does not decode here either."
            yield Found(row + 1, text, severity=Severity.NOTE, clause=clause)
        else:
            yield Found(row + 1, f"{text} for {cited(story, refused)}, which decodes here.", clause=clause)


@rule(Severity.ERROR, Side.HANDSET, "TS 44.031, A.3.1")
def empty_response(story: Story) -> Iterator[Found]:
    """A position response has no position, no measurements and no error.

    A pseudo-segment is not held to this, nor a response with an extension that is not known here.
    """
    messages = story.messages
    rows = np.flatnonzero(messages.having(Component.POSITION_RESPONSE) & ~messages.decoded.failed)
    empty = rows[story.procedures.answer_outcome[rows] == Outcome.INCOMPLETE]
    for row in empty[~messages.contents.has("UlPseudoSegInd")[empty]].tolist():
        if row not in messages.decoded.remarks:
            yield Found(row + 1, "The response has no position, no measurements and no location error.")


@rule(Severity.NOTE, Side.UNKNOWN, "TS 44.031, 2.2 and 2.5.5")
def repeated_answer(story: Story) -> Iterator[Found]:
    """A request that has had its answer was answered again, which the network ignores."""
    procedures = story.procedures
    for row in rows_where(procedures.pairs.surplus):
        request = procedures.request_of.item(row)
        yield Found(row + 1, f"This answers {cited(story, request)} again, unless the capture lost a newer request.")


RULES = (unanswered, late_response, protocol_error, empty_response, repeated_answer)
