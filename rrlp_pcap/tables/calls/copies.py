"""Finds the messages of a call that are copies of one another, and gives the call's exchange with each message once."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rrlp_pcap.arrays import Ints, find, latest_in_group, objects
from rrlp_pcap.carriers.core.flow import PATH
from rrlp_pcap.carriers.core.spans import DOWNLINK
from rrlp_pcap.carriers.core.traffic import Traffic
from rrlp_pcap.tables.messages import Messages

_LONGEST_TRANSIT_S = 60
_EARLY_COPY_PENALTY = 10  # a factor on the time by which a copy precedes its original, as it may if clocks differ


class Crossing(NamedTuple):
    """A message as it was seen on one interface."""

    interface: str
    time_s: float
    file: int
    frame: int


class Route(NamedTuple):
    """A message's crossings, and all the interfaces of its call. Both go from the requesting node to the handset."""

    crossings: list[Crossing]
    interfaces: list[str]

    @property
    def seen_on(self) -> list[str]:
        return [each.interface for each in self.crossings]

    @property
    def not_reached(self) -> list[str]:
        """The interfaces towards the handset that come after the last crossing."""
        return self.interfaces[self.interfaces.index(self.crossings[-1].interface) + 1 :]

    @property
    def is_seen_by_asker(self) -> bool:
        return self.crossings[0].interface == self.interfaces[0]


def lost_on_the_way(route: Route, verb: str = "never reached") -> str:
    """Say where an uplink message was lost, such as "was on Um and Abis, and never reached A"."""
    *others, last = reversed(route.seen_on)
    missed = route.interfaces[route.interfaces.index(last) - 1]
    return f"was on {', '.join(others)}{' and ' * bool(others)}{last}, and {verb} {missed}"


class Calls:
    """The calls of a partition.

    `numbers` has each call's number, and `lead` its first flow on the interface nearest to the requesting node.
    `rank` has the index in PATH of each flow's interface, and `is_asking` whether it is that nearest interface.
    `original` has, for each message, the row of its copy that is nearest to the requesting node.
    """

    def __init__(self, messages: Messages) -> None:
        self._messages, flows = messages, messages.flows
        self.numbers, self.of_flow = np.unique(np.array([each.call for each in flows], np.int64), return_inverse=True)
        self.rank = np.array([PATH.index(each.interface) if each.interface in PATH else 0 for each in flows], np.int64)
        nearest_last = np.argsort(self.rank, kind="stable")[::-1]
        self.lead: Ints = nearest_last[find(self.of_flow[nearest_last], np.arange(len(self.numbers)))]
        self.is_asking = self.rank == self.rank[self.lead][self.of_flow]
        self.are_flows = len(self.numbers) == len(flows)
        self.original = np.arange(len(messages))
        self._copies = [] if self.are_flows else list(self._matched())
        for rows in self._copies:
            self.original[rows] = rows[0]

    @cached_property
    def rows(self) -> Ints:
        """The rows of the messages that are not copies."""
        return np.flatnonzero(self.original == np.arange(len(self.original)))

    @cached_property
    def of_message(self) -> Ints:
        """Each message's call. In a flow that outlasts its call, that is the call of the flow's latest copy."""
        flow = self._messages.flow
        call = self.of_flow[flow[self.original]]
        if self.are_flows:
            return call
        last_copy = latest_in_group(flow, self.original != np.arange(len(flow)))
        return np.where(last_copy < 0, call, call[last_copy])[self.original]

    def traffic(self) -> Traffic:
        """Return the calls as if each were one flow: every message once, and the events on the requesting side."""
        traffic, events = self._messages.traffic, self._messages.events
        events = events.where(self.is_asking[events.connection])
        return replace(
            traffic,
            pdus=replace(traffic.pdus, connection=self.of_message).where(self.rows),
            events=replace(events, connection=self.of_flow[events.connection]),
            flows=[traffic.flows[each] for each in self.lead.tolist()],
        )

    @cached_property
    def flows_by_call(self) -> list[list[int]]:
        """The flows that hold any of each call's messages, from the requesting node to the handset."""
        flows: list[set[int]] = [set() for _ in self.numbers]
        for flow, call in enumerate(self.of_flow.tolist()):
            flows[call].add(flow)
        for rows in self._copies:
            flows[self.of_message[rows[0]]].update(self._messages.flow[rows].tolist())
        return [sorted(own, key=lambda flow: (self.rank[flow], flow)) for own in flows]

    def routes(self) -> dict[int, Route]:
        """Return each message's route, keyed by its row in `traffic`. A call on one interface has no routes."""
        messages, routes = self._messages, {}
        names, time_s = objects(each.interface for each in messages.flows), messages.seconds(messages.pdus.time)
        for rows in self._copies:
            interfaces = list(dict.fromkeys(names[self.flows_by_call[self.of_message[rows[0]]]].tolist()))
            if len(interfaces) > 1:
                where = (time_s[rows], messages.pdus.file[rows], messages.pdus.frame[rows])
                seen = list(map(Crossing, names[messages.flow[rows]], *(column.tolist() for column in where)))
                routes[int(np.searchsorted(self.rows, rows[0]))] = Route(seen, interfaces)
        return routes

    def _matched(self) -> Iterator[list[int]]:
        """Yield the rows of each message's copies, from the requesting node outwards, in groups of several flows."""
        messages = self._messages
        group = np.array([each.group for each in messages.flows])
        rows = np.flatnonzero((np.bincount(group)[group] > 1)[messages.flow])
        alike: dict[tuple[int, bytes], dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
        flow = messages.flow[rows]
        columns = (rows, group[flow], self.rank[flow], messages.pdus.octets[rows])
        for row, own, rank, octets in zip(*(column.tolist() for column in columns), strict=True):
            alike[own, octets][rank].append(row)
        time_s = messages.seconds(messages.pdus.time) * np.where(messages.direction == DOWNLINK, 1, -1)
        for by_rank in alike.values():
            chains: list[list[int]] = []
            for rank in sorted(by_rank):
                _extend(chains, by_rank[rank], time_s.item)
            yield from chains


def _extend(chains: list[list[int]], rows: list[int], time_s: Callable[[int], float]) -> None:
    """Add each row to the chain of copies that it continues, or start a chain. `time_s` grows along a chain."""

    def distance_s(chain: list[int], row: int) -> float:
        delay_s = time_s(row) - time_s(chain[-1])
        return max(delay_s, -_EARLY_COPY_PENALTY * delay_s) if abs(delay_s) <= _LONGEST_TRANSIT_S else np.inf

    waiting = sorted(chains, key=lambda chain: chain[-1])
    # Where nothing is missing, the order is better evidence than the times, since messages may queue.
    in_order = len(rows) == len(waiting) and all(map(np.isfinite, map(distance_s, waiting, rows)))
    for row in rows:
        nearest = waiting[0] if in_order else min(waiting, key=lambda chain: distance_s(chain, row), default=None)
        if nearest and np.isfinite(distance_s(nearest, row)):
            waiting.remove(nearest)
            nearest.append(row)
        else:
            chains.append([row])
