"""The rough positions from which a set is solved. Resolving the whole milliseconds needs one within about 100 km."""

from collections.abc import Callable, Iterator

import numpy as np

from rrlp_pcap.arrays import Floats, Ints, Mask
from rrlp_pcap.checks.evidence.sets import Sets
from rrlp_pcap.gnss.doppler import doppler_fix
from rrlp_pcap.gnss.solver import Observed

_FASTEST_M_S = 80.0

Locator = Callable[[Ints], Floats]  # where the handset may be at each message; NaN if that is not known


class Starts:
    """Gives starting positions.

    `stated` is the one that each set's flow states; `assisted` gives that of its assistance.
    """

    def __init__(self, sets: Sets, stated: Floats, assisted: Locator) -> None:
        self._sets, self.stated, self._assisted = sets, stated, assisted
        count = sets.groups.count
        self._by_doppler, self._by_assistance = np.full((2, count, 3), np.nan)
        self._doppler_is_for = np.full(count, -1)  # the variant for which it was worked out
        self._has_asked = np.zeros(count, bool)

    def each(self, observed: Observed, wanted: Mask, variants: Ints) -> Iterator[Floats]:
        """Yield the stated places, then those that the measured Doppler gives, then those of the assistance.

        Each kind is worked out only for the sets that are still `wanted` by then. A set without one has NaN. A set's
        item in `variants` changes with its satellites and time; until it does, the place from Doppler is used again.
        """
        yield self.stated
        if (pending := wanted & (self._doppler_is_for != variants)).any():
            some = observed.only(pending)
            groups, satellites = some.sets.of_rows(some.trusted), some.satellites.only(some.trusted)
            rate_m_s = -self._sets.values["doppler_m_s"][some.rows[some.trusted]]
            self._by_doppler[pending] = doppler_fix(groups, satellites, rate_m_s, _FASTEST_M_S)
            self._doppler_is_for[pending] = variants[pending]
        yield self._by_doppler
        if (pending := wanted & ~self._has_asked).any():
            self._by_assistance[pending], self._has_asked[pending] = self._assisted(self._sets.message[pending]), True
        yield self._by_assistance
