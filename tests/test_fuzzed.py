"""The faults that fuzzing found in reading, each as the smallest case of its kind."""

import lzma
from random import Random

import pytest

from rrlp_pcap.pipeline import reading
from tests.support import floods
from tests.support.captures import LB, pcap, read_frames, rows
from tools.fuzz import inputs
from tools.fuzz.targets import TARGETS, check_file
from tools.simulation import links, umts_messages
from tools.simulation.umts import Iupc

each_batch_size = pytest.mark.parametrize("batch_octets", [50, 1 << 20])


@pytest.mark.parametrize("name", TARGETS)
def test_a_target_passes_on_its_first_seed(name):
    target = TARGETS[name]
    assert target.check(next(iter(target.seeds([])))) is None


def test_a_mutated_capture_is_another_and_still_a_capture():
    mutated = [inputs.mutated(LB.read_bytes(), seed, lambda frame, most: frame[::-1]) for seed in range(20)]
    assert len(set(mutated)) > 15
    assert all(24 + sum(16 + len(frame) for *_, frame in inputs.records_of(each)) == len(each) for each in mutated)


def test_damaged_xz_loses_the_same_frames_in_any_batch():
    random = Random(1)
    packed = bytearray(lzma.compress(pcap([random.randbytes(100).hex().encode() for _ in range(400)])))
    packed[-2000] ^= 0xFF
    assert check_file(bytes(packed)) is None


@each_batch_size
def test_a_segment_behind_a_gap_in_a_connection_not_yet_known_is_counted_alike(batch_octets, monkeypatch):
    monkeypatch.setattr(reading, "BATCH_OCTETS", batch_octets)
    filler = floods.ip(floods.UDP, bytes(200))
    frames = [floods.tcp(1, 0, flags=floods.SYN), floods.tcp(1, 100, floods.ULP_END), filler]
    assert rows(read_frames(frames, floods.RAW_IP).skipped, "reason", "detail", "frames") == [
        ("no_rrlp", "TCP", 2),
        ("incomplete", "SUPL over TCP: part of the stream is missing", 1),
        ("no_rrlp", "UDP", 1),
    ]


@each_batch_size
def test_a_connection_is_pcap_from_its_first_plausible_message_on(batch_octets, monkeypatch):
    monkeypatch.setattr(reading, "BATCH_OCTETS", batch_octets)
    link = Iupc(links.Association(11), "001010000000001", 1, 2)
    plausible = umts_messages.information({})
    odd = plausible.replace(b"\x00\x00\x02\x00\x04", b"\x00\x00\x02\x00\x63")  # starts with another element
    capture = read_frames([frame for pdu in (odd, plausible, odd, odd[3:]) for frame in link.send(pdu, False)])
    assert rows(capture.messages, "frame", "carrier") == [(2, "iupc"), (3, "iupc")]
    assert rows(capture.skipped, "reason", "first_frame") == [("no_rrlp", 1), ("incomplete", 4)]
