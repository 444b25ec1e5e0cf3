import re

import pytest
from typer.testing import CliRunner

from rrlp_pcap.cli import app
from tests.support.captures import LB


def report(*arguments):
    return CliRunner().invoke(app, ["report", *map(str, arguments)])


def test_it_writes_the_flows_asked_for_and_prints_the_verdict(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = report(LB, "--flow", 6, "--flow", 5, "--flow", 6)
    html = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert (result.exit_code, result.stdout) == (0, "report.html: 3 of 6 flows failed\n")
    assert re.findall(r'id="flow-(\d+)"', html) == ["6", "5"]
    assert "2 of 6 flows, as chosen" in html
    assert "001010000000006" not in html


def test_identities_are_shown_on_request_and_the_page_says_so(tmp_path):
    report(LB, "-o", tmp_path / "open.html", "--flow", 6, "--show-identities")
    html = (tmp_path / "open.html").read_text(encoding="utf-8")
    assert "001010000000006" in html
    assert "are not masked" in html


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["--flow", "7"], "there is no flow 7"),
        (["-o", "lb.pcap"], "would overwrite its own input"),
        (["-o", "nowhere/report.html"], "nowhere/report.html: No such file"),
        (["-o", "."], "Is a directory"),
    ],
)
def test_a_refusal_leaves_everything_as_it_was(arguments, complaint, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (copy := tmp_path / "lb.pcap").write_bytes(LB.read_bytes())
    result = report("lb.pcap", *arguments)
    assert result.exit_code == 2
    assert complaint in result.stderr
    assert (list(tmp_path.iterdir()), copy.read_bytes()) == ([copy], LB.read_bytes())
