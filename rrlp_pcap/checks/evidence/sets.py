"""The sets of GPS measurements, with what their flows were told about those satellites."""

from functools import cached_property

import numpy as np

from rrlp_pcap.arrays import Floats, Ints, Mask, is_missing, per_distinct, pick, pick_rows
from rrlp_pcap.checks.evidence.clock import Clock
from rrlp_pcap.checks.evidence.matching import Sent
from rrlp_pcap.gnss.groups import Groups, wrapped
from rrlp_pcap.gnss.satellites import CODES, L1_WAVELENGTH_M, is_of, satellite_codes
from rrlp_pcap.gnss.sight import CHIP_M, MILLISECOND_M
from rrlp_pcap.gnss.time import WEEK_S
from rrlp_pcap.tables.builder import Tables
from rrlp_pcap.tables.frames import Values

_MOST_SETS = 4
_LEAST_NOISE_M, _MOST_NOISE_M = 0.5, 150.0
_USUAL_VALIDITY_S = 300.0  # of a correction that states none
_LONGEST_PREDICTION_S = 300.0  # from acquisition assistance


class Sets:
    """`values` and `sat` have a row for each measurement of L1 C/A, in `groups`; `message` and `time_s` one a set."""

    def __init__(self, tables: Tables, clock: Clock) -> None:
        self._tables, self._clock = tables, clock
        values, rows, sat = _gps_rows(tables.arrays("measurements"))
        self.values: Values = {name: column[rows] for name, column in values.items()}
        self.sat = sat
        self.groups, self.first = Groups.runs(self.values["message"] * _MOST_SETS + self.values["set"])
        self.message: Ints = self.values["message"][self.first]
        short_s, whole_s = self.values["tow_mod_4h_s"][self.first], self.values["gps_tow_s"][self.first]
        self.time_s: Floats = np.where(
            np.isnan(short_s),
            clock.nearest(whole_s, WEEK_S, self.message),
            clock.nearest(short_s, 4 * 3600, self.message),
        )
        self.code_m: Floats = self.values["code_phase_ms"] * MILLISECOND_M
        self.noise_m: Floats = np.clip(np.nan_to_num(self.values["rms_error_m"]), _LEAST_NOISE_M, _MOST_NOISE_M)

    @cached_property
    def usable(self) -> Mask:
        """Not a repeat within its set, and not on the flow's list of bad satellites."""
        first = np.zeros(len(self.sat), bool)
        first[np.unique(self.groups.owner * CODES + self.sat, return_index=True)[1]] = True
        bad = self._tables.arrays("integrity")
        return first & (self._last(bad, np.flatnonzero(is_missing(bad["signals"]))) < 0) & ~np.isnan(self.code_m)

    def corrections_m(self, iode: Floats) -> Floats:
        """DGPS at each set's time; NaN unless it is valid then, and for the ephemeris with this issue."""
        values, rows, _ = _gps_rows(self._tables.arrays("corrections"))
        found = self._last(values, rows[values["status"][rows] == "valid"])
        age_s = self._age_s(values, found)
        valid = np.abs(age_s) <= np.nan_to_num(pick(values["validity_s"], found), nan=_USUAL_VALIDITY_S)
        valid &= pick(values["iode"], found) == iode
        return np.where(valid, pick(values["prc_m"], found) + pick(values["rrc_m_s"], found) * age_s, np.nan)

    def against_acquisition(self, shift: int = 0, sign: int = 1) -> Values:
        """The columns of `residuals` that need no orbit, with satellites `shift` on and code phases times `sign`."""
        values, rows, sent = self._acquisition
        found = pick_rows(rows, sent.last(self.values["message"], self.sat + shift))
        found[~(np.abs(age_s := self._age_s(values, found)) <= _LONGEST_PREDICTION_S)] = -1
        doppler_hz, change_hz = pick(values["doppler_hz"], found), pick(values["doppler_rate_hz_s"], found) * age_s
        change_hz = np.nan_to_num(change_hz)
        code_m = pick(values["code_phase_ms"], found) * MILLISECOND_M
        code_m -= (doppler_hz + change_hz / 2) * age_s * L1_WAVELENGTH_M
        return {
            "assisted_doppler_hz": doppler_hz + change_hz,
            "doppler_window_hz": pick(values["doppler_uncertainty_hz"], found),
            "code_offset_chips": code_offsets_chips(self.groups, sign * self.code_m - code_m),
            "code_window_chips": pick(values["search_window_chips"], found),
        }

    @cached_property
    def _acquisition(self) -> tuple[Values, Ints, Sent]:
        values, rows, sat = _gps_rows(self._tables.arrays("acquisition"))
        return values, rows, Sent(self._tables, values["message"][rows], sat)

    def _last(self, values: Values, rows: Ints) -> Ints:
        sent = Sent(self._tables, values["message"][rows], satellite_codes(values["sat"][rows]))
        return pick_rows(rows, sent.last(self.values["message"], self.sat))

    def _age_s(self, values: Values, found: Ints) -> Floats:
        return wrapped(self.time_s[self.groups.owner] - pick(values["gps_tow_s"], found), WEEK_S)


def code_offsets_chips(groups: Groups, apart_m: Floats) -> Floats:
    """Differences of code phase, less what is common to each group."""
    offsets_m = groups.centred(apart_m, MILLISECOND_M)
    return wrapped(offsets_m - groups.median(offsets_m)[groups.owner], MILLISECOND_M) / CHIP_M


def _gps_rows(values: Values) -> tuple[Values, Ints, Ints]:
    sat = satellite_codes(values["sat"])
    rows = np.flatnonzero(is_of(sat, "gps") & per_distinct(values["signal"], lambda name: name == "L1 C/A", bool))
    return values, rows, sat[rows]
