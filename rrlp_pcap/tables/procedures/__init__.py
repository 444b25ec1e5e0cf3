"""Groups a capture's messages into procedures, and works out how each ended."""

from functools import cached_property

import numpy as np

from rrlp_pcap.arrays import Floats, Ints, Texts, is_set, pick, pick_rows
from rrlp_pcap.codec.components import Component
from rrlp_pcap.codec.rows import Rows
from rrlp_pcap.tables.catalogue.timelines import ERROR_REASONS, PCAP_CAUSES
from rrlp_pcap.tables.messages import Messages
from rrlp_pcap.tables.procedures.deliveries import Deliveries, deliveries
from rrlp_pcap.tables.procedures.facts import facts_of
from rrlp_pcap.tables.procedures.lockstep import pair_in_lockstep
from rrlp_pcap.tables.procedures.rules import ABSENT, Outcome, Pairs
from rrlp_pcap.tables.procedures.stepwise import pair_stepwise
from rrlp_pcap.tables.procedures.umts import pair_umts
from rrlp_pcap.tables.procedures.unfinished import Ending, unfinished_outcomes

_ONE_WAY = "without the SCCP set-up, its answers cannot be told from those of other flows"
_OWN_CAUSES = {
    Outcome.LOCATION_ERROR: ERROR_REASONS,
    Outcome.PROTOCOL_ERROR: ("ErrorCodes", *PCAP_CAUSES),
    Outcome.ABORTED: PCAP_CAUSES,
}


class Procedures:
    """`facts`, `pairs` and `of_message` are indexed by message, and the other arrays by procedure. -1 means none."""

    def __init__(self, messages: Messages) -> None:
        facts, pairs = facts_of(messages), Pairs(len(messages))
        known = facts.at(messages.having(*Component))
        pair_stepwise(known.at(pair_in_lockstep(known, pairs)), pairs)
        is_umts = is_set(messages.pdus.syntax)
        pair_umts(facts.at(is_umts), messages.component[is_umts], pairs)
        openers = np.flatnonzero(pairs.opener == facts.row)

        self.facts, self.pairs, self.openers = facts, pairs, openers
        self.of_message: Ints = np.where(pairs.opener == ABSENT, ABSENT, np.searchsorted(openers, pairs.opener))

        self.flow: Ints = facts.flow[openers]
        self.kind: Ints = pairs.kind[openers]
        self.last_request: Ints = pairs.last_request[openers]
        self.final_answer: Ints = pairs.final_answer[openers]
        self.latency_s: Floats = messages.seconds_between(pairs.request_of[self.final_answer], self.final_answer)
        self.outcome: Texts = pairs.outcome[openers]
        self.cause: Texts = self._own_causes(messages)
        self.ending: dict[int, Ending | None] = {}  # for the procedures that no answer ended
        unfinished = np.flatnonzero(~is_set(self.outcome))
        results = unfinished_outcomes(messages, facts, pairs, openers[unfinished])
        for index, result in zip(unfinished.tolist(), results, strict=True):
            self.outcome[index], self.cause[index], self.ending[index] = result
            if self.outcome[index] == Outcome.UNANSWERED and messages.flows[self.flow[index]].is_one_way:
                self.outcome[index], self.cause[index] = Outcome.INCOMPLETE, _ONE_WAY

    def __len__(self) -> int:
        return len(self.flow)

    @cached_property
    def deliveries(self) -> Deliveries:
        return deliveries(self.facts, self.pairs)

    @cached_property
    def resumed_of_message(self) -> Ints:
        """Each message's procedure, where one that starts by sending a segment again counts as the one that it resumes.

        Within such a procedure, one segment may add to the data of another.
        """
        first, resumed = np.arange(len(self)), self.of_message[self.deliveries.first[self.openers]]
        for procedure in np.flatnonzero(resumed != first).tolist():
            first[procedure] = first[resumed[procedure]]
        return pick_rows(first, self.of_message)

    def _own_causes(self, messages: Messages) -> Texts:
        """Return the reason or cause that each failed procedure's messages give."""
        cause = np.full(len(self), None)
        for outcome, addresses in _OWN_CAUSES.items():
            for address in addresses:
                rows = Rows(messages.decoded, address)
                procedure = self.of_message[rows.pdu]
                has_outcome = pick(self.outcome, procedure) == outcome
                cause[procedure[has_outcome]] = rows.names(address)[has_outcome]
        cause[self.outcome == Outcome.INCOMPLETE] = "the response is empty or does not decode"
        return cause
