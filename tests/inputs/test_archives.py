import gzip
import io
import tarfile
import zipfile

import pytest

import rrlp_pcap
from rrlp_pcap import CaptureError, CaptureWarning
from rrlp_pcap.inputs import unpacking
from tests.support.captures import LB, exported, read_octets, rows

LIST = b"40027950\n420408\n"


def zipped(members):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def tarred(members, mode="w:gz"):
    with tarfile.open(fileobj=(file := io.BytesIO()), mode=mode) as archive:
        for name, content in members.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return file.getvalue()


@pytest.mark.parametrize("packed", [zipped, tarred])
def test_an_archive_is_a_folder_and_nothing_is_written_under_its_names(packed, tmp_path, monkeypatch):
    members = {"day/lb.pcap.gz": gzip.compress(LB.read_bytes()), "../up.txt": LIST, "__MACOSX/._lb": b"\0", "n": b"Hi."}
    (inner := tmp_path / "inner").mkdir()
    (inner / "all").write_bytes(packed(members))
    monkeypatch.chdir(inner)
    with pytest.warns(CaptureWarning, match="all/n: not a pcap"):
        capture = rrlp_pcap.read("all")
    assert rows(capture.files, "file", "messages") == [("all/day/lb.pcap.gz", 50), ("all/../up.txt", 2), ("all/n", 0)]
    assert sorted(each.name for each in tmp_path.rglob("*")) == ["all", "inner"]


NOTES = b"These traces are from the lab.\nThe handset answers with this PDU:\n\n    420408\n\nPlease have a look.\n"


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("README.md", b"# Lab\n\nrequest: `40027950`\n"),
        ("docs/ReadMe", b"See the PDU\n0000  42 04 08\n"),
        ("mail.txt", NOTES),
        ("mail.txt", b"At 10:00:03 it sent pdu=420408.\nIs that right? We saw it twice.\n"),
    ],
)
def test_a_pdu_that_notes_quote_is_no_message(name, text):
    with pytest.warns(CaptureWarning, match=f"{name}: it seems to be notes"):
        capture = read_octets(zipped({"a.pcap": exported([b"\x26"]), name: text}))
    assert rows(capture.messages, "pdu") == [b"\x26"]


@pytest.mark.parametrize(
    "text",
    [
        b"This log was started by hand.\n10:00:00 Sent the request. pdu=40027950\n10:00:02 pdu=420408\n",
        b"# These are from the lab.\n" + LIST,
        b"pdu;note\n40027950;It is the request.\n420408;It is the answer.\n",
        b"rx pdu=40027950\ntimer started\ntimer stopped\ntx pdu=420408\n",
    ],
    ids=["log", "list", "table", "log without times"],
)
def test_logs_lists_and_tables_in_an_archive_are_no_notes(text):
    assert len(read_octets(zipped({"notes.txt": text})).polars("messages")) == 2


def test_notes_are_read_if_they_are_named_or_their_form_is_stated(tmp_path):
    (path := tmp_path / "README").write_bytes(NOTES)
    assert len(rrlp_pcap.read(path).polars("messages")) == 1
    assert len(read_octets(zipped({"README": NOTES}), text_form="hex").polars("messages")) == 1
    with pytest.raises(CaptureError, match="seems to be notes"):
        rrlp_pcap.read(tmp_path)


@pytest.mark.parametrize("packed", [zipped, tarred])
@pytest.mark.parametrize(("limit", "cause"), [("MOST_MEMBERS", "members"), ("LARGEST_UNPACKED", "GiB")])
def test_limits(packed, limit, cause, monkeypatch):
    monkeypatch.setattr(unpacking, limit, 1)
    with pytest.raises(CaptureError, match=f"{cause}; unpack it first"):
        read_octets(packed({"a": LIST, "b": LIST}))


def test_a_damaged_archive_gives_the_members_before_the_damage():
    with pytest.warns(CaptureWarning, match="the rest of the archive cannot be read"):
        capture = read_octets(tarred({"a": LIST, "b": LB.read_bytes()}, "w")[:3000])
    assert len(capture.messages) == 2


@pytest.mark.parametrize(
    ("members", "cause"),
    [({}, "no files"), ({"[Content_Types].xml": b""}, "save it as CSV"), ({"a": zipped({"b": LIST})}, "unpack it")],
)
def test_refusals(members, cause):
    with pytest.raises(CaptureError, match=cause):
        read_octets(zipped(members))
