"""National variants of SS7, high-speed links, and connections whose two directions differ below SCCP."""

import io
import struct

import pytest
from scapy.layers.inet import IP
from scapy.layers.sctp import SCTP, SCTPChunkData

from rrlp_pcap import layers
from rrlp_pcap.carriers.prefilter import prefilter
from rrlp_pcap.inputs.files import Input
from rrlp_pcap.pipeline import reading
from tests.carriers.test_ss7 import IMSI, REQUEST, RESPONSE, BareAssociation, exchange, in_sctp, sua
from tests.support.captures import AS_LB, losses, needs_wireshark, pcap, read_frames, rows, tshark
from tools.simulation.links import Lb

OTHER_IMSI = "001010000000002"
WHOLE = [("lb", IMSI, "measurements")]


@pytest.fixture(params=[1, 1 << 20], ids=["frame by frame", "one batch"])
def _any_batch_size(request, monkeypatch):
    monkeypatch.setattr(reading, "BATCH_OCTETS", request.param)


any_batch_size = pytest.mark.usefixtures("_any_batch_size")


def outcomes(capture):
    assert losses(capture) == []
    return rows(capture.flows, "carrier", "imsi", "outcome")


def exchange_of(imsi, smlc_reference=7):
    link = Lb(BareAssociation(), imsi, 1, smlc_reference)
    return [*link.open(), *link.send(REQUEST, False), *link.send(RESPONSE, True), *link.release(True)]


def alternating(one, other):
    return [each for pair in zip(one, other, strict=True) for each in pair]


def itu(sccp, uplink, network=2):
    origin, destination = (111, 101)[:: 1 if uplink else -1]
    return struct.pack("<BI", network << 6 | 3, origin << 14 | destination) + bytes(sccp)


def ansi(sccp, uplink, cluster=4):
    origin, destination = (bytes([member, cluster, 250]) for member in (10, 20)[:: 1 if uplink else -1])
    return b"\x83" + destination + origin + b"\5" + bytes(sccp)


def japanese(sccp, uplink):
    origin, destination = (0xABCD, 0xCDEF)[:: 1 if uplink else -1]
    return struct.pack("<BHHB", 0x83, destination, origin, 5) + bytes(sccp)


def basic(messages):
    return [bytes([0x80, 0x80 | number, min(len(each), 63)]) + each for number, each in enumerate(messages)]


def high_speed(messages, before=b"", after=b"", first=300):
    headers = (struct.pack("<HHH", 0x8000, 0x8000 | first + n, len(each)) for n, each in enumerate(messages))
    return [before + header + each + after for header, each in zip(headers, messages, strict=True)]


def over_m2pa(label, messages):
    return in_sctp(5, lambda *each: bytes(layers.M2PA() / label(*each)))(messages)


def japanese_m2ua(sccp, uplink):
    data = b"\0" + japanese(sccp, uplink)
    parameter = struct.pack(">HH", 0x0301, 4 + len(data)) + data + bytes(-len(data) % 4)
    return struct.pack(">HBBI", 0x0100, 6, 1, 8 + len(parameter)) + parameter


IN_ITU, IN_JAPANESE = ([label(*each) for each in exchange()] for label in (itu, japanese))
AS_JAPANESE = ["-o", "mtp3.standard:Japan"]
# Name: link type, frames, and what tshark must be told; None if it is not asked.
VARIANTS = {
    "japanese mtp3": (141, IN_JAPANESE, AS_JAPANESE),
    "japanese mtp2": (140, basic(IN_JAPANESE), AS_JAPANESE),
    "japanese m2pa": (1, over_m2pa(japanese, exchange()), AS_JAPANESE),
    "japanese m2ua": (1, in_sctp(2, japanese_m2ua)(exchange()), AS_JAPANESE),
    "annex a flagged": (139, high_speed(IN_ITU, before=b"\0\1\0\0"), []),
    "annex a unknown": (139, high_speed(IN_ITU, before=b"\0\2\0\0"), None),
    "annex a bare": (140, high_speed(IN_ITU), ["-o", "mtp2.use_extended_sequence_numbers:TRUE"]),
    "annex a with check bits": (140, high_speed(IN_JAPANESE, after=b"\xa5\x5a"), None),
    "basic with a pseudo-header": (139, [bytes(4) + each for each in basic(IN_ITU)], []),
}


@pytest.mark.parametrize("name", VARIANTS)
def test_variant(name):
    link_type, frames, _ = VARIANTS[name]
    assert outcomes(read_frames(frames, link_type)) == WHOLE


@needs_wireshark
@pytest.mark.parametrize("name", [name for name, (*_, options) in VARIANTS.items() if options is not None])
def test_tshark_finds_the_rrlp_in_the_same_frames(name):
    link_type, frames, options = VARIANTS[name]
    assert tshark(pcap(frames, link_type), ["frame.number"], *AS_LB, *options, "-Y", "rrlp") == [[["3"]], [["4"]]]


def test_japanese_point_codes_have_16_bits():
    assert read_frames(IN_JAPANESE, 141).flows.link[0].endswith(f"of point code {0xABCD}, with {0xCDEF}")


def test_no_sequence_number_makes_a_high_speed_unit_look_basic():
    frames = [unit for number in range(128) for unit in high_speed([IN_ITU[3]], first=number)]
    assert rows(read_frames(frames, 140).messages, "pdu") == [RESPONSE] * 128


@pytest.mark.parametrize("late", [0, 2])
def test_no_cluster_makes_an_ansi_label_look_like_another(late):
    frames = [ansi(*each, cluster) for cluster in range(0x15) for each in exchange()[late:]]
    capture = read_frames(frames, 141)
    assert (rows(capture.messages, "pdu"), losses(capture)) == ([REQUEST, RESPONSE] * 0x15, [])


# A DT1 with four spare octets after it fits no label exactly. Behind cluster 4 it is as plausible an ITU RLSD.
PADDED_REQUEST = (bytes(exchange()[2][0]) + bytes(4), False)
TCAP = (b"\x09\0\3\5\7\2\xc1\6\2\xc1\7\2\xe2\0", True)


@any_batch_size
def test_the_link_decides_where_a_message_does_not():
    assert rows(read_frames(over_m2pa(ansi, [TCAP, PADDED_REQUEST])).messages, "pdu") == [REQUEST]
    assert losses(read_frames(over_m2pa(ansi, [PADDED_REQUEST]))) == [("unsupported", 1, 1)]


def test_the_sieve_keeps_the_message_that_decides_a_link():
    (batch,) = Input(io.BytesIO(pcap(over_m2pa(ansi, [TCAP, TCAP, PADDED_REQUEST])))).batches(0, 1 << 20)
    assert prefilter(batch)[0].number.tolist() == [1, 3]


@any_batch_size
def test_links_of_two_kinds_in_one_file():
    frames = alternating(IN_ITU, [ansi(*each) for each in exchange_of(OTHER_IMSI)])
    assert outcomes(read_frames(frames, 141)) == [*WHOLE, ("lb", OTHER_IMSI, "measurements")]


ADDRESSES = {
    "ansi with a point code": (ansi, "c3 fe 01fcfa", "ANSI"),
    "ansi with a global title": (ansi, "8b fe 01fcfa 0a 2143", "ANSI"),
    "chinese": (ansi, "43 01fcfa fe", "Chinese ITU"),
    "japanese": (japanese, "43 fcfc fe", "Japan"),
    "itu with the national bit": (itu, "c3 fc01 fe", "ITU"),
}


def calling(address):
    octets = bytes.fromhex(address)
    return [(b"\1\1\0\0\2\2\0" + bytes([len(octets)]) + octets, True), *exchange()[1:]]


@pytest.mark.parametrize("name", ADDRESSES)
def test_called_subsystem(name):
    label, address, _ = ADDRESSES[name]
    assert rows(read_frames([label(*each) for each in calling(address)], 141).flows, "carrier") == ["a"]


@needs_wireshark
@pytest.mark.parametrize("name", ADDRESSES)
def test_tshark_reads_the_same_subsystem(name):
    label, address, standard = ADDRESSES[name]
    source = pcap([label(*calling(address)[0])], 141)
    assert tshark(source, ["sccp.called.ssn"], "-o", f"mtp3.standard:{standard}") == [[["254"]]]


def ludt(data, options=b""):
    pointers = struct.pack("<4H", 7, 8, 9, 9 + len(data) if options else 0)
    return b"\x13\1\x0f" + pointers + b"\2\x42\xfc\2\x42\xfa" + struct.pack("<H", len(data)) + data + options


LONG_DATA = bytes(exchange()[3][0].payload)


@pytest.mark.parametrize("label", [itu, ansi, japanese])
def test_ludt_whole_and_in_segments(label):
    segments = [ludt(LONG_DATA[:40], b"\x10\4\x81\1\0\0\0"), ludt(LONG_DATA[40:], b"\x10\4\0\1\0\0\0")]
    frames = [label(each, True) for each in (ludt(LONG_DATA), *segments, ludt(b"\x62" + bytes(600)))]
    capture = read_frames(frames, 141)
    assert (rows(capture.messages, "frame", "pdu"), losses(capture)) == ([(1, RESPONSE), (3, RESPONSE)], [])


@needs_wireshark
def test_tshark_reads_the_same_ludt():
    source = pcap([itu(ludt(LONG_DATA, b"\x12\1\5\0"), True)], 141)
    assert tshark(source, ["sccp.importance"], *AS_LB, "-Y", "rrlp") == [[["0x05"]]]


@any_batch_size
def test_the_two_ends_send_different_network_indicators():
    def m3ua(sccp, uplink):
        data = struct.pack(">IIBBH", *(111, 101)[:: 1 if uplink else -1], 3, 2 * uplink, 0) + bytes(sccp)
        parameter = struct.pack(">HH", 0x0210, 4 + len(data)) + data + bytes(-len(data) % 4)
        return struct.pack(">HBBI", 0x0100, 1, 1, 8 + len(parameter)) + parameter

    assert outcomes(read_frames(in_sctp(3, m3ua)(exchange()))) == WHOLE
    assert outcomes(read_frames([itu(sccp, uplink, 3 * uplink) for sccp, uplink in exchange()], 141)) == WHOLE


@any_batch_size
def test_the_same_point_codes_in_two_networks_stay_apart():
    frames = alternating(IN_ITU, [itu(*each, network=0) for each in exchange_of(OTHER_IMSI)])
    assert outcomes(read_frames(frames, 141)) == [*WHOLE, ("lb", OTHER_IMSI, "measurements")]


def over_sua(imsi, bsc, paths):
    def frame(tsn, sccp, uplink):
        source, target = (f"{paths[uplink]}.{host}" for host in (bsc, 1)[:: 1 if uplink else -1])
        chunk = SCTPChunkData(beginning=1, ending=1, tsn=tsn, proto_id=4, data=sua(sccp, uplink))
        return IP(src=source, dst=target) / SCTP(sport=14001, dport=14001, tag=2 * bsc + uplink) / chunk

    return [frame(tsn, *each) for tsn, each in enumerate(exchange_of(imsi, smlc_reference=bsc))]


@any_batch_size
def test_sua_with_a_path_for_each_direction():
    one, other = (over_sua(*each, ("198.51.100", "192.0.2")) for each in ((IMSI, 11), (OTHER_IMSI, 12)))
    frames = one[:2] + other[:2] + alternating(one[2:], other[2:])
    assert outcomes(read_frames(frames, 101)) == [*WHOLE, ("lb", OTHER_IMSI, "measurements")]


@any_batch_size
def test_a_sua_node_is_named_by_the_first_of_its_addresses():
    assert rows(read_frames(over_sua(IMSI, 11, ("198.51.100", "192.0.2")), 101).flows, "server") == ["192.0.2.1"]


@any_batch_size
def test_two_sua_associations_that_choose_the_same_reference_at_once():
    one, other = (over_sua(*each, ("192.0.2", "192.0.2")) for each in ((IMSI, 11), (OTHER_IMSI, 12)))
    assert outcomes(read_frames(alternating(one, other), 101)) == [*WHOLE, ("lb", OTHER_IMSI, "measurements")]
