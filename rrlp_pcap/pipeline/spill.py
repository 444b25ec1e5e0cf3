"""Keeps intermediate results in memory up to a limit, and spills the rest to a temporary folder."""

import mmap
import os
import pickle
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Generic, TypeVar

Item = TypeVar("Item")
_ALIGNMENT = 64


@contextmanager
def scratch_folder(parent: Path | None = None) -> Iterator[Path]:
    """Make a temporary folder that only its owner can read."""
    with TemporaryDirectory("", "rrlp-pcap-", parent, ignore_cleanup_errors=True) as folder:
        yield Path(folder)


@dataclass
class Handle(Generic[Item]):
    """Gives an item when it is called. The item is either held here or in a file.

    The file has the pickle, and then the buffers of the item's arrays at `spans`, so that they can be mapped.
    """

    item: Item | None = None
    path: Path | None = None
    spans: Sequence[tuple[int, int]] = ()
    on_discard: Callable[[], object] | None = None

    def __call__(self) -> Item:
        if self.path is None:
            assert self.item is not None
            return self.item
        with self.path.open("rb") as file:
            contents = memoryview(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ))
        return pickle.loads(contents, buffers=[contents[start:end] for start, end in self.spans])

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
        """Store an item that takes about so many octets of memory."""
        self.octets += octets
        if self.folder is None:
            return Handle(item)
        if self._reserve(octets):
            return Handle(item, on_discard=partial(self._reserve, -octets))
        buffers: list[pickle.PickleBuffer] = []
        path, spans = self.folder / os.urandom(8).hex(), []
        with path.open("xb") as file:
            pickle.dump(item, file, protocol=5, buffer_callback=buffers.append)
            for buffer in buffers:
                file.write(bytes(-file.tell() % _ALIGNMENT))
                spans.append((file.tell(), file.tell() + file.write(buffer.raw())))
        return Handle(path=path, spans=spans)

    def _reserve(self, octets: float) -> bool:
        with self._lock:
            if fits := octets < self._memory_left:
                self._memory_left -= octets
            return fits
