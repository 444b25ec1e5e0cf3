"""A segment that is sent again belongs to its delivery and counts once (TS 44.031, 2.3, 2.5.5 and 2.5.9)."""

import pytest

from tests.support import pdus
from tests.support.captures import read_pdus, rows
from tests.tables import test_eotd as eotd
from tests.tables import test_extensions as extensions
from tests.tables.test_store import corrections

WAYS = ("refused", "refused, with a new reference", "unanswered", "timed out", "timed out, with a new reference")
each_way = pytest.mark.parametrize("way", WAYS)


def exchange(way, first, second, third, *rest):
    """Each of three segments is a function of its reference. The second is sent twice."""
    again = 5 if "new reference" in way else 2
    start = [first(1), pdus.ack(1), second(2), *[pdus.protocol_error(2)] * way.startswith("refused")]
    end = [second(again), pdus.ack(again), third(3), *rest]
    pause_s = 30 * way.startswith("timed out")
    return read_pdus(*start, *end, seconds=[*range(len(start)), *(pause_s + 5 + each for each in range(len(end)))])


def stations(*carriers, **more):
    listed = eotd.listed(*(eotd.station(1, bcchCarrier=each) for each in carriers))
    content = listed | more | {"moreAssDataToBeSent": "moreMessagesOnTheWay"}
    return lambda reference: pdus.pdu("assistanceData", content, reference)


def measured(reference, *identities):
    first = eotd.one_set("otd-FirstSetMsrs", list(map(eotd.measurement, identities)))
    return pdus.pdu("msrPositionRsp", {"otd-MeasureInfo": {"otdMsrFirstSets": first}}, reference)


@each_way
def test_request_indices_run_on_across_a_resent_segment(way):
    response = measured(3, *(("requestIndex", index) for index in range(1, 6)))
    segments = stations(101, 102, referenceAssistData=eotd.REFERENCE), stations(103, 104), pdus.request
    capture = exchange(way, *segments, response)
    assert rows(capture.eotd_measurements, "arfcn") == [20, 101, 102, 103, 104]
    assert rows(capture.store().eotd_assistance, "arfcn") == [20, 101, 102, 103, 104]
    assert capture.messages.retransmission.sum() == 1


def test_a_corrected_segment_takes_the_place_of_the_refused_one():
    start = stations(101)(1), pdus.ack(1), stations(102, 103)(2), pdus.protocol_error(2)
    capture = read_pdus(*start, stations(104)(2), pdus.ack(2), pdus.request(3), measured(3, ("requestIndex", 3)))
    assert rows(capture.eotd_measurements, "arfcn") == [104]


def test_a_new_set_after_a_protocol_error_counts_from_the_start():
    start = stations(101)(1), pdus.ack(1), stations(102)(2), pdus.protocol_error(2)
    capture = read_pdus(*start, stations(105)(3), pdus.ack(3), pdus.request(4), measured(4, ("requestIndex", 2)))
    assert rows(capture.eotd_measurements, "arfcn") == [105]
    assert not capture.messages.retransmission.any()


def extension(content, more=True):
    header = {"realTimeIntegrity": [9]}
    return lambda reference: pdus.assistance(reference, more, header, {"gpsEphemerisExtension": content})


def extension_segments():
    orbit = {"svID": 4, "gpsOrbitModel": extensions.ORBIT, "gpsClockModel": {"af2": 0, "af1": 0, "af0": 0, "tgd": 0}}
    deltas = (extension({"gpsephemerisDeltaMatrix": [extensions.gps_epoch(n)]}, n == 1) for n in (1, 2))
    return extension({"gpsEphemerisHeader": extensions.HEADER, "gpsReferenceSet": [orbit]}), *deltas


@each_way
def test_a_resent_delta_is_applied_once(way):
    capture = exchange(way, *extension_segments())
    assert rows(capture.ephemeris_extension, "sequence", "crs_m") == [(None, 0), (1, 2), (1, 2), (2, 4)]
    assert rows(capture.store().ephemeris_extension, "sequence", "crs_m") == [(None, 0), (1, 2), (2, 4)]


def test_segments_that_share_a_reference_are_not_taken_for_one_when_an_acknowledgement_is_lost():
    capture = read_pdus(*(segment(1) for segment in extension_segments()))
    assert rows(capture.ephemeris_extension, "crs_m") == [0, 2, 4]


@each_way
def test_the_store_keeps_the_list_of_the_whole_delivery(way):
    segments = (lambda reference, n=n: pdus.assistance(reference, n < 3, corrections(n)) for n in (1, 2, 3))
    assert rows(exchange(way, *segments).store().corrections, "sat") == ["G01", "G02", "G03"]


@pytest.mark.parametrize(
    ("offset", "rough", "expected", "observed"),
    [(10, 1200, 350, 11), (10, 1200, 351, 10), (10, 0, 850, 9), (50, 1249, 0, 0), (0, 0, 1249, 50)],
)
def test_a_station_is_found_by_the_multiframe_offset_that_the_handset_observes(offset, rough, expected, observed):
    listed = eotd.listed(eotd.station(7, bcchCarrier=101, multiFrameOffset=offset, roughRTD=rough))
    otds = {"msrAssistList-R98-ExpOTD": [{"expectedOTD": expected, "expOTDUncertainty": 0}]}
    more = {"rel98-MsrPosition-Req-extension": {"rel98-Ext-ExpOTD": {"msrAssistData-R98-ExpOTD": otds}}}
    response = measured(1, ("multiFrameCarrier", {"bcchCarrier": 101, "multiFrameOffset": observed}))
    assert rows(read_pdus(pdus.request(**listed, **more), response).eotd_measurements, "bsic") == [7]
