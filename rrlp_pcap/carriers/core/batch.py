"""A batch of frames while it is taken apart: its octets, and what became of each frame."""

from typing import TYPE_CHECKING, Protocol

import numpy as np

from rrlp_pcap.arrays import Array, Ints, run_starts, word_view
from rrlp_pcap.capture.frames import Frames
from rrlp_pcap.carriers.core.ledger import Ledger, Reason

if TYPE_CHECKING:
    from rrlp_pcap.carriers.core.spans import Spans

_SLACK = 8  # octets after the data, so that the widest number can be read anywhere


class Witness(Protocol):
    """Is shown how frames become messages, so as to tell later which frames a flow needs."""

    def saw(self, spans: "Spans", protocol: str) -> None: ...

    def joined(self, protocol: str, key: Ints, segments: "Spans", messages: list[bytes | None]) -> None: ...


class Batch:
    """Frames are named by their place among those of all files, from 1."""

    def __init__(self, frames: Frames, first_number: int, ledger: Ledger) -> None:
        self.frames = frames
        self.first_number = first_number
        self.witness: Witness | None = None
        self._ledger = ledger
        self._accounted = np.zeros(len(frames), bool)
        self._protocols = ["unknown"]
        self._innermost = np.zeros(len(frames), np.int64)
        self.data = frames.data + bytes(_SLACK)

    def numbers(self, position: Ints, dtype: str) -> Array:
        """The number at each position. Outside the data it has no meaning."""
        words = word_view(np.frombuffer(self.data, np.uint8), dtype)
        return words[position.clip(0, len(words) - 1)]

    def append(self, messages: list[bytes]) -> tuple[Ints, Ints]:
        """Store reassembled messages beside the frames, and return their starts and ends."""
        size = np.array([len(message) for message in messages], np.int64)
        end = len(self.data) + np.cumsum(size)
        if messages:
            self.data = b"".join([self.data, *messages, bytes(_SLACK)])
        return end - size, end

    def reached(self, frames: Ints, protocol: str) -> None:
        """Note the innermost protocol seen so far, by which a frame without RRLP will be counted."""
        self._innermost[self._rows(frames)] = len(self._protocols)
        self._protocols.append(protocol)

    def used(self, frames: Ints) -> None:
        self._accounted[self._rows(frames)] = True

    def skip(self, frames: Ints, reason: Reason, detail: str) -> None:
        """Count frames, given in order. One that the snap length cut is not malformed as well."""
        if not len(frames):
            return
        self.used(frames)
        frames = frames[run_starts(frames)]
        for earlier in frames[frames < self.first_number].tolist():
            self._ledger.count(reason, detail, 1, earlier)
        rows = self._rows(frames)
        if reason is Reason.MALFORMED:
            rows = rows[~self.frames.cut[rows]]
        files = self.frames.file[rows]
        for file in set(files[run_starts(files)].tolist()):
            own = rows[files == file]
            self._ledger.count(reason, detail, len(own), self.first_number + int(own.min()))

    def close(self) -> None:
        """Count every frame that nothing has used or skipped."""
        rows = np.flatnonzero(~self._accounted)
        innermost = self._innermost[rows]
        for code in np.flatnonzero(np.bincount(innermost)).tolist():
            self.skip(rows[innermost == code] + self.first_number, Reason.NO_RRLP, self._protocols[code])

    def _rows(self, frames: Ints) -> Ints:
        """A message that waited behind a gap belongs to a frame of an earlier batch, which has no row."""
        rows = frames - self.first_number
        return rows if rows.min(initial=0) >= 0 else rows[rows >= 0]
