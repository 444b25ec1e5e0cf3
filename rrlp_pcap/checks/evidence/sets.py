"""The sets of measurements, with the assistance that their flows were sent for those satellites."""

from functools import cached_property

import numpy as np

from rrlp_pcap.arrays import Floats, Ints, Mask, per_distinct, pick, run_starts
from rrlp_pcap.checks.evidence.clock import Clock
from rrlp_pcap.checks.evidence.matching import Sent
from rrlp_pcap.gnss import health
from rrlp_pcap.gnss.groups import Groups, wrapped
from rrlp_pcap.gnss.satellites import (
    CHIPS_PER_MS,
    CODES,
    L1_WAVELENGTH_M,
    SIGNALS,
    SYSTEMS,
    is_of,
    satellite_codes,
    system_indices,
    wavelength_m,
)
from rrlp_pcap.gnss.sight import CHIP_M, MILLISECOND_M
from rrlp_pcap.gnss.time import HOUR_S, WEEK_S, nearest
from rrlp_pcap.tables.builder import Tables
from rrlp_pcap.tables.frames import Values, either, take

WHOLE_CHIP_NOISE_M = CHIP_M / np.sqrt(12)  # of a code phase that is rounded to a chip
_MOST_SETS = 4
_SAME_EPOCH_S = 0.5
_LEAST_NOISE_M, _MOST_NOISE_M = 0.5, 150.0
_FEWEST_WHOLE = 4  # so many code phases have no fraction by chance once in 10^12 sets
_USUAL_VALIDITY_S = 300.0  # of a correction that states none
_LONGEST_PREDICTION_S = 300.0  # from acquisition assistance
# L1 C/A comes first, and each system's main signal before its others.
_SIGNALS = tuple(dict.fromkeys(["L1 C/A", *(name for names in SIGNALS.values() for name in names)]))


class Sets:
    """The measurements, in sets. A set is what a handset measured at one time on all systems, and may take several
    messages.

    `values` and `sat` have a row for each measurement, and `groups` says which set each is in. `message` and `time_s`
    have an item for each set. `signals` groups the rows of one set, system and signal: they share a clock term.
    """

    def __init__(self, tables: Tables, clock: Clock) -> None:
        self._tables = tables
        values = tables.arrays("measurements")
        sat, signal = satellite_codes(values["sat"]), _signal_indices(values)
        rows = np.flatnonzero((sat >= 0) & (signal >= 0))
        number = _set_numbers({name: values[name][rows] for name in ("flow", "message", "set", "gps_tow_s")}, sat[rows])
        self.rows: Ints = rows[order := np.argsort(number, kind="stable")]  # of the table
        self.values = take(values, self.rows)
        self.sat, self._signal = sat[self.rows], signal[self.rows]
        self.groups, self.first = Groups.runs(number[order])
        self.message: Ints = self.values["message"][self.first]
        keys = (self.groups.owner * len(SYSTEMS) + system_indices(self.sat)) * len(_SIGNALS) + self._signal
        _, self.first_of_signal, of_row = np.unique(keys, return_index=True, return_inverse=True)
        self.signals = Groups(of_row, len(self.first_of_signal))
        self.signals_by_set = self.groups.of_rows(self.first_of_signal)
        self.is_ganss: Mask = ~is_of(self.sat, "gps") | (self._signal != 0)
        self.modulus_s, self.time_s, self.after_s = self._times(clock)
        self.wavelength_m = wavelength_m(self.values["signal"])
        self.dispersion = (self.wavelength_m / L1_WAVELENGTH_M) ** 2  # the ionosphere's delay over that of L1
        self.health_bits = health.signal_bits(self.values["signal"])
        self.code_m: Floats = self.values["code_phase_ms"] * MILLISECOND_M

    @cached_property
    def noise_m(self) -> Floats:
        stated_m = np.clip(np.nan_to_num(self.values["rms_error_m"]), _LEAST_NOISE_M, _MOST_NOISE_M)
        return np.where(self.lacks_fractions[self.signals.owner], np.hypot(stated_m, WHOLE_CHIP_NOISE_M), stated_m)

    @cached_property
    def lacks_fractions(self) -> Mask:
        """For each of the `signals`, whether all its code phases are whole chips, or whole 1024ths of a millisecond."""
        steps = self.values["code_phase_ms"][:, None] * [CHIPS_PER_MS, 1024]
        is_whole = np.abs(wrapped(steps, 1)).min(axis=1) < 3e-4
        return (self.signals.sum(~is_whole) == 0) & (self.signals.sum(self.code_m > 0) >= _FEWEST_WHOLE)

    @cached_property
    def usable(self) -> Mask:
        """Whether each row may be solved: it is its satellite's main signal in the set, and is not listed as bad."""
        sound = ~np.isnan(self.code_m) & ~is_of(self.sat, "sbas")
        if len((bad := self._tables.arrays("integrity"))["sat"]):
            sent = Sent(self._tables, bad["message"], satellite_codes(bad["sat"]))
            found = sent.last(self.values["message"], self.sat)
            for row in np.flatnonzero(found >= 0):
                listed = bad["signals"][found[row]]
                sound[row] &= listed is not None and self.values["signal"][row] not in listed.split(",")
        rows, usable = np.flatnonzero(sound), np.zeros(len(sound), bool)
        rows = rows[np.argsort(self._signal[rows], kind="stable")]
        usable[rows[np.unique((self.groups.owner * CODES + self.sat)[rows], return_index=True)[1]]] = True
        return usable

    def corrections_m(self, rows: Ints, iode: Floats) -> Floats:
        """The differential correction of these rows; NaN unless it is valid then, and is for this issue of data."""
        values, found = self._tables.arrays("corrections"), self._last_correction[rows]
        age_s = wrapped(self.time_s[self.groups.owner[rows]] - pick(values["gps_tow_s"], found), WEEK_S)
        valid = np.abs(age_s) <= np.nan_to_num(pick(values["validity_s"], found), nan=_USUAL_VALIDITY_S)
        valid &= pick(values["iode"], found) == iode
        rate_m_s = np.nan_to_num(pick(values["rrc_m_s"], found))
        return np.where(valid, pick(values["prc_m"], found) + rate_m_s * age_s, np.nan)

    def assistance(self, shift: int = 0) -> tuple[Ints, Floats]:
        """For each row, the row of `acquisition` that it answers, or -1, and how much later it was measured.

        `shift` is added to the numbers of the satellites measured.
        """
        values = self._tables.arrays("acquisition")
        found = self._last(values, shift=shift)
        age_s = wrapped(self.time_s[self.groups.owner] + self.after_s - pick(values["gps_tow_s"], found), WEEK_S)
        return np.where(np.abs(age_s) <= _LONGEST_PREDICTION_S, found, -1), age_s

    def against_acquisition(self, shift: int = 0, sign: int = 1) -> Values:
        """Give the columns of `residuals` that need no orbit.

        `shift` is added to the numbers of the satellites, and the code phases are multiplied by `sign`.
        """
        values, (found, age_s) = self._tables.arrays("acquisition"), self.assistance(shift)
        doppler_hz = pick(values["doppler_hz"], found)
        change_hz = np.nan_to_num(pick(values["doppler_rate_hz_s"], found) * age_s)
        code_m = pick(values["code_phase_ms"], found) * MILLISECOND_M
        code_m -= (doppler_hz + change_hz / 2) * age_s * self.wavelength_m
        return {
            "assisted_doppler_hz": doppler_hz + change_hz,
            "doppler_window_hz": pick(values["doppler_uncertainty_hz"], found),
            "code_offset_chips": code_offsets_chips(self.signals, sign * self.code_m - code_m),
            "code_window_chips": pick(window_chips(values), found),
        }

    @cached_property
    def _last_correction(self) -> Ints:
        values = self._tables.arrays("corrections")
        return self._last(values, values["status"] == "valid")

    def _last(self, values: Values, wanted: Mask | bool = True, shift: int = 0) -> Ints:
        """For each measurement, the last wanted row of another table with its satellite and signal; or -1."""
        found, sat, signal = np.full(len(self.sat), -1), satellite_codes(values["sat"]), _signal_indices(values)
        for each in np.flatnonzero(np.bincount(self._signal)) if len(sat) else ():
            sent = Sent(self._tables, values["message"], sat, among=wanted & (signal == each) & (sat >= 0))
            measured = self._signal == each
            found[measured] = sent.last(self.values["message"][measured], self.sat[measured] + shift)
        return found

    def _times(self, clock: Clock) -> tuple[Floats, Floats, Floats]:
        """Each set's time with the period modulo which it was sent, and how much later each row's own time is."""
        values, owner = self.values, self.groups.owner
        short_s, hourly_s = values["tow_mod_4h_s"], values["tod_mod_1h_s"]
        modulus_s = np.select([~np.isnan(short_s), ~np.isnan(hourly_s)], [4 * HOUR_S, HOUR_S], WEEK_S)
        own_s = either(short_s, values["gps_tow_s"])
        timed = self.groups.first(~np.isnan(own_s))
        modulus_s, sent_s = pick(modulus_s, timed), pick(own_s, timed)
        time_s = nearest(sent_s, modulus_s, clock.now_s[self.message])
        return modulus_s, time_s, np.nan_to_num(wrapped(own_s - sent_s[owner], HOUR_S))


def window_chips(acquisition: Values) -> Floats:
    """Half the code search window, in chips of GPS L1 C/A."""
    return either(acquisition["search_window_chips"], acquisition["search_window_ms"] * CHIPS_PER_MS)


def code_offsets_chips(groups: Groups, apart_m: Floats) -> Floats:
    """Give differences of code phase in chips, after removing the offset that is common to each group."""
    offsets_m = groups.centred(apart_m, MILLISECOND_M)
    return wrapped(offsets_m - groups.median(offsets_m)[groups.owner], MILLISECOND_M) / CHIP_M


def _signal_indices(values: Values) -> Ints:
    return per_distinct(values["signal"], lambda name: _SIGNALS.index(name) if name in _SIGNALS else -1, np.int64)


def _set_numbers(values: Values, sat: Ints) -> Ints:
    """Number each row's set, in the order of the sets' first messages.

    A message continues the set of the one before it if it has the same time, and starts with another satellite.
    """
    _, first, part = np.unique(values["message"] * _MOST_SETS + values["set"], return_index=True, return_inverse=True)
    order = np.lexsort((values["set"][first], values["flow"][first]))
    flow, number, tow_s = (values[name][first[order]] for name in ("flow", "set", "gps_tow_s"))
    starts = run_starts(flow * _MOST_SETS + number) | ~(np.abs(np.diff(tow_s, prepend=np.nan)) <= _SAME_EPOCH_S)
    epoch = np.cumsum(starts)
    # An answer that is sent again starts with the same satellite as before.
    starts |= sat[first[order]] == sat[first[order[starts]]][epoch - 1]
    leader = np.empty(len(first), np.int64)
    leader[order] = order[starts][np.cumsum(starts) - 1]
    return leader[part]
