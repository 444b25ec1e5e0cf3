"""Frames that arrive twice. Each kind is looked for among a fixed number of those before it."""

from zlib import crc32

import numpy as np

from rrlp_pcap.arrays import Ints, Mask, Times, latest, run_starts
from rrlp_pcap.carriers.core.skips import Reason
from rrlp_pcap.carriers.core.spans import Spans, key_of

REMEMBERED = 1 << 16


class Repeats:
    """A frame is a repeat if it equals one of the last `depth` of its stream, and comes within `window_s` of it."""

    def __init__(self, detail: str, depth: int, window_s: float) -> None:
        self._detail = detail
        self._depth = depth
        self._window = np.timedelta64(round(window_s * 1e9), "ns")
        self._streams: Ints = np.empty(0, np.int64)
        self._keys: Ints = np.empty(0, np.int64)
        self._times: Times = np.empty(0, "datetime64[ns]")

    @classmethod
    def from_mirror_ports(cls) -> "Repeats":
        """Without sequence numbers, only an immediate copy is sure not to be a message of its own."""
        return cls("the same frame twice", depth=1, window_s=0.01)

    @classmethod
    def from_link(cls, protocol: str) -> "Repeats":
        """For a link that numbers its frames modulo 128, and sends the last few again after an error."""
        return cls(protocol, depth=64, window_s=5)

    def first_copies(self, spans: Spans, stream: Ints, number: int | Ints = 0) -> Spans:
        if not len(spans):
            return spans
        key = key_of(stream, number, spans.size, np.fromiter(map(crc32, spans.strings()), np.int64, len(spans)))
        keys, streams = np.append(self._keys, key), np.append(self._streams, stream)
        times = np.append(self._times, spans.time)
        self._keys, self._streams, self._times = keys[-REMEMBERED:], streams[-REMEMBERED:], times[-REMEMBERED:]
        later, earlier = equal_pairs(keys, len(spans))
        soon = np.abs(times[later] - times[earlier]) <= self._window
        repeated = np.zeros(len(keys), bool)
        if soon.any():
            rank = _ranks(streams)
            repeated[later] = soon & (rank[later] - rank[earlier] <= self._depth)
        return spans.without(repeated[-len(spans) :], Reason.RETRANSMITTED, self._detail)


class Seen:
    """For messages whose keys are never used again."""

    def __init__(self) -> None:
        self._keys: Ints = np.empty(0, np.int64)

    def before(self, key: Ints) -> Mask:
        repeated = np.zeros(len(key), bool)
        if len(key):
            keys = np.append(self._keys, key)
            repeated[equal_pairs(keys, len(key))[0] - len(self._keys)] = True
            self._keys = keys[-REMEMBERED:]
        return repeated


def equal_pairs(keys: Ints, new: int) -> tuple[Ints, Ints]:
    """Those of the last `new` rows whose key came within REMEMBERED rows before, and the rows where it last did."""
    # Sorting is slow, so only the keys are sorted that share their last bits with another.
    rows, slots = np.arange(len(keys), dtype=np.int32), 8 << len(keys).bit_length()
    slot, holder = keys & (slots - 1), np.empty(slots, np.int32)
    holder[slot] = rows
    holder[slot[holder[slot] != rows]] = -1
    order = np.flatnonzero(holder[slot] < 0)
    order = order[np.argsort(keys[order], kind="stable")]
    later, earlier = order[1:], order[:-1]
    paired = (keys[later] == keys[earlier]) & (later >= len(keys) - new) & (later - earlier <= REMEMBERED)
    return later[paired], earlier[paired]


def _ranks(group: Ints) -> Ints:
    """Each row's index within its group."""
    order, rank = np.argsort(group, kind="stable"), np.empty(len(group), np.int64)
    rank[order] = np.arange(len(group)) - latest(run_starts(group[order]))
    return rank
