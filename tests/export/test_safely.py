import os
import stat

import pytest

from rrlp_pcap.export.safely import whole_file


def write(path, inputs=(), then=None):
    with whole_file(path, inputs) as file:
        file.write(b"new")
        if then:
            raise then


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_the_earlier_file_stays_until_the_new_one_is_whole(tmp_path):
    target = tmp_path / "out"
    target.write_bytes(b"old")
    with whole_file(target) as file:
        file.write(b"new")
        file.flush()
        assert target.read_bytes() == b"old"
    assert contents(tmp_path) == {"out": b"new"}


@pytest.mark.parametrize("fault", [KeyboardInterrupt(), OSError(28, "No space left on device")])
@pytest.mark.parametrize("before", [{}, {"out": b"old"}])
def test_a_failure_changes_nothing(fault, before, tmp_path):
    for name, octets in before.items():
        (tmp_path / name).write_bytes(octets)
    with pytest.raises(type(fault)):
        write(tmp_path / "out", then=fault)
    assert contents(tmp_path) == before


def test_permissions_are_those_of_any_new_file_or_of_the_earlier_one(tmp_path):
    (tmp_path / "plain").touch()
    (tmp_path / "private").touch(0o600)
    write(tmp_path / "out")
    write(tmp_path / "private")
    assert (tmp_path / "out").stat().st_mode == (tmp_path / "plain").stat().st_mode
    assert stat.S_IMODE((tmp_path / "private").stat().st_mode) == 0o600


@pytest.mark.parametrize("link", [os.link, os.symlink])
def test_an_input_is_refused_by_any_name(link, tmp_path):
    source, other = tmp_path / "in.pcap", tmp_path / "other"
    source.write_bytes(b"old")
    link(source, other)
    for target, given in ((source, source), (other, source), (source, other)):
        with pytest.raises(FileExistsError, match="overwrite its own input"):
            write(target, ["<stdin>", given])
    assert source.read_bytes() == b"old"


def test_links_and_pipes_are_written_through(tmp_path):
    (tmp_path / "link").symlink_to("real")
    write(tmp_path / "link")
    assert (tmp_path / "real").read_bytes() == b"new"
    os.mkfifo(tmp_path / "pipe")
    reader = os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK)
    write(tmp_path / "pipe")
    assert os.read(reader, 9) == b"new"
    os.close(reader)


def test_an_error_names_the_file_that_was_asked_for(tmp_path):
    with pytest.raises(FileNotFoundError) as caught:
        write(tmp_path / "missing" / "out")
    assert caught.value.filename == str(tmp_path / "missing" / "out")
