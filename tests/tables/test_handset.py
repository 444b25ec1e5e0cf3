"""Capabilities, requests, velocities and extensions."""

import pytest

from tests.support import ganss, pdus
from tests.support.captures import read_pdus, rows
from tests.support.ganss import assert_row, bits

EXTENDED = {"extended-reference": {"smlc-code": 3, "transaction-ID": 77}}
VELOCITIES = {
    "010e0024": (10, 270, None, None, None),
    "125a001212": (5, 90, -5, None, None),
    "2000000009": (0, 0, None, 2.5, None),
    "30b400484812ff": (20, 180, 20, 5, None),
}


def test_capabilities_have_a_row_for_each_system():
    methods = [{"gANSSSignals": bits("101")}, {"ganssID": 0, "gANSSSignals": bits("1"), "sbasID": bits("01")}]
    methods[0]["gANSSPositioningMethodTypes"] = bits("011")
    abilities = {
        "nonGANSSpositionMethods": bits("00101"),
        "gANSSPositionMethods": methods,
        "multipleMeasurementSets": bits("01"),
    }
    supported = {
        "gpsAssistance": bits("0001001"),
        "gANSSAssistanceSet": {
            "commonGANSSAssistance": bits("1001"),
            "specificGANSSAssistance": [{"gANSSAssistance": bits("00101")}],
        },
        "gANSSAdditionalAssistanceChoices": [{"ganssID": 1, "gannsOrbitModelChoice": bits("001")}],
    }
    capture = read_pdus(
        pdus.pdu("posCapabilityReq", EXTENDED | {"gANSSPositionMethods": methods[:1]}),
        pdus.pdu("posCapabilityRsp", EXTENDED | {"posCapabilities": abilities, "assistanceSupported": supported}),
    )
    table = capture.capabilities
    assert rows(table, "source", "system", "methods", "signals", "assistance") == [
        ("network", "galileo", "msBased,standalone", "E1,E5b", None),
        ("handset", None, "msAssistedGPS,standaloneGPS", None, "ephemeris,reference_time"),
        ("handset", "galileo", "msBased,standalone", "E1,E5b", "almanac,ephemeris"),
        ("handset", "sbas", None, "L1", None),
        ("handset", "gps", None, None, None),
    ]
    assert_row(table, 1, multiple_sets="gps", common_assistance="reference_time,ionosphere_nequick")
    assert (table.sbas[3], table.orbit_models[4]) == ("EGNOS", "CNAV")
    assert rows(capture.messages, "smlc_code", "transaction_id") == [(3, 77)] * 2


def test_the_whole_assistance_request():
    table = read_pdus(
        pdus.location_error(wanted=bytes.fromhex("4806 4035 52 24 0411 1ffe 06 56 0a a7"))
    ).assistance_requests
    assert_row(table, requested="ephemeris,reference_time,ephemeris_extension,ephemeris_extension_check", problem=None)
    assert_row(
        table, week_mod_1024=309, toe_s=82 * 3600, age_limit_s=4 * 3600, held_sats="G05,G32", held_iodes="17,254"
    )
    assert_row(
        table, extension_s=86_400, check_begin_week_mod_16=5, check_end_week_mod_16=6, check_end_tow_s=167 * 3600
    )


def test_an_assistance_request_that_is_cut_short_says_so():
    table = read_pdus(pdus.location_error(wanted=bytes.fromhex("0800 4035 52 24 0411"))).assistance_requests
    assert_row(table, requested="ephemeris", held_sats=None, problem="the octets end before the details of ephemeris")


def test_velocities():
    capture = read_pdus(
        *(ganss.response(velEstimate=bytes.fromhex(each)) for each in [*VELOCITIES, "30000000", "70000000"])
    )
    columns = "speed_m_s", "bearing_deg", "climb_m_s", "speed_uncertainty_m_s", "climb_uncertainty_m_s"
    assert rows(capture.velocities, *columns) == [*map(pytest.approx, VELOCITIES.values()), *[(None,) * 5] * 2]
    assert rows(capture.velocities[4:], "problem") == ["type 3 needs 7 octets, has 4", "unknown type of velocity 7"]


def test_wishes_of_a_request_may_come_with_the_assistance_before_it():
    earlier = {
        "moreAssDataToBeSent": "moreMessagesOnTheWay",
        "rel7-AssistanceData-Extension": {"ganssCarrierPhaseMeasurementRequest": None},
    }
    own = {"rel7-MsrPosition-Req-extension": {"velocityRequested": None, "ganssPositionMethod": bits("1000011")}}
    table = read_pdus(pdus.pdu("assistanceData", earlier), pdus.ack(), pdus.request(2, **own), pdus.request(3)).requests
    assert rows(table, "systems", "velocity", "carrier_phase", "gps_cell_time") == [
        ("gps,glonass,beidou", True, True, False),
        (None, False, False, False),
    ]


def test_gps_results_are_related_to_the_cells_frames():
    fine = {"referenceFrameMSB": 3, "gpsTowSubms": 2500, "deltaTow": 70, "gpsReferenceTimeUncertainty": 1}
    content = {
        "locationInfo": {"refFrame": 42_432, "gpsTOW": 7_218_000, "fixType": 0, "posEstimate": pdus.POINT},
        "gps-MeasureInfo": {"gpsMsrSetList": [{"refFrame": 42_431, "gpsTOW": 0, "gps-msrList": [pdus.measured()]}]},
        "rel-98-MsrPosition-Rsp-Extension": {"rel-98-Ext-MeasureInfo": {}, "timeAssistanceMeasurements": fine},
    }
    capture = read_pdus(pdus.pdu("msrPositionRsp", content))
    assert_row(capture.positions, gps_tow_s=295_218.00025, gsm_frame_mod_42432=None, time_uncertainty_s=0.396e-9)
    assert_row(capture.measurements, gsm_frame_mod_42432=42_431, gsm_frame_era=3, first_delay_ms=70)


def test_private_extensions():
    extensions = [{"extId": "1.3.6.1.4.1.32473.7", "extType": b"\x01\x02"}, {"extId": "2.999"}]
    table = read_pdus(pdus.request(extensionContainer={"privateExtensionList": extensions})).private_extensions
    assert rows(table, "identifier", "contents") == [("1.3.6.1.4.1.32473.7", b"\x01\x02"), ("2.999", None)]
