from itertools import pairwise
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pycrate_asn1dir import ULP as PYCRATE

from rrlp_pcap import layers
from rrlp_pcap.carriers.ip import tcp_stream
from tests.support import pdus
from tests.support.captures import losses, needs_wireshark, pcap, read_frames, read_octets, rows, tshark
from tools.simulation.tcp_links import SUPL_START, Supl, TcpConnection

ONE, TWO = "001010000000001", "001010000000002"
REQUEST, RESPONSE = pdus.request(), pdus.position()
MANY = [pdus.measurements(reference, [[pdus.measured(n) for n in range(reference)]]) for reference in range(1, 8)]
SESSION = {
    "setSessionID": {"sessionId": 7, "setId": ("nai", "set@example.org")},
    "slpSessionID": {"sessionID": b"abcd", "slpId": ("fqdn", "supl.example.org")},
}
POSITION = {
    "timestamp": ("25", "03", "12", "10", "00", "00", "Z"),
    "positionEstimate": {
        "latitudeSign": "south",
        "latitude": 1 << 22,
        "longitude": -(1 << 21),
        "uncertainty": {"uncertaintySemiMajor": 40, "uncertaintySemiMinor": 20, "orientationMajorAxis": 100},
        "confidence": 68,
        "altitudeInfo": {"altitudeDirection": "depth", "altitude": 30, "altUncertainty": 20},
    },
}


def by_pycrate(name, content, major=2):
    message = PYCRATE.ULP.ULP_PDU
    version = {"maj": major, "min": 0, "servind": 0}
    message.set_val({"length": 0, "version": version, "sessionID": SESSION, "message": (name, content)})
    octets = message.to_uper()
    return len(octets).to_bytes(2) + octets[2:]


def pos(pdu):
    return by_pycrate("msSUPLPOS", {"posPayLoad": ("rrlpPayload", pdu)})


def pos_init(major):
    cell = {"refMCC": 1, "refMNC": 1, "refUC": 5} | ({"cellParametersId": 3} if major == 2 else {})
    content = SUPL_START | {"locationId": {"cellInfo": ("wcdmaCell", cell), "status": "current"}, "position": POSITION}
    return by_pycrate("msSUPLPOSINIT", content | {"suplpos": {"posPayLoad": ("rrlpPayload", RESPONSE)}}, major)


def segments(stream, cuts, first_sequence=1000, port=18443):
    connection = TcpConnection(21, port, first_sequence=first_sequence)
    bounds = [0, *sorted(set(cuts)), len(stream)]
    opening = connection.open()
    return opening, [connection.segment(stream[start:end], True) for start, end in pairwise(bounds)]


@pytest.mark.parametrize("major", [1, 2])
def test_rrlp_and_position_in_a_pos_init_that_pycrate_encodes(major):
    opening, frames = segments(pos_init(major), [])
    capture = read_frames(opening + frames)
    assert rows(capture.messages, "carrier", "pdu") == [("supl", RESPONSE)]
    assert rows(capture.events, "event", "lat_deg", "lon_deg") == [("supl_pos_init", -45, -45)]
    position = capture.positions.iloc[1]
    assert (position.source, position.height_m, position.orientation_deg) == ("handset", -30, 100)
    assert position.semi_major_m == pytest.approx(443, abs=0.5)


def test_the_layer_dissects_changes_and_builds_what_pycrate_does():
    packet = layers.ULP(pos_init(2))
    assert (bytes(packet), bytes(packet[layers.RRLP]), packet.session) == (pos_init(2), RESPONSE, SESSION)
    packet = layers.ULP(pos(REQUEST))
    packet[layers.RRLP].reference = 4
    assert bytes(packet) == pos(pdus.request(4))


def test_sessions_their_events_and_the_status_that_ends_one():
    link = Supl(TcpConnection(21, 7275), ONE)
    capture = read_frames(link.open() + link.send(REQUEST, False) + link.close())
    assert rows(capture.events, "event", "cause", "detail", "requested") == [
        ("supl_start", None, None, None),
        ("supl_response", None, "agpsSETbasedpref", None),
        ("supl_pos_init", None, None, "ionosphere,ephemeris,reference_location,reference_time"),
        ("supl_end", "posMethodFailure", None, None),
    ]
    assert rows(capture.flows, "imsi", "outcome", "cause") == [(ONE, "aborted", "posMethodFailure")]


def test_one_connection_may_hold_several_handsets_and_sessions():
    connection = TcpConnection(21, 7275)
    one, two, nobody = (Supl(connection, imsi) for imsi in (ONE, TWO, "0" * 15))
    frames = connection.open()
    for link in (one, two, nobody):
        frames += link.start() + link.send(REQUEST, False)
    frames += two.send(RESPONSE, True) + one.start() + one.send(REQUEST, False)
    assert rows(read_frames(frames).flows, "imsi", "messages") == [(ONE, 1), (TWO, 2), (None, 1), (ONE, 1)]


@pytest.mark.parametrize("handshake", [True, False])
def test_reused_ports_are_a_new_connection(handshake):
    frames = []
    for first_sequence in (1000, 1000 if handshake else 1 << 30):
        link = Supl(TcpConnection(21, 7275, first_sequence=first_sequence), ONE)
        frames += link.open()[0 if handshake else 3 :] + link.send(REQUEST, False)
    assert rows(read_frames(frames).messages, "flow") == [1, 2]


def test_other_payloads_are_counted():
    lpp = ("ver2-PosPayLoad-extension", {"lPPPayload": [b"\x92\0"]})
    stream = b"".join(by_pycrate("msSUPLPOS", {"posPayLoad": each}) for each in (lpp, ("tia801payload", b"\1")))
    capture = read_frames(segments(stream, [])[1])
    assert set(rows(capture.skipped, "reason", "detail")) == {
        ("unsupported", "LPP in SUPL"),
        ("unsupported", "TIA-801 in SUPL"),
    }


def test_exported_pdus_and_hex_lists_may_hold_ulp():
    header = layers.ExportedPDU(tags=[layers.ExportedTag(value=b"ulp\0")])
    messages = [pos(REQUEST), pos(RESPONSE)]
    listed = read_octets(b"\n".join(each.hex().encode() for each in messages))
    for capture in (read_frames([header / each for each in messages], 252), listed):
        assert rows(capture.flows, "carrier", "outcome") == [("supl", "position")]


@settings(max_examples=25)
@given(st.integers(0), st.sampled_from([1000, 2**32 - 100]))
def test_any_cutting_order_and_repetition_of_segments_gives_the_same_pdus(seed, first_sequence):
    random, stream = Random(seed), b"".join(map(pos, MANY))
    opening, frames = segments(stream, random.sample(range(1, len(stream)), 12), first_sequence)
    overlapping = segments(stream, random.sample(range(1, len(stream)), 6), first_sequence)[1]
    frames += random.sample(overlapping, 3)
    random.shuffle(frames)
    capture = read_frames(opening + frames)
    assert rows(capture.messages, "pdu") == MANY
    assert {reason for reason, _, _ in losses(capture)} <= {"retransmitted"}


@pytest.mark.parametrize("told_by", ["acknowledgement", "the limit", "the end"])
def test_a_gap_loses_only_the_message_that_it_falls_in(told_by, monkeypatch):
    messages = list(map(pos, MANY))
    stream, third = b"".join(messages), len(messages[0] + messages[1])
    opening, (before, _, after, last) = segments(stream, [third + 5, third + 20, len(stream) - 9])
    frames = [*opening, before, after, last]
    if told_by == "acknowledgement":
        frames.insert(5, TcpConnection(21, 18443, first_sequence=after.seq).segment(b"", False, "A"))
    elif told_by == "the limit":
        monkeypatch.setattr(tcp_stream, "MOST_OCTETS_BEHIND_GAP", 50)
    capture = read_frames(frames)
    assert rows(capture.messages, "pdu") == MANY[:2] + MANY[3:]
    assert rows(capture.messages, "frame") == [4, 4, 5, 5, 5, len(frames)]
    assert losses(capture) == [("incomplete", 1, 5)]


def test_a_capture_may_begin_in_the_middle_of_a_message():
    stream = b"".join(map(pos, MANY))
    capture = read_frames(segments(stream, [17, 100, 222])[1][1:])
    assert (rows(capture.messages, "pdu"), losses(capture)) == (MANY[1:], [("incomplete", 1, 2)])


@pytest.mark.parametrize("handshake", [True, False])
def test_other_tcp_raises_no_alarm(handshake):
    noise = b"GET / HTTP/1.1\r\n" + Random(1).randbytes(100_000)
    opening, frames = segments(noise, range(1000, 100_000, 1000), port=80)
    assert rows(read_frames(opening * handshake + frames).skipped, "reason", "detail") == [("no_rrlp", "TCP")]


@needs_wireshark
def test_tshark_completes_each_message_in_the_same_frame():
    opening, frames = segments(b"".join(map(pos, MANY)), range(48, 500, 48), port=7275)
    frames[3], frames[5] = frames[5], frames[3]
    theirs = tshark(
        pcap(opening + frames), ["frame.number", "rrlp.referenceNumber"], "-o", "tcp.reassemble_out_of_order:TRUE"
    )
    ours = rows(read_frames(opening + frames).messages, "frame", "reference")
    assert [(int(frame[0]), int(reference)) for frame, references in theirs for reference in references] == ours
