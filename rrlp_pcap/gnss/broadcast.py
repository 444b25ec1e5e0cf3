"""What the satellites broadcast over some time, as a capture or a navigation file has it."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from rrlp_pcap.arrays import Floats
from rrlp_pcap.gnss.constellation import Orbits
from rrlp_pcap.gnss.satellites import LIGHT_M_S
from rrlp_pcap.gnss.sight import length
from rrlp_pcap.gnss.time import DAY_S, WEEK_S

KLOBUCHAR = (
    *("alpha0_s", "alpha1_s_sc", "alpha2_s_sc2", "alpha3_s_sc3"),
    *("beta0_s", "beta1_s_sc", "beta2_s_sc2", "beta3_s_sc3"),
)


EPHEMERIDES_AGREE_M = 30.0


@dataclass(frozen=True)
class Broadcast:
    """One ephemeris for each satellite and reference time, and one ionosphere model (KLOBUCHAR) for each day.

    `rivals` are further ephemerides for the same satellites and times, which disagree with the first.
    """

    orbits: Orbits
    days: Floats
    ionosphere: Floats
    rivals: Orbits = field(default_factory=lambda: Orbits.joined([]))

    @classmethod
    def of(
        cls, orbits: Orbits, ionosphere_time_s: Floats, ionosphere: Floats, with_rivals: bool = False
    ) -> "Broadcast":
        """Collect ephemerides and ionosphere models. Of several for one time, the first is kept."""
        days, first = np.unique(ionosphere_time_s // DAY_S, return_index=True)
        kept = orbits.distinct()
        if not with_rivals or len(kept) == len(orbits):
            return cls(kept, days, ionosphere[first])
        differs = distance_between_m(orbits, kept[kept.nearest(orbits.sat, orbits.epoch_s)]) > EPHEMERIDES_AGREE_M
        return cls(kept, days, ionosphere[first], orbits[differs])

    @classmethod
    def merged(cls, parts: Iterable["Broadcast"], with_rivals: bool = False) -> "Broadcast":
        parts = list(parts)
        days = np.concatenate([np.zeros(0), *(part.days for part in parts)])
        models = np.concatenate([np.zeros((0, len(KLOBUCHAR))), *(part.ionosphere for part in parts)])
        orbits = Orbits.joined(each for part in parts for each in (part.orbits, part.rivals))
        return cls.of(orbits, days * DAY_S, models, with_rivals)

    def ionosphere_at(self, time_s: Floats) -> Floats:
        """Give the model of the nearest day; NaN if there is none within a week."""
        if not len(self.days):
            return np.full((len(time_s), len(KLOBUCHAR)), np.nan)
        rows = np.searchsorted((self.days[1:] + self.days[:-1]) / 2, time_s // DAY_S)
        return np.where((np.abs(self.days[rows] * DAY_S - time_s) <= WEEK_S)[:, None], self.ionosphere[rows], np.nan)


def distance_between_m(first: Orbits, second: Orbits) -> Floats:
    """Give how far each pair of ephemerides is apart, in position or clock, halfway between their reference times."""
    one, other = (each.at((first.epoch_s + second.epoch_s) / 2) for each in (first, second))
    return np.maximum(length(one.position_m - other.position_m), LIGHT_M_S * np.abs(one.clock_s - other.clock_s))
