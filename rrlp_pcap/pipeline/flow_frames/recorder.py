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

_ANY_SIGTRAN = "SIGTRAN management"  # as which every message is seen until its class is known
_OVER_TCP = ("SUPL", "IPA")
_SEGMENTS_ARE_TRACKED = ("SCCP", "BSSAP-LE", "RR APDU")  # each has a connection, and so needs no other link to it
_MOST_STRAYS = 32


class Log:
    """Rows of whole numbers, gathered a batch at a time."""

    def __init__(self, columns: int) -> None:
        self._parts = [np.empty((columns, 0), np.int64)]

    def add(self, *columns: Ints) -> None:
        self._parts.append(np.stack(columns))

    def columns(self) -> Ints:
        return np.concatenate(self._parts, axis=1)


class _Tracked(Connections):
    def __init__(self) -> None:
        super().__init__()
        self.made: list[Connection] = []
        self.log = Log(4)

    def track(self, ordinal: Ints, key: Ints, step: Ints, create: Callable[[int], Connection], **more: Any) -> Ints:
        def create_and_keep(row: int) -> Connection:
            self.made.append(create(row))
            return self.made[-1]

        numbers = super().track(ordinal, key, step, create_and_keep, **more)
        self.log.add(ordinal, numbers, key, step)
        return numbers


class Recorder(Collector):
    """`segments` and `fragments` have, for the place of a whole message or IP packet, the places of its parts."""

    def __init__(self) -> None:
        self.store = MessageStore(SpillStore())
        super().__init__(self.store.add)
        self.connections = self.tracked = _Tracked()
        self.frames = Log(3)  # file, number and time
        self.events = Log(2)  # place and connection
        self.lapdm = Log(2)  # place and link
        self.bundled = Log(1)  # the place of each message that may share its frame
        self.segments: dict[int, list[int]] = defaultdict(list)
        self.fragments: dict[int, list[int]] = defaultdict(list)
        self.tcp = TcpLog()
        self._waiting: dict[tuple[str, int], list[tuple[int, bytes]]] = {}

    def open_batch(self, frames: Frames) -> Batch:
        batch = super().open_batch(frames)
        batch.observer = self
        self.frames.add(frames.file, frames.number, frames.time.view(np.int64))
        self.tcp.let_go()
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
        """Of the segments that wait under a key, a message is made of the latest whose octets are in it."""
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
                parts_of[ordinal] += _taken_from(waiting, message)
            if waiting:
                self._waiting[protocol, each] = waiting


def _taken_from(waiting: list[tuple[int, bytes]], message: bytes) -> list[int]:
    """The places of a message's segments. A few of the others stay, since their own message may yet be completed."""
    ordinals, strays, taken = [], [], Counter[bytes]()
    for ordinal, part in reversed(waiting):
        if taken[part] < message.count(part):
            ordinals.append(ordinal)
            taken[part] += 1
        else:
            strays.append((ordinal, part))
    waiting[:] = reversed(strays[:_MOST_STRAYS])
    return ordinals
