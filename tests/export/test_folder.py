import csv
import json
import shutil

import pandas as pd
import pytest

import rrlp_pcap
from rrlp_pcap.export import folder
from rrlp_pcap.export.folder import export
from tests.support import pdus
from tests.support.captures import LB, read_pdus


@pytest.fixture(scope="module")
def capture():
    return rrlp_pcap.read(LB)


def test_parquet_reads_back_as_the_same_dataframes(capture, tmp_path):
    export(capture, tmp_path, "parquet", capture.table_names)
    for name in capture.table_names:
        pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / f"{name}.parquet"), capture.table(name))
    manifest = json.loads((tmp_path / "rrlp-pcap.json").read_text())
    assert (manifest["format_version"], manifest["rows"]["messages.parquet"]) == (1, 50)


@pytest.mark.parametrize("form", ["csv", "jsonl"])
def test_text_formats_lose_nothing(form, capture, tmp_path):
    def column(table, name):
        with (tmp_path / f"{table}.{form}").open(newline="") as file:
            return [row[name] for row in (csv.DictReader(file) if form == "csv" else map(json.loads, file))]

    export(capture, tmp_path, form, ["ephemeris", "messages", "flows"])
    assert list(map(float, column("ephemeris", "af1_s_s"))) == list(capture.ephemeris.af1_s_s)
    assert list(map(bytes.fromhex, column("messages", "pdu"))) == list(capture.messages.pdu)
    assert list(map(pd.Timestamp, column("messages", "time"))) == list(capture.messages.time)
    assert column("flows", "imsi")[0] == "001010000000001"
    assert column("flows", "cause")[0] == {"csv": "", "jsonl": None}[form]


def test_json_has_no_bare_infinity(tmp_path):
    export(
        read_pdus(pdus.measurements(sets=[[pdus.measured(pseuRangeRMSErr=63)]])), tmp_path, "jsonl", ["measurements"]
    )
    assert '"rms_error_m": "Infinity"' in (tmp_path / "measurements.jsonl").read_text()


@pytest.mark.parametrize("name", ["=1+1", "@SUM(A1)", "x\r=1+1"])
def test_a_file_name_cannot_become_a_formula(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(LB, name)
    export(rrlp_pcap.read(name), tmp_path, "csv", ["files"])
    with (tmp_path / "files.csv").open(newline="") as file:
        (row,) = csv.DictReader(file)
    assert row["file"][0] in "'x"
    assert row["file"].endswith(name[-4:])


def test_a_failed_export_leaves_the_earlier_one_whole(capture, tmp_path, monkeypatch):
    def full_disk(table, path, format_name):
        path.write_text("half")
        raise OSError(28, "No space left on device")

    export(capture, tmp_path, "csv", ["flows"])
    before = {path.name: path.read_bytes() for path in tmp_path.iterdir()}
    monkeypatch.setattr(folder, "write_file", full_disk)
    with pytest.raises(OSError, match="No space"):
        export(capture, tmp_path, "csv", ["flows", "messages"])
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == before
