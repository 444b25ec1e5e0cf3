"""What the carriers find: PDUs and events, each with its connection."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from rrlp_pcap.arrays import NO_TIME, Array, Ints, Texts, Times, objects
from rrlp_pcap.carriers.connections import Connection, Connections
from rrlp_pcap.carriers.ledger import Ledger, Skipped
from rrlp_pcap.carriers.spans import PLACE_BITS, Spans, Window


class Event(StrEnum):
    LOCATION_REQUEST = "location_request"
    LOCATION_RESPONSE = "location_response"
    LOCATION_ABORT = "location_abort"
    ABORT = "abort"
    REJECT = "reject"
    RESET = "reset"
    RELEASE = "release"


@dataclass(frozen=True)
class Records:
    """In capture order. A PDU has `octets`; an event has a name, and may have a cause and a shape's octets."""

    place: Ints
    time: Times
    connection: Ints
    direction: Ints
    octets: Texts
    event: Texts
    cause: Texts

    def __len__(self) -> int:
        return len(self.place)

    @property
    def frame(self) -> Ints:
        return self.place >> PLACE_BITS

    def where(self, chosen: Array) -> "Records":
        return Records(*(column[chosen] for column in vars(self).values()))


@dataclass(frozen=True)
class Traffic:
    """All that a capture holds for us. `connections` is indexed by the records' connection numbers."""

    pdus: Records
    events: Records
    connections: list[Connection]
    skipped: list[Skipped]
    frames: int
    first_time: np.datetime64
    last_time: np.datetime64


class Collector:
    """Where every carrier leaves what it finds, and the state that they share."""

    def __init__(self) -> None:
        self.ledger = Ledger()
        self.connections = Connections()
        self._pdus: list[Records] = []
        self._events: list[Records] = []

    def add_pdus(self, spans: Spans) -> None:
        self._pdus.append(_records(spans, objects(spans.strings()), None, None))

    def add_events(self, spans: Spans, event: Event, cause: Texts | None = None, shape: Window | None = None) -> None:
        if len(spans):
            self._events.append(
                _records(spans, None if shape is None else objects(shape.strings()), event.value, cause)
            )

    def pdus_and_events(self) -> tuple[Records, Records]:
        numbers = self.connections.resolved_numbers()
        return _in_order(self._pdus, numbers), _in_order(self._events, numbers)


def _records(spans: Spans, octets: Texts | None, event: str | None, cause: Texts | None) -> Records:
    spans.used()
    nothing = np.full(len(spans), None)
    return Records(
        spans.place,
        spans.time,
        spans.connection,
        spans.direction,
        nothing if octets is None else octets,
        np.full(len(spans), event, object),
        nothing if cause is None else cause,
    )


def _in_order(parts: list[Records], resolved_numbers: Ints) -> Records:
    no_ints, no_objects = np.empty(0, np.int64), np.empty(0, object)
    none = Records(no_ints, np.full(0, NO_TIME), no_ints, no_ints, no_objects, no_objects, no_objects)
    columns = {name: np.concatenate([getattr(part, name) for part in [none, *parts]]) for name in vars(none)}
    columns["connection"] = resolved_numbers[columns["connection"]]
    return Records(**columns).where(np.argsort(columns["place"], kind="stable"))
