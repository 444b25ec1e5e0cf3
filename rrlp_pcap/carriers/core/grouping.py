"""Brings together the rows of a batch that have the same key, such as the messages of one connection."""

import numpy as np

from rrlp_pcap.arrays import Ints, Mask, latest, run_starts

_MIXER = -0x61C8864680B583EB  # spreads keys over all 64 bits; being odd, it keeps different keys apart


class KeyGroups:
    """The rows that share each key.

    `order` lists the rows group by group, and within a group in their own order. The groups are in no particular
    order. `starts` marks the entries of `order` that start a group.
    """

    def __init__(self, key: Ints) -> None:
        # numpy sorts 16-bit numbers by radix, and nearly sorted ones in one pass. Both together are several times
        # faster than one sort of the keys.
        mixed = key * _MIXER
        rough = np.argsort((mixed >> 48).astype(np.int16), kind="stable")
        mixed = mixed[rough]
        exact = np.argsort(mixed, kind="stable")
        self.order: Ints = rough[exact]
        self.starts: Mask = run_starts(mixed[exact])

    def first_rows(self) -> Ints:
        return self.order[self.starts]

    def last_rows(self) -> Ints:
        """Return the last row of each group, in the same order of groups as `first_rows`."""
        return self.order[np.roll(self.starts, -1)]

    def index(self) -> Ints:
        """Return for each row the index of its group in `first_rows`."""
        return self._by_row(np.cumsum(self.starts) - 1)

    def pairs(self) -> tuple[Ints, Ints]:
        """Return every row that is not the first of its group, and the row before it in that group."""
        later = np.flatnonzero(~self.starts)
        return self.order[later], self.order[later - 1]

    def latest(self, marked: Mask) -> Ints:
        """Return for each row the last marked row of its group up to itself, or else the group's first row."""
        return self._by_row(self.order[latest(marked[self.order] | self.starts)])

    def rows_behind(self) -> Ints:
        """Return for each row how many later rows its group has."""
        ends = np.flatnonzero(np.roll(self.starts, -1))
        return self._by_row(np.repeat(ends, np.diff(ends, prepend=-1)) - np.arange(len(self.order)))

    def _by_row(self, values: Ints) -> Ints:
        by_row = np.empty_like(values)
        by_row[self.order] = values
        return by_row


def first_of_each(key: Ints, chosen: Mask) -> Ints:
    """Return the first chosen row that has each key, in no particular order."""
    rows = np.flatnonzero(chosen)
    return rows[KeyGroups(key[rows]).first_rows()]
