"""Which messages make up a procedure, and which answers which (TS 44.031, clause 2).

Each flow has one current procedure (2.5.8a) and a few requests that wait for an answer. A request starts a
new procedure unless it repeats the one waiting (2.5.5) or continues a run of pseudo-segments (2.5.9). An answer
goes to the latest waiting request with its reference, so a reference may be used again at once.
"""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

from rrlp_pcap.codec.components import ANSWERS, Component

UNKNOWN_REFERENCE = 0  # 3.2; real handsets also acknowledge with it
_MOST_WAITING = 32


class Outcome(StrEnum):
    POSITION = "position"
    MEASUREMENTS = "measurements"
    LOCATION_ERROR = "location_error"
    PROTOCOL_ERROR = "protocol_error"
    ACKNOWLEDGED = "acknowledged"
    CAPABILITIES = "capabilities"
    ABORTED = "aborted"
    UNANSWERED = "unanswered"
    INCOMPLETE = "incomplete"


class Kind(StrEnum):
    POSITION = "position"
    ASSISTANCE = "assistance"
    CAPABILITIES = "capabilities"


_KINDS: dict[str, Kind] = {
    Component.POSITION_REQUEST: Kind.POSITION,
    Component.ASSISTANCE: Kind.ASSISTANCE,
    Component.CAPABILITY_REQUEST: Kind.CAPABILITIES,
}
_KINDS |= {ANSWERS[request]: _KINDS[request] for request in ANSWERS}
_ANSWERED_BY: dict[str, str] = dict(ANSWERS.items())
_BEST_FIRST = list(Outcome)


class Message(NamedTuple):
    """What pairing needs to know of a message."""

    row: int
    flow: int
    component: str
    reference: int
    extended_reference: int  # -1 if there is none
    octets: bytes
    uplink: bool
    more_follows: bool  # a pseudo-segment that is not the last, in either direction
    outcome: Outcome  # what it means as an answer
    interruptions: int  # how often the carrier has aborted something in this flow so far
    time_s: float
    patience_s: float  # how long an answer to it may take


@dataclass(slots=True)
class Procedure:
    """`outcome` is None until an answer ends it. `request` is the last that was sent in it."""

    number: int
    flow: int
    kind: Kind | None
    request: Message | None = None
    answer: Message | None = None
    outcome: Outcome | None = None
    misnumbered_answer: bool = False


@dataclass(slots=True)
class _Flow:
    current: Procedure | None = None
    waiting: list[Message] = field(default_factory=list)


class Pairing:
    """Takes messages in capture order. The lists are by row, with -1 for none."""

    def __init__(self, message_count: int, flow_count: int) -> None:
        self.procedures: list[Procedure] = []
        self.procedure_of = [-1] * message_count
        self.request_of = [-1] * message_count
        self.answer_to = [-1] * message_count
        self.original_of = list(range(message_count))
        self._flows = [_Flow() for _ in range(flow_count)]

    def add(self, message: Message) -> None:
        flow = self._flows[message.flow]
        if message.component in _ANSWERED_BY:
            procedure = self._request(flow, message)
        elif request := self._waiting_for(flow, message):
            procedure = self._answer(flow, message, request)
        else:
            procedure = self._stray_answer(flow, message)
        self.procedure_of[message.row] = procedure.number

    def _request(self, flow: _Flow, message: Message) -> Procedure:
        procedure, kind = flow.current, _KINDS[message.component]
        last = procedure.request if procedure and procedure.outcome is None else None
        if last and last.interruptions != message.interruptions:
            last = None
        if procedure and last and self.answer_to[last.row] < 0 and _repeats(message, last):
            self.original_of[message.row] = last.row
            return procedure
        if not (procedure and last and last.more_follows and kind is not Kind.CAPABILITIES):
            procedure = self._start(flow, message)
            flow.waiting = [each for each in flow.waiting if each.reference != message.reference]
        procedure.kind, procedure.request, procedure.answer = kind, message, None
        flow.waiting.append(message)
        del flow.waiting[:-_MOST_WAITING]
        return procedure

    def _waiting_for(self, flow: _Flow, message: Message) -> Message | None:
        if message.uplink:
            for request in reversed(flow.waiting):
                if _answers(message, request):
                    return request
        return None

    def _answer(self, flow: _Flow, message: Message, request: Message) -> Procedure:
        procedure = self.procedures[self.procedure_of[request.row]]
        self.request_of[message.row], self.answer_to[request.row] = request.row, message.row
        if not message.more_follows:
            flow.waiting.remove(request)
        is_final = request is procedure.request and not request.more_follows
        if is_final or message.outcome is Outcome.PROTOCOL_ERROR:
            _conclude(procedure, message)
        return procedure

    def _stray_answer(self, flow: _Flow, message: Message) -> Procedure:
        """An answer to no waiting request: sent twice, wrongly numbered, or to one that was not captured."""
        procedure, kind = flow.current, _KINDS.get(message.component)
        if procedure and not message.uplink:
            procedure.answer, procedure.outcome = message, Outcome.PROTOCOL_ERROR
        elif procedure and procedure.request and procedure.request in flow.waiting:
            # The network discards it (2.5.2), and goes on waiting.
            procedure.misnumbered_answer |= kind in (procedure.kind, None)
        elif procedure and procedure.outcome and procedure.request and _answers(message, procedure.request):
            self.request_of[message.row] = procedure.request.row
        elif procedure and procedure.outcome is None and kind is Kind.ASSISTANCE is procedure.kind:
            pass  # its segment was not captured, so we cannot know whether that was the last
        else:
            if not procedure or procedure.outcome:
                procedure = self._start(flow, message)
            procedure.kind, procedure.request = kind or procedure.kind, None
            _conclude(procedure, message)
        return procedure

    def _start(self, flow: _Flow, message: Message) -> Procedure:
        flow.current = Procedure(len(self.procedures), message.flow, _KINDS.get(message.component))
        self.procedures.append(flow.current)
        return flow.current


def _repeats(message: Message, request: Message) -> bool:
    if message.time_s - request.time_s > request.patience_s:
        return False
    if message.component == Component.ASSISTANCE:
        return message.octets == request.octets  # pseudo-segments may share a reference
    same_references = (message.reference, message.extended_reference) == (
        request.reference,
        request.extended_reference,
    )
    return same_references and message.component == request.component


def _answers(message: Message, request: Message) -> bool:
    return (
        message.reference in (request.reference, UNKNOWN_REFERENCE)
        and message.component in (_ANSWERED_BY[request.component], Component.PROTOCOL_ERROR)
        and (
            message.extended_reference == request.extended_reference
            or -1 in (message.extended_reference, request.extended_reference)
        )
    )


def _conclude(procedure: Procedure, message: Message) -> None:
    """Of two pseudo-segments of a response, the one with more of a result gives the outcome."""
    first = procedure.answer if procedure.answer and procedure.answer.more_follows else message
    procedure.answer = message
    if not message.more_follows:
        procedure.outcome = min(first.outcome, message.outcome, key=_BEST_FIRST.index)
