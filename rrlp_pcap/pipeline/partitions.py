"""The second step: dividing a capture into partitions that each hold some calls in full."""

from collections.abc import Collection
from copy import copy
from dataclasses import dataclass, fields, replace
from typing import TypeVar

import numpy as np

from rrlp_pcap.arrays import Array, Ints, objects
from rrlp_pcap.carriers.core.flow import Flow
from rrlp_pcap.carriers.core.traffic import Columns, Events, Pdus, Records, Summary, Traffic
from rrlp_pcap.inputs.files import Input
from rrlp_pcap.pipeline.flow_index import FlowOfConnection, flows_of
from rrlp_pcap.pipeline.message_store import Chunk, MessageStore

MESSAGE_WEIGHT = 64  # what a message costs in memory besides its octets, in octets of a PDU
_NEVER = np.iinfo(np.int64).max
_Kind = TypeVar("_Kind", bound=Records)


@dataclass(frozen=True)
class Partition:
    """Some flows, and the chunks that hold their records. None of those comes before the ordinal `earliest`.

    `messages_before` and `events_after` count the messages of the whole capture before each PDU and each event.
    """

    summary: Summary
    flows: list[Flow]
    mapping: FlowOfConnection
    chunks: list[Chunk]
    messages_before: Ints
    events_after: Ints
    earliest: int
    is_first: bool

    def traffic(self) -> Traffic:
        pdus, events = [], []
        for chunk in self.chunks:
            rows, own = self._own(chunk.pdus())
            pdus.append(own | {"octets": objects(chunk.octets().at(rows))})
            events.append(self._own(chunk.events())[1])
        return Traffic(
            self.summary,
            _joined(Pdus, pdus, self.messages_before, then_by="messages_before"),
            _joined(Events, events, self.events_after, then_by="connection"),
            self.flows,
        )

    def _own(self, columns: Columns) -> tuple[Ints, Columns]:
        flow = self.mapping.of(columns["connection"])
        rows = np.flatnonzero(flow >= 0)
        return rows, {name: column[rows] for name, column in columns.items()} | {"connection": flow[rows]}


class FlowIndex:
    """All the flows of a capture, and the `ordinals` of all its messages in order."""

    def __init__(self, store: MessageStore) -> None:
        self._store = store
        # Partitions are sent to other processes, which an open file cannot be.
        self._summary = replace(store.summary, inputs=list(map(_without_source, store.summary.inputs)))
        self.flows, self._mapping = flows_of(store)
        self.weights = np.ones(len(self.flows), np.int64)  # a measure of the work that each flow is
        for chunk in store.chunks:
            sizes = np.diff(chunk.octets().bounds) + MESSAGE_WEIGHT
            np.add.at(self.weights, self._mapping.of(chunk.pdus()["connection"]), sizes)
        found = np.concatenate([chunk.pdus()["ordinal"] for chunk in store.chunks])
        order = np.argsort(found, kind="stable")
        self.ordinals, ranks = found[order], np.empty_like(order)
        ranks[order] = np.arange(len(order))
        self._ranks = np.split(ranks, np.cumsum([len(chunk.pdus()["ordinal"]) for chunk in store.chunks]))

    def partitions(self, count: int, flows: Collection[int] | None = None) -> list[Partition]:
        """Make that many partitions of about the same weight, or fewer if the calls are too few, but at least one.

        Given the numbers of some `flows`, they hold only the calls of those.
        """
        group = np.array([each.group for each in self.flows], np.int64)
        wanted = np.ones(len(group), bool) if flows is None else np.isin(group, group[[each - 1 for each in flows]])
        weights = self.weights * wanted
        share = (np.cumsum(weights) - weights) // (weights.sum() // count + 1)
        part_of = np.full(len(group) + 1, -1)  # the last is for the connections that are no flow
        part_of[:-1][wanted] = np.unique(share[group[wanted]], return_inverse=True)[1]

        count = part_of.max(initial=0) + 1
        earliest, chunks = np.full(count, _NEVER), [dict[int, Chunk]() for _ in range(count)]
        counts = [([np.empty(0, np.int64)], [np.empty(0, np.int64)]) for _ in range(count)]
        for index, chunk in enumerate(self._store.chunks):
            pdus, events = chunk.pdus(), chunk.events()
            before = (self._ranks[index], np.searchsorted(self.ordinals, events["ordinal"]))
            for kind, records in enumerate((pdus, events)):
                part = part_of[self._mapping.of(records["connection"])]
                np.minimum.at(earliest, part[part >= 0], records["ordinal"][part >= 0])
                for each in np.flatnonzero(np.bincount(part[part >= 0])).tolist():
                    chunks[each][index] = chunk
                    counts[each][kind].append(before[kind][part == each])
        return [
            Partition(
                self._summary,
                *self._some_flows(np.flatnonzero(part_of == each)),
                list(chunks[each].values()),
                np.concatenate(counts[each][0]),
                np.concatenate(counts[each][1]),
                earliest.item(each),
                is_first=not each,
            )
            for each in range(count)
        ]

    def _some_flows(self, indices: Ints) -> tuple[list[Flow], FlowOfConnection]:
        """Give the flows with these indices, and a mapping of their connections to the new list."""
        rows = np.isin(self._mapping.flow, indices)
        mapping = FlowOfConnection(self._mapping.connection[rows], np.searchsorted(indices, self._mapping.flow[rows]))
        return [self.flows[each] for each in indices.tolist()], mapping


def _without_source(source: Input) -> Input:
    described = copy(source)
    described.source = None
    return described


def _joined(kind: type[_Kind], chunks: list[Columns], messages_before: Ints, then_by: str) -> _Kind:
    def column(name: str, dtype: str) -> Array:
        parts = (each[name] if name in each else np.full(len(each["ordinal"]), None) for each in chunks)
        return messages_before if name == "messages_before" else np.concatenate([np.empty(0, dtype), *parts])

    dtypes = {field.name: "int64" for field in fields(Records)} | {"time": "datetime64[ns]"}
    records = kind(*(column(field.name, dtypes.get(field.name, "object")) for field in fields(kind)))
    in_order = (np.diff(records.ordinal) > 0).all()
    return records if in_order else records.where(np.lexsort((getattr(records, then_by), records.ordinal)))
