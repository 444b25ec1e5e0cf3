"""Works out the outcome of a procedure that no answer ended."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rrlp_pcap.arrays import Ints
from rrlp_pcap.carriers.core.spans import UNKNOWN_DIRECTION, UPLINK
from rrlp_pcap.carriers.core.traffic import Event
from rrlp_pcap.tables.messages import Messages
from rrlp_pcap.tables.procedures.facts import CLOSINGS, closes, concludes, interrupts
from rrlp_pcap.tables.procedures.rules import ABSENT, Message, Outcome, Pairs, ProcedureKind


class Ending(NamedTuple):
    """An event, or the start of the next procedure, after which no answer is to be expected."""

    ordinal: int
    frame: int
    time_s: float
    interrupts: bool
    event: str | None = None
    cause: str | None = None  # as the event gives it
    direction: int = UNKNOWN_DIRECTION
    opener: int = ABSENT

    @property
    def closes(self) -> bool:
        return self.event in CLOSINGS

    @property
    def reason(self) -> str:
        return self.cause or f"{self.event or 'the next procedure'} came first"


def unfinished_outcomes(
    messages: Messages, facts: Message, pairs: Pairs, openers: Ints
) -> Iterator[tuple[Outcome, str | None, Ending | None]]:
    """Yield the outcome, cause and ending of each of these procedures."""
    endings = _endings(messages, facts, pairs, facts.flow[openers])
    capture_end_s = float(messages.seconds(messages.traffic.summary.last_time))
    for opener in openers.tolist():
        request, later = pairs.last_request.item(opener), endings[facts.flow.item(opener)]
        index = bisect_right(later, messages.pdus.ordinal[max(request, opener)], key=lambda each: each.ordinal)
        # A request that is sent after the connection was closed can have no answer.
        closed = next((each for each in later[:index] if each.closes), None)
        ending = closed or (later[index] if index < len(later) else None)
        if request == ABSENT or pairs.answer_to[request] != ABSENT:
            if ending and ending.interrupts:
                yield Outcome.ABORTED, ending.reason, ending
            else:
                yield Outcome.INCOMPLETE, "the last pseudo-segment is missing", ending
        elif pairs.misnumbered_answer[opener]:
            yield Outcome.UNANSWERED, "the answer has another reference", ending
        elif ending and not closed and _needs_no_acknowledgement(facts, request, ending):
            yield Outcome.DELIVERED, None, ending
        else:
            waited_s = (ending.time_s if ending else capture_end_s) - facts.time_s[request]
            yield *_without_answer(ending, waited_s, facts.patience_s[request]), ending


def _without_answer(ending: Ending | None, waited_s: float, allowed_s: float) -> tuple[Outcome, str]:
    """Return the outcome and cause for a request that had no answer by the ending, or by the end of the capture."""
    timed_out = f"no answer within {allowed_s:g} s" if waited_s > allowed_s else None
    if ending and ending.closes:
        if timed_out and ending.direction != UPLINK:
            return Outcome.UNANSWERED, f"{timed_out}; {ending.reason}"
        return Outcome.ABORTED, ending.reason
    if timed_out:
        return Outcome.UNANSWERED, timed_out
    if ending:
        return Outcome.ABORTED if ending.interrupts else Outcome.UNANSWERED, ending.reason
    return Outcome.INCOMPLETE, "the capture ends"


def _needs_no_acknowledgement(facts: Message, request: int, ending: Ending) -> bool:
    """Whether a SUPL session ended in order after the whole assistance. Many clients just leave once they have it."""
    if facts.kind[request] != ProcedureKind.ASSISTANCE or facts.more_follows[request]:
        return False
    if ending.direction == UPLINK:
        return ending.closes or (ending.event == Event.SUPL_END and not ending.cause)
    in_time = not ending.time_s - facts.time_s[request] > facts.patience_s[request]
    return ending.event == Event.CONNECTION_CLOSE and in_time


def _endings(messages: Messages, facts: Message, pairs: Pairs, flows: Ints) -> dict[int, list[Ending]]:
    """List each of these flows' endings in capture order: the events that end an attempt, and procedures' starts."""
    endings: dict[int, list[Ending]] = defaultdict(list)
    events, pdus = messages.events, messages.pdus
    events = events.where(np.isin(events.connection, flows))
    events = events.where(interrupts(events) | concludes(events) | closes(events) | (events.event == Event.RELEASE))
    when = (events.ordinal, events.frame, messages.seconds(events.time))
    what = (interrupts(events) | closes(events), events.event, events.cause, events.direction)
    for flow, *fields in zip(*(each.tolist() for each in (events.connection, *when, *what)), strict=True):
        endings[flow].append(Ending(*fields))
    for row in np.flatnonzero((pairs.opener == facts.row) & np.isin(facts.flow, flows)).tolist():
        start = Ending(pdus.ordinal.item(row), pdus.frame.item(row), facts.time_s.item(row), True, opener=row)
        endings[facts.flow.item(row)].append(start)
    for each in endings.values():
        each.sort(key=lambda ending: ending.ordinal)
    return endings
