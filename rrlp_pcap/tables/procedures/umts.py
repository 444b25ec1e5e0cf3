"""Pairs UMTS messages, where a transaction or a measurement identity says what belongs together."""

import re
from collections import defaultdict

from rrlp_pcap.arrays import Texts
from rrlp_pcap.tables.procedures.rules import ABSENT, BEST_FIRST, Message, Outcome, Pairs, ProcedureKind

_PCAP_NAME = re.compile(r"(Position(?:Calculation|Initiation|Activation)|InformationExchangeInitiation)(\w+)")
_RRC_ROLES = {"measurementControl": ("measurement", True), "measurementReport": ("measurement", False)}
_UNASKED = {
    "assistanceDataDelivery": ProcedureKind.ASSISTANCE,
    "sysInfoType15": ProcedureKind.ASSISTANCE,
    "downlinkDirectTransfer": ProcedureKind.ASSISTANCE,  # one is kept only if it has deciphering keys
    "InformationReport": ProcedureKind.ASSISTANCE,
    "PositionPeriodicReport": ProcedureKind.POSITION,
    "PositionPeriodicResult": ProcedureKind.POSITION,
}
_ENCLOSING, _ENCLOSED = "PositionInitiation", "PositionActivation"


def pair_umts(messages: Message, names: Texts, pairs: Pairs) -> None:
    flows: dict[int, _Flow] = defaultdict(lambda: _Flow(pairs))
    for message, name in zip(messages.one_by_one(), names, strict=True):
        flows[message.flow].add(message, name)


class _Flow:
    def __init__(self, pairs: Pairs) -> None:
        self._pairs = pairs
        self._requests: dict[tuple[str, int], list[int]] = {}  # the latest request, after those that it modifies
        self._current = self._enclosing = ABSENT  # the openers of the latest procedure and position initiation

    def add(self, message: Message, name: str) -> None:
        match = _PCAP_NAME.fullmatch(name)
        if role := (match[1], match[2] == "Request") if match else _RRC_ROLES.get(name):
            family, is_request = role
            (self._request if is_request else self._answer)(message, family)
        elif name in _UNASKED:
            self._conclude(self._start(message, _UNASKED[name]), message)
        elif (opener := self._current) != ABSENT:
            self._pairs.opener[message.row] = opener
            if self._is_open(opener) and message.outcome is not Outcome.INCOMPLETE:
                self._conclude(opener, message)
        elif message.outcome is not Outcome.INCOMPLETE:
            self._conclude(self._start(message, ABSENT), message)

    def _request(self, message: Message, family: str) -> None:
        key = (family, message.reference)
        earlier = self._requests.get(key, [])
        # RRC adds assistance to a measurement by modifying it, and a server asks the handset within an initiation.
        modifies = family == "measurement" and earlier and self._pairs.answer_to[earlier[-1]] == ABSENT
        self._requests[key] = [*earlier, message.row] if modifies else [message.row]
        if family == _ENCLOSED and self._is_open(self._enclosing):
            self._pairs.opener[message.row] = self._enclosing
            return
        opener = self._pairs.opener.item(earlier[0]) if modifies else self._start(message, _kind(family))
        self._pairs.opener[message.row], self._pairs.last_request[opener] = opener, message.row
        if family == _ENCLOSING:
            self._enclosing = opener

    def _answer(self, message: Message, family: str) -> None:
        pairs, requests = self._pairs, self._requests.get((family, message.reference))
        if not requests:
            self._conclude(self._start(message, _kind(family)), message)
            return
        opener = pairs.opener[message.row] = pairs.opener.item(requests[-1])
        pairs.request_of[message.row] = requests[-1]
        pairs.answer_to[[row for row in requests if pairs.answer_to[row] == ABSENT]] = message.row
        if pairs.last_request[opener] == requests[-1]:
            self._conclude(opener, message)

    def _conclude(self, opener: int, answer: Message) -> None:
        """Record an answer. Among periodic reports, the first with the best result gives the outcome."""
        before = self._pairs.outcome[opener]
        if before is None or BEST_FIRST.index(answer.outcome) < BEST_FIRST.index(before):
            self._pairs.outcome[opener], self._pairs.final_answer[opener] = answer.outcome, answer.row

    def _start(self, message: Message, kind: int) -> int:
        self._pairs.opener[message.row], self._pairs.kind[message.row] = message.row, kind
        self._current = message.row
        return message.row

    def _is_open(self, opener: int) -> bool:
        return opener != ABSENT and self._pairs.outcome[opener] is None


def _kind(family: str) -> ProcedureKind:
    return ProcedureKind.ASSISTANCE if family.startswith("Information") else ProcedureKind.POSITION
