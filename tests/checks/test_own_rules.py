import json
import pickle

import pandas as pd
import polars as pl
import pytest

import rrlp_pcap
from rrlp_pcap.checks.own_rules import own_rules
from rrlp_pcap.pipeline import run as pipeline
from tests.cli.test_commands import run
from tests.support.captures import LB

WEAK = '''import rrlp_pcap

@rrlp_pcap.rule(severity="error", side="sender", clause="Lab plan 7")
def weak_signal(capture):
    """A satellite is below 40 dB-Hz."""
    weak = capture.measurements.query("cn0_dbhz < 40")
    return weak.assign(text=weak.sat + " is weak.")
'''


@pytest.fixture(autouse=True)
def no_rules_left():
    yield
    rrlp_pcap.clear_rules()


@pytest.fixture
def rules(tmp_path):
    (tmp_path / "lab.py").write_text(WEAK)
    return tmp_path / "lab.py"


def test_a_rule_applies_to_a_capture_that_was_read_before(rules):
    capture = rrlp_pcap.read(LB)
    before, weak = capture.findings, capture.measurements.query("cn0_dbhz < 40")
    assert rrlp_pcap.load_rules(rules) == ["weak-signal"]
    own = capture.findings.query("code == 'weak-signal'")
    place = ["flow", "message", "frame", "time", "sat"]
    assert own[place].to_numpy().tolist() == weak[place].to_numpy().tolist() != []
    assert set(zip(own.severity, own.side, own.clause, strict=True)) == {("error", "handset", "Lab plan 7")}
    assert capture.findings.frame.is_monotonic_increasing
    rrlp_pcap.clear_rules()
    assert capture.findings.equals(before)


def test_a_rule_shows_wherever_the_built_in_ones_do(rules, tmp_path, monkeypatch):
    monkeypatch.setattr(pipeline, "PARTITION_WEIGHT", 4000)
    for command in (["flows", LB], ["show", LB, "--finding", "weak-signal"], ["explain"]):
        assert "weak-signal" in run(*command, "--rules", rules).stdout
    result = run("check", LB, "--rules", rules, "--format", "json")
    assert (result.exit_code, json.loads(result.stdout)["causes"][0]["code"]) == (1, "weak-signal")
    run("export", LB, "--rules", rules, "--table", "findings", "-o", tmp_path / "out")
    assert list(pd.read_parquet(tmp_path / "out/findings.parquet").query("code == 'weak-signal'").sat) == ["G07", "G12"]
    assert own_rules() == ()


def test_a_message_on_three_interfaces_has_its_finding_once(rules):
    rrlp_pcap.load_rules(rules)
    capture = rrlp_pcap.read(LB.with_stem("lab")).call(1)
    weak = capture.measurements.query("cn0_dbhz < 40")
    assert len(weak) == 3 * len(capture.findings.query("code == 'weak-signal'")) > 0


def test_rows_of_calls_stand_for_their_last_message():
    @rrlp_pcap.rule()
    def slow(capture):
        return capture.polars("calls").filter(pl.col("latency_s") > 10).with_columns(text=pl.lit("Slow."))

    @rrlp_pcap.rule()
    def nothing(capture):
        del capture.flows["flow"]

    capture = rrlp_pcap.read(LB)
    (row,) = capture.findings.query("code in ('slow', 'nothing')").itertuples()
    assert (row.call, row.message) == (3, capture.call(3).messages.message.max())


def test_a_file_of_rules_reaches_another_process(rules):
    rrlp_pcap.load_rules(rules)
    sent = pickle.dumps(own_rules())
    rrlp_pcap.clear_rules()
    rules.unlink()
    assert [each.summary for each in pickle.loads(sent)] == ["A satellite is below 40 dB-Hz."]


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("weak.sat", "weak.satt", "line 7: rule weak-signal: AttributeError"),
        ("capture.measurements", "capture.measurment", "line 6: rule weak-signal: AttributeError"),
        ("(capture):", "(capture)", "line 4: SyntaxError"),
        ('"error"', '"fatal"', "line 3: ValueError: a rule's severity is one of error, warning, note"),
        ("weak_signal", "leap_seconds", "line 3: ValueError: there is a built-in rule leap-seconds"),
        ("text=", "words=", "line 3: rule weak-signal: its rows need the column text"),
        ("text=", "message=999, text=", "line 3: rule weak-signal: it names message 999"),
        ("return weak", "return True or weak", "line 3: rule weak-signal: it must return a DataFrame"),
        ("@rrlp", "# @rrlp", "it defines no rule"),
    ],
)
def test_a_fault_names_its_file_and_line(rules, old, new, complaint):
    rules.write_text(WEAK.replace(old, new))
    result = run("check", LB, "--rules", rules)
    assert (result.exit_code, result.stdout, f"{rules}: {complaint}" in result.stderr) == (2, "", True)
