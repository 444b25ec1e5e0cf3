import shutil
import sys
from pathlib import Path

import pytest

from rrlp_pcap.wireshark.plugin import personal_folder
from tests.cli.test_commands import run
from tests.support.captures import LB, needs_wireshark
from tests.support.plugin import PLUGIN, run_tool


@pytest.fixture
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    return tmp_path


def components(home, *options):
    return run_tool("tshark", "-r", LB, *options, "-Tfields", "-errlp_pcap.component", home=home).split()


def test_path():
    assert run("plugin", "path").stdout == f"{PLUGIN.resolve()}\n"


@needs_wireshark
def test_install_twice_load_twice_and_uninstall(home):
    assert [run("plugin", "install").exit_code for _ in range(2)] == [0, 0]
    (installed,) = [path for path in home.rglob("*") if path.is_file()]
    assert f"Personal Lua Plugins:\t{installed.parent}\n" in run_tool("tshark", "-G", "folders", home=home)
    assert len(components(home)) == len(components(home, "-X", f"lua_script:{PLUGIN}")) == 50
    installed.with_name("other.lua").touch()
    assert "removed" in run("plugin", "uninstall").stdout
    assert "was not installed" in run("plugin", "uninstall").stdout
    assert [path.name for path in installed.parent.iterdir()] == ["other.lua"]


@needs_wireshark
def test_the_folder_may_be_copied_by_hand(home):
    shutil.copytree(PLUGIN.parent, personal_folder() / "dissector")
    assert len(components(home)) == 50


def test_a_folder_that_cannot_be_written_or_is_our_own(tmp_path):
    (tmp_path / "file").touch()
    result = run("plugin", "install", "--folder", tmp_path / "file" / "plugins")
    assert (result.exit_code, "Not a directory" in result.stderr) == (2, True)
    assert [run("plugin", each, "--folder", PLUGIN.parent).exit_code for each in ("install", "uninstall")] == [2, 2]
    assert "function(...)" not in PLUGIN.read_text()


@pytest.mark.parametrize(
    ("platform", "variables", "folder"),
    [
        ("linux", {}, "{home}/.local/lib/wireshark/plugins"),
        ("darwin", {}, "{home}/.local/lib/wireshark/plugins"),
        ("win32", {"APPDATA": "Roaming"}, "Roaming/Wireshark/plugins"),
        ("win32", {"APPDATA": "Roaming", "WIRESHARK_APPDATA": "Portable"}, "Portable/plugins"),
    ],
)
def test_personal_folder(platform, variables, folder, home, monkeypatch):
    monkeypatch.setattr(sys, "platform", platform)
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    assert personal_folder() == Path(folder.format(home=home))
