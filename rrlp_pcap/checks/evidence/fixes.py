"""The recomputed positions, and the smallest set of faults with which each set of measurements fits.

Each set is first solved as it was sent. One that does not fit is solved again with supposed faults undone: one fault,
then two, then faults in single systems. Every supposed fault has a cost, and the reading with most support wins.
"""

from itertools import product

import numpy as np

from rrlp_pcap.arrays import Array, Floats, Ints, Mask
from rrlp_pcap.checks.evidence.acquisition_residuals import fits_doppler
from rrlp_pcap.checks.evidence.clock import Clock
from rrlp_pcap.checks.evidence.grading import (
    REACH_M,
    Grade,
    bears_out,
    grades,
    is_plausible,
    spare_of,
    support_of_unusable,
)
from rrlp_pcap.checks.evidence.hypotheses import OF_NUMBERS, OF_SCALE, OF_TIME, Corrector, Fault, has, of_sets
from rrlp_pcap.checks.evidence.sets import Sets
from rrlp_pcap.checks.evidence.sources import Sources
from rrlp_pcap.checks.evidence.starts import Starts
from rrlp_pcap.gnss.raim import UNKNOWNS
from rrlp_pcap.gnss.satellites import L1_WAVELENGTH_M, system_indices
from rrlp_pcap.gnss.sight import length
from rrlp_pcap.gnss.solver import Fit, Observed, solve

USUAL_RMS_M = 30.0
_OPEN_SKY_RMS_M, _SMALL_FAULT_RMS_M = 10.0, 1500.0
_HIDING_S = 0.5
_SAME_START_M = 20_000.0
_KNOWN_TIME_S = 0.01
_FAULT_COST = 2 * np.log(1000)  # a set has any one of the faults once in so many times
_NO_FIT = -1e6  # the merit of an implausible solution


class Fixes:
    """The best solution of each set, in `sets` and `rows`, with its `grade` and the ephemeris of each row in `orbit`.

    `faults` has what that solution supposes of each of the sets' signals. `spare_as_sent` is how many more
    measurements with an orbit each set has than it needs.
    """

    def __init__(self, sets: Sets, clock: Clock, sources: Sources, starts: Starts) -> None:
        self._sets, self._clock, self._corrector = sets, clock, Corrector(sets, clock, sources)
        self._starts = starts
        count = sets.groups.count
        self.grade, self._merit = np.full(count, Grade.UNTRIED.value), np.full(count, -np.inf)
        self.faults, self.time_s = np.zeros(sets.signals.count, np.int64), sets.time_s.copy()
        rows, orbit = self._corrector.orbits(np.ones(count, bool), self.faults)
        self.orbit = np.full(len(sets.sat), -1)
        self.orbit[rows] = orbit
        observed = self._corrector.observed(rows, orbit, self.faults)
        self.spare_as_sent = spare_of(observed)
        empty = solve(observed.only(np.zeros(count, bool)), np.zeros((0, 3)))
        self.sets = {name: np.full((count, *each.shape[1:]), _missing(each)) for name, each in empty.sets.items()}
        self.rows = {name: np.full(len(sets.sat), _missing(each)) for name, each in empty.rows.items()}
        self._solve(self.spare_as_sent >= 0, observed, self.faults, thorough=True)
        self._suppose_gross_faults()
        self._suppose_faults_of_systems()
        self._suppose_small_faults()

    @property
    def has_position(self) -> Mask:
        """Whether a set gives a position without supposing that a satellite number or code phase is other than sent."""
        return (self.grade >= Grade.UNCHECKED) & ~self.supposes(OF_NUMBERS | OF_SCALE | Fault.REVERSED)

    @property
    def is_troubled(self) -> Mask:
        """Whether a set fits worse than it would under an open sky."""
        unusable = self.supposes(Fault.UNUSABLE)
        return self._is_lost | (self.sets["residual_rms_m"] > _OPEN_SKY_RMS_M) | (self._excluded > 0) | unusable

    def supposes(self, any_of: Fault) -> Mask:
        return self._sets.signals_by_set.sum(has(self.faults, any_of)) > 0

    @property
    def _excluded(self) -> Floats:
        return self._sets.groups.sum(self.rows["excluded"])

    @property
    def _is_lost(self) -> Mask:
        return (self.grade < Grade.CHECKED) | (self._excluded >= self.sets["spare"])

    def _suppose_gross_faults(self) -> None:
        """Try the faults that leave no fit at all: singly, and then in pairs."""
        by_set, lost = self._sets.signals_by_set, self._is_lost
        is_ganss = self._sets.is_ganss[self._sets.first_of_signal]
        is_mixed = (by_set.sum(is_ganss) > 0) & (by_set.sum(~is_ganss) > 0)
        for fault in (Fault.REVERSED, *OF_NUMBERS, *OF_TIME):
            self._try(lost, np.full(len(is_ganss), int(fault)))
            if fault not in OF_TIME:  # GPS and GANSS are different elements, which different code fills
                self._try(lost & is_mixed, is_ganss * int(fault))
                self._try(lost & is_mixed, ~is_ganss * int(fault))
        lost = self._is_lost
        for one, other in (*product([Fault.REVERSED], OF_NUMBERS | OF_TIME), *product(OF_NUMBERS, OF_TIME)):
            self._try(lost, np.full(len(is_ganss), int(one | other)))

    def _suppose_faults_of_systems(self) -> None:
        """Solve without each system, and with each alone. Then see whether a fault explains those that are left out."""
        sets, by_set = self._sets, self._sets.signals_by_set
        if not (has_several := by_set.sizes > 1).any():
            return
        wanted = has_several & (self._is_lost | (self.sets["residual_rms_m"] > USUAL_RMS_M) | (self._excluded > 1))
        system, before = system_indices(sets.sat[sets.first_of_signal]), self.faults.copy()
        systems = [system == each for each in np.unique(system)]
        for its in systems:
            has_it = wanted & (by_set.sum(its) > 0)
            self._try(has_it, before | its * int(Fault.UNUSABLE), thorough=True)
            self._try(has_it & (by_set.sum(~its) > 1), before | ~its * int(Fault.UNUSABLE), thorough=True)
        for its, fault in product(systems, (0, Fault.REVERSED, *OF_NUMBERS, *OF_SCALE)):
            # Wrong numbers may also leave a system with too few orbits to show any misfit.
            is_unused = (2 * sets.signals.sum(self.rows["used"]) <= sets.signals.sum(sets.usable)) & (self.faults == 0)
            left_out = its & (has(self.faults, Fault.UNUSABLE) | (is_unused & bool(fault & OF_NUMBERS)))
            faults = np.where(left_out, self.faults & int(OF_TIME) | int(fault), self.faults)
            self._try((by_set.sum(left_out) > 0) & has_several & (self.grade == Grade.CHECKED), faults, near=True)

    def _suppose_small_faults(self) -> None:
        """Try the faults of a few hundred metres, on top of those found so far."""
        sets, by_set, before = self._sets, self._sets.signals_by_set, self.faults.copy()
        # A small error of time can hide much of such a fault.
        may_hide = self.sets["time_is_wrong"] & (np.abs(self.sets["offset_s"]) < _HIDING_S)
        wanted = (self.is_troubled | may_hide) & (self.grade != Grade.UNTRIED)
        self._try(wanted & (sets.groups.sum(~np.isnan(self.rows["dgps_m"])) > 0), before | int(Fault.WRONG_DGPS))
        wanted &= ~(self.sets["residual_rms_m"] > _SMALL_FAULT_RMS_M)
        is_ganss, is_open = sets.is_ganss[sets.first_of_signal], ~has(before, OF_SCALE | Fault.UNUSABLE)
        for its, fault in product((~is_ganss & is_open, is_ganss & is_open), OF_SCALE):
            self._try(wanted & (by_set.sum(its) > 0), before | its * int(fault), near=True)

    def _try(self, wanted: Mask, faults: Ints, thorough: bool = False, near: bool = False) -> None:
        """Solve the wanted sets with these faults undone. With `near`, start from their solutions so far."""
        sets = self._sets
        if not wanted.any():
            return
        supposed = of_sets(sets, faults)
        wanted = wanted & self._corrector.is_worth_trying(supposed) & (sets.groups.sizes > UNKNOWNS)
        wanted &= has(supposed, OF_TIME | OF_NUMBERS) | (self.spare_as_sent > 0)
        rows, orbit = self._corrector.orbits(wanted, faults)
        # A fault cannot be supposed of satellites that then have no orbit at all.
        testable = supposed == of_sets(sets, faults * (sets.signals.of_rows(rows).sizes > 1))
        if (enough := (testable & (sets.groups.of_rows(rows).sizes > UNKNOWNS))[sets.groups.owner[rows]]).any():
            observed = self._corrector.observed(rows[enough], orbit[enough], faults)
            self._solve(spare_of(observed) > 0, observed, faults, thorough or near, near)

    def _solve(self, wanted: Mask, observed: Observed, faults: Ints, thorough: bool, near: bool = False) -> None:
        """Solve from one start after another, until a set has a checked solution that is better than before."""
        tried = np.full((len(wanted), 3), np.nan)
        variants = of_sets(self._sets, faults & int(OF_TIME | OF_NUMBERS | Fault.UNUSABLE))
        variants += observed.sets.of_rows(observed.trusted).sizes * (max(Fault) << 1)
        starts = [self.sets["xyz"].copy()] if near else self._starts.each(observed, wanted, variants)
        for start in starts if wanted.any() else ():
            chosen = wanted & ~np.isnan(start[:, 0]) & ~(length(start - tried) < _SAME_START_M)
            if chosen.any():
                some = observed.only(chosen)
                better = self._keep(chosen, some, faults, solve(some, start[chosen], thorough), start[chosen])
                tried[chosen] = start[chosen]
                wanted &= ~(better & (self.grade == Grade.CHECKED))
            if not wanted.any():
                return

    def _keep(self, chosen: Mask, observed: Observed, faults: Ints, fit: Fit, start: Floats) -> Mask:
        """Take over the solutions that are better than those so far, and say for which sets."""
        sets, supposed = self._sets, of_sets(self._sets, faults)
        time_s = self._corrector.time_s(supposed)[chosen] + fit.sets["offset_s"]
        plausible = is_plausible(observed, fit, start, time_s - self._clock.now_s[sets.message[chosen]])
        grade = grades(observed, fit, plausible, sets.values["time_uncertainty_s"][sets.first[chosen]] <= _KNOWN_TIME_S)
        merit = np.where(plausible, np.nan_to_num(self._merit_of(chosen, observed, fit, supposed[chosen])), _NO_FIT)
        kept = (merit > self._merit[chosen]) & bears_out(observed, fit, faults[observed.clocks.owner])
        kept &= (supposed[chosen] == 0) | ((grade >= Grade.UNIDENTIFIED) & (fit.sets["spare"] > 0) & (merit > 0))

        better, kept_rows = np.zeros(len(self.grade), bool), kept[observed.sets.owner]
        better[chosen] = kept
        self.grade[better], self._merit[better], self.time_s[better] = grade[kept], merit[kept], time_s[kept]
        self.faults = np.where(better[sets.signals_by_set.owner], faults, self.faults)
        for name, column in fit.sets.items():
            self.sets[name][better] = column[kept]
        replaced, rows = better[sets.groups.owner], observed.rows[kept_rows]
        self.orbit[replaced] = -1
        self.orbit[rows] = observed.orbit[kept_rows]
        for name, column in fit.rows.items():
            self.rows[name][replaced] = _missing(column)
            self.rows[name][rows] = column[kept_rows]
        return better

    def _merit_of(self, chosen: Mask, observed: Observed, fit: Fit, faults: Ints) -> Floats:
        """The support of each solution, less the cost of the faults that it supposes.

        A position far from the one stated supposes one more. That and wrong numbers are free where the measured Doppler
        confirms them, since it is an independent witness of which satellites were seen from where.
        """
        is_far = length(fit.sets["xyz"] - self._starts.stated[chosen]) > REACH_M
        of_geometry = is_far.astype(int) + np.bitwise_count(faults & int(OF_NUMBERS))
        if of_geometry.any():
            apart_m_s = self._sets.values["doppler_m_s"][observed.rows] + fit.rows["range_rate_m_s"]
            of_geometry *= ~(fits_doppler(observed.sets, apart_m_s / L1_WAVELENGTH_M) & (fit.sets["spare"] > 0))
        # Even a free fault costs a little, so that it cannot win a tie.
        supposed = np.maximum(
            of_geometry + np.bitwise_count(faults & ~int(OF_NUMBERS)), 0.25 * (is_far | (faults != 0))
        )
        return fit.sets["support"] + support_of_unusable(observed, fit) - _FAULT_COST * supposed


def _missing(column: Array) -> float:
    return False if column.dtype == bool else np.nan
