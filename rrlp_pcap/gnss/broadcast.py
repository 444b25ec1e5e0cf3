"""What the satellites broadcast over some time, as a capture or a navigation file has it."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from rrlp_pcap.arrays import Floats
from rrlp_pcap.gnss.constellation import Orbits
from rrlp_pcap.gnss.time import DAY_S, WEEK_S

KLOBUCHAR = (
    *("alpha0_s", "alpha1_s_sc", "alpha2_s_sc2", "alpha3_s_sc3"),
    *("beta0_s", "beta1_s_sc", "beta2_s_sc2", "beta3_s_sc3"),
)


@dataclass(frozen=True)
class Broadcast:
    """One ephemeris for each satellite and reference time, and one ionosphere model (KLOBUCHAR) for each day."""

    orbits: Orbits
    days: Floats
    ionosphere: Floats

    @classmethod
    def of(cls, orbits: Orbits, ionosphere_time_s: Floats, ionosphere: Floats) -> "Broadcast":
        """Of several, the first is kept."""
        days, first = np.unique(ionosphere_time_s // DAY_S, return_index=True)
        return cls(orbits.distinct(), days, ionosphere[first])

    @classmethod
    def merged(cls, parts: Iterable["Broadcast"]) -> "Broadcast":
        parts = list(parts)
        days = np.concatenate([np.zeros(0), *(part.days for part in parts)])
        models = np.concatenate([np.zeros((0, len(KLOBUCHAR))), *(part.ionosphere for part in parts)])
        return cls.of(Orbits.joined(part.orbits for part in parts), days * DAY_S, models)

    def ionosphere_at(self, time_s: Floats) -> Floats:
        """The nearest day's model; NaN if there is none within a week."""
        if not len(self.days):
            return np.full((len(time_s), len(KLOBUCHAR)), np.nan)
        rows = np.searchsorted((self.days[1:] + self.days[:-1]) / 2, time_s // DAY_S)
        return np.where((np.abs(self.days[rows] * DAY_S - time_s) <= WEEK_S)[:, None], self.ionosphere[rows], np.nan)
