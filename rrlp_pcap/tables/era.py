"""Resolves the GPS era. RRLP sends the week modulo 1024, so only another source can tell which 19.6 years are meant."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rrlp_pcap.arrays import NO_TIME, Mask, Times
from rrlp_pcap.gnss import time as scales
from rrlp_pcap.gnss.broadcast import Broadcast

_YEAR, _NEAR_ORBITS = np.timedelta64(365, "D"), np.timedelta64(56, "D")


class Era(NamedTuple):
    """A time that stands in for the capture's clock, where that is missing or more than a year away from it.

    A date that the user states is always used. The time of the navigation files is used only if it puts the
    week that was sent near those files, since they may be the wrong ones.
    """

    time: np.datetime64 = NO_TIME
    is_stated: bool = False

    @classmethod
    def of(cls, date: np.datetime64 | None, navigation: Broadcast | None) -> "Era":
        if date is not None:
            return cls(date + np.timedelta64(12, "h"), is_stated=True)
        if navigation and len(navigation.orbits):
            return cls(scales.from_seconds(np.median(navigation.orbits.epoch_s, keepdims=True))[0])
        return cls()

    def near(self, captured: Times, has_week: Mask, instants_near: Callable[[Times], Times]) -> Times:
        """Choose for each reference time the time near which its week is resolved: the capture's, or this era's.

        `instants_near` resolves all the reference times near the times that it is given.
        """
        if np.isnat(self.time) or not (is_off := ~(np.abs(captured - self.time) < _YEAR)).any():
            return captured
        instead = np.where(is_off, self.time, captured)
        if self.is_stated:
            return instead
        return np.where(has_week & (np.abs(instants_near(instead) - self.time) < _NEAR_ORBITS), instead, captured)
