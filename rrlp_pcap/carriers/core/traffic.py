"""What the carriers find: PDUs and events, each with its connection."""

from dataclasses import dataclass, fields
from enum import StrEnum
from functools import cached_property
from typing import Self, TypeVar

import numpy as np

from rrlp_pcap.arrays import NO_TIME, Array, Ints, Texts, Times, objects
from rrlp_pcap.capture.frames import Frames
from rrlp_pcap.capture.inputs import Input
from rrlp_pcap.carriers.core.batch import Batch
from rrlp_pcap.carriers.core.connections import Connection, Connections
from rrlp_pcap.carriers.core.ledger import Ledger, Reason, Skipped
from rrlp_pcap.carriers.core.origins import Origins
from rrlp_pcap.carriers.core.spans import PLACE_BITS, Spans
from rrlp_pcap.codec.umts.syntaxes import Syntax


class Event(StrEnum):
    """SUPL's events are named after its messages, and only the one that others refer to is here."""

    LOCATION_REQUEST = "location_request"
    LOCATION_RESPONSE = "location_response"
    LOCATION_ABORT = "location_abort"
    ABORT = "abort"
    REJECT = "reject"
    RESET = "reset"
    RELEASE = "release"
    SUPL_END = "supl_end"


@dataclass(frozen=True)
class Records:
    """In capture order. `file` is an index into the inputs, and `frame` the number within that file."""

    place: Ints
    time: Times
    connection: Ints
    direction: Ints
    file: Ints
    frame: Ints

    def __len__(self) -> int:
        return len(self.place)

    def where(self, chosen: Array) -> Self:
        return type(self)(*(column[chosen] for column in vars(self).values()))


@dataclass(frozen=True)
class Pdus(Records):
    """`syntax` is None for RRLP."""

    octets: Texts
    syntax: Texts


@dataclass(frozen=True)
class Events(Records):
    """`shape` has the octets of a position (TS 23.032). All but `event` may be None."""

    event: Texts
    cause: Texts
    detail: Texts
    requested: Texts
    shape: Texts


@dataclass(frozen=True)
class Traffic:
    """All that a capture holds for us. `connections` is indexed by the records' connection numbers."""

    inputs: list[Input]
    pdus: Pdus
    events: Events
    connections: list[Connection]
    skipped: list[Skipped]

    @cached_property
    def first_time(self) -> np.datetime64:
        return np.fmin.reduce([each.start for each in self.inputs], initial=NO_TIME)

    @cached_property
    def last_time(self) -> np.datetime64:
        return np.fmax.reduce([each.end for each in self.inputs], initial=NO_TIME)


_Kind = TypeVar("_Kind", bound=Records)


class Collector:
    """Where every carrier leaves what it finds, and the state that they share."""

    def __init__(self) -> None:
        self._origins = Origins()
        self.ledger = Ledger(self._origins)
        self.connections = Connections()
        self._pdus: list[dict[str, Array]] = []
        self._events: list[dict[str, Array]] = []

    def open_batch(self, frames: Frames) -> Batch:
        batch = Batch(frames, self._origins.count + 1, self.ledger)
        self._origins.extend(frames)
        return batch

    def add_pdus(self, spans: Spans, octets: Texts | None = None, syntax: Syntax | None = None) -> None:
        """The spans themselves, or else `octets` that were found in them."""
        umts = {"syntax": objects([syntax] * len(spans))} if syntax else {}
        self._pdus.append(_columns(spans, octets=spans.octets() if octets is None else octets, **umts))

    def add_events(self, spans: Spans, event: Event | Texts, **more: Texts) -> None:
        """`more` has any of the other columns of Events."""
        if len(spans):
            names = objects([event.value] * len(spans)) if isinstance(event, Event) else event
            self._events.append(_columns(spans, event=names, **more))

    def traffic(self, inputs: list[Input]) -> Traffic:
        for file, each in enumerate(inputs):
            if damage := each.damage:
                reason = Reason(damage.reason)
                lost = 0 if reason is Reason.UNREADABLE else 1
                self.ledger.note(Skipped(file, reason, damage.detail, lost, each.last_frame + 1))
        numbers = self.connections.resolved_numbers()
        pdus, events = self._in_order(Pdus, self._pdus, numbers), self._in_order(Events, self._events, numbers)
        return Traffic(inputs, pdus, events, self.connections.all, self.ledger.entries())

    def _in_order(self, kind: type[_Kind], parts: list[dict[str, Array]], resolved_numbers: Ints) -> _Kind:
        def joined(name: str, dtype: str) -> Array:
            columns = (part[name] if name in part else np.full(len(part["place"]), None) for part in parts)
            return np.concatenate([np.empty(0, dtype), *columns])

        place, connection, direction = (joined(name, "int64") for name in ("place", "connection", "direction"))
        common = (place, joined("time", "datetime64[ns]"), resolved_numbers[connection], direction)
        own = [joined(field.name, "object") for field in fields(kind)[len(fields(Records)) :]]
        return kind(*common, *self._origins.of(place >> PLACE_BITS), *own).where(np.argsort(place, kind="stable"))


def _columns(spans: Spans, **more: Texts) -> dict[str, Array]:
    spans.used()
    return {name: getattr(spans, name) for name in ("place", "time", "connection", "direction")} | more
