"""The recomputed positions. A set that gives none as it was sent is tried again under each fault that we know."""

from collections.abc import Callable, Iterator
from enum import IntEnum, auto
from typing import NamedTuple

import numpy as np

from rrlp_pcap.arrays import Floats, Ints, Mask, pick
from rrlp_pcap.checks.evidence.clock import Clock
from rrlp_pcap.checks.evidence.sets import Sets
from rrlp_pcap.checks.evidence.sources import Sources
from rrlp_pcap.gnss.doppler import doppler_fix
from rrlp_pcap.gnss.groups import Groups
from rrlp_pcap.gnss.raim import UNKNOWNS
from rrlp_pcap.gnss.satellites import L1_WAVELENGTH_M
from rrlp_pcap.gnss.sight import length, transmitting
from rrlp_pcap.gnss.solver import Fit, Observed, solve

USUAL_RMS_M, _MOST_RMS_M, MOST_PDOP, _MOST_OFFSET_S = 30.0, 100.0, 30.0, 120.0
_LOWEST_M, _HIGHEST_M = -1500.0, 20_000.0
_MOST_UNIDENTIFIED_FAULT_M = 3000.0  # beyond this, a fault that cannot be pinned on one satellite says nothing
_FASTEST_M_S = 80.0
_SAME_START_M = 20_000.0
_ENOUGH_CORRECTED = 6
_KNOWN_TIME_S = 0.01


class Grade(IntEnum):
    UNTRIED = 0
    INCONSISTENT = auto()
    WEAK = auto()  # the geometry, or four satellites and an uncertain time
    UNIDENTIFIED = auto()  # a satellite is faulty, and it cannot be told which
    UNCHECKED = auto()  # a position, with no measurement to spare
    CHECKED = auto()


class Hypothesis(IntEnum):
    NOTHING = auto()
    WRONG_TIME = auto()
    WRONG_DGPS = auto()
    REVERSED = auto()
    EPHEMERIS_OFFSET = auto()
    MEASUREMENT_OFFSET = auto()


class _Transform(NamedTuple):
    hypothesis: Hypothesis
    shift: int = 0  # from the satellite measured to that of its ephemeris
    sign: int = 1


_TRANSFORMS = (
    _Transform(Hypothesis.NOTHING),
    _Transform(Hypothesis.WRONG_TIME),
    _Transform(Hypothesis.WRONG_DGPS),
    _Transform(Hypothesis.REVERSED, sign=-1),
    _Transform(Hypothesis.EPHEMERIS_OFFSET, shift=1),
    _Transform(Hypothesis.MEASUREMENT_OFFSET, shift=-1),
)
Start = Callable[[Ints], Floats]  # where the handset may be at each message; NaN if it has no idea


class Fixes:
    """The best fit of each set, with its `grade`, what it `hypothesis`, and the ephemeris of each row in `orbit`.

    It starts from the place `stated` for the set, then from that of its Doppler, then from the `assisted` one.
    """

    def __init__(self, sets: Sets, clock: Clock, sources: Sources, stated: Floats, assisted: Start) -> None:
        self._sets, self._clock, self._sources = sets, clock, sources
        self._stated, self._assisted = stated, assisted
        count = sets.groups.count
        self.grade = np.full(count, Grade.UNTRIED.value)
        self.hypothesis = np.full(count, Hypothesis.NOTHING.value)
        self.time_s = sets.time_s.copy()
        self.orbit = self._orbits_for(_TRANSFORMS[0], np.ones(count, bool), sets.time_s)
        nothing, _ = self._observed(_TRANSFORMS[0], np.full(len(sets.sat), -1), sets.time_s)
        self._blank = _blank(solve(nothing.only(np.zeros(count, bool))[0], np.zeros((0, 3))))
        self.sets = {name: np.repeat(column, count, axis=0) for name, column in self._blank.sets.items()}
        self.rows = {name: np.repeat(column, len(sets.sat)) for name, column in self._blank.rows.items()}
        for transform in _TRANSFORMS:
            self._try(transform)

    @property
    def has_position(self) -> Mask:
        """Without supposing that a satellite's number or code phase is other than sent."""
        return (self.grade >= Grade.UNCHECKED) & self.assumes(
            Hypothesis.NOTHING, Hypothesis.WRONG_TIME, Hypothesis.WRONG_DGPS
        )

    def assumes(self, *hypothesis: Hypothesis) -> Mask:
        return np.logical_or.reduce([self.hypothesis == each for each in hypothesis])

    def _try(self, transform: _Transform) -> None:
        sets = self._sets
        time_s = self._clock.now_s[sets.message] if transform.hypothesis is Hypothesis.WRONG_TIME else sets.time_s
        wanted = self._wanted(transform)
        if not wanted.any():
            return
        orbit = (
            self.orbit.copy()
            if transform.hypothesis is Hypothesis.NOTHING
            else self._orbits_for(transform, wanted, time_s)
        )
        wanted &= sets.groups.sum(orbit >= 0) >= UNKNOWNS + (transform.hypothesis is not Hypothesis.NOTHING)
        if not wanted.any():
            return
        observed, rows = self._observed(transform, orbit, time_s)
        tried = np.full((len(wanted), 3), np.nan)
        for start in self._starts(observed, rows, wanted):
            chosen = wanted & ~np.isnan(start[:, 0]) & ~(length(start - tried) < _SAME_START_M)
            if chosen.any():
                some, some_rows = observed.only(chosen)
                fit = solve(some, start[chosen], with_pairs=transform.hypothesis is Hypothesis.NOTHING)
                better = self._keep(transform, np.flatnonzero(chosen), rows[some_rows], some, fit)
                self.orbit = np.where(better[sets.groups.owner], orbit, self.orbit)
                self.time_s = np.where(better, time_s + self.sets["offset_s"], self.time_s)
                tried[chosen] = start[chosen]
                wanted &= ~(better & (self.grade == Grade.CHECKED))
            if not wanted.any():
                return

    def _wanted(self, transform: _Transform) -> Mask:
        sets, open_ = self._sets, self.grade < Grade.CHECKED
        if transform.hypothesis is Hypothesis.WRONG_TIME:
            return open_ & (np.abs(sets.time_s - self._clock.now_s[sets.message]) > _MOST_OFFSET_S / 2)
        if transform.hypothesis is Hypothesis.WRONG_DGPS:
            troubled = open_ | ~_fits_well(sets.groups, Fit(self.sets, self.rows))
            return troubled & (sets.groups.sum(~np.isnan(self.rows["dgps_m"])) > 0)
        return open_

    def _orbits_for(self, transform: _Transform, wanted: Mask, time_s: Floats) -> Ints:
        sets, owner = self._sets, self._sets.groups.owner
        rows, orbit = np.flatnonzero(wanted[owner] & sets.usable), np.full(len(owner), -1)
        at = sets.values["message"][rows], time_s[owner[rows]]
        orbit[rows] = self._sources.find_shifted(sets.sat[rows], transform.shift, *at)
        orbit[pick(self._sources.orbits.term("unhealthy"), orbit) == 1] = -1
        return orbit

    def _observed(self, transform: _Transform, orbit: Ints, time_s: Floats) -> tuple[Observed, Ints]:
        """Corrected and uncorrected ranges do not mix, so DGPS is used for all of a set or for none."""
        sets, groups = self._sets, self._sets.groups
        dgps_m = sets.corrections_m(pick(self._sources.orbits.term("iode"), orbit))
        corrected = groups.sum(~np.isnan(dgps_m))
        uses_dgps = (corrected >= np.minimum(groups.sum(orbit >= 0), _ENOUGH_CORRECTED))[groups.owner]
        uses_dgps &= transform.hypothesis is not Hypothesis.WRONG_DGPS
        rows = np.flatnonzero((orbit >= 0) & ~(uses_dgps & np.isnan(dgps_m)))
        by_row = transform.sign * sets.code_m[rows], sets.noise_m[rows], np.where(uses_dgps, dgps_m, np.nan)[rows]
        ionosphere = self._sources.ionosphere(sets.message, time_s)
        return Observed(groups.of_rows(rows), self._sources.orbits[orbit[rows]], *by_row, time_s, ionosphere), rows

    def _starts(self, observed: Observed, rows: Ints, wanted: Mask) -> Iterator[Floats]:
        """Each is worked out only for the sets that are still `wanted` by then."""
        yield self._stated
        some, some_rows = observed.only(wanted)
        satellites = transmitting(some.orbits, some.time_s[some.sets.owner])
        rate_m_s = -L1_WAVELENGTH_M * self._sets.values["doppler_hz"][rows[some_rows]]
        place, misfit_m_s = doppler_fix(some.sets, satellites, rate_m_s)
        start = np.full((len(wanted), 3), np.nan)
        start[wanted] = np.where((misfit_m_s <= _FASTEST_M_S)[:, None], place, np.nan)
        yield start
        start = np.full((len(wanted), 3), np.nan)
        start[wanted] = self._assisted(self._sets.message[wanted])
        yield start

    def _keep(self, transform: _Transform, chosen: Ints, rows: Ints, observed: Observed, fit: Fit) -> Mask:
        """Take over the fits that are better than those so far, and say for which sets."""
        uncertainty_s = self._sets.values["time_uncertainty_s"][self._sets.first[chosen]]
        grade = _grades(observed, fit, uncertainty_s <= _KNOWN_TIME_S)
        if transform.hypothesis is Hypothesis.NOTHING:
            kept = grade > self.grade[chosen]
        else:
            kept = grade == Grade.CHECKED
            kept &= _fits_well(observed.sets, fit) | (transform.hypothesis is not Hypothesis.WRONG_DGPS)
        better, kept_rows = np.zeros(len(self.grade), bool), kept[observed.sets.owner]
        better[chosen[kept]] = True
        self.grade[better], self.hypothesis[better] = grade[kept], transform.hypothesis
        ours = Fit(self.sets, self.rows)
        ours.put(better, better[self._sets.groups.owner], self._blank)
        ours.put(better, rows[kept_rows], fit.only(kept, kept_rows))
        return better


def _fits_well(sets: Groups, fit: Fit) -> Mask:
    return (sets.sum(fit.rows["excluded"]) == 0) & (fit.sets["residual_rms_m"] <= USUAL_RMS_M)


def _grades(observed: Observed, fit: Fit, time_is_known: Mask) -> Ints:
    sets, rows = fit.sets, fit.rows
    plausible = sets["settled"] & (sets["height_m"] > _LOWEST_M) & (sets["height_m"] < _HIGHEST_M)
    plausible &= ~(sets["residual_rms_m"] > _MOST_RMS_M) & (np.abs(sets["offset_s"]) <= _MOST_OFFSET_S)
    unidentified = observed.sets.sum(rows["suspected"] & ~rows["excluded"]) > 0
    plausible &= (
        ~unidentified
        | (observed.sets.sum(np.abs(rows["residual_m"]) > _MOST_UNIDENTIFIED_FAULT_M) == 0)
        | (sets["spare"] > 0)
    )
    weak = (sets["pdop"] > MOST_PDOP) | ((observed.sets.sizes == UNKNOWNS) & ~time_is_known)
    conditions = [~plausible & (observed.sets.sizes > UNKNOWNS), unidentified, weak | ~plausible, sets["spare"] == 0]
    return np.select(conditions, [Grade.INCONSISTENT, Grade.UNIDENTIFIED, Grade.WEAK, Grade.UNCHECKED], Grade.CHECKED)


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
