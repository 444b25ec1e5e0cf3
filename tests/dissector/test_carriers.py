"""The RRLP that Wireshark misses or gets wrong."""

import json
from random import Random

import pytest
from scapy.packet import Raw

import rrlp_pcap
from rrlp_pcap import layers
from tests.support import pdus
from tests.support.captures import AS_LB, needs_wireshark, pcap
from tests.support.plugin import PLUGIN, differences, field, fields, run_tool, with_plugin
from tests.support.segments import LONG, ONE, OTHER_LONG, TWO, alternating, in_apdus, in_bssap_le, in_dt1
from tools.simulation.links import Association, Gb, Lb, Logger, Um
from tools.simulation.tcp_links import Abis, TcpConnection

pytestmark = needs_wireshark
REQUEST = pdus.request()
TOM = layers.TOM() / layers.RRLP(REQUEST)


def two_on_lb(cut, host):
    """Both BSCs chose the same reference."""
    one, two = Lb(Association(host), ONE, 1, host), Lb(Association(host + 1), TWO, 1, host + 1)
    return one.open() + two.open() + alternating(cut(one, LONG), cut(two, OTHER_LONG))


def two_in_apdus(one, two):
    return one.open() + two.open() + alternating(in_apdus(one, LONG), in_apdus(two, OTHER_LONG))


def two_on_abis():
    connection = TcpConnection(31, 3003)
    one, two = Abis(connection, ONE, 0), Abis(connection, TWO, 1)
    return one.open() + two.open() + in_apdus(one, LONG) + in_apdus(two, OTHER_LONG)


SEGMENTED = {
    "two carriers": two_in_apdus(Um(ONE, 0, arfcn=20), Um(TWO, 0, arfcn=30)),
    "two loggers": two_in_apdus(Logger(21, ONE), Logger(22, TWO)),
    "abis": two_on_abis(),
    "bssap-le": two_on_lb(in_bssap_le, 11),
    "sccp": two_on_lb(in_dt1, 13),
}


@pytest.fixture
def written(tmp_path):
    def write(frames):
        (tmp_path / "a.pcap").write_bytes(pcap(frames))
        return tmp_path / "a.pcap"

    return write


@pytest.mark.parametrize("name", SEGMENTED)
def test_segments_of_two_subscribers_are_joined_in_one_pass_and_in_two(name, written):
    path = written(SEGMENTED[name])
    capture = rrlp_pcap.read(path)
    assert list(capture.messages.pdu) == [LONG, OTHER_LONG]
    assert differences(path, capture) == differences(path, capture, "-2", *AS_LB) == {}
    # Wireshark's own dissector has the whole of each.
    satellites = field(path, "rrlp.satelliteID", "-Y", "rrlp_pcap.component")
    for frame, first in zip(capture.messages.frame, (1, 2), strict=True):
        assert [int(value) for at, value in satellites if at == frame][-12:] == list(range(first, first + 12))


def test_each_false_message_is_marked_and_no_true_one(written):
    link = Logger(21, ONE)
    found = fields(
        written(in_apdus(link, LONG, 40) + link.send(REQUEST, False)),
        ["rrlp_pcap.false_message", "rrlp_pcap.component", "rrlp_pcap.segment"],
    )
    assert [frame for frame, _ in found["rrlp_pcap.false_message"]] == [1, 2, 3]
    assert found["rrlp_pcap.component"] == [(3, "msrPositionRsp"), (4, "msrPositionReq")]
    assert found["rrlp_pcap.segment"] == [(3, "1"), (3, "2"), (3, "3")]


def test_a_lost_or_repeated_frame_costs_no_other_message(written):
    frames = []
    for lost in range(7):
        link = Um(ONE, lost)
        segments = in_apdus(link, LONG)
        whole = link.send(REQUEST, True)
        frames += link.open() + segments[:lost] + segments[lost + 1 :] + whole + whole
    link = Lb(Association(11), ONE, 1, 7)
    frames += (
        in_bssap_le(link, LONG)[::2] + link.send(REQUEST, False) + in_dt1(link, LONG)[:-1] + link.send(REQUEST, False)
    )
    path = written(frames)
    assert differences(path, rrlp_pcap.read(path)) == {}
    assert [name for _, name in field(path, "rrlp_pcap.component")].count("msrPositionReq") == 9


@pytest.mark.parametrize("port", [2157, 40123])
def test_gb_on_any_port_but_not_ciphered(port, written):
    link, tlli = Gb(ONE, 0xC0000001, port), layers.BSSGPElement(value=b"\xc0\0\0\1")
    position = layers.BSSGP(type=0x63, elements=[tlli, layers.BSSGPElement(tag=0x4A, value=b"\0")]) / Raw(REQUEST)
    frames = [
        link.llc(2, TOM, False),
        link.llc(8, layers.TOM(header=b"\0\1\2") / Raw(REQUEST), False, protected=0),
        link.llc(8, TOM, False, encrypted=1),  # deciphered by a probe
        link.llc(8, TOM, False, encrypted=1, trailer=b"abc"),
        link.llc(3, TOM, False),
        link.bssgp(position, True),
    ]
    found = fields(written(frames), ["rrlp_pcap.component", "rrlp.referenceNumber"])
    assert found["rrlp_pcap.component"] == [(frame, "msrPositionReq") for frame in (1, 2, 3, 6)]
    assert found["rrlp.referenceNumber"] == [(frame, "1") for frame in (1, 2, 3, 6)]


def test_frames_say_the_same_in_whatever_order_they_are_clicked(written, tmp_path):
    frames = [frame for each in SEGMENTED.values() for frame in each]
    path, order = written(frames), list(range(1, len(frames) + 1)) * 2
    Random(1).shuffle(order)
    folder = tmp_path / ".local/lib/wireshark/plugins"
    folder.mkdir(parents=True)
    (folder / "load.lua").write_text(f"dofile([[{PLUGIN}]])")
    calls = [("load", {"file": str(path)}), ("frames", {})]
    calls += [("frame", {"frame": number, "proto": True, "columns": True}) for number in order]
    lines = [
        json.dumps({"jsonrpc": "2.0", "id": 1, "method": method} | ({"params": params} if params else {}))
        for method, params in calls
    ]
    answers = run_tool("sharkd", "-", home=tmp_path, stdin="\n".join(lines) + "\n").splitlines()
    _, listed, *clicked = [json.loads(line)["result"] for line in answers if line.startswith("{")]
    info = {each["num"]: each["c"][-1] for each in listed}
    assert sum("measurements G" in text for text in info.values()) == 2 * len(SEGMENTED)
    for number, answer in zip(order, clicked, strict=True):
        if "measurements G" in info[number] + answer["col"][-1] or "Part of" in info[number]:
            assert answer["col"][-1] == info[number]


def test_damaged_frames_raise_no_lua_error(written):
    random, link = Random(2), Gb(ONE, 0xC0000001)
    sound = [bytes(frame) for each in (*SEGMENTED.values(), link.send(LONG, True)) for frame in each]
    frames = []
    for octets in map(bytearray, sound * 12):
        for _ in range(random.randint(1, 3)):
            octets[random.randrange(42, len(octets))] = random.choice([0, 255, random.randrange(256)])
        frames.append(octets[: random.choice([None, None, random.randrange(42, len(octets))])])
    path = written(frames)
    assert field(path, "rrlp_pcap.component")
    assert "Lua Error" not in with_plugin(path, "-V")
