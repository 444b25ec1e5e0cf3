"""Finds frames that arrive twice. A copy is looked for only among a fixed number of the frames before it."""

from zlib import crc32

import numpy as np

from rrlp_pcap.arrays import Ints, Mask
from rrlp_pcap.carriers.core.grouping import KeyGroups
from rrlp_pcap.carriers.core.skips import Reason
from rrlp_pcap.carriers.core.spans import Spans, key_of

REMEMBERED = 1 << 16


class Repeats:
    """A frame is a repeat if it equals one of the last `depth` of its stream, and comes within `window_s` of it."""

    def __init__(self, detail: str, depth: int, window_s: float) -> None:
        self._detail = detail
        self._depth = depth
        self._window = np.timedelta64(round(window_s * 1e9), "ns")
        self._recent = np.empty((4, 0), np.int64)  # stream, outline, time and checksum

    @classmethod
    def from_mirror_ports(cls) -> "Repeats":
        """Without sequence numbers, only an immediate copy is sure not to be a message of its own."""
        return cls("the same frame twice", depth=1, window_s=0.01)

    @classmethod
    def from_link(cls, protocol: str) -> "Repeats":
        """Suit a link that numbers its frames modulo 128, and sends the last few again after an error."""
        return cls(protocol, depth=64, window_s=5)

    def first_copies(self, spans: Spans, stream: Ints, number: int | Ints = 0) -> Spans:
        """Return the frames that are not repeats, and count the others. A repeat also has the same `number`."""
        if not len(spans):
            return spans
        outline = key_of(stream, number, spans.size, spans.u32(0))
        new = np.stack([stream, outline, spans.time_ns, np.zeros(len(spans), np.int64)])
        streams, outlines, times, checksums = frames = np.concatenate([self._recent, new], axis=1)
        age, is_new = KeyGroups(streams).rows_behind(), np.arange(len(streams)) >= self._recent.shape[1]

        # A frame's content is read only if another has the same outline, or if the next batch may repeat it.
        is_recent = age < self._depth
        is_read = is_recent.copy()
        is_read[np.concatenate(KeyGroups(outlines).pairs())] = True
        checksums[is_read & is_new] = list(map(crc32, spans.where(is_read[is_new]).strings()))
        self._recent = frames[:, np.flatnonzero(is_recent)[-REMEMBERED:]]

        rows, times = np.flatnonzero(is_read), times.view(spans.time.dtype)
        later, earlier = (rows[each] for each in KeyGroups(key_of(outlines[rows], checksums[rows])).pairs())
        is_soon = np.abs(times[later] - times[earlier]) <= self._window
        repeated = np.zeros(len(streams), bool)
        repeated[later] = is_soon & (age[earlier] - age[later] <= self._depth)
        return spans.without(repeated[is_new], Reason.RETRANSMITTED, self._detail)


class Seen:
    """Remembers the latest keys, for messages whose keys are never used again."""

    def __init__(self) -> None:
        self._keys: Ints = np.empty(0, np.int64)

    def before(self, key: Ints) -> Mask:
        """Tell which of the keys have come before."""
        keys = np.append(self._keys, key)
        repeated = np.zeros(len(keys), bool)
        repeated[equal_pairs(keys, len(key))[0]] = True
        self._keys = keys[-REMEMBERED:]
        return repeated[len(keys) - len(key) :]


def equal_pairs(keys: Ints, new: int) -> tuple[Ints, Ints]:
    """Return the rows whose key came within REMEMBERED rows before, and the rows where it last came.

    Keys that are not among the last `new` ones may be left out.
    """
    # Sorting is slow, so a table of the new keys' last bits first rules out most of the old keys.
    may_be_new = np.zeros(16 << new.bit_length(), bool)
    last_bits = keys & len(may_be_new) - 1
    may_be_new[last_bits[len(keys) - new :]] = True
    rows = np.flatnonzero(may_be_new.take(last_bits))
    later, earlier = (rows[each] for each in KeyGroups(keys[rows]).pairs())
    is_remembered = later - earlier <= REMEMBERED
    return later[is_remembered], earlier[is_remembered]
