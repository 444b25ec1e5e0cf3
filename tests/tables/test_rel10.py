"""Galileo as TS 44.031 had it before Release 12."""

from math import radians, sqrt

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scapy.config import conf

import rrlp_pcap
from rrlp_pcap.codec.batch import decode_rrlp_batch
from rrlp_pcap.codec.decoder import dissect_rrlp
from rrlp_pcap.codec.dialects import Dialect
from rrlp_pcap.codec.plausibility import misreadings
from rrlp_pcap.layers import RRLP, ExportedPDU
from rrlp_pcap.report.tree import field_tree
from tests.support import rel10
from tests.support.captures import read_pdus
from tests.support.ganss import assert_row

OTHER = {"standard": "rel10", "rel10": "standard"}
each_dialect = pytest.mark.parametrize("sent", OTHER)
each_element = pytest.mark.parametrize("element", [rel10.navigation, rel10.almanac, rel10.ionosphere])


def misread(pdus, dialect):
    return misreadings(pdus, decode_rrlp_batch(pdus, Dialect(dialect)), Dialect(dialect))


def test_the_three_types_have_their_earlier_widths_and_steps():
    pdus = rel10.navigation("rel10", af2=3), rel10.almanac("rel10", 2), rel10.ionosphere("rel10")
    capture = read_pdus(*pdus, dialect="rel10")
    for table in (capture.ephemeris, capture.clocks):
        assert_row(table, toc_s=294_900, af0_s=4_294_967 * 2**-33, af1_s_s=-280 * 2**-45, af2_s_s2=3 * 2**-65)
    assert_row(capture.almanac, 1, sat="E12", toa_s=72 * 4096, health=1, flagged="E1-B", af0_s=262 * 2**-19)
    assert_row(capture.almanac, sqrt_a=sqrt(29_600_000) + 10 / 512, i0_rad=radians(56 + 45 * 180 / 2**14))
    assert_row(capture.ionosphere_nequick, ai0_sfu=100, ai1_sfu_deg=0.5, ai2_sfu_deg2=0)


@each_element
def test_encoding_gives_the_octets_of_another_encoder(element):
    pdu = element("rel10")
    assert rrlp_pcap.encode(rrlp_pcap.decode(pdu, dialect="rel10"), dialect="rel10") == pdu


@each_dialect
@each_element
def test_the_tree_names_the_right_dialect_only_when_another_is_chosen(sent, element):
    def last_line(dialect):
        return list(field_tree(dissect_rrlp(element(sent), Dialect(dialect)), dialect=Dialect(dialect)))[-1]

    assert f"the dialect {sent}" in last_line(OTHER[sent])
    assert "dialect" not in last_line(sent)


@each_dialect
def test_both_decoders_name_the_dialect_in_which_an_almanac_decodes(sent):
    pdu = rel10.almanac(sent, 12)
    with pytest.raises(rrlp_pcap.DecodeError, match=f"it decodes as the dialect {sent}") as raised:
        rrlp_pcap.decode(pdu, dialect=OTHER[sent])
    assert list(read_pdus(pdu, dialect=OTHER[sent]).messages.error) == [str(raised.value)]


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.floats(-0.007, 0.007), st.floats(-3e-10, 3e-10), st.integers(-2, 2))
def test_any_real_clock_of_release_10_is_told_from_the_standards(bias_s, drift_s_s, af2):
    earlier = rel10.navigation("rel10", round(bias_s * 2**33), round(drift_s_s * 2**45), af2)
    current = rel10.navigation("standard", round(bias_s * 2**34), round(drift_s_s * 2**46), af2)
    assert {row: each.other for row, each in misread([current, earlier], "standard").items()} == {1: "rel10"}
    assert misread([earlier], "rel10") == {}


def test_an_odd_ionosphere_does_not_hide_a_clock_of_release_10():
    value = rrlp_pcap.decode(rel10.navigation("rel10"), dialect="rel10")
    header = value["component"][1]["rel7-AssistanceData-Extension"]["ganss-AssistData"]["ganss-controlHeader"]
    header["ganssCommonAssistData"] = {"ganssIonosphericModel": {"ganssIonoModel": {"ai0": 1, "ai1": 4000, "ai2": 9}}}
    assert misread([rrlp_pcap.encode(value, dialect="rel10")], "standard")[0].other == "rel10"


def test_a_clock_that_is_wrong_in_every_dialect_names_none():
    assert misread([rel10.navigation("standard", af0=round(0.05 * 2**34))], "standard") == {}


def test_the_scapy_layer_takes_a_dialect_and_keeps_it_in_copies():
    pdu = rel10.navigation("rel10")
    layer = RRLP(pdu, dialect="rel10")
    assert "stanClockAF0: 4294967 = 0.00049999997 s" in layer.show(dump=True)
    built = RRLP(value=layer.value, dialect="rel10")
    assert bytes(built) == bytes(built.copy()) == bytes(built.as_frame()[RRLP]) == pdu
    assert bytes(built.as_frame()).endswith(pdu)
    later = RRLP(pdu)
    later.dialect = "rel10"
    assert later.value == layer.value != RRLP(pdu).value
    with pytest.raises(ValueError, match="not 'rel9'"):
        RRLP(pdu, dialect="rel9")


def test_scapy_dissects_in_the_configured_dialect(monkeypatch):
    frame = bytes(RRLP(rel10.almanac("rel10", 12)).as_frame())
    assert "it decodes as the dialect rel10" in ExportedPDU(frame)[RRLP].error
    monkeypatch.setitem(conf.contribs["RRLP"], "dialect", "rel10")
    assert ExportedPDU(frame)[RRLP].error is None
