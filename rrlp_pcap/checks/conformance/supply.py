"""Whether the handset was given the assistance that it asks for and needs."""

from collections.abc import Iterator

import numpy as np

from rrlp_pcap.arrays import Ints, find, is_set, per_distinct
from rrlp_pcap.checks.conformance.context import grouped, last_of_flows, listed, rows_where
from rrlp_pcap.checks.conformance.doubt import is_over, unless_missed
from rrlp_pcap.checks.conformance.failures import last_attempts
from rrlp_pcap.checks.conformance.method import FEWEST_NEIGHBOURS, FEWEST_SATELLITES, methods, ways_of
from rrlp_pcap.checks.rule import Found, Severity, Side, rule
from rrlp_pcap.codec.assistance_request import ELEMENTS
from rrlp_pcap.tables.procedures.rules import ABSENT, Outcome
from rrlp_pcap.tables.story import Story

_BITS = {element: 1 << bit for bit, element in enumerate(ELEMENTS)}
_PRECISE_ORBITS = ("ephemeris", "state_vectors", "ephemeris_extension")


def _wishes(story: Story) -> tuple[Ints, Ints, Ints, Ints]:
    """Each request for assistance: its flow, its frame, the message at or after it, and its elements as bits."""
    asked, events, messages = story.table("assistance_requests"), story.messages.events, story.messages
    rows, events = asked["message"] - 1, events.where(is_set(events.requested))
    events = events.where(messages.last_of_flow[events.connection] >= 0)
    opening = find(messages.flow[::-1], events.connection)
    requested = np.concatenate([asked["requested"], events.requested])
    # With no bad satellite, integrity is to be left out.
    bits = per_distinct(requested, _bits, np.int64) & ~_BITS["integrity"]
    flow, frame = np.append(messages.flow[rows], events.connection), np.append(asked["frame"], events.frame)
    return flow, frame, np.append(rows, len(messages) - 1 - opening), bits


def _bits(elements: str | None) -> int:
    return sum(_BITS.get(each, 0) for each in {*(elements or "").split(",")})


@rule(Severity.NOTE, Side.NETWORK, "TS 44.031, A.3.2.6")
def assistance_not_delivered(story: Story) -> Iterator[Found]:
    """GPS assistance was asked for, and the flow ended without it.

    It was asked for in a location error, with the capabilities, in a SUPL POS INIT or in UMTS. The network may refuse,
    so it is a warning only if the flow fails for missing assistance. Integrity is not counted, as none is sent when
    all satellites are well.
    """
    flow, frame, row, wanted = _wishes(story)
    if not wanted.any():
        return
    sent, flows = story.table("assistance"), story.table("flows")
    element = per_distinct(sent["element"], _bits, np.int64)
    for bit in (each for each in _BITS.values() if (wanted & each).any()):
        wanted &= ~(bit * (last_of_flows(story, sent["message"][element == bit] - 1)[flow] >= row))
    found = {}
    for item in rows_where((wanted != 0) & is_over(story)[flow]):
        lacking = listed(name for name, bit in _BITS.items() if wanted[item] & bit)
        starved = "DataMissing" in (flows["cause"][flow[item]] or "")
        text = f"Frame {frame[item]} asks for {lacking}, which the flow does not deliver after that."
        found[flow[item]] = Found(row.item(item) + 1, text, severity=Severity.WARNING if starved else None)
    yield from unless_missed(story, found.values(), from_start=False)


@rule(Severity.WARNING, Side.NETWORK, "TS 44.031, A.4.2.4")
def assistance_too_thin(story: Story) -> Iterator[Found]:
    """The last attempt of a flow failed, and the flow has too little assistance for its method.

    MS-based GPS takes a reference time and 4 ephemerides. MS-assisted GPS takes acquisition assistance for 4
    satellites, or else a reference time, a reference location and 4 orbits of any kind. E-OTD takes 2 neighbours, with
    their places if it is MS-based. A handset may have its own, so an attempt that succeeds is not held to this; and
    one that asks for what it lacks is left to `assistance-not-delivered`.
    """
    procedures, requests = story.procedures, story.table("requests")
    attempts = last_attempts(story)
    attempts = attempts[attempts != ABSENT]
    failed = attempts[procedures.outcome[attempts] == Outcome.LOCATION_ERROR]
    failed = failed[~np.isin(procedures.final_answer[failed], story.table("assistance_requests")["message"] - 1)]
    entries = find(requests["message"] - 1, procedures.last_request[failed])
    entries = entries[entries != ABSENT]
    entries = entries[is_set(requests["method_type"][entries])]
    if not len(entries):
        return
    stock, found = _Stock(story, requests["flow"][entries]), []
    for index, entry in enumerate(entries.tolist()):
        kind, method = requests["method_type"][entry], requests["method"][entry]
        ways = [stock.lack(index, each, is_based) for each in methods(method) for is_based in ways_of(kind)]
        if ways and all(ways):
            text = f"The request is for {kind} {method}, and its flow has {ways[0]}."
            clause = "TS 44.031, A.2.2.3" if method == "eotd" else None
            found.append(Found(requests["message"].item(entry), text, clause=clause))
    yield from unless_missed(story, found)


class _Stock:
    """How much assistance some flows have."""

    def __init__(self, story: Story, flows: Ints) -> None:
        def count(*names: str, having: str = "message") -> list[int]:
            distinct: dict[int, set[object]] = {flow: set() for flow in flows.tolist()}
            for values in map(story.table, names):
                chosen = np.flatnonzero(np.isin(values["flow"], flows) & ~np.isnan(values[having]))
                items = values["sat"][chosen] if "sat" in values else chosen
                for flow, subjects in grouped(values["flow"][chosen], items).items():
                    distinct[flow].update(subjects)
            return [len(distinct[flow]) for flow in flows.tolist()]

        self._time, self._place = count("reference_time"), count("reference_location")
        self._ephemerides, self._acquired = count(*_PRECISE_ORBITS), count("acquisition")
        self._orbits = count(*_PRECISE_ORBITS, "almanac", "glonass_almanac")
        self._neighbours, self._placed = (count("eotd_assistance", having=each) for each in ("rtd_s", "north_deg"))

    def lack(self, index: int, method: str, is_based: bool) -> str | None:
        """What a flow has too little of for a method, in words."""
        if method == "EOTD":
            count = (self._placed if is_based else self._neighbours)[index]
            what = "neighbours with their places" if is_based else "neighbours"
            return f"{count} of the {FEWEST_NEIGHBOURS} {what} needed" if count < FEWEST_NEIGHBOURS else None
        count, what = (self._ephemerides[index], "ephemerides") if is_based else (self._orbits[index], "orbits")
        lacks = [] if self._time[index] else ["no reference time"]
        lacks += [] if is_based or self._place[index] else ["no reference location"]
        lacks += [f"{count} of the {FEWEST_SATELLITES} {what} needed"] if count < FEWEST_SATELLITES else []
        if not lacks or (not is_based and self._acquired[index] >= FEWEST_SATELLITES):
            return None
        return listed(lacks if is_based else [f"acquisition assistance for {self._acquired[index]} satellites", *lacks])


RULES = (assistance_not_delivered, assistance_too_thin)
