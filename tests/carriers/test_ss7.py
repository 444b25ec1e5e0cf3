"""One exchange of SCCP messages, over everything that carries SCCP."""

import pytest
from scapy.layers.sctp import SCTP, SCTPChunkData
from scapy.packet import Raw
from scapy.utils import rdpcap

from rrlp_pcap import layers
from tests.support import pdus
from tests.support.captures import AS_LB, losses, needs_wireshark, pcap, read_frames, rows, tshark
from tools.simulation.links import Lb, ip_frame
from tools.simulation.tcp_links import TcpConnection

IMSI = "001010000000001"
REQUEST = pdus.request()
RESPONSE = pdus.measurements(sets=[[pdus.measured(number) for number in range(12)]])


class BareAssociation:
    bsc = 11

    def frame(self, sccp, uplink):
        return sccp, uplink


def exchange():
    link = Lb(BareAssociation(), IMSI, 1, 7)
    return [*link.open(), *link.send(REQUEST, False), *link.send(RESPONSE, True), *link.release(True)]


def mtp3(sccp, uplink, label=layers.MTP3):
    codes = (111, 101) if label is layers.MTP3 else (0x0A0B0C, 0x010203)
    return label(opc=codes[not uplink], dpc=codes[uplink]) / sccp


def in_sctp(ppid, wrap):
    def frames(messages):
        return [
            ip_frame(*[11, 1][:: 1 if uplink else -1])
            / SCTP(sport=2000, dport=2000, tag=1 + uplink)
            / SCTPChunkData(beginning=1, ending=1, tsn=tsn, proto_id=ppid, data=wrap(sccp, uplink))
            for tsn, (sccp, uplink) in enumerate(messages)
        ]

    return frames


def sua(sccp, uplink, data=None, more=False):
    def number(tag, value):
        return layers.SIGTRANParameter(tag=tag, value=value.to_bytes(4))

    tags = {"source_reference": 0x0104, "destination_reference": 0x0105}
    parameters = [number(tag, sccp.fields[name]) for name, tag in tags.items() if name in sccp.fields]
    if isinstance(sccp, layers.SCCPRequest):
        parameters.append(layers.SIGTRANParameter(tag=0x0103, value=b"\0\2\0\1" + bytes(number(0x8003, 252))))
    parameters += [number(0x0107, 0x100)] * more
    return layers.SUA(message_type={1: 1, 2: 2, 4: 4, 5: 5, 6: 8}[sccp.type], parameters=parameters) / (
        data or sccp.payload
    )


def mtp2(check_bits):
    def frames(messages):
        units = [bytes(layers.MTP2(fsn=number) / mtp3(*each)) + check_bits for number, each in enumerate(messages)]
        return [bytes(layers.MTP2()) + check_bits, *units]

    return frames


def sccplite(messages):
    connection = TcpConnection(11, 5000)
    return [connection.segment(layers.IPA() / sccp, uplink) for sccp, uplink in messages]


# Name: link type, the frames for some messages, and what tshark must be told.
CARRIERS = {
    "m2ua": (1, in_sctp(2, lambda *each: layers.M2UA() / mtp3(*each)), []),
    "m2pa": (1, in_sctp(5, lambda *each: layers.M2PA() / mtp3(*each)), []),
    "sua": (1, in_sctp(4, sua), []),
    "sccplite": (1, sccplite, []),
    "mtp3": (141, lambda messages: [mtp3(*each) for each in messages], []),
    "mtp3 ansi": (
        141,
        lambda messages: [mtp3(*each, layers.MTP3ANSI) for each in messages],
        ["-o", "mtp3.standard:ANSI"],
    ),
    "mtp2": (140, mtp2(b""), []),
    "mtp2 with check bits": (140, mtp2(b"\xa5\x5a"), None),
}


@pytest.mark.parametrize("name", CARRIERS)
def test_carrier(name, tmp_path):
    link_type, frames_of, _ = CARRIERS[name]
    frames = frames_of(exchange())
    capture = read_frames(frames, link_type)
    assert rows(capture.messages, "direction", "pdu") == [("downlink", REQUEST), ("uplink", RESPONSE)]
    assert rows(capture.flows, "carrier", "imsi", "outcome") == [("lb", IMSI, "measurements")]
    assert losses(capture) == []
    (tmp_path / "frames.pcap").write_bytes(pcap(frames, link_type))
    assert [bytes(p[layers.RRLP]) for p in rdpcap(str(tmp_path / "frames.pcap")) if layers.RRLP in p] == [
        REQUEST,
        RESPONSE,
    ]


@needs_wireshark
@pytest.mark.parametrize("name", [name for name, (_, _, options) in CARRIERS.items() if options is not None])
def test_tshark_finds_the_rrlp_in_the_same_frames(name):
    link_type, frames_of, options = CARRIERS[name]
    messages = exchange()
    if "ansi" in name:
        messages[0][0].called = layers.SCCPAddress(national=1, has_ssn=0, rest=b"\xfc")
        messages[0][0].options = []
    frames = frames_of(messages)
    capture = read_frames(frames, link_type)
    theirs = tshark(pcap(frames, link_type), ["frame.number"], *AS_LB, *options, "-Y", "rrlp")
    assert [int(number[0]) for (number,) in theirs] == rows(capture.messages, "frame")
    assert rows(capture.flows, "carrier") == ["lb"]


def test_point_codes_of_both_kinds():
    itu, ansi = (read_frames(CARRIERS[name][1](exchange()), 141).flows.link[0] for name in ("mtp3", "mtp3 ansi"))
    assert itu.endswith("of point code 111, with 101")
    assert ansi.endswith(f"of point code {0x0A0B0C}, with {0x010203}")


def test_signal_units_sent_again_count_once():
    units = mtp2(b"")(exchange())
    capture = read_frames(units[:5] + units[3:], 140)
    assert (len(capture.messages), losses(capture)) == (2, [("retransmitted", 2, 6)])


def test_sua_segments_are_joined():
    messages = exchange()
    octets = bytes(messages[3][0].payload)
    parts = iter([sua(*messages[3], Raw(octets[:50]), more=True), sua(*messages[3], Raw(octets[50:]))])
    frames = in_sctp(4, lambda sccp, uplink: next(parts) if sccp is messages[3][0] else sua(sccp, uplink))
    assert rows(read_frames(frames([*messages[:4], messages[3]])).messages, "frame", "pdu") == [
        (3, REQUEST),
        (5, RESPONSE),
    ]


def xudt_segments():
    octets = bytes(exchange()[3][0].payload)
    flags = (0x82, 0x01, 0x00)
    segments = [layers.SCCPExtendedUnitData(trailer=bytes([0x10, 4, flag, 9, 0, 0, 0])) for flag in flags]
    return [mtp3(each / Raw(octets[40 * number :][:40]), True) for number, each in enumerate(segments)]


def test_xudt_segments_are_joined_and_a_gap_is_counted():
    frames = xudt_segments()
    assert rows(read_frames(frames, 141).messages, "frame", "pdu") == [(3, RESPONSE)]
    assert losses(read_frames(frames[::2], 141)) == [("incomplete", 2, 1)]


@needs_wireshark
def test_tshark_joins_the_same_xudt_segments():
    assert tshark(pcap(xudt_segments(), 141), ["frame.number"], *AS_LB, "-Y", "rrlp") == [[["3"]]]
