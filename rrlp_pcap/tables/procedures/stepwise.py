"""Pairs messages one at a time. This works for any flow, even with repeats, errors, stray answers or gaps."""

from collections import defaultdict
from dataclasses import dataclass

from rrlp_pcap.tables.procedures.rules import (
    ABSENT,
    BEST_FIRST,
    Message,
    Outcome,
    Pairs,
    ProcedureKind,
    answers,
    continues,
    repeats,
)

_MOST_WAITING = 32


@dataclass(slots=True)
class _Procedure:
    opener: int
    kind: int
    request: Message | None = None
    answer: Message | None = None
    outcome: Outcome | None = None

    def conclude(self, answer: Message) -> None:
        """Record an answer. Of a response's two pseudo-segments, the more informative one gives the outcome."""
        first = self.answer if self.answer and self.answer.more_follows else answer
        self.answer = answer
        if not answer.more_follows:
            self.outcome = min(first.outcome, answer.outcome, key=BEST_FIRST.index)


def pair_stepwise(messages: Message, pairs: Pairs) -> None:
    procedures: dict[int, _Procedure] = {}  # by opener
    flows: dict[int, _Flow] = defaultdict(lambda: _Flow(pairs, procedures))
    for message in messages.one_by_one():
        flows[message.flow].add(message)
    repeated = pairs.original != ABSENT
    pairs.answer_to[repeated] = pairs.answer_to[pairs.original[repeated]]
    for row, procedure in procedures.items():
        pairs.kind[row], pairs.outcome[row] = procedure.kind, procedure.outcome
        pairs.last_request[row] = procedure.request.row if procedure.request else ABSENT
        pairs.final_answer[row] = procedure.answer.row if procedure.answer and procedure.outcome else ABSENT


class _Flow:
    def __init__(self, pairs: Pairs, procedures: dict[int, _Procedure]) -> None:
        self._pairs, self._procedures = pairs, procedures
        self._current: _Procedure | None = None
        self._waiting: list[Message] = []

    def add(self, message: Message) -> None:
        if message.is_request:
            procedure = self._request(message)
        elif message.uplink and (request := self._waiting_for(message)):
            procedure = self._answer(message, request)
        else:
            procedure = self._stray_answer(message)
            self._pairs.stray[message.row] = message.uplink and self._pairs.request_of[message.row] == ABSENT
        self._pairs.opener[message.row] = procedure.opener

    def _waiting_for(self, message: Message) -> Message | None:
        return next((request for request in reversed(self._waiting) if answers(message, request)), None)

    def _request(self, message: Message) -> _Procedure:
        procedure = self._current
        last = procedure.request if procedure and procedure.outcome is None else None
        if procedure and last and self._pairs.answer_to[last.row] == ABSENT and repeats(message, last):
            self._pairs.original[message.row] = last.row
            return procedure
        if not (procedure and last and continues(message, last)):
            procedure = self._start(message)
            self._waiting = [each for each in self._waiting if each.reference != message.reference]
        procedure.kind, procedure.request, procedure.answer = message.kind, message, None
        self._waiting.append(message)
        del self._waiting[:-_MOST_WAITING]
        return procedure

    def _answer(self, message: Message, request: Message) -> _Procedure:
        procedure = self._procedures[self._pairs.opener.item(request.row)]
        self._pairs.request_of[message.row], self._pairs.answer_to[request.row] = request.row, message.row
        if not message.more_follows:
            self._waiting.remove(request)
        if (request is procedure.request and not request.more_follows) or message.outcome is Outcome.PROTOCOL_ERROR:
            procedure.conclude(message)
        return procedure

    def _stray_answer(self, message: Message) -> _Procedure:
        """Handle an answer to no waiting request: a duplicate, a misnumbered one, or one to an uncaptured request."""
        procedure = self._current
        if procedure and not message.uplink:
            procedure.answer, procedure.outcome = message, Outcome.PROTOCOL_ERROR
        elif procedure and procedure.request and procedure.request in self._waiting:
            # The network discards it (2.5.2), and goes on waiting.
            self._pairs.awaited[message.row] = procedure.request.row
            self._pairs.misnumbered_answer[procedure.opener] |= message.kind in (procedure.kind, ABSENT)
        elif procedure and procedure.outcome and procedure.request and answers(message, procedure.request):
            self._pairs.request_of[message.row], self._pairs.surplus[message.row] = procedure.request.row, True
        elif procedure and procedure.outcome is None and message.kind == procedure.kind == ProcedureKind.ASSISTANCE:
            pass  # its segment was not captured, and may not have been the last
        else:
            if not procedure or procedure.outcome:
                procedure = self._start(message)
            procedure.request = None
            procedure.kind = procedure.kind if message.kind == ABSENT else message.kind
            procedure.conclude(message)
        return procedure

    def _start(self, message: Message) -> _Procedure:
        self._current = self._procedures[message.row] = _Procedure(message.row, message.kind)
        return self._current
