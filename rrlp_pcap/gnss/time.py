"""GPS time, UTC, and the times of the other systems.

GPS time is held as a datetime64 on a clock without leap seconds, which read the same as UTC at GPS_EPOCH.
Another system's time is held as what its own clock reads.
"""

import numpy as np

from rrlp_pcap.arrays import NO_TIME, Floats, Ints, Mask, Texts, Times, per_distinct

GPS_EPOCH = np.datetime64("1980-01-06", "ns")
HOUR_S, DAY_S, WEEK_S = 3600, 86_400, 604_800
_SECOND = np.timedelta64(1_000_000_000, "ns")
_LAST_WEEK = 14_000  # datetime64[ns] ends in 2262

# The first UTC day after each leap second since GPS_EPOCH (IERS Bulletin C).
_LEAPS = np.array(
    """1981-07 1982-07 1983-07 1985-07 1988-01 1990-01 1991-01 1992-07 1993-07
    1994-07 1996-01 1997-07 1999-01 2006-01 2009-01 2012-07 2015-07 2017-01""".split(),  # noqa: SIM905
    "datetime64[ns]",
)
LEAPS_KNOWN_UNTIL_S = float((np.datetime64("2026-01-01") - GPS_EPOCH) / _SECOND)
_LEAPS_IN_GPS_TIME = _LEAPS + (np.arange(len(_LEAPS)) + 1) * _SECOND
_LEAPS_S = (_LEAPS_IN_GPS_TIME - GPS_EPOCH) / _SECOND

# What each system's clock read on its day 0 (TS 44.031, Table A.34). SBAS counts as GPS does.
_ORIGINS = {"galileo": "1999-08-22", "beidou": "2006-01-01", "glonass": "1996-01-01"}
_ORIGINS |= dict.fromkeys(("gps", "qzss", "sbas"), "1980-01-06")
BEIDOU_BEHIND_GPS_S, GLONASS_AHEAD_OF_UTC_S = 14, 3 * 3600
_BEIDOU_BEHIND_GPS, _GLONASS_AHEAD_OF_UTC = BEIDOU_BEHIND_GPS_S * _SECOND, GLONASS_AHEAD_OF_UTC_S * _SECOND


def gps_from_utc(utc: Times) -> Times:
    """Convert UTC to GPS time. A time before GPS existed, such as that of a clock that was never set, gives NaT."""
    return np.where(utc >= GPS_EPOCH, utc + np.searchsorted(_LEAPS, utc, side="right") * _SECOND, NO_TIME)


def utc_from_gps(gps: Times) -> Times:
    """Convert GPS time to UTC. A leap second itself reads as the second after it, as in Unix time."""
    return gps - np.searchsorted(_LEAPS_IN_GPS_TIME, gps, side="right") * _SECOND


def gps_time(week: Floats, tow_s: Floats) -> Times:
    """Make a GPS time of the full week and the time of week, to the microsecond."""
    known = (week <= _LAST_WEEK) & ~np.isnan(tow_s)
    microseconds = np.where(known, week * WEEK_S * 1e6 + np.round(tow_s * 1e6), 0).astype(np.int64)
    return np.where(known, GPS_EPOCH + microseconds.astype("timedelta64[us]"), NO_TIME)


def seconds_since_epoch(gps: Times) -> Floats:
    return (gps - GPS_EPOCH) / _SECOND


def from_seconds(seconds: Floats) -> Times:
    """Make a GPS time of seconds since GPS_EPOCH."""
    return gps_time(*np.divmod(seconds, WEEK_S))


def nearest(remainder_s: Floats, modulus_s: float | Floats, near_s: Floats) -> Floats:
    """The number of seconds with this remainder that is nearest to another."""
    return remainder_s + modulus_s * np.round((near_s - remainder_s) / modulus_s)


def leap_count(gps_s: Floats) -> Ints:
    """GPS time less UTC, at so many seconds since GPS_EPOCH."""
    return _LEAPS_S.searchsorted(gps_s, side="right")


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


def split(gps: Times) -> tuple[Floats, Floats]:
    """Split a GPS time into the full week and the time of week."""
    week = np.floor((gps - GPS_EPOCH) / (WEEK_S * _SECOND))
    return week, (gps - gps_time(week, np.zeros(len(week)))) / _SECOND


def origin_day(system: Texts) -> Floats:
    """Each system's day 0, in days from GPS_EPOCH."""

    def days(name: str | None) -> float:
        return np.nan if name is None else (np.datetime64(_ORIGINS[name]) - GPS_EPOCH) / (DAY_S * _SECOND)

    return per_distinct(system, days, float)


def origin_week(system: Texts) -> Floats:
    """Each system's week 0 as a GPS week. GLONASS counts no weeks."""
    return np.where(_is(system, "glonass"), np.nan, origin_day(system) / 7)


def system_from_gps(gps: Times, system: Texts) -> Times:
    """Convert GPS time to what each system's clock reads. The systems' offsets of nanoseconds are left out."""
    reading = np.where(_is(system, None), NO_TIME, gps - _is(system, "beidou") * _BEIDOU_BEHIND_GPS)
    glonass = _is(system, "glonass")
    reading[glonass] = utc_from_gps(gps[glonass]) + _GLONASS_AHEAD_OF_UTC
    return reading


def gps_from_system(reading: Times, system: Texts) -> Times:
    gps = np.where(_is(system, None), NO_TIME, reading + _is(system, "beidou") * _BEIDOU_BEHIND_GPS)
    glonass = _is(system, "glonass")
    gps[glonass] = gps_from_utc(reading[glonass] - _GLONASS_AHEAD_OF_UTC)
    return gps


def nearest_in_gps(time_modulo_s: Floats, modulus_s: int, system: Texts, near: Times) -> tuple[Floats, Floats]:
    """Like `week_and_tow`, for a remainder of each system's own time. The result is in GPS time."""
    whole_s, fraction_s = np.divmod(time_modulo_s, 1)
    reading = gps_time(*week_and_tow(whole_s, modulus_s, system_from_gps(near, system)))
    week, tow_s = split(gps_from_system(reading, system))
    return week, tow_s + fraction_s


def gps_from_day(day_modulo: Floats, cycle: Floats, tod_s: Floats, system: Texts, near: Times) -> Times:
    """Make a GPS time of a system's day modulo 8192 and time of day.

    A missing cycle or day is the nearest to `near`.
    """
    day = origin_day(system) + day_modulo
    nearest_cycle = np.maximum(np.round((seconds_since_epoch(near) / DAY_S - day) / 8192), 0)
    week, weekday = np.divmod(day + 8192 * np.where(np.isnan(cycle), nearest_cycle, cycle), 7)
    by_day = gps_from_system(gps_time(week, weekday * DAY_S + tod_s), system)
    return np.where(np.isnan(day_modulo), gps_time(*nearest_in_gps(tod_s, DAY_S, system, near)), by_day)


def _is(system: Texts, name: str | None) -> Mask:
    return per_distinct(system, lambda each: each == name, bool)
