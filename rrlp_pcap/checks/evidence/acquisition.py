"""Acquisition assistance, compared with what the orbits predict."""

from enum import IntEnum, auto
from typing import NamedTuple

import numpy as np

from rrlp_pcap.arrays import Floats, Ints, Mask
from rrlp_pcap.checks.evidence.clock import Clock
from rrlp_pcap.checks.evidence.matching import last_in_flow
from rrlp_pcap.checks.evidence.places import first_known, picked
from rrlp_pcap.checks.evidence.sets import code_offsets_chips, window_chips
from rrlp_pcap.checks.evidence.sources import Satellites, Sources
from rrlp_pcap.gnss.doppler import doppler_fix
from rrlp_pcap.gnss.geodesy import sky_angles
from rrlp_pcap.gnss.groups import Groups, wrapped
from rrlp_pcap.gnss.satellites import CHIPS_PER_MS, CODES, L1_WAVELENGTH_M, satellite_codes, system_indices
from rrlp_pcap.gnss.sight import MILLISECOND_M, Sites, sight
from rrlp_pcap.gnss.time import WEEK_S
from rrlp_pcap.tables.builder import Tables

WIDEST_WINDOW_HZ, _MARGIN_HZ = 600.0, 15.0
_EXACT_M_S = 10 * L1_WAVELENGTH_M  # the RMS within which Doppler is that of one place
_FEWEST, _FEWEST_SCALED, _FEWEST_ANYWHERE = 3, 4, 5
_MARGIN_CHIPS = 3
_ANGLE_STEP_DEG, _MARGIN_DEG = 11.25, 2.0
_BIT_CYCLE_MS, _GANSS_CYCLE_MS = 80, 128
_CARRY_MS = 1.5  # the standard leaves open when the whole milliseconds carry, so one may be off


class Doppler(IntEnum):
    """The explanation of a group's Doppler: which satellites, seen from where, would give it."""

    UNTESTED = 0
    WRONG = auto()  # of none that were tried
    RIGHT = auto()  # of its own satellites at the place given
    EPHEMERIS_OFFSET = auto()
    ACQUISITION_OFFSET = auto()
    ELSEWHERE = auto()


_SHIFTS = {Doppler.RIGHT: 0, Doppler.EPHEMERIS_OFFSET: 1, Doppler.ACQUISITION_OFFSET: -1, Doppler.ELSEWHERE: 0}


class Predicted(NamedTuple):
    """The values that the orbits predict for each row; NaN without an orbit or a position."""

    doppler_m_s: Floats
    pseudorange_m: Floats
    azimuth_deg: Floats
    elevation_deg: Floats


class Comparison(NamedTuple):
    """The result of comparing acquisition assistance with the orbits.

    `verdict`, `factor` and `place` have an item for each group: its Doppler is that of the orbits at that place, times
    that factor. The rest have one for each row. `whole_ms_off` is by how much its bit phase is wrong, or 0.
    """

    verdict: Ints
    factor: Floats
    place: Floats
    predicted: Predicted
    doppler_is_out: Mask
    code_is_out: Mask
    reversed_code_is_out: Mask
    whole_ms_off: Floats
    azimuth_is_out: Mask
    elevation_is_out: Mask


class Acquisition:
    """The rows of `acquisition`, in a group for each message and system."""

    def __init__(self, tables: Tables, clock: Clock, sources: Sources) -> None:
        self._tables, self._sources = tables, sources
        self.values = values = tables.arrays("acquisition")
        self.sat = satellite_codes(values["sat"])
        self.groups, self.first = Groups.runs(values["message"] * CODES + system_indices(self.sat))
        self.message: Ints = values["message"][self.first]
        self.is_ganss: Mask = ~np.isnan(values["ganss_code_phase_ms"])
        self.window_chips = window_chips(values)
        self._time_s = clock.nearest(values["gps_tow_s"], WEEK_S, values["message"])
        window_m_s = np.fmin(values["doppler_uncertainty_m_s"], WIDEST_WINDOW_HZ * L1_WAVELENGTH_M)
        self._allowed_m_s = window_m_s + _MARGIN_HZ * L1_WAVELENGTH_M
        self._is_testable = (self.sat >= 0) & ~np.isnan(values["doppler_m_s"])
        self._by_shift: dict[int, Satellites] = {}

    def made_for(self, message: Ints) -> Floats:
        """Give the position for which the flow's acquisition assistance at each message was made; NaN if none fits."""
        group = last_in_flow(self._tables, self.message, message)
        return picked(self._fitting_place(np.isin(np.arange(self.groups.count), group), 0, 1), group)

    def could_be_placed(self, wanted: Mask, shift: int = 0) -> Mask:
        """Whether each wanted group has enough orbits for its Doppler to give a place."""
        return self.groups.of_rows(self._satellites(wanted, shift)[0]).sizes >= _FEWEST_ANYWHERE

    def compared(self, place: Floats, wanted: Mask) -> Comparison:
        """Compare each wanted group at its position. Where that is NaN, the position that fits its Doppler is used."""
        groups, sent_m_s = self.groups, self.values["doppler_m_s"]
        found, predicted = self._predicted(wanted, place, 0, 1)
        is_out = np.abs(sent_m_s - predicted.doppler_m_s) > self._allowed_m_s
        tested, factor = groups.sum(~np.isnan(predicted.doppler_m_s)), np.ones(groups.count)
        verdict = np.select([groups.sum(is_out) > 0, tested > 0], [Doppler.WRONG, Doppler.RIGHT], Doppler.UNTESTED)
        unexplained = wanted & (groups.sum(is_out) >= np.minimum(tested / 2, 2))
        for other, shift in _SHIFTS.items():
            at = np.full_like(place, np.nan) if other is Doppler.ELSEWHERE else place
            for sign in (1, -1):
                if not unexplained.any():
                    break
                there, then = self._predicted(unexplained, at, shift, sign)
                its_factor = self._factor(then.doppler_m_s, sign)
                fits = unexplained & ~np.isnan(its_factor)
                verdict[fits], factor[fits], found[fits] = other, its_factor[fits], there[fits]
                for column, values in zip(predicted, then, strict=True):
                    column[fits[groups.owner]] = values[fits[groups.owner]]
                unexplained &= ~fits
        doppler_is_out = is_out & np.isin(verdict, [Doppler.WRONG, Doppler.ELSEWHERE])[groups.owner]
        # A place from Doppler alone is too rough for the code phase, but good for the angles.
        is_sound = verdict >= Doppler.RIGHT
        exact = is_sound & (verdict != Doppler.ELSEWHERE) & ~np.isnan(place[:, 0])
        pseudorange_m = np.where(exact[groups.owner], predicted.pseudorange_m, np.nan)
        code_is_out, reversed_is_out = (self._code_is_out(sign, pseudorange_m) for sign in (1, -1))
        whole_ms_off = self._whole_ms_off(np.where((groups.sum(code_is_out) > 0)[groups.owner], np.nan, pseudorange_m))
        azimuth_is_out, elevation_is_out = (each & is_sound[groups.owner] for each in self._angles_are_out(predicted))
        return Comparison(
            *(verdict, factor, found, predicted, doppler_is_out, code_is_out, reversed_is_out),
            *(whole_ms_off, azimuth_is_out, elevation_is_out),
        )

    def is_faulty(self, compared: Comparison) -> Mask:
        is_out = compared.doppler_is_out | compared.code_is_out | (compared.whole_ms_off != 0)
        return self.groups.sum(is_out | compared.azimuth_is_out | compared.elevation_is_out) > 0

    def cleared(self, compared: Comparison, place: Floats, doubted: Mask) -> Comparison:
        """Take away the faults of those doubted groups that have none at another place."""
        there = self.compared(place, doubted)
        cleared = (there.verdict == Doppler.RIGHT) & (there.factor == 1) & ~self.is_faulty(there)
        compared.verdict[cleared] = Doppler.RIGHT
        for column in compared[4:]:
            column[cleared[self.groups.owner]] = False
        return compared

    def _factor(self, predicted_m_s: Floats, sign: int) -> Floats:
        """Give each group's Doppler as a multiple of the predicted one; NaN unless one factor of this sign fits."""
        groups, sent_m_s = self.groups, self.values["doppler_m_s"]
        share = np.abs(sign * sent_m_s - predicted_m_s) / self._allowed_m_s
        # A Doppler near 0, such as that of a geostationary satellite, fits under any sign and number.
        is_telling = groups.sum(np.abs(predicted_m_s) > self._allowed_m_s) >= 2
        fits = (groups.sum(share <= 1) >= _FEWEST) & (groups.sum(share > 1) == 0) & is_telling
        slope = groups.sum(np.nan_to_num(sent_m_s * predicted_m_s)) / groups.sum(np.nan_to_num(predicted_m_s**2))
        share = np.abs(sent_m_s / slope[groups.owner] - predicted_m_s) / (3 * _MARGIN_HZ * L1_WAVELENGTH_M)
        is_scaled = (groups.sum(share <= 1) >= _FEWEST_SCALED) & (groups.sum(share > 1) == 0) & (sign * slope > 0)
        is_scaled &= is_telling
        return np.select([fits, is_scaled & (np.abs(np.abs(slope) - 1) > 0.05)], [sign, slope], np.nan)

    def _code_is_out(self, sign: int, pseudorange_m: Floats) -> Mask:
        """Mark the wrong code phases.

        Twice the window is allowed, as a group's common offset is uncertain by one window.
        """
        apart_m = sign * self.values["code_phase_ms"] * MILLISECOND_M - pseudorange_m
        return np.abs(code_offsets_chips(self.groups, apart_m)) > 2 * self.window_chips + _MARGIN_CHIPS

    def _whole_ms_off(self, pseudorange_m: Floats) -> Floats:
        """Give the error of the travel time that the code phase and the bit phase state together; 0 if it is small."""
        values, due_ms = self.values, pseudorange_m / MILLISECOND_M
        received_ms = 20 * values["bit_number"] + values["int_code_phase_ms"] + 1 - values["code_phase_ms"]
        of_gps = wrapped(np.round(1000 * values["gps_tow_s"], 3) - received_ms - due_ms, _BIT_CYCLE_MS)
        of_ganss = wrapped(values["ganss_int_code_phase_ms"] - values["ganss_code_phase_ms"] - due_ms, _GANSS_CYCLE_MS)
        apart_ms = np.where(self.is_ganss, of_ganss, of_gps)
        allowed_ms = _CARRY_MS + np.nan_to_num(self.window_chips) / CHIPS_PER_MS
        return np.where(np.abs(apart_ms) > allowed_ms, apart_ms, 0)

    def _angles_are_out(self, predicted: Predicted) -> tuple[Mask, Mask]:
        """Mark the wrong azimuths and elevations.

        Each is sent as an interval's lower edge; the nearest edge passes too.
        """

        def is_out(above_deg: Floats, margin_deg: Floats | float) -> Mask:
            return (above_deg < -_ANGLE_STEP_DEG / 2 - margin_deg) | (above_deg > _ANGLE_STEP_DEG + margin_deg)

        elevation_deg = np.maximum(predicted.elevation_deg, 0)
        # Near the zenith a short way on the ground turns the azimuth far.
        margin_deg = _MARGIN_DEG / np.cos(np.radians(elevation_deg))
        return (
            is_out(wrapped(predicted.azimuth_deg - self.values["azimuth_deg"], 360), margin_deg),
            is_out(elevation_deg - self.values["elevation_deg"], _MARGIN_DEG),
        )

    def _predicted(self, wanted: Mask, place: Floats, shift: int, sign: int) -> tuple[Floats, Predicted]:
        """Give the position of each wanted group, and what the orbits predict there."""
        rows, satellites = self._satellites(wanted, shift)
        place = first_known(place, self._fitting_place(wanted & np.isnan(place[:, 0]), shift, sign))
        seen = sight(satellites.states(rows), Sites(place), self.groups.owner[rows])
        predicted = np.full((4, len(self.sat)), np.nan)
        predicted[:, rows] = -seen.range_rate_m_s, seen.pseudorange_m, *sky_angles(seen.towards)
        return place, Predicted(*predicted)

    def _satellites(self, wanted: Mask, shift: int) -> tuple[Ints, Satellites]:
        """Give the rows of the wanted groups that have an orbit, and the satellites of all rows."""
        if shift not in self._by_shift:
            self._by_shift[shift] = Satellites(self._sources, self.sat, shift, self.values["message"], self._time_s)
        satellites, rows = self._by_shift[shift], np.flatnonzero(wanted[self.groups.owner] & self._is_testable)
        return rows[satellites.orbits(rows) >= 0], satellites

    def _fitting_place(self, wanted: Mask, shift: int, sign: int) -> Floats:
        place, wanted = np.full((self.groups.count, 3), np.nan), self.could_be_placed(wanted, shift)
        if wanted.any():
            rows, satellites = self._satellites(wanted, shift)
            some, _ = self.groups.of_rows(rows).only(wanted)
            rate_m_s = -sign * self.values["doppler_m_s"][rows]
            place[wanted] = doppler_fix(some, satellites.states(rows), rate_m_s, _EXACT_M_S)
        return place
