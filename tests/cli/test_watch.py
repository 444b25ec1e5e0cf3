"""`watch` and Ctrl-C, in processes of their own where signals are needed."""

import os
import resource
import signal
import subprocess
import sys
from contextlib import contextmanager

import pandas as pd
import pytest

from tests.cli.test_commands import run
from tests.support.captures import LB, ROOT, pcap
from tests.support.streaming import contents, header_and_records

COMMAND = [sys.executable, "-m", "rrlp_pcap"]
LAB = ROOT / "captures" / "lab.pcap"
MORE_THAN_A_PIPE_HOLDS = pcap([bytes(60_000)] * 3, seconds=[30] * 3)[24:]


@contextmanager
def started(*arguments):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    # A job in the background ignores Ctrl-C.
    with subprocess.Popen(
        [*COMMAND, *arguments], **pipes, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def interrupted(*arguments):
    """Send a capture and Ctrl-C, and leave the pipe open."""
    with started(*arguments) as process:
        process.stdin.write(LB.read_bytes() + MORE_THAN_A_PIPE_HOLDS)
        process.stdin.flush()
        process.send_signal(signal.SIGINT)
        return process.stdout.read().decode(), process.stderr.read().decode(), process.wait(60)


def test_calls_are_printed_while_the_pipe_is_open():
    with started("watch", "-") as process:
        process.stdin.write(LAB.read_bytes())
        process.stdin.flush()
        lines = [process.stdout.readline().decode() for _ in range(4)]
        process.send_signal(signal.SIGINT)
        assert (process.wait(60), process.stderr.read()) == (
            0,
            b"rrlp-pcap: 1 of 3 calls failed; 138 frames were read\n",
        )
    (failed,) = (each for each in lines if "unanswered" in each)
    assert failed.split()[:4] == ["2", "2025-03-12T10:00:02.600Z", "lb,abis,um", "001010000000022"]
    assert failed.endswith("never reached Lb [error: answer-lost]\n")


@pytest.mark.parametrize(
    ("options", "calls"),
    [
        (["--failed"], [3, 5, 6]),
        (["--imsi", "001010000000002"], [2]),
        (["--flow", "1", "--call", "4"], [1, 4]),
        (["--finding", "aborted"], [5]),
        (["--since", "10:00:02", "--until", "10:00:04"], [3, 4]),
    ],
)
def test_the_selection(options, calls):
    result = run("watch", "--no-follow", LB, *options)
    assert sorted({int(line.split()[0]) for line in result.stdout.splitlines()[1:]}) == calls


def test_losses_and_unusable_input(tmp_path):
    (tmp_path / "cut").write_bytes(LB.read_bytes()[:-5])
    result = run("watch", "--no-follow", tmp_path / "cut")
    assert (result.exit_code, "1 frame from frame 81: truncated" in result.stderr) == (0, True)
    (tmp_path / "noise").write_bytes(bytes(range(256)))
    assert run("watch", tmp_path / "noise").exit_code == run("watch", LB, "--engine", "tshark").exit_code == 2


def test_ctrl_c_reports_what_has_arrived():
    output, errors, status = interrupted("flows", "-")
    assert (status, "84 frames, 50 messages, 6 flows" in output, "interrupted" in errors) == (0, True, True)


def test_an_interrupted_export_goes_beside_an_earlier_one(tmp_path):
    assert run("export", LAB, "-o", tmp_path / "out", "--table", "flows").exit_code == 0
    earlier = contents(tmp_path / "out")
    _, errors, status = interrupted("export", "-", "-o", tmp_path / "out", "--table", "flows")
    assert (status, contents(tmp_path / "out")) == (130, earlier)
    assert errors.endswith(f"what arrived before Ctrl-C is in {tmp_path / 'out.interrupted'}\n")
    assert len(pd.read_parquet(tmp_path / "out.interrupted" / "flows.parquet")) == 6


@pytest.mark.parametrize("module", ["typer", "numpy._core.multiarray"])
def test_ctrl_c_during_an_import_is_quiet(module, tmp_path):
    script = f"""
import os, signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.addaudithook(lambda event, names: event == "import" and names[0] == {module!r} and os.kill(os.getpid(), 2))
from rrlp_pcap.cli import main
main()"""
    reader, writer = os.pipe()
    command = [sys.executable, "-c", script, "export", "-", "-o", tmp_path / "out"]
    result = subprocess.run(command, stdin=reader, capture_output=True, timeout=60)
    os.close(reader), os.close(writer)
    assert (result.returncode, result.stderr, contents(tmp_path)) == (130, b"", {})


def test_more_overlapping_files_than_may_be_open(tmp_path):
    header, records = header_and_records(LB)
    first, last = (pcap([bytes(14)], seconds=[second])[24:] for second in (-1, 40))
    for number in range(100):  # a file stays open from its first frame to its last
        (tmp_path / str(number)).write_bytes(header + first + b"".join(records[number : number + 1]) + last)
    result = subprocess.run(
        [*COMMAND, "flows", tmp_path],
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (64, 64)),
    )
    assert (result.returncode, result.stderr) == (0, "")
    assert "281 frames, 50 messages, 6 flows" in result.stdout
