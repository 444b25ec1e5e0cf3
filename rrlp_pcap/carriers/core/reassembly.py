"""Joins segments that arrive in order. A gap loses only the message that it falls in, and is counted."""

from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from rrlp_pcap.arrays import Ints, Mask, run_starts, word_view
from rrlp_pcap.carriers.core.bounded import PendingParts
from rrlp_pcap.carriers.core.grouping import KeyGroups
from rrlp_pcap.carriers.core.skips import Reason, SkipCounts
from rrlp_pcap.carriers.core.spans import Slices, Spans, zipped

MOST_UNFINISHED = 4096
LONGEST_MESSAGE = 16384


@dataclass(slots=True)
class Partial:
    """A message that waits for its rest. If that never comes, so many `segments` are counted as lost."""

    first_frame: int
    segments: int


_Partial = TypeVar("_Partial", bound=Partial)


class Joiner(Generic[_Partial]):
    """Holds one protocol's unfinished messages, and counts each that is lost under the same `detail`."""

    def __init__(self, skips: SkipCounts, detail: str) -> None:
        self._skips = skips
        self._detail = detail
        self._unfinished: PendingParts[_Partial] = PendingParts(MOST_UNFINISHED)

    def finish(self) -> None:
        self._lose(*self._unfinished.values())

    def _lose(self, *messages: _Partial) -> None:
        for message in messages:
            if message.segments:
                self._skips.count(Reason.INCOMPLETE, self._detail, message.segments, message.first_frame)


@dataclass(slots=True)
class _Unfinished(Partial):
    octets: bytes | None  # None if it lacks its start or has grown too long
    next_number: int = 0


class Reassembly(Joiner[_Unfinished]):
    """Joins the segments of one protocol, which numbers them modulo `modulus`, or not at all if that is 1.

    If the protocol `marks_first` segments, one without that mark cannot start a message. Otherwise any segment can.
    """

    def __init__(self, protocol: str, skips: SkipCounts, modulus: int = 1, marks_first: bool = True) -> None:
        super().__init__(skips, f"{protocol} segments of a message that is not whole")
        self._protocol = protocol
        self._modulus = modulus
        self._marks_first = marks_first

    def is_needed(self, last: Mask) -> bool:
        """Tell whether any message is in progress, before these segments or among them."""
        return bool(self._unfinished) or not last.all()

    def join(
        self, spans: Spans, key: Ints, first: Mask, last: Mask, number: Ints | None = None, ignored: Mask | None = None
    ) -> Spans:
        """Return the whole messages, each in the row of its last segment.

        The segments of a message share a `key`. `first` marks those that surely start one. The `ignored` spans are
        neither segments nor messages, and are dropped.
        """
        may_start = first | (not self._marks_first)
        is_alone = may_start & last
        if ignored is None and not self.is_needed(is_alone):
            return spans
        is_part = np.zeros(len(spans), bool) if ignored is None else ignored.copy()
        rows, after_unfinished = self._segment_rows(np.flatnonzero(~is_part), key, last, is_alone)
        is_part[rows] = True

        # A run is a stretch of segments that follow one another without a gap, in one message.
        number = np.zeros(len(rows), np.int64) if number is None else number[rows]
        in_step = (number - np.roll(number, 1) - 1) % self._modulus == 0
        run = np.flatnonzero(run_starts(key[rows]) | ~after_unfinished | first[rows] | ~in_step)
        count = np.diff(run, append=len(rows))
        head, tail = rows[run], rows[run + count - 1]
        octets, bounds = _concatenated(spans.slices(rows))
        start, end = bounds[run], bounds[run + count]

        # Most runs are whole messages. The others are added one at a time, in capture order.
        is_whole = may_start[head] & last[tail] & ~after_unfinished[run] & (end - start <= LONGEST_MESSAGE)
        others = np.flatnonzero(~is_whole)[np.argsort(head[~is_whole])]
        columns = (tail, key[head], start, end, first[head], last[tail], number[run], spans.frame[head], count)
        completed = {
            row: message
            for row, each, begin, stop, *more in zipped(*columns, rows=others)
            if (message := self.add(each, octets[begin:stop], *more)) is not None
        }
        stored_start, stored_end = spans.batch.append([octets, *completed.values()] if len(rows) else [])
        start = np.append(stored_start[:1] + start[is_whole], stored_start[1:])
        end = np.append(stored_start[:1] + end[is_whole], stored_end[1:])
        completing = np.append(tail[is_whole], np.fromiter(completed, np.int64))
        return _substituted(spans, is_part, completing, Slices(spans.batch, start, end), self._protocol, key)

    def add(
        self, key: int, octets: bytes, first: bool, last: bool, number: int, frame: int, segments: int = 1
    ) -> bytes | None:
        """Take a run of segments, and return the message that it completes. `number` and `frame` are of its start."""
        message = self._unfinished.release(key)
        if message and (first or number % self._modulus != message.next_number):
            self._lose(message)
            message = None
        message = message or _Unfinished(frame, 0, b"" if first or not self._marks_first else None)
        if message.octets is not None:
            message.octets = message.octets + octets if len(message.octets) + len(octets) <= LONGEST_MESSAGE else None
        message.next_number = (number + segments) % self._modulus
        message.segments += segments
        if not last:
            self._lose(*self._unfinished.hold(key, message, len(message.octets or b"")))
            return None
        if message.octets is None:
            self._lose(message)
        return message.octets

    def _segment_rows(self, rows: Ints, key: Ints, last: Mask, is_alone: Mask) -> tuple[Ints, Mask]:
        """Return the rows that need joining, key by key, and whether each comes after an unfinished message."""
        groups = KeyGroups(key[rows])
        rows = rows[groups.order]
        after_unfinished = ~np.roll(last[rows], 1)
        after_unfinished[groups.starts] = np.isin(key[rows[groups.starts]], list(self._unfinished))
        needed = after_unfinished | ~is_alone[rows]
        return rows[needed], after_unfinished[needed]


def with_messages(spans: Spans, rows: Ints, messages: list[bytes | None], protocol: str, key: Ints) -> Spans:
    """Replace the segment in each of the rows by the message that it completes, or drop it if that is None.

    The segments of a message share a `key`.
    """
    is_part = np.zeros(len(spans), bool)
    is_part[rows] = True
    completing = rows[np.array([each is not None for each in messages], bool)]
    stored = Slices(spans.batch, *spans.batch.append([each for each in messages if each is not None]))
    return _substituted(spans, is_part, completing, stored, protocol, key)


def _substituted(spans: Spans, is_part: Mask, completing: Ints, messages: Slices, protocol: str, key: Ints) -> Spans:
    """Put the messages into the `completing` rows, and drop the other parts."""
    start, end, kept = spans.start.copy(), spans.end.copy(), ~is_part
    start[completing], end[completing], kept[completing] = messages.start, messages.end, True
    joined = spans.replaced(start=start, end=end)
    if spans.batch.observer:
        results = np.where(kept[is_part], joined.where(is_part).octets(), np.array(None))
        spans.batch.observer.joined(protocol, key[is_part], spans.where(is_part), results.tolist())
    spans.batch.used(spans.frame[~kept])
    return joined.where(kept)


def _concatenated(segments: Slices) -> tuple[bytes, Ints]:
    """Return the segments' octets end to end, and the bounds between them. Those of one size are copied at once."""
    bounds = np.append(0, np.cumsum(segments.size))
    source, target = np.frombuffer(segments.batch.data, np.uint8), np.empty(bounds[-1], np.uint8)
    sizes = KeyGroups(segments.size)
    for rows in np.split(sizes.order, np.flatnonzero(sizes.starts))[1:]:
        if size := segments.size[rows[0]]:
            word_view(target, f"V{size}")[bounds[rows]] = word_view(source, f"V{size}")[segments.start[rows]]
    return target.tobytes(), bounds
