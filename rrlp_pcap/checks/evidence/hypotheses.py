"""The faults that measurements are tested for, and the measurements as they would be without those faults."""

from enum import IntFlag, auto

import numpy as np

from rrlp_pcap.arrays import Floats, Ints, Mask, pick
from rrlp_pcap.checks.evidence.clock import Clock
from rrlp_pcap.checks.evidence.sets import Sets
from rrlp_pcap.checks.evidence.sources import Sources
from rrlp_pcap.gnss import health
from rrlp_pcap.gnss.constellation import State
from rrlp_pcap.gnss.sight import MILLISECOND_M, transmitting
from rrlp_pcap.gnss.solver import Observed

_ENOUGH_CORRECTED = 6


class Fault(IntFlag):
    """A hypothesis has a sum of these for each signal of each set."""

    WRONG_TIME = auto()  # the measurements are of the time that the network tells, not of the time reported
    CAPTURE_TIME = auto()  # they are of the time that the capture's clock tells, and of neither other
    EPHEMERIS_OFFSET = auto()  # the ephemerides are numbered one too high
    MEASUREMENT_OFFSET = auto()  # the measurements are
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
        self._skies: dict[int, tuple[Mask, Ints, State]] = {}

    def time_s(self, faults: Ints) -> Floats:
        """The time at which the search starts for each set, given its faults."""
        sets, clock = self._sets, self._clock
        others = clock.now_s[sets.message], clock.captured_s[sets.message]
        return np.select([has(faults, Fault.WRONG_TIME), has(faults, Fault.CAPTURE_TIME)], others, sets.time_s)

    def observed(self, wanted: Mask, faults: Ints, set_time_s: Floats) -> tuple[Observed, Ints, Ints]:
        """The measurements of the wanted sets that have an orbit, their rows, and the rows of their orbits."""
        sets, sources = self._sets, self._sources
        rows = np.flatnonzero(wanted[sets.groups.owner] & sets.usable)
        own = faults[sets.signals.owner[rows]]
        time_s = set_time_s[sets.groups.owner[rows]] + sets.after_s[rows] * ~has(own, OF_TIME)
        orbit, satellites = self._satellites(rows, own & int(OF_TIME | OF_NUMBERS), time_s)

        # Corrected and uncorrected ranges do not mix, so corrections are used for all of a system or for none.
        signals, dgps_m = sets.signals.of_rows(rows), sets.corrections_m(rows, pick(sources.orbits.term("iode"), orbit))
        enough = signals.sum(~np.isnan(dgps_m)) >= np.minimum(signals.sum(orbit >= 0), _ENOUGH_CORRECTED)
        uses_dgps = enough[signals.owner] & ~has(own, Fault.WRONG_DGPS)
        kept = (orbit >= 0) & ~(uses_dgps & np.isnan(dgps_m))
        rows, own, orbit = rows[kept], own[kept], orbit[kept]

        factor = np.select([has(own, Fault.STRETCHED), has(own, Fault.SHRUNK)], [1023 / 1024, 1024 / 1023], 1.0)
        code_m = (np.where(has(own, Fault.REVERSED), -1, 1) * sets.code_m[rows]) % MILLISECOND_M * factor
        observed = Observed(
            *(sets.groups.of_rows(rows), sets.signals.of_rows(rows)),
            *(sources.orbits[orbit], State(*(each[kept] for each in satellites))),
            ionosphere=sources.ionosphere(sets.message, set_time_s),
            time_s=time_s[kept],
            code_m=code_m,
            noise_m=sets.noise_m[rows],
            dispersion=sets.dispersion[rows],
            dgps_m=np.where(uses_dgps, dgps_m, np.nan)[kept],
            trusted=~has(own, Fault.UNUSABLE),
        )
        return observed, rows, orbit

    def _satellites(self, rows: Ints, faults: Ints, time_s: Floats) -> tuple[Ints, State]:
        orbit, state = np.full(len(rows), -1), _no_state(len(rows))
        for key in np.flatnonzero(np.bincount(faults)).tolist():
            its = np.flatnonzero(faults == key)
            known_orbit, known_state = self._sky(key, rows[its], time_s[its])
            for column, known in zip((orbit, *state), (known_orbit, *known_state), strict=True):
                column[its] = known[rows[its]]
        return orbit, state

    def _sky(self, faults: int, rows: Ints, time_s: Floats) -> tuple[Ints, State]:
        """The orbit and state of every row under these faults. Those of the given rows are filled in if need be."""
        sets, sources, count = self._sets, self._sources, len(self._sets.sat)
        if faults not in self._skies:
            self._skies[faults] = np.zeros(count, bool), np.full(count, -1), _no_state(count)
        done, orbit, state = self._skies[faults]
        rows, time_s = rows[~done[rows]], time_s[~done[rows]]
        if len(rows):
            shift = bool(faults & Fault.EPHEMERIS_OFFSET) - bool(faults & Fault.MEASUREMENT_OFFSET)
            found = sources.find_shifted(sets.sat[rows], shift, sets.values["message"][rows], time_s)
            good = (found >= 0) & ~health.forbids(pick(sources.orbits.term("unhealthy"), found), sets.health_bits[rows])
            done[rows], orbit[rows[good]] = True, found[good]
            for column, values in zip(state, transmitting(sources.orbits[found[good]], time_s[good]), strict=True):
                column[rows[good]] = values
        return orbit, state


def _no_state(count: int) -> State:
    return State(np.zeros((count, 3)), np.zeros((count, 3)), np.zeros(count))
