"""Lawful traffic that looks like a breach: old handsets, placeholders, single bad signals and segments sent again."""

import pytest

from tests.checks.conformance.cases import (
    Case,
    check,
    delivered,
    delivery,
    dganss,
    dgps,
    each_case,
    ephemerides,
    findings_of,
    found,
    ganss_measured,
    ganss_orbits,
    gps_measured,
    on_lb,
    reference_time,
    request,
    response,
    timed,
    validity,
)
from tests.checks.conformance.elements import (
    COMPLETE,
    bad_signals,
    capabilities,
    cnav,
    from_release_5,
    generic,
    gps_almanac,
    method,
    read_generic,
)
from tests.checks.conformance.test_segments import in_rrc
from tests.support import pdus, rel10
from tests.support.captures import read_pdus
from tests.support.ganss import MODERNIZED_GPS, QZSS, bits
from tests.support.pdus import POINT, ack, location_error, position, protocol_error
from tests.support.umts import read_umts
from tools.simulation import umts_values
from tools.simulation.umts_messages import information

GALILEO_ONLY = request("msAssisted", rel7={"ganssPositionMethod": bits("01")})
IN_2_S = request(rel7={"requiredResponseTime": 2})  # the desired time is 8 s
WITHOUT_UNCERTAINTY = {"refLocation": {"threeDLocation": b"\x80" + POINT[1:] + bytes(2)}}
RELEASE_7 = (pdus.capability_request(), capabilities(method()))


def verdicts(capture, code):
    return [verdict for verdict, _, _ in found(capture, code)]


@pytest.mark.parametrize(
    ("code", "octets", "if_unproven", "if_proven"),
    [
        ("method-mismatch", (GALILEO_ONLY, response(gps_measured(4))), ["note - A.2.2.1a"], "error handset A.2.2.1a"),
        (
            "assistance-request-not-allowed",
            (GALILEO_ONLY, location_error(wanted=b"\x01\x00")),
            ["note - A.2.2.1a"],
            "error handset A.2.2.1a",
        ),
        ("late-response", (IN_2_S, *[ack(5)] * 4, position()), ["note - A.2.2.4f"], "error handset A.2.2.4f"),
        ("protocol-error", (pdus.capability_request(2), protocol_error(2)), ["note - 2.3a"], "error - 2.5.4"),
        (
            "extended-reference-missing",
            (pdus.request(1, 7), position()),
            ["note handset A.3.2.7"],
            "error handset A.3.2.7",
        ),
        ("extended-reference-missing", (pdus.request(1, 7), protocol_error()), [], "note handset A.6.2"),
    ],
)
def test_a_handset_is_blamed_only_for_a_release_that_it_has_shown(code, octets, if_unproven, if_proven):
    assert verdicts(read_pdus(*octets), code) == if_unproven
    assert verdicts(read_pdus(*RELEASE_7, *octets), code) == [if_proven]


def test_one_flows_release_says_nothing_about_another():
    capture = read_pdus(*RELEASE_7, GALILEO_ONLY, response(gps_measured(4)), seconds=[0, 1, 1000, 1001])
    assert verdicts(capture, "method-mismatch") == ["note - A.2.2.1a"]


@pytest.mark.parametrize(("waited_s", "verdict"), [(5, "note - 2.5.7"), (9, "error handset 2.5.7")])
def test_an_old_handset_has_the_desired_time_to_answer(waited_s, verdict):
    assert verdicts(on_lb(IN_2_S, end={"lcs_cause": 5}, after_s=waited_s), "unanswered") == [verdict]


def test_a_reference_location_without_uncertainty_is_wrong_only_from_a_later_network():
    assert verdicts(delivered(WITHOUT_UNCERTAINTY), "shape-not-allowed") == ["note network A.4.2.4"]
    assert verdicts(read_pdus(from_release_5(WITHOUT_UNCERTAINTY)), "shape-not-allowed") == ["warning network A.4.2.4"]


def test_each_segment_of_an_almanac_may_have_its_extension():
    segments = [from_release_5(gps_almanac(*range(n, n + 8)), COMPLETE, more=n < 16) for n in (0, 8, 16)]
    assert findings_of(on_lb(*(octets for each in segments for octets in (each, ack())))) == []


def test_an_almanac_is_not_judged_before_its_last_segment():
    assert found(on_lb(from_release_5(gps_almanac(1), COMPLETE, more=True), end=None), "almanac-incomplete") == []


def test_a_missing_extension_is_reported_once_in_a_flow():
    assert len(found(delivered(*map(ephemerides, range(3)), additions=validity(1)), "extension-missing")) == 1


def test_a_segment_that_is_sent_again_after_a_protocol_error_counts_once():
    first, last = from_release_5(dgps(8), more=True), from_release_5(dgps(3, deltaRangeRateCor3=1), validity(3, 8), 2)
    capture = on_lb(first, ack(), last, protocol_error(2), last, ack(2))
    codes = [each.code for each in findings_of(capture) if each.severity != "note"]
    assert codes == ["reserved-value", "protocol-error"]


def test_a_fault_in_a_segment_that_timed_out_is_reported_once():
    segment = from_release_5(dgps(3, deltaRangeRateCor3=1))
    assert len(found(timed(0, segment, 3, segment, 4, ack()), "reserved-value")) == 1


def test_a_map_of_zeros_condemns_no_modernized_signal():
    orbit = ganss_orbits(0, **cnav())
    assert found(read_generic(MODERNIZED_GPS, **orbit, **bad_signals("000")), "bad-satellite-assisted") == []
    assert len(found(read_generic(MODERNIZED_GPS, **orbit, **bad_signals(None)), "bad-satellite-assisted")) == 1


def test_pcap_may_give_the_almanac_both_plainly_and_as_a_sib():
    almanac = umts_values.assistance(gps_almanac(1, 2), in_rrc=False)["gpsAlmanacAndSatelliteHealth"]
    sib = {"gpsAlmanacAndSatelliteHealth": almanac, "satMask": (3, 32), "lsbTOW": (0, 8)}
    capture = read_umts(
        ("pcap", information({"gpsAlmanacAndSatelliteHealth": almanac, "almanacAndSatelliteHealthSIB": sib}))
    )
    assert len(capture.almanac) == 4
    assert found(capture, "duplicate-satellite") == []


def measured_after(signals):
    return read_pdus(generic(**bad_signals(signals)), ack(), response(ganssMeasureInfo=ganss_measured(signals=[1])))


def after_lists(last):
    lists = [octets for sat_id in (3, last) for octets in delivery({"realTimeIntegrity": [sat_id]})]
    return read_pdus(*lists, response(gps_measured(4)))


def failing(reason, *before):
    return on_lb(*before, request(), location_error(reason=reason))


# fmt: off
CASES = [
    Case("other-dialect", lambda name: read_pdus(rel10.navigation(name)), "rel10", "standard",
         "warning - 5.1", "--dialect rel10"),
    Case("segment-before-ack",
         lambda n: read_pdus(from_release_5(dgps(1), more=True), from_release_5(dgps(n), None, 2, True)),
         2, 1, "note - 2.3", "acknowledgement is not seen"),
    Case("bad-satellite-assisted", lambda text: read_generic(**dganss(1), **bad_signals(text, "001")), "01", "1",
         "error network A.4.2.6.2", "corrections for E01", "E01"),
    Case("bad-satellite-assisted", lambda n: delivered(dgps(8, status=n) | {"realTimeIntegrity": [8]}), 6, 7,
         "error network A.4.2.4", "corrections for G09", "G09"),
    Case("bad-satellite-measured", measured_after, "01", "10", "note handset Table A.50", "measures E01", "E01"),
    Case("bad-satellite-measured", after_lists, 3, 9, "note handset Table A.29", "of frame 3 lists", "G04"),
    # By IS-GPS-200, Table 20-VIII, 11 is a dead L1 C/A signal and 26 a dead L2 signal.
    Case("unhealthy-ephemeris", lambda n: delivered(ephemerides(8, ephemSVhealth=n)), 11, 26,
         "note network A.4.2.4", "G09 has health 11", "G09"),
    Case("dgps-iode-mismatch", lambda n: delivered(dgps(8, iode=5, status=n) | ephemerides(8)), 6, 7,
         "error network A.4.2.4", "G09 (5, not 0)", "G09"),
    Case("dgps-iode-mismatch", lambda n: in_rrc(dgps(8, iode=5, status=n) | ephemerides(8)), 5, 6,
         "error network like TS 44.031, A.4.2.4", "G09 (5, not 0)", "G09"),
    Case("corrections-invalid", lambda n: delivered(dgps(0, status=n)), 7, 0, "note network A.4.2.4",
         "has none to use"),
    Case("corrections-expired", lambda n: delivered(reference_time(100) | dgps(1, status=n), additions=validity(1)), 0,
         7,
         "warning network Table A.29r", "100 s old", "G02"),
    Case("reserved-value", lambda n: read_generic(QZSS, **ganss_orbits(n)), 6, 4,
         "note network Table A.10.14", "J07", "J07"),
    Case("assistance-too-thin", failing, "notEnoughSats", "methodNotSupported", "note - A.2.2.1",
         "standalone receiver"),
    Case("assistance-too-thin", lambda reason: failing(reason, *delivery(reference_time())),
         "notEnoughSats", "refBTSForGPSNotServingBTS", "warning network A.4.2.4", "0 of the 4 ephemerides"),
    Case("assistance-too-thin", lambda reason: failing(reason, *RELEASE_7, *delivery(reference_time())),
         "notEnoughSats", "notProcessed", "note - A.2.2.1", "standalone receiver"),
]
# fmt: on


@each_case(CASES)
def test_rule_fires_and_its_near_miss_does_not(case):
    check(case)
