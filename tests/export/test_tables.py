import csv
import io
import json
import os
import shutil

import pandas as pd
import pytest

import rrlp_pcap
from rrlp_pcap import export_tables
from tests.support import pdus
from tests.support.captures import LB, exported
from tests.support.streaming import contents, shrink


@pytest.fixture(scope="module")
def capture():
    return rrlp_pcap.read(LB)


def test_parquet_reads_back_as_the_same_dataframes(capture, tmp_path, monkeypatch):
    shrink(monkeypatch)
    assert export_tables(LB, tmp_path, tables=capture.table_names, workers=2)["flows"] == 6
    for name in capture.table_names:
        pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / f"{name}.parquet"), capture.table(name))
    manifest = json.loads((tmp_path / "rrlp-pcap.json").read_text())
    assert (manifest["format_version"], manifest["rows"]["messages.parquet"]) == (1, 50)


@pytest.mark.parametrize("form", ["csv", "jsonl"])
def test_text_formats_lose_nothing(form, capture, tmp_path, monkeypatch):
    def column(table, name):
        with (tmp_path / f"{table}.{form}").open(newline="") as file:
            return [row[name] for row in (csv.DictReader(file) if form == "csv" else map(json.loads, file))]

    shrink(monkeypatch)
    export_tables(LB, tmp_path, format=form, tables=["ephemeris", "messages", "flows"])
    assert list(map(float, column("ephemeris", "af1_s_s"))) == list(capture.ephemeris.af1_s_s)
    assert list(map(bytes.fromhex, column("messages", "pdu"))) == list(capture.messages.pdu)
    assert list(map(pd.Timestamp, column("messages", "time"))) == list(capture.messages.time)
    assert column("flows", "imsi")[0] == "001010000000001"
    assert column("flows", "cause")[0] == {"csv": "", "jsonl": None}[form]


def test_json_has_no_bare_infinity(tmp_path):
    octets = exported([pdus.measurements(sets=[[pdus.measured(pseuRangeRMSErr=63)]])])
    export_tables(io.BytesIO(octets), tmp_path, format="jsonl", tables=["measurements"])
    assert '"rms_error_m": "Infinity"' in (tmp_path / "measurements.jsonl").read_text()


@pytest.mark.parametrize("name", ["=1+1", "@SUM(A1)", " =1+1", "\n+1+1", "\uff1d1+1", "x\r=1+1"])
def test_a_file_name_cannot_become_a_formula(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(LB, name)
    export_tables(name, tmp_path, format="csv", tables=["files"])
    with (tmp_path / "files.csv").open(newline="") as file:
        (row,) = csv.DictReader(file)
    assert row["file"][0] in "'x"
    assert row["file"].endswith(name[-4:])


@pytest.mark.parametrize("name", ["s3:", os.fsdecode(b"caf\xe9")])
def test_the_folder_may_have_any_name(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    export_tables(LB, name, tables=["flows"])
    assert set(contents(tmp_path / name)) == {"flows.parquet", "rrlp-pcap.json"}


def test_a_damaged_input_is_warned_of(tmp_path):
    with pytest.warns(rrlp_pcap.CaptureWarning, match="frame 81: the file ends inside a frame"):
        assert export_tables(io.BytesIO(LB.read_bytes()[:-3]), tmp_path, tables=["messages"]) == {"messages": 50}


@pytest.mark.parametrize(
    ("options", "text"),
    [
        ({"format": "xlsx"}, "not 'xlsx'"),
        ({"tables": ["orbits"]}, "no table named 'orbits'"),
        ({"source": "missing.pcap"}, "No such file"),
        ({"workers": 0}, "at least one worker"),
    ],
)
def test_a_refused_export_makes_no_folder(options, text, tmp_path):
    with pytest.raises(rrlp_pcap.CaptureError, match=text):
        export_tables(**{"source": LB, "folder": tmp_path / "new" / "tables"} | options)
    assert contents(tmp_path) == {}
