"""Finds the runs of pseudo-segments that are certainly one delivery of assistance (TS 44.031, 2.5.9)."""

from typing import NamedTuple

import numpy as np

from rrlp_pcap.arrays import Ints, Mask, latest, pick, run_starts
from rrlp_pcap.tables.procedures.facts import DEFAULT_PATIENCE_S
from rrlp_pcap.tables.procedures.rules import ABSENT, Message, Outcome, Pairs, ProcedureKind

_BELOW_REFERENCE = 0x1F  # the reference number is the first three bits of a PDU


class Deliveries(NamedTuple):
    """The deliveries, as arrays by message. An answer, or a message of UMTS, is a delivery of its own."""

    first: Ints  # the row of the delivery's first message
    previous: Ints  # the row of the segment before; ABSENT for the first, and after a refusal or a time-out
    resent: Mask  # it is `replaced`, or may be: it has no answer, and the next segment has the same reference
    replaced: Mask  # the next segment is certainly this one sent again
    retransmission: Mask  # it is the segment before, sent again
    refused: Mask  # the handset answered it with a protocol error


def deliveries(facts: Message, pairs: Pairs) -> Deliveries:
    """Split each procedure's requests where a last segment may have been lost, or the network may have begun anew.

    A segment that is sent again after a protocol error (2.3, step 2) or a time-out continues its delivery, though it
    may start another procedure.
    """
    refused = pick(facts.outcome, pairs.answer_to) == Outcome.PROTOCOL_ERROR
    rows = np.flatnonzero(facts.is_request | pairs.stray)
    rows = rows[np.argsort(facts.flow[rows], kind="stable")]
    before = np.roll(rows, 1)
    opens = run_starts(pairs.opener[rows]) | pairs.stray[rows] | pairs.stray[before]
    opens |= facts.time_s[rows] - facts.time_s[before] > DEFAULT_PATIENCE_S
    again = _tried_again(facts, pairs, refused, rows)

    first, previous = facts.row.copy(), np.full(len(facts.row), ABSENT)
    first[rows], previous[rows[~opens]] = rows[latest(opens & ~again)], before[~opens]
    alike = np.flatnonzero(~opens & (facts.reference[rows] == facts.reference[before]))
    again[alike] |= facts.octets[rows[alike]] == facts.octets[before[alike]]
    replaced, retransmission = np.zeros((2, len(facts.row)), bool)
    replaced[before[again]] = retransmission[rows[again]] = True
    resent = replaced.copy()
    resent[before[alike]] |= pairs.answer_to[before[alike]] == ABSENT
    return Deliveries(first, previous, resent, replaced, retransmission, refused)


def _tried_again(facts: Message, pairs: Pairs, refused: Mask, rows: Ints) -> Mask:
    """Mark the requests that replace a refused or unanswered one before them. The `rows` are sorted by flow.

    Such a request has the same contents. After a protocol error its contents may differ, if it keeps the refused
    segment's reference number and the segment before that one had another.
    """
    before, earlier = np.roll(rows, 1), np.roll(rows, 2)
    is_waiting = (pairs.answer_to[before] == ABSENT) | (pairs.answer_to[before] > rows)
    again = ~run_starts(facts.flow[rows]) & (refused[before] | is_waiting)
    again &= facts.is_request[rows] & facts.is_request[before] & (facts.kind[rows] != ProcedureKind.CAPABILITIES)
    again &= (facts.kind[rows] == facts.kind[before]) & (facts.last_abort[rows] == facts.last_abort[before])
    is_shared = (pairs.opener[earlier] == pairs.opener[before]) & (facts.reference[earlier] == facts.reference[before])
    is_corrected = refused[before] & (facts.reference[rows] == facts.reference[before]) & ~is_shared
    compared = np.flatnonzero(again & ~is_corrected)
    again[compared] = list(map(_same_contents, facts.octets[rows[compared]], facts.octets[before[compared]]))
    return again


def _same_contents(one: bytes, other: bytes) -> bool:
    return one[1:] == other[1:] and not (one[0] ^ other[0]) & _BELOW_REFERENCE
