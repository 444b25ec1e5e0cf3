import gzip
import io
import struct

import pytest
from typer.testing import CliRunner

import rrlp_pcap
from rrlp_pcap import CaptureError, CaptureWarning
from rrlp_pcap.cli import app
from rrlp_pcap.pipeline import reading
from tests.support.captures import LB, rows

SAME = ("flow", "time", "procedure", "pdu")


def split(sample):
    octets, records, offset = sample.read_bytes(), [], 24
    while offset < len(octets):
        end = offset + 16 + struct.unpack_from("<I", octets, offset + 8)[0]
        records.append(octets[offset:end])
        offset = end
    return octets[:24], records


def rotated(sample, folder, size=10):
    """Named against their order in time."""
    header, records = split(sample)
    for number, start in enumerate(range(0, len(records), size)):
        (folder / f"ring{99 - number}.pcap").write_bytes(header + b"".join(records[start : start + size]))
    return folder


@pytest.mark.parametrize("name", ["lb", "um", "supl"])
@pytest.mark.parametrize(
    "source",
    [str, lambda path: f"{path}/ring*", lambda path: path.glob("*"), lambda path: [path, path / "ring99.pcap"]],
    ids=["folder", "pattern", "generator", "named twice"],
)
def test_flows_continue_across_rotated_files(name, source, tmp_path):
    whole = rrlp_pcap.read(LB.with_stem(name))
    parts = rrlp_pcap.read(source(rotated(LB.with_stem(name), tmp_path)))
    assert rows(parts.messages, *SAME) == rows(whole.messages, *SAME)
    places = [(str(tmp_path / f"ring{99 - (n - 1) // 10}.pcap"), (n - 1) % 10 + 1) for n in whole.messages.frame]
    assert rows(parts.messages, "file", "frame") == places
    assert parts.files.frames.sum() == whole.files.frames[0]


@pytest.mark.parametrize("batch_octets", [200, 1 << 20])
def test_files_that_overlap_in_time_are_interleaved(batch_octets, monkeypatch, tmp_path):
    header, records = split(LB)
    whole = rrlp_pcap.read(LB)
    (tmp_path / "a").write_bytes(gzip.compress(header + b"".join(records[1::3])))
    (tmp_path / "b").write_bytes(header + b"".join(records[2::3]))
    monkeypatch.setattr(reading, "BATCH_OCTETS", batch_octets)
    parts = rrlp_pcap.read([tmp_path / "b", io.BytesIO(header + b"".join(records[::3])), tmp_path / "a"])
    assert rows(parts.messages, *SAME) == rows(whole.messages, *SAME)


def test_a_foreign_file_in_a_folder_costs_nothing_but_one_that_is_named_is_an_error(tmp_path):
    (rotated(LB, tmp_path) / "notes.txt").write_text("Taken in the lab.\n")
    with pytest.warns(CaptureWarning, match="notes.txt: not a pcap"):
        capture = rrlp_pcap.read(tmp_path)
    assert len(capture.messages) == 50
    assert rows(capture.skipped.query("reason == 'unreadable'"), "file") == [str(tmp_path / "notes.txt")]
    with pytest.raises(CaptureError, match=r"notes\.txt: not a pcap"):
        rrlp_pcap.read([LB, tmp_path / "notes.txt"])


def test_nothing_to_read_is_an_error(tmp_path):
    for source in (tmp_path, tmp_path / "*.pcap"):
        with pytest.raises(CaptureError, match="there are no files to read"):
            rrlp_pcap.read(source)
    (tmp_path / "empty").touch()
    with pytest.raises(CaptureError, match="empty: the file is empty"):
        rrlp_pcap.read(tmp_path)


def test_a_name_that_looks_like_a_pattern_is_a_name_first(tmp_path):
    (tmp_path / "trace[1].pcap").write_bytes(LB.read_bytes())
    assert len(rrlp_pcap.read(tmp_path / "trace[1].pcap").messages) == 50


def test_the_ladder_says_which_file_each_frame_is_in(tmp_path):
    lines = (
        CliRunner()
        .invoke(app, ["show", *map(str, rotated(LB, tmp_path, 50).iterdir()), "--flow", "5"])
        .stdout.splitlines()
    )
    after = lines.index(f"In {tmp_path / 'ring98.pcap'}:")
    assert lines[6] == f"In {tmp_path / 'ring99.pcap'}:"
    assert lines[after + 1].split()[::3] == ["7", "(abort)", "handover"]
