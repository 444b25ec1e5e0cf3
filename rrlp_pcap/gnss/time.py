"""GPS time and UTC.

GPS time is held as a datetime64 on a clock without leap seconds, which read the same as UTC at GPS_EPOCH.
"""

import numpy as np

from rrlp_pcap.arrays import NO_TIME, Floats, Times

GPS_EPOCH = np.datetime64("1980-01-06", "ns")
WEEK_S = 604_800
_SECOND = np.timedelta64(1_000_000_000, "ns")
_LAST_WEEK = 14_000  # datetime64[ns] ends in 2262

# The first UTC day after each leap second since GPS_EPOCH (IERS Bulletin C).
_LEAPS = np.array(
    """1981-07 1982-07 1983-07 1985-07 1988-01 1990-01 1991-01 1992-07 1993-07
    1994-07 1996-01 1997-07 1999-01 2006-01 2009-01 2012-07 2015-07 2017-01""".split(),  # noqa: SIM905
    "datetime64[ns]",
)
_LEAPS_IN_GPS_TIME = _LEAPS + (np.arange(len(_LEAPS)) + 1) * _SECOND


def gps_from_utc(utc: Times) -> Times:
    """NaT for a time before GPS existed, such as that of a clock that was never set."""
    return np.where(utc >= GPS_EPOCH, utc + np.searchsorted(_LEAPS, utc, side="right") * _SECOND, NO_TIME)


def utc_from_gps(gps: Times) -> Times:
    """A leap second itself reads as the second after it, as in Unix time."""
    return gps - np.searchsorted(_LEAPS_IN_GPS_TIME, gps, side="right") * _SECOND


def gps_time(week: Floats, tow_s: Floats) -> Times:
    """From the full week and the time of week, to the microsecond."""
    known = (week <= _LAST_WEEK) & ~np.isnan(tow_s)
    microseconds = np.where(known, week * WEEK_S * 1e6 + np.round(tow_s * 1e6), 0).astype(np.int64)
    return np.where(known, GPS_EPOCH + microseconds.astype("timedelta64[us]"), NO_TIME)


def seconds_since_epoch(gps: Times) -> Floats:
    return (gps - GPS_EPOCH) / _SECOND


def full_week(week_modulo: Floats, modulus: int, near: Times) -> Floats:
    """The full week with this remainder that is nearest to a GPS time."""
    eras = np.round((seconds_since_epoch(near) // WEEK_S - week_modulo) / modulus)
    return week_modulo + modulus * np.maximum(eras, 0)


def week_and_tow(time_modulo_s: Floats, modulus_s: int, near: Times) -> tuple[Floats, Floats]:
    """The full week and time of week with this remainder that are nearest to a GPS time.

    The modulus divides a week. The remainder is added last, so that it loses no digits.
    """
    periods = np.round((seconds_since_epoch(near) - time_modulo_s) / modulus_s)
    week, start_s = np.divmod(periods * modulus_s, WEEK_S)
    return week, start_s + time_modulo_s
