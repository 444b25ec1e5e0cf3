"""What the partitions of a capture must know of one another before their tables are built.

A call may borrow the ephemerides of any other, and procedures are numbered through the whole capture.
"""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from rrlp_pcap.arrays import Ints
from rrlp_pcap.gnss.broadcast import Broadcast
from rrlp_pcap.tables.builder import Tables

MOST_NAMED = 10


class Undecodable(NamedTuple):
    """How many messages do not decode. `first` has the number, file, frame and error of the first few."""

    total: int
    first: list[tuple[int, str, int, str]]

    @classmethod
    def of(cls, tables: Tables) -> "Undecodable":
        pdus, errors = tables.traffic.pdus, tables.messages.decoded.errors
        first = [
            (pdus.messages_before.item(row), tables.file_names[pdus.file.item(row)], pdus.frame.item(row), str(error))
            for row, error in sorted(errors.items())[:MOST_NAMED]
        ]
        return cls(len(errors), first)

    @classmethod
    def merged(cls, parts: Sequence["Undecodable"]) -> "Undecodable":
        first = sorted(row for each in parts for row in each.first)
        return cls(sum(each.total for each in parts), first[:MOST_NAMED])


class WholeCapture(Protocol):
    """A `Survey`, or an object that makes one when it is first asked."""

    @property
    def openers(self) -> Ints | None: ...

    @property
    def pool(self) -> Broadcast | None: ...


class Survey(NamedTuple):
    """`openers` has the numbers of the messages that open procedures, and `pool` the distinct ephemerides.

    Each is None if it was not asked for.
    """

    openers: Ints | None = None
    pool: Broadcast | None = None

    @classmethod
    def merged(cls, parts: Sequence["Survey"]) -> "Survey":
        openers = [each.openers for each in parts if each.openers is not None]
        pools = [each.pool for each in parts if each.pool]
        return cls(np.sort(np.concatenate(openers)) if openers else None, Broadcast.merged(pools) if pools else None)
