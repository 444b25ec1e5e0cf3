import gzip
import io
import tarfile
import zipfile

import pytest

import rrlp_pcap
from rrlp_pcap import CaptureError, CaptureWarning
from rrlp_pcap.inputs import unpacking
from tests.support.captures import LB, read_octets, rows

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
