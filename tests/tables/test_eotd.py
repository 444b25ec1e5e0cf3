"""E-OTD, against TS 44.031, A.2.2 and A.3.2."""

from math import inf

import numpy as np
import pytest

import rrlp_pcap
from tests.support import pdus
from tests.support.captures import ROOT, read_pdus, rows
from tests.support.ganss import assert_row
from tools.simulation.sky import LIGHT_M_S, TRUE_PLACE, Place

BIT_S = 48e-6 / 13
REFERENCE = {
    "bcchCarrier": 20,
    "bsic": 1,
    "timeSlotScheme": "variousLength",
    "btsPosition": bytes.fromhex("804000002000000064"),
}


def station(bsic, **fields):
    return {"bsic": bsic, "multiFrameOffset": 5, "timeSlotScheme": "equalLength", "roughRTD": 100} | fields


def listed(*stations):
    return {"msrAssistData": {"msrAssistList": list(stations)}}


def request():
    where = {"relativeNorth": 12_000, "relativeEast": -6000, "relativeAlt": -30}
    near = station(2, bcchCarrier=30, calcAssistanceBTS={"fineRTD": 64, "referenceWGS84": where})
    wrapped = station(3, bcchCarrier=40, roughRTD=1250, multiFrameOffset=51)
    expected = {
        "msrAssistData-R98-ExpOTD": {
            "msrAssistList-R98-ExpOTD": [{"expectedOTD": 104, "expOTDUncertainty": code} for code in (2, 7)]
        },
        "systemInfoAssistData-R98-ExpOTD": {
            "systemInfoAssistListR98-ExpOTD": [
                ("notPresent", None),
                ("present", {"expectedOTD": 9, "expOTDuncertainty": 0}),
            ]
        },
    }
    return pdus.request(
        referenceAssistData=REFERENCE,
        systemInfoAssistData={"systemInfoAssistList": [("notPresent", None), ("present", station(4))]},
        **listed(near, wrapped),
        **{"rel98-MsrPosition-Req-extension": {"rel98-Ext-ExpOTD": expected}},
    )


def measurement(identity=None, otd=256, deviation=3):
    value = {"nborTimeSlot": 1, "eotdQuality": {"nbrOfMeasurements": 3, "stdOfEOTD": deviation}, "otdValue": otd}
    return value | ({"neighborIdentity": identity} if identity else {})


def one_set(name, measurements, **fields):
    return {"refFrameNumber": 7, "referenceTimeSlot": 2, "stdResolution": 1, name: measurements} | fields


def first_set(*identities, **fields):
    return {"otdMsrFirstSets": one_set("otd-FirstSetMsrs", list(map(measurement, identities)), **fields)}


def later_set(count):
    return one_set("otd-MsrsOfOtherSets", [("identityNotPresent", measurement())] * count)


def test_stations_have_coordinates_time_differences_and_expectations():
    table = read_pdus(request()).eotd_assistance
    assert rows(table, "role", "request_index", "system_info_index", "arfcn", "bsic") == [
        ("reference", 1, None, 20, 1),
        ("neighbour", 2, None, 30, 2),
        ("neighbour", 3, None, 40, 3),
        ("system_info", None, 2, None, 4),
    ]
    assert_row(table, 0, lat_deg=45, lon_deg=45, height_m=100, timeslot_scheme="variousLength")
    assert_row(table, 1, lat_deg=45.1, lon_deg=44.95, height_m=70, rtd_s=100.25 * BIT_S, multiframe_offset=5)
    assert_row(table, 1, expected_otd_s=104 * BIT_S, expected_within_s=8 * BIT_S)
    assert_row(table, 2, lat_deg=None, rtd_s=0, multiframe_offset=0, expected_within_s=inf)
    assert_row(table, 3, expected_otd_s=9 * BIT_S, expected_within_s=2 * BIT_S)


def test_every_kind_of_identity_is_resolved_and_later_sets_follow_the_first():
    identities = [
        ("requestIndex", 2),
        ("systemInfoIndex", 2),
        ("multiFrameCarrier", {"bcchCarrier": 40, "multiFrameOffset": 0}),
        ("bsicAndCarrier", {"carrier": 30, "bsic": 2}),
        ("ciAndLAC", {"referenceLAC": 5, "referenceCI": 6}),
        ("requestIndex", 9),
    ]
    quality = {"toaMeasurementsOfRef": {"refQuality": 31, "numOfMeasurements": 7}, "taCorrection": 480}
    content = {
        "multipleSets": {"nbrOfSets": 3, "nbrOfReferenceBTSs": 2, "referenceRelation": "secondBTSSecondSet"},
        "referenceIdentity": {"refBTSList": [("requestIndex", 1), ("ci", 77)]},
        "otd-MeasureInfo": first_set(*identities, **quality) | {"otdMsrRestSets": [later_set(2), later_set(5)]},
    }
    capture = read_pdus(request(), pdus.pdu("msrPositionRsp", content))
    table = capture.eotd_measurements
    first = [(30, 2, None), (None, 4, None), (40, 3, None), (30, 2, None), (None, None, 6), (None, None, None)]
    assert rows(table, "arfcn", "bsic", "cell_id") == [*first, *first[:2], *first[:5]]
    assert_row(table, lat_deg=45.1, otd_s=BIT_S, std_m=79, samples=15, ta_correction_s=-0.5 * BIT_S, timeslot=1)
    assert_row(table, reference_std_m=inf, reference_samples=55, gsm_frame_mod_42432=7, reference_timeslot=2)
    assert_row(table, 6, set=2, identified_by="first_set", lat_deg=45.1, ta_correction_s=None)
    assert rows(table.drop_duplicates("set"), "reference_arfcn", "reference_cell_id") == [
        (20, None),
        (None, 77),
        (20, None),
    ]
    assert rows(capture.reference_cells, "sets", "bsic") == [("1,3", 1), ("2", None)]
    assert_row(capture.responses, stations=6, sats=0)


def test_stations_and_sets_are_counted_across_pseudo_segments():
    earlier = {"referenceAssistData": REFERENCE, "moreAssDataToBeSent": "moreMessagesOnTheWay"}
    beyond_ten = {"otdMsrFirstSets-R98-Ext": {"otd-FirstSetMsrs-R98-Ext": [measurement(("requestIndex", 2))]}}
    first = {
        "otd-MeasureInfo": first_set(("requestIndex", 3)),
        "rel-98-MsrPosition-Rsp-Extension": {"rel-98-Ext-MeasureInfo": {"otd-MeasureInfo-R98-Ext": beyond_ten}},
        "rel-5-MsrPosition-Rsp-Extension": {"ulPseudoSegInd": "firstOfMany"},
    }
    second = {"otd-MeasureInfo-5-Ext": [later_set(2)], "ulPseudoSegInd": "secondOfMany"}
    table = read_pdus(
        pdus.pdu("assistanceData", earlier | listed(station(8, bcchCarrier=80))),
        pdus.ack(),
        pdus.request(2, **listed(station(9, bcchCarrier=90))),
        pdus.pdu("msrPositionRsp", first, 2),
        pdus.pdu("msrPositionRsp", {"rel-5-MsrPosition-Rsp-Extension": second}, 2),
    ).eotd_measurements
    assert rows(table, "set", "arfcn", "std_m") == [(1, 90, 79), (1, 80, 79), (2, 90, 79), (2, 80, 79)]


def test_an_index_refers_to_the_latest_list_only():
    answer = pdus.pdu("msrPositionRsp", {"otd-MeasureInfo": first_set(("requestIndex", 2), ("requestIndex", 3))}, 2)
    capture = read_pdus(request(), pdus.location_error(), pdus.request(2, **listed(station(9, bcchCarrier=90))), answer)
    assert rows(capture.eotd_measurements, "arfcn") == [90, None]


def test_sample_measurements_fit_the_stations_at_the_true_place():
    capture = rrlp_pcap.read(ROOT / "captures" / "eotd.pcap")
    stations = capture.eotd_assistance
    range_m = np.array(
        [
            np.linalg.norm(Place(*each).ecef() - TRUE_PLACE.ecef())
            for each in rows(stations, "lat_deg", "lon_deg", "height_m")
        ]
    )
    predicted_s = (stations.rtd_s[1:] + (range_m[1:] - range_m[0]) / LIGHT_M_S) % (156.25 * BIT_S)
    assert list(capture.eotd_measurements.otd_s) == pytest.approx(list(predicted_s), abs=60 / LIGHT_M_S)
