"""The examples in the documentation work, and show what the product prints."""

import re

import pytest

import rrlp_pcap
from tests.support.captures import ROOT
from tools.doc_examples import EXAMPLE, printed_by

TEXT = "".join(path.read_text(encoding="utf-8") for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))])
COMMANDS = dict(EXAMPLE.findall(TEXT))
PROGRAMS = re.findall(r"```python\n(.*?)```", TEXT, re.DOTALL)


@pytest.mark.parametrize("command", COMMANDS)
def test_command_prints_what_is_shown(command, monkeypatch):
    monkeypatch.chdir(ROOT)
    assert printed_by(command) == COMMANDS[command], "python -m tools.doc_examples rewrites the examples"


@pytest.mark.parametrize("number", range(len(PROGRAMS)))
def test_program_runs_without_warnings(number, monkeypatch, recwarn):
    monkeypatch.chdir(ROOT)
    try:
        exec(PROGRAMS[number], {})
    finally:
        rrlp_pcap.clear_rules()
    assert [each for each in recwarn if each.category.__module__.startswith("rrlp_pcap")] == []
