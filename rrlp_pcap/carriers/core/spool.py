"""What the carriers have found so far, in chunks on a shelf."""

import marshal
from dataclasses import dataclass, field
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from rrlp_pcap.arrays import Array, Ints, Octets
from rrlp_pcap.capture.inputs import Input
from rrlp_pcap.carriers.core.connections import Connection, TmsiUse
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

    Chunks may overlap, since a message that waited behind a gap is found late.
    """

    pdus: Ticket[Columns]
    octets: Ticket[Strings]
    events: Ticket[Columns]
    descriptions: Ticket[Strings]
    tmsi_uses: Ticket[Columns]

    def all_connections(self) -> list[Connection]:
        descriptions = self.descriptions.get()
        return [Connection(*marshal.loads(each)) for each in descriptions.at(np.arange(len(descriptions.bounds) - 1))]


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

    def add(self, pdus: Columns, events: Columns, connections: list[Connection], tmsi_uses: list[TmsiUse]) -> None:
        octets = self._put_strings(pdus.pop("octets").tolist())
        described = [marshal.dumps(_FIELDS_OF(each)) for each in connections]
        self.places.append(Run.of(pdus["place"], self._shelf))
        uses = self._put({"rows": np.array(tmsi_uses, np.int64).reshape(-1, len(TmsiUse._fields))})
        self.chunks.append(Chunk(self._put(pdus), octets, self._put(events), self._put_strings(described), uses))

    def _put(self, columns: Columns) -> Ticket[Columns]:
        return self._shelf.put(columns, sum(column.nbytes for column in columns.values()))

    def _put_strings(self, strings: list[bytes]) -> Ticket[Strings]:
        joined = Strings.of(strings)
        return self._shelf.put(joined, joined.data.nbytes + joined.bounds.nbytes)
