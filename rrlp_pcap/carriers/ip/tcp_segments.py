"""The TCP segments of a batch by connection, and the runs among them that can be taken in one step.

A *run* is a stretch of one connection's segments, in both directions, in which each follows the last of its direction
in sequence. Either all its data segments are one whole message each, or they all lie inside one long message.
Most connections are a SYN and then a single run.
"""

from bisect import bisect_left
from collections.abc import Set
from typing import NamedTuple

import numpy as np

from rrlp_pcap.arrays import Ints, Mask, expand, run_starts
from rrlp_pcap.carriers.core.skips import Reason
from rrlp_pcap.carriers.core.spans import Spans, key_of, pair_key
from rrlp_pcap.carriers.ip.framing import FRAMINGS, FULL_SEGMENT, Framing, framing_of_whole_messages
from rrlp_pcap.carriers.ip.tcp_stream import SEQUENCE_SPACE

FIN, SYN, RST, ACK = 0x01, 0x02, 0x04, 0x10


class SegmentRun(NamedTuple):
    """The rows from `start` up to `stop`."""

    start: int
    stop: int
    sides: list[tuple[int, int, int, bool]]  # for each side that sends: side, first sequence number, octets, has a SYN
    framing: Framing | None  # of its whole messages, if it has any
    closing: int | None  # the row of the first FIN or RST


class Segments:
    """Each connection's rows are adjacent and in capture order. Side 0 is the end with the lower key.

    Columns are kept as memoryviews, from which Python reads single numbers much faster than from arrays.
    """

    def __init__(self, segments: Spans, ignored_keys: Set[int]) -> None:
        """Connections with one of the `ignored_keys` are left out, unless a SYN shows that their ports are reused."""
        sender, receiver = key_of(segments.source, segments.u16(0)), key_of(segments.target, segments.u16(2))
        key = pair_key(sender, receiver)
        rows = np.argsort(key, kind="stable")
        if ignored := ignored_keys & set(key[rows[run_starts(key[rows])]].tolist()):
            rows = rows[~np.isin(key[rows], list(ignored - set(key[segments.u8(13) & SYN != 0].tolist())))]
        segments, key, side = segments.where(rows), key[rows], (sender > receiver)[rows].astype(np.int64)
        flags, sequence = segments.u8(13), segments.u32(4)
        self._payloads = payloads = segments.after(4 * (segments.u8(12) >> 4)).replaced(source=side, target=1 - side)
        self._ends = (segments.source.data, segments.u16(0).data, segments.target.data, segments.u16(2).data)
        self._start, self._end = payloads.start.data, payloads.end.data
        self.key, self.side, self.flags = key.data, side.data, flags.data
        self.sequence, self.ack = sequence.data, segments.u32(8).data
        self.ordinal, self.time_ns = segments.ordinal.data, segments.time_ns.data
        self._find_runs(run_starts(key), side, flags, sequence)

    def _find_runs(self, is_first: Mask, side: Ints, flags: Ints, sequence: Ints) -> None:
        """Work out for each row where the run after it stops, and what is needed to describe that run."""
        size, framing = self._payloads.size, framing_of_whole_messages(self._payloads)
        is_syn, closes, connection_stop = flags & SYN != 0, flags & (FIN | RST) != 0, _next_marked(is_first)
        next_by_side = [_next_marked(side == each) for each in (0, 1)]
        successor = np.where(side, next_by_side[1], next_by_side[0])  # the next segment in the same direction

        def following(chosen: Mask, next_rows: Ints) -> Ints:
            """Return the `next_rows` of the chosen rows, where both are of one connection."""
            return next_rows[chosen & (next_rows < connection_stop)]

        # A mirror port's copy of a segment, or an immediate retransmission, adds nothing to the stream.
        is_new = is_first | run_starts(side) | run_starts(sequence) | run_starts(size) | run_starts(flags)
        self._is_repeat = ~is_new & (size > 0)
        added = np.where(self._is_repeat, 0, size)
        # `position` is the sequence number of the next octet of data. A SYN and a FIN each take a number of their own.
        position = sequence + is_syn + size - added
        after_fin = following(flags & FIN != 0, successor)
        position[after_fin] -= (size[after_fin] == 0) & (flags[after_fin] & (SYN | FIN) == 0)

        # Every run stops at a segment that is out of sequence, and at any SYN but a server's first bare SYN-ACK.
        is_in_sequence = (position.take(successor, mode="clip") - position - added) % SEQUENCE_SPACE == 0
        stops_any = is_first | (is_syn & ((size > 0) | closes | (flags & ACK == 0)))
        stops_any[following(~is_in_sequence | is_syn.take(successor, mode="clip"), successor)] = True
        # A run of messages also stops at data that is no whole message, is of another protocol, or follows a closing.
        has_data = added > 0
        stops_messages, next_data = stops_any | (has_data & (framing < 0)), _next_marked(has_data)
        changes_protocol = framing != framing.take(next_data, mode="clip")
        stops_messages[following(np.where(has_data, changes_protocol, closes), next_data)] = True
        # A run within a message also stops at a short segment, which the framer may take for the message's end.
        stops_part = stops_any | is_syn | closes | self._is_repeat | (has_data & (size < FULL_SEGMENT))

        self.first_rows: list[int] = np.flatnonzero(is_first).tolist()
        self.connection_stop, self.next_syn = connection_stop.data, _next_marked(is_syn).data
        self._messages_stop, self._part_stop = _next_marked(stops_messages).data, _next_marked(stops_part).data
        self._next_data, self._next_closing = next_data.data, _next_marked(closes).data
        self._position, self._framing = position.data, framing.data
        self._next_by_side = [each.data for each in next_by_side]
        self._sent_by_side = [np.cumsum(added * (side == each)).data for each in (0, 1)]

    def data(self, row: int) -> bytes:
        return self._payloads.batch.data[self._start[row] : self._end[row]]

    def ends(self, row: int) -> tuple[int, int, int, int]:
        """Return the source address and port, and the target address and port."""
        source, source_port, target, target_port = self._ends
        return source[row], source_port[row], target[row], target_port[row]

    def run_of_messages(self, row: int) -> SegmentRun | None:
        """Return the longest run of whole messages after this row."""
        if (stop := self._messages_stop[row]) == row + 1:
            return None
        first_data, closing = self._next_data[row], self._next_closing[row]
        framing = FRAMINGS[self._framing[first_data]] if first_data < stop else None
        return SegmentRun(row + 1, stop, self._sides(row, stop), framing, closing if closing < stop else None)

    def run_within_message(self, row: int, missing: int) -> SegmentRun | None:
        """Return the longest run after this row in which its side sends less than `missing`, and the other nothing."""
        own, other = self._sent_by_side[self.side[row]], self._sent_by_side[1 - self.side[row]]
        stop = bisect_left(own, own[row] + missing, row + 1, self._part_stop[row])
        stop = bisect_left(other, other[row] + 1, row + 1, stop)
        return SegmentRun(row + 1, stop, self._sides(row, stop), None, None) if own[stop - 1] > own[row] else None

    def _sides(self, row: int, stop: int) -> list[tuple[int, int, int, bool]]:
        sides = []
        for side in (0, 1):
            if (first := self._next_by_side[side][row]) < stop:
                sent = self._sent_by_side[side]
                sides.append((side, self._position[first], sent[stop - 1] - sent[row], self.flags[first] & SYN != 0))
        return sides

    def messages(self, runs: list[tuple[int, ...]]) -> Spans:
        """Return the messages in runs, and count their repeats.

        Each run is given as its start, its stop, its connection's serial and the directions of the two sides.
        """
        columns = np.array(runs, np.int64)
        run, index = expand(columns[:, 1] - columns[:, 0])
        rows = columns[run, 0] + index
        self._payloads.batch.skip(
            np.sort(self._payloads.frame[rows[self._is_repeat[rows]]]), Reason.RETRANSMITTED, "TCP"
        )
        is_message = (self._payloads.size[rows] > 0) & ~self._is_repeat[rows]
        messages, run = self._payloads.where(rows[is_message]), run[is_message]
        return messages.replaced(connection=columns[run, 2], direction=columns[run, 3 + messages.source])


def _next_marked(marked: Mask) -> Ints:
    """Return for each row the first marked row after it, or the number of rows if there is none."""
    return np.append(np.flatnonzero(marked), len(marked))[np.cumsum(marked)]
