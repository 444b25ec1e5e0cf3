"""Finds the SCCP messages that were captured on both sides of a signalling transfer point."""

from collections import defaultdict

import numpy as np

from rrlp_pcap.arrays import Ints, Mask
from rrlp_pcap.carriers.core.repeats import REMEMBERED, equal_pairs
from rrlp_pcap.carriers.core.spans import NO_TIME_NS, Spans, key_of, zipped

TRANSFER_NS = 10**9  # far longer than a transfer point takes, and shorter than any timer that sends a message again


class Relayed:
    """A message is a copy if an equal one has just been on another link, and has had no copy on this link yet.

    So a message that really is sent twice stays two messages.
    """

    def __init__(self) -> None:
        self._recent = np.empty((4, 0), np.int64)

    def originals(self, messages: Spans, key: Ints, link: Ints, label: Ints) -> Ints:
        """Return for each message the `label` of its original, or -1. Equal messages must have the same `key`."""
        originals = np.full(len(messages), -1)
        if not len(messages):
            return originals
        ends = (messages.i64(0), messages.i64(8), messages.i64(messages.size - 8), messages.u32(0), messages.u32(3))
        new = np.stack([key_of(key, messages.size, *ends), link, messages.time_ns, label])
        keys, links, times, _ = seen = np.concatenate([self._recent, new], axis=1)
        self._recent, before = seen[:, -REMEMBERED:], len(keys) - len(messages)
        later, earlier = equal_pairs(keys, len(messages))
        close = (links[later] != links[earlier]) & (np.abs(times[later] - times[earlier]) <= TRANSFER_NS)
        if not (close := close & (times[later] != NO_TIME_NS)).any():
            return originals
        rows = np.flatnonzero(np.isin(keys, keys[later[close]]))
        waiting: dict[int, list[tuple[int, int, set[int]]]] = defaultdict(list)  # time, label and links, by key
        for row, (each, on, time_ns, own) in zipped(rows, seen[:, rows].T):
            waiting[each] = [entry for entry in waiting[each] if abs(time_ns - entry[0]) <= TRANSFER_NS]
            if original := next((entry for entry in waiting[each] if on not in entry[2]), None):
                original[2].add(on)
                if row >= before:
                    originals[row - before] = original[1]
            else:
                waiting[each].append((time_ns, own, {on}))
        return originals

    def copies(self, messages: Spans, key: Ints, link: Ints) -> Mask:
        return self.originals(messages, key, link, np.zeros(len(messages), np.int64)) >= 0
