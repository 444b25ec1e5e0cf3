"""Connections on carriers that signal neither set-up nor release. Only a long pause ends one."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from rrlp_pcap.arrays import Texts
from rrlp_pcap.carriers.core.bounded import LruMap
from rrlp_pcap.carriers.core.connections import MOST_OPEN_KEYS, Connection, Connections, KeySpace, Step
from rrlp_pcap.carriers.core.spans import NO_TIME_NS, Spans, key_of

IDLE_TIMEOUT_S = 180  # no handset may take more than 128 s to answer


class IdleTimeout:
    def __init__(self, connections: Connections, key_space: KeySpace) -> None:
        self._connections = connections
        self._key_space = key_space
        self._last_heard_ns: LruMap[int] = LruMap(MOST_OPEN_KEYS)

    def tracked(self, messages: Spans, create: Callable[[int], Connection], imsi: Texts | None = None) -> Spans:
        """The messages, with the key that is their `connection` replaced by a connection's number."""
        key = key_of(self._key_space, messages.connection)
        step = np.array(list(map(self._step, key.tolist(), messages.time.view(np.int64).tolist())), np.int64)
        return replace(messages, connection=self._connections.track(messages.ordinal, key, step, create, imsi=imsi))

    def _step(self, key: int, time_ns: int) -> int:
        if time_ns == NO_TIME_NS:
            return Step.USE
        pause_ns = time_ns - self._last_heard_ns.get(key, time_ns)
        self._last_heard_ns.put(key, time_ns)
        return Step.OPEN if abs(pause_ns) > IDLE_TIMEOUT_S * 10**9 else Step.USE
