"""From a frame's place in the whole capture back to its file and its number there."""

from bisect import bisect_right

import numpy as np

from rrlp_pcap.arrays import Ints, run_starts
from rrlp_pcap.capture.frames import Frames


class Origins:
    """Frames are counted from 1 across all files. Only where a run of consecutive frames starts is kept."""

    def __init__(self) -> None:
        self.count = 0
        self._starts: list[int] = []
        self._files: list[int] = []
        self._numbers: list[int] = []

    def extend(self, frames: Frames) -> None:
        index = np.arange(len(frames))
        rows = np.flatnonzero(run_starts(frames.file) | run_starts(frames.number - index))
        self._starts += (self.count + 1 + rows).tolist()
        self._files += frames.file[rows].tolist()
        self._numbers += frames.number[rows].tolist()
        self.count += len(frames)

    def of_one(self, frame: int) -> tuple[int, int]:
        run = bisect_right(self._starts, frame) - 1
        return self._files[run], self._numbers[run] + frame - self._starts[run]

    def of(self, frames: Ints) -> tuple[Ints, Ints]:
        starts, files, numbers = (np.array(each, np.int64) for each in (self._starts, self._files, self._numbers))
        run = np.searchsorted(starts, frames, side="right") - 1
        return files[run], numbers[run] + frames - starts[run]
