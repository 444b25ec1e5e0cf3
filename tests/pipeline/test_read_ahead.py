"""A helper process reads the capture while the command imports its libraries."""

import subprocess
import sys

import pytest

import rrlp_pcap
from rrlp_pcap.inputs.files import inputs_of
from rrlp_pcap.pipeline import reading
from rrlp_pcap.pipeline.executors import InProcess, Workers
from rrlp_pcap.pipeline.options import Options
from tests.cli.test_commands import run
from tests.support.captures import LB
from tests.support.streaming import assert_tables_of, tables_in

# Runs a command as if every capture were large enough, and fails unless a helper did the reading.
COMMAND = """
import sys
from rrlp_pcap.cli import inputs, main
from rrlp_pcap.pipeline import executors, reading
inputs._OCTETS_WORTH_A_HELPER, reading.OCTETS_READ_AHEAD, executors.usual_workers = 0, range(1 << 30), lambda: 2
reading.read_messages = None
main()
"""


def with_helper(*arguments):
    return subprocess.run([sys.executable, "-c", COMMAND, *map(str, arguments)], capture_output=True, text=True)


def test_an_export_has_the_same_tables(tmp_path):
    result = with_helper("export", LB, "-o", tmp_path)
    assert (result.returncode, result.stderr) == (0, "")
    assert len(tables_in(tmp_path)) > 40
    assert_tables_of(rrlp_pcap.read(LB), tables_in(tmp_path))


def test_a_cut_capture_gives_the_same_ladder_and_warning(tmp_path):
    (path := tmp_path / "cut.pcap").write_bytes(LB.read_bytes()[:-5])
    result, expected = with_helper("show", path, "--flow", 2), run("show", path, "--flow", 2)
    assert (result.stdout, result.stderr) == (expected.stdout, expected.stderr)
    assert "ends inside a frame" in result.stderr


def test_an_unreadable_file_is_refused_in_one_line(tmp_path):
    (path := tmp_path / "empty.pcap").touch()
    result = with_helper("show", path)
    assert (result.returncode, result.stderr) == (2, f"rrlp-pcap: {path}: the file is empty\n")


def test_a_file_that_is_named_by_its_descriptor_is_read_in_the_commands_own_process():
    with LB.open("rb") as file:
        command = [sys.executable, "-c", COMMAND.replace("reading.read_messages = None", ""), "show"]
        path = f"/dev/fd/{file.fileno()}"
        result = subprocess.run(
            [*command, path, "--flow", "2"], capture_output=True, text=True, pass_fds=[file.fileno()]
        )
    assert (result.stdout, result.stderr) == (run("show", LB, "--flow", 2).stdout, "")


@pytest.mark.parametrize("key", [None, "log", "rsa"])
def test_a_capture_with_keys_is_read_in_the_commands_own_process(key, tmp_path, monkeypatch):
    options, submitted, helper = Options.of(), [], InProcess()
    options.keys.add(f"CLIENT_RANDOM {'ff' * 32} {'00' * 48}".encode() * (key == "log"))
    options.keys.rsa_keys += ["key"] * (key == "rsa")
    helper.submit = lambda *task: submitted.append(task)
    monkeypatch.setattr(reading, "OCTETS_READ_AHEAD", range(1 << 30))
    monkeypatch.setattr(reading, "sys", type("WithoutPolars", (), {"modules": {}}))
    reading.read_ahead(inputs_of(LB), options, Workers(helpers=(helper,)), tmp_path)
    assert bool(submitted) == (key is None)
