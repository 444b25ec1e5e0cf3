"""A batch of frames while it is taken apart: its octets, and what became of each frame."""

import numpy as np

from rrlp_pcap.arrays import Array, Ints, run_starts, word_view
from rrlp_pcap.capture.frames import Frames
from rrlp_pcap.carriers.ledger import Ledger, Reason

_SLACK = 8  # octets after the data, so that the widest number can be read anywhere


class Batch:
    """Frames are named by their number in the capture, from 1."""

    def __init__(self, frames: Frames, first_number: int, ledger: Ledger) -> None:
        self.frames = frames
        self.first_number = first_number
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
        self._innermost[frames - self.first_number] = len(self._protocols)
        self._protocols.append(protocol)

    def used(self, frames: Ints) -> None:
        self._accounted[frames - self.first_number] = True

    def skip(self, frames: Ints, reason: Reason, detail: str) -> None:
        """Count frames, given in order. One that the snap length cut is not malformed as well."""
        if reason is Reason.MALFORMED:
            frames = frames[~self.frames.cut[frames - self.first_number]]
        if len(frames):
            self._ledger.count(reason, detail, int(run_starts(frames).sum()), int(frames[0]))
            self.used(frames)

    def close(self) -> None:
        """Count every frame that nothing has used or skipped."""
        for code, protocol in enumerate(self._protocols):
            rows = np.flatnonzero(~self._accounted & (self._innermost == code))
            self.skip(rows + self.first_number, Reason.NO_RRLP, protocol)
