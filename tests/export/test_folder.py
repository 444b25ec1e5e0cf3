from itertools import count
from pathlib import Path

import pytest

from rrlp_pcap.export.folder import whole_folder
from tests.support.streaming import contents

EARLIER = {"a.parquet": b"old", "b.parquet/part-0.parquet": b"old", "c.csv": b"old", "rrlp-pcap.json": b"old"}
LATER = {"a.parquet/part-0.parquet": b"new", "b.parquet": b"new", "d.parquet": b"new", "rrlp-pcap.json": b"new"}


def write(folder, files):
    with whole_folder(folder) as draft:
        for name, octets in files.items():
            (draft.files / name).parent.mkdir(exist_ok=True)
            (draft.files / name).write_bytes(octets)


def test_one_layout_replaces_the_other_and_other_files_stay(tmp_path):
    write(tmp_path, EARLIER)
    (tmp_path / "rrlp-pcap.json").chmod(0o600)
    write(tmp_path, LATER)
    assert contents(tmp_path) == LATER | {"a.parquet": False, "c.csv": b"old"}
    assert (tmp_path / "rrlp-pcap.json").stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize("just_after", [False, True])
@pytest.mark.parametrize("step", range(8))
def test_an_interruption_at_any_move_restores_the_earlier_export(step, just_after, tmp_path, monkeypatch):
    def rename(path, target):
        seen.append(contents(tmp_path))
        if next(steps) != step:
            return original(path, target)
        if just_after and path.exists():
            original(path, target)
        raise KeyboardInterrupt

    write(tmp_path, EARLIER)
    before, original, steps, seen = contents(tmp_path), Path.rename, count(), []
    monkeypatch.setattr(Path, "rename", rename)
    with pytest.raises(KeyboardInterrupt):
        write(tmp_path, LATER)
    assert contents(tmp_path) == before
    # Had the machine stopped at any of those moments, a manifest would have stood only beside its own files.
    for state in (state for state in seen if "rrlp-pcap.json" in state):
        assert (EARLIER if state["rrlp-pcap.json"] == b"old" else LATER).items() <= state.items()


def test_a_folder_of_other_things_is_not_replaced(tmp_path):
    (tmp_path / "b.parquet").mkdir()
    (tmp_path / "b.parquet" / "notes.txt").write_bytes(b"mine")
    with pytest.raises(IsADirectoryError, match="other things"):
        write(tmp_path, LATER)
    assert contents(tmp_path) == {"b.parquet": False, "b.parquet/notes.txt": b"mine"}
