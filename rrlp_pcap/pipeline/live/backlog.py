"""The messages and events of the calls that are in progress, or have only just ended."""

from collections import deque
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from rrlp_pcap.arrays import Array, objects
from rrlp_pcap.carriers.core.connections import Connection, Connections, TmsiUse, tmsi_uses_of
from rrlp_pcap.carriers.core.traffic import Collected, Event, RecordColumns, Summary
from rrlp_pcap.pipeline.message_store import MessageStore
from rrlp_pcap.pipeline.spill import SpillStore

_MOST_TMSI_USES = 100_000
_OPENING = {Event.LOCATION_REQUEST, Event.SUPL_INIT, Event.SUPL_START, Event.SUPL_POS_INIT}
_CONCLUDING = {Event.LOCATION_RESPONSE, Event.SUPL_END}
_RELEASING = {Event.RELEASE, Event.RESET, Event.CONNECTION_CLOSE, Event.CONNECTION_RESET, Event.TLS_FAILURE}


@dataclass(slots=True)
class Activity:
    """Counts the records that one connection has in the backlog. `last_ns` is the capture time of the last.

    `awaits_end` is set if its carrier has opened a location attempt, and so will say when that is over.
    """

    connection: Connection
    last_ns: int
    records: int = 0
    has_messages: bool = False
    awaits_end: bool = False
    is_concluded: bool = False
    has_release: bool = False
    flow: int = 0  # the permanent numbers of its flow and its call, once it has them
    call: int = 0
    reported: int = 0  # how many of its records were reported
    pooled: int = 0  # how many were searched for orbits
    judged_at_s: int | None = None  # when its call's outcome was last worked out

    @property
    def is_released(self) -> bool:
        return self.has_release or self.connection.ended is not None


class Backlog:
    """The sink of a Collector. Call `absorb` after each time that the collector has handed over its records."""

    def __init__(self) -> None:
        self.activity: dict[int, Activity] = {}
        self._pdus: list[RecordColumns] = []
        self._events: list[RecordColumns] = []
        self._new: list[Collected] = []
        self._joined: dict[int, Connection] = {}  # the connections that are merged with an active one
        self._tmsi_uses: deque[TmsiUse] = deque(maxlen=_MOST_TMSI_USES)

    def add(self, found: Collected) -> None:
        self._new.append(found)

    def absorb(self, connections: Connections, now_ns: int) -> None:
        """Take in the new records. Most connections never carry positioning, and are dropped when they end."""
        new, self._new = self._new, []
        retired = {each.number: each for found in new for each in found.connections}
        for found in new:
            self._tmsi_uses += found.tmsi_uses
            self._pdus.append(found.pdus)
            self._events.append(found.events)
            self._count_records(found, retired, connections.all, now_ns)
        for number, each in list(self.activity.items()):
            each.last_ns = min(each.last_ns, now_ns)  # the capture's clock may have been set back
            if not (number in connections.all or each.connection.matters or each.connection.is_flow):
                del self.activity[number]
        self._find_joined(self._joined | retired | connections.all)
        self._compact()

    def store(self, summary: Summary, connections: Connections) -> MessageStore:
        """Return all that is held as a message store, from which flows and calls are made."""
        known = self._joined | {number: each.connection for number, each in self.activity.items()}
        own = [each if each.merged_into in known else replace(each, merged_into=None) for each in known.values()]
        is_wanted = any(each.tmsi is not None and not each.imsi for each in own)
        tmsi_uses = [*self._tmsi_uses, *tmsi_uses_of(connections.all.values())] if is_wanted else []
        store = MessageStore(SpillStore())
        store.add(Collected(dict(self._pdus[0]), self._events[0], own, tmsi_uses))
        store.summary = summary
        return store

    def forget(self, numbers: Collection[int]) -> None:
        for number in numbers:
            if each := self.activity.pop(number, None):
                each.connection.is_flow = False  # so that a late closing alone does not make a new flow
        self._compact()

    def _count_records(
        self, found: Collected, retired: dict[int, Connection], current: dict[int, Connection], now_ns: int
    ) -> None:
        events = found.events.get("event", objects([]))
        kinds = np.concatenate([np.full(len(found.pdus["ordinal"]), None), events])
        ordinal, number, time = (_joined_column([*found[:2]], name) for name in ("ordinal", "connection", "time"))
        time_ns, order = np.where(np.isnat(time), now_ns, time.view(np.int64)), np.argsort(ordinal, kind="stable")
        for each, last_ns, kind in zip(*(column[order].tolist() for column in (number, time_ns, kinds)), strict=True):
            if (own := self.activity.get(each)) is None:
                if (connection := current.get(each) or retired.get(each)) is None:
                    continue
                own = self.activity[each] = Activity(connection, last_ns)
            own.last_ns, own.records = last_ns, own.records + 1
            if kind is None:
                own.has_messages, own.is_concluded = True, False
            elif kind in _OPENING or kind in _CONCLUDING:
                own.awaits_end, own.is_concluded = kind in _OPENING, kind in _CONCLUDING
            elif kind in _RELEASING:
                own.has_release = True

    def _find_joined(self, candidates: dict[int, Connection]) -> None:
        """Keep the connections merged with active ones. One without records may hold the IMSI, or link two others."""
        self._joined = {}
        for each in self.activity.values():
            whole = each.connection.merged_into
            while whole in candidates and whole not in self._joined:
                self._joined[whole] = candidates[whole]
                whole = candidates[whole].merged_into
        for number, part in candidates.items():
            if part.merged_into is not None and (part.merged_into in self.activity or part.merged_into in self._joined):
                self._joined[number] = part

    def _compact(self) -> None:
        """Join the records into one sorted part, without those of the connections that were dropped."""
        held = np.fromiter(self.activity, np.int64, len(self.activity))
        for parts in (self._pdus, self._events):
            rows = np.flatnonzero(np.isin(_joined_column(parts, "connection"), held))
            rows = rows[np.argsort(_joined_column(parts, "ordinal")[rows], kind="stable")]
            parts[:] = [{name: _joined_column(parts, name)[rows] for name in {name for each in parts for name in each}}]


def _joined_column(parts: list[RecordColumns], name: str) -> Array:
    return np.concatenate([each[name] if name in each else np.full(len(each["ordinal"]), None) for each in parts])
