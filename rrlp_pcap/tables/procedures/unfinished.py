"""The outcome of a procedure that no answer ended."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rrlp_pcap.arrays import Ints
from rrlp_pcap.carriers.core.traffic import Event
from rrlp_pcap.tables.messages import Messages
from rrlp_pcap.tables.procedures.facts import concludes, interrupts
from rrlp_pcap.tables.procedures.rules import ABSENT, Message, Outcome, Pairs


class _Ending(NamedTuple):
    """Something after which no answer is to be expected."""

    place: int
    time_s: float
    interrupts: bool
    cause: str | None


def fates(messages: Messages, facts: Message, pairs: Pairs, openers: Ints) -> Iterator[tuple[Outcome, str | None]]:
    """The outcome and cause of each of these procedures."""
    endings = _endings(messages, facts, pairs, facts.flow[openers])
    capture_end_s = float(messages.seconds(messages.traffic.last_time))
    for opener in openers.tolist():
        request, later = pairs.last_request.item(opener), endings[facts.flow.item(opener)]
        index = bisect_right(later, messages.pdus.place[max(request, opener)], key=lambda each: each.place)
        ending = later[index] if index < len(later) else None
        if request == ABSENT or pairs.answer_to[request] != ABSENT:
            if ending and ending.interrupts:
                yield Outcome.ABORTED, ending.cause
            else:
                yield Outcome.INCOMPLETE, "the last pseudo-segment is missing"
        elif pairs.misnumbered_answer[opener]:
            yield Outcome.UNANSWERED, "the answer has another reference"
        elif (ending.time_s if ending else capture_end_s) - facts.time_s[request] > facts.patience_s[request]:
            yield Outcome.UNANSWERED, f"no answer within {facts.patience_s[request]:g} s"
        elif ending:
            yield Outcome.ABORTED if ending.interrupts else Outcome.UNANSWERED, ending.cause
        else:
            yield Outcome.INCOMPLETE, "the capture ends"


def _endings(messages: Messages, facts: Message, pairs: Pairs, flows: Ints) -> dict[int, list[_Ending]]:
    """For each of these flows, in order: the events that end an attempt, and the starts of procedures."""
    endings: dict[int, list[_Ending]] = defaultdict(list)
    events = messages.events
    events = events.where(np.isin(events.connection, flows))
    events = events.where(interrupts(events) | concludes(events) | (events.event == Event.RELEASE))
    columns = (events.connection, events.place, messages.seconds(events.time), interrupts(events), events.event)
    for flow, place, time_s, is_abort, event, cause in zip(
        *(each.tolist() for each in columns), events.cause, strict=True
    ):
        endings[flow].append(_Ending(place, time_s, is_abort, cause or f"{event} came first"))
    for row in np.flatnonzero((pairs.opener == facts.row) & np.isin(facts.flow, flows)).tolist():
        start = _Ending(messages.pdus.place.item(row), facts.time_s.item(row), True, "the next procedure came first")
        endings[facts.flow.item(row)].append(start)
    for each in endings.values():
        each.sort(key=lambda ending: ending.place)
    return endings
