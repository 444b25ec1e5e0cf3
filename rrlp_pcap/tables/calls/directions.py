"""Pairs the two directions of SCCP connections whose set-up and release were not captured.

A DT1 names only the receiver's reference, so nothing in SCCP ties the directions together. They are paired by RRLP:
an answer follows a request of its kind with its reference number (TS 44.031, 2.5.2).
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator, Mapping
from math import isnan
from typing import NamedTuple

import numpy as np

from rrlp_pcap.codec.batch import decode_batch
from rrlp_pcap.codec.components import ANSWERS, LONGEST_RESPONSE_S, Component
from rrlp_pcap.codec.rows import Rows
from rrlp_pcap.tables.calls.legs import Leg
from rrlp_pcap.tables.calls.matching import Score, certain_pairs

_LONGEST_WAIT_S = LONGEST_RESPONSE_S + 10  # with time for transit
_USUAL_WAIT_S = 10
_MOST_CANDIDATES = 200  # with more, an answer is too weak as evidence


class _Message(NamedTuple):
    time_s: float
    component: str | None
    reference: float
    transaction: float  # NaN without an extended reference
    allowed_s: float

    def answers(self, request: "_Message") -> bool:
        return (
            self.component in (ANSWERS[Component(request.component or "")], Component.PROTOCOL_ERROR)
            and self.reference in (request.reference, 0)
            and (self.transaction == request.transaction or isnan(self.transaction + request.transaction))
            and 0 <= self.time_s - request.time_s <= _LONGEST_WAIT_S
        )


def paired_directions(halves: Mapping[int, Leg]) -> Iterator[tuple[int, int]]:
    """Yield the keys of an uplink half and of the downlink half that it answers, where exactly one fits best."""
    messages = _decoded(halves)
    requests: dict[int, list[tuple[float, int, _Message]]] = defaultdict(list)  # by the pair of nodes
    downlink = {key for key, own in messages.items() if all(each.component in ANSWERS for each in own)}
    for key in downlink:
        requests[halves[key].connection.peers] += [(each.time_s, key, each) for each in messages[key]]
    for each in requests.values():
        each.sort(key=lambda entry: entry[:2])
    candidates = {}
    for key, answers in messages.items():
        if key not in downlink:
            own, asked = halves[key].connection, requests[halves[key].connection.peers]
            # The first answer may be to a request from before the capture.
            others = {other for answer in answers[:2] for other in _answered(asked, answer)}
            scores = {
                other: _score(messages[other], answers)
                for other in (others if len(others) <= _MOST_CANDIDATES else ())
                if halves[other].connection.receiver != own.receiver
            }
            candidates[key] = {other: score for other, score in scores.items() if score}
    return certain_pairs(candidates)


def _answered(requests: list[tuple[float, int, _Message]], answer: _Message) -> list[int]:
    first = bisect_left(requests, answer.time_s - _LONGEST_WAIT_S, key=lambda entry: entry[0])
    end = bisect_right(requests, answer.time_s, key=lambda entry: entry[0])
    return [key for _, key, request in requests[first:end] if answer.answers(request)]


def _score(requests: list[_Message], answers: list[_Message]) -> Score:
    """Count the requests that are answered at all, before the next request, and in time. Return () for no fit."""
    times = [each.time_s for each in requests]
    answered, in_turn, in_time, strays = set(), 0, 0, 0
    for answer in answers:
        latest = bisect_right(times, answer.time_s) - 1
        index = next((each for each in range(latest, -1, -1) if answer.answers(requests[each])), None)
        if index is None:
            strays += 1
        elif index not in answered:
            answered.add(index)
            in_turn += index == latest
            in_time += answer.time_s - times[index] <= requests[index].allowed_s
    return (len(answered) - strays, in_turn, in_time) if len(answered) >= max(strays, 1) else ()


def _decoded(halves: Mapping[int, Leg]) -> dict[int, list[_Message]]:
    sightings = [(key, each) for key, half in halves.items() for each in half.messages]
    rows = Rows(decode_batch([each.octets for _, each in sightings]), "PDU", failed="trust")
    allowed_s = np.nan_to_num(2 ** rows.numbers("MeasureResponseTime") + 2, nan=_USUAL_WAIT_S)
    columns = (
        rows.names("PDU.component"),
        rows.numbers("PDU.referenceNumber"),
        rows.numbers("Extended-reference.transaction-ID"),
        allowed_s,
    )
    messages = defaultdict(list)
    for (key, each), *fields in zip(sightings, *(column.tolist() for column in columns), strict=True):
        if fields[0] and not isnan(each.time_s):
            messages[key].append(_Message(each.time_s, *fields))
    return messages
