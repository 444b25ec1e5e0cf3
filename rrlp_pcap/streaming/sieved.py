"""A file that was read on its own, and of which only the frames that can matter are left."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from rrlp_pcap.arrays import NO_TIME
from rrlp_pcap.capture.frames import BATCH_OCTETS, Frames
from rrlp_pcap.capture.inputs import Input
from rrlp_pcap.carriers.core.ledger import Ledger, Reason, Skipped
from rrlp_pcap.carriers.core.shelf import Shelf, Ticket
from rrlp_pcap.carriers.sieve import Dropped, sieve


@dataclass
class SievedFile:
    """`read` is the input as reading it left it."""

    read: Input
    first_time: np.datetime64 = NO_TIME
    kept: list[Ticket[Frames]] = field(default_factory=list)
    dropped: list[Dropped] = field(default_factory=list)

    @classmethod
    def of(cls, path: str, shelf: Shelf) -> "SievedFile":
        """One that cannot be read has that as its damage."""
        file = cls(Input(path, named=False))
        file.first_time = NO_TIME if (time := file.read.first_time()) is None else time
        latest_ns, secrets = np.iinfo(np.int64).min, b""
        for frames in file.read.batches(0, BATCH_OCTETS):
            due = np.maximum.accumulate(np.maximum(frames.time.view(np.int64), latest_ns))
            kept, dropped = sieve(replace(frames, due=due, secrets=secrets + frames.secrets))
            latest_ns, secrets = due.item(-1), b"" if len(kept) else kept.secrets
            file.dropped += dropped
            if len(kept):
                file.kept.append(shelf.put(kept, len(kept.data)))
        return file


class SievedInput(Input):
    """Gives the frames that were kept, and counts the others."""

    def __init__(self, file: SievedFile, name: str, ledger: Ledger) -> None:
        super().__init__(**vars(replace(file.read, name=name)))
        self._file = file
        self._ledger = ledger

    def first_time(self) -> np.datetime64:
        return self._file.first_time

    def batches(self, index: int, batch_octets: int) -> Iterator[Frames]:
        file, ledger = self._file, self._ledger
        del self._file, self._ledger  # an input goes on with every part
        for each in file.dropped:
            ledger.note(Skipped(index, Reason.NO_RRLP, *each))
        for ticket in file.kept:
            frames = ticket.get()
            yield replace(frames, file=np.full(len(frames), index))
