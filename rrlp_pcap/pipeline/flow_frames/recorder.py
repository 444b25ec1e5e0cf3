"""A collector that also notes every message's connection, and the segments that each was joined from."""

from collections import Counter, defaultdict
from collections.abc import Callable
from typing import Any

import numpy as np

from rrlp_pcap.arrays import Ints, Texts
from rrlp_pcap.carriers.core.batch import Batch
from rrlp_pcap.carriers.core.connections import Connection, Connections
from rrlp_pcap.carriers.core.spans import Spans
from rrlp_pcap.carriers.core.traffic import Collector, Event
from rrlp_pcap.inputs.frames import Frames
from rrlp_pcap.pipeline.flow_frames.tcp import TcpLog
from rrlp_pcap.pipeline.message_store import MessageStore
from rrlp_pcap.pipeline.spill import SpillStore

_ANY_SIGTRAN = "SIGTRAN management"  # every SIGTRAN message has this label until its class is known
_OVER_TCP = ("SUPL", "IPA")
_SEGMENTS_ARE_TRACKED = ("SCCP", "BSSAP-LE", "RR APDU")  # their segments are already logged with their connection
_MOST_UNUSED = 32


class Log:
    """Rows of whole numbers, gathered a batch at a time."""

    def __init__(self, columns: int) -> None:
        self._parts = [np.empty((columns, 0), np.int64)]

    def add(self, *columns: Ints) -> None:
        self._parts.append(np.stack(columns))

    def columns(self) -> Ints:
        return np.concatenate(self._parts, axis=1)


class _LoggedConnections(Connections):
    def __init__(self) -> None:
        super().__init__()
        self.made: list[Connection] = []
        self.log = Log(4)  # ordinal, connection, key and step

    def track(self, ordinal: Ints, key: Ints, step: Ints, create: Callable[[int], Connection], **more: Any) -> Ints:
        def create_and_keep(row: int) -> Connection:
            self.made.append(create(row))
            return self.made[-1]

        numbers = super().track(ordinal, key, step, create_and_keep, **more)
        self.log.add(ordinal, numbers, key, step)
        return numbers


class Recorder(Collector):
    """`segments` and `fragments` map the ordinal of a whole message or IP packet to the ordinals of its parts."""

    def __init__(self) -> None:
        self.store = MessageStore(SpillStore())
        super().__init__(self.store.add)
        self.connections = self.tracked = _LoggedConnections()
        self.frames = Log(3)  # file, number and time
        self.events = Log(2)  # ordinal and connection
        self.lapdm = Log(2)  # ordinal and link
        self.bundled = Log(1)  # the ordinal of each message that may share its frame
        self.segments: dict[int, list[int]] = defaultdict(list)
        self.fragments: dict[int, list[int]] = defaultdict(list)
        self.tcp = TcpLog()
        self._waiting: dict[tuple[str, int], list[tuple[int, bytes]]] = {}

    def open_batch(self, frames: Frames) -> Batch:
        batch = super().open_batch(frames)
        batch.observer = self
        self.frames.add(frames.file, frames.number, frames.time.view(np.int64))
        self.tcp.drop_unused_data()
        return batch

    def add_events(self, spans: Spans, event: Event | Texts, **more: Texts) -> None:
        super().add_events(spans, event, **more)
        self.events.add(spans.ordinal, spans.connection)

    def saw(self, spans: Spans, protocol: str) -> None:
        if protocol == "TCP":
            self.tcp.add_segments(spans)
        elif protocol in _OVER_TCP:
            self.tcp.add_messages(spans, is_supl=protocol == "SUPL")
        if protocol in (_ANY_SIGTRAN, *_OVER_TCP):
            self.bundled.add(spans.ordinal)

    def joined(self, protocol: str, key: Ints, segments: Spans, messages: list[bytes | None]) -> None:
        """Note the segments of each message: the latest that wait under its key and whose octets occur in it."""
        if protocol in _SEGMENTS_ARE_TRACKED:
            return
        if protocol == "LAPDm":
            self.lapdm.add(segments.ordinal, key)
        parts_of = self.fragments if protocol == "IP" else self.segments
        rows = zip(key.tolist(), segments.ordinal.tolist(), segments.strings(), messages, strict=True)
        for each, ordinal, octets, message in rows:
            waiting = self._waiting.pop((protocol, each), [])
            if message is None:
                waiting += [(ordinal, octets)] * bool(octets)
            elif len(message) > len(octets):
                parts_of[ordinal] += _take_segments(waiting, message)
            if waiting:
                self._waiting[protocol, each] = waiting


def _take_segments(waiting: list[tuple[int, bytes]], message: bytes) -> list[int]:
    """Remove a message's segments, and return their ordinals. A few others stay, as their message may yet come."""
    ordinals, unused, taken = [], [], Counter[bytes]()
    for ordinal, part in reversed(waiting):
        if taken[part] < message.count(part):
            ordinals.append(ordinal)
            taken[part] += 1
        else:
            unused.append((ordinal, part))
    waiting[:] = reversed(unused[:_MOST_UNUSED])
    return ordinals
