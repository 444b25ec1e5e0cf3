"""The rough places from which a set is solved. The whole milliseconds need one within about 100 km."""

from collections.abc import Callable, Iterator

import numpy as np

from rrlp_pcap.arrays import Floats, Ints, Mask
from rrlp_pcap.checks.evidence.sets import Sets
from rrlp_pcap.gnss.constellation import State
from rrlp_pcap.gnss.doppler import doppler_fix
from rrlp_pcap.gnss.solver import Observed

_FASTEST_M_S = 80.0

Locator = Callable[[Ints], Floats]  # where the handset may be at each message; NaN if that is not known


class Starts:
    """`stated` is the place that each set's flow states. `assisted` gives the place that its assistance is for."""

    def __init__(self, sets: Sets, stated: Floats, assisted: Locator) -> None:
        self._sets, self.stated, self._assisted = sets, stated, assisted
        count = sets.groups.count
        self._by_doppler, self._by_assistance = np.full((2, count, 3), np.nan)
        self._doppler_is_for = np.full(count, -1)  # the `skies` for which it was worked out
        self._has_asked = np.zeros(count, bool)

    def each(self, observed: Observed, rows: Ints, wanted: Mask, skies: Ints) -> Iterator[Floats]:
        """Yield the stated places, then those that the measured Doppler gives, then those of the assistance.

        Each kind is worked out only for the sets that are still `wanted` by then. A place from Doppler is used again
        for as long as the set's item in `skies` stays the same. A set without a place of some kind has NaN.
        """
        yield self.stated
        if (pending := wanted & (self._doppler_is_for != skies)).any():
            some, its = observed.only(pending)
            rate_m_s, trusted = -self._sets.values["doppler_m_s"][rows[its]], some.trusted
            satellites = State(*(each[trusted] for each in some.satellites))
            place, misfit_m_s = doppler_fix(some.sets.of_rows(trusted), satellites, rate_m_s[trusted])
            self._by_doppler[pending] = np.where((misfit_m_s <= _FASTEST_M_S)[:, None], place, np.nan)
            self._doppler_is_for[pending] = skies[pending]
        yield self._by_doppler
        if (pending := wanted & ~self._has_asked).any():
            self._by_assistance[pending], self._has_asked[pending] = self._assisted(self._sets.message[pending]), True
        yield self._by_assistance
