"""The orbits that a capture's messages give."""

from functools import cached_property

import numpy as np

from rrlp_pcap.arrays import Array, Floats, Ints, Mask, objects, per_distinct
from rrlp_pcap.checks.evidence.clock import Clock
from rrlp_pcap.gnss import health
from rrlp_pcap.gnss import time as scales
from rrlp_pcap.gnss.broadcast import KLOBUCHAR, Broadcast
from rrlp_pcap.gnss.constellation import Orbits, State
from rrlp_pcap.gnss.fit_intervals import USUAL_FIT_H, long_fit_h
from rrlp_pcap.gnss.satellites import QZSS_GEOSTATIONARY, SYSTEMS, is_of, satellite_codes, system_indices
from rrlp_pcap.gnss.state_vectors import glonass_almanac_elements
from rrlp_pcap.gnss.time import DAY_S, HOUR_S, WEEK_S
from rrlp_pcap.tables.builder import Tables
from rrlp_pcap.tables.frames import Values, either

EPHEMERIDES = ("ephemeris", "state_vectors")
ALMANACS = ("almanac", "glonass_almanac", "sbas_almanac")

_LONGER_QZSS_FIT_H = 2  # its flag says only that the interval is more than the usual 2 hours
_FOUR_YEARS_S, _GLONASS_DAY_1_S = 1461 * DAY_S, 5839 * DAY_S  # 1996-01-01
# What a reduced almanac leaves out (IS-GPS-200, Table 30-VI; IS-QZSS): these have nominal values.
_REDUCED_GPS = {"i0_rad": 0.3056 * np.pi, "omega_dot_rad_s": -2.6e-9 * np.pi, "e": 0.0, "omega_rad": 0.0}
_REDUCED_QZSS = {"i0_rad": np.radians(43), "omega_dot_rad_s": -8.7e-10 * np.pi, "e": 0.075, "omega_rad": -np.pi / 2}
_GPS_IDS = 32  # those above are for augmentation systems (TS 44.031, A.4.2.4, SatID)
# The orbits that each system uses: the least and greatest radius in km, and inclination in degrees. Two Galileo
# satellites were launched into lower orbits. A geostationary BeiDou ephemeris has an inclination of about 5°.
_GEOSYNCHRONOUS = (41_000, 43_500, -15, 67)
_ORBITS = {
    "gps": [(25_560, 27_560, 43, 67)],
    "galileo": [(27_000, 30_600, 43, 67)],
    "beidou": [(26_900, 28_900, 43, 67), _GEOSYNCHRONOUS],
    "qzss": [_GEOSYNCHRONOUS],
    "glonass": [(24_500, 26_500, 0, 70)],  # a state vector has no inclination, which counts as 0
    "sbas": [_GEOSYNCHRONOUS],
}


class SentOrbits:
    """Ephemerides or almanacs, each with its `message`, the name of its `table`, and its state at that time."""

    def __init__(self, tables: Tables, clock: Clock, names: tuple[str, ...]) -> None:
        parts = [_read(tables.arrays(name).copy(), name, clock) for name in names]
        self.orbits = Orbits.joined(orbits for orbits, _ in parts)
        self.message: Ints = np.concatenate([message for _, message in parts])
        self.table = np.repeat(objects(names), [len(message) for _, message in parts])
        self._flow = tables.messages.flow[self.message]
        self.sat, self.time_s = self.orbits.sat, clock.now_s[self.message]

    @cached_property
    def state(self) -> State:
        return self.orbits.at(self.time_s)

    @cached_property
    def in_force(self) -> Mask:
        return np.abs(self.time_s - self.orbits.epoch_s) <= self.orbits.reach_s

    @cached_property
    def plausible(self) -> Mask:
        """Whether a navigation satellite could have such an orbit."""
        orbits = self.orbits
        size_km, inclination_deg = radius_km(orbits), np.degrees(orbits.term("i0_rad"))
        system, plausible = system_indices(orbits.sat), np.zeros(len(orbits), bool)
        for index in np.flatnonzero(np.bincount(system)):
            for least_km, most_km, least_deg, most_deg in _ORBITS[SYSTEMS[index]]:
                fits = (size_km > least_km) & (size_km < most_km) & (system == index)
                plausible |= fits & (inclination_deg >= least_deg) & (inclination_deg <= most_deg)
        return plausible & (orbits.term("e") < 0.2)

    @cached_property
    def is_credible(self) -> Mask:
        """Whether an orbit and most others of its flow and system are plausible. A wrong one may be so by chance."""
        if self.plausible.all():
            return self.plausible
        _, group = np.unique(self._flow * len(SYSTEMS) + system_indices(self.sat), return_inverse=True)
        votes = np.bincount(group, np.where(self.plausible, 1, -1) * self.is_judged)
        return self.plausible & (votes[group] >= 0)

    @cached_property
    def is_judged(self) -> Mask:
        """Whether the rules apply: not if the satellite is out of service, or of an unnamed augmentation system."""
        is_augmentation = is_of(self.sat, "gps") & (self.sat >= _GPS_IDS)
        return ~health.is_out_of_service(self.orbits.term("unhealthy")) & ~is_augmentation


def radius_km(orbits: Orbits) -> Floats:
    return (orbits.term("sqrt_a") ** 2 + np.sqrt(sum(orbits.term(f"{axis}_m") ** 2 for axis in "xyz"))) / 1000


def gps_ionosphere(tables: Tables) -> tuple[Ints, Floats]:
    """Give the messages that have a Klobuchar model for GPS, and the models."""
    values = tables.arrays("ionosphere")
    rows = per_distinct(values["system"], lambda name: name in ("gps", None), bool)
    return values["message"][rows], np.column_stack([values[name][rows] for name in KLOBUCHAR])


def pool_of(tables: Tables, clock: Clock, ephemerides: SentOrbits) -> Broadcast:
    """Collect the ephemerides and ionosphere models of these flows, for flows that were sent none."""
    message, models = gps_ionosphere(tables)
    time_s = clock.now_s[message]
    lent = np.flatnonzero(ephemerides.in_force & ephemerides.is_credible)
    # In the order of the flows, so that a capture gives the same whether it is read whole or in parts.
    lent = lent[np.argsort(tables.messages.flow[ephemerides.message[lent]], kind="stable")]
    timed = np.flatnonzero(~np.isnan(time_s))
    timed = timed[np.argsort(tables.messages.flow[message[timed]], kind="stable")]
    return Broadcast.of(ephemerides.orbits[lent], time_s[timed], models[timed])


def _read(values: Values, table: str, clock: Clock) -> tuple[Orbits, Ints]:
    sat, message = satellite_codes(values["sat"]), values["message"]
    behind_s = is_of(sat, "beidou") * scales.BEIDOU_BEHIND_GPS_S
    if "flagged" in values:
        values["unhealthy"] = health.of_flags(values["flagged"])
    match table:
        case "ephemeris":
            epoch_s = clock.nearest(values["toe_s"] + behind_s, WEEK_S, message)
            values["long_fit_s"] = _long_fit_s(values, sat)
        case "almanac":
            week_and_time_s = values["gps_week"] % 256 * WEEK_S + values["toa_s"] + behind_s
            by_week_s = clock.nearest(week_and_time_s, 256 * WEEK_S, message)
            epoch_s = either(by_week_s, clock.nearest(values["toa_s"] + behind_s, WEEK_S, message))
            values |= {"toe_s": values["toa_s"], "toc_s": values["toa_s"]} | _unreduced(values, sat)
        case "glonass_almanac":
            ahead_s = scales.GLONASS_AHEAD_OF_UTC_S - scales.leap_count(clock.now_s[message])
            in_cycle_s = _GLONASS_DAY_1_S + (values["day"] - 1) * DAY_S + values["node_time_s"] - ahead_s
            epoch_s = clock.nearest(in_cycle_s, _FOUR_YEARS_S, message)
            values |= glonass_almanac_elements(values)
            values["unhealthy"] = np.where(values["healthy"] == 0, float(health.EVERYTHING), 0.0)
        case _:
            epoch_s = clock.nearest(values["gps_tow_s"], DAY_S, message)
    known = (sat >= 0) & ~np.isnan(epoch_s)
    orbits = Orbits.of(sat, epoch_s, values, is_almanac=table in ALMANACS)
    return (orbits, message) if known.all() else (orbits[known], message[known])


def _long_fit_s(values: Values, sat: Ints) -> Floats:
    rows, longer_h = np.flatnonzero(values["long_fit"] == 1), np.zeros(len(sat))
    of_gps_h = per_distinct(np.nan_to_num(values["iodc"][rows]), long_fit_h, float) - USUAL_FIT_H
    longer_h[rows] = np.where(is_of(sat[rows], "gps"), of_gps_h, _LONGER_QZSS_FIT_H)
    return longer_h / 2 * HOUR_S


def _unreduced(values: Values, sat: Ints) -> dict[str, Array]:
    """Fill in the elements that a reduced almanac leaves out."""
    reduced = ~np.isnan(values["phi0_rad"])
    if not reduced.any():
        return {}
    is_qzss = is_of(sat, "qzss")
    nominal = {name: np.where(is_qzss, _REDUCED_QZSS[name], of_gps) for name, of_gps in _REDUCED_GPS.items()}
    is_geostationary = is_qzss & np.isin(values["sat_id"], QZSS_GEOSTATIONARY)
    nominal |= {name: nominal[name] * ~is_geostationary for name in ("i0_rad", "e")}
    nominal["m0_rad"] = values["phi0_rad"] - nominal["omega_rad"]
    return {name: np.where(reduced, value, values[name]) for name, value in nominal.items()}
