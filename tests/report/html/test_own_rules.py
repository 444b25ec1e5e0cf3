"""A lab's own rule shows up wherever a built-in one does."""

import pytest

import rrlp_pcap
from rrlp_pcap.checks.own_rules import clear_rules, load_rules
from tests.cli.test_commands import run
from tests.support.captures import LB

RULE = '''
import rrlp_pcap

@rrlp_pcap.rule(severity="error", side="handset", clause="Lab plan 7")
def weak_signal(capture):
    """A satellite is below 40 dB-Hz."""
    weak = capture.measurements.query("cn0_dbhz < 40")
    return weak.assign(text=weak.sat + " is <weak>.")
'''


@pytest.fixture
def rules(tmp_path):
    (path := tmp_path / "lab.py").write_text(RULE)
    yield path
    clear_rules()


def test_in_the_report_with_a_link_and_a_plot(rules, tmp_path):
    run("report", LB, "--rules", rules, "--flow", 1, "-o", tmp_path / "a.html")
    header, _, rest = (tmp_path / "a.html").read_text(encoding="utf-8").partition("</header>")
    assert [
        each for each in ("weak-signal", "Lab plan 7", "is &lt;weak&gt;.", "satelliteID") if each not in header
    ] == []
    assert "Signal strength" in rest.partition('class="ladder"')[0]


def test_in_the_notebook_with_the_verdict_of_check(rules):
    verdict = "3 of 6 flows failed, and 1 more has errors"
    assert verdict in run("check", LB, "--rules", rules).stdout
    load_rules(str(rules))
    capture = rrlp_pcap.read(LB)
    assert verdict in capture._repr_html_()
    assert all("is &lt;weak&gt;." in each._repr_html_() for each in (capture, capture.flow(1)))


def test_in_the_annotations(rules, tmp_path):
    run("annotate", LB, "--rules", rules, "-o", tmp_path / "a.pcapng")
    assert b"flow 1; finding weak-signal; severity error; side handset | G" in (tmp_path / "a.pcapng").read_bytes()
