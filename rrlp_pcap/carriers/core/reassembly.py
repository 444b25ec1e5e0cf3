"""Joining segments that arrive in order. A gap loses only the message that it falls in, and is counted."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from rrlp_pcap.arrays import Ints, Mask
from rrlp_pcap.carriers.core.ledger import Ledger, Reason
from rrlp_pcap.carriers.core.recent import Recent
from rrlp_pcap.carriers.core.spans import Spans

MOST_UNFINISHED = 4096
LONGEST_MESSAGE = 16384


@dataclass(slots=True)
class _Unfinished:
    octets: bytes
    next_number: int
    first_frame: int
    segments: int


class Reassembly:
    """The unfinished messages of one protocol. Its segments are numbered modulo `modulus`; 1 if not at all."""

    def __init__(self, protocol: str, ledger: Ledger, modulus: int = 1) -> None:
        self._protocol = protocol
        self._detail = f"{protocol} segments of a message that is not whole"
        self._ledger = ledger
        self._modulus = modulus
        self._unfinished: Recent[_Unfinished] = Recent(MOST_UNFINISHED)

    def add(self, key: int, segment: bytes, first: bool | None, last: bool, number: int, frame: int) -> bytes | None:
        """Take a segment and return the message that it completes. `first` is None if the protocol does not say."""
        message = self._unfinished.pop(key, None)
        if message and (first or number % self._modulus != message.next_number):
            self._lose(message)
            message = None
        starts = message is None
        message = message or _Unfinished(b"", 0, frame, 0)
        message.octets += segment
        message.next_number = (number + 1) % self._modulus
        message.segments += 1
        if (starts and first is False) or len(message.octets) > LONGEST_MESSAGE:
            self._lose(message)
        elif last:
            return message.octets
        else:
            self._lose(self._unfinished.put(key, message))
        return None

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
        segmented = ~last if first is None else ~(first & last)
        if not segmented.any() and not self._unfinished:
            return spans
        busy_keys = np.concatenate([key[segmented], np.fromiter(self._unfinished, np.int64)])
        rows = np.flatnonzero(np.isin(key, busy_keys))
        segments = spans.where(rows)
        if first is not None:
            firsts = first[rows].tolist()
        else:
            firsts = (
                [each or None for each in restarts(segments, ~last[rows]).tolist()] if restarts else [None] * len(rows)
            )
        results = list(
            map(
                self.add,
                key[rows].tolist(),
                segments.strings(),
                firsts,
                last[rows].tolist(),
                [0] * len(rows) if number is None else number[rows].tolist(),
                segments.frame.tolist(),
            )
        )
        return with_messages(spans, rows, results, self._protocol, key)

    def abandon(self, key: int) -> None:
        self._lose(self._unfinished.pop(key, None))

    def finish(self) -> None:
        for key in list(self._unfinished):
            self.abandon(key)

    def _lose(self, message: _Unfinished | None) -> None:
        if message:
            self._ledger.count(Reason.INCOMPLETE, self._detail, message.segments, message.first_frame)


def with_messages(spans: Spans, rows: Ints, messages: list[bytes | None], protocol: str, key: Ints) -> Spans:
    """Put each message in the place of the span in its row. A span with None is used up.

    The spans that are segments of one message have the same `key`.
    """
    if spans.batch.witness:
        spans.batch.witness.joined(protocol, key[rows], spans.where(rows), messages)
    whole = np.array([message is not None for message in messages], bool)
    start, end, kept = spans.start.copy(), spans.end.copy(), np.ones(len(spans), bool)
    start[rows[whole]], end[rows[whole]] = spans.batch.append([each for each in messages if each is not None])
    kept[rows[~whole]] = False
    spans.where(~kept).used()
    return replace(spans, start=start, end=end).where(kept)
