"""Stores what the carriers find in a whole capture, in chunks that may be spilled to disk."""

import marshal
from collections.abc import Iterator
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from rrlp_pcap.arrays import Ints, Octets
from rrlp_pcap.carriers.core.connections import Connection, TmsiUse
from rrlp_pcap.carriers.core.traffic import Collected, Collector, Columns, Summary
from rrlp_pcap.pipeline.spill import Handle, SpillStore

_FIELDS_OF = attrgetter(*Connection.__match_args__)


class Strings(NamedTuple):
    """Octet strings end to end, so that some can be fetched without the others."""

    data: Octets
    bounds: Ints

    @classmethod
    def of(cls, strings: list[bytes]) -> "Strings":
        sizes = np.fromiter(map(len, strings), np.int64, len(strings))
        return cls(np.frombuffer(b"".join(strings), np.uint8), np.append(0, np.cumsum(sizes)))

    def at(self, rows: Ints) -> list[bytes]:
        spans = zip(self.bounds[rows].tolist(), self.bounds[rows + 1].tolist(), strict=True)
        if 2 * len(rows) < len(self.bounds):
            view = self.data.data
            return [view[start:end].tobytes() for start, end in spans]
        data = self.data.tobytes()
        return [data[start:end] for start, end in spans]


class Chunk(NamedTuple):
    """Records in capture order. Chunks may overlap, because a message that waited behind a gap is found late."""

    pdus: Handle[Columns]
    octets: Handle[Strings]
    events: Handle[Columns]


class MessageStore:
    """The records of a capture. Fill it through its `collector`, then set its `summary`."""

    summary: Summary

    def __init__(self, spill: SpillStore) -> None:
        self._spill = spill
        self.chunks: list[Chunk] = []
        self._connections: list[Handle[bytes]] = []
        self._tmsi_uses: list[Handle[bytes]] = []

    def collector(self) -> Collector:
        return Collector(self.add, lambda runs: self._spill.put(runs, runs.nbytes))

    def connections(self) -> Iterator[Connection]:
        """Give the connections that have messages, or that are one flow with another."""
        return (Connection(*fields) for each in self._connections for fields in marshal.loads(each()))

    def tmsi_uses(self) -> Iterator[TmsiUse]:
        return (TmsiUse(*fields) for each in self._tmsi_uses for fields in marshal.loads(each()))

    def add(self, found: Collected) -> None:
        octets = Strings.of(found.pdus.pop("octets").tolist())
        pdus, events = (
            self._spill.put(columns, sum(each.nbytes for each in columns.values())) for columns in found[:2]
        )
        self.chunks.append(Chunk(pdus, self._spill.put(octets, octets.data.nbytes + octets.bounds.nbytes), events))
        for handles, rows in (
            (self._connections, map(_FIELDS_OF, found.connections)),
            (self._tmsi_uses, map(tuple, found.tmsi_uses)),
        ):
            handles.append(self._spill.put(packed := marshal.dumps(list(rows)), len(packed)))
