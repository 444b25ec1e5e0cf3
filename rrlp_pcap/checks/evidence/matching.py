"""Finds the row of a table that a flow was sent last."""

import numpy as np

from rrlp_pcap.arrays import Ints
from rrlp_pcap.gnss.satellites import CODES
from rrlp_pcap.tables.builder import Tables


class Sent:
    """An index of a table's rows by flow, satellite and message. A row that is not found is -1."""

    def __init__(self, tables: Tables, message: Ints, sat: Ints | int = 0) -> None:
        self._flow = tables.messages.flow
        places = self._places(message, sat)
        order = np.argsort(places, kind="stable")
        self._sorted = places[order]
        self._rows, self._keys = np.append(order, -1), np.append(self._sorted // len(self._flow), -2)

    def last(self, message: Ints, sat: Ints | int = 0, or_next: bool = False) -> Ints:
        """The last row in the same flow up to each message; with `or_next`, else the first after it."""
        places = self._places(message, sat)
        keys, following = places // len(self._flow), np.searchsorted(self._sorted, places, side="right")
        otherwise = np.where(self._keys[following] == keys, self._rows[following], -1) if or_next else -1
        return np.where(self._keys[following - 1] == keys, self._rows[following - 1], otherwise)

    def _places(self, message: Ints, sat: Ints | int) -> Ints:
        return (self._flow[message] * CODES + sat) * len(self._flow) + message


def last_in_flow(tables: Tables, theirs: Ints, ours: Ints) -> Ints:
    """For each message in `ours`, the index of the last in `theirs` in its flow so far, or else of the next; or -1."""
    return Sent(tables, theirs).last(ours, or_next=True)
