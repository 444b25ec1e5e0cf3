"""Tracks connections on carriers that signal neither set-up nor release, so that only a long pause ends one."""

import numpy as np

from rrlp_pcap.arrays import Ints, Texts
from rrlp_pcap.carriers.core.bounded import LruMap
from rrlp_pcap.carriers.core.connections import MOST_OPEN_KEYS, Connections, Create, KeySpace, Step
from rrlp_pcap.carriers.core.grouping import KeyGroups
from rrlp_pcap.carriers.core.spans import Spans, key_of, zipped

IDLE_TIMEOUT_S = 180  # no handset may take more than 128 s to answer


class IdleTimeout:
    def __init__(self, connections: Connections, key_space: KeySpace) -> None:
        self._connections = connections
        self._key_space = key_space
        self._last_heard_ns: LruMap[int] = LruMap(MOST_OPEN_KEYS)

    def tracked(self, messages: Spans, create: Create, imsi: Texts | None = None) -> Spans:
        """Return the messages with a connection's number in place of the key that is their `connection`."""
        key, timed = key_of(self._key_space, messages.connection), np.flatnonzero(~np.isnat(messages.time))
        pause_ns = self._pauses_ns(key[timed], messages.time_ns[timed])
        step = np.full(len(messages), Step.USE)
        step[timed[np.abs(pause_ns) > IDLE_TIMEOUT_S * 10**9]] = Step.OPEN
        return messages.replaced(connection=self._connections.track(messages.ordinal, key, step, create, imsi=imsi))

    def _pauses_ns(self, key: Ints, time_ns: Ints) -> Ints:
        """Return for each message the time since the one before it with the same key."""
        groups, before_ns = KeyGroups(key), time_ns.copy()
        (later, earlier), first, last = groups.pairs(), groups.first_rows(), np.sort(groups.last_rows())
        before_ns[later] = time_ns[earlier]
        before_ns[first] = [self._last_heard_ns.get(each, own_ns) for each, own_ns in zipped(key, time_ns, rows=first)]
        for each, heard_ns in zipped(key, time_ns, rows=last):
            self._last_heard_ns.put(each, heard_ns)
        return time_ns - before_ns
