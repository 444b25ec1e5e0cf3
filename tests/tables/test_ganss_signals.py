"""GANSS time, ionosphere, corrections, acquisition and results, against TS 44.031, A.3.2.9 to A.4.2.6."""

from math import inf

import pandas as pd
import pytest

import rrlp_pcap
from tests.support import ganss, pdus
from tests.support.captures import ROOT, read_pdus, rows
from tests.support.ganss import BEIDOU, GALILEO, GLONASS, MODERNIZED_GPS, SBAS, assert_row, bits, filled

NOW = pd.Timestamp("2025-03-12 10:00:00Z")  # when each test's first PDU is captured
NOW_TOW_S = 295_218
BIT_S = 48e-6 / 13


@pytest.mark.parametrize(
    ("time_id", "system", "origin", "tod_s"),
    [
        (None, "galileo", "1999-08-22", 36_018),
        (0, "gps", "1980-01-06", 36_018),
        (1, "qzss", "1980-01-06", 36_018),
        (2, "glonass", "1996-01-01", 46_800),
        (3, "beidou", "2006-01-01", 36_004),
    ],
)
@pytest.mark.parametrize("sent", ["time", "day", "cycle"])
def test_each_systems_reference_time_comes_to_the_same_utc(time_id, system, origin, tod_s, sent):
    cycle, day = divmod((NOW - pd.Timestamp(origin, tz="UTC")).days, 8192)
    info = {"ganssTOD": tod_s} | ({} if time_id is None else {"ganssTimeID": time_id})
    common = {"ganssReferenceTime": {"ganssRefTimeInfo": info | ({} if sent == "time" else {"ganssDay": day})}}
    common |= {"ganssReferenceTime-R10-Ext": {"ganssDayCycleNumber": cycle}} if sent == "cycle" else {}
    clock = {"start": 0} if sent == "cycle" else {}
    table = read_pdus(ganss.assistance(common=common), **clock).reference_time
    assert_row(table, system=system, utc=NOW, gps_week=2357, gps_tow_s=NOW_TOW_S)


def test_relation_of_ganss_and_gps_time_to_the_cells():
    cell = {"bcchCarrier": 20, "bsic": 7, "frameNumber": 123_456, "timeSlot": 2, "bitNumber": 10}
    time = {"ganssRefTimeInfo": {"ganssTOD": 1, "ganssTODUncertainty": 50}}
    table = ganss.read(
        common={"ganssReferenceTime": time | {"ganssTOD-GSMTimeAssociation": cell | {"frameDrift": -4}}}
    ).reference_time
    assert_row(table, arfcn=20, bsic=7, gsm_frame=123_456, gsm_frame_offset_s=322.5 * BIT_S, cell_drift_s_s=-(2**-28))
    assert table.time_uncertainty_s[0] == pytest.approx(8.64e-6, rel=1e-3)
    words = [{"satelliteID": 4, "tlmWord": 99, "antiSpoof": 1, "alert": 0, "tlmRsvdBits": 2}]
    header = {"referenceTime": {"gpsTime": {"gpsTOW23b": 0, "gpsWeek": 309}, "gsmTime": cell, "gpsTowAssist": words}}
    capture = read_pdus(pdus.assistance(header=header))
    assert_row(capture.reference_time, system="gps", gsm_frame=123_456, gsm_frame_offset_s=322.5 * BIT_S)
    assert_row(capture.tow_assist, sat="G05", tlm_message=99, anti_spoof=True, alert=False, tlm_reserved=2)


def test_time_model_gets_the_whole_seconds_of_its_own_system():
    models = [
        {"ganssTimeModelRefTime": 100, "tA0": 32, "tA1": 2, "tA2": -1, "gnssTOID": to, "weekNumber": 1001}
        for to in (0, 3)
    ]
    table = ganss.read(
        BEIDOU, ganssTimeModel=models, **{"ganssTimeModel-R10-Ext": [{"gnssTOID": 0, "deltaT": -14}]}
    ).time_models
    assert_row(table, to_system="gps", reference_s=1600, a0_s=2**-30, a1_s_s=2**-50, a2_s_s2=-(2**-68), gps_week=2357)
    assert rows(table, "to_system", "whole_offset_s") == [("gps", -14), ("glonass", None)]


def test_utc_models():
    def model(system, name, element):
        return ganss.read(system, ganssAddUTCModel=(name, element), sbasID=1)

    first = filled("GANSSUTCModel", ganssUtcA0=4, ganssUtcA1=-2, ganssUtcTot=72, ganssUtcWNt=53, ganssUtcDeltaTls=18)
    assert_row(
        ganss.read(ganssUTCModel=first).utc_model,
        a0_s=2**-28,
        a1_s_s=-(2**-49),
        tot_s=294_912,
        gps_week=2357,
        leap_s=18,
    )
    second = filled("UTCmodelSet2", utcA0=32, utcA1=2, utcA2=1, utcTot=10, utcWNot=2357, utcDN=bits("0111"))
    table = model(MODERNIZED_GPS, "utcModel2", second).utc_model
    assert_row(table, a0_s=2**-30, a1_s_s=2**-50, a2_s_s2=2**-68, tot_s=160, gps_week=2357, leap_day=7)
    third = {"nA": 437, "tauC": 2, "b1": 512, "b2": -64, "kp": bits("01")}
    table = model(GLONASS, "utcModel3", third).glonass_utc_model
    assert_row(table, day=437, tau_c_s=2**-30, ut1_offset_s=0.5, ut1_drift_s_day=-(2**-10), leap="+1 s")
    fourth = filled("UTCmodelSet4", utcA0wnt=2, utcStandardID=2)
    assert_row(model(SBAS, "utcModel4", fourth).utc_model, a0_s=2**-29, laboratory="USNO", sbas="EGNOS")
    fifth = filled("UTCmodelSet5-r12", {"utcA1-r12": 4, "utcDeltaTls-r12": 4})
    assert_row(model(BEIDOU, "utcModel5-r12", fifth).utc_model, a1_s_s=2**-48, leap_s=4, gps_week=None)


def test_ionosphere_and_earth_orientation():
    storms = filled("GANSSIonoStormFlags", ionoStormFlag2=1)
    common = {
        "ganssIonosphericModel": {
            "ganssIonoModel": {"ai0": 561, "ai1": -64, "ai2": 2**12},
            "ganssIonoStormFlags": storms,
        },
        "ganssAddIonosphericModel": {"dataID": bits("11"), "ionoModel": filled("IonosphericModel", alfa1=2, beta0=3)},
        "ganssEarthOrientParam": filled(
            "GANSSEarthOrientParam", teop=18_432, pmX=2**18, pmYdot=2**11, deltaUT1=-(2**22), deltaUT1dot=32
        ),
    }
    capture = ganss.read(common=common)
    assert_row(
        capture.ionosphere_nequick, ai0_sfu=140.25, ai1_sfu_deg=-0.25, ai2_sfu_deg2=0.125, storm_1=False, storm_2=True
    )
    assert_row(capture.ionosphere, system="qzss", alpha1_s_sc=2**-26, beta0_s=6144)
    assert_row(capture.earth_orientation, gps_tow_s=294_912, pole_x_arcsec=0.25, pole_y_rate_arcsec_day=2**-10)
    assert_row(capture.earth_orientation, ut1_offset_s=-0.25, ut1_drift_s_day=2**-20)


def test_beidous_own_corrections_and_grid():
    element = {"svID": 5, "bds-UDREI-r12": 3, "bds-RURAI-r12": 1, "bds-ECC-DeltaT-r12": -25}
    unavailable = element | {"bds-UDREI-r12": 15, "bds-ECC-DeltaT-r12": -4096}
    corrections = {"dbds-RefTime-r12": 4, "bds-SgnTypeList-r12": [{"dbds-CorrectionList-r12": [element, unavailable]}]}
    points = [{"igp-ID-r12": number, "dt-r12": delay, "givei-r12": 10} for number, delay in ((1, 20), (320, 511))]
    grid = {"bds-RefTime-r12": 4, "gridIonList-r12": points}
    capture = ganss.read(BEIDOU, **{"bdsDifferentialCorrections-r12": corrections, "bdsGridModel-r12": grid})
    assert_row(
        capture.corrections, sat="C06", signal="B1I", prc_m=-2.5, udre_m=3, regional_ura_m=1, gps_tow_s=NOW_TOW_S
    )
    assert_row(capture.corrections, 1, status="unavailable", prc_m=None, udre_m=None)
    assert rows(capture.ionosphere_grid, "lat_deg", "lon_deg", "delay_m", "error_m") == [
        (10, 70, 2.5, 3.6),
        (52.5, 145, None, 3.6),
    ]


def dganss(*signals):
    def of_signal(signal):
        satellites = [{"svID": each, "iod": 9, "udre": 1, "pseudoRangeCor": -25, "rangeRateCor": 5} for each in (2, 6)]
        return {"ganssSignalID": signal, "ganssStatusHealth": 2, "dganssSgnList": satellites}

    return {"dganssRefTime": 0, "sgnTypeList": list(map(of_signal, signals))}


@pytest.fixture(scope="module")
def corrections():
    periods = [
        {"ganssSignalID": 1, "dganssExtensionSgnList": [{"svID": 6, "udreGrowthRate": 2, "udreValidityTime": 3}]}
    ]
    return read_pdus(
        ganss.assistance(ganssDiffCorrections=dganss(0, 1), more=True),
        pdus.ack(),
        ganss.assistance(GLONASS, ganssDiffCorrections=dganss(1), more=True, reference=2),
        pdus.ack(2),
        ganss.assistance(ganssDiffCorrectionsValidityPeriod=periods, reference=3),
        pdus.ack(3),
        ganss.assistance(ganssDiffCorrections=dganss(1), reference=4),
    ).corrections


def test_validity_joins_by_system_satellite_and_signal_across_the_segments_of_one_delivery(corrections):
    assert rows(corrections[corrections.validity_s.notna()], "message", "sat", "signal") == [(1, "E07", "E5a")]
    assert_row(corrections, 3, prc_m=-8.0, rrc_m_s=0.16, udre_m=2, udre_growth=4, validity_s=160, udre_at_validity_m=8)
    # The full hour is 18 s later in GLONASS time, which has leap seconds.
    assert rows(corrections.iloc[[0, 4]], "signal", "gps_tow_s") == [("E1", 295_200), ("G2", 295_218)]


def test_correction_at_a_later_time(corrections):
    later = rrlp_pcap.corrections_at(corrections, "2025-03-12T10:01:02Z")
    assert_row(later, 3, age_s=80, prc_m=4.8, udre_m=5, expired=False)
    assert_row(later, 0, prc_m=4.8, udre_m=None, expired=None)
    assert_row(rrlp_pcap.corrections_at(corrections, "2025-03-12 12:05+02:00"), 3, age_s=318, udre_m=None, expired=True)
    with pytest.raises(ValueError, match="80 is not a time"):
        rrlp_pcap.corrections_at(corrections, 80)


def test_acquisition_is_put_into_the_terms_of_gps():
    element = {"svID": 1, "doppler0": 761, "codePhase": 256, "intCodePhase": 81, "codePhaseSearchWindow": 12}
    element |= {
        "additionalDoppler": {"doppler1": 21, "dopplerUncertainty": 3},
        "additionalAngle": {"azimuth": 8, "elevation": 2},
    }
    last = element | {"svID": 2, "codePhase": 1022, "codePhase1023": True, "codePhaseSearchWindow": 0}
    wide = [{"svID": 2, "dopplerUncertaintyExt": "d80"}]
    more = {
        "ganssRefMeasurementAssist-R10-Ext": [{"svID": 1, "azimuthLSB": 8, "elevationLSB": 1}],
        "ganssRefMeasurementAssist-R12-Ext": {"ganssSignalID": 1, "confidence": 68, "ganssRefMeasAssistList": wide},
    }
    common = {"ganssReferenceTime": {"ganssRefTimeInfo": {"ganssTOD": 36_020}}}
    assist = {"ganssSignalID": 1, "ganssRefMeasAssistList": [element, last]}
    table = ganss.read(GALILEO, common, ganssRefMeasurementAssist=assist, **more).acquisition
    assert_row(table, sat="E02", signal="E5a", doppler_m_s=380.5, doppler_hz=380.5 * 1176.45e6 / 299_792_458)
    assert_row(table, doppler_rate_m_s2=-0.1, doppler_uncertainty_m_s=5, search_window_ms=0.164, confidence_pct=68)
    assert_row(table, ganss_code_phase_ms=0.25, ganss_int_code_phase_ms=81, code_phase_ms=0.75, gps_tow_s=295_220)
    assert_row(table, azimuth_deg=95.625, elevation_deg=23.203125)
    assert_row(
        table, 1, ganss_code_phase_ms=1023 / 1024, doppler_uncertainty_m_s=80, search_window_ms=None, azimuth_deg=90
    )


def test_integrity_data_bits_and_auxiliary_name_their_signals():
    bad = {"ganssBadSignalList": [{"badSVID": 0}, {"badSVID": 1, "badSignalID": bits("0101")}]}
    signals = [{"ganssSignalType": 1, "ganssDataBits": [1, 0, 1, 1]}, {"ganssSignalType": 7, "ganssDataBits": [0]}]
    data = {"ganssTOD": 59, "ganssDataBitsSatList": [{"svID": 3, "ganssDataBitsSgnList": signals}]}
    auxiliary = ("ganssID3", [{"svID": 8, "signalsAvailable": bits("110"), "channelNumber": -2}])
    capture = ganss.read(GLONASS, ganssRealTimeIntegrity=bad, ganssDataBitAssist=data, ganssAuxiliaryInfo=auxiliary)
    assert rows(capture.integrity, "sat", "signals") == [("R01", None), ("R02", "G2,bit 3")]
    assert rows(capture.data_bits, "sat", "signal", "bits") == [("R04", "G2", "1011"), ("R04", "signal 7", "0")]
    assert_row(capture.data_bits, gps_tow_s=NOW_TOW_S - 1)
    assert_row(capture.auxiliary, sat="R09", signals="G1,G2", channel=-2)


def measured(system, **signal):
    element = {"svID": 6, "cNo": 41, "mpathDet": "high", "codePhase": 2**19, "codePhaseRMSError": 62}
    element |= {"integerCodePhase": 3, "doppler": -2500, "adr": 2560, "carrierQualityInd": 2}
    return {"ganssID": system, "ganss-SgnTypeList": [{"ganssSignalID": 0, "ganss-SgnList": [element]} | signal]}


def test_measurements_are_timed_by_the_first_system_of_their_set():
    systems = [measured(BEIDOU, ganssCodePhaseAmbiguity=20), measured(GLONASS)]
    one_set = {
        "ganssTODm": 4250,
        "referenceFrame": {"referenceFN": 7, "referenceFNMSB": 2},
        "ganss-MsrElementList": systems,
    }
    capture = read_pdus(ganss.response(ganssMeasureInfo={"ganssMsrSetList": [one_set]}))
    table = capture.measurements
    assert_row(table, sat="C07", signal="B1I", cn0_dbhz=41, code_phase_ms=3.25, ambiguity_ms=20, rms_error_m=112)
    assert_row(table, doppler_m_s=-100.0, doppler_hz=-100 * 1561.098e6 / 299_792_458, adr_m=2.5, multipath="high")
    assert_row(table, data_inverted=False, phase_continuous=True, gsm_frame_mod_42432=7, gsm_frame_era=2)
    assert rows(table, "sat", "ambiguity_ms", "gps_tow_s") == [("C07", 20, 295_218.25), ("R07", inf, 295_218.25)]
    assert_row(capture.responses, sats=2, outcome="measurements")


def test_a_ganss_set_without_a_time_has_that_of_the_gps_set():
    of_gps = [{"gpsTOW": 7_218_000 + 500 * index, "gps-msrList": [pdus.measured()]} for index in range(2)]
    of_ganss = {"ganssMsrSetList": [{"ganss-MsrElementList": [measured(SBAS)]}] * 2}
    content = {
        "gps-MeasureInfo": {"gpsMsrSetList": of_gps},
        "rel-7-MsrPosition-Rsp-Extension": {"ganssMeasureInfo": of_ganss},
    }
    table = read_pdus(pdus.pdu("msrPositionRsp", content)).measurements
    assert rows(table[table.system == "sbas"], "set", "gps_tow_s") == [(1, 295_218), (2, 295_218.5)]


def test_location():
    fix = {"ganssTODm": 1000, "ganssTODFrac": 8192, "ganssTimeID": 2, "fixType": 1, "posData": bits("0110001")}
    table = read_pdus(
        ganss.response(ganssLocationInfo=fix | {"stationaryIndication": 1, "posEstimate": pdus.POINT})
    ).positions
    assert_row(
        table, lat_deg=45, methods="gps,galileo,glonass", stationary=True, time_system="glonass", source="handset"
    )
    assert_row(table, tod_mod_1h_s=1.0005, gps_tow_s=295_219.0005)


def test_sample_acquisition_assistance_predicts_the_galileo_measurements():
    flow = rrlp_pcap.read(ROOT / "captures" / "ganss.pcap").flow(1)
    sat = flow.measurements.merge(flow.acquisition, on="sat", suffixes=("", "_told"))
    assert len(sat) > 4
    assert (sat.doppler_hz - sat.doppler_hz_told).abs().max() < 5
    assert ((sat.code_phase_ms - sat.code_phase_ms_told + 0.5) % 1 - 0.5).abs().max() < sat.search_window_ms.min()
