"""Choosing what explains a set's misfit: noise, a wrong time, one or two faulty satellites, or several of those.

Each explanation costs -2 ln of its probability. Handsets misjudge their own noise, so its scale is taken as unknown,
which makes the residuals Student's t. An added unknown costs its improbability, and the width of its range.
"""

from typing import NamedTuple

import numpy as np

from rrlp_pcap.arrays import Floats, Ints, Mask, expand
from rrlp_pcap.gnss.groups import Groups, LeastSquares

UNKNOWNS = 4  # east, north, up and the receiver's clock
_TRUST = 3.0  # degrees of freedom: the stated noise counts as much as so many residuals
_USUAL_TIME_ERROR_S, _USUAL_FAULT_M = 1.0, 200.0
_FAULT_COST = 2 * np.log(300)  # one measurement in so many is faulty
_CLEARLY = 2 * np.log(3)  # three times as probable


class Linearised(NamedTuple):
    """Measurements at the reported time, and how they change with the place and with that time.

    A set's rows are next to each other. `weight` is the reciprocal of the noise, or 0 to leave a row out.
    """

    groups: Groups
    towards: Floats
    range_rate_m_s: Floats
    misfit_m: Floats
    weight: Floats

    def design(self) -> list[Floats]:
        return [*(-axis * self.weight for axis in self.towards.T), self.weight]


class Explanation(NamedTuple):
    """For each set, whether its time is wrong; for each row, whether it is left out, and whether it is suspect.

    `rival_fault_m` is the error in a row that would explain its set about as well as the wrong time does; mostly NaN.
    """

    time_is_wrong: Mask
    excluded: Mask
    suspected: Mask
    rival_fault_m: Floats


class _Best(NamedTuple):
    """An explanation with its cost in each set, and what it costs to suppose a fault in each row."""

    explanation: Explanation
    cost: Floats
    supposing: Floats


class _Costs(NamedTuple):
    """Of no fault in each set; of a fault in each row, the part of that which is not noise, and its size."""

    clean: Floats
    faulty: Floats
    supposing: Floats
    fault_m: Floats


def explain(model: Linearised, with_pairs: bool) -> Explanation:
    """One fault can hide another, so a set that still fits badly is tried again without each of its rows in turn."""
    found, cost, supposing = _with_one_fault(model)
    groups = model.groups
    noise_cost = cost - groups.sum(supposing * found.excluded)
    left_out = np.flatnonzero(((noise_cost > 2 * _FAULT_COST) & (groups.sizes >= UNKNOWNS + 3))[groups.owner])
    if not with_pairs or not len(left_out):
        return found
    trials = groups.of_rows(left_out)
    copies, rows = _copies(model, left_out)
    further, further_cost, _ = _with_one_fault(copies)
    pair_cost = np.where(copies.groups.sum(further.excluded) > 0, further_cost + supposing[left_out], np.inf)
    least = trials.min(pair_cost)
    better = least < cost
    best = trials.first(pair_cost == least[trials.owner])[better]
    close = better[trials.owner] & (pair_cost <= least[trials.owner] + _CLEARLY)

    anew = better[groups.owner]
    found.excluded[anew], found.suspected[anew], found.rival_fault_m[anew] = False, False, np.nan
    found.time_is_wrong[better] = further.time_is_wrong[best]
    found.excluded[left_out[best]] = found.excluded[rows[further.excluded & np.isin(copies.groups.owner, best)]] = True
    found.suspected[left_out[close]] = found.suspected[rows[further.suspected & close[copies.groups.owner]]] = True
    return found


def _copies(model: Linearised, left_out: Ints) -> tuple[Linearised, Ints]:
    """For each of these rows, its set without it; and the rows that those are copies of."""
    sizes, owner = model.groups.sizes, model.groups.owner[left_out]
    copy, index = expand(sizes[owner])
    rows = (np.cumsum(sizes) - sizes)[owner][copy] + index
    weight = model.weight[rows] * (rows != left_out[copy])
    columns = model.towards[rows], model.range_rate_m_s[rows], model.misfit_m[rows], weight
    return Linearised(Groups(copy, len(left_out)), *columns), rows


def _with_one_fault(model: Linearised) -> _Best:
    groups, owner = model.groups, model.groups.owner
    fit = LeastSquares(groups, model.design())
    spare = groups.sum(model.weight > 0) - UNKNOWNS
    residual, redundancy = fit.residuals(model.misfit_m * model.weight), fit.redundancy()
    on_time = _costs(model, residual, redundancy, spare)

    # Solving for the time as well takes its part out of both (a rank-one update).
    by_time = fit.residuals(model.range_rate_m_s * model.weight)
    strength = groups.sum(by_time**2) + 1e-12
    offset_s = groups.sum(by_time * residual) / strength
    off_time = _costs(model, residual - by_time * offset_s[owner], redundancy - by_time**2 / strength[owner], spare - 1)
    time_cost = _unknown_cost(offset_s, strength, _USUAL_TIME_ERROR_S)
    clean, faulty = off_time.clean + time_cost, off_time.faulty + time_cost[owner]

    by_row = np.minimum(on_time.faulty, faulty)
    least, faultless = groups.min(by_row), np.minimum(on_time.clean, clean)
    has_fault = least < faultless
    culprit = groups.first(by_row == least[owner])[has_fault]
    time_is_wrong, excluded = clean < on_time.clean, np.zeros(len(owner), bool)
    time_is_wrong[has_fault], excluded[culprit] = faulty[culprit] < on_time.faulty[culprit], True
    fits_anything = spare - time_is_wrong <= 1
    suspected = has_fault[owner] & ((by_row <= least[owner] + _CLEARLY) | fits_anything[owner]) & (model.weight > 0)
    mimics_time = (time_is_wrong & ~has_fault)[owner] & (on_time.faulty <= clean[owner] + _FAULT_COST)
    found = Explanation(time_is_wrong, excluded, suspected, np.where(mimics_time, on_time.fault_m, np.nan))
    return _Best(found, np.minimum(least, faultless), on_time.supposing)


def _costs(model: Linearised, residual: Floats, redundancy: Floats, spare: Floats) -> _Costs:
    owner, redundancy = model.groups.owner, np.maximum(redundancy, 1e-9)
    squares, fault_m = model.groups.sum(residual**2), residual / redundancy / np.maximum(model.weight, 1e-9)
    supposing = _FAULT_COST + _unknown_cost(fault_m, model.weight**2 * redundancy, _USUAL_FAULT_M)
    faulty = _noise_cost(squares[owner] - residual**2 / redundancy, spare[owner] - 1) + supposing
    return _Costs(_noise_cost(squares, spare), np.where(model.weight > 0, faulty, np.inf), supposing, fault_m)


def _unknown_cost(value: Floats, precision: Floats, usual: float) -> Floats:
    """For a value that is known to 1/√precision, and was expected to be of the usual size, with a long tail."""
    return np.log1p(usual**2 * precision) + np.log1p((value / usual) ** 2)


def _noise_cost(squares: Floats, spare: Floats) -> Floats:
    return np.where(spare < 0, np.inf, (_TRUST + spare) * np.log1p(np.maximum(squares, 0) / _TRUST))
