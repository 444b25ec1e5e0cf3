"""Helpers that format the findings' text."""

from bisect import bisect
from collections.abc import Iterable, Sequence
from datetime import timedelta
from typing import Any

import numpy as np

from rrlp_pcap.gnss.time import DAY_S, GPS_EPOCH, leap_count

_EPOCH = GPS_EPOCH.astype("datetime64[s]").item()
_MOST_NAMED = 6
_UNITS, _UNITS_FROM_S = ((1, " s"), (60, " min"), (3600, " h"), (DAY_S, " days")), (180, 5400, 2 * DAY_S)


def listed(items: Iterable[object]) -> str:
    *others, last = map(str, items)
    return f"{', '.join(others)} and {last}" if others else last


def named(sats: Sequence[str]) -> str:
    """Name all the satellites, or the first few of many."""
    return " ".join(sats) if len(sats) <= _MOST_NAMED else f"{' '.join(sats[:4])} and {len(sats) - 4} more"


def the_one(sats: Sequence[str]) -> str | None:
    """A finding has a `sat` only if it is about a single satellite."""
    return sats[0] if len(set(sats)) == 1 else None


def duration(seconds: float) -> str:
    size, unit = _UNITS[bisect(_UNITS_FROM_S, abs(seconds))]
    return f"{abs(seconds) / size:,.1f}".removesuffix(".0") + unit


def ahead_of(seconds: float) -> str:
    return f"{duration(seconds)} {'ahead of' if seconds > 0 else 'behind'}"


def distance(metres: float) -> str:
    return f"{metres:,.0f} m" if metres < 10_000 else f"{metres / 1000:,.0f} km"


def utc_text(gps_s: float) -> str:
    return f"{_EPOCH + timedelta(seconds=gps_s - int(leap_count(np.array(gps_s)))):%Y-%m-%dT%H:%M:%SZ}"


def place_text(lat_deg: float, lon_deg: float) -> str:
    return f"{lat_deg:.4f}°, {lon_deg:.4f}°"


def fit_of(solution: Any) -> str:
    """Say how well the satellites fit, given a row with the columns of a set of measurements."""
    return f"{solution.sats:.0f} satellites fit to {solution.residual_rms_m or 0:.1f} m RMS"
