"""The zeros that a file system leaves of data that was never written."""

import io

import pytest

from rrlp_pcap.inputs.blocks import numbered_blocks
from rrlp_pcap.inputs.files import Input
from tests.support.captures import pcap

FRAMES = [b"\xaa" * 300] * 4  # they end at the offsets 340, 656, 972 and 1288


def read(file, batch_octets=1 << 20):
    source = Input(file)
    return sum(map(len, source.batches(0, batch_octets))), source.damage


@pytest.mark.parametrize("batch_octets", [100, 1288 - 24 + 16, 1 << 20])
def test_zeros_are_no_frames_and_are_not_read_to_their_end(batch_octets):
    file = io.BytesIO(pcap(FRAMES) + bytes(4 << 20))
    frames, damage = read(file, batch_octets)
    assert (frames, damage.reason, "zeros" in damage.detail) == (4, "truncated", True)
    assert file.tell() < 2 << 20


def test_a_frame_in_which_the_zeros_begin_is_not_trusted():
    assert read(io.BytesIO(pcap(FRAMES)[:1024] + bytes(4096)))[0] == 3


def test_one_empty_frame_without_a_time_is_a_frame(tmp_path):
    (path := tmp_path / "a").write_bytes(pcap([b"", b"\1"], start=0) + bytes(64))
    assert read(path)[0] == 2
    assert [number for number, _ in numbered_blocks(str(path)) if number] == [1, 2]
