"""Pseudo-segmentation (TS 44.031, 2.1, 2.3 and 2.5.9)."""

from collections.abc import Iterator

import polars as pl

from rrlp_pcap.checks.conformance.capture_gaps import softened, unless_lost
from rrlp_pcap.checks.conformance.facts import SEGMENT_MARK, Facts
from rrlp_pcap.checks.conformance.resending import counted_once
from rrlp_pcap.checks.rule import Found, Severity, Side, rule
from rrlp_pcap.codec.components import LONGEST_RESPONSE_S

_MOST_OCTETS = 242
_UNKNOWN_CARRIERS = ("exported", "hex", "tshark")

# The message to report, the finding's text, and the two messages between which the missing segment belongs.
_Gap = tuple[int, str, int, int | None]


@counted_once
@rule(Severity.ERROR, Side.SENDER, "TS 44.031, 2.1")
def oversize_pdu(facts: Facts) -> Iterator[Found]:
    """A PDU on a GSM carrier is larger than 242 octets.

    The sender must split such a message into pseudo-segments, since a node on the way may drop it. SUPL has no such
    limit. The finding is one step milder if the PDU has no extended reference, because a sender before Release 5 may
    exceed the limit, and one step milder if the carrier is not known.

    What to do: Turn on pseudo-segmentation at the sender, or lower its segment size. If the PDU came over SUPL, ignore
    this rule.
    """
    messages = facts.messages.select("message", "pdu", "is_umts", "extended_reference")
    for row in messages.filter(pl.col("pdu").bin.size() > _MOST_OCTETS, is_umts=False):
        if (carrier := facts.carrier(row.message)) != "supl":
            excuses = ["from a sender before Release 5"] if row.extended_reference is None else []
            excuses += ["on SUPL"] if carrier in _UNKNOWN_CARRIERS else []
            text = f"The {facts.name(row.message)} has {len(row.pdu)} octets, where {_MOST_OCTETS} is the limit"
            text += f", unless it came {' or '.join(excuses)}." if excuses else "."
            yield Found(row.message, text, severity=list(Severity)[len(excuses)])


@rule(Severity.ERROR, Side.NETWORK, "TS 44.031, 2.3")
def segment_before_ack(facts: Facts) -> Iterator[Found]:
    """The network sent a pseudo-segment before the previous one was acknowledged.

    The handset may then drop the earlier segment and lose its assistance. If the acknowledgement is never seen, the
    capture may have lost it. The finding is then a note, or a warning if the segment came in less than half the time of
    the procedure's quickest acknowledgement. A segment that is sent again is not reported.

    What to do: Report the frames to the server's vendor. The server must wait for each acknowledgement before it sends
    the next segment.
    """
    segments = facts.messages.select("message", "procedure", "time_s", "previous_segment", "repeats", "retransmission")
    segments = segments.drop_nulls("previous_segment").filter(repeats=None, retransmission=False)
    segments = facts.with_message(segments, "previous_segment", "answer", "time_s", suffix="_before")
    early = segments.filter((pl.col("answer_before") > pl.col("message")).fill_null(True))
    acknowledgements = facts.with_message(facts.answers, "message", "procedure", "latency_s")
    acknowledgements = facts.with_message(acknowledgements, "request", "kind").filter(kind="assistance")
    early = early.left_join(acknowledgements.grouped("procedure", quickest_s=pl.col("latency_s").min()), "procedure")
    gap_s = pl.col("time_s") - pl.col("time_s_before")
    for row in early.with_columns(gap_s=gap_s, is_hasty=gap_s < pl.col("quickest_s") / 2):
        after = "after" if row.gap_s is None else f"{row.gap_s:.2f} s after"
        text = f"The {facts.name(row.message)} comes {after} {facts.cited(row.previous_segment)}"
        if row.answer_before is not None:
            frame = facts.pdus.frame[row.answer_before]
            yield Found(row.message, f"{text}, which is answered only in frame {frame}.")
        else:
            found = Found(row.message, f"{text}, whose acknowledgement is not seen.")
            found = softened(found, "The network did not wait, or the capture lost it.")
            yield found._replace(severity=Severity.WARNING) if row.is_hasty else found


@rule(Severity.WARNING, Side.UNKNOWN, "TS 44.031, 2.5.7 and A.3.2.8", follows=("undecodable",))
def segment_missing(facts: Facts) -> Iterator[Found]:
    """A pseudo-segment that was announced never came.

    It is one of the two segments of a response, or the segment that was to follow some assistance. The rule waits until
    the flow has moved on or 128 s have passed. The capture may have lost the segment, so no side is named, unless a
    response is incomplete and the network then gives up with a cause, which is the handset's error. It is a note if the
    capture is known to have lost frames, or if the flow goes on as if the segment had come.

    What to do: Check the capture for losses. If it has none, report the announcing frame to the sender's vendor.
    """
    if not (gaps := [*_without_first(facts), *_without_last(facts)]):
        return
    causes = dict(facts.table("events").filter("concludes").select("flow", "cause"))
    with_strays = set(facts.messages.filter("stray").values("procedure"))
    for message, text, after, before in gaps:
        flow, procedure, uplink = facts.messages.frame["flow", "procedure", "uplink"].row(message)
        found = Found(message, f"{text}, unless the capture lost it.", clause=None if uplink else "2.5.9")
        if uplink and causes.get(flow):
            text += f". The network then gave up: {causes[flow]}."
            yield Found(message, text, severity=Severity.ERROR, side=Side.HANDSET)
        elif procedure in with_strays or (flow in causes and not causes[flow]):
            yield softened(found, "The flow goes on as if it had come.")
        else:
            yield unless_lost(facts, found, after, before)


def _without_first(facts: Facts) -> Iterator[_Gap]:
    seconds = facts.answers.filter(facts.number(SEGMENT_MARK) == 1)
    for row in seconds.without(facts.messages.filter("more_follows"), "request"):
        text = f"The response to {facts.cited(row.request)} has a second segment but no first"
        yield row.message, text, row.request, row.message


def _without_last(facts: Facts) -> Iterator[_Gap]:
    """Find the procedures that stop after announcing a segment. An abort or a time-out has a finding of its own."""
    endings = facts.tables.procedures.ending
    unfinished = facts.table("procedures", "procedure", "last_request").filter(pl.col("procedure").is_in(list(endings)))
    unfinished = facts.with_message(unfinished, "last_request", "answer").drop_nulls("answer")
    unfinished = facts.with_message(unfinished, "answer", "more_follows", suffix="_answer")
    announcing = pl.when("more_follows_answer").then("answer").otherwise("last_request")
    unfinished = unfinished.with_columns(message=announcing)
    for row in facts.with_message(unfinished, "message", "more_follows", "time_s").filter("more_follows"):
        ending = endings[row.procedure]
        is_silent = row.time_s is not None and facts.capture_end_s - row.time_s > LONGEST_RESPONSE_S
        if not (ending.event and ending.interrupts) if ending else is_silent:
            text = f"The {facts.name(row.message)} announces another segment, but none follows"
            yield row.message, text, row.message, ending.opener if ending and not ending.event else None
