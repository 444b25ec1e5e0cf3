"""IP fragments, which may arrive in any order (RFC 791, RFC 8200)."""

from dataclasses import dataclass, field

import numpy as np

from rrlp_pcap.arrays import Ints, Mask
from rrlp_pcap.carriers.core.reassembly import Joiner, Partial, with_messages
from rrlp_pcap.carriers.core.skips import Reason, SkipCounts
from rrlp_pcap.carriers.core.spans import Spans, zipped

_LIFETIME_NS = 30 * 10**9
_COPY_WINDOW_NS = 10**7
_LARGEST_DATAGRAM = 65_535
_OCTETS_PER_PIECE = 100  # what it takes to hold one, even if it is empty
MOST_FRAGMENTS = 256


@dataclass(slots=True)
class _Datagram(Partial):
    """A whole datagram is kept, so that copies of its fragments are recognised. It has no `segments` to lose."""

    time_ns: int
    pieces: dict[int, bytes] = field(default_factory=dict)
    held: int = 0
    size: int | None = None

    @property
    def whole(self) -> bool:
        return not self.segments

    @property
    def is_full(self) -> bool:
        return self.held > 2 * _LARGEST_DATAGRAM or len(self.pieces) >= MOST_FRAGMENTS

    def joined(self) -> bytes | None:
        if self.size is None or self.held < self.size:
            return None
        octets = b""
        for offset in sorted(self.pieces):
            if offset > len(octets):
                return None
            octets += self.pieces[offset][len(octets) - offset :]
        return octets[: self.size] if len(octets) >= self.size else None


class Fragments(Joiner[_Datagram]):
    def __init__(self, skips: SkipCounts) -> None:
        super().__init__(skips, "IP fragments of a packet that is not whole")

    def join(self, payloads: Spans, key: Ints, offset: Ints, more: Mask) -> tuple[Spans, Mask]:
        """Give the whole payloads, and a mask of the rows that are left.

        A joined one has the row of its last fragment.
        """
        rows = np.flatnonzero(more | (offset > 0))
        kept = np.ones(len(payloads), bool)
        if not len(rows):
            return payloads, kept
        pieces = payloads.where(rows)
        columns = (pieces.octets(), key[rows], offset[rows], more[rows], pieces.frame, pieces.time_ns)
        results = [self._add(*each) for each in zipped(*columns)]
        kept[rows] = [result is not None for result in results]
        return with_messages(payloads, rows, results, "IP", key), kept

    def _add(self, piece: bytes, key: int, offset: int, more: bool, frame: int, time_ns: int) -> bytes | None:
        datagram = self._unfinished.get(key)
        if datagram:
            held, age_ns = datagram.pieces.get(offset), abs(time_ns - datagram.time_ns)
            if held == piece and age_ns <= (_COPY_WINDOW_NS if datagram.whole else _LIFETIME_NS):
                self._skips.count(Reason.RETRANSMITTED, "the same frame twice", 1, frame)
                return None
            if datagram.whole or held is not None or age_ns > _LIFETIME_NS or datagram.is_full:
                self._lose(datagram)  # the identification is in use again
                datagram = None
        datagram = datagram or _Datagram(frame, 0, time_ns)
        datagram.pieces[offset], datagram.time_ns = piece, time_ns
        datagram.held += len(piece)
        self._lose(*self._unfinished.hold(key, datagram, datagram.held + _OCTETS_PER_PIECE * len(datagram.pieces)))
        if not more:
            datagram.size = offset + len(piece)
        octets = datagram.joined()
        datagram.segments = len(datagram.pieces) if octets is None else 0
        return octets
