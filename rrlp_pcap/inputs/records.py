"""Finds where the records of a file start, when each says only how long it is.

Following that chain takes a step of Python for every frame. So it is also followed from many guessed starts at once,
with array operations. Such a run counts only if the true chain arrives at its start: a wrong guess costs only time.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple, Protocol

import numpy as np

from rrlp_pcap.arrays import Array, Ints, word_view
from rrlp_pcap.inputs.errors import DamageError
from rrlp_pcap.inputs.frames import Frames

_GUESS_EVERY = 1 << 14
_FEWEST_GUESSES = 16  # with fewer, Python is as fast
_LONGEST_RUN = 512


class Readable(Protocol):
    def read(self, size: int, after: bytes = b"") -> bytes:
        """Return `after`, which is the end of what was read last, and then up to `size` more octets."""


class Parsed(NamedTuple):
    """The whole frames in a buffer, if any; where the unused rest starts; and any damage that follows them."""

    frames: Frames | None
    end: int
    damage: DamageError | None = None


class RecordChain:
    """The starts of the records in a buffer.

    `mark` is what most of them have, `mark_offset` octets in. `size_at` gives the size of the record at each offset,
    or 0 for one that the reader must see itself.
    """

    def __init__(self, data: bytes, mark: bytes, mark_offset: int, size_at: Callable[[Ints], Ints]) -> None:
        self._singles: list[int] = []
        self._taken: list[Ints] = []
        self.add = self._singles.append
        found = (data.find(mark, at, at + _GUESS_EVERY) for at in range(mark_offset, len(data), _GUESS_EVERY))
        guesses = [at - mark_offset for at in found if at >= 0]
        self.runs = _runs(np.array(guesses), len(data), size_at) if len(guesses) >= _FEWEST_GUESSES else {}

    def add_run(self, start: int) -> int:
        """Take the records of one of the `runs`, and return where the last one ends."""
        starts, end = self.runs[start]
        self._taken.append(starts)
        return end

    def starts(self) -> Ints:
        return np.sort(np.concatenate([np.array(self._singles, np.int64), *self._taken]), kind="stable")


def header_words(data: bytes, offset: Ints, count: int, order: str) -> Array:
    """Give the first `count` 32-bit words at each offset, as that many arrays. One gather serves them all."""
    if offset.max() + 4 * count > len(data):
        data += bytes(4 * count)
    headers = word_view(np.frombuffer(data, np.uint8), f"V{4 * count}")[offset]
    return headers.view(order + "u4").reshape(-1, count).T.astype(np.int64, order="C")


def _runs(guesses: Ints, available: int, size_at: Callable[[Ints], Ints]) -> dict[int, tuple[Ints, int]]:
    """For each guess, find the whole records from there up to the next guess, and where they end."""
    limit, steps = np.append(guesses[1:], available), [guesses]
    for _ in range(_LONGEST_RUN):
        at = steps[-1]
        size = size_at(at)
        size *= (at < limit) & (at + size <= available)
        if not size.any():
            break
        steps.append(at + size)
    offsets = np.array(steps).T
    counts = np.count_nonzero(offsets < offsets[:, -1:], axis=1).tolist()
    return {row.item(0): (row[:count], row.item(-1)) for row, count in zip(offsets, counts, strict=True) if count}


def parsed_batches(
    parse: Callable[[bytes], Parsed],
    stream: Readable,
    batch_octets: int,
    rest: bytes,
    unit: str,
) -> Iterator[Frames]:
    """Feed a file to its parser, starting with the `rest` that was already read. `unit` names its records."""
    while len(data := stream.read(batch_octets, after=rest)) > len(rest):
        frames, end, damage = parse(data)
        if frames:
            yield frames
        if damage:
            raise damage
        rest = data[end:]
    if rest:
        raise DamageError("truncated", f"the file ends inside a {unit}")
