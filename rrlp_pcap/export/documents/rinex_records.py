"""Formats an orbit and its clock as a navigation record of RINEX 3.04."""

import math
from collections.abc import Callable
from datetime import datetime

import numpy as np

from rrlp_pcap.arrays import objects
from rrlp_pcap.export.documents.rinex_header import calendar_time
from rrlp_pcap.export.documents.rows import Row
from rrlp_pcap.gnss.fit_intervals import USUAL_FIT_H, long_fit_h
from rrlp_pcap.gnss.rinex import RECORD_FIELDS
from rrlp_pcap.gnss.time import WEEK_S, gps_time, origin_week, split, utc_from_gps
from rrlp_pcap.tables.catalogue.clocks import BEIDOU_AGE_S

_UNKNOWN_TIME = 0.9999e9  # RRLP does not say when the satellite sent it
_GALILEO_HEALTH = {"E1-B data": 1, "E1-B": 1 << 1, "E5a data": 1 << 3, "E5b data": 1 << 6, "E5b": 1 << 7}
_SBAS_HEALTH = {"ranging": 1, "corrections": 2, "integrity": 4}
_BEIDOU_AGES_S = BEIDOU_AGE_S(np.arange(32.0)).tolist()


def reason_to_omit(orbit: Row) -> str | None:
    """Say why RINEX 3 cannot hold a row of `ephemeris` or `state_vectors`, or return None if it can."""
    if (orbit["system"], orbit["model"]) not in _OWN_FIELDS:
        return f"{orbit['model']} orbits of {orbit['system'] or 'an unknown system'}, which RINEX 3 has no record for"
    if orbit["gps_week"] is None:
        return "orbits whose week is unknown"
    if any(orbit.get(name, 0) is None for name in ("sqrt_a", "e", "af0_s", "af2_s_s2" if "toe_s" in orbit else "x_m")):
        return "orbits that lack part of their model"
    return None


def record(orbit: Row) -> str:
    """Format a row that also has `model`, `channel` and `clock_age_s`. A field that RRLP lacks stays blank."""
    system = orbit["system"]
    epoch, common = _keplerian(orbit) if "toe_s" in orbit else _state_vector(orbit)
    values = orbit | common | _OWN_FIELDS[system, orbit["model"]](orbit)
    cells = [f"{orbit['sat']} {epoch:%Y %m %d %H %M %S}", *(_cell(values.get(name)) for name in RECORD_FIELDS[system])]
    return "\n    ".join("".join(cells[start : start + 4]) for start in range(0, len(cells), 4)) + "\n"


def own_week(system: str, gps_week: int) -> int:
    """Return the week in a system's own count. RINEX counts Galileo's weeks as those of GPS."""
    return gps_week - int(origin_week(objects([system]))[0]) if system == "beidou" else gps_week


def _keplerian(orbit: Row) -> tuple[datetime, Row]:
    toc_s = orbit["toe_s"] + math.remainder(orbit["toc_s"] - orbit["toe_s"], WEEK_S)
    week = own_week(orbit["system"], orbit["gps_week"])
    return calendar_time(orbit["gps_week"], toc_s), {"week": week, "sent_s": _UNKNOWN_TIME}


def _state_vector(orbit: Row) -> tuple[datetime, Row]:
    week, tow_s = np.array([[orbit["gps_week"]], [orbit["gps_tow_s"]]], float)
    if orbit["system"] == "glonass":
        week, tow_s = split(utc_from_gps(gps_time(week, tow_s)))
    in_km = {name: orbit[name.replace("_km", "_m")] / 1000 for name in RECORD_FIELDS[orbit["system"]] if "_km" in name}
    return calendar_time(int(week[0]), tow_s[0]), in_km | {"sent_s": tow_s[0]}


def _gps(orbit: Row) -> Row:
    return {
        "iode": orbit["iode"] % 256,
        "l2_codes": {"P": 1, "C/A": 2}.get(orbit["codes_on_l2"]),
        "accuracy_m": _nominal_m(orbit["ura_m"]) or 8192,
        "fit_interval_h": long_fit_h(orbit["iodc"]) if orbit["long_fit"] else USUAL_FIT_H,
    }


def _galileo(orbit: Row) -> Row:
    # E1-B and E5b have two health bits each, but the table only says whether they are both 0.
    health = _bits(orbit, _GALILEO_HEALTH) | (orbit["health"] & 3) << 4
    if orbit["model"] == "F/NAV":
        return {"health": health, "data_sources": 1 << 1 | 1 << 8, "bgd_e5a_s": orbit["tgd_s"]}
    return {"health": health, "data_sources": 1 | 1 << 9, "bgd_e5b_s": orbit["tgd_s"]}


def _beidou(orbit: Row) -> Row:
    return {
        "iode": _BEIDOU_AGES_S.index(orbit["data_age_s"]),
        "aodc": None if orbit["clock_age_s"] is None else _BEIDOU_AGES_S.index(orbit["clock_age_s"]),
        "accuracy_m": _nominal_m(orbit["ura_m"]) or 8192,
        "health": _bits(orbit, {"B1I": 1}),
    }


def _glonass(orbit: Row) -> Row:
    return {"health": _bits(orbit, {"satellite": 1}), "data_age_days": orbit["data_age_s"] / 86_400}


def _sbas(orbit: Row) -> Row:
    accuracy_m = _nominal_m(orbit["ura_m"])
    return {"health": _bits(orbit, _SBAS_HEALTH) | (0 if accuracy_m else 1 << 5), "accuracy_m": accuracy_m or 32_767}


# The systems and orbit models that RINEX 3 has a record for.
_OWN_FIELDS: dict[tuple[str, str], Callable[[Row], Row]] = {
    ("gps", "LNAV"): _gps,
    ("qzss", "LNAV"): _gps,
    **{("galileo", model): _galileo for model in ("standard", "I/NAV", "F/NAV")},
    ("beidou", "BDS"): _beidou,
    ("glonass", "GLONASS"): _glonass,
    ("sbas", "SBAS"): _sbas,
}


def _nominal_m(upper_bound_m: float | None) -> float | None:
    """Return an accuracy's nominal value: a power of √2 up to 16 m, and of 2 above (IS-GPS-200, 20.3.3.3.1.3)."""
    if upper_bound_m is None:
        return None
    step = 0.5 if upper_bound_m < 16 else 1
    return round(2 ** (math.log2(upper_bound_m) // step * step), 1)


def _bits(orbit: Row, values: dict[str, int]) -> int:
    return sum(values.get(name, 0) for name in set((orbit["flagged"] or "").split(",")))


def _cell(value: float | None) -> str:
    return " " * 19 if value is None else f"{value:19.12E}"
