"""Whether two sources of orbits put each satellite in the same place."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rrlp_pcap.arrays import Floats, Ints, Mask
from rrlp_pcap.checks.evidence.orbits import SentOrbits
from rrlp_pcap.checks.evidence.sources import SOURCES, Sources
from rrlp_pcap.gnss.broadcast import EPHEMERIDES_AGREE_M, Broadcast, distance_between_m
from rrlp_pcap.gnss.groups import Groups
from rrlp_pcap.gnss.sight import length
from rrlp_pcap.tables.builder import Tables

ALMANAC_AGREES_M = 2_500_000.0  # a reduced almanac is that coarse; the next satellite is further

# Given rows and a shift of their satellites' numbers: those for which the other source has an orbit, and how far it is.
_Distances = Callable[[Ints, int], tuple[Ints, Floats]]


class Agreement(NamedTuple):
    """For each orbit sent, how far it is from the other source's; NaN where that has none.

    `shift` is, for each flow, what must be added to its satellites' numbers for them to agree: 0, or else 1 or -1.
    """

    apart_m: Floats
    agrees: Mask
    differs: Mask
    shift: Ints


def with_navigation(tables: Tables, sent: SentOrbits, broadcast: Broadcast) -> Agreement:
    """Compare the ephemerides sent with the navigation files. Where those have two, agreeing with either is enough."""

    def apart_m(rows: Ints, shift: int) -> tuple[Ints, Floats]:
        found = broadcast.orbits.nearest(sent.sat[rows] + shift, sent.orbits.epoch_s[rows])
        rows, from_file, rivals = rows[found >= 0], broadcast.orbits[found[found >= 0]], broadcast.rivals
        distance_m = distance_between_m(sent.orbits[rows], from_file)
        for index in range(len(rivals)):
            its = np.flatnonzero((from_file.sat == rivals.sat[index]) & (from_file.epoch_s == rivals.epoch_s[index]))
            if len(its):
                from_rival_m = distance_between_m(sent.orbits[rows[its]], rivals[np.full(len(its), index)])
                distance_m[its] = np.fmin(distance_m[its], from_rival_m)
        return rows, distance_m

    return _agreement(tables, sent, apart_m, EPHEMERIDES_AGREE_M)


def with_ephemerides(tables: Tables, almanacs: SentOrbits, sources: Sources) -> Agreement:
    """Compare almanacs with the ephemerides that their flow gets at any time, or else with the navigation files."""

    def apart_m(rows: Ints, shift: int) -> tuple[Ints, Floats]:
        at_end = tables.messages.last_of_flow[tables.messages.flow[almanacs.message[rows]]]
        found = sources.find(almanacs.sat[rows] + shift, at_end, almanacs.time_s[rows], up_to=SOURCES[1])
        rows = rows[found >= 0]
        precise = sources.orbits(found[found >= 0]).at(almanacs.time_s[rows])
        return rows, length(almanacs.state.position_m[rows] - precise.position_m)

    return _agreement(tables, almanacs, apart_m, ALMANAC_AGREES_M)


def _agreement(tables: Tables, sent: SentOrbits, apart_m: _Distances, within_m: float) -> Agreement:
    flows = Groups(tables.messages.flow[sent.message], len(tables.messages.flows))
    tested = sent.plausible & sent.is_judged
    rows, distance_m = apart_m(np.flatnonzero(tested), 0)
    as_sent_m = np.full(len(tested), np.nan)
    as_sent_m[rows] = distance_m
    agrees, differs, shifts = as_sent_m <= within_m, as_sent_m > within_m, np.zeros(flows.count, np.int64)
    doubted = np.flatnonzero(tested & (flows.sum(differs) > flows.sum(agrees))[flows.owner])
    for shift in (1, -1):
        rows, shifted_m = apart_m(doubted, shift)
        some = flows.of_rows(rows)
        fitting = some.sum(shifted_m <= within_m)
        shifts[(fitting >= 2) & (fitting > 3 * some.sum(shifted_m > within_m))] = shift
    return Agreement(as_sent_m, agrees, differs, shifts)
