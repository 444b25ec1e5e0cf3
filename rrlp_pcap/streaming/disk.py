"""A shelf that is a folder."""

import mmap
import os
import pickle
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Generic

from rrlp_pcap.carriers.core.shelf import Item, Shelf, Ticket

_ALIGNMENT = 64  # as Arrow wants it


@dataclass(frozen=True)
class Stored(Generic[Item]):
    """The file has the buffers of the item's arrays as they are, so that fetching it reads only what is used.

    The pickle comes last, and says where they lie.
    """

    path: Path
    pickle_start: int

    def get(self) -> Item:
        with self.path.open("rb") as file:
            contents = memoryview(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ))
        pickled, spans = pickle.loads(contents[self.pickle_start :])
        return pickle.loads(pickled, buffers=[contents[start:end] for start, end in spans])

    def discard(self) -> None:
        with suppress(OSError):  # Windows keeps a file that is mapped; it goes with the folder
            self.path.unlink()


class DiskShelf(Shelf):
    """The first `memory_octets` stay in memory, in the process that made it.

    Each file has a new name, so a task can safely be run twice.
    """

    def __init__(self, folder: Path, memory_octets: int = 0) -> None:
        self._folder = folder
        self._memory_left = memory_octets
        self._process = os.getpid()

    def put(self, item: Item, octets: int) -> Ticket[Item]:
        if octets >= self._memory_left or os.getpid() != self._process:
            return self._store(item)
        self._memory_left -= octets
        return super().put(item, octets)

    def _store(self, item: Item) -> Stored[Item]:
        buffers: list[pickle.PickleBuffer] = []
        pickled = pickle.dumps(item, protocol=5, buffer_callback=buffers.append)
        path, spans, start = self._folder / os.urandom(8).hex(), [], 0
        with path.open("xb") as file:
            for buffer in buffers:
                end = start + file.write(buffer.raw())
                spans.append((start, end))
                start = end + file.write(bytes(-end % _ALIGNMENT))
            pickle.dump((pickled, spans), file)
        return Stored(path, start)
