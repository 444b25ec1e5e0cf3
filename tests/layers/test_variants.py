"""The layers on the rarer carriers."""

import io

import pytest
from pycrate_mobile.SIGTRAN import MTP3_JPN
from scapy.layers.l2 import Ether
from scapy.packet import Raw
from scapy.utils import rdpcap

from rrlp_pcap import layers
from rrlp_pcap.layers import RRLP
from tests.layers.test_layers import all_layers
from tests.support import variants
from tests.support.apdus import LAYOUTS, segments
from tests.support.captures import needs_wireshark, pcap, tshark
from tests.support.segments import LONG
from tests.support.variants import ITU, JAPAN, REQUEST, VARIANTS, ansi, bssap, dt1


@pytest.mark.parametrize("name", VARIANTS)
def test_rdpcap_reaches_rrlp_and_builds_the_same_frame_again(name):
    packet = rdpcap(io.BytesIO(pcap(*VARIANTS[name])))[-1]
    assert packet[RRLP].original == REQUEST
    for layer in all_layers(packet):
        layer.clear_cache()
    assert bytes(packet) == bytes(VARIANTS[name].frames[-1])


@pytest.mark.parametrize("layout", LAYOUTS.values(), ids=LAYOUTS)
@pytest.mark.parametrize("cr", [0, 1])
def test_only_a_whole_apdu_is_rrlp(layout, cr):
    messages = segments(LONG, 40, layout, cr) + segments(LONG, 247, layout, cr)
    assert [RRLP in layers.GSMLayer3(each) for each in messages] == [False, False, False, True]


def test_no_point_code_makes_a_label_look_like_another_kind():
    for octet in range(256):
        labels = {layers.MTP3ANSI: ansi(octet), layers.MTP3Japan: JAPAN[:5] + bytes([octet]), layers.MTP3: ITU}
        for layer, label in labels.items():
            assert type(layers.MTP3(label + dt1(bssap(), reference=octet))) is layer


def test_the_japanese_label_is_that_of_pycrate():
    theirs = MTP3_JPN(val={"SubServiceInd": 2, "ServiceInd": 3, "DPC": 0x2345, "OPC": 0x1234, "SLS": 5})
    assert bytes(layers.MTP3Japan(dpc=0x2345, opc=0x1234, sls=5)) == theirs.to_bytes() == JAPAN


def test_high_speed_mtp2_is_recognised_without_a_pseudo_header():
    message = ITU + dt1(bssap(LONG))
    for number in range(128):
        fast, slow = layers.MTP2(variants.high_speed(message, number)), layers.MTP2(bytes([0, number, 63]) + message)
        assert [(type(each), each.fsn, RRLP in each) for each in (fast, slow)] == [
            (layers.MTP2HighSpeed, number, True),
            (layers.MTP2, number, True),
        ]


@needs_wireshark
def test_wireshark_reads_a_built_ludt_on_a_high_speed_link():
    message = layers.SCCPLongUnitData(trailer=b"\x12\x01\x04\x00") / Raw(bytes(300))
    frame = layers.MTP2PseudoHeader() / layers.MTP2HighSpeed(bsn=300, fsn=4000) / layers.MTP3() / message
    found = tshark(pcap([frame], 139), ["mtp2.bsn", "mtp2.fsn", "sccp.called.ssn", "sccp.importance"])
    assert [int(value, 0) for (value,) in found[0]] == [300, 4000, 252, 4]


def test_an_ludt_may_hold_more_than_bssap_can_count():
    assert layers.SCCP(variants.ludt(bssap(REQUEST + bytes(400), 0x3A)))[RRLP].original == REQUEST + bytes(400)


@pytest.mark.parametrize(("chosen", "layer"), [("2181", layers.BSSMAPFixedElement), ("210181", layers.BSSMAPElement)])
def test_chosen_channel_has_a_length_on_lb_and_none_on_a(chosen, layer):
    packet = layers.BSSAP(bssap(kind=0x2B, before=bytes.fromhex(chosen + "430100")))
    first, second = packet[layers.BSSMAP].elements
    assert (type(first), first.value, second.tag, RRLP in packet) == (layer, b"\x81", 0x43, True)


@pytest.mark.parametrize("rrlp", [b"", b"\x4a\x81\x00\x3f\x81\x46"])
def test_lcs_cause_of_a_position_response(rrlp):
    packet = Ether(variants.position_response(rrlp + b"\x48\x81\x06"))
    assert (packet[layers.BSSGP].lcs_cause, RRLP in packet) == ("target MS unreachable", bool(rrlp))
    assert Ether(variants.position_response(rrlp))[layers.BSSGP].lcs_cause is None
