"""Compares the time that the network states with the capture's clock, and with the time of the recomputed position."""

from enum import IntEnum, auto

import numpy as np

from rrlp_pcap.arrays import Floats, Ints, Mask, pick
from rrlp_pcap.checks.evidence.clock import Clock
from rrlp_pcap.codec.components import LONGEST_RESPONSE_S
from rrlp_pcap.gnss.time import WEEK_S, leap_count
from rrlp_pcap.tables.builder import Tables

TOLERANCE_S = 4.0  # for a coarse reference time and its way to the capture point
_LEAP_TOLERANCE_S = 2.5


class TimeStatus(IntEnum):
    AGREES = 0
    CAPTURE_IS_WRONG = auto()
    LEAP = auto()
    OFF = auto()


class TimeComparison:
    """Judges each time that the network states. Each array has an item for each statement (see `Clock`).

    `offset_s` is by how much that time is ahead, whole weeks aside. `proven` says that the recomputed position shows it
    to be wrong.
    """

    def __init__(self, tables: Tables, clock: Clock, answered: Ints, fix_time_s: Floats) -> None:
        """Takes the message and solved time of the measurements that check each statement; -1 and NaN if none."""
        stated = clock.message
        offset_s = clock.stated_s - clock.captured_s[stated] - clock.weeks_off * WEEK_S
        search_s = np.nan_to_num(pick(tables.exchange["latency_s"].to_numpy(), answered), nan=LONGEST_RESPONSE_S)

        def could_be(age_s: Floats) -> Mask:
            """Whether a measurement can be so old at its answer.

            A handset measures between the request and the answer.
            """
            return (age_s >= -TOLERANCE_S) & (age_s <= search_s + TOLERANCE_S)

        stated_s = clock.stated_s - clock.week_shift_s[stated] + tables.messages.seconds_between(stated, answered)
        age_s = stated_s - fix_time_s
        self.leap_s = leap_count(clock.stated_s)
        # A capture that was made from a log, or replayed, has not even the right intervals between its frames.
        roughly_stated = np.abs(age_s) <= LONGEST_RESPONSE_S
        by_network = could_be(age_s) | (roughly_stated & (np.abs(offset_s) > 2 * LONGEST_RESPONSE_S))
        by_capture = could_be(age_s - offset_s)
        # Where the capture's clock is as wrong as the network's, a measurement seems to come from the future.
        both_leap = (np.abs(offset_s) <= TOLERANCE_S) & (age_s < -TOLERANCE_S) & could_be(age_s + self.leap_s)
        by_fix_alone = ~by_capture & (both_leap | (age_s < -LONGEST_RESPONSE_S))
        self.proven: Mask = (by_capture & ~by_network) | by_fix_alone
        self.offset_s: Floats = np.where(both_leap, -self.leap_s, np.where(by_fix_alone, age_s, offset_s))
        is_leap = np.abs(np.abs(self.offset_s) - self.leap_s) <= _LEAP_TOLERANCE_S
        # Acquisition assistance may be for a time to come.
        disputed = np.where(clock.is_reference, np.abs(self.offset_s) > TOLERANCE_S, is_leap & (self.offset_s < 0))
        self.verdict = np.select(
            [~disputed, by_network & ~by_capture, is_leap],
            [TimeStatus.AGREES, TimeStatus.CAPTURE_IS_WRONG, TimeStatus.LEAP],
            TimeStatus.OFF,
        )
