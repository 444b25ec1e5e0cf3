"""The tables about single signals: corrections, acquisition assistance, data bits and measurements."""

import numpy as np

from rrlp_pcap.arrays import Ints, find, pick, pick_rows
from rrlp_pcap.gnss.satellites import CHIPS_PER_MS, wavelength_m
from rrlp_pcap.tables.builders.columns import either, is_sent
from rrlp_pcap.tables.builders.times import full_time, reported_time, week_of
from rrlp_pcap.tables.catalogue.acquisition import ACQUISITION, DATA_BITS
from rrlp_pcap.tables.catalogue.common import HOUR_S
from rrlp_pcap.tables.catalogue.corrections import CORRECTIONS
from rrlp_pcap.tables.catalogue.measurements import MEASUREMENTS
from rrlp_pcap.tables.messages import Values
from rrlp_pcap.tables.story import Story

_LAST_GANSS_PHASE_MS = 1022 / 1024
_MOST_SETS = 4
_TIME = ("gps_week", "gps_tow_s")


def corrections(story: Story) -> Values:
    _, values = story.read(CORRECTIONS)
    values["gps_week"] = week_of(story, values, "gps_tow_s")
    values |= full_time(story, values, values["time_mod_1h_s"], HOUR_S, values["system"])
    udre_m = values["udre_m"] * values["udre_scale"]
    return values | {"udre_m": udre_m, "udre_at_validity_m": udre_m * values["udre_growth"]}


def acquisition(story: Story) -> Values:
    _, values = story.read(ACQUISITION)
    values["gps_week"] = week_of(story, values, "gps_tow_s")
    values["search_window_ms"] = either(values["search_window_ms"], values["search_window_chips"] / CHIPS_PER_MS)
    for hertz, speed in (("hz", "m_s"), ("rate_hz_s", "rate_m_s2"), ("uncertainty_hz", "uncertainty_m_s")):
        values |= _in_both_units(values, f"doppler_{hertz}", f"doppler_{speed}")
    if is_sent(phase_ms := values["ganss_code_phase_ms"]):
        phase_ms = phase_ms + ((values["last_code_phase"] == 1) & (phase_ms == _LAST_GANSS_PHASE_MS)) / 1024
        values |= {"ganss_code_phase_ms": phase_ms, "code_phase_ms": either(values["code_phase_ms"], -phase_ms % 1)}
        values |= _ganss_acquisition_times(story, values)
    return values


def data_bits(story: Story) -> Values:
    _, values = story.read(DATA_BITS)
    return values | full_time(story, values, values["time_mod_1min_s"], 60, values["system"])


def measurements(story: Story) -> Values:
    _, values = story.read(MEASUREMENTS)
    values |= reported_time(story, values) | _in_both_units(values, "doppler_hz", "doppler_m_s")
    if np.isnan(values["gps_tow_s"]).any():
        the_set = values["message"] * _MOST_SETS + values["set"].astype(np.int64)
        timed = np.flatnonzero(~np.isnan(values["tow_mod_4h_s"]))
        values |= _times_from(values, values, pick_rows(timed, find(the_set[timed], the_set)))
    return values


def _in_both_units(values: Values, hertz: str, speed: str) -> Values:
    wavelength = wavelength_m(values["signal"])
    return {
        hertz: either(values[hertz], values[speed] / wavelength),
        speed: either(values[speed], values[hertz] * wavelength),
    }


def _ganss_acquisition_times(story: Story, values: Values) -> Values:
    """TS 44.031, A.4.2.6.2. Where there are two reference times, the GANSS one is the later in the message."""
    of_gps, reference = np.flatnonzero(values["is_ganss"] == 0), story.table("reference_time")
    ours = values["message"] - 1
    values = values | _times_from(values, values, pick_rows(of_gps, story.nearest(ours[of_gps], ours)))
    return _times_from(values, reference, story.nearest(reference["message"] - 1, ours))


def _times_from(values: Values, others: Values, which: Ints) -> Values:
    """The other rows' times, for the rows that have none."""
    untimed = np.isnan(values["gps_tow_s"])
    return {name: np.where(untimed, pick(others[name], which), values[name]) for name in _TIME}
