"""Merges several inputs into one run of frames in time order. Each keeps its own order, and is opened only when due."""

import os
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, cast

import numpy as np

from rrlp_pcap.arrays import Ints
from rrlp_pcap.inputs.files import Input
from rrlp_pcap.inputs.frames import Frames

_EARLIEST, _LATEST = np.iinfo(np.int64).min + 1, np.iinfo(np.int64).max
_FEW_INPUTS = 8  # each that is open holds a batch, so further ones get smaller batches
_MOST_OPEN_FILES = 24  # macOS allows a process 256, and spilled tables need some too


def _sort_by_start(inputs: list[Input]) -> list[int]:
    """Put the inputs in the order in which they begin, those without times last, and return those times."""
    if len(inputs) == 1:
        return [_EARLIEST]
    times = [each.first_time() for each in inputs]
    starts = [_EARLIEST if time is None else _LATEST if np.isnat(time) else int(time.view(np.int64)) for time in times]
    order = sorted(range(len(inputs)), key=starts.__getitem__)
    inputs[:] = [inputs[index] for index in order]
    return sorted(starts)


def merged_batches(inputs: list[Input], batch_octets: int) -> Iterator[Frames]:
    """Yield the frames of all inputs. `inputs` is sorted in place, and a frame's `file` is an index into it."""
    waiting = deque(enumerate(_sort_by_start(inputs)))
    cursors: list[Cursor] = []
    while waiting or cursors:
        if waiting and (not cursors or waiting[0][1] < min(cursor.key[-1] for cursor in cursors)):
            index, start = waiting.popleft()
            size = batch_octets if len(cursors) < _FEW_INPUTS else max(batch_octets // _FEW_INPUTS, 1)
            path = inputs[index].source
            if len(cursors) >= _MOST_OPEN_FILES and isinstance(path, str | os.PathLike) and Path(path).is_file():
                inputs[index].source = cast(IO[bytes], _ReopenedFile(os.fspath(path)))
            cursors.append(Cursor(inputs[index].batches(index, size), start))
        else:
            yield earliest_frames(cursors)
        cursors = [cursor for cursor in cursors if cursor.refill()]


def earliest_frames(cursors: list["Cursor"]) -> Frames:
    """Take frames in time order until one of the cursors is empty. All must have been refilled."""
    slowest = min(cursors, key=lambda cursor: cursor.key[-1])
    # Of frames with the same time, those of the input that began first come first.
    horizon, limit = int(slowest.key[-1]), cursors.index(slowest)
    due = [(index, each) for index, each in enumerate(cursors) if each.key[0] <= horizon or each.frames.secrets]
    return _interleaved([each.take(horizon, index <= limit) for index, each in due])


@dataclass
class _ReopenedFile:
    """A file that is open only during each read, so that any number of them can be read side by side."""

    name: str
    offset: int = 0

    def __str__(self) -> str:
        return self.name

    def read(self, size: int) -> bytes:
        with Path(self.name).open("rb") as file:
            file.seek(self.offset)
            data = file.read(size)
        self.offset += len(data)
        return data


class Cursor:
    """The frames of one input that are read but not yet given. `key` is their time, made never to fall."""

    def __init__(self, batches: Iterator[Frames], start: int = _EARLIEST) -> None:
        self._batches = batches
        self._latest = start
        self.frames = Frames.of([], [], [])
        self.key: Ints = np.empty(0, np.int64)

    def refill(self) -> bool:
        """Read the next batch if this one is used up. Return whether there are frames to take."""
        if not len(self.key) and (frames := next(self._batches, None)) is not None:
            due = frames.due if len(frames.due) else frames.time.view(np.int64)
            self.frames = replace(frames, due=frames.due[:0])
            self.key = np.maximum.accumulate(np.maximum(due, self._latest))
            self._latest = int(self.key[-1])
        return len(self.key) > 0

    def take(self, horizon: int, inclusive: bool) -> tuple[Frames, Ints]:
        count = np.searchsorted(self.key, horizon, "right" if inclusive else "left")
        frames, key = self.frames, self.key
        self.frames, self.key = replace(_rows(frames, slice(count, None)), secrets=b""), key[count:]
        return _rows(frames, slice(count)), key[:count]


def _rows(frames: Frames, rows: slice | Ints) -> Frames:
    return replace(frames, **{name: array[rows] for name, array in frames.arrays().items()})


def _interleaved(parts: list[tuple[Frames, Ints]]) -> Frames:
    if len(parts) == 1:
        return parts[0][0]
    joined = Frames.joined([frames for frames, _ in parts])
    return _rows(joined, np.argsort(np.concatenate([key for _, key in parts]), kind="stable"))
