"""The tables about single signals: corrections, acquisition assistance and measurements."""

import numpy as np
import polars as pl

from rrlp_pcap.arrays import pick, pick_rows
from rrlp_pcap.gnss.satellites import CHIPS_PER_MS, wavelength_m
from rrlp_pcap.gnss.time import HOUR_S
from rrlp_pcap.tables.builder import Tables
from rrlp_pcap.tables.builders.times import full_time, reported_time, with_week
from rrlp_pcap.tables.catalogue.acquisition import ACQUISITION
from rrlp_pcap.tables.catalogue.corrections import CORRECTIONS
from rrlp_pcap.tables.catalogue.measurements import MEASUREMENTS
from rrlp_pcap.tables.frames import Values, arrays_of, either, frame_of, is_sent

_LAST_GANSS_PHASE_MS = 1022 / 1024
_TIME = ("gps_week", "gps_tow_s")


def corrections(tables: Tables) -> Values:
    values = with_week(CORRECTIONS, "gps_tow_s", tables)
    values |= full_time(tables, values, "time_mod_1h_s", HOUR_S)
    udre_m = values["udre_m"] * values["udre_scale"]
    return values | {"udre_m": udre_m, "udre_at_validity_m": udre_m * values["udre_growth"]}


def acquisition(tables: Tables) -> Values:
    values = with_week(ACQUISITION, "gps_tow_s", tables)
    values["search_window_ms"] = either(values["search_window_ms"], values["search_window_chips"] / CHIPS_PER_MS)
    for hertz, speed in (("hz", "m_s"), ("rate_hz_s", "rate_m_s2"), ("uncertainty_hz", "uncertainty_m_s")):
        values |= _in_both_units(values, f"doppler_{hertz}", f"doppler_{speed}")
    if is_sent(phase_ms := values["ganss_code_phase_ms"]):
        phase_ms = phase_ms + ((values["last_code_phase"] == 1) & (phase_ms == _LAST_GANSS_PHASE_MS)) / 1024
        values |= {"ganss_code_phase_ms": phase_ms, "code_phase_ms": either(values["code_phase_ms"], -phase_ms % 1)}
        values |= _ganss_acquisition_times(tables, values)
    return values


def measurements(tables: Tables) -> Values:
    values = tables.read(MEASUREMENTS)
    values |= reported_time(tables, values) | _in_both_units(values, "doppler_hz", "doppler_m_s")
    if np.isnan(values["gps_tow_s"]).any():
        # A GANSS measurement without a time has that of the GPS measurements in its set.
        sets = frame_of({name: values[name] for name in ("message", "set", "tow_mod_4h_s", *_TIME)})
        timed = pl.col(_TIME).filter(pl.col("tow_mod_4h_s").is_not_null()).last().over("message", "set")
        values |= _own_time_or(values, arrays_of(sets.select(timed)))
    return values


def _in_both_units(values: Values, hertz: str, speed: str) -> Values:
    wavelength = wavelength_m(values["signal"])
    return {
        hertz: either(values[hertz], values[speed] / wavelength),
        speed: either(values[speed], values[hertz] * wavelength),
    }


def _ganss_acquisition_times(tables: Tables, values: Values) -> Values:
    """Time GANSS acquisition by the GPS acquisition, or else the GANSS reference time (TS 44.031, A.4.2.6.2).

    A procedure that has neither can only mean its GPS reference time.
    """
    reference = tables.arrays("reference_time")
    of_ganss = ~np.isnan(reference["tod_s"])
    for others, chosen in ((values, values["is_ganss"] == 0), (reference, of_ganss), (reference, ~of_ganss)):
        rows = np.flatnonzero(chosen)
        which = pick_rows(rows, tables.nearest(others["message"][rows], values["message"]))
        values = values | _own_time_or(values, {name: pick(others[name], which) for name in _TIME})
    return {name: values[name] for name in _TIME}


def _own_time_or(values: Values, others: Values) -> Values:
    """Give each row's own time or, if it has none, the other."""
    return {name: np.where(np.isnan(values["gps_tow_s"]), others[name], values[name]) for name in _TIME}
