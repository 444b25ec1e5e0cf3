"""The tables of time, and the full times of other tables' rows."""

import numpy as np

from rrlp_pcap.arrays import Floats, Times, repeated
from rrlp_pcap.gnss import time as scales
from rrlp_pcap.gnss.time import HOUR_S
from rrlp_pcap.tables.builder import Tables
from rrlp_pcap.tables.catalogue import times
from rrlp_pcap.tables.catalogue.model import Table
from rrlp_pcap.tables.frames import Values, either, is_sent


def reference_time(tables: Tables) -> Values:
    values = tables.read(times.REFERENCE_TIME)
    has_week = ~np.isnan(values["week_mod_1024"]) | ~np.isnan(values["day_mod_8192"])
    captured = scales.gps_from_utc(values["time"])
    near = tables.era.near(captured, has_week, lambda each: scales.gps_time(*_full_reference_time(values, each)))
    week, tow_s = _full_reference_time(values, near)
    return values | {"gps_week": week, "gps_tow_s": tow_s, "utc": scales.utc_from_gps(scales.gps_time(week, tow_s))}


def _full_reference_time(values: Values, near: Times) -> tuple[Floats, Floats]:
    sent_week, cycle, tow_s = values["week_mod_1024"], values["cycle"], values["gps_tow_s"]
    week = np.where(np.isnan(cycle), scales.full_week(sent_week, 1024, near), sent_week + 1024 * cycle)
    if is_sent(values["tod_s"]):
        instant = scales.gps_from_day(values["day_mod_8192"], cycle, values["tod_s"], values["system"], near)
        week, tow_s = map(either, (week, tow_s), scales.split(instant))
    return week, tow_s


def time_models(tables: Tables) -> Values:
    values = tables.read(times.TIME_MODELS)
    sent = values["week"] + scales.origin_week(values["system"])
    return values | {"gps_week": np.where(np.isnan(values["week"]), week_of(tables, values, "reference_s"), sent)}


def utc_model(tables: Tables) -> Values:
    values = tables.read(times.UTC_MODEL)
    week = either(values["week"] + scales.origin_week(values["system"]), full_week(tables, values))
    return values | {"gps_week": week}


def with_week(table: Table, tow_column: str, tables: Tables) -> Values:
    """Read a table, and add the week of its time of week."""
    values = tables.read(table)
    return values | {"gps_week": week_of(tables, values, tow_column)}


def with_full_time(table: Table, column: str, modulus_s: int, tables: Tables) -> Values:
    """Read a table, and add the GPS time for a remainder of its system's time."""
    values = tables.read(table)
    return values | full_time(tables, values, column, modulus_s)


def clock_at(tables: Tables, values: Values) -> Times:
    return tables.clock[values["message"]]


def week_of(tables: Tables, values: Values, tow_column: str) -> Floats:
    """Give the week that puts a time of week nearest to the handset's clock."""
    return scales.week_and_tow(values[tow_column], scales.WEEK_S, clock_at(tables, values))[0]


def full_week(tables: Tables, values: Values) -> Floats:
    """Give the GPS week for a week that is sent modulo 256, in its system's own count."""
    week = (values["week_mod_256"] + scales.origin_week(values["system"])) % 256
    return scales.full_week(week, 256, clock_at(tables, values))


def full_time(tables: Tables, values: Values, column: str, modulus_s: int, system_column: str = "system") -> Values:
    """Give the GPS time for a remainder of each system's own time, in the rows that have no GPS time yet."""
    unknown = repeated(np.nan, len(values[column]))
    known = {name: values.get(name, unknown) for name in ("gps_week", "gps_tow_s")}
    if not is_sent(values[column]):
        return known
    week, tow_s = scales.nearest_in_gps(values[column], modulus_s, values[system_column], clock_at(tables, values))
    return {"gps_week": either(known["gps_week"], week), "gps_tow_s": either(known["gps_tow_s"], tow_s)}


def reported_time(tables: Tables, values: Values) -> Values:
    """Complete a handset's time.

    It gives GPS time modulo 4 hours, GANSS time modulo 1, and in UMTS the time of week.
    """
    week, tow_s = scales.week_and_tow(values["tow_mod_4h_s"], 4 * HOUR_S, clock_at(tables, values))
    if is_sent(values["gps_tow_s"]):
        week, tow_s = either(week, week_of(tables, values, "gps_tow_s")), either(tow_s, values["gps_tow_s"])
    values = values | {"gps_week": week, "gps_tow_s": tow_s}
    return full_time(tables, values, "tod_mod_1h_s", HOUR_S, "time_system")
