"""The recomputed positions, and the smallest set of faults with which each set of measurements fits.

Each set is first solved as it was sent. One that does not fit is solved again with supposed faults undone: one fault,
then two, then faults in single systems. Every supposed fault has a cost, and the reading with most support wins.
"""

from collections.abc import Callable, Iterator
from itertools import product

import numpy as np

from rrlp_pcap.arrays import Floats, Ints, Mask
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
from rrlp_pcap.checks.evidence.hypotheses import OF_NUMBERS, OF_SCALE, OF_TIME, Corrector, Fault, has
from rrlp_pcap.checks.evidence.sets import Sets
from rrlp_pcap.checks.evidence.sources import Sources
from rrlp_pcap.gnss.constellation import State
from rrlp_pcap.gnss.doppler import doppler_fix
from rrlp_pcap.gnss.raim import UNKNOWNS
from rrlp_pcap.gnss.satellites import system_indices
from rrlp_pcap.gnss.sight import length
from rrlp_pcap.gnss.solver import Fit, Observed, solve

USUAL_RMS_M = 30.0
_OPEN_SKY_RMS_M, _SMALL_FAULT_RMS_M = 10.0, 1500.0
_FASTEST_M_S = 80.0
_SAME_START_M = 20_000.0
_KNOWN_TIME_S = 0.01
_FAULT_COST = 2 * np.log(1000)  # a set has any one of the faults once in so many times
_NO_FIT = -1e6  # the merit of an implausible solution

Start = Callable[[Ints], Floats]  # where the handset may be at each message; NaN if that is not known


class Fixes:
    """The best solution of each set, in `sets` and `rows`, with its `grade` and the ephemeris of each row in `orbit`.

    `faults` has what that solution supposes of each of the sets' signals. The search starts from the place `stated`
    for the set, then from the place that its Doppler gives, then from the `assisted` one.
    """

    def __init__(self, sets: Sets, clock: Clock, sources: Sources, stated: Floats, assisted: Start) -> None:
        self._sets, self._clock, self._corrector = sets, clock, Corrector(sets, clock, sources)
        self._stated, self._assisted = stated, assisted
        self._other_starts: dict[bytes, tuple[Mask, Floats]] = {}
        count = sets.groups.count
        self.grade, self._merit = np.full(count, Grade.UNTRIED.value), np.full(count, -np.inf)
        self.faults, self.time_s = np.zeros(sets.signals.count, np.int64), sets.time_s.copy()
        rows, orbit = self._corrector.orbits(np.ones(count, bool), self.faults, sets.time_s)
        self.orbit = np.full(len(sets.sat), -1)
        self.orbit[rows] = orbit
        observed, kept = self._corrector.observed(rows, orbit, self.faults, sets.time_s)
        self.spare_as_sent = spare_of(observed)
        self._blank = _blank(solve(observed.only(np.zeros(count, bool))[0], np.zeros((0, 3))))
        self.sets = {name: np.repeat(column, count, axis=0) for name, column in self._blank.sets.items()}
        self.rows = {name: np.repeat(column, len(sets.sat)) for name, column in self._blank.rows.items()}
        self._solve(self.spare_as_sent >= 0, self.faults.copy(), observed, rows[kept], orbit[kept])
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
        sets = self._sets
        times, numbers = list(OF_TIME), list(OF_NUMBERS)
        is_ganss = sets.is_ganss[sets.first_of_signal]
        of_ganss = sets.signals_by_set.sum(is_ganss)
        is_mixed, lost = (of_ganss > 0) & (of_ganss < sets.signals_by_set.sizes), self._is_lost
        for fault in (*times, Fault.REVERSED, *numbers):
            self._try(lost, np.full(len(is_ganss), int(fault)))
            if fault not in times:  # GPS and GANSS are different elements, which different code fills
                self._try(lost & is_mixed, is_ganss * int(fault))
                self._try(lost & is_mixed, ~is_ganss * int(fault))
        lost = self._is_lost
        for one, other in (*product([Fault.REVERSED], [*numbers, *times]), *product(numbers, times)):
            self._try(lost, np.full(len(is_ganss), int(one | other)))

    def _suppose_faults_of_systems(self) -> None:
        """Solve without each system, and with each alone. Then see whether a fault explains those that are left out."""
        sets, by_set = self._sets, self._sets.signals_by_set
        wanted = (by_set.sizes > 1) & (
            self._is_lost | (self.sets["residual_rms_m"] > USUAL_RMS_M) | (self._excluded > 1)
        )
        if not wanted.any():
            return
        system, before = system_indices(sets.sat[sets.first_of_signal]), self.faults.copy()
        systems = [system == each for each in np.unique(system[wanted[by_set.owner]])]
        for its in systems:
            has_it = wanted & (by_set.sum(its) > 0)
            self._try(has_it, before | its * int(Fault.UNUSABLE))
            self._try(has_it & (by_set.sum(~its) > 1), before | ~its * int(Fault.UNUSABLE))
        for its, fault in product(systems, (0, Fault.REVERSED, *OF_NUMBERS, *OF_SCALE)):
            left_out = its & has(self.faults, Fault.UNUSABLE)
            faults = np.where(left_out, self.faults & int(OF_TIME) | int(fault), self.faults)
            self._try(by_set.sum(left_out) > 0, faults, from_solution=True)

    def _suppose_small_faults(self) -> None:
        """Try the faults of a few hundred metres, on top of those found so far."""
        sets, before = self._sets, self.faults.copy()
        is_near = np.nan_to_num(self.sets["residual_rms_m"]) < _SMALL_FAULT_RMS_M
        # A small error of time can hide much of such a fault.
        wanted = (self.is_troubled | (self.sets["time_is_wrong"] & (np.abs(self.sets["offset_s"]) < 0.5))) & (
            self.grade > 0
        )
        self._try(wanted & (sets.groups.sum(~np.isnan(self.rows["dgps_m"])) > 0), before | int(Fault.WRONG_DGPS))
        is_ganss, by_set = sets.is_ganss[sets.first_of_signal], sets.signals_by_set
        for its, fault in product((~is_ganss, is_ganss), OF_SCALE):
            its = its & ~has(before, OF_SCALE | Fault.UNUSABLE)
            self._try(wanted & is_near & (by_set.sum(its) > 0), before | its * int(fault), from_solution=True)

    def _try(self, wanted: Mask, faults: Ints, from_solution: bool = False) -> None:
        """Solve the wanted sets with these faults undone, and keep the solutions that are better than before."""
        sets = self._sets
        if not wanted.any():
            return
        time_s = self._corrector.time_s(of_sets := _of_sets(sets, faults))
        wanted = wanted & self._corrector.is_worth_trying(of_sets)
        wanted &= has(of_sets, OF_TIME | OF_NUMBERS) | (self.spare_as_sent > 0)
        rows, orbit = self._corrector.orbits(wanted & (sets.groups.sizes > UNKNOWNS), faults, time_s)
        if (enough := (sets.groups.of_rows(rows).sizes > UNKNOWNS)[sets.groups.owner[rows]]).any():
            rows, orbit = rows[enough], orbit[enough]
            observed, kept = self._corrector.observed(rows, orbit, faults, time_s)
            self._solve(spare_of(observed) > 0, faults, observed, rows[kept], orbit[kept], from_solution)

    def _solve(
        self, wanted: Mask, faults: Ints, observed: Observed, rows: Ints, orbit: Ints, from_solution: bool = False
    ) -> None:
        tried = np.full((len(wanted), 3), np.nan)
        starts = [self.sets["xyz"].copy()] if from_solution else self._starts(observed, rows, wanted, faults)
        for start in starts if wanted.any() else ():
            chosen = wanted & ~np.isnan(start[:, 0]) & ~(length(start - tried) < _SAME_START_M)
            if chosen.any():
                some, its = observed.only(chosen)
                fit = solve(some, start[chosen], thorough=from_solution or not has(faults, ~Fault.UNUSABLE).any())
                better = self._keep(np.flatnonzero(chosen), faults, some, fit, start[chosen], rows[its], orbit[its])
                tried[chosen] = start[chosen]
                wanted &= ~(better & (self.grade == Grade.CHECKED))
            if not wanted.any():
                return

    def _starts(self, observed: Observed, rows: Ints, wanted: Mask, faults: Ints) -> Iterator[Floats]:
        """Each is worked out only for the sets that are still `wanted` by then."""
        yield self._stated
        key, unknown = (
            (faults & int(OF_TIME | OF_NUMBERS | Fault.UNUSABLE)).tobytes(),
            np.full((len(wanted), 3), np.nan),
        )
        if (todo := self._still_to_do(key, wanted, unknown)).any():
            some, its = observed.only(todo)
            rate_m_s, trusted = -self._sets.values["doppler_m_s"][rows[its]], some.trusted
            satellites = State(*(each[trusted] for each in some.satellites))
            place, misfit_m_s = doppler_fix(some.sets.of_rows(trusted), satellites, rate_m_s[trusted])
            self._other_starts[key][1][todo] = np.where((misfit_m_s <= _FASTEST_M_S)[:, None], place, np.nan)
        yield self._other_starts[key][1]
        if (todo := self._still_to_do(b"assisted", wanted, unknown.copy() * np.nan)).any():
            self._other_starts[b"assisted"][1][todo] = self._assisted(self._sets.message[todo])
        yield self._other_starts[b"assisted"][1]

    def _still_to_do(self, key: bytes, wanted: Mask, unknown: Floats) -> Mask:
        """The wanted sets whose start of this kind is not yet worked out. From now on they count as done."""
        done, _ = self._other_starts.setdefault(key, (np.zeros(len(wanted), bool), unknown))
        todo = wanted & ~done
        done |= todo
        return todo

    @property
    def _now_s(self) -> Floats:
        return self._clock.now_s[self._sets.message]

    def _keep(
        self, chosen: Ints, faults: Ints, observed: Observed, fit: Fit, start: Floats, rows: Ints, orbit: Ints
    ) -> Mask:
        """Take over the solutions that are better than those so far, and say for which sets."""
        sets, of_sets = self._sets, _of_sets(self._sets, faults)
        time_s = self._corrector.time_s(of_sets)[chosen] + fit.sets["offset_s"]
        plausible = is_plausible(observed, fit, start, time_s - self._now_s[chosen])
        grade = grades(observed, fit, plausible, sets.values["time_uncertainty_s"][sets.first[chosen]] <= _KNOWN_TIME_S)
        # A position far from the one stated supposes one more fault.
        supposed = np.bitwise_count(of_sets[chosen]) + (length(fit.sets["xyz"] - self._stated[chosen]) > REACH_M)
        merit = fit.sets["support"] + support_of_unusable(observed, fit) - _FAULT_COST * supposed
        merit = np.where(plausible, np.nan_to_num(merit), _NO_FIT)
        kept = merit > self._merit[chosen]
        kept &= (of_sets[chosen] == 0) | ((grade >= Grade.UNIDENTIFIED) & (fit.sets["spare"] > 0) & (merit > 0))
        kept &= bears_out(observed, fit, faults[observed.clocks.owner])
        # Nor may a fault be supposed of satellites that then have no orbit at all.
        kept &= of_sets[chosen] == _of_sets(sets, faults * (observed.clocks.sizes > 0))[chosen]

        better, kept_rows = np.zeros(len(self.grade), bool), kept[observed.sets.owner]
        better[chosen[kept]] = True
        self.grade[better], self._merit[better], self.time_s[better] = grade[kept], merit[kept], time_s[kept]
        self.faults = np.where(better[sets.signals_by_set.owner], faults, self.faults)
        self.orbit[better[sets.groups.owner]] = -1
        self.orbit[rows[kept_rows]] = orbit[kept_rows]
        ours = Fit(self.sets, self.rows)
        ours.put(better, better[sets.groups.owner], self._blank)
        ours.put(better, rows[kept_rows], fit.only(kept, kept_rows))
        return better


def _of_sets(sets: Sets, faults: Ints) -> Ints:
    """All the faults of each set's signals."""
    return np.bitwise_or.reduceat(faults, np.cumsum(sizes := sets.signals_by_set.sizes) - sizes)


def _blank(empty: Fit) -> Fit:
    """One set and one row, with nothing known."""
    return Fit(
        *(
            {
                name: np.full((1, *each.shape[1:]), each.dtype != bool and np.nan, each.dtype)
                for name, each in part.items()
            }
            for part in empty
        )
    )
