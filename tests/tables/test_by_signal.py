"""Integrity and assistance are by signal and by element, and values are those of the standards' texts."""

from functools import partial
from math import inf, pi

import pytest

from rrlp_pcap.codec.decoder import dissect
from rrlp_pcap.report.tree import field_tree
from tests.support import ganss, pdus
from tests.support.captures import read_pdus, rows
from tests.support.ganss import MODERNIZED_GPS, QZSS, SBAS, assert_row, bits, filled
from tests.tables.test_store import SATELLITES, TOW_S, corrections, ephemeris
from tools.simulation import elements

L5 = 2
WAAS, EGNOS = 0, 1
EXTENDED = {"rel5-AssistanceData-Extension": {"extended-reference": {"smlc-code": 1, "transaction-ID": 5}}}


def acknowledged(*assistance):
    return read_pdus(*(each for pdu in assistance for each in (pdu, pdus.ack())))


def gps_acquisition(*sat_ids):
    listed = [filled("AcquisElement", svid=each) for each in sat_ids]
    return {"acquisAssist": {"timeRelation": {"gpsTOW": 100}, "acquisList": listed}}


def ganss_acquisition(signal, *sat_ids):
    listed = [filled("GANSSRefMeasurementElement", svID=each) for each in sat_ids]
    return {"ganssRefMeasurementAssist": {"ganssSignalID": signal, "ganssRefMeasAssistList": listed}}


def bad(sat_id, signals=None):
    element = {"badSVID": sat_id} | ({"badSignalID": bits(signals)} if signals else {})
    return {"ganssRealTimeIntegrity": {"ganssBadSignalList": [element]}}


def with_extended_reference(header=None, **generic):
    content = {"gps-AssistData": {"controlHeader": header}} if header else {}
    if generic:
        listed = {"ganssGenericAssistDataList": [generic | {"ganssID": MODERNIZED_GPS}]}
        content["rel7-AssistanceData-Extension"] = {"ganss-AssistData": {"ganss-controlHeader": listed}}
    return pdus.pdu("assistanceData", content | EXTENDED)


@pytest.mark.parametrize(
    ("listing", "signals", "l1_is_bad", "l5_is_bad"),
    [
        (pdus.assistance(header={"realTimeIntegrity": [4]}), "L1 C/A", True, False),
        (ganss.assistance(MODERNIZED_GPS, **bad(4, "00000000")), "L1 C/A", True, False),
        (ganss.assistance(MODERNIZED_GPS, **bad(4, "00100000")), "L5", False, True),
        (ganss.assistance(MODERNIZED_GPS, **bad(4)), None, True, True),
    ],
)
def test_a_bad_signal_does_not_condemn_the_others(listing, signals, l1_is_bad, l5_is_bad):
    l1 = pdus.assistance(header=gps_acquisition(4) | ephemeris(5))
    store = acknowledged(l1, ganss.assistance(MODERNIZED_GPS, **ganss_acquisition(L5, 4)), listing).store()
    assert rows(store.integrity, "signals") == [signals]
    assert rows(store.acquisition, "signal", "bad") == [("L1 C/A", l1_is_bad), ("L5", l5_is_bad)]
    assert rows(store.ephemeris, "bad") == [l1_is_bad]


def test_a_map_of_zeros_names_no_signal_of_galileo():
    store = ganss.read(**bad(4, "00000000"), **ganss_acquisition(0, 4)).store()
    assert (rows(store.integrity, "signals"), rows(store.acquisition, "bad")) == (["none"], [False])


def test_only_a_delivery_with_modernized_gps_clears_its_bad_signals():
    listed, legacy = with_extended_reference(**bad(4, "001")), with_extended_reference(gps_acquisition(1))
    capture = acknowledged(listed, legacy, with_extended_reference(**ganss_acquisition(L5, 4)))
    assert [len(capture.store(at=frame).integrity) for frame in (2, 4, 6)] == [1, 1, 0]


@pytest.mark.parametrize(("wanted", "left"), [("0001", []), ("4000", ["G05"])])
def test_without_an_extended_reference_no_list_means_none_only_after_a_request_for_it(wanted, left):
    first, later = ({"gps-AssistData": {"controlHeader": each}} for each in ({"realTimeIntegrity": [4]}, ephemeris(1)))
    error = pdus.location_error(wanted=bytes.fromhex(wanted))
    assert read_pdus(pdus.request(1, **first), error, pdus.request(2, **later)).store().bad_satellites == left


def test_each_almanac_has_its_own_completeness_and_stays_in_the_store():
    legacy = pdus.assistance(
        1, True, elements.almanac(SATELLITES[:1]), {"gpsAlmanac-R10-Ext": {"completeAlmanacProvided": True}}
    )
    midi = {"weekNumber": 1, "ganssAlmanacList": [("keplerianMidiAlmanac", filled("Almanac-MidiAlmanacSet"))]}
    flag = {"ganssAlmanacModel-R10-Ext": {"completeAlmanacProvided": False}}
    store = acknowledged(legacy, ganss.assistance(MODERNIZED_GPS, ganssAlmanacModel=midi, **flag)).store()
    assert rows(store.almanac, "sat", "model", "complete") == [("G01", "LNAV", True), ("G01", "midi", False)]


def test_each_sbas_has_its_own_time_model():
    def model(sbas):
        added = {"ganssTimeModel-R10-Ext": [{"gnssTOID": 0, "deltaT": sbas + 1}]}
        return ganss.assistance(SBAS, more=True, sbasID=sbas, ganssTimeModel=[filled("GANSSTimeModelElement")], **added)

    held = acknowledged(model(0), model(1)).store().time_models
    assert rows(held, "sbas", "whole_offset_s") == [("WAAS", 1), ("EGNOS", 2)]


def for_each_sbas(*elements, extended=False):
    """One message, with an element for each pair of an SBAS ID and its members."""
    listed = [{"ganssID": SBAS, "sbasID": sbas} | members for sbas, members in elements]
    generic = {"ganss-AssistData": {"ganss-controlHeader": {"ganssGenericAssistDataList": listed}}}
    return pdus.pdu("assistanceData", {"rel7-AssistanceData-Extension": generic} | (EXTENDED if extended else {}))


@pytest.mark.parametrize(("table", "listing"), [("integrity", bad), ("acquisition", partial(ganss_acquisition, 0))])
def test_a_list_of_one_sbas_replaces_only_that_of_the_same_sbas(table, listing):
    capture = acknowledged(
        for_each_sbas((WAAS, listing(11)), (EGNOS, listing(3))),
        for_each_sbas((WAAS, listing(13))),
        for_each_sbas((EGNOS, listing(16))),
    )
    held = [rows(capture.store(at=frame).table(table), "sat") for frame in (2, 4, 6)]
    assert held == [["S31", "S23"], ["S23", "S33"], ["S33", "S36"]]


def test_only_a_delivery_for_its_own_sbas_clears_a_bad_satellite():
    capture = acknowledged(
        for_each_sbas((WAAS, bad(11)), (EGNOS, bad(3)), extended=True),
        for_each_sbas((WAAS, ganss_acquisition(0, 11)), extended=True),
        for_each_sbas((EGNOS, ganss_acquisition(0, 3)), extended=True),
    )
    assert [capture.store(at=frame).bad_satellites for frame in (2, 4, 6)] == [["S23", "S31"], ["S23"], []]


def test_ganss_acquisition_holds_at_the_ganss_reference_time_and_not_a_later_gps_one():
    timed = ganss.assistance(common={"ganssReferenceTime": {"ganssRefTimeInfo": {"ganssTOD": 36_018}}}, more=True)
    later = pdus.assistance(header={"referenceTime": {"gpsTime": {"gpsTOW23b": 3_690_300, "gpsWeek": 309}}})
    capture = acknowledged(timed, ganss.assistance(more=True, **ganss_acquisition(0, 1)), later)
    assert rows(capture.acquisition, "gps_tow_s") == [TOW_S]


def test_gps_acquisition_has_the_reference_time_uncertainty():
    content = {"gps-AssistData": {"controlHeader": gps_acquisition(0)}}
    content["rel98-AssistanceData-Extension"] = {"gpsReferenceTimeUncertainty": 50}
    table = read_pdus(pdus.pdu("assistanceData", content)).acquisition
    assert table.time_uncertainty_s[0] == pytest.approx(8.64e-6, rel=1e-3)  # TS 44.031, A.2.2.4b


def test_corrections_expire_in_the_store_whatever_procedure_came_since():
    periods = {"dgpsCorrectionsValidityPeriod": [{"satelliteID": 0, "udreGrowthRate": 0, "udreValidityTime": 1}]}
    capture = acknowledged(pdus.assistance(header=corrections(1), additions=periods), pdus.assistance())
    stores = (capture.store(at=f"2025-03-12 10:00:{second}") for second in (39, 41))
    assert [rows(each.corrections, "expired") for each in stores] == [[False], [True]]


@pytest.mark.parametrize(("sat_id", "e", "i0_rad"), [(5, 0.06, pi / 4), (6, 0, 0), (8, 0, 0)])
@pytest.mark.parametrize(
    "model", [("keplerianNAVAlmanac", "Almanac-NAVKeplerianSet"), ("keplerianMidiAlmanac", "Almanac-MidiAlmanacSet")]
)
def test_geostationary_qzss_almanacs_have_no_nominal_eccentricity_or_inclination(model, sat_id, e, i0_rad):
    almanac = {"weekNumber": 1, "ganssAlmanacList": [(model[0], filled(model[1], svID=sat_id))]}
    pdu = ganss.assistance(QZSS, ganssAlmanacModel=almanac)
    assert_row(read_pdus(pdu).almanac, e=e, i0_rad=i0_rad)
    assert any(line.endswith(f"AlmE: 0 = {e}") for line in field_tree(dissect(pdu)))


def test_an_invalid_fraction_adds_nothing_to_the_time_of_a_fix():
    fix = {"ganssTODm": 18_000, "ganssTODFrac": 16_384, "fixType": 0, "posData": bits("001"), "posEstimate": pdus.POINT}
    assert_row(read_pdus(ganss.response(ganssLocationInfo=fix)).positions, tod_mod_1h_s=18)


def test_bits_d_j_and_k_together_are_followed_by_the_details_of_d_alone():
    table = read_pdus(pdus.location_error(wanted=bytes.fromhex("0806 4035 52 04"))).assistance_requests
    assert_row(
        table, requested="ephemeris,ephemeris_extension,ephemeris_extension_check", toe_s=82 * 3600, problem=None
    )


@pytest.mark.parametrize(
    ("octets", "expected"),
    [
        ("d0 40000000 20000000 64 01 2d 44", {"semi_major_m": 0.3 * (1.02**100 - 1), "confidence_pct": 68}),
        ("d0 40000000 20000000 64 fe 2d c4", {"semi_major_m": 0.3 * (1.02594**100 - 1), "semi_minor_m": 200}),
        ("e0 40000000 20000000 000080 ff 01 2d c4 01 5f", {"semi_major_m": inf, "height_uncertainty_m": 0.006}),
        ("e0 40000000 20000000 000080 01 01 2d 44 fe df", {"semi_major_m": 0.006, "height_uncertainty_m": 200}),
    ],
)
def test_shapes_13_and_14_choose_their_range_of_uncertainty(octets, expected):
    table = read_pdus(pdus.position(shape=bytes.fromhex(octets))).positions
    assert_row(table, lat_deg=45, lon_deg=45, orientation_deg=45, **{"confidence_pct": 68} | expected)
