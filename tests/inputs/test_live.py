"""Files and pipes that are still being written."""

import gzip
import os
import subprocess

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rrlp_pcap.inputs.errors import CaptureError
from rrlp_pcap.inputs.files import Input, inputs_of
from rrlp_pcap.inputs.growing import GrowingCapture
from rrlp_pcap.inputs.live import LiveInputs
from rrlp_pcap.inputs.pipes import Pipe
from tests.support.captures import needs_wireshark, pcap

FRAMES = [bytes([number]) * (number + 20) for number in range(1, 9)]


def octets_of(frames):
    return [frames.data[start:end] for start, end in zip(frames.start, frames.end, strict=True)]


def followed(*sources, warn=pytest.fail):
    return LiveInputs([each if isinstance(each, Pipe) else str(each) for each in sources], inputs_of, warn)


def arrived(live):
    """A replaced file is noticed in one look and opened in the next."""
    return [each for _ in range(2) for frames in iter(live.next_frames, None) for each in octets_of(frames)]


def append(path, octets):
    with path.open("ab") as file:
        file.write(octets)


@pytest.fixture(scope="module", params=["pcap", pytest.param("pcapng", marks=needs_wireshark)])
def whole(request):
    if request.param == "pcap":
        return pcap(FRAMES)
    return subprocess.run(["editcap", "-F", "pcapng", "-", "-"], input=pcap(FRAMES), capture_output=True).stdout


@given(st.lists(st.integers(1, 90), min_size=1))
def test_frames_come_whole_however_the_octets_arrive(whole, sizes):
    waiting, found, offset = [], [], 0
    capture = GrowingCapture(lambda size: waiting.pop() if waiting else None, Input(None), 0)
    for size in sizes * len(whole):
        if offset < len(whole):
            waiting.append(whole[offset : (offset := offset + size)])
            found += [each for frames in capture for each in octets_of(frames)]
    assert (found, capture.is_inside_frame, capture.input.last_frame) == (FRAMES, False, 8)


def test_a_growing_file(tmp_path):
    octets, path = pcap(FRAMES), tmp_path / "a"
    path.touch()
    live = followed(path)
    assert arrived(live) == []
    append(path, octets[:70])
    assert (arrived(live), live.is_inside_frame) == (FRAMES[:1], True)
    append(path, octets[70:])
    assert (arrived(live), live.is_inside_frame) == (FRAMES[1:], False)


@pytest.mark.parametrize("pattern", ["", "ring*"])
def test_a_ring_buffer_that_removes_renames_and_overwrites_its_files(tmp_path, pattern):
    live = followed(tmp_path / pattern)
    for number, name in enumerate(["ring0", "ring1", "ring0", "ring2"]):
        (tmp_path / name).write_bytes(pcap([FRAMES[number]], seconds=[number]))
        assert arrived(live) == [FRAMES[number]]
    (tmp_path / "ring1").unlink()
    (tmp_path / "ring2").rename(tmp_path / "ring2.old")
    assert arrived(live) == []
    assert [each.damage for each in live.inputs] == [None] * 4


def test_files_that_are_written_side_by_side_come_in_time_order(tmp_path):
    (tmp_path / "a").write_bytes(pcap(FRAMES[1::2], seconds=[1, 3, 5, 7]))
    (tmp_path / "b.gz").write_bytes(gzip.compress(pcap(FRAMES[::2], seconds=[0, 2, 4, 6])))
    assert arrived(followed(tmp_path)) == FRAMES


def test_a_file_that_is_compressed_after_it_was_read_is_not_read_again(tmp_path):
    (tmp_path / "a").write_bytes(pcap(FRAMES))
    live = followed(tmp_path, warn=(warnings := []).append)
    assert arrived(live) == FRAMES
    (tmp_path / "a.gz").write_bytes(gzip.compress(pcap(FRAMES)))
    assert arrived(live) == []
    assert warnings == [f"{tmp_path / 'a.gz'}: not read: only an uncompressed pcap or pcapng can be followed"]


def test_a_file_that_goes_before_it_is_read_is_a_loss(tmp_path):
    (tmp_path / "a").write_bytes(pcap(FRAMES))
    live = followed(tmp_path)
    (tmp_path / "a").unlink()
    assert (arrived(live), live.inputs[0].damage.reason) == ([], "truncated")


def test_a_pipe_that_ends_inside_a_frame():
    reader, writer = os.pipe()
    os.write(writer, pcap(FRAMES)[:-1])
    os.close(writer)
    live, found = followed(Pipe(reader, "pipe")), []
    while not live.pipes_have_ended:
        found += arrived(live)
    live.close()
    os.close(reader)
    assert (found, str(live.inputs[0].damage)) == (FRAMES[:-1], "the file ends inside a frame")


def test_a_missing_file_is_an_error(tmp_path):
    with pytest.raises(CaptureError, match="absent: No such file"):
        followed(tmp_path / "absent")
