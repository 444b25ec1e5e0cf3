"""The profile in a real tshark, and the command that opens Wireshark."""

import os
import sys

import pytest

from rrlp_pcap.wireshark import launch, profile
from tests.cli.test_commands import run
from tests.support.captures import LB, needs_wireshark
from tests.support.plugin import field, run_tool
from tests.support.samples import read_sample

FAILED = LB.with_name("failed.pcap")


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    for name in ("XDG_CONFIG_HOME", "WIRESHARK_CONFIG_DIR"):
        monkeypatch.delenv(name, raising=False)
    return tmp_path


@needs_wireshark
def test_findings_are_coloured_and_every_button_is_a_filter(home):
    run("plugin", "install", "--profile")
    run("annotate", FAILED, "-o", path := home / "a.pcapng")
    tshark = ("tshark", "-C", profile.NAME, "-r", path)
    rules = run_tool(*tshark, "--color", "-Tfields", "-eframe.coloring_rule.name", home=home).splitlines()
    errors = set(read_sample(FAILED).findings.query("severity == 'error'").frame)
    assert {frame for frame, rule in enumerate(rules, 1) if rule == "RRLP error"} == errors
    assert rules.count("RRLP failed flow") == 3
    any_button = " || ".join(f"({rule})" for rule, _ in profile._BUTTONS.values())
    number, _, flow, *rest = run_tool(*tshark, "-Y", any_button, home=home).splitlines()[0].split()
    assert (number, flow, "Flow" in rest) == ("3", "1", True)


def test_a_file_that_the_user_changed_is_kept_until_the_profile_is_removed():
    run("plugin", "install", "--profile")
    (mine := profile.folder() / "colorfilters").write_text("mine")
    assert "is left as it is" in run("plugin", "install", "--profile").stderr
    run("plugin", "uninstall")
    assert mine.read_text() == "mine"
    run("plugin", "uninstall", "--profile")
    assert not profile.folder().exists()


@needs_wireshark
@pytest.mark.skipif(sys.platform == "win32", reason="the stand-in for Wireshark is a shell script")
def test_one_command_opens_the_findings(home, monkeypatch):
    """tshark stands in for the window, and so checks the arguments. It has no option to go to a frame."""
    script = '#!/bin/sh\necho "$@" > "$HOME/arguments"\ntshark $(echo "$@" | sed "s/-g .*//") > "$HOME/list"\n'
    (home / "wireshark").write_text(script)
    (home / "wireshark").chmod(0o755)
    monkeypatch.setenv("PATH", f"{home}{os.pathsep}{os.environ['PATH']}")
    result = run("wireshark", FAILED, "--finding", "leap-seconds")
    assert (result.exit_code, "The flow failed" in result.stdout) == (0, True)
    lines, arguments = (home / "list").read_text().splitlines(), (home / "arguments").read_text().split()
    assert (all("Flow 3: " in line for line in lines), sum("[leap-seconds]" in line for line in lines)) == (True, 1)
    assert arguments[-2:] == ["-g", "21"]
    assert not os.access(arguments[arguments.index("-r") + 1], os.F_OK)


def test_without_wireshark_it_says_what_to_do(monkeypatch):
    monkeypatch.setattr(launch.shutil, "which", lambda name: None)
    result = run("wireshark", FAILED)
    assert (result.exit_code, "`annotate` writes" in result.stderr) == (2, True)


@needs_wireshark
def test_a_selection_is_annotated_with_the_right_links(home):
    run("annotate", LB, "--flow", 3, "--flow", 4, "-o", path := home / "a.pcapng")
    messages = read_sample(LB).messages.set_index("message")
    answers = messages.query("flow in (3, 4)").dropna(subset="answers")
    assert field(path, "rrlp_pcap.request_frame") == [
        (row.frame, str(messages.frame[row.answers])) for row in answers.itertuples()
    ]
