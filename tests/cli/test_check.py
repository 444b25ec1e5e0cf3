import json
from xml.etree import ElementTree

import pytest

from tests.checks import faults
from tests.cli.test_commands import run
from tests.support.attempts import NAV, Attempt
from tests.support.captures import LB, exported, pcap
from tools import rule_reference

FAILED = LB.with_stem("failed")
PLANTED = {"acquisition-doppler", "leap-seconds", "reference-location", "stale-ephemeris", "measurement-outlier"}


def as_json(*arguments, **options):
    return json.loads(run("check", "--format", "json", *arguments, **options).stdout)


def errors(result):
    return {cause["code"] for cause in result["causes"] if cause["severity"] == "error"}


def test_the_exit_status_says_whether_there_is_an_error():
    assert run("check", FAILED).exit_code == 1
    assert run("check", FAILED, "--flow", 1).exit_code == 0
    warned = run("check", "-", stdin=faults.reported_late(12).octets())
    assert (warned.exit_code, "warning measurement-time in 1 flow, by the handset" in warned.stdout) == (0, True)


def test_json_has_every_finding_under_its_cause():
    result = as_json(FAILED)
    assert (result["format_version"], result["flows"], result["passed"]) == (1, 6, False)
    assert errors(result) == PLANTED - {"leap-seconds"}  # which only the capture's clock shows
    assert sum(len(cause["findings"]) for cause in result["causes"]) == sum(result["counts"].values())
    (outlier,) = next(cause["findings"] for cause in result["causes"] if cause["code"] == "measurement-outlier")
    assert (outlier["flow"], outlier["sat"], outlier["side"], outlier["file"]) == (6, "G07", None, str(FAILED))


def test_ignored_codes_are_counted_and_do_not_fail():
    first, *rest = sorted(PLANTED)
    assert errors(as_json(FAILED, "--ignore", first)) == set(rest) - {"leap-seconds"}
    result = run("check", FAILED, "--ignore", first, "--ignore", ",".join(rest))
    assert (result.exit_code, "(5 ignored)" in result.stdout) == (0, True)


def test_a_misspelt_code_is_refused():
    result = run("check", FAILED, "--ignore", "leap-second")
    assert (result.exit_code, result.stdout) == (2, "")
    assert "did you mean leap-seconds?" in result.stderr


def test_junit_has_a_case_for_each_rule_whatever_the_file_is_called(tmp_path):
    path = tmp_path / 'a<b>&"\x01é.pcap'
    path.write_bytes(FAILED.read_bytes())
    (suite,) = ElementTree.fromstring(run("check", path, "--format", "junit", "--ignore", "leap-seconds").stdout)
    assert (suite.get("tests"), suite.get("failures"), suite.get("skipped")) == (str(len(suite)), "4", "1")
    assert suite.get("name").endswith('a<b>&"\\x01é.pcap')
    assert {case.get("name") for case in suite.iterfind("testcase[failure]")} == PLANTED - {"leap-seconds"}
    assert "1,214 km from the position reported, 47.0000°" in suite.findtext("*[@name='reference-location']/failure")
    assert "note, flow 6" in suite.findtext("*[@name='position-mismatch']/system-out")


def test_a_capture_without_rrlp_has_only_skipped_cases():
    result = run("check", "-", "--format", "junit", stdin=pcap([]))
    assert (result.exit_code, "no RRLP found" in result.stderr) == (0, True)
    assert ElementTree.fromstring(result.stdout).find("testsuite/testcase/skipped") is not None
    assert as_json("-", stdin=pcap([]))["causes"] == []


@pytest.mark.parametrize(("options", "listed"), [([], 3), (["--all"], 6)])
def test_a_cause_shows_its_first_findings(options, listed):
    seconds = [200 * flow + step for flow in range(6) for step in range(4)]
    octets = exported(faults.doppler_negated(Attempt().failing()).pdus() * 6, seconds)
    text = run("check", "-", *options, stdin=octets).stdout
    assert "error acquisition-doppler in 6 flows, by the network" in text
    assert text.count("wrong sign; it is") == listed


def test_navigation_files_are_used_and_their_faults_told(tmp_path):
    octets = faults.first_ephemeris(ephemAF0=1000).octets()
    assert errors(as_json("-", "--nav", NAV, stdin=octets)) == {"ephemeris-mismatch"}
    (tmp_path / "cut.rnx").write_text(NAV.read_text()[:-100])
    assert "cut.rnx: line 239" in run("check", LB, "--nav", tmp_path / "cut.rnx").stderr
    refused = run("check", LB, "--nav", LB)
    assert (refused.exit_code, "not a RINEX navigation file" in refused.stderr) == (2, True)


def test_flows_and_show_display_findings():
    assert "leap-seconds" in run("flows", FAILED).stdout.split("Findings")[1]
    assert "warning leap-seconds" in run("show", FAILED, "--flow", 3).stdout


def test_the_list_of_rules_is_up_to_date():
    assert rule_reference.PAGE.read_text(encoding="utf-8") == rule_reference.reference()
