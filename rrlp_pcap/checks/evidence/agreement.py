"""Whether two sources of orbits put each satellite in the same place."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rrlp_pcap.arrays import Floats, Ints, Mask, pick
from rrlp_pcap.checks.evidence.orbits import SentOrbits
from rrlp_pcap.checks.evidence.sources import SOURCES, Sources
from rrlp_pcap.gnss.broadcast import EPHEMERIDES_AGREE_M, Broadcast, distance_between_m
from rrlp_pcap.gnss.groups import Groups
from rrlp_pcap.gnss.sight import length
from rrlp_pcap.tables.builder import Tables

ALMANAC_AGREES_M = 2_500_000.0  # a reduced almanac is that coarse; the next satellite is further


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

    def apart_m(rows: Ints, shift: int) -> Floats:
        found = broadcast.orbits.nearest(sent.sat[rows] + shift, sent.orbits.epoch_s[rows])
        from_flow, from_file = sent.orbits[rows[found >= 0]], broadcast.orbits[found[found >= 0]]
        distance_m = distance_between_m(from_flow, from_file)
        for index in range(len(rivals := broadcast.rivals)):
            its = np.flatnonzero((from_file.sat == rivals.sat[index]) & (from_file.epoch_s == rivals.epoch_s[index]))
            if len(its):
                distance_m[its] = np.fmin(
                    distance_m[its], distance_between_m(from_flow[its], rivals[np.full(len(its), index)])
                )
        return _spread(distance_m, found >= 0)

    return _agreement(tables, sent, apart_m, EPHEMERIDES_AGREE_M)


def with_ephemerides(tables: Tables, almanacs: SentOrbits, sources: Sources) -> Agreement:
    """Compare almanacs with the ephemerides that their flow gets at any time, or else with the navigation files."""

    def apart_m(rows: Ints, shift: int) -> Floats:
        time_s, at_end = (
            almanacs.time_s[rows],
            tables.messages.last_of_flow[tables.messages.flow[almanacs.message[rows]]],
        )
        found = sources.find(almanacs.sat[rows] + shift, at_end, time_s, up_to=SOURCES[1])
        precise = sources.orbits(found[found >= 0]).at(time_s[found >= 0])
        return _spread(length(almanacs.state.position_m[rows[found >= 0]] - precise.position_m), found >= 0)

    return _agreement(tables, almanacs, apart_m, ALMANAC_AGREES_M)


def _agreement(tables: Tables, sent: SentOrbits, apart_m: Callable[[Ints, int], Floats], within_m: float) -> Agreement:
    flows = Groups(tables.messages.flow[sent.message], len(tables.messages.flows))
    tested = sent.plausible & sent.is_judged
    as_sent_m = _spread(apart_m(np.flatnonzero(tested), 0), tested)
    agrees, differs, shifts = as_sent_m <= within_m, as_sent_m > within_m, np.zeros(flows.count, np.int64)
    rows = np.flatnonzero(tested & (flows.sum(differs) > flows.sum(agrees))[flows.owner])
    for shift in (1, -1):
        shifted_m, some = apart_m(rows, shift), flows.of_rows(rows)
        fitting = some.sum(shifted_m <= within_m)
        shifts[(fitting >= 2) & (fitting > 3 * some.sum(shifted_m > within_m))] = shift
    return Agreement(as_sent_m, agrees, differs, shifts)


def _spread(values: Floats, present: Mask) -> Floats:
    return pick(values, np.where(present, np.cumsum(present) - 1, -1))
