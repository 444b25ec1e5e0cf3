from scapy.packet import Raw

from rrlp_pcap import layers
from tests.support import pdus
from tests.support.captures import losses, needs_wireshark, pcap, read_frames, rows, tshark
from tools.simulation.tcp_links import Abis, TcpConnection

ONE, TWO = "001010000000001", "001010000000002"
REQUEST, RESPONSE = pdus.request(), pdus.position()


class OnLapd(Abis):
    def __init__(self, tei, imsi):
        super().__init__(None, imsi, 0)
        self.tei, self.sent = tei, [0, 0]

    def frame(self, rsl, uplink):
        self.sent[uplink] += 1
        return layers.LAPD(tei=self.tei, cr=not uplink, control=2 * self.sent[uplink] - 2) / rsl


def two_transceivers(one, two):
    steps = [link.open() + link.send(REQUEST, False) + link.send(RESPONSE, True) for link in (one, two)]
    return [frame for pair in zip(*steps, strict=True) for frame in pair]


def test_the_same_channel_on_two_transceivers_is_two_flows():
    over_ipa = two_transceivers(Abis(TcpConnection(31, 3003), ONE, 0), Abis(TcpConnection(32, 3003), TWO, 0))
    over_lapd = two_transceivers(OnLapd(1, ONE), OnLapd(2, TWO))
    for capture in (read_frames(over_ipa), read_frames(over_lapd, 203)):
        assert rows(capture.flows, "carrier", "imsi", "outcome") == [
            ("abis", ONE, "position"),
            ("abis", TWO, "position"),
        ]


def test_a_channel_ends_at_its_release_and_not_at_that_of_the_sms_link():
    link = OnLapd(1, ONE)
    sms_released = link.frame(layers.RSL(discriminator=2, type=9, link=3), True)
    frames = [*link.open(), *link.send(REQUEST, False), sms_released, *link.send(RESPONSE, True)]
    frames += [link.frame(layers.RSL(discriminator=8, type=0x2E), False), *link.send(REQUEST, False)]
    assert rows(read_frames(frames, 203).flows, "imsi", "messages") == [(ONE, 2), (None, 1)]


def test_lapd_frames_sent_again_count_once():
    link = OnLapd(1, ONE)
    first, second = link.send(pdus.assistance(1), False) + link.send(pdus.assistance(2), False)
    polled = first.copy()
    polled.received = 1
    capture = read_frames([first, second, polled, second, *link.send(pdus.assistance(1), False)], 203)
    assert (rows(capture.messages, "frame"), losses(capture)) == ([1, 2, 5], [("retransmitted", 2, 3)])


def test_ipa_messages_share_and_span_segments_among_keep_alives():
    connection = TcpConnection(31, 3003)
    message = bytes(Abis(TcpConnection(31, 3003), ONE, 0).send(REQUEST, False)[0][Raw])
    stream = b"\0\1\xfe\0" + message + b"\0\1\xfe\1" + message
    frames = connection.open() + [connection.segment(part, False) for part in (stream[:2], stream[2:-5], stream[-5:])]
    assert rows(read_frames(frames).messages, "frame", "pdu") == [(5, REQUEST), (6, REQUEST)]


@needs_wireshark
def test_tshark_and_scapy_find_the_rrlp_on_lapd_in_the_same_frames():
    frames = list(map(bytes, two_transceivers(OnLapd(1, ONE), OnLapd(2, TWO))))
    theirs = tshark(pcap(frames, 203), ["frame.number"], "-o", "lapd.use_gsm_sapi_values:TRUE", "-Y", "rrlp")
    ours = rows(read_frames(frames, 203).messages, "frame")
    assert [int(number[0]) for (number,) in theirs] == ours
    assert [number for number, frame in enumerate(frames, 1) if layers.RRLP in layers.LAPD(frame)] == ours
