"""Several inputs as one run of frames in time order. Each keeps its own order, and is opened only when due."""

from collections import deque
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rrlp_pcap.arrays import Ints
from rrlp_pcap.inputs.files import Input
from rrlp_pcap.inputs.frames import Frames

_EARLIEST, _LATEST = np.iinfo(np.int64).min + 1, np.iinfo(np.int64).max
_FEW_INPUTS = 8  # each that is open holds a batch, so further ones get smaller batches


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
    """Sorts `inputs`; a frame's `file` is an index into that list."""
    waiting = deque(enumerate(_sort_by_start(inputs)))
    cursors: list[_Cursor] = []
    while waiting or cursors:
        slowest = min(cursors, key=lambda cursor: cursor.key[-1], default=None)
        if waiting and (slowest is None or waiting[0][1] < slowest.key[-1]):
            index, start = waiting.popleft()
            size = batch_octets if len(cursors) < _FEW_INPUTS else max(batch_octets // _FEW_INPUTS, 1)
            cursors.append(_Cursor(inputs[index].batches(index, size), start))
        elif slowest is not None:
            # Of frames with the same time, those of the input that began first come first.
            horizon, limit = int(slowest.key[-1]), cursors.index(slowest)
            yield _interleaved([each.take(horizon, index <= limit) for index, each in enumerate(cursors)])
        cursors = [cursor for cursor in cursors if cursor.refill()]


class _Cursor:
    """The frames of one input that are read but not yet given. `key` is their time, made never to fall."""

    def __init__(self, batches: Iterator[Frames], start: int) -> None:
        self._batches = batches
        self._latest = start
        self._frames = Frames.of([], [], [])
        self.key: Ints = np.empty(0, np.int64)

    def refill(self) -> bool:
        if not len(self.key) and (frames := next(self._batches, None)) is not None:
            due = frames.due if len(frames.due) else frames.time.view(np.int64)
            self._frames = replace(frames, due=frames.due[:0])
            self.key = np.maximum.accumulate(np.maximum(due, self._latest))
            self._latest = int(self.key[-1])
        return len(self.key) > 0

    def take(self, horizon: int, inclusive: bool) -> tuple[Frames, Ints]:
        count = np.searchsorted(self.key, horizon, "right" if inclusive else "left")
        frames, key = self._frames, self.key
        self._frames, self.key = replace(_rows(frames, slice(count, None)), secrets=b""), key[count:]
        return _rows(frames, slice(count)), key[:count]


def _rows(frames: Frames, rows: slice | Ints) -> Frames:
    return replace(frames, **{name: array[rows] for name, array in frames.arrays().items()})


def _interleaved(parts: list[tuple[Frames, Ints]]) -> Frames:
    if len(parts) == 1:
        return parts[0][0]
    pieces, moved, size = [], [], 0
    for frames in (frames for frames, _ in parts if len(frames)):
        first = frames.start[0]
        pieces.append(frames.data[first : frames.end[-1]])
        moved.append(replace(frames, start=frames.start - first + size, end=frames.end - first + size).arrays())
        size += len(pieces[-1])
    arrays = {name: np.concatenate([each[name] for each in moved]) for name in moved[0]}
    joined = Frames(b"".join(pieces), **arrays, secrets=b"".join(frames.secrets for frames, _ in parts))
    return _rows(joined, np.argsort(np.concatenate([key for _, key in parts]), kind="stable"))
