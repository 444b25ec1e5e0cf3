"""Maps the number of a frame in the whole capture to its file and its number there."""

from bisect import bisect_right
from collections.abc import Callable

import numpy as np

from rrlp_pcap.arrays import Ints, run_starts
from rrlp_pcap.inputs.frames import Frames

# Stores an array, perhaps on disk, and returns a function that gives it back.
Keep = Callable[[Ints], Callable[[], Ints]]
_FEW_RUNS = 16  # take less memory than the name of a file for them


def in_memory(runs: Ints) -> Callable[[], Ints]:
    return lambda: runs


class Origins:
    """Frames are counted from 1 across all files. Only where a run of consecutive frames starts is kept.

    Files that overlap in time make as many runs as frames, so each batch's runs may be spilled.
    """

    def __init__(self, keep: Keep = in_memory) -> None:
        self.count = 0
        self._keep = keep
        self._first_frames: list[int] = []
        self._runs: list[Callable[[], Ints]] = []

    def extend(self, frames: Frames) -> None:
        if not len(frames):
            return
        rows = np.flatnonzero(run_starts(frames.file) | run_starts(frames.number - np.arange(len(frames))))
        # A live capture comes in millions of small batches, of which nearly all only continue the last run.
        if len(rows) > 1 or not self.count or self.of_one(self.count + 1) != (frames.file[0], frames.number[0]):
            runs = np.stack([self.count + 1 + rows, frames.file[rows], frames.number[rows]])
            self._runs.append((self._keep if len(rows) > _FEW_RUNS else in_memory)(runs))
            self._first_frames.append(self.count + 1)
        self.count += len(frames)

    def of_one(self, frame: int) -> tuple[int, int]:
        runs = self._runs[self._batch_of(frame)]()
        start, file, number = runs[:, runs[0].searchsorted(frame, side="right") - 1].tolist()
        return file, number + frame - start

    def of(self, frames: Ints) -> tuple[Ints, Ints]:
        """Give the file and number of each of these frames, which must be in ascending order."""
        file, number, done = np.empty_like(frames), np.empty_like(frames), 0
        while done < len(frames):
            batch = self._batch_of(frames.item(done))
            is_last = batch + 1 == len(self._runs)
            rows = slice(done, len(frames) if is_last else int(frames.searchsorted(self._first_frames[batch + 1])))
            starts, files, numbers = self._runs[batch]()
            run = np.searchsorted(starts, frames[rows], side="right") - 1
            file[rows], number[rows], done = files[run], numbers[run] + frames[rows] - starts[run], rows.stop
        return file, number

    def _batch_of(self, frame: int) -> int:
        return bisect_right(self._first_frames, frame) - 1
