import gzip
import os
import struct

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import rrlp_pcap
from rrlp_pcap.export.captures import comments
from tests.cli.test_commands import run
from tests.inputs.test_files import ACK, block, interface, packet, section
from tests.support import pdus
from tests.support.captures import LB, exported, needs_wireshark, tshark
from tests.support.samples import read_sample

AS_CAPTURED = ["frame.time_epoch", "frame.len", "frame.cap_len", "frame.md5_hash"]


@pytest.fixture
def annotated(tmp_path):
    def annotate(octets, *options):
        (tmp_path / "in").write_bytes(octets)
        annotate.result = run("annotate", tmp_path / "in", "-o", tmp_path / "out.pcapng", *options)
        assert annotate.result.exit_code == 0, annotate.result.stderr
        return (tmp_path / "out.pcapng").read_bytes()

    return annotate


def options(*pairs, order="<"):
    parts = (struct.pack(order + "HH", code, len(value)) + value + bytes(-len(value) % 4) for code, value in pairs)
    return b"".join(parts) + bytes(4)


def with_options(*pairs, order="<"):
    return block(6, packet(order=order)[8:-4] + options(*pairs, order=order), order)


@pytest.mark.parametrize("sample", [LB, LB.with_name("um.pcap"), LB.with_name("supl.pcap")], ids=lambda path: path.stem)
def test_the_tables_stay_and_annotating_twice_adds_nothing(sample, annotated, tmp_path):
    once = annotated(sample.read_bytes())
    assert annotated(once) == once
    messages = rrlp_pcap.read(tmp_path / "out.pcapng").messages
    assert messages.drop(columns="file").equals(read_sample(sample).messages.drop(columns="file"))


@needs_wireshark
@pytest.mark.parametrize(("magic", "order"), [(0xA1B2C3D4, "<"), (0xA1B23C4D, ">")])
def test_every_frame_and_time_of_a_compressed_pcap_is_kept(magic, order, annotated):
    octets = struct.pack(order + "IHHiIII", magic, 2, 4, 0, 0, 65535, 252)
    for fraction, original_size in ((999_999, len(ACK)), (7, 500)):
        octets += struct.pack(order + "4I", 1_741_773_600, fraction, len(ACK), original_size) + ACK
    before, after = (
        tshark(each, AS_CAPTURED, "-oframe.generate_md5_hash:TRUE")
        for each in (octets, annotated(gzip.compress(octets)))
    )
    assert before == after


@needs_wireshark
def test_comments_read_well_without_the_plugin(annotated):
    octets = annotated(exported([pdus.request(), pdus.position()], [0, 25.5]))
    (first,), (second,) = tshark(octets, ["frame.comment"], "-Eaggregator=^")
    assert first[0].split("^") == [
        "[rrlp-pcap 1] flow 1; carrier exported; messages 2; outcome position; flow_latency 25.5 s",
        "[rrlp-pcap 1] flow 1; procedure 1; component msrPositionReq; frame 1; response in frame 2",
    ]
    assert second[0].startswith(
        "[rrlp-pcap 1] flow 1; procedure 1; component msrPositionRsp; frame 2; request in frame 1; latency 25.5 s^"
        "[rrlp-pcap 1] flow 1; finding late-response; severity "
    )


@pytest.mark.parametrize("order", "<>")
def test_other_blocks_options_and_comments_are_kept_and_only_ours_replaced(order, annotated):
    theirs = [(1, b"mine, about [rrlp-pcap 1] flow 9"), (2, bytes(4)), (2989, b"\0\0\x7e\xd9custom")]
    kept = [
        section(order),
        interface(options=options((2, b"tap0"), order=order), order=order),
        block(0xBAD, b"\0\0\x7e\xd9text", order),
        block(5, bytes(12), order),
    ]
    stale = with_options((1, b"[rrlp-pcap 1] flow 9"), *theirs, (1, b"[rrlp-pcap 7] later"), order=order)
    octets = annotated(b"".join([*kept, stale, block(0x12345, b"last", order)]))
    assert octets.startswith(b"".join(kept))
    assert octets.endswith(block(0x12345, b"last", order))
    assert options(*theirs, order=order)[:-4] in octets
    assert (octets.count(b"flow 9"), b"later" in octets, b"frame 2" in octets) == (1, False, True)


def test_a_frame_that_cannot_hold_a_comment_is_kept_and_told_of(annotated):
    octets = section() + interface() + block(3, struct.pack("<I", len(ACK)) + ACK)
    assert annotated(octets) == octets
    assert "1 frame in simple packet blocks" in annotated.result.stderr


def test_a_cut_file_keeps_its_whole_frames(annotated, tmp_path):
    annotated(LB.read_bytes()[:-5])
    assert "the file ends inside a frame" in annotated.result.stderr
    assert list(rrlp_pcap.read(tmp_path / "out.pcapng").files.frames) == [80]


@needs_wireshark
def test_the_tshark_engine_marks_the_messages(annotated):
    assert annotated(LB.read_bytes(), "--engine", "tshark").count(b"component ") == 50


@given(st.text(";| a\n\0é"), st.text(";| a\n\0\x1bé"))
@example("", "é" * 40_000)
def test_any_text_stays_one_printable_line_and_forges_no_item(value, text):
    _, octets = comments.comment({"flow": 1, "carrier": value}, text)
    assert octets.decode().isprintable()
    assert len(octets) <= 0xFFFF
    assert octets.partition(b"|")[0].count(b";") == 1


@pytest.mark.parametrize("command", [["annotate"], ["extract", "--flow", 1], ["extract", "--pdus"]])
class TestOutputs:
    def test_never_overwrite_the_input_by_any_name(self, command, tmp_path):
        (path := tmp_path / "a.pcap").write_bytes(LB.read_bytes())
        (tmp_path / "soft").symlink_to(path)
        os.link(path, tmp_path / "hard")
        for output in (path, tmp_path / "soft", tmp_path / "hard"):
            result = run(*command, path, "-o", output)
            assert (result.exit_code, "would overwrite its own input" in result.stderr) == (2, True)
        assert path.read_bytes() == LB.read_bytes()

    def test_a_failure_leaves_the_earlier_file_and_nothing_else(self, command, tmp_path, monkeypatch):
        def full_disk(_):
            raise OSError(28, "No space left on device")

        (output := tmp_path / "out").write_bytes(b"earlier")
        assert run(*command, tmp_path / "absent", "-o", output).exit_code == 2
        monkeypatch.setattr(os, "fsync", full_disk)
        result = run(*command, LB, "-o", output)
        assert (result.exit_code, "out: No space left" in result.stderr) == (2, True)
        assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"earlier"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["annotate", LB, LB.with_name("a.pcap")], "mergecap"),
        (["annotate", "-"], "must be a file"),
        (["annotate", "list.txt"], "only a sound pcap"),
        (["extract", "list.txt", "--flow", 1], "only a sound pcap"),
        (["annotate", "headless"], "only a sound pcap"),
        (["extract", LB], "say which flow"),
        (["extract", LB, "--flow", 7], "it has flows 1 to 6"),
        (["extract", LB, "--flow", 1, "--engine", "tshark"], "--pdus"),
    ],
)
def test_what_cannot_be_done_is_said(arguments, cause, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "list.txt").write_text("420408\n")
    (tmp_path / "headless").write_bytes(section()[:-4])
    result = run(*arguments, "-o", "out")
    assert (result.exit_code, cause in result.stderr, (tmp_path / "out").exists()) == (2, True, False)
