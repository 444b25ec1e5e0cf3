"""Pseudo-segmentation (TS 44.031, 2.1, 2.3 and 2.5.9)."""

from collections.abc import Iterator

import numpy as np

from rrlp_pcap.checks.conformance.context import answers_to, carrier, cited, is_rrlp, name
from rrlp_pcap.checks.conformance.doubt import LONGEST_WAIT_S, unless_lost, unproven
from rrlp_pcap.checks.rule import Found, Severity, Side, rule
from rrlp_pcap.tables.procedures.facts import concludes
from rrlp_pcap.tables.procedures.rules import ABSENT, Kind
from rrlp_pcap.tables.story import Story

_MOST_OCTETS = 242
_UNKNOWN_CARRIERS = ("exported", "hex", "tshark")

_Gap = tuple[int, str, int, int | None]  # the row to report, the words, and the rows between which the segment belongs


@rule(Severity.ERROR, Side.SENDER, "TS 44.031, 2.1")
def oversize_pdu(story: Story) -> Iterator[Found]:
    """A PDU on a GSM carrier is larger than 242 octets.

    SUPL has no such limit. The finding is a step milder if the PDU has no extended reference, since a sender of
    Release 4 or earlier may exceed the limit, and a step milder where the carrier is not known.
    """
    size = story.table("messages")["size_octets"]
    rows = np.flatnonzero(size > _MOST_OCTETS)
    for row in rows[is_rrlp(story, rows)].tolist():
        if carrier(story, row) == "supl":
            continue
        excuses = []
        if story.procedures.facts.extended_reference[row] == ABSENT:
            excuses.append("from a sender before Release 5")
        if carrier(story, row) in _UNKNOWN_CARRIERS:
            excuses.append("on SUPL")
        text = f"The {name(story, row)} has {size[row]} octets, where {_MOST_OCTETS} is the limit"
        text += f", unless it came {' or '.join(excuses)}." if excuses else "."
        yield Found(row + 1, text, severity=list(Severity)[len(excuses)])


@rule(Severity.ERROR, Side.NETWORK, "TS 44.031, 2.3")
def segment_before_ack(story: Story) -> Iterator[Found]:
    """The network sent a pseudo-segment before the one before it was acknowledged.

    If that acknowledgement is never seen, the capture may have lost it: then it is a note, or a warning if the segment
    came in under half the time of the procedure's quickest acknowledgement. A segment sent again is not held to this.
    """
    procedures, facts = story.procedures, story.procedures.facts
    previous, resent = procedures.deliveries.previous, procedures.deliveries.resent
    rows = np.flatnonzero(previous != ABSENT)
    ack = procedures.answer_to[previous[rows]]
    rows = rows[((ack > rows) | (ack == ABSENT)) & (procedures.pairs.original[rows] == ABSENT)]
    if not len(rows):
        return
    quickest_s = np.full(len(procedures), np.nan)
    acks, segments = answers_to(story, np.flatnonzero(facts.is_request & (facts.kind == Kind.ASSISTANCE)))
    np.fmin.at(quickest_s, procedures.of_message[acks], facts.time_s[acks] - facts.time_s[segments])
    for row, before in zip(rows.tolist(), previous[rows].tolist(), strict=True):
        answer, gap_s = procedures.answer_to.item(before), facts.time_s[row] - facts.time_s[before]
        after = "after" if np.isnan(gap_s) else f"{gap_s:.2f} s after"
        text = f"The {name(story, row)} comes {after} {cited(story, before)}"
        if answer != ABSENT:
            yield Found(row + 1, f"{text}, which is answered only in frame {story.messages.pdus.frame[answer]}.")
        elif not (resent[before] and facts.octets[row] == facts.octets[before]):
            found = Found(row + 1, f"{text}, whose acknowledgement is not seen.")
            found = unproven(found, "The network did not wait, or the capture lost it.")
            hasty = gap_s < quickest_s[procedures.of_message[row]] / 2
            yield found._replace(severity=Severity.WARNING) if hasty else found


@rule(Severity.WARNING, Side.UNKNOWN, "TS 44.031, 2.5.7 and A.3.2.8", follows=("undecodable",))
def segment_missing(story: Story) -> Iterator[Found]:
    """A pseudo-segment that was announced is missing.

    That is the first or second of a response, or what was to follow assistance, once the flow has moved on or 128 s
    have passed. The capture may have lost it, so no side is named, unless the network then gives up with a cause:
    that makes a missing response segment the handset's error. It is a note if frames are known to be lost, or the flow
    goes on as if the segment had come.
    """
    procedures, facts = story.procedures, story.procedures.facts
    if not (gaps := [*_without_first(story), *_without_last(story)]):
        return
    verdicts = story.messages.events.where(concludes(story.messages.events))
    causes = dict(zip(verdicts.connection.tolist(), verdicts.cause, strict=True))
    with_strays = set(procedures.of_message[procedures.pairs.stray].tolist())
    for row, text, after, before in gaps:
        flow, clause = facts.flow[row], None if facts.uplink[row] else "TS 44.031, 2.5.9"
        found = Found(row + 1, f"{text}, unless the capture lost it.", clause=clause)
        if facts.uplink[row] and causes.get(flow):
            text += f". The network then gave up: {causes[flow]}."
            yield Found(row + 1, text, severity=Severity.ERROR, side=Side.HANDSET)
        elif procedures.of_message[row] in with_strays or (flow in causes and not causes[flow]):
            yield unproven(found, "The flow goes on as if it had come.")
        else:
            yield unless_lost(story, found, after, before)


def _without_first(story: Story) -> Iterator[_Gap]:
    procedures = story.procedures
    rows = np.flatnonzero(story.messages.contents.numbers("UlPseudoSegInd") == 1)
    rows = rows[(procedures.request_of[rows] != ABSENT) & ~procedures.pairs.surplus[rows]]
    has_first = np.isin(procedures.request_of[rows], procedures.request_of[procedures.facts.more_follows])
    for row in rows[~has_first].tolist():
        request = procedures.request_of.item(row)
        yield row, f"This second segment of the response to {cited(story, request)} has no first", request, row


def _without_last(story: Story) -> Iterator[_Gap]:
    """An abort or an unanswered request explains why a procedure stops, and has its own finding."""
    procedures, facts = story.procedures, story.procedures.facts
    end_s = story.messages.seconds(story.traffic.last_time)
    for index, ending in procedures.ending.items():
        request = procedures.last_request.item(index)
        if request == ABSENT or (answer := procedures.answer_to.item(request)) == ABSENT:
            continue
        row = answer if facts.more_follows[answer] else request
        is_over = not (ending.event and ending.interrupts) if ending else end_s - facts.time_s[row] > LONGEST_WAIT_S
        if is_over and facts.more_follows[row]:
            text = f"The {name(story, row)} says that another segment follows, and none does"
            yield row, text, row, ending.opener if ending and not ending.event else None


RULES = (oversize_pdu, segment_before_ack, segment_missing)
