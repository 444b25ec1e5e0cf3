"""A batch of frames: one buffer, and arrays that say where each frame is."""

from dataclasses import dataclass
from enum import IntEnum

from rrlp_pcap.arrays import Ints, Mask, Times

BATCH_OCTETS = 8 << 20
LARGEST_RECORD = 16 << 20  # anything longer is damage, and is not worth the memory


class LinkType(IntEnum):
    """The LINKTYPE_ values that mean something here."""

    DAMAGED = -2  # a pcapng packet that overruns its block, or names no interface
    NOT_A_PACKET = -1  # a pcapng record that Wireshark numbers like a frame
    ETHERNET = 1
    RAW_IP = 101
    LINUX_SLL = 113
    IPV4 = 228
    IPV6 = 229
    EXPORTED_PDU = 252
    LINUX_SLL2 = 276


@dataclass(frozen=True)
class Frames:
    """`cut` marks the frames that the snap length shortened. `time` is UTC, or NaT."""

    data: bytes
    start: Ints
    end: Ints
    cut: Mask
    time: Times
    link_type: Ints

    def __len__(self) -> int:
        return len(self.start)
