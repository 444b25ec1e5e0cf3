"""The linear model of pseudoranges, with a clock term for each system, and the probability of its residuals."""

from typing import NamedTuple

import numpy as np

from rrlp_pcap.arrays import Floats, Ints, Mask, expand
from rrlp_pcap.gnss.groups import Groups, LeastSquares

# The noise that a set may have beyond what the handset states, and the probability of each level. Open sky adds
# nothing. Reflections add metres among houses and tens of metres among towers. The last levels are for broken data.
_ADDED_NOISE_M = np.array([0, 3, 8, 20, 50, 120, 400, 3000, 40_000])
_PROBABILITY = np.array([0.42, 0.17, 0.15, 0.15, 0.10, 0.004, 0.002, 0.002, 0.002])

_STREET_M, _QUIET_BESIDE_REFLECTION = 8, 2 * np.log(10)  # the levels below the first are then ten times less probable


class Linearised(NamedTuple):
    """Measurements at the reported time, and how they change with the place and with that time.

    A set's rows are next to each other. The rows in one of the `clocks` share a clock term. `weight` is the
    reciprocal of the noise, or 0 to leave a row out.
    """

    groups: Groups
    clocks: Groups
    towards: Floats
    range_rate_m_s: Floats
    misfit_m: Floats
    weight: Floats

    def clock_terms(self, values: Floats) -> Floats:
        """For each row, the weighted mean of the values that share its clock."""
        squared = self.weight**2
        return (self.clocks.sum(values * squared) / np.maximum(self.clocks.sum(squared), 1e-30))[self.clocks.owner]

    def weighted(self, values: Floats) -> Floats:
        """Weight the values, and remove what the clock terms can explain. Those then need no unknowns."""
        return (values - self.clock_terms(values)) * self.weight

    def for_place(self) -> LeastSquares:
        return LeastSquares(self.groups, [self.weighted(-axis) for axis in self.towards.T])

    def for_place_and_time(self, time_weight: Floats) -> LeastSquares:
        """Set up the fit of position and time. The reported time counts as a further measurement with this weight."""
        design = [*(self.weighted(-axis) for axis in self.towards.T), self.weighted(self.range_rate_m_s)]
        return LeastSquares(self.groups, design, np.outer(time_weight, [0, 0, 0, 1]))

    def share_of_clock(self) -> Floats:
        """Each row's part in its clock term. Those of one clock add up to 1."""
        return self.weight**2 / np.maximum(self.clocks.sum(self.weight**2), 1e-30)[self.clocks.owner]

    def spare(self) -> Floats:
        """How many more measurements each set has than its position and clock terms need."""
        return np.round(self.groups.sum((self.weight > 0) - self.share_of_clock())) - 3

    def typical_noise_m(self) -> Floats:
        return np.maximum(self.groups.sum(self.weight > 0), 1) / np.maximum(self.groups.sum(self.weight), 1e-3)

    def only(self, chosen: Mask) -> tuple["Linearised", Ints]:
        """Keep the chosen sets. Also give their rows."""
        groups, rows = self.groups.only(chosen)
        return Linearised(groups, self.clocks.of_rows(rows), *(column[rows] for column in self[2:])), rows

    def without_each(self, left_out: Ints) -> tuple["Linearised", Ints]:
        """Copy each of these rows' sets, with that row left out. Also give the rows that were copied."""
        sizes, owner = self.groups.sizes, self.groups.owner[left_out]
        copy, index = expand(sizes[owner])
        rows = (np.cumsum(sizes) - sizes)[owner][copy] + index
        distinct, clock = np.unique(copy * self.clocks.count + self.clocks.owner[rows], return_inverse=True)
        columns = self.towards[rows], self.range_rate_m_s[rows], self.misfit_m[rows]
        weight = self.weight[rows] * (rows != left_out[copy])
        return Linearised(Groups(copy, len(left_out)), Groups(clock, len(distinct)), *columns, weight), rows


def noise_cost(squares: Floats, spare: Floats, typical_m: Floats) -> Floats:
    """-2 ln of the probability of weighted residuals with this sum of squares, over all levels of noise."""
    costs, _ = _levels(squares, spare, typical_m)
    least = costs.min(axis=0)
    return np.where(spare < 0, np.inf, least - 2 * np.log(np.exp((least - costs) / 2).sum(axis=0)))


def variance_factor(squares: Floats, spare: Floats, typical_m: Floats, has_reflection: Mask) -> Floats:
    """By how much the true variance probably exceeds the stated one, given the residuals.

    With few spare measurements, small residuals prove little, so the factor stays well above 1. In a set
    from which a reflected signal was removed, an open sky is less probable from the start.
    """
    costs, factors = _levels(squares, np.maximum(spare, 0), typical_m)
    costs += _QUIET_BESIDE_REFLECTION * np.outer(_ADDED_NOISE_M < _STREET_M, has_reflection)
    probability = np.exp((costs.min(axis=0) - costs) / 2)
    # The levels for broken data count only where the residuals call for them.
    probability *= probability > 0.02
    return ((probability * np.sqrt(factors)).sum(axis=0) / probability.sum(axis=0)) ** 2


def _levels(squares: Floats, spare: Floats, typical_m: Floats) -> tuple[Floats, Floats]:
    factors = 1 + (_ADDED_NOISE_M[:, None] / typical_m) ** 2
    return spare * np.log(factors) + np.maximum(squares, 0) / factors - 2 * np.log(_PROBABILITY)[:, None], factors
