"""The examples in the documentation work, and show what the product prints."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import rrlp_pcap
from tests.support.captures import ROOT
from tools.doc_examples import EXAMPLE, beside_the_samples, printed_by

TEXT = "".join(path.read_text(encoding="utf-8") for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))])
COMMANDS = dict(EXAMPLE.findall(TEXT))
PAGES = [*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")]
GUIDES = "".join((ROOT / "docs" / f"{name}.md").read_text(encoding="utf-8") for name in ("tutorial", "recipes"))
SCRIPTS = re.findall(r"```sh\n(.*?)```", GUIDES, re.DOTALL)
PROGRAMS = re.findall(r"```python\n(.*?)```", TEXT, re.DOTALL)


@pytest.mark.parametrize("command", COMMANDS)
def test_command_prints_what_is_shown(command):
    assert printed_by(command) == COMMANDS[command], "python -m tools.doc_examples rewrites the examples"


@pytest.mark.parametrize("number", range(len(PROGRAMS)))
def test_program_runs_without_warnings(number, recwarn):
    try:
        with beside_the_samples():
            exec(PROGRAMS[number], {})
    finally:
        rrlp_pcap.clear_rules()
    assert [each for each in recwarn if each.category.__module__.startswith("rrlp_pcap")] == []


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda script: script.splitlines()[-1][:50])
def test_script_runs_without_a_warning(script):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    with beside_the_samples():
        result = subprocess.run(
            ["bash", "-eo", "pipefail", "-c", script], capture_output=True, env=os.environ | {"PATH": path}, check=False
        )
        assert (result.returncode, result.stderr) == (0, b"")
        assert result.stdout or len(list(Path().iterdir())) > 1


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, _, anchor in (each.partition("#") for each in re.findall(r"\]\(([^):]+)\)", page.read_text("utf-8"))):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings], target
