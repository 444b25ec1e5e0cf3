"""Acquisition assistance beside what the orbits predict."""

from enum import IntEnum, auto
from typing import NamedTuple

import numpy as np

from rrlp_pcap.arrays import Floats, Ints, Mask
from rrlp_pcap.checks.evidence.clock import Clock
from rrlp_pcap.checks.evidence.matching import last_in_flow
from rrlp_pcap.checks.evidence.places import first_known, picked
from rrlp_pcap.checks.evidence.sets import code_offsets_chips
from rrlp_pcap.checks.evidence.sources import Sources
from rrlp_pcap.gnss.constellation import State
from rrlp_pcap.gnss.doppler import doppler_fix
from rrlp_pcap.gnss.groups import Groups
from rrlp_pcap.gnss.satellites import CODES, L1_WAVELENGTH_M, is_of, satellite_codes, system_indices
from rrlp_pcap.gnss.sight import MILLISECOND_M, Sites, sight, transmitting
from rrlp_pcap.gnss.time import WEEK_S
from rrlp_pcap.tables.builder import Tables

WIDEST_WINDOW_HZ, _MARGIN_HZ = 600.0, 15.0
_EXACT_M_S = 10 * L1_WAVELENGTH_M  # the RMS within which Doppler is that of one place
_FEWEST, _FEWEST_ANYWHERE = 3, 5
_MARGIN_CHIPS = 3


class Doppler(IntEnum):
    UNTESTED = 0
    WRONG = auto()
    RIGHT = auto()
    NEGATED = auto()
    EPHEMERIS_OFFSET = auto()
    ACQUISITION_OFFSET = auto()
    ELSEWHERE = auto()


class _Transform(NamedTuple):
    verdict: Doppler
    shift: int = 0
    sign: int = 1


_TRANSFORMS = (
    _Transform(Doppler.NEGATED, sign=-1),
    _Transform(Doppler.EPHEMERIS_OFFSET, shift=1),
    _Transform(Doppler.ACQUISITION_OFFSET, shift=-1),
    _Transform(Doppler.ELSEWHERE),
)


class Comparison(NamedTuple):
    """For each group its Doppler's verdict and the place at which that holds; the rest is for each row, as sent."""

    verdict: Ints
    place: Floats
    predicted_m_s: Floats
    doppler_is_out: Mask
    code_is_out: Mask
    reversed_code_is_out: Mask


class Acquisition:
    """The rows of `acquisition`, in a group for each message and system."""

    def __init__(self, tables: Tables, clock: Clock, sources: Sources) -> None:
        self._tables, self._sources = tables, sources
        self.values = values = tables.arrays("acquisition")
        self.sat = satellite_codes(values["sat"])
        self.groups, self.first = Groups.runs(values["message"] * CODES + system_indices(self.sat))
        self.message: Ints = values["message"][self.first]
        self._time_s = clock.nearest(values["gps_tow_s"], WEEK_S, values["message"])
        window_m_s = np.fmin(values["doppler_uncertainty_m_s"], WIDEST_WINDOW_HZ * L1_WAVELENGTH_M)
        self._allowed_m_s = window_m_s + _MARGIN_HZ * L1_WAVELENGTH_M

    def made_for(self, message: Ints) -> Floats:
        """The place whose Doppler the flow's acquisition assistance gives at each message; NaN if there is none."""
        group, wanted = last_in_flow(self._tables, self.message, message), np.zeros(self.groups.count + 1, bool)
        wanted[group] = True
        rows, satellites = self._satellites(wanted[:-1], 0)
        return picked(self._fitting_place(wanted[:-1], rows, satellites, 1), group)

    def compared(self, place: Floats) -> Comparison:
        """At a place for each group. Where that is NaN, any place will do."""
        groups, compared = self.groups, self._as_sent(np.ones(self.groups.count, bool), place)
        mostly_out = 2 * groups.sum(compared.doppler_is_out) >= groups.sum(~np.isnan(compared.predicted_m_s))
        for transform in _TRANSFORMS:
            hypothesis = np.full_like(place, np.nan) if transform.verdict is Doppler.ELSEWHERE else place
            there, other_m_s, _ = self._predicted(
                mostly_out & (compared.verdict <= Doppler.WRONG), hypothesis, transform
            )
            share = np.abs(transform.sign * self.values["doppler_m_s"] - other_m_s) / self._allowed_m_s
            fits = (groups.sum(share <= 1) >= _FEWEST) & (groups.sum(share > 1) == 0)
            compared.verdict[fits], compared.place[fits] = transform.verdict, there[fits]
        return compared

    def is_faulty(self, compared: Comparison) -> Mask:
        return self.groups.sum(compared.doppler_is_out | compared.code_is_out) > 0

    def cleared(self, compared: Comparison, place: Floats, doubted: Mask) -> Comparison:
        """With no fault in those doubted groups that have none at another place."""
        there = self._as_sent(doubted, place)
        cleared = (there.verdict == Doppler.RIGHT) & ~self.is_faulty(there)
        rows = cleared[self.groups.owner]
        compared.verdict[cleared], compared.doppler_is_out[rows], compared.code_is_out[rows] = (
            Doppler.RIGHT,
            False,
            False,
        )
        return compared

    def _as_sent(self, wanted: Mask, place: Floats) -> Comparison:
        groups = self.groups
        found, predicted_m_s, pseudorange_m = self._predicted(wanted, place, _Transform(Doppler.RIGHT))
        is_out = np.abs(self.values["doppler_m_s"] - predicted_m_s) > self._allowed_m_s
        tested = groups.sum(~np.isnan(predicted_m_s)) > 0
        verdict = np.select([groups.sum(is_out) > 0, tested], [Doppler.WRONG, Doppler.RIGHT], Doppler.UNTESTED)
        # A place from Doppler alone is too rough for the code phase.
        unplaced = np.isnan(place[:, 0]) | (verdict != Doppler.RIGHT)
        pseudorange_m[~is_of(self.sat, "gps") | unplaced[groups.owner]] = np.nan
        code_is_out = (self._code_is_out(sign, pseudorange_m) for sign in (1, -1))
        return Comparison(verdict, found, predicted_m_s, is_out, *code_is_out)

    def _code_is_out(self, sign: int, pseudorange_m: Floats) -> Mask:
        """Twice the window, because the offset common to a group is itself uncertain by one."""
        rows, is_out = np.flatnonzero(~np.isnan(pseudorange_m)), np.zeros(len(pseudorange_m), bool)
        apart_m = sign * self.values["code_phase_ms"][rows] * MILLISECOND_M - pseudorange_m[rows]
        offsets = code_offsets_chips(self.groups.of_rows(rows), apart_m)
        is_out[rows] = np.abs(offsets) > 2 * self.values["search_window_chips"][rows] + _MARGIN_CHIPS
        return is_out

    def _predicted(self, wanted: Mask, place: Floats, transform: _Transform) -> tuple[Floats, Floats, Floats]:
        """The place of each wanted group, and each row's Doppler and pseudorange there."""
        rows, satellites = self._satellites(wanted, transform.shift)
        place = first_known(
            place, self._fitting_place(wanted & np.isnan(place[:, 0]), rows, satellites, transform.sign)
        )
        seen = sight(satellites, Sites(place), self.groups.owner[rows])
        doppler_m_s, pseudorange_m = np.full((2, len(self.sat)), np.nan)
        doppler_m_s[rows], pseudorange_m[rows] = -seen.range_rate_m_s, seen.pseudorange_m
        return place, doppler_m_s, pseudorange_m

    def _satellites(self, wanted: Mask, shift: int) -> tuple[Ints, State]:
        rows = np.flatnonzero(wanted[self.groups.owner] & (self.sat >= 0) & ~np.isnan(self.values["doppler_m_s"]))
        at = self.values["message"][rows], self._time_s[rows]
        orbit = self._sources.find_shifted(self.sat[rows], shift, *at)
        rows, orbit = rows[orbit >= 0], orbit[orbit >= 0]
        return rows, transmitting(self._sources.orbits[orbit], self._time_s[rows])

    def _fitting_place(self, wanted: Mask, rows: Ints, satellites: State, sign: int) -> Floats:
        groups, place = self.groups.of_rows(rows), np.full((self.groups.count, 3), np.nan)
        wanted = wanted & (groups.sizes >= _FEWEST_ANYWHERE)
        if wanted.any():
            some, its = groups.only(wanted)
            rate_m_s = -sign * self.values["doppler_m_s"][rows[its]]
            found, misfit_m_s = doppler_fix(some, State(*(each[its] for each in satellites)), rate_m_s)
            place[wanted] = np.where((misfit_m_s <= _EXACT_M_S)[:, None], found, np.nan)
        return place
