"""Joining segments that arrive in order. A gap loses only the message that it falls in, and is counted."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from rrlp_pcap.arrays import Ints, Mask, Texts, objects, run_starts
from rrlp_pcap.carriers.core.bounded import PendingParts
from rrlp_pcap.carriers.core.skips import Reason, SkipCounts
from rrlp_pcap.carriers.core.spans import Spans

MOST_UNFINISHED = 4096
LONGEST_MESSAGE = 16384


@dataclass(slots=True)
class _Unfinished:
    """`octets` is None if it can no longer become whole, for lack of a start or for its size."""

    octets: bytes | None
    next_number: int
    first_frame: int
    segments: int


class Reassembly:
    """The unfinished messages of one protocol. Its segments are numbered modulo `modulus`; 1 if not at all."""

    def __init__(self, protocol: str, skips: SkipCounts, modulus: int = 1) -> None:
        self._protocol = protocol
        self._detail = f"{protocol} segments of a message that is not whole"
        self._skips = skips
        self._modulus = modulus
        self._unfinished: PendingParts[_Unfinished] = PendingParts(MOST_UNFINISHED)

    def add(
        self, key: int, octets: bytes, first: bool | None, last: bool, number: int, frame: int, segments: int = 1
    ) -> bytes | None:
        """Take segments that follow one another, and return the message that they complete.

        `first` is None if the protocol does not say. `number` and `frame` are those of the earliest.
        """
        message = self._unfinished.release(key)
        if message and (first or number % self._modulus != message.next_number):
            self._lose(message)
            message = None
        if message is None:
            if last and first is not False and len(octets) <= LONGEST_MESSAGE:
                return octets
            message = _Unfinished(None if first is False else b"", 0, frame, 0)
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

    def join(
        self,
        spans: Spans,
        key: Ints,
        first: Mask | None,
        last: Mask,
        number: Ints | None = None,
        restarts: Callable[[Spans, Mask], Mask] | None = None,
    ) -> Spans:
        """Whole messages, each at the place of its last segment. Unsegmented ones pass as arrays.

        Without `first`, `restarts` may tell from their content, and whether more follows, that segments are first.
        """
        if not self._unfinished and (last if first is None else first & last).all():
            return spans
        starts = restarts(spans, ~last) if restarts else first
        assert starts is not None
        rows, messages = self.messages(spans, key, starts, first is not None, last, number)
        return with_messages(spans, rows, messages.tolist(), self._protocol, key)

    def messages(
        self, spans: Spans, key: Ints, starts: Mask, is_stated: bool, last: Mask, number: Ints | None
    ) -> tuple[Ints, Texts]:
        """The rows that may be segments, and the message that each completes, or None.

        `starts` marks those that are surely first. If the protocol `is_stated` that, the others are surely not.
        """
        segmented = ~(starts & last) if is_stated else ~last
        # Looking at a few more keys than the busy ones does no harm, and a table finds those without sorting.
        may_be_busy = np.zeros(1 << 16, bool)
        may_be_busy[np.append(key[segmented], np.fromiter(self._unfinished, np.int64)) & 0xFFFF] = True
        rows = np.flatnonzero(may_be_busy[key & 0xFFFF])
        rows = rows[np.argsort(key[rows], kind="stable")]
        is_idle = ~run_starts(key[rows]) & np.roll(last[rows], 1)
        rows = rows[segmented[rows] | ~is_idle]
        numbers = np.zeros(len(rows), np.int64) if number is None else number[rows]
        ends, messages = self._add_runs(spans.where(rows), key[rows], starts[rows], is_stated, last[rows], numbers)
        results, order = np.full(len(rows), None), np.argsort(rows)
        results[ends] = objects(messages)
        return rows[order], results[order]

    def finish(self) -> None:
        self._lose(*self._unfinished.values())

    def _add_runs(
        self, segments: Spans, key: Ints, starts: Mask, is_stated: bool, last: Mask, number: Ints
    ) -> tuple[Ints, list[bytes | None]]:
        """Of segments sorted by key, add those that follow one another as one. Return each run's end and result."""
        in_step = (number - np.roll(number, 1) - 1) % self._modulus == 0
        begin = np.flatnonzero(run_starts(key) | starts | np.roll(last, 1) | ~in_step)
        end = np.append(begin[1:], len(key))[: len(begin)]
        order = np.argsort(segments.ordinal[begin], kind="stable")
        begin, end, pieces = begin[order], end[order], segments.strings()
        octets = (b"".join(pieces[one:other]) for one, other in zip(begin.tolist(), end.tolist(), strict=True))
        first = np.where(starts[begin], True, np.array(False if is_stated else None))
        columns = (first, last[end - 1], number[begin], segments.frame[begin], end - begin)
        return end - 1, list(map(self.add, key[begin].tolist(), octets, *(column.tolist() for column in columns)))

    def _lose(self, *messages: _Unfinished) -> None:
        for message in messages:
            self._skips.count(Reason.INCOMPLETE, self._detail, message.segments, message.first_frame)


def with_messages(spans: Spans, rows: Ints, messages: list[bytes | None], protocol: str, key: Ints) -> Spans:
    """Put each message in the place of the span in its row. A span with None is used up.

    The spans that are segments of one message have the same `key`.
    """
    if spans.batch.observer:
        spans.batch.observer.joined(protocol, key[rows], spans.where(rows), messages)
    whole = np.array([message is not None for message in messages], bool)
    start, end, kept = spans.start.copy(), spans.end.copy(), np.ones(len(spans), bool)
    start[rows[whole]], end[rows[whole]] = spans.batch.append([each for each in messages if each is not None])
    kept[rows[~whole]] = False
    spans.where(~kept).used()
    return replace(spans, start=start, end=end).where(kept)
