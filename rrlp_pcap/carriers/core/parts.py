"""A spool as traffic: all of it, or parts that each have some flows in full."""

from dataclasses import dataclass, fields
from typing import TypeVar

import numpy as np

from rrlp_pcap.arrays import Array, Ints, objects
from rrlp_pcap.carriers.core.flow import Flow
from rrlp_pcap.carriers.core.ranks import Run, count_below, ranks_of
from rrlp_pcap.carriers.core.spool import Chunk, Columns, Spool, Summary
from rrlp_pcap.carriers.core.traffic import Events, Pdus, Records, Traffic
from rrlp_pcap.carriers.joining.flows import FlowOfConnection, flows_of

MESSAGE_WEIGHT = 64  # what a message costs in memory besides its octets, in octets of a PDU
_NEVER = np.iinfo(np.int64).max
_Kind = TypeVar("_Kind", bound=Records)


@dataclass(frozen=True)
class Part:
    """Some calls, and where to fetch them. None of their records comes before the place `earliest`."""

    index: int
    earliest: int
    flows: list[Flow]
    mapping: FlowOfConnection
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
            self.flows,
            self.summary.skipped,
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
        rows = np.flatnonzero(np.isin(columns["connection"], self.mapping.connection))
        own = {name: column[rows] for name, column in columns.items()}
        return rows, own | {"connection": self.mapping.of(own["connection"])}


def whole(spool: Spool) -> Traffic:
    return Census(spool).parts(1)[0].traffic()


class Census:
    """A spool's flows. `weights` has a measure of the work that each is."""

    def __init__(self, spool: Spool) -> None:
        self._spool = spool
        self._messages_by_file = np.zeros(len(spool.summary.inputs), np.int64)
        self._flows, self._mapping = flows_of(spool)
        self.weights: Ints = np.ones(len(self._flows), np.int64)
        for chunk in spool.chunks:
            pdus = chunk.pdus.get()
            sizes = np.diff(chunk.octets.get().bounds) + MESSAGE_WEIGHT
            np.add.at(self.weights, self._mapping.of(pdus["connection"]), sizes)
            self._messages_by_file += np.bincount(pdus["file"], minlength=len(self._messages_by_file))

    def parts(self, count: int) -> list[Part]:
        """That many of about the same weight; fewer if the calls are too few, but at least one."""
        spool, mapping = self._spool, self._mapping
        share = (np.cumsum(self.weights) - self.weights) // (self.weights.sum() // count + 1)
        part_of = np.unique(share[[each.group for each in self._flows]], return_inverse=True)[1]
        count = part_of.max(initial=0) + 1
        earliest, chunks = np.full(count, _NEVER), [dict[int, Chunk]() for _ in range(count)]
        for index, chunk in enumerate(spool.chunks):
            for records in (chunk.pdus.get(), chunk.events.get()):
                flow = mapping.of(records["connection"])
                part = part_of[flow[flow >= 0]]
                np.minimum.at(earliest, part, records["place"][flow >= 0])
                for each in np.flatnonzero(np.bincount(part)).tolist():
                    chunks[each][index] = chunk
        parts = []
        for index in range(count):
            own, rows = np.flatnonzero(part_of == index), part_of[mapping.flow] == index
            local = FlowOfConnection(mapping.connection[rows], np.searchsorted(own, mapping.flow[rows]))
            flows = [self._flows[each] for each in own.tolist()]
            common = (spool.places, self._messages_by_file, spool.summary)
            parts.append(Part(index, earliest.item(index), flows, local, chunks[index], *common))
        return parts


def _joined(kind: type[_Kind], chunks: list[Columns], then_by: str) -> _Kind:
    def column(name: str, dtype: str) -> Array:
        parts = (each[name] if name in each else np.full(len(each["place"]), None) for each in chunks)
        return np.concatenate([np.empty(0, dtype), *parts])

    dtypes = {field.name: "int64" for field in fields(Records)} | {"time": "datetime64[ns]"}
    records = kind(*(column(field.name, dtypes.get(field.name, "object")) for field in fields(kind)))
    in_order = (np.diff(records.place) > 0).all()
    return records if in_order else records.where(np.lexsort((getattr(records, then_by), records.place)))
