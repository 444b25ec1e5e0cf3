import struct
from collections import Counter
from dataclasses import replace
from random import Random

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from scapy.layers.inet import UDP
from scapy.layers.l2 import ARP, Ether
from scapy.packet import Raw
from scapy.utils import RawPcapReader

import rrlp_pcap
from rrlp_pcap.carriers.core import reassembly
from rrlp_pcap.carriers.core.traffic import Collector
from rrlp_pcap.carriers.core.unsupported import TRY_TSHARK
from rrlp_pcap.inputs.frames import Frames
from rrlp_pcap.pipeline import reading
from tests.support.captures import LB, each_sample, losses, pcap, read_frames, read_octets, rows
from tools.simulation.links import Association, ip_frame


def frames_of(sample):
    with RawPcapReader(str(sample)) as reader:
        return [octets for octets, _ in reader], reader.linktype


@each_sample
def test_what_is_read_does_not_depend_on_the_batch_size(sample, monkeypatch):
    whole = rrlp_pcap.read(sample)
    monkeypatch.setattr(reading, "BATCH_OCTETS", 300)
    in_batches = rrlp_pcap.read(sample)
    for name in ("flows", "messages", "events", "skipped"):  # all others are made from these
        assert in_batches.polars(name).equals(whole.polars(name)), name


@each_sample
@settings(max_examples=3)
@given(seed=st.integers(0))
def test_damaged_frames_never_stop_a_table(sample, seed):
    random, (frames, link_type) = Random(seed), frames_of(sample)
    for index in random.sample(range(len(frames)), min(10, len(frames))):
        frame = bytearray(frames[index])
        frame[random.randrange(len(frame))] = random.choice([0, 255, random.randrange(256)])
        frames[index] = frame[: random.choice([len(frame), len(frame), random.randrange(len(frame))])]
    capture = read_frames(frames, link_type)
    tables = {name: capture.arrow(name) for name in capture.table_names}
    assert len(tables["messages"]) >= len(rrlp_pcap.read(sample).messages) - 20
    assert capture.flows.messages.sum() == len(capture.messages)


@each_sample
def test_frames_that_a_mirror_port_delivers_twice_count_once(sample):
    frames, link_type = frames_of(sample)
    once = read_frames(frames, link_type)
    twice = read_frames(
        [each for each in frames for _ in range(2)], link_type, [n // 2 + n % 2 / 1000 for n in range(2 * len(frames))]
    )
    assert rows(twice.messages, "flow", "pdu") == rows(once.messages, "flow", "pdu")
    assert {reason for reason, _, _ in losses(twice)} == {"retransmitted"}


@each_sample
def test_a_lost_frame_costs_at_most_one_pdu_and_invents_none(sample):
    frames, link_type = frames_of(sample)
    whole = Counter(rrlp_pcap.read(sample).messages.pdu)
    for lost in range(0, len(frames), 5):
        found = Counter(read_frames(frames[:lost] + frames[lost + 1 :], link_type).arrow("messages")["pdu"].to_pylist())
        assert (whole - found).total() <= 1
        assert not found - whole


def test_no_rrlp_comes_with_the_reason():
    frames = [
        ip_frame(1, 2) / UDP(sport=5060, dport=5060) / Raw(b"INVITE"),
        Association(11).acknowledgement(),
        Association(11).frame(Raw(b"\1\0\x0c"), True, service=5),
        Ether(src="00:00:5e:00:53:01", dst="00:00:5e:00:53:02") / ARP(bytes(28)),
    ]
    assert rows(read_frames(frames).skipped, "reason", "detail", "first_frame") == [
        ("no_rrlp", detail, frame) for frame, detail in enumerate(["UDP", "SCTP", "ISUP", "not IP"], 1)
    ]
    assert rows(read_frames(frames, 105).skipped, "reason", "detail", "frames") == [
        ("unsupported", f"link type 105; {TRY_TSHARK}", 4)
    ]


def test_a_frame_cut_by_the_snap_length_is_counted_once():
    frames, _ = frames_of(LB)
    cut = struct.pack("<4I", 0, 0, 100, len(frames[2])) + frames[2][:100]
    assert losses(read_octets(pcap(frames[:2]) + cut)) == [("truncated", 1, 3)]


def test_unfinished_messages_are_bounded_in_number_and_size():
    collector = Collector()
    collector.open_batch(replace(Frames.of([b""] * 2, [0, 0], [1, 1]), file=np.zeros(2, int), number=np.array([1, 2])))
    skips = collector.skips
    segments = reassembly.Reassembly("test", skips)
    for key in range(reassembly.MOST_UNFINISHED + 5):
        segments.add(key, b"x", True, False, 0, 1)
    assert skips.entries()[0].frames == 5
    assert segments.add(9, b"y", False, True, 0, 2) == b"xy"
    assert segments.add(10, bytes(reassembly.LONGEST_MESSAGE), False, True, 0, 2) is None
