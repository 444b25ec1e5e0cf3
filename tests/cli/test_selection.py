"""The samples' flows are as tools/samples.py makes them: in lb.pcap flow N has the IMSI that ends in N."""

import csv
import io
from datetime import UTC, datetime, time, timedelta, timezone

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rrlp_pcap
from rrlp_pcap.cli import building as batches
from rrlp_pcap.pipeline import building, run, table_cache
from rrlp_pcap.report.time_bounds import time_bound
from tests.cli.test_commands import run as command
from tests.support.captures import LB

LAB, FAILED = LB.with_stem("lab"), LB.with_stem("failed")


@pytest.fixture(scope="module")
def lb():
    return rrlp_pcap.read(LB)


def rows(*arguments):
    return list(csv.DictReader(io.StringIO(command(*arguments, "--format", "csv").stdout)))


@pytest.mark.parametrize(
    ("wanted", "flows"),
    [
        ({"flow": [3, 1, 3]}, [1, 3]),
        ({"flow": 1, "call": 2}, [1, 2]),
        ({"flow": []}, []),
        ({"imsi": ["001010000000002", "001010000000005"]}, [2, 5]),
        ({"failed": True}, [3, 5, 6]),
        ({"failed": True, "imsi": "001010000000002"}, []),
        ({"finding": "unanswered"}, [6]),
        ({"cell": 1000, "flow": 2}, [2]),
        ({"cell": "001-01-1-0x3e8", "flow": 2}, [2]),
        ({"cell": "2-1000"}, []),
        ({"cell": "001-001-1-1000"}, []),
        ({"until": "2025-03-12"}, [1, 2, 3, 4, 5, 6]),
        ({"since": "11:00"}, []),
        ({"since": "11:00+02:00", "until": time(23)}, [1, 2, 3, 4, 5, 6]),
    ],
)
def test_select(lb, wanted, flows):
    chosen = lb.select(**wanted)
    assert list(chosen.flows.flow) == list(chosen.calls.call) == sorted(set(chosen.messages.flow)) == flows


def test_both_ends_of_a_time_span_are_included(lb):
    start = lb.flows.start[2]
    for instant in (start, start.tz_localize(None), start.isoformat(), start.strftime("%H:%M:%S.%f")[:-3]):
        assert list(lb.select(since=instant, until=instant).flows.flow) == [3]
    assert list(lb.select(since=start + pd.Timedelta(1, "ns")).flows.flow) == [4, 5, 6]


def test_a_selection_can_be_narrowed_further(lb):
    assert list(lb.select(failed=True).select(flow=[1, 3]).flows.flow) == [3]


@given(st.datetimes(datetime(1971, 1, 1), datetime(2200, 1, 1)), st.integers(-12 * 60, 14 * 60))
def test_a_time_is_read_as_pandas_reads_it(moment, offset_minutes):
    zoned = moment.replace(tzinfo=timezone(timedelta(minutes=offset_minutes)))
    assert time_bound(zoned.isoformat()).first_ns == pd.Timestamp(zoned).value
    assert time_bound(moment).first_ns == pd.Timestamp(moment, tz=UTC).value


def test_a_time_of_day_follows_a_capture_over_midnight():
    night = [np.datetime64("2025-03-12T23:50"), np.datetime64("2025-03-13T00:20")]
    for text, expected in {"0:05": "03-13 00:05", "23:00": "03-12 23:00", "01:05+01:00": "03-13 00:05"}.items():
        assert time_bound(text).dated(night, "x").first_ns == pd.Timestamp(f"2025-{expected}").value
    with pytest.raises(rrlp_pcap.CaptureError, match="more than one date"):
        time_bound("12:00").dated([night[0], np.datetime64("2025-03-15")], "x")
    with pytest.raises(rrlp_pcap.CaptureError, match="no times"):
        time_bound("12:00").dated([np.datetime64("NaT", "ns")], "x")


@pytest.mark.parametrize(
    ("options", "text"),
    [
        (["--since", "noon"], "'noon' is not a time"),
        (["--cell", "north"], "a cell is written"),
        (["--imsi", "00101*"], "a string of digits"),
        (["--finding", "leap-second"], "did you mean leap-seconds?"),
        (["--flow", 1, "--flow", 7], "no flow 7"),
    ],
)
def test_a_mistake_is_refused(options, text):
    result = command("flows", LB, *options)
    assert (result.exit_code, result.stdout, text in result.stderr) == (2, "", True)


def test_every_command_takes_the_selection(tmp_path):
    both = ["--flow", 1, "--flow", 3]
    assert [row["flow"] for row in rows("table", "flows", LB, *both)] == ["1", "3"]
    assert command("show", LB, *both).stdout.count("\nIMSI ") == 2
    assert "1 of 2 flows failed" in command("check", LB, *both).stdout
    assert "(2 of 6 flows selected)" in command("flows", LB, *both).stdout
    assert rows("stats", LB, *both)[0]["calls"] == "2"
    command("export", LB, "--failed", "--table", "calls", "-o", tmp_path)
    assert list(pd.read_parquet(tmp_path / "calls.parquet").call) == [3, 5, 6]
    assert "B: " + f"{FAILED}, flow 5" in command("diff", FAILED, "--flow", 5).stdout
    assert ", flow 5 on lb" in command("diff", LB, "--imsi", "001010000000005").stdout


def test_a_verdict_is_on_the_whole_call_of_a_flow():
    assert [row["flow"] for row in rows("table", "flows", LAB, "--finding", "answer-lost")] == ["4", "5", "6"]
    assert "answer-lost" in command("flows", LAB, "--flow", 6).stdout
    assert rrlp_pcap.read(LAB).flow(6).verdict == "The call failed"


def test_only_the_selected_calls_are_built(monkeypatch):
    built, build = set(), building.PartitionBuilder.build

    def recording(self, names, survey):
        built.update(flow.number for flow in self.partition.flows)
        return build(self, names, survey)

    monkeypatch.setattr(building.PartitionBuilder, "build", recording)
    for name in ("flows", "show", "check", "stats"):
        assert command(name, LB, "--imsi", "001010000000003", "--failed").exit_code == 0
    assert built == {3}


def test_a_large_capture_prints_the_same(monkeypatch):
    commands = [("flows", LAB), ("show", LAB), ("show", LB, "--frame", 40), ("table", "responses", LB), ("diff", LB)]
    whole = [command(*each).stdout for each in commands]
    monkeypatch.setattr(run, "PARTITION_WEIGHT", 3000)
    monkeypatch.setattr(table_cache, "MANY_FLOWS", 0)
    monkeypatch.setattr(batches, "BATCH", 2)
    monkeypatch.setattr(batches, "_FEW_FLOWS", 0)
    assert [command(*each).stdout for each in commands] == whole


def test_the_report_of_a_large_capture_is_the_same(monkeypatch, tmp_path):
    expected = rrlp_pcap.read(LAB).report()
    monkeypatch.setattr(table_cache, "MANY_FLOWS", 0)
    monkeypatch.setattr(batches, "_FEW_FLOWS", 0)
    command("report", LAB, "-o", tmp_path / "a.html")
    assert (tmp_path / "a.html").read_text(encoding="utf-8") == expected


@pytest.mark.parametrize(
    ("arguments", "passes"),
    [
        (["flows"], 1),
        (["stats", "--by", "cell"], 1),
        (["check"], 1),
        (["show"], 1),
        (["show", "--frame", 3], 1),
        (["show", "--flow", 4, "--store"], 1),
        (["diff", "--flow", 1, "--flow", 3], 1),
        (["diff"], 2),  # one to choose the calls, and one for their details
        (["report", "-o", "a.html"], 2),
    ],
)
def test_a_command_builds_its_tables_together(arguments, passes, monkeypatch, tmp_path):
    selections, windows = [], run.Run.windows
    monkeypatch.setattr(run.Run, "windows", lambda self, wanted: selections.append(wanted) or windows(self, wanted))
    monkeypatch.setattr(batches, "_FEW_FLOWS", 0)
    monkeypatch.chdir(tmp_path)
    assert command(*arguments, LB).stdout
    assert len(selections) == passes


def test_statistics(lb):
    (row,) = rows("stats", LB, "--by", "cell")
    assert [row[name] for name in ("mcc", "cell_id", "calls", "failed", "failure_rate")] == [
        "001",
        "1000",
        "6",
        "3",
        "0.5",
    ]
    assert float(row["latency_p90_s"]) == pytest.approx(np.percentile(lb.calls.latency_s.dropna(), 90))
    by_method = rrlp_pcap.read(FAILED).stats("method")
    assert list(by_method.failed) == sorted(by_method.failed, reverse=True)
    assert (by_method.failed.sum(), by_method.commonest_cause[0]) == (3, "notEnoughSats")
    assert rows("stats", LB, "--by", "hour,tac")[0]["hour"].startswith("2025-03-12T10:00:00")
    assert "did you mean server?" in command("stats", LB, "--by", "servr").stderr
