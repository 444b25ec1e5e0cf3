"""Judges a solution: whether it is plausible, how well it is checked, and whether it bears out a supposed fault."""

from enum import IntEnum, auto

import numpy as np

from rrlp_pcap.arrays import Floats, Ints, Mask
from rrlp_pcap.checks.evidence.hypotheses import OF_NUMBERS, OF_SCALE, Fault, has
from rrlp_pcap.gnss.sight import MILLISECOND_M, length
from rrlp_pcap.gnss.solver import Fit, Observed

MOST_PDOP = 30.0
REACH_M = 250_000.0  # from further away than this, a start cannot lead to the true position
_GOOD_RMS_M, _MOST_RMS_M = 20.0, 150.0  # the second is more than multipath gives
_MOST_OFFSET_S, _COARSE_S = 120.0, 10.0
_LOWEST_M, _HIGHEST_M, _LOWEST_DEG = -1500.0, 20_000.0, -10.0
_MOST_UNIDENTIFIED_FAULT_M = 3000.0  # beyond this, a fault that cannot be pinned on one satellite says nothing


class Grade(IntEnum):
    UNTRIED = 0
    INCONSISTENT = auto()
    WEAK = auto()  # the geometry is poor, or the time is uncertain and no satellite is left to solve it
    UNIDENTIFIED = auto()  # a satellite is faulty, and it cannot be told which
    UNCHECKED = auto()  # a position, with no measurement to spare
    CHECKED = auto()


def spare_of(observed: Observed) -> Floats:
    """How many more measurements each set has than its position and clock terms need."""
    return np.round(observed.sets.sum(_beyond_clock(observed, observed.trusted))) - 3


def _beyond_clock(observed: Observed, used: Mask) -> Floats:
    """Give the part of each used row that is not spent on its clock term."""
    return used * (1 - 1 / np.maximum(observed.clocks.sum(used), 1)[observed.clocks.owner])


def support_of_unusable(observed: Observed, fit: Fit) -> Floats:
    """Give the support of the rows that a solution leaves out. Those near it count, though less than used ones."""
    if observed.trusted.all():
        return np.zeros(observed.sets.count)
    clocks = observed.clocks
    spread_m = np.maximum(np.sqrt(clocks.mean(fit.rows["residual_m"] ** 2)), _MOST_RMS_M)
    support = (
        2 * np.log(MILLISECOND_M / (np.sqrt(2 * np.pi * np.exp(1)) * spread_m)) * (1 - 1 / np.maximum(clocks.sizes, 1))
    )
    return observed.sets.sum(np.where(observed.trusted, 0, support[clocks.owner]))


def is_plausible(observed: Observed, fit: Fit, start: Floats, from_network_time_s: Floats) -> Mask:
    """Whether each solution is near the ground and its start, sees its satellites, and fits as multipath allows."""
    sets, rows, groups = fit.sets, fit.rows, observed.sets
    plausible = sets["settled"] & (sets["height_m"] > _LOWEST_M) & (sets["height_m"] < _HIGHEST_M)
    plausible &= ~(sets["residual_rms_m"] > _MOST_RMS_M) & (np.abs(sets["offset_s"]) <= _MOST_OFFSET_S)
    plausible &= groups.sum(rows["used"] & (rows["elevation_deg"] < _LOWEST_DEG)) == 0
    plausible &= length(sets["xyz"] - start) < REACH_M
    # With nothing to spare any numbers have a solution, so it must not need a gross fault or an odd time.
    is_odd = groups.sum(rows["excluded"] & (np.abs(rows["residual_m"]) > _MOST_UNIDENTIFIED_FAULT_M)) > 0
    is_odd |= (np.abs(sets["offset_s"]) > _COARSE_S) & ~(np.abs(from_network_time_s) <= _COARSE_S)
    return plausible & ((sets["spare"] > 0) | ~is_odd)


def grades(observed: Observed, fit: Fit, plausible: Mask, time_is_known: Mask) -> Ints:
    sets, rows, has_spare = fit.sets, fit.rows, spare_of(observed) > 0
    unidentified = observed.sets.sum(rows["suspected"] & ~rows["excluded"]) > 0
    weak = (sets["pdop"] > MOST_PDOP) | (~has_spare & ~time_is_known)
    conditions = [~plausible & has_spare, unidentified, weak | ~plausible, sets["spare"] == 0]
    return np.select(conditions, [Grade.INCONSISTENT, Grade.UNIDENTIFIED, Grade.WEAK, Grade.UNCHECKED], Grade.CHECKED)


def bears_out(observed: Observed, fit: Fit, faults: Ints) -> Mask:
    """Whether the very rows in which a fault was undone now fit. `faults` is for each row.

    A fault must not win by making rows drop out. And undoing a small fault improves many a bad fit by chance, so it
    must leave a good one.
    """
    sets, used = observed.sets, fit.rows["used"]
    checked = _beyond_clock(observed, used)
    holds = np.ones(sets.count, bool)
    for fault in (Fault.REVERSED, *OF_NUMBERS, OF_SCALE, Fault.WRONG_DGPS):
        if (its := has(faults, fault) & observed.trusted).any():
            is_small, checks = fault in (OF_SCALE, Fault.WRONG_DGPS), np.round(sets.sum(checked * its))
            allowed_m = np.where(is_small | (checks < 3), _GOOD_RMS_M, _MOST_RMS_M)
            fits = (checks >= (4 if is_small else 2 if fault is Fault.REVERSED else 1)) & (
                4 * sets.sum(its & ~used) <= sets.sum(its)
            )
            fits &= sets.sum(fit.rows["residual_m"] ** 2 * (its & used)) <= allowed_m**2 * sets.sum(its & used)
            if is_small:
                fits &= 2 * sets.sum(fit.rows["excluded"]) < fit.sets["spare"]
            holds &= fits | (sets.sum(its) == 0)
    return holds
