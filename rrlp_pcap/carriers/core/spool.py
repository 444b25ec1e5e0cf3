"""What the carriers have found so far, in chunks on a shelf."""

import marshal
from dataclasses import dataclass, field
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from rrlp_pcap.arrays import Array, Ints, Octets
from rrlp_pcap.capture.inputs import Input
from rrlp_pcap.carriers.core.connections import Connection
from rrlp_pcap.carriers.core.ledger import Skipped
from rrlp_pcap.carriers.core.ranks import Run
from rrlp_pcap.carriers.core.shelf import Shelf, Ticket

Columns = dict[str, Array]
_FIELDS_OF = attrgetter(*Connection.__match_args__)


class Strings(NamedTuple):
    """End to end, so that some can be fetched without the others."""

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
    """Records in capture order, and the connections that were over by then.

    Chunks may overlap, since a message that waited behind a gap is found late. Each connection has a number, the one
    that it is `merged_into` or else -1, and a description.
    """

    pdus: Ticket[Columns]
    octets: Ticket[Strings]
    events: Ticket[Columns]
    connections: Ticket[Columns]
    descriptions: Ticket[Strings]

    def connections_at(self, rows: Ints) -> list[Connection]:
        return [Connection(*marshal.loads(each)) for each in self.descriptions.get().at(rows)]


@dataclass
class Summary:
    """What is known only once all is read. `carriers` mends a connection's carrier, by that and its peers."""

    inputs: list[Input] = field(default_factory=list)
    skipped: list[Skipped] = field(default_factory=list)
    carriers: dict[tuple[str, int], str] = field(default_factory=dict)


def name_of(inputs: list[Input]) -> str:
    return inputs[0].name + (f" and {len(inputs) - 1} more" if len(inputs) > 1 else "")


class Spool:
    """`places` has those of each chunk's PDUs."""

    def __init__(self, shelf: Shelf) -> None:
        self._shelf = shelf
        self.chunks: list[Chunk] = []
        self.places: list[Run] = []
        self.summary = Summary()

    def add(self, pdus: Columns, events: Columns, connections: list[Connection]) -> None:
        octets = self._put_strings(pdus.pop("octets").tolist())
        numbers = [
            (each.number, -1 if each.merged_into is None else each.merged_into, each.is_flow) for each in connections
        ]
        number, merged_into, is_flow = np.array(numbers, np.int64).reshape(-1, 3).T
        retired = self._put({"connection": number, "merged_into": merged_into, "is_flow": is_flow})
        described = [marshal.dumps(_FIELDS_OF(each)) for each in connections]
        self.places.append(Run.of(pdus["place"], self._shelf))
        self.chunks.append(Chunk(self._put(pdus), octets, self._put(events), retired, self._put_strings(described)))

    def _put(self, columns: Columns) -> Ticket[Columns]:
        return self._shelf.put(columns, sum(column.nbytes for column in columns.values()))

    def _put_strings(self, strings: list[bytes]) -> Ticket[Strings]:
        joined = Strings.of(strings)
        return self._shelf.put(joined, joined.data.nbytes + joined.bounds.nbytes)
