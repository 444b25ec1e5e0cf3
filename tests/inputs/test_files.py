import bz2
import gzip
import io
import lzma
import struct
import subprocess

import pandas as pd
import pytest
import zstandard
from hypothesis import given
from hypothesis import strategies as st

import rrlp_pcap
from rrlp_pcap import CaptureError, CaptureWarning
from rrlp_pcap.inputs.source import open_source
from tests.support.captures import LB, START, assert_same_tables, losses, needs_wireshark, read_octets, rows, tshark

ACK = b"\0\x0c\0\x04rrlp\0\0\0\0\x26"


def block(kind, body, order="<"):
    body += bytes(-len(body) % 4)
    return struct.pack(order + "II", kind, len(body) + 12) + body + struct.pack(order + "I", len(body) + 12)


def section(order="<"):
    return block(0x0A0D0D0A, struct.pack(order + "IHHq", 0x1A2B3C4D, 1, 0, -1), order)


def interface(link_type=252, options=b"", order="<"):
    return block(1, struct.pack(order + "HHI", link_type, 0, 0) + options, order)


def packet(ticks=0, number=0, order="<", kind=6):
    named = struct.pack(order + "I", number) if kind == 6 else struct.pack(order + "HH", number, 0)
    return block(
        kind, named + struct.pack(order + "4I", ticks >> 32, ticks & 0xFFFFFFFF, len(ACK), len(ACK)) + ACK, order
    )


MIXED = b"".join(
    [
        section(),
        interface(1),
        interface(options=struct.pack("<HHB3xHHq", 9, 1, 9, 14, 8, START)),
        packet(1_500_000_001, 1),
        block(0xBAD, struct.pack("<I", 32473) + b"text"),
        block(5, bytes(12)),
        packet(2_000_000_000, 1, kind=2),
        section(">"),
        interface(options=struct.pack(">HHB3x", 9, 1, 0x8A), order=">"),
        packet(START * 1024 + 512, order=">"),
        block(3, struct.pack(">I", len(ACK)) + ACK, ">"),
    ]
)


def test_pcapng_with_sections_resolutions_offsets_and_every_kind_of_packet():
    start = pd.Timestamp(START, unit="s", tz="UTC")
    offsets = [start + pd.Timedelta(ns, "ns") for ns in (1_500_000_001, 2_000_000_000, 500_000_000)]
    assert rows(read_octets(MIXED).messages, "frame", "time") == list(zip([1, 3, 4, 5], [*offsets, None], strict=True))


@needs_wireshark
def test_pcapng_frames_are_numbered_as_in_wireshark():
    theirs = [int(number[0]) for (number,) in tshark(MIXED, ["frame.number"], "-Y", "rrlp")]
    assert rows(read_octets(MIXED).messages, "frame") == theirs


@needs_wireshark
@pytest.mark.parametrize("form", ["pcapng", "nsecpcap"])
def test_files_that_editcap_writes(form, tmp_path):
    subprocess.run(["editcap", "-F", form, LB, tmp_path / "Köln.CAP"], check=True)
    assert_same_tables(rrlp_pcap.read(tmp_path / "Köln.CAP"), rrlp_pcap.read(LB))


def test_big_endian_nanosecond_pcap():
    octets = struct.pack(">IHHiIII", 0xA1B23C4D, 2, 4, 0, 0, 99, 252) + struct.pack(">4I", START, 7, 13, 13) + ACK
    assert rows(read_octets(octets).messages, "time") == [pd.Timestamp("2025-03-12 10:00:00.000000007Z")]


@pytest.mark.parametrize("module", [gzip, bz2, lzma, zstandard], ids=lambda module: module.__name__)
def test_compression_is_found_by_content(module):
    assert_same_tables(read_octets(module.compress(LB.read_bytes())), rrlp_pcap.read(LB))


@pytest.mark.parametrize("octets", [LB.read_bytes(), section() + interface() + packet() * 200], ids=["pcap", "pcapng"])
def test_batches_are_bounded(octets):
    with open_source(io.BytesIO(octets), 1000) as source:
        sizes = [len(frames.data) for frames in source.batches]
    assert len(sizes) >= len(octets) // 1000
    assert max(sizes) < 1500


@pytest.mark.parametrize(
    ("octets", "messages", "loss"),
    [
        (LB.read_bytes()[:-7], 50, ("truncated", 1, 81)),
        (gzip.compress(LB.read_bytes())[:-8], 50, ("truncated", 1, 82)),
        (LB.read_bytes() + b"\xff" * 16, 50, ("malformed", 1, 82)),
        (LB.read_bytes()[:10], 0, ("truncated", 1, 1)),
        (section() + interface() + packet() + packet()[:-1], 1, ("truncated", 1, 2)),
        (section() + interface() + packet() + bytes(16), 1, ("malformed", 1, 2)),
    ],
    ids=["pcap cut", "gzip cut", "pcap garbage", "header cut", "pcapng cut", "pcapng garbage"],
)
def test_damaged_file_gives_all_before_the_damage(octets, messages, loss):
    with pytest.warns(CaptureWarning, match=f"frame {loss[2]}: "):
        capture = read_octets(octets)
    assert (len(capture.messages), losses(capture)) == (messages, [loss])


def test_bad_pcapng_packet_costs_only_itself():
    capture = read_octets(section() + interface() + packet(number=3) + packet())
    assert (rows(capture.messages, "frame"), losses(capture)) == ([2], [("malformed", 1, 1)])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (None, "No such file"),
        (b"", "empty"),
        (b"%PDF-1.7\0\xff", "not a pcap.*it is a PDF"),
        (bytes(range(64)), "not a pcap.*--engine tshark"),
        (b"Dear reader,\nadd 10 to it.\n", "not a pcap"),
    ],
)
def test_unusable_file_is_named_with_the_cause(content, cause, tmp_path):
    if content is not None:
        (tmp_path / "bad.pcap").write_bytes(content)
    with pytest.raises(CaptureError, match=rf"bad\.pcap: .*{cause}"):
        rrlp_pcap.read(tmp_path / "bad.pcap")


@pytest.mark.parametrize(
    ("source", "cause"), [(io.StringIO(), "binary mode"), (b"abc", "not bytes"), ([1], "item 1"), (5, "not int")]
)
def test_wrong_kind_of_source_is_explained(source, cause):
    with pytest.raises(CaptureError, match=cause):
        rrlp_pcap.read(source)


@pytest.mark.filterwarnings("ignore::rrlp_pcap.CaptureWarning")
@given(st.lists(st.tuples(st.integers(4, len(MIXED) - 1), st.integers(0, 255)), max_size=5))
def test_damaged_pcapng_never_gives_more_than_it_held(changes):
    octets = bytearray(MIXED)
    for offset, value in changes:
        octets[offset] = value
    assert len(read_octets(octets).messages) <= 4
