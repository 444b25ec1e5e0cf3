"""What the carriers find: PDUs and events, each with its connection."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from rrlp_pcap.arrays import NO_TIME, Array, Ints, Texts, Times, objects
from rrlp_pcap.carriers.core.batch import Batch
from rrlp_pcap.carriers.core.connections import Connection, Connections, TmsiUse
from rrlp_pcap.carriers.core.flow import Flow
from rrlp_pcap.carriers.core.grouping import first_of_each
from rrlp_pcap.carriers.core.nodes import NodeNames
from rrlp_pcap.carriers.core.origins import Keep, Origins, in_memory
from rrlp_pcap.carriers.core.skips import Reason, SkipCounts, Skipped
from rrlp_pcap.carriers.core.spans import DOWNLINK, ORDINAL_BITS, UNKNOWN_DIRECTION, Spans
from rrlp_pcap.codec.umts.syntaxes import Syntax
from rrlp_pcap.inputs.files import Input
from rrlp_pcap.inputs.frames import Frames

RecordColumns = dict[str, Array]
RECORDS_IN_CHUNK = 30_000
_NO_RECORDS: RecordColumns = {name: np.empty(0, np.int64) for name in ("ordinal", "connection", "direction")}
_NO_RECORDS |= {"time": np.empty(0, "datetime64[ns]"), "octets": objects([])}


class Event(StrEnum):
    """The names of carrier events. SUPL's are named after its messages, and only those that code refers to are here."""

    LOCATION_REQUEST = "location_request"
    LOCATION_RESPONSE = "location_response"
    LOCATION_ABORT = "location_abort"
    ABORT = "abort"
    REJECT = "reject"
    RESET = "reset"
    RELEASE = "release"
    SUPL_INIT = "supl_init"
    SUPL_START = "supl_start"
    SUPL_RESPONSE = "supl_response"
    SUPL_POS_INIT = "supl_pos_init"
    SUPL_POS = "supl_pos"
    SUPL_END = "supl_end"
    WRONG_ULP_LENGTH = "wrong_ulp_length"
    CONNECTION_CLOSE = "connection_close"
    CONNECTION_RESET = "connection_reset"
    TLS_FAILURE = "tls_failure"


@dataclass(frozen=True)
class Records:
    """Columns of records in capture order.

    `file` is an index into the inputs, and `frame` the number within that file. `messages_before` counts the messages
    of the whole capture that come before each record.
    """

    ordinal: Ints
    time: Times
    connection: Ints
    direction: Ints
    file: Ints
    frame: Ints
    messages_before: Ints

    def __len__(self) -> int:
        return len(self.ordinal)

    def where(self, chosen: Array) -> Self:
        return type(self)(*(column[chosen] for column in vars(self).values()))


@dataclass(frozen=True)
class Pdus(Records):
    """The PDUs, with their `octets`. `syntax` names the ASN.1 syntax of a UMTS one, and is None for RRLP."""

    octets: Texts
    syntax: Texts


@dataclass(frozen=True)
class Events(Records):
    """The carriers' events. All columns but `event` may hold None.

    `shape` has the octets of a position (TS 23.032), and `timestamp` its UTCTime.
    """

    event: Texts
    cause: Texts
    detail: Texts
    requested: Texts
    shape: Texts
    timestamp: Texts


@dataclass
class Summary:
    """The facts that are known only once all is read.

    `carriers` gives the true carrier of a connection, by the one that it was taken for and its two nodes.
    """

    inputs: list[Input]
    skipped: list[Skipped]
    messages_by_file: Ints
    carriers: dict[tuple[str, int], str]

    @property
    def name(self) -> str:
        return self.inputs[0].name + (f" and {len(self.inputs) - 1} more" if len(self.inputs) > 1 else "")

    @cached_property
    def first_time(self) -> np.datetime64:
        return np.fmin.reduce([each.start for each in self.inputs], initial=NO_TIME)

    @cached_property
    def last_time(self) -> np.datetime64:
        return np.fmax.reduce([each.end for each in self.inputs], initial=NO_TIME)


@dataclass(frozen=True)
class Traffic:
    """The records of some calls of a capture. A record's `connection` is an index into `flows`."""

    summary: Summary
    pdus: Pdus
    events: Events
    flows: list[Flow]


class Collected(NamedTuple):
    """The records of a stretch of the capture, and the connections that were over by its end."""

    pdus: RecordColumns
    events: RecordColumns
    connections: list[Connection]
    tmsi_uses: list[TmsiUse]


class Collector:
    """Takes what the carriers find, hands it to a `sink` a chunk at a time, and holds the state that they share."""

    def __init__(self, sink: Callable[[Collected], None] = lambda found: None, keep: Keep = in_memory) -> None:
        self._origins = Origins(keep)
        self._sink = sink
        self._messages_by_file: Counter[int] = Counter()
        self.carriers: dict[tuple[str, int], str] = {}
        self.skips = SkipCounts(self._origins)
        self.connections = Connections()
        self.node_names = NodeNames()
        self._pdus: list[RecordColumns] = []
        self._events: list[RecordColumns] = []

    def open_batch(self, frames: Frames) -> Batch:
        waiting = sum(len(each["ordinal"]) for each in (*self._pdus, *self._events))
        if waiting + self.connections.made_since_retiring >= RECORDS_IN_CHUNK:
            self.hand_over()
        batch = Batch(frames, self._origins.count + 1, self.skips)
        self._origins.extend(frames)
        return batch

    def add_pdus(self, spans: Spans, octets: Texts | None = None, syntax: Syntax | None = None) -> None:
        """Collect each span as a PDU or, if `octets` are given, the PDU that was found in each."""
        if len(spans):
            umts = {"syntax": objects([syntax] * len(spans))} if syntax else {}
            self._pdus.append(_columns(spans, octets=spans.octets() if octets is None else octets, **umts))

    def add_events(self, spans: Spans, event: Event | Texts, **more: Texts) -> None:
        """Collect an event at each span. `more` may give any of the other columns of Events."""
        if len(spans):
            names = objects([event.value] * len(spans)) if isinstance(event, Event) else event
            self._events.append(_columns(spans, event=names, **more))

    def note_server(self, messages: Spans, direction: Ints) -> None:
        """Note the server of each connection, which is the node that sends its downlink messages."""
        rows = first_of_each(messages.connection, direction != UNKNOWN_DIRECTION)
        nodes = np.where(direction == DOWNLINK, messages.source, messages.target)[rows]
        self.connections.identify(messages.connection[rows], server=objects(map(self.node_names.of, nodes.tolist())))

    def finish(self, inputs: list[Input]) -> Summary:
        for file, each in enumerate(inputs):
            if damage := each.damage:
                reason = Reason(damage.reason)
                lost = 0 if reason is Reason.UNREADABLE else 1
                self.skips.note(Skipped(file, reason, damage.detail, lost, each.last_frame + 1))
        self.hand_over(everything=True)
        by_file = np.array([self._messages_by_file[file] for file in range(len(inputs))], np.int64)
        return Summary(inputs, self.skips.entries(), by_file, self.carriers)

    def hand_over(self, everything: bool = False) -> None:
        """Give the sink the records so far, and the connections that are over; with `everything`, all connections."""
        pdus, events = self._in_order(self._pdus), self._in_order(self._events)
        self._pdus, self._events = [], []
        self.connections.note_messages(pdus["connection"])
        self._messages_by_file.update(dict(enumerate(np.bincount(pdus["file"]).tolist())))
        self._sink(Collected(pdus, events, self.connections.retire(everything), self.connections.tmsi_uses))
        self.connections.tmsi_uses = []

    def _in_order(self, parts: list[RecordColumns]) -> RecordColumns:
        def joined(name: str) -> Array:
            return np.concatenate(
                [each[name] if name in each else np.full(len(each["ordinal"]), None) for each in parts]
            )

        parts = parts or [_NO_RECORDS]
        order = np.argsort(joined("ordinal"), kind="stable")
        columns = {name: joined(name)[order] for name in {name for each in parts for name in each}}
        columns["file"], columns["frame"] = self._origins.of(columns["ordinal"] >> ORDINAL_BITS)
        return columns


def _columns(spans: Spans, **more: Texts) -> RecordColumns:
    spans.used()
    return {name: getattr(spans, name) for name in ("ordinal", "time", "connection", "direction")} | more
