"""Chooses what explains a set's misfit: noise and multipath, a wrong time, faulty satellites, or several of those.

Each explanation costs -2 ln of its probability, and the cheapest wins. An added unknown costs both its improbability
and the width of its range. So tens of metres are put down to multipath, and the reported time is trusted, unless the
other satellites then fit much better.
"""

from typing import NamedTuple

import numpy as np

from rrlp_pcap.arrays import Floats, Ints, Mask
from rrlp_pcap.gnss.ranging import Linearised, noise_cost

UNKNOWNS = 4  # east, north, up and one clock term
_USUAL_TIME_ERROR_S, _USUAL_FAULT_M = 2.0, 200.0
_WRONG_TIME_COST = 2 * np.log(4)  # one set in so many has a coarse time
_FAULT_COST = 2 * np.log(300)  # one measurement in so many is faulty
# Among buildings, one signal in so many arrives only by a reflection, which lengthens its range by about so much.
_REFLECTED, _USUAL_DETOUR_M = 0.1, 80.0
_MULTIPATH_M = 150.0  # a fault below this that cannot be pinned on one satellite is treated as noise
_CLEARLY = 2 * np.log(3)  # three times as probable
_BAD_FIT_M = 20.0  # residuals above this RMS may hide a further fault
_MOST_FAULTS, _MOST_ROWS_FOR_PAIRS = 8, 14


class Explanation(NamedTuple):
    """For each set, the `cost` and whether the time is wrong. For each row, whether it is excluded or suspected.

    `rival_fault_m` is the error in a row where that and a wrong time explain the set about equally well; mostly NaN.
    """

    cost: Floats
    time_is_wrong: Mask
    excluded: Mask
    suspected: Mask
    rival_fault_m: Floats

    def take(self, sets: Ints, rows: Ints, other: "Explanation", its_sets: Mask | Ints, its_rows: Mask | Ints) -> None:
        """Overwrite these sets and rows with those of another explanation."""
        for target, source in zip(self[:2], other[:2], strict=True):
            target[sets] = source[its_sets]
        for target, source in zip(self[2:], other[2:], strict=True):
            target[rows] = source[its_rows]


class _Step(NamedTuple):
    """The best explanation with at most one fault, and what a search for further faults needs.

    `likeliest` marks each set's most suspect row, and `supposing` is the cost of a fault in each row.
    """

    found: Explanation
    likeliest: Mask
    supposing: Floats
    may_hide_more: Mask


class _Costs(NamedTuple):
    """The cost of no fault in each set. For a fault in each row: its cost, the part that is not noise, and its size."""

    clean: Floats
    faulty: Floats
    supposing: Floats
    fault_m: Floats
    squares_without: Floats


def explain(model: Linearised, thorough: bool) -> Explanation:
    """Find the cheapest explanation for each set. A `thorough` search also looks for more than one faulty satellite."""
    squares, spare = model.groups.sum(model.for_place().residuals(model.weighted(model.misfit_m)) ** 2), model.spare()
    nothing = np.zeros((2, len(model.weight)), bool)
    cost = noise_cost(squares, spare, model.typical_noise_m())
    found = Explanation(cost, np.zeros(len(cost), bool), nothing[0], nothing[1], np.full(len(model.weight), np.nan))
    # A set that fits as well as the handset says needs no explanation.
    if (doubtful := (squares > 2 * spare + 4) & (spare > 0)).any():
        some, rows = model.only(doubtful)
        step = _with_one_fault(some)
        if thorough:
            _search_in_turn(some, step)
            _search_pairs(some, step)
        found.take(np.flatnonzero(doubtful), rows, step.found, np.ones(some.groups.count, bool), np.arange(len(rows)))
    return found


def _search_in_turn(model: Linearised, step: _Step) -> None:
    """Leave out the most suspect row again and again, and keep the cheapest explanation met on the way."""
    best, sets, rows = step.found, np.arange(model.groups.count), np.arange(len(model.weight))
    spent, removed = np.zeros(len(sets)), np.zeros(len(rows), bool)
    for count in range(2, _MOST_FAULTS + 1):
        # Most of a set must remain, or any few satellites that happen to fit would do.
        going = step.may_hide_more & (3 * count <= model.groups.sizes)
        if not going.any():
            return
        spent = (spent + model.groups.sum(np.where(step.likeliest, step.supposing, 0)))[going]
        model, kept = model._replace(weight=model.weight * ~step.likeliest).only(going)
        sets, rows, removed = sets[going], rows[kept], (removed | step.likeliest)[kept]
        step = _with_one_fault(model)
        found = step.found._replace(cost=step.found.cost + spent, excluded=step.found.excluded | removed)
        better = found.cost < best.cost[sets]
        best.take(sets[better], rows[better[model.groups.owner]], found, better, better[model.groups.owner])


def _search_pairs(model: Linearised, step: _Step) -> None:
    """In a small set two faults can make a third satellite look worst, so every pair is tried."""
    groups, best = model.groups, step.found
    wanted = step.may_hide_more & (groups.sizes <= _MOST_ROWS_FOR_PAIRS)
    if not len(left_out := np.flatnonzero(wanted[groups.owner] & (model.weight > 0))):
        return
    trials, (copies, rows) = groups.of_rows(left_out), model.without_each(left_out)
    further, copy = _with_one_fault(copies).found, copies.groups.owner
    cost = np.where(copies.groups.sum(further.excluded) > 0, further.cost + step.supposing[left_out], np.inf)
    least = trials.min(cost)
    better = least <= best.cost + 1e-6
    winners = trials.first(cost == least[trials.owner])[better]
    its_rows = np.flatnonzero(np.isin(copy, winners))
    best.take(np.flatnonzero(better), rows[its_rows], further._replace(cost=cost), winners, its_rows)
    close = better[trials.owner] & (cost <= least[trials.owner] + _CLEARLY)
    best.excluded[left_out[winners]] = True
    best.suspected[left_out[close]] = best.suspected[rows[further.suspected & close[copy]]] = True


def _with_one_fault(model: Linearised) -> _Step:
    groups, owner = model.groups, model.groups.owner
    fit, spare = model.for_place(), model.spare()
    residual, redundancy = fit.residuals(model.weighted(model.misfit_m)), fit.redundancy() - model.share_of_clock()
    on_time = _costs(model, residual, redundancy, spare)

    # Solving for the time as well takes its part out of both (a rank-one update).
    by_time = fit.residuals(model.weighted(model.range_rate_m_s))
    strength = groups.sum(by_time**2) + 1e-12
    offset_s = groups.sum(by_time * residual) / strength
    off_time = _costs(model, residual - by_time * offset_s[owner], redundancy - by_time**2 / strength[owner], spare - 1)
    variance = _variance(groups.sum(residual**2) - offset_s**2 * strength, spare - 1)
    time_cost = _WRONG_TIME_COST + _unknown_cost(offset_s, strength, variance, _USUAL_TIME_ERROR_S)
    clean, faulty = off_time.clean + time_cost, off_time.faulty + time_cost[owner]

    by_row = np.minimum(on_time.faulty, faulty)
    least, faultless = groups.min(by_row), np.minimum(on_time.clean, clean)
    # That some satellite is faulty is as probable as all the single cases together.
    any_row = least - 2 * np.log(np.maximum(groups.sum(np.nan_to_num(np.exp((least[owner] - by_row) / 2))), 1))
    # But a wrong time that fits better than any one fault gives a position, where they would give none.
    has_fault = (any_row < on_time.clean) & (np.minimum(least, any_row + _CLEARLY) < clean)
    likeliest = np.zeros(len(owner), bool)
    culprit = groups.first(by_row == least[owner])
    likeliest[culprit[culprit >= 0]] = True
    with_time = faulty < on_time.faulty
    time_is_wrong = np.where(has_fault, with_time[culprit], clean < on_time.clean)
    fits_anything = spare - time_is_wrong <= 1
    suspected = has_fault[owner] & ((by_row <= least[owner] + _CLEARLY) | fits_anything[owner]) & (model.weight > 0)
    fault_m = np.where(with_time, off_time.fault_m, on_time.fault_m)[culprit]
    is_noise = has_fault & (groups.sum(suspected) > 1) & (np.abs(fault_m) < _MULTIPATH_M)
    has_fault, suspected = has_fault & ~is_noise, suspected & ~is_noise[owner]
    mimics_time = (time_is_wrong & ~has_fault)[owner] & (on_time.faulty <= clean[owner] + _FAULT_COST)
    mimics_time |= likeliest & (has_fault & ~time_is_wrong & (clean <= any_row + _CLEARLY))[owner]
    rival_m = np.where(mimics_time, on_time.fault_m, np.nan)
    found = Explanation(np.minimum(any_row, faultless), time_is_wrong, likeliest & has_fault[owner], suspected, rival_m)

    left = np.where(with_time, off_time.squares_without, on_time.squares_without)[culprit]
    fits_badly = left * model.typical_noise_m() ** 2 > _BAD_FIT_M**2 * (spare - 1)
    supposing = np.where(with_time, off_time.supposing, on_time.supposing)
    return _Step(found, likeliest, supposing, (spare >= 3) & (fits_badly | (time_is_wrong & has_fault)))


def _costs(model: Linearised, residual: Floats, redundancy: Floats, spare: Floats) -> _Costs:
    owner, typical_m = model.groups.owner, model.typical_noise_m()
    is_testable, redundancy = (model.weight > 0) & (redundancy > 1e-6), np.maximum(redundancy, 1e-9)
    squares, fault_m = model.groups.sum(residual**2), residual / redundancy / np.maximum(model.weight, 1e-9)
    precision, without = model.weight**2 * redundancy, squares[owner] - residual**2 / redundancy
    variance = _variance(without, spare[owner] - 1)
    any_fault = _FAULT_COST + _unknown_cost(fault_m, precision, variance, _USUAL_FAULT_M)
    # A reflected signal is weaker, so it is the likelier the more noise the handset states for it.
    odds = _REFLECTED * np.clip(1 / (np.maximum(model.weight, 1e-9) * typical_m[owner]), 0.3, 3)
    reflection = np.log(variance + _USUAL_DETOUR_M**2 * precision / (2 * np.pi)) + 2 * fault_m / _USUAL_DETOUR_M
    supposing = np.where(fault_m > 0, np.minimum(any_fault, reflection - 2 * np.log(odds)), any_fault)
    faulty = np.where(is_testable, noise_cost(without, spare[owner] - 1, typical_m[owner]) + supposing, np.inf)
    return _Costs(noise_cost(squares, spare, typical_m), faulty, supposing, fault_m, without)


def _unknown_cost(value: Floats, precision: Floats, variance: Floats, usual: float) -> Floats:
    """The cost of a value that was expected to be of the usual size, with a long tail.

    At the stated noise it is known to 1/√precision. The true noise has `variance` times the stated variance.
    """
    return np.log(variance + usual**2 * precision) + np.log1p((value / usual) ** 2)


def _variance(squares: Floats, spare: Floats) -> Floats:
    return np.maximum(squares / np.maximum(spare, 1), 1)
