"""Choosing what explains a set's misfit: noise, a wrong time, a faulty satellite, or both of those.

Each explanation costs -2 ln of its probability. Handsets misjudge their own noise, so its scale is taken as unknown,
which makes the residuals Student's t. An added unknown costs its improbability, and the width of its range.
"""

from typing import NamedTuple

import numpy as np

from rrlp_pcap.arrays import Floats, Ints, Mask
from rrlp_pcap.gnss.groups import Groups, LeastSquares

UNKNOWNS = 4  # east, north, up and the receiver's clock
_TRUST = 3.0  # degrees of freedom: the stated noise counts as much as so many residuals
_USUAL_TIME_ERROR_S = 1.0
_USUAL_FAULT_M, _FAULT_COST = 200.0, 2 * np.log(300)  # one measurement in so many is faulty
_CLEARLY = 2 * np.log(3)  # three times as probable


class Linearised(NamedTuple):
    """Measurements at the reported time, and how they change with the place and with that time.

    `weight` is the reciprocal of the noise, or 0 to leave a row out.
    """

    groups: Groups
    towards: Floats
    range_rate_m_s: Floats
    misfit_m: Floats
    weight: Floats

    def design(self) -> list[Floats]:
        return [*(-axis * self.weight for axis in self.towards.T), self.weight]

    def only(self, chosen: Mask) -> tuple["Linearised", Ints]:
        groups, rows = self.groups.only(chosen)
        return Linearised(groups, *(column[rows] for column in self[1:])), rows


class Explanation(NamedTuple):
    """For each set, whether its time is wrong, and the cost; for each row, whether it is left out, or suspect.

    `rival_fault_m` is the error in a row that would explain its set about as well as the wrong time does; mostly NaN.
    """

    time_is_wrong: Mask
    cost: Floats
    excluded: Mask
    suspected: Mask
    rival_fault_m: Floats


def explain(model: Linearised, most_faults: int = 3) -> Explanation:
    """One fault can hide another, so a set that still fits badly is explained again without its likeliest culprit."""
    found, likeliest, its_cost = _explain_with_one_fault(model)
    groups = model.groups
    again = (found.cost > _FAULT_COST * 2) & (groups.sum(model.weight > 0) >= UNKNOWNS + 3)
    if most_faults > 1 and again.any():
        rest, rows = model._replace(weight=model.weight * ~likeliest).only(again)
        further = explain(rest, most_faults - 1)
        cost = further.cost + its_cost[again]
        better = (cost < found.cost[again]) & (rest.groups.sum(further.excluded) > 0)
        # With nothing to spare any rows fit, and then the fewer faults are the better guess.
        better &= rest.groups.sum(further.suspected & ~further.excluded) == 0
        sets, kept = np.flatnonzero(again)[better], better[rest.groups.owner]
        found.time_is_wrong[sets], found.cost[sets] = further.time_is_wrong[better], cost[better]
        found.excluded[rows[kept]] = found.suspected[rows[kept]] = (further.excluded | likeliest[rows])[kept]
        found.rival_fault_m[rows[kept]] = np.nan
    return found


def _explain_with_one_fault(model: Linearised) -> tuple[Explanation, Mask, Floats]:
    """The explanation; then each set's likeliest culprit, and what supposing it costs, apart from the noise."""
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
    least = groups.min(by_row)
    has_fault = least < np.minimum(on_time.clean, clean)
    culprit, likeliest = groups.first(by_row == least[owner]), np.zeros(len(owner), bool)
    likeliest[culprit[culprit >= 0]] = True
    time_is_wrong = np.where(has_fault, (faulty < on_time.faulty)[culprit], clean < on_time.clean)
    fits_anything = spare - time_is_wrong <= 1
    suspected = has_fault[owner] & ((by_row <= least[owner] + _CLEARLY) | fits_anything[owner]) & (model.weight > 0)
    mimics_time = (time_is_wrong & ~has_fault)[owner] & (on_time.faulty <= clean[owner] + _FAULT_COST)
    rival_fault_m, cost = np.where(mimics_time, on_time.fault_m, np.nan), np.min([least, on_time.clean, clean], axis=0)
    found = Explanation(time_is_wrong, cost, likeliest & has_fault[owner], suspected, rival_fault_m)
    return found, likeliest, on_time.supposing[culprit]


class _Costs(NamedTuple):
    """Of no fault in each set; of a fault in each row, the part of that which is not noise, and its size."""

    clean: Floats
    faulty: Floats
    supposing: Floats
    fault_m: Floats


def _costs(model: Linearised, residual: Floats, redundancy: Floats, spare: Floats) -> _Costs:
    owner, redundancy = model.groups.owner, np.maximum(redundancy, 1e-9)
    squares, fault_m = model.groups.sum(residual**2), residual / redundancy / np.maximum(model.weight, 1e-9)
    faulty = _noise_cost(squares[owner] - residual**2 / redundancy, spare[owner] - 1)
    supposing = _FAULT_COST + _unknown_cost(fault_m, model.weight**2 * redundancy, _USUAL_FAULT_M)
    return _Costs(
        _noise_cost(squares, spare), np.where(model.weight > 0, faulty + supposing, np.inf), supposing, fault_m
    )


def _unknown_cost(value: Floats, precision: Floats, usual: float) -> Floats:
    """For a value that is known to 1/√precision, and was expected to be of the usual size, with a long tail."""
    return np.log1p(usual**2 * precision) + np.log1p((value / usual) ** 2)


def _noise_cost(squares: Floats, spare: Floats) -> Floats:
    return np.where(spare < 0, np.inf, (_TRUST + spare) * np.log1p(np.maximum(squares, 0) / _TRUST))
