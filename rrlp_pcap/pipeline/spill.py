"""Keeps intermediate results in memory up to a limit, and spills the rest to a temporary folder."""

import mmap
import os
import pickle
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Generic, TypeVar

Item = TypeVar("Item")
_ALIGNMENT = 64


@dataclass
class Handle(Generic[Item]):
    """Calling it gives an item, which is either held here or in a file.

    The file has the buffers of the item's arrays first, so that they can be mapped, and then the pickle.
    """

    item: Item | None = None
    path: Path | None = None
    pickle_start: int = 0
    on_discard: Callable[[], object] | None = None

    def __call__(self) -> Item:
        if self.path is None:
            assert self.item is not None
            return self.item
        with self.path.open("rb") as file:
            contents = memoryview(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ))
        pickled, spans = pickle.loads(contents[self.pickle_start :])
        return pickle.loads(pickled, buffers=[contents[start:end] for start, end in spans])

    def discard(self) -> None:
        self.item = None
        if self.on_discard:
            self.on_discard()
        if self.path:
            with suppress(OSError):  # Windows keeps a file that is mapped, and it is removed with its folder
                self.path.unlink()


class SpillStore:
    """Without a folder, everything stays in memory. A copy that is sent to another process spills everything.

    Each file has a new name, so a task can safely be run twice.
    """

    def __init__(self, folder: Path | None = None, memory_octets: int = 0) -> None:
        self.folder = folder
        self._memory_left: float = memory_octets
        self.octets = 0.0  # of all that was put here
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return SpillStore, (self.folder,)

    def put(self, item: Item, octets: float) -> Handle[Item]:
        """`octets` is roughly the memory that the item takes."""
        self.octets += octets
        if self.folder is None:
            return Handle(item)
        if self._reserve(octets):
            return Handle(item, on_discard=partial(self._reserve, -octets))
        buffers: list[pickle.PickleBuffer] = []
        pickled = pickle.dumps(item, protocol=5, buffer_callback=buffers.append)
        path, spans, start = self.folder / os.urandom(8).hex(), [], 0
        with path.open("xb") as file:
            for buffer in buffers:
                end = start + file.write(buffer.raw())
                spans.append((start, end))
                start = end + file.write(bytes(-end % _ALIGNMENT))
            pickle.dump((pickled, spans), file)
        return Handle(path=path, pickle_start=start)

    def _reserve(self, octets: float) -> bool:
        with self._lock:
            if fits := octets < self._memory_left:
                self._memory_left -= octets
            return fits
