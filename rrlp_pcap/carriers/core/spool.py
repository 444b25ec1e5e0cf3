"""What the carriers have found so far, in chunks on a shelf."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from rrlp_pcap.arrays import Array, Ints, objects
from rrlp_pcap.capture.inputs import Input
from rrlp_pcap.carriers.core.connections import Connection
from rrlp_pcap.carriers.core.ledger import Skipped
from rrlp_pcap.carriers.core.ranks import Run
from rrlp_pcap.carriers.core.shelf import Shelf, Ticket

Columns = dict[str, Array]
_CONNECTION_OCTETS = 400


class Chunk(NamedTuple):
    """Records in capture order, and the connections that were over by then.

    Chunks may overlap, since a message that waited behind a gap is found late. The PDUs' octets are end to end in
    `octets`, each up to its `end`.
    """

    pdus: Ticket[Columns]
    octets: Ticket[Array]
    events: Ticket[Columns]
    connections: Ticket[list[Connection]]

    def octets_of(self, rows: Ints) -> Array:
        end = self.pdus.get()["end"]
        start, data = np.append(0, end)[rows].tolist(), self.octets.get().tobytes()
        return objects([data[first:last] for first, last in zip(start, end[rows].tolist(), strict=True)])


@dataclass
class Summary:
    """What is known only once all is read. `carriers` mends a connection's carrier, by that and its peers."""

    inputs: list[Input] = field(default_factory=list)
    skipped: list[Skipped] = field(default_factory=list)
    carriers: dict[tuple[str, int], str] = field(default_factory=dict)


def name_of(inputs: list[Input]) -> str:
    return inputs[0].name + (f" and {len(inputs) - 1} more" if len(inputs) > 1 else "")


class Spool:
    """For each chunk, `places` has those of its PDUs, and `numbers` and `merged_into` (or -1) its connections'."""

    def __init__(self, shelf: Shelf) -> None:
        self._shelf = shelf
        self.chunks: list[Chunk] = []
        self.places: list[Run] = []
        self.numbers: list[Ints] = []
        self.merged_into: list[Ints] = []
        self.summary = Summary()

    def add(self, pdus: Columns, events: Columns, connections: list[Connection]) -> None:
        strings = pdus.pop("octets").tolist()
        pdus["end"] = np.cumsum(np.fromiter(map(len, strings), np.int64, len(strings)))
        octets = np.frombuffer(b"".join(strings), np.uint8)
        self.places.append(Run.of(pdus["place"], self._shelf))
        self.numbers.append(np.array([each.number for each in connections], np.int64))
        wholes = [-1 if each.merged_into is None else each.merged_into for each in connections]
        self.merged_into.append(np.array(wholes, np.int64))
        self.chunks.append(
            Chunk(
                self._put(pdus),
                self._shelf.put(octets, octets.nbytes),
                self._put(events),
                self._shelf.put(connections, _CONNECTION_OCTETS * len(connections)),
            )
        )

    def _put(self, columns: Columns) -> Ticket[Columns]:
        return self._shelf.put(columns, sum(column.nbytes for column in columns.values()))
