"""Following one connection through hops, channel changes, transfer points and filters."""

import pytest
from scapy.layers.inet import UDP
from scapy.packet import Raw

from rrlp_pcap import layers
from tests.support import pdus
from tests.support.captures import losses, read_frames, rows
from tests.support.lab import ONE, TWO, Lab, application_information, paging_response
from tools.simulation import links
from tools.simulation.tcp_links import TcpConnection

REQUEST, POSITION, ERROR = pdus.request(), pdus.position(), pdus.location_error()
LONG = pdus.assistance(
    2,
    header={"realTimeIntegrity": list(range(16))},
    additions={"gpsAlmanac-R10-Ext": {"completeAlmanacProvided": True}},
)


def conversation(link, answer=POSITION):
    steps = ((LONG, False), (pdus.ack(2), True), (REQUEST, False), (answer, True))
    return [*link.open(), *(frame for step in steps for frame in link.send(*step)), *link.close()]


def summary(capture):
    return rows(capture.flows, "imsi", "messages", "outcome")


@pytest.mark.parametrize("uplink_has_arfcn", [True, False])
@pytest.mark.parametrize("arfcns", [(20,), (20, 25, 30), (30, 30, 25, 20, 35)])
def test_a_handsets_log_of_a_hopping_channel(arfcns, uplink_has_arfcn):
    frames = conversation(links.Um(ONE, 1)) + conversation(links.Um(TWO, 1), ERROR)
    for index, frame in enumerate(frames):
        header = frame[layers.GSMTAP]
        header.arfcn = arfcns[index % len(arfcns)] if uplink_has_arfcn or not header.uplink else 0
    capture = read_frames(frames)
    assert summary(capture) == [(ONE, 4, "position"), (TWO, 4, "location_error")]
    assert losses(capture) == []


def test_two_carriers_on_one_timeslot_are_not_taken_for_hops():
    one, other = conversation(links.Um(ONE, 1, 20)), conversation(links.Um(TWO, 1, 25), ERROR)
    frames = [frame for pair in zip(one, other, strict=True) for frame in pair]
    assert summary(read_frames(frames)) == [(ONE, 4, "position"), (TWO, 4, "location_error")]


def test_layer_3_in_ui_frames_and_behind_a_version_3_header():
    first = paging_response(links.mobile_identity(ONE))
    messages = [(bytes(first), 0x40), (bytes(application_information(REQUEST)), 0)]
    messages.append((bytes(application_information(ERROR)), 0x40))
    wrapped = [
        bytes([2, 4, 1, 0, flag, 50, *bytes(6), 8, 0, 0, 0, 1, 3, len(each) << 2 | 1]) + each for each, flag in messages
    ]
    version_3 = [bytes([3, 7, 2, 0, flag, 50, *bytes(22)]) + each for each, flag in messages]
    for payloads in (wrapped, version_3):
        capture = read_frames([links.ip_frame(2, 1) / UDP(sport=4729, dport=4729) / Raw(each) for each in payloads])
        assert summary(capture) == [(ONE, 2, "location_error")]


# To subchannel 2 of the SDCCH/8 on timeslot 1 of ARFCN 20 (TS 44.018, 9.1.2 and 9.1.15), and the answers.
CHANGES = {"assignment": ("062e51001400", "062900", "062f00"), "handover": ("062b00145100140100", "062c00", "062800")}


def moved(carrier, change, fails=False):
    lab, (command, complete, failure) = Lab(), map(bytes.fromhex, CHANGES[change])
    old, new = lab.subscriber(ONE, 1, on=[carrier]), lab.subscriber(ONE, 2, on=[carrier], identity=False)
    lab.send(1, old, REQUEST, False)
    lab.at(2, old[carrier].layer3, layers.GSMLayer3(command), False)
    ends_on, number = (old, 1) if fails else (new, 2)
    link = ends_on[carrier]
    if carrier == "um":
        lab.at(2.5, lambda: link._sent.update({True: 0, False: 0}) or [link._frame(0x3F, True, cr=0)])
    else:
        lab.at(2.5, lambda: [link.frame(layers.RSL(discriminator=2, type=6, channel=0x41 + 8 * number), True)])
    lab.at(3, link.layer3, layers.GSMLayer3(failure if fails else complete), True)
    if not fails:
        lab.release(3.5, old)
    lab.send(5, ends_on, POSITION, True)
    return lab.read()


@pytest.mark.parametrize("fails", [False, True])
@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("carrier", ["um", "abis"])
def test_a_connection_is_followed_to_another_channel(carrier, change, fails):
    capture = moved(carrier, change, fails)
    assert summary(capture) == [(ONE, 2, "position")]
    assert rows(capture.events, "event") == []


def test_an_answer_that_crosses_the_release_stays_in_its_flow():
    log = links.Logger(5, ONE)
    frames = [
        *log.open(),
        *log.send(REQUEST, False),
        *log.close(),
        *log.send(POSITION, True),
        *log.send(REQUEST, False),
    ]
    assert summary(read_frames(frames)) == [(ONE, 2, "position"), (None, 1, "incomplete")]


def sent_twice():
    link = links.Lb(links.Association(11), ONE, 1, 1)
    return [*link.open(), *link.send(REQUEST, False), *link.send(REQUEST, False), *link.send(POSITION, True)]


def over_ipa(frame, connection):
    data = frame[layers.M3UAProtocolData]
    return connection.segment(layers.IPA(stream=0xFD) / Raw(bytes(data.payload)), data.opc != 101)


def on_another_association(frame):
    relayed = frame.copy()
    relayed["SCTP"].tag += 7
    return relayed


@pytest.mark.parametrize("sides", ["m3ua m3ua", "m3ua ipa", "ipa ipa"])
def test_a_message_on_both_sides_of_a_transfer_point_is_one_message(sides):
    near, far = TcpConnection(11, 5000), TcpConnection(12, 5000)
    first = (lambda frame: frame) if sides.startswith("m3ua") else lambda frame: over_ipa(frame, near)
    second = on_another_association if sides.endswith("m3ua") else lambda frame: over_ipa(frame, far)
    frames = [side(frame) for frame in sent_twice() for side in (first, second)]
    capture = read_frames(frames, 1, [index / 1000 for index in range(len(frames))])
    assert summary(capture) == [(ONE, 3, "position")]
    assert rows(capture.flows, "server") == ["101" if sides.startswith("m3ua") else "192.0.2.1"]


def filtered(*exchanges):
    """Each exchange has the times of its request and its answer, and its reference number."""
    lab = Lab()
    for number, (request_s, answer_s, reference) in enumerate(exchanges, 1):
        own = {"a": links.Lb(lab.association, ONE, number, 0x700000 + number)}
        lab.send(request_s, own, pdus.request(reference), False)
        if answer_s:
            lab.send(answer_s, own, pdus.position(reference), True)
    return lab.read()


def test_the_directions_are_paired_without_set_up_and_release():
    capture = filtered((0, 3, 1), (1, 4.5, 2), (4, 6, 1), (30, None, 1), (60, 62, 1))
    assert rows(capture.flows, "latency_s") == [3, 3.5, 2, None, 2]


def test_directions_that_cannot_be_told_apart_blame_nobody():
    capture = filtered((0, 3, 1), (1, 4, 1), (60, 62, 2))
    assert rows(capture.flows, "outcome") == ["incomplete", "incomplete", "position", "position", "position"]
    assert set(capture.findings.severity) <= {"note"}
