"""Unfinished output is its owner's alone, and a failure on the way leaves one plain message."""

import os
import stat
import subprocess
import sys
from pathlib import Path

import pytest
from distributed import Client, LocalCluster

import rrlp_pcap
from rrlp_pcap.export.folder import whole_folder
from rrlp_pcap.export.safely import whole_file
from rrlp_pcap.pipeline import prefiltered
from tests.support.captures import LB
from tests.support.streaming import contents

SECRET = "5ec2e7" * 16
LOOPBACK_ONLY = {
    "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    "worker_dashboard_address": "127.0.0.1:0",
}


def is_private(path):
    return not stat.S_IMODE(path.stat().st_mode) & 0o077


@pytest.fixture(autouse=True)
def _open_umask():
    before = os.umask(0o022)
    yield
    os.umask(before)


def test_a_file_is_private_until_it_is_whole(tmp_path):
    with whole_file(tmp_path / "out"):
        assert list(map(is_private, tmp_path.iterdir())) == [True]
    assert not is_private(tmp_path / "out")


def test_a_cluster_export_keeps_its_temporary_files_private_and_the_key_log_out_of_them(tmp_path):
    def look(share):
        (hidden,) = out.iterdir()
        written = b"".join(filter(None, contents(hidden).values()))
        seen.append((is_private(hidden), SECRET.encode() in written, bool(written)))

    (tmp_path / "keys").write_text(f"CLIENT_RANDOM {'01' * 32} {SECRET}\n")
    out, seen = tmp_path / "out", []
    with (
        LocalCluster(
            n_workers=1, threads_per_worker=1, processes=False, dashboard_address=None, **LOOPBACK_ONLY
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        rrlp_pcap.export_tables(LB, out, tables=["flows"], keylog=tmp_path / "keys", client=client, progress=look)
    assert set(seen) == {(True, False, True)}
    assert not any(map(is_private, [out, *out.rglob("*")]))


def test_a_worker_of_another_user_is_told_what_it_needs(tmp_path, monkeypatch):
    def refuse(path):
        raise PermissionError

    with monkeypatch.context() as patch, pytest.raises(rrlp_pcap.CaptureError, match="as the user who exports"):  # noqa: PT012
        patch.setattr(os, "scandir", refuse)
        prefiltered._check_access(tmp_path)


def test_a_table_that_is_open_in_another_program_leaves_the_earlier_export_whole(tmp_path, monkeypatch):
    """Windows does not rename a file that a spreadsheet has open."""

    def rename(path, target):
        if path == tmp_path / "a":
            raise PermissionError(13, "The process cannot access the file", str(path))
        return os.rename(path, target)  # noqa: PTH104

    def export(octets):
        with whole_folder(tmp_path) as staging:
            for name in "abc":
                (staging.files / name).write_bytes(octets)

    for name in "abc":
        (tmp_path / name).write_bytes(b"old")
    monkeypatch.setattr(Path, "rename", rename)
    with pytest.raises(PermissionError) as raised:
        export(b"new")
    assert (raised.value.filename, contents(tmp_path)) == (str(tmp_path / "a"), dict.fromkeys("abc", b"old"))


SCHEDULER = """
import asyncio, os
from distributed import Scheduler, SchedulerPlugin

class Crash(SchedulerPlugin):
    def update_graph(self, *arguments, **more):
        os._exit(1)

async def serve():
    async with Scheduler(host="127.0.0.1", port=0, dashboard_address="127.0.0.1:0", plugins=[Crash()]) as scheduler:
        print(scheduler.address, flush=True)
        await asyncio.sleep(120)

asyncio.run(serve())
"""


def test_a_lost_scheduler_is_one_line(tmp_path):
    with subprocess.Popen([sys.executable, "-c", SCHEDULER], stdout=subprocess.PIPE, text=True) as scheduler:
        try:
            address = scheduler.stdout.readline().strip()
            command = [sys.executable, "-m", "rrlp_pcap", "export", LB, "-o", tmp_path / "out", "--scheduler", address]
            result = subprocess.run(command, capture_output=True, text=True, timeout=100)
        finally:
            scheduler.kill()
    assert result.stderr == "rrlp-pcap: the cluster gave up the export, or the connection to it was lost\n"
    assert (result.returncode, contents(tmp_path)) == (2, {})
