"""Finds the row of a table that a flow was sent last."""

import numpy as np

from rrlp_pcap.arrays import Ints, Mask
from rrlp_pcap.gnss.satellites import CODES
from rrlp_pcap.tables.builder import Tables


class Sent:
    """An index of a table's rows, or of those `among` some, by flow, satellite and message. -1 means no row."""

    def __init__(self, tables: Tables, message: Ints, sat: Ints | int = 0, among: Mask | bool = True) -> None:
        self._flow = tables.messages.flow
        keys, rows = self._keys_of(message, sat), np.flatnonzero(np.full(len(message), among))
        rows = rows[np.argsort(keys[rows], kind="stable")]
        self._sorted = keys[rows]
        self._rows, self._flow_and_sat = np.append(rows, -1), np.append(self._sorted // len(self._flow), -2)

    def last(self, message: Ints, sat: Ints | int = 0, or_next: bool = False) -> Ints:
        """Give the last row of the same flow and satellite up to each message; with `or_next`, else the next."""
        keys = self._keys_of(message, sat)
        flow_and_sat, following = keys // len(self._flow), np.searchsorted(self._sorted, keys, side="right")
        otherwise = (
            np.where(self._flow_and_sat[following] == flow_and_sat, self._rows[following], -1) if or_next else -1
        )
        return np.where(self._flow_and_sat[following - 1] == flow_and_sat, self._rows[following - 1], otherwise)

    def _keys_of(self, message: Ints, sat: Ints | int) -> Ints:
        return (self._flow[message] * CODES + sat) * len(self._flow) + message


def last_in_flow(tables: Tables, candidates: Ints, wanted: Ints, among: Mask | bool = True) -> Ints:
    """Give, for each wanted message, the index of the last candidate in its flow so far, or else of the next; or -1."""
    return Sent(tables, candidates, among=among).last(wanted, or_next=True)
