"""The examples in the documentation work, and show what the product prints."""

import re
import shlex

import pytest
from typer.testing import CliRunner

from rrlp_pcap.cli import app
from tests.support.captures import ROOT

TEXT = "".join(path.read_text(encoding="utf-8") for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))])
COMMANDS = dict(re.findall(r"^\$ rrlp-pcap (.*?)\n(.*?)(?=\n\$ |```)", TEXT, re.DOTALL | re.MULTILINE))
PROGRAMS = re.findall(r"```python\n(.*?)```", TEXT, re.DOTALL)


@pytest.mark.parametrize("command", COMMANDS)
def test_command_prints_what_is_shown(command, monkeypatch):
    monkeypatch.chdir(ROOT)
    assert CliRunner().invoke(app, shlex.split(command), env={"COLUMNS": "120"}).stdout == COMMANDS[command]


@pytest.mark.parametrize("number", range(len(PROGRAMS)))
def test_program_runs_without_warnings(number, monkeypatch, recwarn):
    monkeypatch.chdir(ROOT)
    exec(PROGRAMS[number], {})
    assert [each for each in recwarn if each.category.__module__.startswith("rrlp_pcap")] == []
