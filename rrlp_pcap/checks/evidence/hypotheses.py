"""The faults that measurements are tested for, and the measurements as they would be without those faults."""

from collections.abc import Iterator
from enum import IntFlag, auto
from functools import partial

import numpy as np

from rrlp_pcap.arrays import Floats, Ints, Mask
from rrlp_pcap.checks.evidence.clock import Clock
from rrlp_pcap.checks.evidence.sets import Sets
from rrlp_pcap.checks.evidence.sources import UNSOUGHT, Sources
from rrlp_pcap.gnss import health
from rrlp_pcap.gnss.constellation import State
from rrlp_pcap.gnss.sight import MILLISECOND_M, StateCache, transmitting
from rrlp_pcap.gnss.solver import Observed

_ENOUGH_CORRECTED = 6
_SAME_TIME_S = 60.0  # the solver finds the time from twice as far


class Fault(IntFlag):
    """The faults that can be supposed. A hypothesis has a sum of them for each signal of each set."""

    WRONG_TIME = auto()  # the measurements are of the time that the network states, not of the time reported
    CAPTURE_TIME = auto()  # they are of the time on the capture's clock, which is neither of those
    EPHEMERIS_OFFSET = auto()  # the ephemerides are numbered one too high
    MEASUREMENT_OFFSET = auto()  # the measurements are numbered one too high
    REVERSED = auto()
    STRETCHED = auto()  # the code phases are 1024/1023 of what they should be
    SHRUNK = auto()  # they are 1023/1024
    WRONG_DGPS = auto()
    UNUSABLE = auto()  # the signal's ranges do not fit those of the other systems, for none of these reasons


OF_TIME = Fault.WRONG_TIME | Fault.CAPTURE_TIME
OF_NUMBERS = Fault.EPHEMERIS_OFFSET | Fault.MEASUREMENT_OFFSET
OF_SCALE = Fault.STRETCHED | Fault.SHRUNK


def has(faults: Ints, any_of: Fault) -> Mask:
    return faults & int(any_of) != 0


class Corrector:
    """Undoes supposed faults. Each measurement's orbit is evaluated once for each satellite number and time tried."""

    def __init__(self, sets: Sets, clock: Clock, sources: Sources) -> None:
        self._sets, self._clock, self._sources = sets, clock, sources
        self._known: dict[int, tuple[Ints, StateCache]] = {}  # by the faults that decide the orbits

    def time_s(self, faults: Ints) -> Floats:
        """The time at which the search starts for each set, given its faults."""
        sets, clock = self._sets, self._clock
        others = clock.now_s[sets.message], clock.captured_s[sets.message]
        return np.select([has(faults, Fault.WRONG_TIME), has(faults, Fault.CAPTURE_TIME)], others, sets.time_s)

    def is_worth_trying(self, faults: Ints) -> Mask:
        """Whether the time that each set's faults suppose is another than those tried before it.

        The capture's time is tried only if the handset reports that time too, modulo its period, or else repeats the
        network's. Otherwise both clocks would be wrong independently.
        """
        sets, clock = self._sets, self._clock
        network_s, captured_s = clock.now_s[sets.message], clock.captured_s[sets.message]
        as_network = np.abs(sets.time_s - network_s) <= _SAME_TIME_S
        as_captured = np.abs((sets.time_s - captured_s + _SAME_TIME_S) % sets.modulus_s) <= 2 * _SAME_TIME_S
        is_third = (np.abs(captured_s - network_s) > _SAME_TIME_S) & (np.abs(captured_s - sets.time_s) > _SAME_TIME_S)
        conditions = [has(faults, Fault.WRONG_TIME), has(faults, Fault.CAPTURE_TIME)]
        return np.select(conditions, [~as_network, is_third & (as_network | as_captured)], True)

    def orbits(self, wanted: Mask, faults: Ints, set_time_s: Floats) -> tuple[Ints, Ints]:
        """Give the usable rows of the wanted sets that have a healthy orbit, and the rows of those orbits."""
        sets, sources = self._sets, self._sources
        rows = np.flatnonzero(wanted[sets.groups.owner] & sets.usable)
        orbit = np.full(len(rows), -1)
        for key, its in self._by_orbit_faults(rows, faults):
            known, _ = self._known[key]
            if len(new := rows[its][known[rows[its]] == UNSOUGHT]):
                shift = bool(key & Fault.EPHEMERIS_OFFSET) - bool(key & Fault.MEASUREMENT_OFFSET)
                at = sets.values["message"][new], self._row_time_s(new, faults, set_time_s)
                found = sources.find_shifted(sets.sat[new], shift, *at)
                known[new] = np.where(
                    health.forbids(sources.term("unhealthy", found), sets.health_bits[new]), -1, found
                )
            orbit[its] = known[rows[its]]
        return rows[orbit >= 0], orbit[orbit >= 0]

    def observed(self, rows: Ints, orbit: Ints, faults: Ints, set_time_s: Floats) -> tuple[Observed, Mask]:
        """Prepare these rows for the solver, with their faults undone. Also give a mask of the rows that it takes."""
        sets, sources, own = self._sets, self._sources, faults[self._sets.signals.owner[rows]]

        # Corrected and uncorrected ranges do not mix, so corrections are used for all of a system or for none.
        signals, dgps_m = sets.signals.of_rows(rows), sets.corrections_m(rows, sources.term("iode", orbit))
        enough = signals.sum(~np.isnan(dgps_m)) >= np.minimum(signals.sizes, _ENOUGH_CORRECTED)
        uses_dgps = enough[signals.owner] & ~has(own, Fault.WRONG_DGPS)
        kept = ~(uses_dgps & np.isnan(dgps_m))
        rows, own, orbit = rows[kept], own[kept], orbit[kept]

        factor = np.select([has(own, Fault.STRETCHED), has(own, Fault.SHRUNK)], [1023 / 1024, 1024 / 1023], 1.0)
        code_m = (np.where(has(own, Fault.REVERSED), -1, 1) * sets.code_m[rows]) % MILLISECOND_M * factor
        observed = Observed(
            *(sets.groups.of_rows(rows), sets.signals.of_rows(rows)),
            *(sources.orbits(orbit), self._satellites(rows, faults, set_time_s)),
            ionosphere=sources.ionosphere(sets.message, set_time_s),
            time_s=self._row_time_s(rows, faults, set_time_s),
            code_m=code_m,
            noise_m=sets.noise_m[rows],
            dispersion=sets.dispersion[rows],
            dgps_m=np.where(uses_dgps, dgps_m, np.nan)[kept],
            trusted=~has(own, Fault.UNUSABLE),
        )
        return observed, kept

    def _row_time_s(self, rows: Ints, faults: Ints, set_time_s: Floats) -> Floats:
        sets = self._sets
        return set_time_s[sets.groups.owner[rows]] + sets.after_s[rows] * ~has(
            faults[sets.signals.owner[rows]], OF_TIME
        )

    def _by_orbit_faults(self, rows: Ints, faults: Ints) -> Iterator[tuple[int, Ints]]:
        """Split the rows by the faults that decide their orbits. Gives those faults, and indices into `rows`."""
        keys, count = faults[self._sets.signals.owner[rows]] & int(OF_TIME | OF_NUMBERS), len(self._sets.sat)
        for key in np.flatnonzero(np.bincount(keys)).tolist():
            if key not in self._known:
                self._known[key] = np.full(count, UNSOUGHT), StateCache(count)
            yield key, np.flatnonzero(keys == key)

    def _satellites(self, rows: Ints, faults: Ints, set_time_s: Floats) -> State:
        def evaluate(orbit: Ints, some: Ints) -> State:
            return transmitting(self._sources.orbits(orbit[some]), self._row_time_s(some, faults, set_time_s))

        state = State.zeros(len(rows))
        for key, its in self._by_orbit_faults(rows, faults):
            orbit, states = self._known[key]
            state.put(its, states.of(rows[its], partial(evaluate, orbit)))
        return state
