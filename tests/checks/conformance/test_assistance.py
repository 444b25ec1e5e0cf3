"""What assistance must hold, against TS 44.031, A.2.2.2 to A.2.2.4 and A.4.2."""

from tests.checks.conformance.cases import (
    FAILURE,
    Case,
    acquisition,
    check,
    delivered,
    delivery,
    dganss,
    dgps,
    each_case,
    ephemerides,
    findings_of,
    ganss_orbits,
    gps_measured,
    on_lb,
    reference_time,
    request,
    response,
    timed,
    validity,
)
from tests.checks.conformance.test_segments import in_rrc
from tests.support import draft, ganss
from tests.support.captures import read_pdus, rows
from tests.support.ganss import bits, filled
from tests.support.pdus import location_error, position
from tests.tables import test_draft
from tests.tables.test_eotd import REFERENCE, first_set, listed, station
from tests.tables.test_extensions import gps_epoch, gps_extension

WANTS_TIME_AND_INTEGRITY = location_error(reason="gpsAssDataMissing", wanted=b"\x40\x01")
PLACED = {"calcAssistanceBTS": {"fineRTD": 0, "referenceWGS84": {"relativeNorth": 1, "relativeEast": 1}}}


def holding(iode):
    """The handset says that it has this issue of G09 (TS 49.031)."""
    wanted = bytes([0x18, 0, 0, 0, 0, 0x10, 8, iode])
    return read_pdus(request(), location_error(wanted=wanted), *delivery(dgps(8, iode=5)))


def bad(*sat_ids):
    return {"realTimeIntegrity": list(sat_ids)}


def bad_signals(text):
    return ganss.read(
        **dganss(1), ganssRealTimeIntegrity={"ganssBadSignalList": [{"badSVID": 0, "badSignalID": bits(text)}]}
    )


def ganss_validity(signal):
    periods = [{"ganssSignalID": signal, "dganssExtensionSgnList": [filled("DGANSSExtensionSgnElement")]}]
    return ganss.read(**dganss(0), ganssDiffCorrectionsValidityPeriod=periods)


def finer_angles(*sat_ids):
    angles = [filled("GPSAcquisAssist-R10-Ext-Element", satelliteID=each) for each in sat_ids]
    return delivered(acquisition(1, 2), additions={"gpsAcquisAssist-R10-Ext": angles})


def neighbours(count, **fields):
    return listed(*(station(each, bcchCarrier=30, **fields) for each in range(count)))


def expecting(*bits_expected):
    """Of one neighbour whose rough RTD is 100 bits."""
    items = [{"expectedOTD": each, "expOTDUncertainty": 0} for each in bits_expected]
    extension = {"rel98-Ext-ExpOTD": {"msrAssistData-R98-ExpOTD": {"msrAssistList-R98-ExpOTD": items}}}
    return read_pdus(request(**neighbours(1), **{"rel98-MsrPosition-Req-extension": extension}))


def failing(*octets, read=on_lb):
    return read(*octets, location_error())


def eotd_request(kind="msAssisted", **content):
    return request(kind, "eotd", referenceAssistData=REFERENCE, **content)


def corrected_almanac(ioda):
    corrections = test_draft.corrections([test_draft.descriptor(1, [8], 0)], [test_draft.string([1], [8])] * 4)
    return draft.read(draft.assistance(test_draft.almanac(ioda=ioda) | corrections))


def in_both_lists(count):
    known = {"systemInfoAssistList": [("notPresent", None), *(("present", station(each)) for each in range(count))]}
    return read_pdus(request(**neighbours(8), systemInfoAssistData=known))


# fmt: off
CASES = [
    Case("assistance-not-delivered", lambda rest: on_lb(request(), WANTS_TIME_AND_INTEGRITY, *rest, end=FAILURE),
         delivery(ephemerides(1)), delivery(reference_time()),
         "warning network A.3.2.6", "Frame 4 asks for reference time,"),
    Case("assistance-not-delivered", lambda s: timed(0, request(), 1, WANTS_TIME_AND_INTEGRITY, until=s), 130, 128,
         "warning network A.3.2.6", "does not deliver"),
    Case("assistance-not-delivered",
         lambda header: on_lb(*delivery(reference_time()), request(), WANTS_TIME_AND_INTEGRITY, *delivery(header),
                              request(reference=2), position(2)),
         dgps(1), reference_time(), "note network A.3.2.6", "reference time"),
    Case("assistance-too-thin", lambda n: failing(*delivery(reference_time(), *map(ephemerides, range(n))), request()),
         3, 4, "warning network A.4.2.4", "msBased gps, but the network provides 3 of the 4 ephemerides needed"),
    Case("assistance-too-thin", lambda answer: on_lb(request(), answer),
         location_error(reason="gpsAssDataMissing"), position(), "warning network A.4.2.4",
         "no reference time and 0 of the 4"),
    Case("assistance-too-thin", lambda n: failing(*delivery(acquisition(*range(n))), request("msBasedPref")), 3, 4,
         "warning network A.4.2.4", "no reference time"),
    Case("assistance-too-thin",
         lambda n: failing(*delivery(acquisition(*range(n))), request("msAssisted"), read=read_pdus),
         3, 4, "note - A.4.2.4", "for 3 satellites, no reference time, no reference location and 0 of the 4 orbits"),
    Case("assistance-too-thin", lambda more: failing(eotd_request("msBased", **neighbours(2, **more))), {}, PLACED,
         "warning network A.2.2.3", "0 of the 2 neighbours with their positions"),

    # An IODC of 377 has the IODE 121 (IS-GPS-200, 20.3.4.4).
    Case("dgps-iode-mismatch", lambda n: delivered(dgps(8, 9, iode=n), ephemerides(8, ephemIODC=377)), 122, 121,
         "error network A.4.2.4", "in the assistance of frame 3, for G09 (122, not 121)", "G09"),
    Case("dgps-iode-mismatch", lambda n: ganss.read(**dganss(0, iod=n), **ganss_orbits(0, iod=300)), 44, 300,
         "error network A.4.2.6.2", "E01 (44, not 300)", "E01"),
    Case("dgps-iode-mismatch",
         lambda later: read_pdus(*delivery(ephemerides(8)), *delivery(dgps(8, iode=5)), *later),
         [], delivery(ephemerides(8, ephemIODC=5)), "warning network A.4.2.4", "G09 (5, not 0)", "G09"),
    Case("dgps-iode-mismatch", holding, 4, 5, "warning network A.4.2.4", "position response of frame 2", "G09"),
    Case("dgps-iode-mismatch", lambda n: in_rrc(dgps(8, iode=n) | ephemerides(8)), 1, 0,
         "error network like TS 44.031, A.4.2.4", "G09 (1, not 0)", "G09"),
    Case("corrections-invalid", lambda n: delivered(dgps(1, 2, status=n)), 7, 6,
         "warning network A.4.2.4", "G02 and G03"),
    Case("corrections-expired", lambda s: delivered(reference_time(10) | dgps(1, tow_s=s), additions=validity(1)),
         604_789, 604_791, "warning network Table A.29r", "21 s old, but valid for 20 s", "G02"),
    Case("bad-satellite-assisted", lambda n: delivered(bad(8), ephemerides(3, n) | acquisition(n)), 8, 9,
         "error network A.4.2.4", "and acquisition assistance for G09, though the assistance of frame 1 lists", "G09"),
    Case("bad-satellite-assisted", lambda n: delivered(bad(8) | ephemerides(n, ephemSVhealth=63)), 8, 9,
         "warning network A.4.2.4", "this message", "G09"),
    Case("bad-satellite-assisted", bad_signals, "01", "10", "error network A.4.2.6.2", "corrections for E01", "E01"),
    Case("unhealthy-ephemeris", lambda n: delivered(bad(n) | ephemerides(8, ephemSVhealth=63)), 7, 8,
         "note network A.4.2.4", "G09 has health 63", "G09"),
    Case("bad-satellite-measured", lambda n: read_pdus(*delivery(bad(n)), response(gps_measured(4))), 3, 4,
         "note handset Table A.29", "G04", "G04"),

    Case("validity-period-mismatch", lambda ids: delivered(dgps(8, 3), additions=validity(*ids)), [8], [3, 8],
         "error network Table A.29r", "corrections but no validity periods for G04", "G04"),
    Case("validity-period-mismatch", lambda n: delivered(dgps(8, 3), additions=validity(8, n)), 4, 3,
         "error network Table A.29r", "no corrections for G05, and corrections but no validity periods for G04"),
    Case("validity-period-mismatch", lambda first: delivered(first, bad(1), additions=validity(8)), bad(2), dgps(8),
         "error network Table A.29r", "validity periods but no corrections for G09", "G09"),
    Case("validity-period-mismatch", ganss_validity, 1, 0, "error network Table A.55.20", "E01", "E01"),
    Case("extension-mismatch", lambda ids: finer_angles(*ids), [1], [1, 2],
         "error network Table A.29v", "for G03", "G03"),
    Case("extension-mismatch", lambda items: expecting(*items), [100, 100], [100],
         "error network 5.1", "1 item, but its list of expected OTDs has 2"),
    Case("ephemeris-extension-broken", lambda n: gps_extension(gps_epoch(1), gps_epoch(n)), 3, 2,
         "note - A.4.2.4c", "Delta 3 of G05 cannot be applied: it does not follow", "G05"),
    Case("almanac-corrections-mismatch", corrected_almanac, 2, 1,
         "error network Release 7 draft of TS 44.031, Table A.56", "issue 1, but this message has week 53, toa"),
    Case("almanac-mask-mismatch", lambda mask: draft.read(draft.assistance(test_draft.almanac(mask, 2))), "100", "101",
         "error network Release 7 draft of TS 44.031, Table A.54", "has 2 satellites, but its mask names 1"),

    Case("reference-station-missing", lambda more: on_lb(request("msAssisted", "eotd", **neighbours(2), **more)),
         {}, {"referenceAssistData": REFERENCE}, "error network A.2.2.2", "no reference station"),
    Case("too-many-stations", in_both_lists, 8, 7, "error network A.2.2.3", "16 neighbours, where 15"),
    Case("expected-otd-implausible", expecting, 501, 500, "error network A.2.2.3", "401 bits for BSIC 0"),
    Case("expected-otd-implausible", expecting, 949, 950, "error network A.2.2.3", "849 bits"),
    Case("unknown-station",
         lambda n: on_lb(eotd_request(**neighbours(2)), response({"otd-MeasureInfo": first_set(("requestIndex", n))})),
         4, 3, "error handset A.3.2.3", "requestIndex 4"),
]
# fmt: on


@each_case(CASES)
def test_rule_fires_and_its_near_miss_does_not(case):
    check(case)


def test_gps_and_modernized_gps_have_lists_of_their_own():
    modernized = ganss.assistance(ganss.MODERNIZED_GPS, reference=2, **dganss(0, sat_id=8, iod=7))
    capture = read_pdus(*delivery(bad(8) | ephemerides(3), dgps(3))[:2], modernized)
    assert rows(capture.corrections, "sat") == ["G09"]
    assert [each.code for each in findings_of(capture)] == ["extension-missing"]
