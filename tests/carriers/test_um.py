import pytest
from scapy.layers.inet import UDP
from scapy.packet import Raw

from rrlp_pcap import layers
from tests.support import pdus
from tests.support.captures import losses, read_frames, rows
from tools.simulation.links import Logger, Um

ONE, TWO = "001010000000001", "001010000000002"
REQUEST, RESPONSE = pdus.request(), pdus.position()
LONG = pdus.measurements(sets=[[pdus.measured(number) for number in range(9)]])


def apdu(link, octets, **flags):
    return link.layer3(layers.GSMLayer3() / layers.ApplicationInformation(**flags) / Raw(octets), True)


def test_segments_on_two_carriers_do_not_mix():
    one, two = Um(ONE, 0, arfcn=20), Um(TWO, 0, arfcn=30)
    frames = [
        each
        for pair in zip(one.open() + one.send(LONG, True), two.open() + two.send(LONG, True), strict=True)
        for each in pair
    ]
    capture = read_frames(frames)
    assert rows(capture.messages, "flow", "pdu") == [(1, LONG), (2, LONG)]
    assert rows(capture.flows, "imsi") == [ONE, TWO]


def test_a_reused_channel_is_a_new_flow_also_in_a_capture_of_the_downlink():
    frames = [each for link in (Um(ONE, 3), Um(TWO, 3)) for each in link.open() + link.send(REQUEST, False)]
    for chosen in (frames, [frame for frame in frames if not frame[layers.GSMTAP].uplink]):
        assert rows(read_frames(chosen).flows, "imsi") == [ONE, TWO]


def test_a_retransmitted_i_frame_counts_once():
    link = Um(ONE, 0)
    frames = link.open() + link.send(LONG, True)
    polled = frames[3].copy()
    polled[layers.LAPDm].control |= 0x10
    capture = read_frames([*frames[:4], polled, *frames[4:]])
    assert (rows(capture.messages, "pdu"), losses(capture)) == ([LONG], [("retransmitted", 1, 5)])


def test_a_lost_i_frame_costs_one_pdu():
    link = Um(ONE, 0)
    frames = link.open() + link.send(LONG, True) + link.send(RESPONSE, True)
    for lost in range(2, len(frames) - 1):
        capture = read_frames(frames[:lost] + frames[lost + 1 :])
        assert rows(capture.messages, "pdu") == [RESPONSE]
        assert {reason for reason, _, _ in losses(capture)} == {"incomplete"}


@pytest.mark.parametrize("channel_type", [6, 7, 9, 10])
def test_sdcch_and_facch(channel_type):
    frames = Um(ONE, 0).send(LONG, True)
    for frame in frames:
        frame[layers.GSMTAP].channel_type = channel_type
    assert rows(read_frames(frames).messages, "pdu") == [LONG]


def test_sacch_has_its_own_numbering_and_a_layer_1_header():
    link = Um(ONE, 0)
    frames = link.open() + link.send(REQUEST, False)
    slow = Um(ONE, 0).send(pdus.request(2), False)[0]
    slow[layers.GSMTAP].channel_type = 0x88
    assert rows(read_frames([*frames, slow]).messages, "flow", "reference") == [(1, 1), (1, 2)]


def test_apdu_segments_are_joined_and_other_apdus_ignored():
    link = Logger(21, ONE)
    first, middle = apdu(link, LONG[:20], not_last=1), apdu(link, LONG[20:40], not_first=1, not_last=1)
    last, warning = apdu(link, LONG[40:], not_first=1), apdu(link, REQUEST, apdu_id=1)
    assert rows(read_frames(first + warning + middle + last).messages, "frame", "pdu") == [(4, LONG)]
    capture = read_frames(middle + last + link.send(RESPONSE, True) + first)
    assert (rows(capture.messages, "pdu"), losses(capture)) == ([RESPONSE], [("incomplete", 3, 1)])


def test_a_logger_is_one_flow_until_channel_release_on_any_port():
    link = Logger(21, ONE)
    frames = link.open() + link.send(REQUEST, False) + link.close() + link.send(REQUEST, False)
    for frame in frames:
        frame[UDP].dport = 13337
    assert rows(read_frames(frames).flows, "imsi", "outcome") == [(ONE, "unanswered"), (None, "incomplete")]


def test_the_component_overrules_a_wrong_uplink_bit():
    link = Logger(21, ONE)
    capture = read_frames(
        link.send(REQUEST, True) + link.send(RESPONSE, False) + link.send(pdus.protocol_error(), False)
    )
    assert rows(capture.messages, "direction") == ["downlink", "uplink", "downlink"]


def test_apdu_segments_are_not_joined_across_a_gap_in_lapdm():
    link = Um(ONE, 0)
    first, _, last = (apdu(link, LONG[10 * n : 10 * n + 10], not_first=n > 0, not_last=n < 2) for n in range(3))
    assert rows(read_frames(first + last + link.send(RESPONSE, True)).messages, "pdu") == [RESPONSE]
