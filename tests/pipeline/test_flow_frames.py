"""Which frames a flow is made of. Each capture is built from frames whose owner is known."""

import io

import pytest
from scapy.layers.inet import IP, fragment
from scapy.layers.sctp import SCTP, SCTPChunkData
from scapy.packet import Raw

from rrlp_pcap import layers
from rrlp_pcap.inputs.files import inputs_of
from rrlp_pcap.inputs.frames import BATCH_OCTETS
from rrlp_pcap.inputs.keylog import KeyLog
from rrlp_pcap.pipeline.flow_frames import trace
from rrlp_pcap.pipeline.tshark.tls import decrypt
from tests.carriers.test_ss7 import xudt_segments
from tests.support import pdus
from tests.support.captures import pcap
from tests.support.segments import LONG, ONE, TWO, alternating, in_apdus, in_bssap_le, in_dt1, pieces
from tools.simulation.links import Association, Gb, Lb, Um, ip_frame
from tools.simulation.tcp_links import Abis, Supl, TcpConnection

REQUEST = pdus.request()


def traced(frames, link_type=1, batch_octets=BATCH_OCTETS):
    octets = pcap(frames, link_type, [index / 10 for index in range(len(frames))])
    return trace(inputs_of(io.BytesIO(octets)), KeyLog(), decrypt, batch_octets)


def numbers(lineage, flow):
    return [frame.number for frame in lineage.frames(flow, readable_alone=True)]


def numbers_in(frames, own):
    return [number for number, frame in enumerate(frames, 1) if any(frame is each for each in own)]


def in_ip_fragments(link, pdu):
    (frame,) = link.send(pdu, True)
    return fragment(type(frame)(bytes(frame)), 48)[::-1]


def in_sctp_fragments(link, pdu):
    (frame,) = link.send(pdu, True)
    header = ip_frame(int(frame[IP].src.split(".")[-1]), 1) / SCTP(tag=frame[SCTP].tag)
    parts = enumerate(pieces(bytes(frame[layers.M3UA]), 48))
    chunks = [
        SCTPChunkData(tsn=90 + n, beginning=first, ending=not more, data=part) for n, (part, first, more) in parts
    ]
    return [header / chunk for chunk in chunks[1:] + chunks[:1]]


def in_tcp_segments(link, pdu):
    octets = bytes(link.message("msSUPLPOS") / layers.RRLP(pdu))
    return [link.connection.segment(part, True) for part, _, _ in pieces(octets, 40)][::-1]


def lb(number, imsi):
    return Lb(Association(10 + number), imsi, 1, 7 + number)


CARRIERS = {
    "bssap-le": (lb, in_bssap_le),
    "sccp": (lb, in_dt1),
    "sctp": (lb, in_sctp_fragments),
    "ip": (lb, in_ip_fragments),
    "um": (lambda number, imsi: Um(imsi, number), in_apdus),
    "gb": (lambda number, imsi: Gb(imsi, 0xC0000000 + number), lambda link, pdu: link.send(pdu, True)),
    "supl": (lambda number, imsi: Supl(TcpConnection(20 + number, 18443), imsi), in_tcp_segments),
}


@pytest.mark.parametrize("batch_octets", [200, BATCH_OCTETS])
@pytest.mark.parametrize("carrier", CARRIERS)
def test_a_flow_has_its_own_frames_and_no_others(carrier, batch_octets):
    make, cut = CARRIERS[carrier]
    owned = []
    for link in (make(1, ONE), make(2, TWO)):
        own = link.open() + link.send(REQUEST, False) + cut(link, LONG) + link.close(pdus.POINT)
        owned.append(own[:-1] if carrier == "um" else own)  # the last UA says nothing of whose it is
    frames = alternating(*owned, [Association(11).acknowledgement()] * 5)
    lineage = traced(frames, batch_octets=batch_octets)
    for flow, own in enumerate(owned, 1):
        assert numbers(lineage, flow) == numbers_in(frames, own)
        assert lineage.bundled_with(flow) == (0, [])


def test_xudt_segments():
    assert numbers(traced(xudt_segments(), 141), 1) == [1, 2, 3]


def test_a_reused_channel_keeps_its_subscribers_apart_and_a_broken_message_with_its_own():
    one, two = Um(ONE, 0), Um(TWO, 0)
    first = one.open() + one.send(REQUEST, False) + one.send(LONG, True)[:-1] + one.close()[:-1]
    frames = first + two.open() + two.send(LONG, True)
    lineage = traced(frames)
    assert numbers(lineage, 1) + numbers(lineage, 2) == list(range(1, len(frames) + 1))
    assert len(numbers(lineage, 1)) == len(first)


def test_bundled_chunks_are_company_whether_of_a_flow_or_not():
    association = Association(11)
    one, two, three = (Lb(association, imsi, n, 7 + n) for n, imsi in enumerate((ONE, TWO, TWO)))
    frames = one.open() + two.open() + three.open()
    frames.append(one.send(REQUEST, False)[0] / two.send(REQUEST, False)[0][SCTPChunkData])
    frames.append(three.send(REQUEST, False)[0] / association.frame(Raw(b"an ISUP call"), False, 5)[SCTPChunkData])
    lineage = traced(frames)
    assert [numbers(lineage, flow) for flow in (1, 2, 3)] == [[1, 2, 7], [3, 4, 7], [5, 6, 8]]
    assert [lineage.bundled_with(flow) for flow in (1, 2, 3)] == [(1, [2]), (1, [1]), (1, [])]


def test_of_a_shared_tcp_connection_only_the_opening_and_the_segments_that_hold_the_flow():
    scratch, connection = TcpConnection(31, 3003), TcpConnection(31, 3003)
    one, two = (bytes(Abis(scratch, ONE, subslot).send(LONG, True)[0][Raw]) for subslot in (0, 1))
    parts = [one, two, one[:30], one[30:] + two[:30], two[30:]]
    lineage = traced(connection.open() + [connection.segment(part, True) for part in parts])
    assert [numbers(lineage, flow) for flow in (1, 2)] == [[1, 2, 4, 6, 7], [1, 2, 5, 7, 8]]
    assert [lineage.bundled_with(flow) for flow in (1, 2)] == [(1, [2]), (1, [1])]
    assert [frame.number for frame in lineage.frames(1)] == [4, 6, 7]


def test_ports_that_are_used_again_are_another_connection():
    sessions = [Supl(TcpConnection(21, 7275), imsi) for imsi in (ONE, TWO)]
    first, second = (each.open() + each.send(REQUEST, False) + each.close() for each in sessions)
    lineage = traced(first + second)
    assert [numbers(lineage, flow) for flow in (1, 2)] == [list(range(1, 12)), list(range(12, 23))]


def test_a_global_reset_belongs_to_the_flows_that_it_ends():
    link = lb(1, ONE)
    reset = link._association.frame(layers.SCCPUnitData() / layers.BSSAP() / layers.BSSMAP(type=0x30), True)
    assert numbers(traced([*link.open(), *link.send(REQUEST, False), reset]), 1) == [1, 2, 3, 4]
