"""A batch of frames: one buffer, and arrays that say where each frame is."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any

import numpy as np

from rrlp_pcap.arrays import Ints, Mask, Times

BATCH_OCTETS = 8 << 20
LARGEST_RECORD = 16 << 20  # anything longer is damage, and is not worth the memory
LARGEST_KEY_LOG = 64 << 20

Record = tuple[bytes, int | None, int, int]  # a frame's octets, time in ns and link type, and a number of any meaning


class LinkType(IntEnum):
    """The LINKTYPE_ values that are read. The negative ones are not standard, and are used only within this package."""

    OTHER_LINE = -5  # a line of a log or a table that has no message
    BAD_LINE = -4  # a line that cannot be read; the frame is the reason, as text
    LISTED_PDU = -3  # a message from a text, behind the header that pdu_text/batches.py describes
    DAMAGED = -2  # a pcapng packet that overruns its block, or names no interface
    NOT_A_PACKET = -1  # a pcapng record that Wireshark numbers like a frame
    BSD_LOOPBACK = 0
    ETHERNET = 1
    OLD_RAW_IP = 12
    RAW_IP = 101
    OPENBSD_LOOPBACK = 108
    LINUX_SLL = 113
    MTP2_WITH_HEADER = 139
    MTP2 = 140
    MTP3 = 141
    LAPD = 203
    IPV4 = 228
    IPV6 = 229
    EXPORTED_PDU = 252
    LINUX_SLL2 = 276


def _unset() -> Ints:
    return np.empty(0, np.int64)


@dataclass(frozen=True)
class Frames:
    """`cut` marks the frames that the snap length shortened. `time` is UTC, or NaT.

    `file` and `number` say which input each frame is from and which frame of it; a reader may leave them unset.
    `interface` is a pcapng interface's number in its section, and `interface_key` is the same for one interface in all
    the files of a capture; both are 0 in other formats.
    `secrets` has the TLS key logs that were embedded among these frames. Where frames were left out, `due` has the
    latest time so far in the file, in ns, so that the rest merge with other files as they would have.
    """

    data: bytes
    start: Ints
    end: Ints
    cut: Mask
    time: Times
    link_type: Ints
    number: Ints = field(default_factory=_unset)
    file: Ints = field(default_factory=_unset)
    interface: Ints = field(default_factory=_unset)
    interface_key: Ints = field(default_factory=_unset)
    due: Ints = field(default_factory=_unset)
    secrets: bytes = b""

    def __len__(self) -> int:
        return len(self.start)

    @classmethod
    def of(cls, octets: Sequence[bytes], time: Sequence[object], link_type: Sequence[int]) -> "Frames":
        size = np.array([len(each) for each in octets], np.int64)
        end, times = np.cumsum(size), np.array(time, "datetime64[ns]")
        return cls(b"".join(octets), end - size, end, np.zeros(len(size), bool), times, np.array(link_type, np.int64))

    @classmethod
    def joined(cls, parts: Sequence["Frames"]) -> "Frames":
        """Put batches end to end. At least one must have frames."""
        pieces, moved, size = [], [], 0
        for frames in filter(len, parts):
            first = frames.start[0]
            pieces.append(frames.data[first : frames.end[-1]])
            moved.append(frames.arrays() | {"start": frames.start - first + size, "end": frames.end - first + size})
            size += len(pieces[-1])
        arrays = {name: np.concatenate([each[name] for each in moved]) for name in moved[0]}
        return cls(b"".join(pieces), **arrays, secrets=b"".join(frames.secrets for frames in parts))

    def arrays(self) -> dict[str, Any]:
        """Give the arrays that are set, by name."""
        arrays = ((name, value) for name, value in vars(self).items() if isinstance(value, np.ndarray))
        return {name: array for name, array in arrays if len(array) == len(self)}


def in_batches(records: Iterable[Record], batch_octets: int, overhead: int = 0) -> Iterator[tuple[Frames, Ints]]:
    """Yield batches of frames, each with the numbers of its records. `overhead` is added to each frame's size."""
    batch, size = [], 0
    for record in records:
        batch.append(record)
        size += overhead + len(record[0])
        if size >= batch_octets:
            yield _with_numbers(batch)
            batch, size = [], 0
    if batch:
        yield _with_numbers(batch)


def _with_numbers(records: list[Record]) -> tuple[Frames, Ints]:
    octets, time_ns, link_type, number = zip(*records, strict=True)
    return Frames.of(octets, time_ns, link_type), np.array(number)
