"""The GPS time at each message, in seconds since the GPS epoch, also where the capture's own clock is useless."""

import numpy as np

from rrlp_pcap.arrays import Floats, Ints, Mask, pick, pick_rows, run_starts
from rrlp_pcap.checks.evidence.matching import last_in_flow
from rrlp_pcap.gnss import time as scales
from rrlp_pcap.gnss.broadcast import Broadcast
from rrlp_pcap.gnss.groups import wrapped
from rrlp_pcap.gnss.time import DAY_S, WEEK_S, nearest
from rrlp_pcap.tables.builder import Tables

SAME_TIME_OF_WEEK_S = 120
_USUAL_REACH_S, _LONGEST_REACH_S = 2.5 * 3600, 4.5 * 3600  # from an ephemeris' reference time
_ANY_WEEK_S = 2048.5 * WEEK_S  # orbits need only the time of week


class Clock:
    """Works out the time at each message from the times that the network states.

    The network states the time in a reference time or, in a flow that has none, in acquisition assistance. `message`,
    `stated_s`, `is_reference`, `is_ganss`, `weeks_off` and `is_refuted` have an item for each statement. The other
    arrays have one for each message.

    `now_s` is the stated time, moved on by the capture's clock. Where the two differ by whole weeks it is in the
    capture's week, so that orbits from elsewhere still apply. Where the flow's own ephemerides refute the statement, it
    is the capture's time.
    """

    def __init__(self, tables: Tables, navigation: Broadcast) -> None:
        self._tables = tables
        self.captured_s: Floats = scales.seconds_since_epoch(scales.gps_from_utc(tables.messages.pdus.time))
        known_s = self.captured_s
        if len(navigation.orbits):
            known_s = np.where(np.isnan(known_s), np.median(navigation.orbits.epoch_s), known_s)
        near_s = np.nan_to_num(known_s, nan=_ANY_WEEK_S)
        self.message, self.stated_s, self.is_reference, self.is_ganss = self._statements(near_s)

        apart_s = self.stated_s - self.captured_s[self.message]
        weeks = np.round(apart_s / WEEK_S)
        self.weeks_off: Floats = np.where(np.abs(apart_s - weeks * WEEK_S) <= SAME_TIME_OF_WEEK_S, weeks, 0)
        is_covered = np.isin(self.stated_s // DAY_S, navigation.orbits.epoch_s // DAY_S)
        shift_s = self.weeks_off * WEEK_S * ~is_covered

        self.is_refuted = self._is_refuted()

        everyone = np.arange(len(tables.messages))
        statement = last_in_flow(tables, self.message, everyone)
        self.is_stated: Mask = statement >= 0
        self.is_dated: Mask = ~np.isnan(known_s) | ~np.isnat(tables.clock)
        self.week_shift_s: Floats = np.nan_to_num(pick(shift_s, statement))
        since_s = tables.messages.seconds_between(pick_rows(self.message, statement), everyone)
        stated_s = pick(self.stated_s - shift_s, statement) + np.nan_to_num(since_s)
        self.now_s: Floats = np.where(pick(self.is_refuted, statement) == 0, stated_s, self.captured_s)
        self._fill_from_ephemerides(near_s)

    def nearest(self, remainder_s: Floats, modulus_s: float, message: Ints) -> Floats:
        return nearest(remainder_s, modulus_s, self.now_s[message])

    def _statements(self, near_s: Floats) -> tuple[Ints, Floats, Mask, Mask]:
        sent, acquisition = self._tables.arrays("reference_time"), self._tables.arrays("acquisition")
        in_era_s = nearest(sent["week_mod_1024"] * WEEK_S + sent["gps_tow_s"], 1024 * WEEK_S, near_s[sent["message"]])
        sent_s = np.where(np.isnan(sent["gps_week"]), in_era_s, sent["gps_week"] * WEEK_S + sent["gps_tow_s"])
        timed = ~np.isnan(sent_s)
        rows = np.flatnonzero(run_starts(acquisition["message"]) & ~np.isnan(acquisition["gps_tow_s"]))
        rows = rows[~np.isin(acquisition["flow"][rows], sent["flow"][timed])]
        implied_s = nearest(acquisition["gps_tow_s"][rows], WEEK_S, near_s[acquisition["message"][rows]])
        message = np.concatenate([sent["message"][timed], acquisition["message"][rows]])
        is_ganss = ~np.isnan(np.concatenate([sent["tod_s"][timed], acquisition["ganss_code_phase_ms"][rows]]))
        return message, np.concatenate([sent_s[timed], implied_s]), np.arange(len(message)) < timed.sum(), is_ganss

    def _is_refuted(self) -> Mask:
        """Whether most ephemerides of each statement's flow are for the capture's time, and not for the time stated."""
        captured_s, flow = self.captured_s[self.message], self._tables.messages.flow
        is_refuted = np.abs(wrapped(self.stated_s - captured_s, WEEK_S)) > _USUAL_REACH_S
        if is_refuted.any():
            ephemeris = self._tables.arrays("ephemeris")
            statement = last_in_flow(self._tables, self.message, ephemeris["message"], among=is_refuted)
            by_stated_s, by_capture_s = (
                np.abs(wrapped(ephemeris["toe_s"] - pick(each, statement), WEEK_S))
                for each in (self.stated_s, captured_s)
            )
            votes = np.where((by_stated_s > _LONGEST_REACH_S) & (by_capture_s <= _USUAL_REACH_S), 1, -1)
            votes = votes * ~np.isnan(by_stated_s)
            is_refuted &= np.bincount(flow[ephemeris["message"]], votes, flow.max() + 1)[flow[self.message]] > 0
        return is_refuted

    def _fill_from_ephemerides(self, near_s: Floats) -> None:
        """Where nothing else gives the time, use that of an ephemeris.

        It is near enough to complete a measurement's.
        """
        unknown, ephemeris = np.flatnonzero(np.isnan(self.now_s)), self._tables.arrays("ephemeris")
        if len(unknown):
            row = last_in_flow(self._tables, ephemeris["message"], unknown, among=~np.isnan(ephemeris["toe_s"]))
            self.now_s[unknown] = nearest(pick(ephemeris["toe_s"], row), WEEK_S, near_s[unknown])
