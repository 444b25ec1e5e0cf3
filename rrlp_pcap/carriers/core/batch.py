"""A batch of frames while it is taken apart: its octets, and what became of each frame."""

from typing import TYPE_CHECKING, Protocol

import numpy as np

from rrlp_pcap.arrays import Array, Ints, run_starts, word_view
from rrlp_pcap.carriers.core.skips import Reason, SkipCounts
from rrlp_pcap.inputs.frames import Frames

if TYPE_CHECKING:
    from rrlp_pcap.carriers.core.spans import Spans

UNKNOWN_PROTOCOL = "unknown"
HEAD = 20  # the most octets that are fetched at once, and so the slack behind the data


class FrameObserver(Protocol):
    """Records how frames become messages, so as to tell later which frames a flow needs."""

    def saw(self, spans: "Spans", protocol: str) -> None: ...

    def joined(self, protocol: str, key: Ints, segments: "Spans", messages: list[bytes | None]) -> None: ...


class Batch:
    """Holds the octets of some frames. A frame is known by its number among the frames of all files, from 1."""

    def __init__(self, frames: Frames, first_number: int, skips: SkipCounts) -> None:
        self.frames = frames
        self.first_number = first_number
        self.observer: FrameObserver | None = None
        self._skips = skips
        self._accounted = np.zeros(len(frames), bool)
        self._protocols = {UNKNOWN_PROTOCOL: 0}
        self._innermost = np.zeros(len(frames), np.uint8)
        self.data = frames.data
        if frames.end.max(initial=0) + HEAD > len(self.data):
            self.data += bytes(HEAD)

    def items(self, position: Ints, dtype: str) -> Array:
        """Read up to HEAD octets at each position, which must be inside a frame or message, or at its end."""
        return word_view(np.frombuffer(self.data, np.uint8), dtype)[position]

    def append(self, messages: list[bytes]) -> tuple[Ints, Ints]:
        """Store reassembled messages beside the frames, and return their starts and ends."""
        size = np.fromiter(map(len, messages), np.int64, len(messages))
        end = len(self.data) + np.cumsum(size)
        if messages:
            self.data = b"".join([self.data, *messages, bytes(HEAD)])
        return end - size, end

    def reached(self, frames: Ints, protocol: str) -> None:
        """Note the innermost protocol seen so far, by which a frame without RRLP will be counted."""
        self._innermost[self._rows(frames)] = self._protocols.setdefault(protocol, len(self._protocols))

    def used(self, frames: Ints) -> None:
        self._accounted[self._rows(frames)] = True

    def skip(self, frames: Ints, reason: Reason, detail: str) -> None:
        """Count these frames, given in order, as skipped.

        One that the snap length cut is not also counted as malformed.
        """
        if not len(frames):
            return
        self.used(frames)
        frames = frames[run_starts(frames)]
        for earlier in frames[frames < self.first_number].tolist():
            self._skips.count(reason, detail, 1, earlier)
        rows = self._rows(frames)
        if reason is Reason.MALFORMED:
            rows = rows[~self.frames.cut[rows]]
        self._count(rows, reason, detail)

    def unaccounted(self) -> dict[str, Ints]:
        """Give the rows of the frames that nothing has used or skipped, by their innermost protocol."""
        free = ~self._accounted
        rows = {name: np.flatnonzero(free & (self._innermost == code)) for name, code in self._protocols.items()}
        return {name: each for name, each in rows.items() if len(each)}

    def close(self) -> None:
        for protocol, rows in self.unaccounted().items():
            self._count(rows, Reason.NO_RRLP, protocol)

    def _count(self, rows: Ints, reason: Reason, detail: str) -> None:
        files = self.frames.file[rows]
        for file in set(files[run_starts(files)].tolist()):
            own = rows[files == file]
            self._skips.count(reason, detail, len(own), self.first_number + int(own.min()))

    def _rows(self, frames: Ints) -> Ints:
        """Give the rows of the frames that are in this batch.

        A message that waited behind a gap is of an earlier one.
        """
        rows = frames - self.first_number
        return rows if rows.min(initial=0) >= 0 else rows[rows >= 0]
