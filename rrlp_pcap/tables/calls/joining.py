"""Joins the flows of one subscriber's exchange on several interfaces into a call.

Flows that name the same subscriber are joined if they overlap in time or share a PDU. Other flows are joined by
their PDUs and times alone, and only where one pairing fits: some networks send every handset the same octets.
"""

from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from itertools import combinations, product
from math import inf

from rrlp_pcap.carriers.core.connections import NO_TMSI, Connection
from rrlp_pcap.carriers.core.flow import PATH
from rrlp_pcap.carriers.gsm.lapdm import SDCCH_OCTETS_S
from rrlp_pcap.tables.calls.legs import Leg, Sighting
from rrlp_pcap.tables.calls.matching import Score, certain_pairs

_NAMED_WITHIN_S = 30  # for a PDU of a known subscriber, which may be delayed or be timed by another clock
_OVERLAP_SLACK_S = 2
_TRANSIT_S, _PROMPT_S, _CLOCK_SLACK_S = 5, 1, 0.05
_DISTINCTIVE_OCTETS = 12  # an answer of this size holds a position or measurements, which differ between handsets


class CallJoiner:
    """Joins legs into calls. `call` and `group` map each leg's key to the lowest key of its call and of its group.

    A group is the calls that may share messages, as when one logical link on Gb serves several location attempts.
    An inner interface is nearer to the requesting node than an outer one.
    """

    def __init__(self, legs: Mapping[int, Leg]) -> None:
        self._legs = legs
        self._rank = {key: PATH.index(leg.connection.interface or "") for key, leg in legs.items()}
        self._calls = {key: [key] for key in legs}
        self._groups = {key: [key] for key in legs}
        for _, one, other in sorted(self._of_same_subscriber()):
            self._join_named(one, other)
        for inner, outer in sorted(combinations(sorted({*self._rank.values()}), 2), key=lambda pair: pair[1] - pair[0]):
            for one, other in list(certain_pairs(self._candidates(inner, outer))):
                if self._may_join(one, other):
                    self._join(one, other)
        self.call = {key: min(call) for key, call in self._calls.items()}
        self.group = {key: min(group) for key, group in self._groups.items()}

    def _of_same_subscriber(self) -> Iterator[tuple[float, int, int]]:
        """Yield the distance in time and the keys of each pair of a subscriber's legs that may be one exchange."""
        by_identity = defaultdict(list)
        for key, leg in sorted(self._legs.items(), key=lambda item: item[1].start_s):
            if leg.connection.imsi:
                by_identity[leg.connection.imsi].append(key)
            if leg.connection.tmsi not in (None, NO_TMSI):
                by_identity[f"TMSI {leg.connection.tmsi}"].append(key)
        for keys in by_identity.values():
            recent: list[int] = []
            for key in keys:
                leg = self._legs[key]
                recent = [each for each in recent if self._legs[each].end_s + _NAMED_WITHIN_S >= leg.start_s]
                for each in recent:
                    if self._rank[each] != self._rank[key] or leg.connection.by_handover:
                        yield from self._with_distance(each, key)
                recent.append(key)

    def _with_distance(self, one: int, other: int) -> Iterator[tuple[float, int, int]]:
        first, second = self._legs[one], self._legs[other]
        apart_s = _nearest_copy_s(first, second)
        if apart_s <= _NAMED_WITHIN_S:
            yield apart_s, one, other
        elif _overlap(first, second) or (second.connection.by_handover and self._rank[one] == self._rank[other]):
            yield _NAMED_WITHIN_S + abs(second.start_s - first.start_s), one, other

    def _join_named(self, one: int, other: int) -> None:
        first, second, legs = self._calls[one], self._calls[other], self._legs
        if first is second or len({legs[key].connection.imsi for key in first + second} - {None}) > 1:
            return
        overlap, ranks, other_ranks = _overlap(legs[one], legs[other]), self._ranks(one), self._ranks(other)
        # Two connections of the requesting node are two attempts, unless a handover opened the second.
        is_new_attempt = min(ranks) == min(other_ranks)
        if self._rank[one] == self._rank[other] or not ranks & other_ranks or (overlap and not is_new_attempt):
            self._join(one, other)
        elif overlap:
            _merge(self._groups, one, other)

    def _candidates(self, inner: int, outer: int) -> dict[int, dict[int, Score]]:
        """For each leg on the outer interface, score the legs on the inner one that it may continue."""
        seen = defaultdict(list)
        for key in self._unjoined(inner, lacking=outer):
            for each in self._legs[key].messages:
                seen[each.octets].append((each.time_s, key))
        for entries in seen.values():
            entries.sort()
        candidates: dict[int, dict[int, Score]] = {}
        for key in self._unjoined(outer, lacking=inner) if seen else ():
            shared, prompt = Counter[int](), set[int]()
            for message in self._legs[key].messages:
                delays = _copies(message, seen.get(message.octets, []))
                shared.update(delays.keys())
                prompt.update(other for other, delay_s in delays.items() if delay_s <= _PROMPT_S)
            candidates[key] = {
                other: (count,)
                for other, count in shared.items()
                if (count > 1 or other in prompt) and self._may_join(key, other)
            }
        return candidates

    def _unjoined(self, rank: int, lacking: int) -> list[int]:
        """Return the legs on one interface whose calls have no leg on the interface `lacking` yet."""
        return [key for key, own in self._rank.items() if own == rank and lacking not in self._ranks(key)]

    def _may_join(self, one: int, other: int) -> bool:
        pairs = product(self._calls[one], self._calls[other])
        return not self._ranks(one) & self._ranks(other) and not any(
            _contradict(self._legs[first], self._legs[second]) for first, second in pairs
        )

    def _ranks(self, key: int) -> set[int]:
        """Return the indices in PATH of the interfaces of a leg's call."""
        return {self._rank[each] for each in self._calls[key]}

    def _join(self, one: int, other: int) -> None:
        _merge(self._calls, one, other)
        _merge(self._groups, one, other)


def _merge(members: dict[int, list[int]], one: int, other: int) -> None:
    """Make two keys, and all that share a list with either, share one list."""
    larger, smaller = sorted((members[one], members[other]), key=len, reverse=True)
    if larger is not smaller:
        larger += smaller
        members.update(dict.fromkeys(smaller, larger))


def _overlap(one: Leg, other: Leg) -> bool:
    return max(one.start_s, other.start_s) <= min(one.end_s, other.end_s) + _OVERLAP_SLACK_S


def _nearest_copy_s(one: Leg, other: Leg) -> float:
    times = defaultdict(list)
    for each in one.messages:
        times[each.octets].append(each.time_s)
    return min((abs(each.time_s - time_s) for each in other.messages for time_s in times[each.octets]), default=inf)


def _copies(message: Sighting, inner: list[tuple[float, int]]) -> dict[int, float]:
    """Find the inner legs that have the message at a fitting time. Give each one's delay, less an SDCCH's air time."""
    on_air_s = len(message.octets) / SDCCH_OCTETS_S
    if message.is_request:
        before_s, after_s = _TRANSIT_S + on_air_s, _CLOCK_SLACK_S
    elif len(message.octets) >= _DISTINCTIVE_OCTETS:
        before_s, after_s, on_air_s = _NAMED_WITHIN_S, _NAMED_WITHIN_S, inf
    else:
        before_s, after_s = _CLOCK_SLACK_S, _TRANSIT_S
    first = bisect_left(inner, (message.time_s - before_s, -1))
    end = bisect_right(inner, (message.time_s + after_s, inf))
    by_distance = sorted(inner[first:end], key=lambda entry: -abs(entry[0] - message.time_s))
    return {key: abs(time_s - message.time_s) - on_air_s for time_s, key in by_distance}


def _contradict(one: Leg, other: Leg) -> bool:
    """Whether two legs name different subscribers or cells, or both have answers and none in common.

    An answer from before the other leg is first seen shows nothing, since the capture may have begun in between.
    """
    if _differ(one.connection, other.connection):
        return True
    answers, other_answers = ({each.octets for each in leg.messages if not each.is_request} for leg in (one, other))
    start_s = max(one.start_s, other.start_s)
    both_answer = all(
        any(not each.is_request and each.time_s >= start_s for each in leg.messages) for leg in (one, other)
    )
    return both_answer and answers.isdisjoint(other_answers)


def _differ(one: Connection, other: Connection) -> bool:
    cells = [each.cell and each.cell[-1] for each in (one, other)]
    pairs = ((one.imsi, other.imsi), (one.tmsi, other.tmsi), cells)
    return any(first is not None and second is not None and first != second for first, second in pairs)
