"""E1 links that only their pcapng interface tells apart."""

import struct

import pytest

import rrlp_pcap
from rrlp_pcap.pipeline import reading
from tests.carriers.test_abis import ONE, REQUEST, RESPONSE, TWO, OnLapd
from tests.carriers.test_ss7 import exchange, mtp2
from tests.support.captures import START, losses, needs_wireshark, read_octets, rows, tshark

BOTH = [(ONE, "position"), (TWO, "position")]


@pytest.fixture(autouse=True, params=[1, 1 << 20], ids=["frame by frame", "one batch"])
def _any_batch_size(request, monkeypatch):
    monkeypatch.setattr(reading, "BATCH_OCTETS", request.param)


def block(kind, body):
    body += bytes(-len(body) % 4)
    return struct.pack("<II", kind, 12 + len(body)) + body + struct.pack("<I", 12 + len(body))


def pcapng(frames, names=(b"",) * 4, link_type=203, first_ms=0):
    """A file of (interface, frame) pairs, a millisecond apart."""
    blocks = [block(0x0A0D0D0A, struct.pack("<IHHq", 0x1A2B3C4D, 1, 0, -1))]
    for name in names:
        option = struct.pack("<HH", 2, len(name)) + name if name else b""
        blocks.append(block(1, struct.pack("<HHI", link_type, 0, 0) + option))
    for ms, (interface, frame) in enumerate(frames, first_ms):
        high, low = divmod(START * 10**6 + 1000 * ms, 1 << 32)
        blocks.append(block(6, struct.pack("<5I", interface, high, low, len(frame), len(frame)) + bytes(frame)))
    return b"".join(blocks)


def attempt(imsi, downlink, uplink, first_number=0):
    """On TEI 1, with each direction on the interface given, and each frame acknowledging all before it."""
    link = OnLapd(1, imsi)
    frames, numbers = [], [first_number] * 2
    for frame in map(bytes, link.open() + link.send(REQUEST, False) + link.send(RESPONSE, True)):
        is_downlink = frame[0] >> 1 & 1
        control = bytes([2 * numbers[is_downlink], 2 * numbers[not is_downlink]])
        frames.append((downlink if is_downlink else uplink, frame[:2] + control + frame[4:]))
        numbers[is_downlink] += 1
    return frames


def alternating(one, other):
    return [each for pair in zip(one, other, strict=True) for each in pair]


def outcomes(capture):
    assert losses(capture) == []
    return rows(capture.flows, "imsi", "outcome")


def test_the_same_tei_on_two_interfaces_is_two_transceivers():
    capture = read_octets(pcapng(alternating(attempt(ONE, 0, 0), attempt(TWO, 1, 1))))
    assert outcomes(capture) == BOTH
    assert [link.split(" on ")[1] for link in capture.flows.link] == ["TEI 1", "TEI 1 of interface 1"]


@needs_wireshark
def test_tshark_numbers_the_interfaces_alike():
    source = pcapng(alternating(attempt(ONE, 0, 0), attempt(TWO, 1, 1)), (b"a", b"b"))
    found = tshark(source, ["frame.interface_id", "frame.interface_name"], "-c2")
    assert found == [[["0"], ["a"]], [["1"], ["b"]]]


def test_an_interface_for_each_direction():
    assert outcomes(read_octets(pcapng(alternating(attempt(ONE, 0, 1), attempt(TWO, 2, 3))))) == BOTH


def test_acknowledgements_show_which_directions_belong_together():
    assert outcomes(read_octets(pcapng(alternating(attempt(ONE, 0, 3, 20), attempt(TWO, 2, 1, 70))))) == BOTH


def test_a_link_that_is_first_seen_on_the_downlink_does_not_join_another():
    one, late = attempt(ONE, 0, 0, 20), attempt(TWO, 1, 1, 70)[-2:]
    assert outcomes(read_octets(pcapng(one[:-2] + late + one[-2:]))) == [(None, "position"), (ONE, "position")]


@pytest.mark.parametrize("names", [(b"", b""), (b"e1-a", b"e1-b")])
def test_links_go_on_in_the_next_file(names, tmp_path):
    frames = alternating(attempt(ONE, 0, 0), attempt(TWO, 1, 1))
    (tmp_path / "1.pcapng").write_bytes(pcapng(frames[:-2], names))
    (tmp_path / "2.pcapng").write_bytes(pcapng(frames[-2:], names, first_ms=100))
    assert outcomes(rrlp_pcap.read(tmp_path)) == BOTH


def test_names_tell_apart_the_interfaces_of_simultaneous_files(tmp_path):
    for imsi in (ONE, TWO):
        (tmp_path / f"{imsi}.pcapng").write_bytes(pcapng(attempt(imsi, 0, 0), [b"e1-" + imsi[-1:].encode()]))
    assert outcomes(rrlp_pcap.read(tmp_path)) == BOTH


def test_an_sccp_connection_may_use_several_mtp2_links():
    frames = [(number % 4, unit) for number, unit in enumerate(mtp2(b"")(exchange()))]
    assert outcomes(read_octets(pcapng(frames, link_type=140))) == [(ONE, "measurements")]


def test_an_mtp2_link_that_was_captured_twice_counts_once():
    frames = [(interface, unit) for unit in mtp2(b"")(exchange()) for interface in (0, 1)]
    assert rows(read_octets(pcapng(frames, link_type=140)).flows, "messages") == [2]
