import pytest

from tests.support import pdus
from tests.support.captures import read_pdus, rows

TIME = {"referenceTime": {"gpsTime": {"gpsTOW23b": 0, "gpsWeek": 0}}}


def test_request_in_physical_units():
    overriding = pdus.request(2, **{"rel7-MsrPosition-Req-extension": {"requiredResponseTime": 20}})
    table = read_pdus(pdus.request(1), overriding).requests
    assert rows(table, "method_type", "method", "response_time_s", "multiple_sets") == [
        ("msBased", "gps", 8, False),
        ("msBased", "gps", 20, False),
    ]
    assert table.accuracy_m[0] == pytest.approx(51.16, abs=0.01)


def test_assistance_says_what_was_delivered_and_acknowledged():
    in_request = pdus.request(3, **{"gps-AssistData": {"controlHeader": TIME}})
    capture = read_pdus(
        pdus.assistance(1, header=TIME | {"realTimeIntegrity": [11, 2]}),
        pdus.ack(1),
        pdus.assistance(2, header=TIME),
        pdus.protocol_error(2),
        in_request,
        pdus.position(3),
        pdus.assistance(4, header=TIME),
    )
    assert rows(capture.assistance, "message", "element", "sats", "sat_count", "acknowledged", "latency_s") == [
        (1, "reference_time", None, 0, True, 1),
        (1, "integrity", "G12,G03", 2, True, 1),
        (3, "reference_time", None, 0, False, 1),
        (5, "reference_time", None, 0, True, 1),
        (7, "reference_time", None, 0, None, None),
    ]


def test_ganss_assistance_is_in_the_timeline_under_its_system():
    bad = {"ganssRealTimeIntegrity": {"ganssBadSignalList": [{"badSVID": 2}]}}
    header = {"ganssGenericAssistDataList": [bad, {"ganssID": 3} | bad, {"ganssID": 0} | bad]}
    content = {"rel7-AssistanceData-Extension": {"ganss-AssistData": {"ganss-controlHeader": header}}}
    table = read_pdus(pdus.pdu("assistanceData", content)).assistance
    assert rows(table, "system", "sats") == [("galileo", "E03"), ("glonass", "R03"), ("sbas", "S22")]


def test_responses():
    error = pdus.location_error(1, "gpsAssDataMissing", wanted=b"\x68\x01")
    table = read_pdus(pdus.request(1), error, pdus.request(2), pdus.position(2), seconds=[0, 0.25, 1, 4]).responses
    assert rows(table, "answers", "latency_s", "outcome", "lat_deg", "error_reason", "requested") == [
        (1, 0.25, "location_error", None, "gpsAssDataMissing", "ephemeris,reference_location,reference_time,integrity"),
        (3, 3, "position", 45, None, None),
    ]


def test_an_undecodable_pdu_keeps_its_row_and_fields_but_gives_no_values():
    whole = pdus.measurements(sets=[[pdus.measured(4), pdus.measured(7)]])
    capture = read_pdus(whole[:15], whole + b"\xff")
    assert rows(capture.messages, "component", "pdu") == [
        ("msrPositionRsp", whole[:15]),
        ("msrPositionRsp", whole + b"\xff"),
    ]
    assert "gps-msrList[1].doppler at bit 115" in capture.messages.error[0]
    assert rows(capture.messages, "remarks") == [None, "at bit 160: 1 trailing octet: ff"]
    assert rows(capture.responses, "sats") == [None, 2]
    assert rows(capture.measurements, "message") == [2, 2]
    assert len(capture.fields.query("message == 1")) == 11


def test_fields_are_in_wire_order():
    table = read_pdus(pdus.ack(5), pdus.location_error(2, wanted=b"\x68\x01")).fields
    error = "component.msrPositionRsp.locationError"
    assert rows(table, "message", "path", "value", "text", "bit_offset") == [
        (1, "referenceNumber", 5, None, 0),
        (1, "component.assistanceDataAck", None, None, 7),
        (2, "referenceNumber", 2, None, 0),
        (2, f"{error}.locErrorReason", 2, "notEnoughSats", 17),
        (2, f"{error}.additionalAssistanceData.gpsAssistanceData", None, "6801", 25),
    ]
