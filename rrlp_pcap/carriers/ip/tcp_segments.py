"""The TCP segments of a batch by connection, and the runs among them that need no reassembly.

A *run* is a stretch of one connection's segments, in both directions, in which each segment follows the last of its
direction in sequence, and is empty or holds exactly one message. Most connections are a SYN and then a single run.
"""

from collections.abc import Set
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rrlp_pcap.arrays import Ints, Mask, expand, run_starts
from rrlp_pcap.carriers.core.spans import Spans, key_of
from rrlp_pcap.carriers.ip.framing import FRAMINGS, Framing, framing_of_whole_messages
from rrlp_pcap.carriers.ip.tcp_stream import SEQUENCE_SPACE

FIN, SYN, RST, ACK = 0x01, 0x02, 0x04, 0x10


class Run(NamedTuple):
    """The rows from `start` up to `stop`."""

    start: int
    stop: int
    sides: list[tuple[int, int, int, bool]]  # for each side that sends: side, first sequence number, octets, has a SYN
    framing: Framing | None  # None if there is no data
    closing: int | None  # the row of the first FIN or RST


class Segments:
    """Each connection's rows are adjacent and in capture order. Side 0 is the end with the lower key.

    The columns are memoryviews, from which Python reads single numbers much faster than from arrays.
    """

    def __init__(self, segments: Spans, ignored_keys: Set[int]) -> None:
        """Connections with one of the `ignored_keys` are left out, unless a SYN shows that their ports are reused."""
        sender, receiver = key_of(segments.source, segments.u16(0)), key_of(segments.target, segments.u16(2))
        key = key_of(np.minimum(sender, receiver), np.maximum(sender, receiver))
        ignored = (ignored_keys & set(key[run_starts(key)].tolist())) if ignored_keys else set()
        rows = np.flatnonzero(~np.isin(key, list(ignored - set(key[segments.u8(13) & SYN != 0].tolist()))))
        rows = rows[np.argsort(key[rows], kind="stable")]
        segments, key, side = segments.where(rows), key[rows], (sender > receiver)[rows].astype(np.int64)
        flags, sequence = segments.u8(13), segments.u32(4)
        self._payloads = payloads = replace(segments.after(4 * (segments.u8(12) >> 4)), source=side, target=1 - side)
        self._framing = framing_of_whole_messages(payloads)
        self._ends = [each.data for each in (segments.source, segments.u16(0), segments.target, segments.u16(2))]
        self._start, self._end = payloads.start.data, payloads.end.data
        self.key, self.side, self.flags = key.data, side.data, flags.data
        self.sequence, self.ack = sequence.data, segments.u32(8).data
        self.ordinal, self.time_ns = segments.ordinal.data, segments.time.view(np.int64).data
        self._find_runs(run_starts(key), side, flags, sequence)

    def _find_runs(self, is_first: Mask, side: Ints, flags: Ints, sequence: Ints) -> None:
        size, framing, none = self._payloads.size, self._framing, len(side)
        has_data, is_syn, closes = size > 0, flags & SYN != 0, flags & (FIN | RST) != 0
        connection_stop = _next_marked(is_first)

        def next_in_connection(marked: Mask) -> Ints:
            rows = _next_marked(marked)
            return np.where(rows < connection_stop, rows, none)

        def next_of(rows: Ints, chosen: Mask) -> Ints:
            return rows[chosen & (rows != none)]

        next_by_side, next_data = [next_in_connection(side == each) for each in (0, 1)], next_in_connection(has_data)
        successor = np.where(side, next_by_side[1], next_by_side[0])
        # A SYN and a FIN each take a sequence number, which is not that of any data.
        position, is_bare = sequence + is_syn, ~has_data & (flags & (SYN | FIN) == 0)
        after_fin = next_of(successor, flags & FIN != 0)
        position[after_fin] -= is_bare[after_fin]
        is_in_sequence = (position.take(successor, mode="clip") - position - size) % SEQUENCE_SPACE == 0

        ends_run = is_first | (has_data & (framing < 0)) | (is_syn & (has_data | closes | (flags & ACK == 0)))
        ends_run[next_of(successor, ~is_in_sequence | is_syn.take(successor, mode="clip"))] = True
        ends_run[next_of(next_data, np.where(has_data, framing != framing.take(next_data, mode="clip"), closes))] = True

        self.first_rows: list[int] = np.flatnonzero(is_first).tolist()
        self.connection_stop, self.next_syn = connection_stop.data, _next_marked(is_syn).data
        self._run_stop, self._next_closing = _next_marked(ends_run).data, _next_marked(closes).data
        self._position, self._next_data = position.data, next_data.data
        self._by_side = [(each, next_by_side[each].data, np.cumsum(size * (side == each)).data) for each in (0, 1)]

    def data(self, row: int) -> bytes:
        return self._payloads.batch.data[self._start[row] : self._end[row]]

    def ends(self, row: int) -> list[int]:
        """Return the source address and port, and the target address and port."""
        return [column[row] for column in self._ends]

    def run_after(self, row: int) -> Run | None:
        """Return the longest run that starts with the connection's next segment."""
        if (stop := self._run_stop[row]) == row + 1:
            return None
        sides = [
            (side, self._position[first], sent[stop - 1] - sent[row], self.flags[first] & SYN != 0)
            for side, next_rows, sent in self._by_side
            if (first := next_rows[row]) < stop
        ]
        first_data, closing = self._next_data[row], self._next_closing[row]
        framing = FRAMINGS[self._framing[first_data]] if first_data < stop else None
        return Run(row + 1, stop, sides, framing, closing if closing < stop else None)

    def messages(self, runs: list[tuple[int, ...]]) -> Spans:
        """Return the messages in runs, each given as start, stop, connection serial and the two sides' directions."""
        columns = np.array(runs, np.int64)
        run, index = expand(columns[:, 1] - columns[:, 0])
        rows = columns[run, 0] + index
        has_data = self._payloads.size[rows] > 0
        messages, run = self._payloads.where(rows[has_data]), run[has_data]
        return replace(messages, connection=columns[run, 2], direction=columns[run, 3 + messages.source])


def _next_marked(marked: Mask) -> Ints:
    """Return for each row the first marked row after it, or the number of rows if there is none."""
    return np.append(np.flatnonzero(marked), len(marked))[np.cumsum(marked)]
