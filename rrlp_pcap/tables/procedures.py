"""The procedures of a capture, and how each ended."""

from bisect import bisect_right
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from rrlp_pcap.arrays import Floats, Ints, Mask, Texts, is_set, objects
from rrlp_pcap.carriers.spans import UPLINK
from rrlp_pcap.carriers.traffic import Event
from rrlp_pcap.codec.components import Component
from rrlp_pcap.tables.catalogue.story import REQUESTS
from rrlp_pcap.tables.messages import Messages
from rrlp_pcap.tables.pairing import Message, Outcome, Pairing, Procedure
from rrlp_pcap.tables.wire import read_column

# The standard leaves the timer for an acknowledgement or for capabilities to the network.
DEFAULT_PATIENCE_S = 10.0
_INTERRUPTIONS = (Event.ABORT, Event.REJECT, Event.RESET, Event.LOCATION_ABORT)
_POSITIONS = ("LocationInfo", "GANSSLocationInfo")
_MEASUREMENTS = (
    "GPS-MeasureInfo",
    "GANSSMeasureInfo",
    "OTD-MeasureInfo",
    "OTD-MeasureInfo-R98-Ext",
    "OTD-MeasureInfo-5-Ext",
)


class _Ending(NamedTuple):
    """An event after which no answer is to be expected."""

    place: int
    time_s: float
    interrupts: bool
    cause: str | None


class Procedures:
    """`of_message`, `request_of` and `answer_to` are by message, with -1 for none; the rest by procedure."""

    def __init__(self, messages: Messages) -> None:
        self._messages = messages
        self._time_s = self._seconds(messages.pdus.time)
        self._endings = self._endings_by_flow()
        self.answer_outcome = _answer_outcomes(messages)
        pairing = self._paired()
        self.of_message: Ints = np.array(pairing.procedure_of, np.int64)
        self.request_of: Ints = np.array(pairing.request_of, np.int64)
        self.answer_to: Ints = np.array(pairing.answer_to, np.int64)[np.array(pairing.original_of, np.int64)]

        procedures = pairing.procedures
        self.flow: Ints = np.array([each.flow for each in procedures], np.int64)
        self.kind: Texts = objects(each.kind for each in procedures)
        answer = np.array([each.answer.row if each.outcome and each.answer else -1 for each in procedures], np.int64)
        self.latency_s: Floats = messages.seconds_between(np.where(answer >= 0, self.request_of[answer], -1), answer)
        self.outcome: Texts = objects(each.outcome for each in procedures)
        self.cause: Texts = self._causes()
        self._settle_unfinished(procedures)

    def __len__(self) -> int:
        return len(self.flow)

    def _seconds(self, time: Any) -> Floats:
        return (time - self._messages.traffic.first_time) / np.timedelta64(1, "s")

    def _endings_by_flow(self) -> dict[int, list[_Ending]]:
        events = self._messages.events
        events = events.where(events.event != Event.LOCATION_REQUEST)
        endings = defaultdict(list)
        columns = (events.connection, events.place, self._seconds(events.time), events.event, events.cause)
        for flow, place, time_s, event, cause in zip(*(column.tolist() for column in columns), strict=True):
            interrupts = event in _INTERRUPTIONS
            endings[flow].append(_Ending(place, time_s, interrupts, cause or (event if interrupts else None)))
        return endings

    def _interruptions(self) -> Ints:
        """For each message, the number of aborts that its flow has had."""
        places = {
            flow: aborts
            for flow, endings in self._endings.items()
            if (aborts := [ending.place for ending in endings if ending.interrupts])
        }
        flow, place = self._messages.flow, self._messages.pdus.place
        count = np.zeros(len(flow), np.int64)
        for row in np.flatnonzero(np.isin(flow, list(places))).tolist():
            count[row] = bisect_right(places[flow.item(row)], place.item(row))
        return count

    def _paired(self) -> Pairing:
        messages, contents = self._messages, self._messages.contents
        extended = contents.numbers("Extended-reference.smlc-code") * 2**18
        extended += contents.numbers("Extended-reference.transaction-ID")
        more_follows = (contents.numbers("MoreAssDataToBeSent") == 1) | (contents.numbers("UlPseudoSegInd") == 0)
        allowed_s = read_column(REQUESTS.column("response_time_s"), contents)
        columns = (
            np.arange(len(messages)),
            messages.flow,
            messages.component,
            np.nan_to_num(messages.reference).astype(np.int64),
            np.nan_to_num(extended, nan=-1).astype(np.int64),
            messages.pdus.octets,
            messages.direction == UPLINK,
            more_follows,
            self.answer_outcome,
            self._interruptions(),
            self._time_s,
            np.nan_to_num(allowed_s, nan=DEFAULT_PATIENCE_S),
        )
        known = messages.having(*Component)
        pairing = Pairing(len(messages), len(messages.connections))
        for message in map(Message, *(column[known].tolist() for column in columns)):
            pairing.add(message)
        return pairing

    def _causes(self) -> Texts:
        """The reason or cause in each failed procedure's own messages."""
        cause = np.full(len(self), None)
        for outcome, address in (
            (Outcome.LOCATION_ERROR, "LocErrorReason"),
            (Outcome.PROTOCOL_ERROR, "ErrorCodes"),
        ):
            names = self._messages.contents.names(address)
            rows = np.flatnonzero(is_set(names))
            rows = rows[self.outcome[self.of_message[rows]] == outcome]
            cause[self.of_message[rows]] = names[rows]
        cause[self.outcome == Outcome.INCOMPLETE] = "the response is empty or does not decode"
        return cause

    def _settle_unfinished(self, procedures: list[Procedure]) -> None:
        place = self._messages.pdus.place
        numbers, first_rows = np.unique(self.of_message, return_index=True)
        first_row = first_rows[numbers >= 0].tolist()
        successors: dict[int, _Ending] = {}
        for procedure in reversed(procedures):
            row = first_row[procedure.number]
            if procedure.outcome is None:
                since = place[procedure.request.row if procedure.request else row]
                endings = [each for each in self._endings.get(procedure.flow, ()) if each.place > since]
                endings += [successors[procedure.flow]] if procedure.flow in successors else []
                self.outcome[procedure.number], self.cause[procedure.number] = self._fate(
                    procedure, min(endings, default=None)
                )
            successors[procedure.flow] = _Ending(
                place.item(row), self._time_s.item(row), True, "superseded by the next procedure"
            )

    def _fate(self, procedure: Procedure, ending: _Ending | None) -> tuple[Outcome, str | None]:
        """The outcome and cause of a procedure that no answer ended."""
        request = procedure.request
        if request is None or self.answer_to[request.row] >= 0:
            if ending and ending.interrupts:
                return Outcome.ABORTED, ending.cause
            return Outcome.INCOMPLETE, "the last pseudo-segment is missing"
        if procedure.misnumbered_answer:
            return Outcome.UNANSWERED, "the answer has another reference"
        until_s = ending.time_s if ending else self._seconds(self._messages.traffic.last_time)
        if until_s - request.time_s > request.patience_s:
            return Outcome.UNANSWERED, f"no answer within {request.patience_s:g} s"
        if ending is None:
            return Outcome.INCOMPLETE, "the capture ends"
        return Outcome.ABORTED if ending.interrupts else Outcome.UNANSWERED, ending.cause


def _answer_outcomes(messages: Messages) -> Texts:
    """What each message means if it is an answer."""

    def has_any(addresses: tuple[str, ...]) -> Mask:
        return np.any([messages.contents.has(address) for address in addresses], axis=0)

    meanings = {
        Outcome.POSITION: has_any(_POSITIONS),
        Outcome.MEASUREMENTS: has_any(_MEASUREMENTS),
        Outcome.LOCATION_ERROR: messages.contents.has("LocationError"),
        Outcome.PROTOCOL_ERROR: messages.having(Component.PROTOCOL_ERROR),
        Outcome.ACKNOWLEDGED: messages.having(Component.ACKNOWLEDGEMENT),
        Outcome.CAPABILITIES: messages.having(Component.CAPABILITY_RESPONSE),
    }
    return objects([*meanings, Outcome.INCOMPLETE])[np.select(list(meanings.values()), range(len(meanings)), -1)]
