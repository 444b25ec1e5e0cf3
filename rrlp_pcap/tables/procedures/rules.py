"""The rules for which message answers which, and for which messages make up a procedure (TS 44.031, clause 2).

A flow has one current procedure (2.5.8a). A request starts a new one unless it repeats the request that is
waiting (2.5.5) or continues a run of pseudo-segments (2.5.9). An answer goes to the latest waiting request with
its references, so a reference number may be used again at once.
"""

from collections.abc import Iterator
from enum import IntEnum, StrEnum
from typing import Any, NamedTuple

import numpy as np

UNKNOWN_REFERENCE = 0  # 3.2; real handsets also acknowledge with it
ABSENT = -1


class Outcome(StrEnum):
    """The outcomes of a procedure, with the most informative first."""

    POSITION = "position"
    MEASUREMENTS = "measurements"
    LOCATION_ERROR = "location_error"
    PROTOCOL_ERROR = "protocol_error"
    ACKNOWLEDGED = "acknowledged"
    DELIVERED = "delivered"
    CAPABILITIES = "capabilities"
    ABORTED = "aborted"
    UNANSWERED = "unanswered"
    INCOMPLETE = "incomplete"


BEST_FIRST = list(Outcome)


class ProcedureKind(IntEnum):
    POSITION = 0
    ASSISTANCE = 1
    CAPABILITIES = 2


class Message(NamedTuple):
    """The facts that pairing needs of one message or, with an array in each field, of many."""

    row: Any
    flow: Any
    is_request: Any
    kind: Any  # ABSENT for a protocol error, which may answer any kind
    reference: Any
    extended_reference: Any  # or ABSENT
    octets: Any
    uplink: Any
    more_follows: Any  # a pseudo-segment that is not the last, in either direction
    outcome: Any  # the outcome that it gives as an answer
    last_abort: Any  # differs between two messages of a flow if the carrier aborted something in between
    time_s: Any
    patience_s: Any  # how long an answer to it may take

    def at(self, rows: Any) -> "Message":
        if rows.dtype == bool:
            if rows.all():
                return self
            rows = np.flatnonzero(rows)
        return Message(*(field[rows] for field in self))

    def one_by_one(self) -> Iterator["Message"]:
        return map(Message, *(field.tolist() for field in self))


class Pairs:
    """The result of pairing, in arrays by the row of a message, with ABSENT for none.

    A procedure is known by the row of its first message, its `opener`, and is described at that row.
    """

    def __init__(self, count: int) -> None:
        self.opener = np.full(count, ABSENT)
        self.request_of = np.full(count, ABSENT)
        self.answer_to = np.full(count, ABSENT)
        self.original = np.full(count, ABSENT)  # for a repeated request, the request that it repeats
        self.stray = np.zeros(count, bool)  # an answer to no request that was captured
        self.surplus = np.zeros(count, bool)  # an answer to a request that has had its answer
        self.awaited = np.full(count, ABSENT)  # the request that was waiting when a stray answer came
        self.kind = np.full(count, ABSENT)
        self.last_request = np.full(count, ABSENT)
        self.final_answer = np.full(count, ABSENT)
        self.outcome = np.full(count, None)  # None if no answer ended it
        self.misnumbered_answer = np.zeros(count, bool)


def answers(message: Message, request: Message) -> Any:
    """Whether the message answers the request (2.5.2). Extended references count only if both have one."""
    asked, given = request.extended_reference, message.extended_reference
    return (
        ((message.reference == request.reference) | (message.reference == UNKNOWN_REFERENCE))
        & ((message.kind == request.kind) | (message.kind == ABSENT))
        & ((given == asked) | (given == ABSENT) | (asked == ABSENT))
    )


def continues(request: Message, before: Message) -> Any:
    """Whether the request continues a run of pseudo-segments (2.5.9). An abort ends the run."""
    return (
        before.more_follows & (request.kind != ProcedureKind.CAPABILITIES) & (request.last_abort == before.last_abort)
    )


def repeats(request: Message, before: Message) -> bool:
    """Whether one request repeats the one before (2.5.5). Once the time for an answer is over, it is a new attempt."""
    if request.time_s - before.time_s > before.patience_s or request.last_abort != before.last_abort:
        return False
    if request.kind == ProcedureKind.ASSISTANCE:
        return request.octets == before.octets  # pseudo-segments may share a reference
    return all(getattr(request, name) == getattr(before, name) for name in ("kind", "reference", "extended_reference"))
