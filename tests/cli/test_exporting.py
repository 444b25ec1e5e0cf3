import json
import os
import resource
import shutil
import signal
import subprocess
import sys
import time

import pandas as pd
import pytest

import rrlp_pcap
from tests.cli.test_commands import COMMAND, run
from tests.support.captures import LB, read_octets
from tests.support.streaming import contents, header_and_records


@pytest.fixture
def earlier(tmp_path):
    rrlp_pcap.export_tables(LB, tmp_path, tables=["flows", "ephemeris"])
    return contents(tmp_path)


def test_standard_input_and_one_flow(tmp_path):
    assert run("export", "-", "-o", tmp_path, "--flow", 3, stdin=LB.read_bytes()).exit_code == 0
    flow = read_octets(LB.read_bytes()).flow(3)
    for name in ("procedures", "responses", "events"):
        pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / f"{name}.parquet"), flow.table(name))
    assert "there is no flow 9; it has flows 1 to 6" in run("export", LB, "-o", tmp_path, "--flow", 9).stderr


@pytest.mark.parametrize(("frames", "why"), [(0, "there are no frames"), (1, "its connections carry no positioning")])
def test_an_empty_export_says_why(frames, why, tmp_path):
    header, records = header_and_records(LB)
    result = run("export", "-", "-o", tmp_path, "--table", "flows", stdin=header + b"".join(records[:frames]))
    assert f"no RRLP found: {why}" in result.stderr


def test_tables_left_from_an_earlier_export_are_named(tmp_path, earlier):
    result = run("export", LB, "-o", tmp_path, "--table", "flows")
    assert "1 table of an earlier export left as before, such as ephemeris.parquet" in result.stderr
    assert contents(tmp_path)["ephemeris.parquet"] == earlier["ephemeris.parquet"]
    assert list(json.loads((tmp_path / "rrlp-pcap.json").read_text())["rows"]) == ["flows.parquet"]


@pytest.mark.parametrize("form", ["parquet", "csv", "kml"])
def test_a_disk_that_takes_no_more_leaves_the_earlier_export(form, tmp_path, earlier):
    result = subprocess.run(
        [*COMMAND, "export", LB, "-o", tmp_path, "--format", form],
        capture_output=True,
        text=True,
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000)),
        check=False,
    )
    assert (result.returncode, result.stdout, result.stderr) == (2, "", f"rrlp-pcap: {tmp_path}: File too large\n")
    assert contents(tmp_path) == earlier


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_leaves_the_earlier_export(ending, tmp_path, earlier):
    with subprocess.Popen(
        [*COMMAND, "export", "-", "-o", tmp_path],
        stdin=subprocess.PIPE,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a job in the background ignores it
    ) as process:
        while not any(tmp_path.glob(".unfinished-*/scratch/*")) and process.poll() is None:
            time.sleep(0.02)
        process.send_signal(ending)
        assert (process.wait(60), process.stderr.read()) == (128 + ending, b"")
    assert contents(tmp_path) == earlier


def test_a_closed_pipe_keeps_the_exit_status():
    script = "from rrlp_pcap.cli.terminal import *; say(['x'] * 10**6); warn('y'); raise SystemExit(1)"
    reader, writer = os.pipe()
    os.close(reader)
    assert subprocess.run([sys.executable, "-c", script], stdout=writer, stderr=writer, check=False).returncode == 1
    os.close(writer)


def test_documents_go_in_the_folder_but_never_over_an_input(tmp_path):
    assert run("export", LB, "-o", tmp_path, "--format", "geojson").stdout == f"{tmp_path}: positions.geojson\n"
    assert json.loads((tmp_path / "positions.geojson").read_text())["type"] == "FeatureCollection"
    source = shutil.copy(LB, tmp_path / "positions.kml")
    assert "overwrite its own input" in run("export", source, "-o", tmp_path, "--format", "kml").stderr
    assert source.read_bytes() == LB.read_bytes()
    assert "are for tables" in run("export", LB, "-o", tmp_path, "--format", "kml", "--fields").stderr


def test_an_export_imports_no_more_than_it_needs(tmp_path):
    script = "import sys, atexit; from rrlp_pcap.cli import main; atexit.register(lambda: print(*sys.modules)); main()"
    result = subprocess.run(
        [sys.executable, "-c", script, "export", LB, "-o", tmp_path], capture_output=True, check=True
    )
    assert not {"pandas", "matplotlib", "dask", "distributed", "scapy"} & set(result.stdout.decode().split())
