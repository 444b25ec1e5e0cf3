"""What the handset holds (TS 25.331, 8.6.7.19.3 and 13.4.28a)."""

from random import Random

import pytest

import rrlp_pcap
from tests.support import pdus
from tests.support.captures import LB, read_pdus, rows
from tests.support.ganss import assert_row
from tools.simulation import elements, sky

SATELLITES = sky.constellation(Random(1))
TOW_S = 295_218


def ephemeris(*prns, iodc=None):
    header = elements.ephemeris([SATELLITES[prn - 1] for prn in prns])
    for each in header["navigationModel"]["navModelList"] if iodc else ():
        each["satStatus"][1]["ephemIODC"] = iodc
    return header


def same_model(*prns):
    models = [{"satelliteID": prn - 1, "satStatus": ("oldSatelliteAndModel", None)} for prn in prns]
    return {"navigationModel": {"navModelList": models}}


def corrections(*prns):
    return elements.corrections([SATELLITES[prn - 1] for prn in prns], sky.TRUE_PLACE, TOW_S)


def delivered(*headers, segments=()):
    """Each header is at an odd frame, with its acknowledgement a second later."""
    pairs = [(pdus.assistance(1, index in segments, header), pdus.ack()) for index, header in enumerate(headers)]
    return read_pdus(*(each for pair in pairs for each in pair))


def test_latest_ephemeris_of_each_satellite_at_a_frame_or_a_time():
    capture = delivered(ephemeris(1, 2, iodc=10), ephemeris(2, 3, iodc=11))
    assert rows(capture.store().ephemeris, "sat", "iodc", "age_s") == [("G01", 10, 3), ("G02", 11, 1), ("G03", 11, 1)]
    assert rows(capture.store(at=2).ephemeris, "sat", "iodc") == [("G01", 10), ("G02", 10)]
    assert_row(capture.store(at="2025-03-12 10:00:01.5").ephemeris, 1, iodc=10, age_s=1.5, model_age_s=307.5)
    assert_row(capture.store(at="2025-03-12 12:00:00").ephemeris, age_s=7200)
    assert len(capture.store(at=0).ephemeris) == 0


def test_same_model_keeps_the_values_and_stands_for_one_from_before_the_flow():
    capture = delivered(ephemeris(1, 2, iodc=10), same_model(1, 2, 9), ephemeris(2, iodc=11))
    assert rows(capture.store().ephemeris, "sat", "iodc", "frame", "confirmed_frame") == [
        ("G01", 10, 1, 3),
        ("G09", None, 3, 3),
        ("G02", 11, 5, None),
    ]


def test_almanacs_add_up_but_corrections_replace_all_but_their_own_pseudo_segments():
    first, second = (
        elements.almanac(SATELLITES[:2]) | corrections(1),
        elements.almanac(SATELLITES[1:3]) | corrections(2),
    )
    store = delivered(first, second, corrections(3), segments=[1]).store()
    assert rows(store.almanac, "sat", "frame") == [("G01", 1), ("G02", 3), ("G03", 3)]
    assert rows(store.corrections, "sat") == ["G02", "G03"]


def test_bad_satellites_are_those_of_the_last_list():
    capture = delivered({"realTimeIntegrity": [0, 4]} | ephemeris(1, 2), {"realTimeIntegrity": [1]}, ephemeris(3))
    assert capture.store(at=1).bad_satellites == ["G01", "G05"]
    assert rows(capture.store().ephemeris, "sat", "bad") == [("G01", False), ("G02", True), ("G03", False)]


def test_with_an_extended_reference_a_delivery_without_a_list_clears_it():
    capture = read_pdus(
        pdus.assistance(), pdus.ack(), pdus.request(2, 5, **{"gps-AssistData": {"controlHeader": ephemeris(1)}})
    )
    assert (capture.store(at=2).bad_satellites, capture.store().bad_satellites) == (["G02"], [])


def test_what_the_handset_refused_is_not_held():
    capture = read_pdus(
        pdus.assistance(1, header=ephemeris(1)), pdus.protocol_error(1), pdus.assistance(2, header=ephemeris(2))
    )
    assert rows(capture.store().ephemeris, "sat") == ["G02"]


def test_a_store_needs_one_flow_and_a_real_time():
    capture = rrlp_pcap.read(LB)
    with pytest.raises(ValueError, match="there are 6 flows"):
        capture.store()
    with pytest.raises(ValueError, match="'soon' is not a time"):
        capture.flow(1).store(at="soon")
    assert "almanac 30" in repr(capture.flow(4).store())
