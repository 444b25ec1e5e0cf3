"""A spool as traffic: all of it, or parts that each have some flows in full."""

from dataclasses import dataclass, fields
from typing import NamedTuple, TypeVar

import numpy as np

from rrlp_pcap.arrays import Array, Ints, objects, run_starts
from rrlp_pcap.carriers.core.connections import LEARNED, Connection
from rrlp_pcap.carriers.core.ranks import Run, count_below, ranks_of
from rrlp_pcap.carriers.core.spool import Chunk, Columns, Spool, Summary
from rrlp_pcap.carriers.core.traffic import Events, Pdus, Records, Traffic

MESSAGE_WEIGHT = 64  # what a message costs in memory besides its octets, in octets of a PDU
_NEVER = np.iinfo(np.int64).max
_Kind = TypeVar("_Kind", bound=Records)


class _Flows(NamedTuple):
    """The numbers of connections, in order, and the index of each one's flow, or -1."""

    connection: Ints
    flow: Ints

    def of(self, connections: Ints) -> Ints:
        if not len(self.connection):
            return np.full(len(connections), -1)
        rows = np.searchsorted(self.connection[:-1], connections)
        return np.where(self.connection[rows] == connections, self.flow[rows], -1)


@dataclass(frozen=True)
class Part:
    """Consecutive flows, and where to fetch them. None of their records comes before the place `earliest`."""

    flows_before: int
    earliest: int
    flows: _Flows
    chunks: dict[int, Chunk]
    places: list[Run]
    messages_by_file: Ints
    summary: Summary

    def traffic(self) -> Traffic:
        pdus = [self._pdus(index, chunk) for index, chunk in self.chunks.items()]
        events = [self._events(chunk) for chunk in self.chunks.values()]
        return Traffic(
            self.summary.inputs,
            _joined(Pdus, pdus, then_by="messages_before"),
            _joined(Events, events, then_by="connection"),
            self._connections(),
            self.summary.skipped,
            self.flows_before,
            self.messages_by_file,
        )

    def _pdus(self, index: int, chunk: Chunk) -> Columns:
        rows, columns = self._own(chunk.pdus.get())
        octets = objects(chunk.octets.get().at(rows))
        return columns | {"octets": octets, "messages_before": ranks_of(self.places, index)[rows]}

    def _events(self, chunk: Chunk) -> Columns:
        _, columns = self._own(chunk.events.get())
        return columns | {"messages_before": count_below(self.places, columns["place"])}

    def _own(self, columns: Columns) -> tuple[Ints, Columns]:
        rows = np.flatnonzero(np.isin(columns["connection"], self.flows.connection))
        own = {name: column[rows] for name, column in columns.items()}
        return rows, own | {"connection": self.flows.of(own["connection"])}

    def _connections(self) -> list[Connection]:
        """One for each flow: the first of those that proved to be one, with what the others know."""
        found = (chunk.connections_at(self._own(chunk.connections.get())[0]) for chunk in self.chunks.values())
        by_number = {each.number: each for connections in found for each in connections}
        wholes: dict[int, Connection] = {}
        for number, flow in zip(self.flows.connection.tolist(), self.flows.flow.tolist(), strict=True):
            whole = wholes.setdefault(flow, by_number[number])
            for name in LEARNED if whole.number != number else ():
                if getattr(whole, name) is None:
                    setattr(whole, name, getattr(by_number[number], name))
            whole.carrier = self.summary.carriers.get((whole.carrier, whole.peers), whole.carrier)
        return [wholes[flow] for flow in range(len(wholes))]


def whole(spool: Spool) -> Traffic:
    return Census(spool).parts(1)[0].traffic()


class Census:
    """A spool's flows, numbered by their first messages. `weights` has a measure of the work that each is."""

    def __init__(self, spool: Spool) -> None:
        self._spool = spool
        self._messages_by_file = np.zeros(len(spool.summary.inputs), np.int64)
        numbers, merged_into, is_flow = (
            np.concatenate([chunk.connections.get()[name].copy() for chunk in spool.chunks])
            for name in ("connection", "merged_into", "is_flow")
        )
        order = np.argsort(numbers)
        numbers, root = numbers[order], _roots(numbers[order], merged_into[order])
        first, weights = np.full(len(numbers), _NEVER), np.zeros(len(numbers), np.int64)
        first_place = first.copy()
        for index, chunk in enumerate(spool.chunks):
            pdus = chunk.pdus.get()
            rows = root[np.searchsorted(numbers, pdus["connection"])]
            np.minimum.at(first, rows, ranks_of(spool.places, index))
            np.minimum.at(first_place, rows, pdus["place"])
            np.add.at(weights, rows, np.diff(chunk.octets.get().bounds) + MESSAGE_WEIGHT)
            self._messages_by_file += np.bincount(pdus["file"], minlength=len(self._messages_by_file))
        # A flow without messages is numbered by its first event.
        is_empty = np.isin(np.arange(len(numbers)), root[is_flow[order] == 1]) & (weights == 0)
        for chunk in spool.chunks if is_empty.any() else ():
            events = chunk.events.get()
            own = np.isin(events["connection"], numbers[is_empty[root]])
            rows = root[np.searchsorted(numbers, events["connection"][own])]
            np.minimum.at(first_place, rows, events["place"][own])
            weights[rows] = MESSAGE_WEIGHT
        in_order = np.lexsort((first, first_place))[: np.count_nonzero(weights)]
        flow = np.full(len(numbers), -1)
        flow[in_order] = np.arange(len(in_order))
        self._flows = _Flows(numbers[flow[root] >= 0], flow[root][flow[root] >= 0])
        self.weights: Ints = weights[in_order]

    def parts(self, count: int) -> list[Part]:
        """That many of about the same weight; fewer if the flows are too few, but at least one."""
        spool, flows = self._spool, self._flows
        share = (np.cumsum(self.weights) - self.weights) // (self.weights.sum() // count + 1)
        part_of = np.cumsum(run_starts(share)) - 1
        starts = np.flatnonzero(run_starts(share)).tolist() or [0]
        earliest, chunks = np.full(len(starts), _NEVER), [dict[int, Chunk]() for _ in starts]
        for index, chunk in enumerate(spool.chunks):
            for records in (chunk.pdus.get(), chunk.events.get(), chunk.connections.get()):
                flow = flows.of(records["connection"])
                part = part_of[flow[flow >= 0]]
                if "place" in records:
                    np.minimum.at(earliest, part, records["place"][flow >= 0])
                for each in np.flatnonzero(np.bincount(part)).tolist():
                    chunks[each][index] = chunk
        order = np.argsort(part_of[flows.flow], kind="stable")
        members = np.split(order, np.searchsorted(part_of[flows.flow[order]], np.arange(1, len(starts))))
        common = (spool.places, self._messages_by_file, spool.summary)
        return [
            Part(start, place, _Flows(flows.connection[rows], flows.flow[rows] - start), own, *common)
            for start, place, rows, own in zip(starts, earliest.tolist(), members, chunks, strict=True)
        ]


def _roots(numbers: Ints, merged_into: Ints) -> Ints:
    """For each connection, the row of the one that stands for it once all merges are followed."""
    root = np.where(merged_into < 0, np.arange(len(numbers)), np.searchsorted(numbers, merged_into))
    while (root[root] != root).any():
        root = root[root]
    return root


def _joined(kind: type[_Kind], chunks: list[Columns], then_by: str) -> _Kind:
    def column(name: str, dtype: str) -> Array:
        parts = (each[name] if name in each else np.full(len(each["place"]), None) for each in chunks)
        return np.concatenate([np.empty(0, dtype), *parts])

    dtypes = {field.name: "int64" for field in fields(Records)} | {"time": "datetime64[ns]"}
    records = kind(*(column(field.name, dtypes.get(field.name, "object")) for field in fields(kind)))
    in_order = (np.diff(records.place) > 0).all()
    return records if in_order else records.where(np.lexsort((getattr(records, then_by), records.place)))
