import os
import subprocess
import sys

import polars as pl
import pytest

import rrlp_pcap
from rrlp_pcap.cli import app, terminal
from rrlp_pcap.report.digits import rounded
from rrlp_pcap.report.grid import Screen, grid, grid_of_parts
from rrlp_pcap.report.overview import overview
from rrlp_pcap.tables.catalogue import TABLES
from rrlp_pcap.tables.catalogue.conversions import Geometric, Linear
from tests.cli.test_commands import COMMAND, run
from tests.support.captures import LB, ROOT


@pytest.fixture(scope="module")
def capture():
    return rrlp_pcap.read(LB.with_stem("failed"))


@pytest.mark.parametrize("width", [20, 80, 132])
def test_a_table_fits_and_names_every_column(capture, width):
    for name in ("flows", "messages", "findings", "measurements", "ephemeris", "positions", "velocities"):
        lines = list(grid(capture.polars(name)[:5], Screen(width), TABLES[name]))
        assert max(map(len, lines)) <= width
        letters = "".join("".join(lines).split())
        assert [column for column in capture.polars(name).columns if column not in letters] == []
    assert max(map(len, overview(capture, Screen(width)))) <= width


def test_empty_columns_are_left_out_only_on_a_terminal():
    table = pl.DataFrame({"flow": [1, 2], "sat": [None, None]})
    assert list(grid(table)) == ["flow  sat", "   1  -", "   2  -"]
    assert list(grid(table, Screen(80))) == ["flow", "   1", "   2", "Empty: sat."]
    assert list(grid_of_parts([table], Screen(80), chosen=["sat"])) == list(grid(table))


def test_the_parts_of_a_table_are_aligned_with_one_another():
    assert list(grid_of_parts([pl.DataFrame({"n": [1]}), pl.DataFrame({"n": [100]})])) == ["  n", "  1", "100"]


def test_each_row_of_flows_has_its_finding(capture):
    assert [line.split()[-1] for line in list(overview(capture))[2:5]] == ["finding", "-", "acquisition-doppler"]


def test_values_have_the_digits_of_their_step():
    assert rounded(51.15909045, Geometric(10, 1.1, 1)) == 51.2
    assert rounded(3 * 0.2, Linear(0.2)) == 0.6
    assert rounded(5 / 32, Linear(2**-5)) == 0.15625
    assert rounded(100 / 1023, Linear(1 / 1023)) == 0.09775
    arguments = ["table", "requests", LB, "--flow", 1, "--columns", "accuracy_m"]
    assert run(*arguments).stdout.split() == ["accuracy_m", "51.2"]
    assert "51.159090" in run(*arguments, "--format", "csv").stdout


@pytest.mark.parametrize(("no_color", "is_terminal", "red"), [("", True, True), ("1", True, False), ("", False, False)])
def test_colour(no_color, is_terminal, red, monkeypatch, capsys):
    monkeypatch.setenv("NO_COLOR", no_color)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys.stdout, "isatty", lambda: is_terminal)
    terminal.say(["error leap-seconds in 1 flow"], in_colour=True)
    assert capsys.readouterr().out.startswith("\x1b[31merror\x1b[0m leap" if red else "error leap")


def test_a_file_alone_gives_the_overview():
    assert run(LB, "--failed").stdout == run("flows", LB, "--failed").stdout != ""
    assert "missing.pcap: No such file" in run("missing.pcap").stderr
    assert "did you mean measurements?" in run("table", "measurments", LB).stderr


@pytest.mark.parametrize("name", [each.callback.__name__ for each in app.registered_commands])
def test_help_has_examples_and_no_python_types(name):
    text = run(name, "--help").stdout
    assert ("Example" in text, "list[" in text, "<str" in text) == (True, False, False)


def test_the_shell_completes_and_help_imports_little():
    asking = {"_RRLP_PCAP_COMPLETE": "complete_bash", "COMP_WORDS": "rrlp-pcap table measu", "COMP_CWORD": "2"}
    assert subprocess.run(COMMAND, env=os.environ | asking, capture_output=True).stdout.split() == [b"measurements"]
    imports = subprocess.run([sys.executable, "-X", "importtime", *COMMAND[1:], "--help"], capture_output=True).stderr
    assert [name for name in (b"numpy", b"polars", b"pandas", b" rich") if name in imports] == []


def test_the_usual_commands_import_no_heavy_library(tmp_path):
    commands = [[name, str(LB)] for name in ("flows", "show", "check", "stats", "diff", "report")]
    script = f"""
import sys
from rrlp_pcap.cli import app
for command in {commands!r}:
    app(command, standalone_mode=False)
print(*sys.modules, file=sys.stderr)
"""
    options = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(ROOT)}, "capture_output": True}
    result = subprocess.run([sys.executable, "-c", script], check=True, **options)
    assert {"jinja2", "pandas", "pyarrow", "matplotlib"} & set(result.stderr.decode().split()) == {"jinja2"}


@pytest.mark.parametrize(("arguments", "closed", "status"), [(["flows", "-"], 0, 2), (["decode", "420408"], 1, 0)])
def test_a_closed_stream_gives_no_traceback(arguments, closed, status):
    result = subprocess.run(["sh", "-c", f'exec "$@" {closed}>&-', "sh", *COMMAND, *arguments], stderr=subprocess.PIPE)
    assert (result.returncode, b"Traceback" in result.stderr) == (status, False)
