import gzip
import io
import json
import os
import signal
import struct
import subprocess
import sys

import duckdb
import pandas as pd
import pytest
from distributed import Client, LocalCluster

import rrlp_pcap
from tests.cli.test_commands import run
from tests.support.captures import LB, SAMPLES
from tests.support.streaming import assert_tables_of, contents, header_and_records, shrink, tables_in


@pytest.fixture(scope="module")
def client():
    no_dashboard = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs=no_dashboard,
            worker_dashboard_address="127.0.0.1:0",
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
        pytest.MonkeyPatch.context() as monkeypatch,
    ):
        shrink(monkeypatch, batch_octets=20_000, records=50, part_weight=12_000)
        yield client


@pytest.fixture
def archive(tmp_path):
    """Every sample, rotated after each seventh frame, so that files end inside flows and inside segmented messages."""
    (folder := tmp_path / "archive").mkdir()
    for sample in SAMPLES:
        header, records = header_and_records(sample)
        for start in range(0, len(records), 7):
            (folder / f"{sample.stem}{start}.gz").write_bytes(
                gzip.compress(header + b"".join(records[start : start + 7]))
            )
    return folder


def test_a_killed_worker_and_an_unreadable_file_cost_nothing_else(client, archive, tmp_path):
    def kill_one_while_building(share):
        busy = [processes[address] for address, tasks in client.processing().items() if tasks and not killed]
        if busy and 0.6 < share < 0.8:
            killed.append(busy[0])
            os.kill(killed[0], signal.SIGKILL)

    (archive / "noise").write_bytes(bytes(range(256)))
    killed, processes, out = [], client.run(os.getpid), tmp_path / "out"
    with pytest.warns(rrlp_pcap.CaptureWarning, match="noise: not a pcap"):
        capture = rrlp_pcap.read(archive)
    with pytest.warns(rrlp_pcap.CaptureWarning, match="noise: not a pcap"):
        rows = rrlp_pcap.export_tables(archive, out, client=client, progress=kill_one_while_building)
    assert killed[0] not in client.run(os.getpid).values()
    assert_tables_of(capture, tables := tables_in(out))
    assert rows == {name: len(table) for name, table in tables.items()}
    assert len(capture.messages) == sum(len(rrlp_pcap.read(sample).messages) for sample in SAMPLES)

    assert len(list((out / "messages.parquet").iterdir())) > 1
    for name in ("flows", "data_bits"):
        pd.testing.assert_frame_equal(pd.read_parquet(out / f"{name}.parquet"), capture.table(name))
    numbers = duckdb.read_parquet(f"{out}/messages.parquet/*.parquet").select("message").fetchall()
    assert numbers == [(number,) for number in range(1, len(capture.messages) + 1)]
    assert json.loads((out / "rrlp-pcap.json").read_text())["partitioned"]
    assert not any(name.startswith(".") for name in contents(out))


def test_frames_left_out_still_count_for_the_order_of_files(client, tmp_path):
    header, records = header_and_records(LB)
    other = b"\0" * 12 + b"\x08\x00\x45\0\0\x1c" + b"\0\0\0\0\x40\x11" + bytes(10) + b"\0\x35\0\x35\0\x08\0\0"
    ahead = struct.pack("<4I", 2**31, 0, len(other), len(other)) + other  # a datagram with a wrong time
    (tmp_path / "a").write_bytes(header + records[0] + ahead + b"".join(records[2::2]))
    (tmp_path / "b").write_bytes(header + b"".join(records[1::2]))
    files = [tmp_path / "a", tmp_path / "b"]
    rrlp_pcap.export_tables(files, tmp_path / "out", tables=["messages", "skipped"], client=client)
    assert_tables_of(rrlp_pcap.read(files), tables_in(tmp_path / "out"))


def test_the_command_takes_relative_paths_and_reports_a_missing_file(client, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "lb.pcap").write_bytes(LB.read_bytes())
    assert run("export", "lb.pcap", "-o", "out", "--table", "files").exit_code == 0
    result = run("export", "lb.pcap", "gone", "-o", "out", "--table", "files", "--scheduler", client.scheduler.address)
    assert (result.exit_code, result.stderr) == (0, "rrlp-pcap: gone: unreadable: No such file or directory\n")
    assert pd.read_parquet("out/files.parquet").file.tolist() == ["lb.pcap", "gone"]


@pytest.mark.parametrize(
    ("options", "text"),
    [
        ({"format": "csv"}, "only Parquet"),
        ({"source": io.BytesIO()}, "reads files"),
        ({"engine": "tshark"}, "native engine only"),
        ({"source": "missing.pcap"}, "missing.pcap: No such file"),
    ],
)
def test_what_a_cluster_cannot_do(options, text, client, tmp_path):
    with pytest.raises(rrlp_pcap.CaptureError, match=text):
        rrlp_pcap.export_tables(**{"source": LB, "folder": tmp_path, "client": client} | options)
    assert contents(tmp_path) == {}


def test_without_dask_there_is_a_hint(tmp_path):
    script = "import sys; sys.modules['distributed'] = None; from rrlp_pcap.cli import main; main()"
    command = [sys.executable, "-c", script, "export", LB, "-o", tmp_path, "--scheduler", "unused"]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (result.returncode, result.stderr) == (
        2,
        "rrlp-pcap: a cluster needs Dask: pip install 'dask[distributed]'\n",
    )
