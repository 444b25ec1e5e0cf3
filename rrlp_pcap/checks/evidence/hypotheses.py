"""The faults that measurements are tested for, and the measurements as they would be without those faults."""

from collections.abc import Iterator
from enum import IntFlag, auto

import numpy as np

from rrlp_pcap.arrays import Floats, Ints, Mask
from rrlp_pcap.checks.evidence.clock import Clock
from rrlp_pcap.checks.evidence.sets import Sets
from rrlp_pcap.checks.evidence.sources import Satellites, Sources
from rrlp_pcap.gnss import health
from rrlp_pcap.gnss.constellation import State
from rrlp_pcap.gnss.sight import MILLISECOND_M
from rrlp_pcap.gnss.solver import Observed

_ENOUGH_CORRECTED = 6
_SAME_TIME_S = 60.0  # the solver finds the time from twice as far


class Fault(IntFlag):
    """The faults that can be supposed. A hypothesis has a sum of them for each signal of each set.

    A fault of time is supposed of all signals of a set, or of none.
    """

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


def of_sets(sets: Sets, faults: Ints) -> Ints:
    """Combine the faults of each set's signals."""
    return np.bitwise_or.reduceat(faults, np.cumsum(sizes := sets.signals_by_set.sizes) - sizes)


class Corrector:
    """Undoes supposed faults. Each measurement's orbit is evaluated once for each satellite number and time tried."""

    def __init__(self, sets: Sets, clock: Clock, sources: Sources) -> None:
        self._sets, self._sources = sets, sources
        self._other_times_s = clock.now_s[sets.message], clock.captured_s[sets.message]  # for each fault OF_TIME
        self._known: dict[int, Satellites] = {}  # by the faults that decide the orbits

    def time_s(self, faults: Ints) -> Floats:
        """The time at which the search starts for each set, given its faults."""
        return np.select([has(faults, each) for each in OF_TIME], self._other_times_s, self._sets.time_s)

    def is_worth_trying(self, faults: Ints) -> Mask:
        """Whether the time that each set's faults suppose is another than those tried before it.

        The capture's time is tried only if the handset reports that time too, modulo its period, or else repeats the
        network's. Otherwise both clocks would be wrong independently.
        """
        sets, (network_s, captured_s) = self._sets, self._other_times_s
        as_network = np.abs(sets.time_s - network_s) <= _SAME_TIME_S
        as_captured = np.abs((sets.time_s - captured_s + _SAME_TIME_S) % sets.modulus_s) <= 2 * _SAME_TIME_S
        is_third = (np.abs(captured_s - network_s) > _SAME_TIME_S) & (np.abs(captured_s - sets.time_s) > _SAME_TIME_S)
        conditions = [has(faults, each) for each in OF_TIME]
        return np.select(conditions, [~as_network, is_third & (as_network | as_captured)], True)

    def orbits(self, wanted: Mask, faults: Ints) -> tuple[Ints, Ints]:
        """Give the usable rows of the wanted sets that have a healthy orbit, and the rows of those orbits."""
        sets = self._sets
        rows = np.flatnonzero(wanted[sets.groups.owner] & sets.usable)
        orbit = np.full(len(rows), -1)
        for satellites, its in self._by_orbit_faults(rows, faults):
            orbit[its] = satellites.orbits(rows[its])
        rows, orbit = rows[orbit >= 0], orbit[orbit >= 0]
        healthy = ~health.forbids(self._sources.term("unhealthy", orbit), sets.health_bits[rows])
        return rows[healthy], orbit[healthy]

    def observed(self, rows: Ints, orbit: Ints, faults: Ints) -> Observed:
        """Prepare these rows for the solver, with their faults undone."""
        sets, sources, own = self._sets, self._sources, faults[self._sets.signals.owner[rows]]

        # Corrected and uncorrected ranges do not mix, so corrections are used for all of a system or for none.
        signals, dgps_m = sets.signals.of_rows(rows), sets.corrections_m(rows, sources.term("iode", orbit))
        enough = signals.sum(~np.isnan(dgps_m)) >= np.minimum(signals.sizes, _ENOUGH_CORRECTED)
        uses_dgps = enough[signals.owner] & ~has(own, Fault.WRONG_DGPS)
        kept = ~(uses_dgps & np.isnan(dgps_m))
        rows, own, orbit = rows[kept], own[kept], orbit[kept]

        factor = np.select([has(own, Fault.STRETCHED), has(own, Fault.SHRUNK)], [1023 / 1024, 1024 / 1023], 1.0)
        code_m = (np.where(has(own, Fault.REVERSED), -1, 1) * sets.code_m[rows]) % MILLISECOND_M * factor
        state, time_s = State.zeros(len(rows)), np.zeros(len(rows))
        for satellites, its in self._by_orbit_faults(rows, faults):
            state.put(its, satellites.states(rows[its]))
            time_s[its] = satellites.time_s[rows[its]]
        return Observed(
            *(sets.groups.of_rows(rows), sets.signals.of_rows(rows), sources.orbits(orbit), state),
            ionosphere=sources.ionosphere(sets.message, self.time_s(of_sets(sets, faults))),
            time_s=time_s,
            code_m=code_m,
            noise_m=sets.noise_m[rows],
            dispersion=sets.dispersion[rows],
            dgps_m=np.where(uses_dgps, dgps_m, np.nan)[kept],
            trusted=~has(own, Fault.UNUSABLE),
            rows=rows,
            orbit=orbit,
        )

    def _by_orbit_faults(self, rows: Ints, faults: Ints) -> Iterator[tuple[Satellites, Ints]]:
        """Split the rows by the faults that decide their orbits. Gives their satellites, and indices into `rows`."""
        sets = self._sets
        keys = faults[sets.signals.owner[rows]] & int(OF_TIME | OF_NUMBERS)
        for key in np.flatnonzero(np.bincount(keys)).tolist():
            if key not in self._known:
                shift = bool(key & Fault.EPHEMERIS_OFFSET) - bool(key & Fault.MEASUREMENT_OFFSET)
                time_s = self.time_s(np.array(key))[sets.groups.owner] + (0 if key & OF_TIME else sets.after_s)
                self._known[key] = Satellites(self._sources, sets.sat, shift, sets.values["message"], time_s)
            yield self._known[key], np.flatnonzero(keys == key)
