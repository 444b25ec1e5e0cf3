"""Ephemeris extensions: deltas unpacked, and applied one after another (TS 44.031, A.4.2.5)."""

from collections import defaultdict
from typing import Any

import numpy as np

from rrlp_pcap.arrays import Times, repeated
from rrlp_pcap.gnss import time as scales
from rrlp_pcap.gnss.orbits import GPS_GM, mean_motion_rad_s
from rrlp_pcap.tables.builder import Tables
from rrlp_pcap.tables.builders.times import clock_at, with_week
from rrlp_pcap.tables.catalogue import extensions
from rrlp_pcap.tables.catalogue.clocks import POLYNOMIAL
from rrlp_pcap.tables.catalogue.common import SATELLITES
from rrlp_pcap.tables.catalogue.conversions import SEMICIRCLE_RAD
from rrlp_pcap.tables.catalogue.ephemerides import ORBIT
from rrlp_pcap.tables.frames import Values, from_records

Record = dict[str, Any]
_Satellite = tuple[int, str, float]  # flow, name, and whether it is in a GANSS element
_MODEL = ("gps_week", "toe_s", *(column.name for column in (*ORBIT, *POLYNOMIAL)))
_CHANGED = [delta.column for delta in extensions.DELTAS["GPS"]]


def ephemeris_deltas(tables: Tables) -> Values:
    table = extensions.EPHEMERIS_DELTAS
    values = tables.read(table)
    records = [_unpacked(values, row) for row in range(len(values["message"]))]
    names = ["sequence", "sat_id", "problem", *(delta.column for delta in extensions.DELTAS["GANSS"])]
    values |= from_records(records, map(table.column, names))
    return values | {"sat": SATELLITES(values["sat_id"], values["system"])}


def ephemeris_extension(tables: Tables) -> Values:
    values, deltas = with_week(extensions.EPHEMERIS_EXTENSION, "toe_s", tables), tables.arrays("ephemeris_deltas")
    is_delta = np.isnan(values["toe_s"])
    values |= {"sequence": repeated(np.nan, len(is_delta)), "problem": repeated(None, len(is_delta))}
    values = {name: column.copy() for name, column in values.items()}
    for name in ("sat", "sat_id", "sequence", "problem"):
        values[name][is_delta] = deltas[name]

    # A segment that is refused or sent again has its orbits, but the next segment does not build on them.
    is_discarded = tables.procedures.deliveries.replaced | tables.procedures.deliveries.refused
    held: dict[_Satellite, Record] = {}
    discarded: dict[int, dict[_Satellite, Record]] = defaultdict(dict)
    for row, delta in enumerate(np.cumsum(is_delta) - 1):
        key, message = (values["flow"][row], values["sat"][row], values["is_ganss"][row]), values["message"][row]
        latest = discarded[message] if is_discarded[message] else held
        if not is_delta[row]:
            latest[key] = {name: values[name][row] for name in _MODEL} | {"sequence": None}
        elif not values["problem"][row]:
            before, sequence = latest.get(key) or held.get(key), values["sequence"][row]
            values["problem"][row] = _obstacle(before, sequence, step_s := values["validity_s"][row])
            if before and not values["problem"][row]:
                latest[key] = _advanced(before, {name: deltas[name][delta] for name in _CHANGED}, step_s)
                latest[key]["sequence"] = sequence
                for name in _MODEL:
                    values[name][row] = latest[key][name]
    values["toc_s"] = np.where(values["is_ganss"] == 1, values["toc_s"], values["toe_s"])
    return values | {"estimated": _utc(tables, values, "estimated")}


def ephemeris_extension_check(tables: Tables) -> Values:
    values = tables.read(extensions.EPHEMERIS_EXTENSION_CHECK)
    return values | {name: _utc(tables, values, name) for name in ("begin", "end")}


def _unpacked(values: Values, row: int) -> Record:
    kind = "GANSS" if values["is_ganss"][row] == 1 else "GPS"
    widths, exponents = (
        [values[f"{delta.column}_{what}"][row] for delta in extensions.DELTAS[kind]] for what in ("width", "scale")
    )
    return extensions.unpack_delta(kind, bytes.fromhex(values["octets"][row]), widths, exponents)


def _obstacle(before: Record | None, sequence: float, step_s: float) -> str | None:
    if before is None:
        return "the flow has no reference orbit for it"
    if sequence not in ((0, 1) if before["sequence"] is None else (before["sequence"] + 1,)):
        return "it does not follow the last delta"
    return "no validity period is given" if np.isnan(step_s) else None


def _advanced(before: Record, delta: Record, step_s: float) -> Record:
    """Move an ephemeris on by one step, and add a delta.

    The standard's formula for the mean anomaly is lost from its text, so the orbit's own mean motion is used.
    """
    after = before | {"toe_s": before["toe_s"] + step_s, "toc_s": before["toe_s"] + step_s}
    after["m0_rad"] += (mean_motion_rad_s(before["sqrt_a"], GPS_GM) + before["delta_n_rad_s"]) * step_s
    after["omega0_rad"] += before["omega_dot_rad_s"] * step_s
    after["i0_rad"] += before["idot_rad_s"] * step_s
    after["af0_s"] += before["af1_s_s"] * step_s + before["af2_s_s2"] * step_s**2
    after["af1_s_s"] += 2 * before["af2_s_s2"] * step_s
    after |= {name: after[name] + change for name, change in delta.items()}
    after["m0_rad"] = (after["m0_rad"] + SEMICIRCLE_RAD) % (2 * SEMICIRCLE_RAD) - SEMICIRCLE_RAD
    return after


def _utc(tables: Tables, values: Values, name: str) -> Times:
    clock, seconds = clock_at(tables, values), values[f"{name}_s"]
    by_week = scales.gps_time(scales.full_week(values[f"{name}_week_mod_1024"], 1024, clock), seconds)
    no_cycle = repeated(np.nan, len(clock))
    by_day = scales.gps_from_day(values[f"{name}_day_mod_8192"], no_cycle, seconds, values["system"], clock)
    return scales.utc_from_gps(np.where(np.isnan(values[f"{name}_week_mod_1024"]), by_day, by_week))
