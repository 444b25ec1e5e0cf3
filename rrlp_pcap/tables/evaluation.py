"""Evaluates assistance at a later time: differential corrections, and almanacs with their corrections."""

from contextlib import suppress
from datetime import datetime

import numpy as np
import pandas as pd

from rrlp_pcap.arrays import Floats, objects
from rrlp_pcap.gnss import orbits
from rrlp_pcap.gnss import time as scales
from rrlp_pcap.gnss.satellites import LIGHT_M_S
from rrlp_pcap.tables.catalogue.almanac_corrections import AXES

Instant = str | datetime | np.datetime64  # UTC, unless it names another zone

_KEPLERIAN = ("sqrt_a", "e", "m0_rad", "omega0_rad", "omega_rad", "omega_dot_rad_s", "i0_rad", "toa_s")
_ALMANAC = {"almanac_week_mod_256": "week_mod_256", "almanac_toa_s": "toa_s", "almanac_ioda": "ioda"}
_SATELLITE = ["flow", "sat"]
_FIT = ["message", "gps_week", "gps_tow_s", "fit_interval_s"]


def corrections_at(corrections: pd.DataFrame, time: Instant) -> pd.DataFrame:
    """Return the rows of a `corrections` table, with `prc_m` and `udre_m` as they are at a time.

    `age_s` is the time since each correction held, and `expired` says whether that is beyond its validity period.
    The standard gives the error bound only at the two ends of that period. In between it is interpolated linearly,
    and elsewhere it is missing.
    """
    age_s = seconds_since(corrections.gps_week, corrections.gps_tow_s, time)
    share = age_s / _floats(corrections.validity_s)
    growth = np.where((share >= 0) & (share <= 1), 1 + (_floats(corrections.udre_growth) - 1) * share, np.nan)
    return corrections.assign(
        prc_m=corrections.prc_m + np.nan_to_num(_floats(corrections.rrc_m_s)) * age_s,
        udre_m=corrections.udre_m * np.where(age_s == 0, 1, growth),
        age_s=age_s,
        expired=pd.array(np.where(np.isnan(share), np.array(None), share > 1), "boolean"),
    )


def corrected_almanac(
    almanac: pd.DataFrame, corrections: pd.DataFrame, time: Instant, clock_model: str = "I/NAV"
) -> pd.DataFrame:
    """Compute each satellite's Earth-fixed position and clock bias at a time.

    The inputs are the tables `almanac` and `almanac_corrections`. A satellite has a row if a series covers the time
    and its flow holds the almanac that the series names. Of several series, the latest sent counts, and then the one
    whose centre is nearest. An axis without a series is not corrected.
    An axis whose series could not be unpacked leaves the position, or the clock bias, missing.
    """
    if clock_model not in ("I/NAV", "F/NAV"):
        raise ValueError(f"the clock model is 'I/NAV' or 'F/NAV', not {clock_model!r}")
    series = corrections[corrections.clock_model.fillna(clock_model) == clock_model]
    series = series.assign(x=2 * seconds_since(series.gps_week, series.gps_tow_s, time) / series.fit_interval_s)
    chosen = _with_almanacs(series[series.x.abs() <= 1], almanac)
    offsets = _sums(series.merge(chosen[[*_SATELLITE, *_FIT]]), chosen)

    since_s = seconds_since(chosen.almanac_week, chosen.toa_s, time)
    elements = {name: _floats(chosen[name]) for name in _KEPLERIAN}
    position, velocity = orbits.kepler_state(elements | {"toe_s": elements["toa_s"]}, since_s, orbits.GALILEO_GM)
    for axis, unit in zip(AXES, orbits.orbit_axes(position, velocity), strict=False):
        position = position + unit * offsets[axis][:, None]
    return chosen[_SATELLITE].assign(
        **{f"{name}_m": position[:, index] for index, name in enumerate("xyz")},
        clock_bias_s=chosen.af0_s + chosen.af1_s_s * since_s + offsets["clock"] / LIGHT_M_S,
        **{f"{axis}_m": offset for axis, offset in offsets.items()},
    )


def utc_of(time: Instant) -> pd.Timestamp:
    """Convert a time to UTC. Raise ValueError for anything but a time."""
    with suppress(ValueError):
        if isinstance(time, Instant) and isinstance(stamp := pd.Timestamp(time), pd.Timestamp):
            return stamp.tz_localize("UTC") if stamp.tz is None else stamp.tz_convert("UTC")
    raise ValueError(f"{time!r} is not a time such as '2025-03-12T10:00:00Z'")


def seconds_since(gps_week: pd.Series, gps_tow_s: pd.Series, time: Instant) -> Floats:
    week, tow_s = scales.split(scales.gps_from_utc(np.array([utc_of(time).to_datetime64()], "datetime64[ns]")))
    return (week - _floats(gps_week)) * scales.WEEK_S + (tow_s - _floats(gps_tow_s))


def _with_almanacs(series: pd.DataFrame, almanac: pd.DataFrame) -> pd.DataFrame:
    """Choose one fit for each satellite, with its almanac. An identifier that the fit omits matches any almanac."""
    columns = [*_SATELLITE, *_KEPLERIAN, "af0_s", "af1_s_s", "week_mod_256", "ioda"]
    almanacs = almanac[columns].assign(almanac_week=almanac.gps_week, sent=almanac.message)
    pairs = series.drop_duplicates([*_SATELLITE, *_FIT]).merge(almanacs, on=_SATELLITE)
    for named, own in _ALMANAC.items():
        pairs = pairs[np.isnan(_floats(pairs[named])) | (_floats(pairs[named]) == _floats(pairs[own]))]
    pairs = pairs.assign(nearness=-pairs.x.abs()).sort_values(["message", "nearness", "sent"])
    return pairs.drop_duplicates(_SATELLITE, keep="last").sort_values(_SATELLITE, ignore_index=True)


def _sums(terms: pd.DataFrame, chosen: pd.DataFrame) -> dict[str, Floats]:
    """Evaluate each chosen satellite's series, for each axis."""
    row = terms.merge(chosen[_SATELLITE].reset_index(), on=_SATELLITE, how="left")["index"].to_numpy(np.int64)
    polynomial = orbits.normalised_legendre(np.nan_to_num(_floats(terms.order)), _floats(terms.x))
    value, axis = _floats(terms.coefficient_m) * polynomial, objects(terms.axis)
    return {name: np.bincount(row[axis == name], value[axis == name], len(chosen)).astype(float) for name in AXES}


def _floats(column: pd.Series) -> Floats:
    return column.to_numpy(float, na_value=np.nan)
