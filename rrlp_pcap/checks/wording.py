"""Helpers that format the findings' text."""

from bisect import bisect
from collections.abc import Iterable, Sequence
from datetime import timedelta
from functools import lru_cache
from typing import Any

import numpy as np

from rrlp_pcap.gnss.time import DAY_S, GPS_EPOCH, leap_count

_EPOCH = GPS_EPOCH.astype("datetime64[s]").item()
_MOST_NAMED = 6
# The words for the rows of a table, where the table's own name would not do.
_ELEMENTS = {
    "acquisition": "acquisition assistance",
    "auxiliary": "auxiliary information",
    "corrections": "differential corrections",
    "glonass_almanac": "almanac",
    "integrity": "real-time integrity",
    "ionosphere": "ionospheric model",
    "sbas_almanac": "almanac",
    "state_vectors": "ephemeris",
    "tow_assist": "TOW assistance",
    "utc_model": "UTC model",
}
_SYSTEMS = {
    **{name.lower(): name for name in ("GPS", "Galileo", "GLONASS", "BeiDou", "QZSS", "SBAS")},
    "modernized gps": "modernized GPS",
}
_UNITS, _UNITS_FROM_S = ((1, " s"), (60, " min"), (3600, " h"), (DAY_S, " days")), (180, 5400, 2 * DAY_S)


def listed(items: Iterable[object]) -> str:
    *others, last = map(str, items)
    return f"{', '.join(others)} and {last}" if others else last


def named(sats: Sequence[str]) -> str:
    """Name all the satellites, or the first few if there are many."""
    return " ".join(sats) if len(sats) <= _MOST_NAMED else f"{' '.join(sats[:4])} and {len(sats) - 4} more"


def for_satellites(sats: Sequence[str]) -> str:
    """Give words such as " for G05 and G07", with the leading space; empty if there is no satellite."""
    return f" for {listed(sats) if len(sats) <= _MOST_NAMED else named(sats)}" if sats else ""


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def element_name(table: str) -> str:
    """Name the element of assistance that a table holds."""
    return _ELEMENTS.get(table, table.replace("_", " "))


def system_names(*systems: str) -> str:
    """List satellite systems, spelt as in prose and not as in the tables."""
    return listed(_SYSTEMS.get(each, each) for each in systems)


def duration(seconds: float) -> str:
    size, unit = _UNITS[bisect(_UNITS_FROM_S, abs(seconds))]
    return f"{abs(seconds) / size:,.1f}".removesuffix(".0") + unit


def ahead_of(seconds: float) -> str:
    return f"{duration(seconds)} {'ahead of' if seconds > 0 else 'behind'}"


def distance(metres: float) -> str:
    return f"{metres:,.0f} m" if metres < 10_000 else f"{metres / 1000:,.0f} km"


def utc_text(gps_s: float) -> str:
    utc = _EPOCH + timedelta(seconds=gps_s - int(leap_count(np.array(gps_s))))
    return f"{utc.isoformat(timespec='seconds')}Z"


@lru_cache(maxsize=1024)  # the location of a cell recurs in all its calls
def position_text(lat_deg: float, lon_deg: float) -> str:
    return f"{lat_deg:z.4f}°, {lon_deg:z.4f}°"


def fit_of(solution: Any) -> str:
    """Say how well the satellites fit, given a row with the columns of a set of measurements."""
    return f"{solution.sats:.0f} satellites fit to {solution.residual_rms_m or 0:.1f} m RMS"
