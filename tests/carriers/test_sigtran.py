import pytest
from scapy.layers.sctp import SCTP, SCTPChunkData, SCTPChunkSACK
from scapy.packet import Raw

from rrlp_pcap import layers
from tests.support import pdus
from tests.support.captures import losses, read_frames, rows
from tools.simulation.links import A, Association, Lb, ip_frame, mobile_identity

ONE, TWO = "001010000000001", "00101000000002"
REQUEST, RESPONSE = pdus.request(), pdus.position()
LONG = pdus.measurements(sets=[[pdus.measured(number) for number in range(12)]])


@pytest.fixture
def link():
    return Lb(Association(11), ONE, 1, 7)


def fix(link):
    return [*link.send(REQUEST, False), *link.send(RESPONSE, True)]


def pieces(octets, size):
    return [octets[start : start + size] for start in range(0, len(octets), size)]


def test_same_reference_from_two_bscs_is_two_flows():
    one, two = Lb(Association(11), ONE, 1, 7), Lb(Association(12), TWO, 1, 8)
    frames = [*one.open(), *two.open()]
    for link, pdu, uplink in [
        (one, REQUEST, False),
        (two, REQUEST, False),
        (two, RESPONSE, True),
        (one, RESPONSE, True),
    ]:
        frames += link.send(pdu, uplink)
    capture = read_frames(frames)
    assert rows(capture.messages, "flow", "answers") == [(1, None), (2, None), (2, 2), (1, 1)]
    assert rows(capture.flows, "carrier", "imsi") == [("lb", ONE), ("lb", TWO)]


@pytest.mark.parametrize("lost", [None, "release", "request", "request and confirm"])
def test_reused_references_are_a_new_flow_whatever_was_lost(lost, link):
    again = Lb(link._association, TWO, 1, 7)
    frames = [*link.open(), *fix(link), *([] if lost == "release" else link.release(True))]
    frames += again.open()[{"request": 1, "request and confirm": 2}.get(lost, 0) :]
    capture = read_frames([*frames, *fix(again), *again.release(True)])
    assert rows(capture.messages, "flow") == [1, 1, 2, 2]
    assert rows(capture.flows, "imsi") == [ONE, TWO if lost in (None, "release") else None]


def test_late_capture_pairs_the_directions_at_release_and_does_not_guess_the_interface(link):
    capture = read_frames([*fix(link), *link.release(False)])
    assert rows(capture.flows, "carrier", "imsi", "outcome") == [("lb_or_a", None, "position")]


def test_data_that_crosses_a_release_stays_in_its_flow(link):
    opening, request = link.open(), link.send(REQUEST, False)
    released, complete = link.release(False)
    assert rows(read_frames([*opening, *request, released, *link.send(RESPONSE, True), complete]).messages, "flow") == [
        1,
        1,
    ]


@pytest.mark.parametrize("where", ["first message", "common id", "dtap"])
def test_imsi_on_the_a_interface(where):
    link = A(Association(11), ONE if where == "first message" else "", 1, 7)
    identity = mobile_identity(ONE)
    common_id = layers.BSSAP() / layers.BSSMAP(type=0x2F, elements=[layers.BSSMAPElement(tag=0x08, value=identity)])
    dtap = layers.BSSAP() / layers.GSMLayer3(discriminator=5, type=0x59) / Raw(b"\x08" + identity)
    frames = link.open() + {"common id": [link.data(common_id, False)], "dtap": [link.data(dtap, True)]}.get(where, [])
    assert rows(read_frames(frames + fix(link)).flows, "carrier", "imsi") == [("a", ONE)]


def test_events_and_the_networks_position(link):
    capture = read_frames([*link.open(), *fix(link), *link.close(pdus.POINT)])
    assert rows(capture.events, "frame", "event") == [(1, "location_request"), (5, "location_response"), (6, "release")]
    assert rows(capture.positions, "source", "message", "lat_deg") == [("handset", 2, 45), ("network", None, 45)]


def test_abort_names_its_cause_and_the_same_reference_may_be_tried_again(link):
    frames = [*link.open(), *link.send(REQUEST, False)]
    reset = layers.BSSLAP(bytes.fromhex("0b 0903e8 0103 1041e014 1804"))
    capture = read_frames([*frames, link.bsslap(reset, True), *fix(link)])
    assert rows(capture.procedures, "outcome", "cause") == [("aborted", "intra-BSS handover"), ("position", None)]


def test_global_reset_aborts_the_open_flows_between_its_nodes(link):
    done, elsewhere = Lb(link._association, TWO, 2, 8), Lb(Association(12), TWO, 1, 9)
    frames = [*done.open(), *fix(done), *done.release(True)]
    frames += [each for one in (link, elsewhere) for each in one.open() + one.send(REQUEST, False)]
    reset = link._association.frame(layers.SCCPUnitData() / layers.BSSAP() / layers.BSSMAP(type=0x30), True)
    capture = read_frames([*frames, reset])
    assert rows(capture.flows, "outcome") == ["position", "aborted", "incomplete"]
    assert rows(capture.events.query("event == 'reset'"), "flow") == [2]


def test_dt1_segments_are_joined(link):
    message = bytes(link.send(LONG, True)[0][layers.BSSAP])
    first, second, last = pieces(message, 40)
    frames = [*link.open(), link.data(Raw(first), True, more=True), *link.send(REQUEST, False)]
    frames += [link.data(Raw(second), True, more=True), link.data(Raw(last), True)]
    assert rows(read_frames(frames).messages, "frame", "pdu") == [(4, REQUEST), (6, LONG)]
    del frames[4]
    capture = read_frames(frames + link.send(RESPONSE, True))
    assert (rows(capture.messages, "pdu"), losses(capture)) == ([REQUEST, RESPONSE], [("malformed", 1, 5)])


def test_bssap_le_segments_are_joined_and_a_gap_is_counted(link):
    parts = pieces(bytes(layers.BSSLAP(type=0x10) / Raw(LONG)), 40)
    frames = link.open()
    for number, part in enumerate(parts):
        segmentation = bytes([0x4F, 1, number | 0x10 * (part is not parts[-1])])
        frames.append(link.bssmap(layers.BSSMAP(trailer=segmentation) / layers.APDU() / Raw(part), True))
    assert rows(read_frames(frames).messages, "frame", "pdu") == [(5, LONG)]
    del frames[3]
    capture = read_frames(frames + link.send(RESPONSE, True))
    assert (rows(capture.messages, "pdu"), losses(capture)) == ([RESPONSE], [("incomplete", 2, 3)])


def test_bundled_chunks_keep_their_order(link):
    opening, (request, again) = link.open(), [link.send(pdus.request(number), False)[0] for number in (1, 2)]
    bundle = ip_frame(1, 11) / SCTP() / SCTPChunkSACK() / request[SCTPChunkData] / again[SCTPChunkData]
    assert rows(read_frames([*opening, bundle]).messages, "frame", "reference") == [(3, 1), (3, 2)]


def test_sctp_fragments_are_joined_across_the_wrap_of_the_tsn(link):
    opening, parts = link.open(), pieces(bytes(link.send(LONG, True)[0][layers.M3UA]), 48)
    chunks = [
        SCTPChunkData(beginning=part is parts[0], ending=part is parts[-1], tsn=(number - 2) % 2**32, data=Raw(part))
        for number, part in enumerate(parts)
    ]
    assert rows(read_frames(opening + [ip_frame(11, 1) / SCTP() / chunk for chunk in chunks]).messages, "pdu") == [LONG]


def test_a_repeated_tsn_counts_once_even_over_another_path(link):
    opening, (request, response) = link.open(), fix(link)
    other_path = ip_frame(3, 13) / request[SCTP]
    capture = read_frames([*opening, request, other_path, response])
    assert (rows(capture.messages, "frame"), losses(capture)) == ([3, 5], [("retransmitted", 1, 4)])


def test_hand_made_chunks_with_one_tsn_are_not_repeats(link):
    frames = [*link.open(), *fix(link), *link.send(pdus.request(2), False)]
    for frame in frames:
        frame[SCTPChunkData].tsn = frame[SCTPChunkData].stream_seq = frame[SCTP].tag = 0
    assert len(read_frames(frames).messages) == 3


def test_a_malformed_frame_costs_only_itself(link):
    opening, (request, response) = link.open(), fix(link)
    request[layers.BSSLAP].length = 200
    capture = read_frames([*opening, request, response])
    assert rows(capture.messages, "pdu") == [RESPONSE]
    assert rows(capture.skipped, "reason", "detail", "first_frame") == [("malformed", "BSSLAP RRLP element", 3)]


@pytest.mark.parametrize("lost", [0, 2])
def test_a_lost_dt1_segment_costs_only_its_own_message(lost, link):
    parts = pieces(bytes(link.send(LONG, True)[0][layers.BSSAP]), 40)
    frames = [link.data(Raw(part), True, more=part is not parts[-1]) for part in parts]
    capture = read_frames(link.open() + frames[:lost] + frames[lost + 1 :] + link.send(RESPONSE, True))
    assert rows(capture.messages, "pdu") == [RESPONSE]
    assert [reason for reason, _, _ in losses(capture)] == ["incomplete"]


def test_sctp_fragments_may_come_in_any_order(link):
    parts = pieces(bytes(link.send(LONG, True)[0][layers.M3UA]), 60)
    first, middle, last = (
        ip_frame(11, 1) / SCTP() / SCTPChunkData(beginning=tsn == 0, ending=tsn == 2, tsn=tsn, data=Raw(part))
        for tsn, part in enumerate(parts)
    )
    assert rows(read_frames([last, first, middle]).messages, "frame", "pdu") == [(3, LONG)]
    assert losses(read_frames([last, first])) == [("incomplete", 2, 1)]
