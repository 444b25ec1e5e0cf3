"""Orbits and clocks of any system, side by side. Times are in seconds since the GPS epoch."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rrlp_pcap.arrays import Floats, Ints, Mask, run_starts
from rrlp_pcap.gnss import orbits, state_vectors
from rrlp_pcap.gnss.satellites import LIGHT_M_S, SYSTEMS, is_beidou_geostationary, is_of, system_indices
from rrlp_pcap.gnss.time import HOUR_S, WEEK_S, nearest

KEPLERIAN = (
    *("toe_s", "sqrt_a", "e", "m0_rad", "omega0_rad", "omega_rad", "omega_dot_rad_s", "i0_rad", "idot_rad_s"),
    *("delta_n_rad_s", "cuc_rad", "cus_rad", "cic_rad", "cis_rad", "crc_m", "crs_m", "a_dot_m_s", "delta_n_dot_rad_s2"),
)
VECTORS = tuple(form.format(axis) for form in ("{}_m", "v{}_m_s", "a{}_m_s2") for axis in "xyz")
CLOCK = ("toc_s", "af0_s", "af1_s_s", "af2_s_s2", "tgd_s")
# `long_fit_s` is what a longer fit interval adds to an ephemeris' reach; `unhealthy` is 1 or 0.
TERMS = (*KEPLERIAN, *VECTORS, *CLOCK, "iode", "long_fit_s", "unhealthy")

# How far from its reference time an ephemeris is meant to be used, and the margin that is allowed beyond that. QZSS's
# and BeiDou's margins reach the ages at which RTKLIB still uses one, 2 h and 6 h.
_REACH_S = {
    "gps": (2 * HOUR_S, 1800),  # IS-GPS-200, 20.3.4.4
    "galileo": (4 * HOUR_S, 1800),
    "sbas": (360, 240),
    "qzss": (HOUR_S, HOUR_S),
    "glonass": (900, 1800),
    "beidou": (2 * HOUR_S, 4 * HOUR_S),
}
_FIT_S, _MARGIN_S = np.array([_REACH_S[system] for system in SYSTEMS], float).T
_GM = np.array([orbits.GPS_GM if system in ("gps", "qzss") else orbits.GALILEO_GM for system in SYSTEMS])
_TIME_SPAN_S = 2.0**36  # more than any time, so that a satellite and a time make one key


class State(NamedTuple):
    position_m: Floats
    velocity_m_s: Floats
    clock_s: Floats

    @classmethod
    def zeros(cls, count: int) -> "State":
        return cls(np.zeros((count, 3)), np.zeros((count, 3)), np.zeros(count))

    def only(self, rows: Ints | Mask) -> "State":
        return State(*(column[rows] for column in self))

    def put(self, rows: Ints, other: "State") -> None:
        for column, values in zip(self, other, strict=True):
            column[rows] = values


@dataclass(frozen=True)
class Orbits:
    """A row for each ephemeris or almanac. `sat` has satellite codes; a term that no row has may be left out."""

    sat: Ints
    epoch_s: Floats
    terms: Mapping[str, Floats]
    is_almanac: bool = False

    @classmethod
    def of(cls, sat: Ints, epoch_s: Floats, columns: Mapping[str, Floats], is_almanac: bool = False) -> "Orbits":
        """Make orbits of columns that are named as in the tables. A missing term counts as 0."""
        terms = {}
        for name in filter(columns.__contains__, TERMS):
            missing = np.isnan(values := columns[name])
            if not missing.all():
                terms[name] = np.where(missing, 0.0, values) if missing.any() else values
        return cls(sat, epoch_s, terms, is_almanac)

    @classmethod
    def joined(cls, parts: Iterable["Orbits"]) -> "Orbits":
        filled = [part for part in parts if len(part)] or [cls(np.zeros(0, np.int64), np.zeros(0), {})]
        if len(filled) == 1:
            return filled[0]
        names = [name for name in TERMS if any(name in part.terms for part in filled)]
        return cls(
            np.concatenate([part.sat for part in filled]),
            np.concatenate([part.epoch_s for part in filled]),
            {name: np.concatenate([part.term(name) for part in filled]) for name in names},
            filled[0].is_almanac,
        )

    def __len__(self) -> int:
        return len(self.sat)

    def __getitem__(self, rows: Ints | Mask) -> "Orbits":
        terms = {name: values[rows] for name, values in self.terms.items()}
        return Orbits(self.sat[rows], self.epoch_s[rows], terms, self.is_almanac)

    def term(self, name: str) -> Floats:
        return self.terms[name] if name in self.terms else np.zeros(len(self))

    @cached_property
    def fit_s(self) -> Floats:
        """Half the fit interval."""
        return _FIT_S[system_indices(self.sat)] + self.term("long_fit_s")

    @cached_property
    def reach_s(self) -> Floats:
        """How far from its reference time each ephemeris may be used: half the fit interval, and a margin."""
        return self.fit_s + _MARGIN_S[system_indices(self.sat)]

    def distinct(self) -> "Orbits":
        """Keep the first row for each satellite and reference time, in the order that `nearest` needs."""
        order = np.argsort(keys := self.sat * _TIME_SPAN_S + self.epoch_s, kind="stable")
        return self[order[run_starts(keys[order])]]

    def nearest(self, sat: Ints, time_s: Floats) -> Ints:
        """Give the row in force for each satellite and time, or -1. The orbits must be `distinct`."""
        if not len(self):
            return np.full(len(sat), -1)
        keys, wanted = self.sat * _TIME_SPAN_S + self.epoch_s, sat * _TIME_SPAN_S + time_s
        rows = np.searchsorted((keys[1:] + keys[:-1]) / 2, wanted)
        return np.where(np.abs(keys[rows] - wanted) <= self.reach_s[rows], rows, -1)

    def at(self, time_s: Floats) -> State:
        """Evaluate each row at its own time. The clock is that of the L1 signal, with the relativistic correction."""
        since_s = time_s - self.epoch_s
        position, velocity = np.full((2, len(self), 3), np.nan)
        keplerian = self.term("sqrt_a") > 0
        tilted = keplerian & is_beidou_geostationary(self.sat) & (not self.is_almanac)
        by_vectors = ~keplerian & (self.term("x_m") != 0)
        for rows, propagate in (
            (keplerian & ~tilted, _by_elements),
            (tilted, _by_tilted_elements),
            (by_vectors & is_of(self.sat, "glonass"), _by_integration),
            (by_vectors & ~is_of(self.sat, "glonass"), _by_polynomial),
        ):
            if len(self) and rows.all():
                position, velocity = propagate(self, since_s)
            elif rows.any():
                position[rows], velocity[rows] = propagate(self[rows], since_s[rows])
        clock_age_s = since_s + keplerian * nearest(self.term("toe_s") - self.term("toc_s"), WEEK_S, np.zeros(1))
        clock_s = self.term("af0_s") + (self.term("af1_s_s") + self.term("af2_s_s2") * clock_age_s) * clock_age_s
        relativity_s = -2 * np.einsum("ij,ij->i", position, velocity) / LIGHT_M_S**2
        return State(position, velocity, clock_s + keplerian * (relativity_s - self.term("tgd_s")))


def _by_elements(rows: Orbits, since_s: Floats) -> tuple[Floats, Floats]:
    earth_rate = np.where(is_of(rows.sat, "beidou"), orbits.BEIDOU_EARTH_RATE_RAD_S, orbits.EARTH_RATE_RAD_S)
    return orbits.kepler_state(rows.terms, since_s, _GM[system_indices(rows.sat)], earth_rate)


def _by_tilted_elements(rows: Orbits, since_s: Floats) -> tuple[Floats, Floats]:
    return orbits.beidou_geostationary_state(rows.terms, since_s, _GM[system_indices(rows.sat)])


def _by_integration(rows: Orbits, since_s: Floats) -> tuple[Floats, Floats]:
    return state_vectors.glonass_state(rows.terms, since_s)


def _by_polynomial(rows: Orbits, since_s: Floats) -> tuple[Floats, Floats]:
    return state_vectors.sbas_state(rows.terms, since_s)
