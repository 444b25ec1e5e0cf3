"""Expected values are worked out from the tables of TS 44.031, annex A, and IS-GPS-200."""

import math

import pandas as pd
import pytest

from tests.support import pdus
from tests.support.captures import read_pdus, rows

PI = 3.1415926535898
SATURDAY_NIGHT = 1_742_079_000  # 2025-03-15 22:50:00 UTC, in week 2357


def assisted(table, header, additions=None, **options):
    return read_pdus(pdus.assistance(header=header, additions=additions), **options).table(table)


def assert_row(table, **expected):
    assert table.iloc[0][list(expected)].to_dict() == pytest.approx(expected, rel=1e-12, abs=0)


def reference_time(week=309, steps=3_690_225):
    return {"referenceTime": {"gpsTime": {"gpsTOW23b": steps, "gpsWeek": week}}}


def navigation_model(**fields):
    names = """CodeOnL2 URA SVhealth IODC L2Pflag Tgd Toc AF2 AF1 AF0 Crs DeltaN M0 Cuc E Cus APowerHalf Toe FitFlag
    AODA Cic OmegaA0 Cis I0 Crc W OmegaADot IDot"""
    model = {f"ephem{name}": fields.get(name, 0) for name in names.split()}
    model["ephemSF1Rsvd"] = {f"reserved{number}": 0 for number in range(1, 5)}
    satellites = [(4, ("newNaviModelUC", model)), (31, ("oldSatelliteAndModel", None))]
    return {"navigationModel": {"navModelList": [{"satelliteID": n, "satStatus": each} for n, each in satellites]}}


def test_reference_time_has_the_full_week_and_utc():
    assert rows(assisted("reference_time", reference_time()), "gps_week", "gps_tow_s", "utc") == [
        (2357, 295218, pd.Timestamp("2025-03-12 10:00:00Z"))
    ]


def test_the_era_comes_from_the_cycle_number_or_the_capture_and_never_from_today():
    cycle = {"gpsReferenceTime-R10-Ext": {"gpsWeekCycleNumber": 1}}
    assert rows(assisted("reference_time", reference_time(), cycle), "gps_week") == [1333]
    assert rows(assisted("reference_time", reference_time(), start=1_122_000_000), "gps_week") == [1333]
    assert rows(assisted("reference_time", reference_time(), start=0), "gps_week", "utc") == [(None, None)]


def test_ephemeris():
    orbit = {"APowerHalf": 5153 << 19, "E": 1 << 26, "M0": -(1 << 30), "OmegaA0": 1 << 29, "W": 1 << 28, "I0": 1 << 27}
    rates = {"DeltaN": 8, "OmegaADot": -16, "IDot": 32, "Cuc": 1, "Cus": 2, "Cic": 4, "Cis": 8, "Crc": 64, "Crs": -16}
    clock = {"Toe": 18000, "Toc": 18001, "AF0": -2, "AF1": 2, "AF2": 2, "Tgd": 4, "IODC": 0x123, "SVhealth": 63}
    table = assisted("ephemeris", navigation_model(**orbit, **rates, **clock, URA=7, AODA=2, FitFlag=1))
    assert_row(table, sqrt_a=5153, e=1 / 128, m0_rad=-PI / 2, omega0_rad=PI / 4, omega_rad=PI / 8, i0_rad=PI / 16)
    assert_row(table, delta_n_rad_s=PI / 2**40, omega_dot_rad_s=-PI / 2**39, idot_rad_s=PI / 2**38)
    assert_row(table, cuc_rad=2**-29, cus_rad=2**-28, cic_rad=2**-27, cis_rad=2**-26, crc_m=2, crs_m=-0.5)
    assert_row(table, toe_s=288000, toc_s=288016, af0_s=-(2**-30), af1_s_s=2**-42, af2_s_s2=2**-54, tgd_s=2**-29)
    assert_row(table, iodc=0x123, iode=0x23, health=63, ura_m=48, aodo_s=1800, gps_week=2357)
    assert rows(table, "sat", "sat_id", "status", "long_fit", "sqrt_a") == [
        ("G05", 4, "newNaviModelUC", True, 5153),
        ("G32", 31, "oldSatelliteAndModel", None, None),
    ]


def test_an_ephemeris_sent_on_saturday_night_belongs_to_the_next_week():
    assert assisted("ephemeris", navigation_model(Toe=0), start=SATURDAY_NIGHT).gps_week[0] == 2358


def test_partial_times_follow_the_flows_reference_time_when_the_capture_clock_is_unset():
    told = pdus.assistance(header=reference_time(), additions={"gpsReferenceTime-R10-Ext": {"gpsWeekCycleNumber": 2}})
    capture = read_pdus(told, pdus.measurements(tow_ms=7_219_500), start=0)
    assert rows(capture.measurements, "gps_week", "gps_tow_s") == [(2357, 295219.5)]


def test_almanac():
    fields = {
        "almanacE": 1 << 14,
        "alamanacToa": 72,
        "almanacKsii": 1 << 12,
        "almanacOmegaDot": -4,
        "almanacSVhealth": 9,
    }
    fields |= {"almanacAPowerHalf": 5153 << 11, "almanacOmega0": 1 << 22, "almanacW": 1 << 21, "almanacM0": -(1 << 20)}
    element = {"satelliteID": 0, "almanacAF0": 2, "almanacAF1": -2} | fields
    table = assisted("almanac", {"almanac": {"alamanacWNa": 54, "almanacList": [element]}})
    assert_row(table, gps_week=2358, toa_s=294912, e=1 / 128, i0_rad=(0.3 + 1 / 128) * PI, sqrt_a=5153, health=9)
    assert_row(table, omega0_rad=PI / 2, omega_rad=PI / 4, m0_rad=-PI / 8, omega_dot_rad_s=-PI / 2**36)
    assert_row(table, af0_s=2**-19, af1_s_s=-(2**-37))


def test_acquisition_with_its_later_extensions():
    bare = {"doppler0": -2048, "codePhase": 341, "intCodePhase": 19, "gpsBitNumber": 3, "codePhaseSearchWindow": 0}
    full = bare | {"addionalDoppler": {"doppler1": 21, "dopplerUncertainty": 4}, "codePhaseSearchWindow": 15}
    full["addionalAngle"] = {"azimuth": 8, "elevation": 4}
    satellites = [{"svid": 0} | full, {"svid": 1} | full, {"svid": 2} | bare]
    additions = {
        "gpsAcquisAssist-R10-Ext": [{"satelliteID": 1, "azimuthLSB": 8, "elevationLSB": 1}],
        "gpsAcquisAssist-R12-Ext": {"acquisList": [{"satelliteID": 1, "dopplerUncertaintyExt": "d400"}]},
    }
    header = {"acquisAssist": {"timeRelation": {"gpsTOW": 3_690_225}, "acquisList": satellites}}
    table = assisted("acquisition", header, additions)
    assert_row(table, gps_tow_s=295218, doppler_hz=-5120, doppler_rate_hz_s=-0.5, code_phase_ms=1 / 3)
    assert_row(table, int_code_phase_ms=19, bit_number=3)
    assert rows(table, "doppler_uncertainty_hz", "search_window_chips", "azimuth_deg", "elevation_deg") == [
        (12.5, 192, 90, 45),
        (400, 192, 95.625, 45.703125),
        (None, 512, None, None),
    ]


def test_ionosphere_utc_model_and_integrity():
    klobuchar = {f"{name}{order}": 1 for name in ("alfa", "beta") for order in range(4)}
    utc = {"utcA1": -1, "utcA0": 2, "utcTot": 2, "utcWNt": 53, "utcDeltaTls": 18, "utcWNlsf": 137, "utcDN": 7}
    header = {"ionosphericModel": klobuchar, "utcModel": utc | {"utcDeltaTlsf": 19}, "realTimeIntegrity": [0, 31]}
    table = assisted("ionosphere", header)
    assert_row(table, alpha0_s=2**-30, alpha1_s_sc=2**-27, alpha2_s_sc2=2**-24, alpha3_s_sc3=2**-24)
    assert_row(table, beta0_s=2048, beta1_s_sc=16384, beta2_s_sc2=65536, beta3_s_sc3=65536)
    assert_row(
        assisted("utc_model", header),
        a0_s=2**-29,
        a1_s_s=-(2**-50),
        tot_s=8192,
        gps_week=2357,
        leap_s=18,
        next_leap_s=19,
    )
    assert rows(assisted("integrity", header), "sat") == ["G01", "G32"]


def dgps(status):
    deltas = {f"delta{name}Cor{number}": 0 for name in ("PseudoRange", "RangeRate") for number in (2, 3)}
    satellites = [
        {"satelliteID": number, "iode": 7, "udre": udre, "pseudoRangeCor": -2047, "rangeRateCor": 127} | deltas
        for number, udre in ((8, 1), (3, 3))
    ]
    return {"dgpsCorrections": {"gpsTOW": 295200, "status": status, "satList": satellites}}


def test_corrections_with_a_validity_period_from_another_segment():
    validity = {"dgpsCorrectionsValidityPeriod": [{"satelliteID": 8, "udreGrowthRate": 2, "udreValidityTime": 3}]}
    segments = [pdus.assistance(1, more=True, header=dgps(2)), pdus.ack(1), pdus.assistance(2, additions=validity)]
    table = read_pdus(*segments, pdus.ack(2), pdus.assistance(3, header=dgps(7))).corrections
    assert_row(table, prc_m=-655.04, rrc_m_s=4.064, gps_tow_s=295200, gps_week=2357, iode=7)
    assert rows(table, "sat", "status", "udre_m", "udre_growth", "validity_s", "udre_at_validity_m") == [
        ("G09", "valid", 2, 4, 160, 8),
        ("G04", "valid", math.inf, None, None, None),
        ("G09", "invalid", None, None, None, None),
        ("G04", "invalid", None, None, None, None),
    ]


def test_measurements_in_several_sets():
    first = pdus.measured(4, cNo=33, doppler=-32768, wholeChips=511, fracChips=512, pseuRangeRMSErr=17)
    invalid = pdus.measured(4, fracChips=1024, pseuRangeRMSErr=63, mpathIndic="high")
    capture = read_pdus(pdus.measurements(sets=[[first, pdus.measured(6)], [invalid]]))
    assert_row(capture.measurements, cn0_dbhz=33, doppler_hz=-6553.6, code_phase_ms=0.5)
    assert rows(capture.measurements, "set", "sat", "code_phase_ms", "rms_error_m", "multipath")[1:] == [
        (1, "G07", 0, 0.5, "low"),
        (2, "G05", None, math.inf, "high"),
    ]
    assert capture.measurements.rms_error_m[0] == 2.25
    assert rows(capture.responses, "sats") == [2]


def test_measurement_time_is_resolved_across_the_four_hour_wrap():
    just_after_noon = 1_741_780_783  # 12:00:01 in GPS time
    table = read_pdus(pdus.measurements(tow_ms=14_399_000), start=just_after_noon).measurements
    assert rows(table, "tow_mod_4h_s", "gps_tow_s") == [(14399, 3 * 86400 + 43199)]
