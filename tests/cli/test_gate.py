import errno
import json
import os
import shutil
from pathlib import Path
from xml.etree import ElementTree

import pytest

import rrlp_pcap
from rrlp_pcap.checks.rule import Rule, Severity, Side
from rrlp_pcap.checks.rules import RULES
from tests.cli.test_commands import run
from tests.support.captures import LB, pcap

GOOD, WARNED, FAILED = map(LB.with_stem, ("eotd", "a", "failed"))  # a.pcap has three flows, of which one fails


@pytest.fixture
def folder(tmp_path):
    """Two tests that are the same capture, and a file that is none."""
    for name in ("a.pcap", "b.pcap"):
        shutil.copy(GOOD, tmp_path / name)
    (tmp_path / "notes.md").write_text("Tests of the morning.\n")
    return tmp_path


@pytest.mark.parametrize(
    ("options", "status"),
    [
        ([], 0),
        (["--fail-on", "warning"], 1),
        (["--fail-on", "failure"], 1),
        (["--fail-on", "failure", "--fail-on", "warning", "--flow", 1], 0),
        (["--min-flows", 3], 0),
        (["--min-flows", 4], 1),
    ],
)
def test_every_format_agrees_with_the_exit_status(options, status):
    text = run("check", WARNED, *options)
    assert (text.exit_code, "The check fails" in text.stdout) == (status, bool(status))
    assert json.loads(run("check", WARNED, *options, "--format", "json").stdout)["passed"] == (not status)
    (suite,) = ElementTree.fromstring(run("check", WARNED, *options, "--format", "junit").stdout)
    failures = len(suite.findall("testcase/failure"))
    assert (bool(failures), suite.get("failures"), suite.get("tests")) == (bool(status), str(failures), str(len(suite)))


def test_a_capture_without_rrlp_fails_only_on_request():
    assert [run("check", "-", *each, stdin=pcap([])).exit_code for each in ([], ["--min-flows", 1])] == [0, 1]


def test_the_verdict_has_the_same_words_everywhere():
    capture, words = rrlp_pcap.read(FAILED), "3 of 6 flows failed, and 2 more have errors"
    assert capture.verdict == words
    assert all(words in text for text in (run("check", FAILED).stdout, run(FAILED).stdout, capture._repr_html_()))


def test_each_file_is_checked_on_its_own(folder):
    result = run("check", "--each", folder)
    assert (result.exit_code, result.stdout.count("PASS"), "notes.md" in result.stderr) == (0, 2, True)
    result = json.loads(run("check", "--each", FAILED, folder, "--format", "json").stdout)
    assert (result["passed"], [each["passed"] for each in result["captures"]]) == (False, [False, True, True])


def test_an_unusable_test_fails_and_the_others_are_still_checked(folder):
    (folder / "a.pcap").write_bytes(b"")
    result = run("check", "--each", folder, "--format", "junit")
    suites = ElementTree.fromstring(result.stdout)
    assert (result.exit_code, [each.get("failures") for each in suites]) == (2, ["1", "0"])


@pytest.mark.parametrize("options", [[], ["--each"]])
def test_a_file_that_cannot_be_opened_never_passes(folder, options, monkeypatch):
    usual = Path.open

    def refusing(path, *arguments, **keywords):
        if path.name == "b.pcap":
            raise OSError(errno.EACCES, os.strerror(errno.EACCES))
        return usual(path, *arguments, **keywords)

    monkeypatch.setattr(Path, "open", refusing)
    result = run("check", folder, *options)
    assert (result.exit_code, "denied" in result.stdout + result.stderr) == (2, True)


def test_explain(monkeypatch):
    def check(facts):
        """It is odd.

        It has
        details.

        What to do: Look again.
        """

    monkeypatch.setitem(RULES, "odd", Rule("odd", Severity.NOTE, Side.HANDSET, "Clause 1", check, ("leap-seconds",)))
    text = " ".join(run("explain", "odd").stdout.split())
    assert text.startswith("odd: It is odd. Clause: Clause 1 Severity: note")
    assert text.endswith("Side: the handset Follows from: leap-seconds It has details. What to do: Look again.")
    check.__doc__ = "It is odd."
    assert run("explain", "odd").stdout.endswith("leap-seconds\n")
    assert "[dB-Hz]" in run("explain", "measurements").stdout
    assert all(f"  {code} " in run("explain").stdout for code in ("leap-seconds", "unanswered"))
    assert "did you mean leap-seconds?" in run("explain", "leap-second").stderr
