"""The messages and events of two flows, aligned. How assistance or a response was cut up makes no difference."""

from collections.abc import Iterator
from difflib import SequenceMatcher
from itertools import zip_longest
from typing import NamedTuple

from rrlp_pcap.carriers.core.traffic import Event
from rrlp_pcap.report.diff.lines import ComparedFlow, Line
from rrlp_pcap.report.words import MISSING, counted

_SENDERS = {"downlink": "network", "uplink": "handset", None: "?"}
_ON_ANY_CARRIER = (Event.ABORT, Event.REJECT, Event.RESET, Event.LOCATION_ABORT)
_ASSISTANCE, _ACK, _UNACKNOWLEDGED = "assistance", "assistanceDataAck", "not acknowledged"


class _Step(NamedTuple):
    sender: str
    name: str  # steps are aligned by this
    detail: str | None  # aligned steps are compared by this
    frame: int
    messages: int = 1
    in_parts: bool = False  # whether a following step with the same name continues this one

    def text(self, with_frame: bool) -> str:
        size = counted(self.messages, "message") if self.messages else "in the request"
        said = ", ".join(filter(None, [size if self.messages > 1 or self.name == _ASSISTANCE else None, self.detail]))
        return self.name + (f": {said}" if said else "") + (f" (frame {self.frame})" if with_frame else "")


def sequence(a: ComparedFlow, b: ComparedFlow) -> Iterator[Line]:
    # Align from the end, so that the last of a flow's attempts stands beside the other flow's only one.
    left, right = (_joined(_steps(flow, a.carrier == b.carrier))[::-1] for flow in (a, b))
    matcher = SequenceMatcher(None, [step.name for step in left], [step.name for step in right])
    for _, start, end, other_start, other_end in reversed(matcher.get_opcodes()):
        for pair in zip_longest(left[start:end][::-1], right[other_start:other_end][::-1]):
            yield from _lines(*pair)


def _lines(a: _Step | None, b: _Step | None) -> Iterator[Line]:
    if a and b and a.sender != b.sender:
        yield from (*_lines(a, None), *_lines(None, b))
    elif step := a or b:
        differs = not (a and b) or (a.name, a.detail) != (b.name, b.detail)
        left, right = (each.text(with_frame=differs) if each else MISSING for each in (a, b))
        yield Line(step.sender, left, right, differs)


def _steps(flow: ComparedFlow, all_events: bool) -> list[_Step]:
    events = [
        (row["after_message"], _Step("carrier", row["event"], row["cause"], row["frame"]))
        for row in flow["events"]
        if all_events or row["event"] in _ON_ANY_CARRIER
    ]
    return [step for _, step in sorted([*events, *_message_steps(flow)], key=lambda numbered: numbered[0])]


def _message_steps(flow: ComparedFlow) -> Iterator[tuple[int, _Step]]:
    """Give the steps for the messages, each with the number of messages before it."""
    requests, assisting = (set(flow.values(table, "message")) for table in ("requests", "assistance"))
    responses = {row["message"]: row for row in flow["responses"]}
    messages = flow["messages"]
    acks = {row["answers"]: row for row in messages if row["component"] == _ACK}
    for row in messages:
        number, name = row["message"], row["component"] or "?"
        step = _Step(_SENDERS[row["direction"]], name, row["protocol_error"], row["frame"])
        if row["error"]:
            step = step._replace(detail="undecodable")
        elif number in requests:
            if number in assisting:
                yield number - 1, step._replace(name=_ASSISTANCE, messages=0, in_parts=True)
        elif number in responses:
            result = responses[number]["error_reason"] or responses[number]["outcome"]
            step = step._replace(detail=result, in_parts=True)
        elif name == "assistanceData" or number in assisting:
            lacks_ack = name == "assistanceData" and number not in acks
            step = step._replace(name=_ASSISTANCE, detail=_UNACKNOWLEDGED if lacks_ack else None, in_parts=True)
        elif name == _ACK and row["answers"] is not None:
            continue
        yield number - 1, step


def _joined(steps: list[_Step]) -> list[_Step]:
    joined: list[_Step] = []
    for step in steps:
        if step.in_parts and joined and (joined[-1].name, joined[-1].detail) == (step.name, step.detail):
            joined[-1] = joined[-1]._replace(messages=joined[-1].messages + step.messages)
        else:
            joined.append(step)
    return joined
