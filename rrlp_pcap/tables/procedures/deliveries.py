"""The runs of pseudo-segments that are surely one delivery of assistance (TS 44.031, 2.5.9)."""

from typing import NamedTuple

import numpy as np

from rrlp_pcap.arrays import Ints, Mask, latest, run_starts
from rrlp_pcap.tables.procedures.facts import DEFAULT_PATIENCE_S
from rrlp_pcap.tables.procedures.rules import ABSENT, Message, Pairs


class Deliveries(NamedTuple):
    """Arrays by message. An answer, or a message of UMTS, is a delivery of its own."""

    first: Ints  # the row of the delivery's first message
    previous: Ints  # that of the segment before, or ABSENT
    resent: Mask  # the next segment is this one again


def deliveries(facts: Message, pairs: Pairs) -> Deliveries:
    """A procedure's requests, cut where the last segment may have been lost, or the network may have begun anew."""
    rows = np.flatnonzero(facts.is_request | pairs.stray)
    rows = rows[np.argsort(facts.flow[rows], kind="stable")]
    before = np.roll(rows, 1)
    opens = run_starts(pairs.opener[rows]) | pairs.stray[rows] | pairs.stray[before]
    opens |= facts.time_s[rows] - facts.time_s[before] > DEFAULT_PATIENCE_S

    first, previous, resent = facts.row.copy(), np.full(len(facts.row), ABSENT), np.zeros(len(facts.row), bool)
    first[rows], previous[rows[~opens]] = rows[latest(opens)], before[~opens]
    again = ~opens & (facts.reference[rows] == facts.reference[before])
    rows, before = rows[again], before[again]
    resent[before] = (pairs.answer_to[before] == ABSENT) | (facts.octets[rows] == facts.octets[before])
    return Deliveries(first, previous, resent)
