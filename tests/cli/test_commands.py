import os
import pty
import shutil
import subprocess
import sys

import pytest
from typer.testing import CliRunner

from rrlp_pcap.cli import app
from tests.support import draft, pdus
from tests.support.captures import LB, exported, pcap
from tools.simulation.links import Association

COMMAND = [sys.executable, "-m", "rrlp_pcap"]


def run(*arguments, stdin=None):
    return CliRunner().invoke(app, list(map(str, arguments)), input=stdin, catch_exceptions=False)


def test_flows():
    result = run("flows", LB)
    assert (result.exit_code, result.stderr) == (0, "")
    assert "81 frames, 50 messages, 6 flows" in result.stdout
    row = result.stdout.splitlines()[5].split()
    assert row[:3] + row[-4::2] == ["3", "lb", "001010000000003", "location_error", "notEnoughSats"]


def test_a_capture_can_come_from_standard_input():
    assert "50 messages" in run("flows", "-", stdin=LB.read_bytes()).stdout


def test_no_rrlp_is_explained_on_standard_error():
    result = run("flows", "-", stdin=pcap([Association(11).acknowledgement()]))
    assert result.exit_code == 0
    assert "no RRLP found" in result.stderr
    assert "1 frame from frame 1: no RRLP: SCTP" in result.stderr


def test_a_bad_pdu_is_named_by_file_frame_and_cause(tmp_path):
    (tmp_path / "cut\x1b.pcap").write_bytes(exported([pdus.ack(), pdus.position()[:4]]))
    result = run("flows", tmp_path / "cut\x1b.pcap")
    assert r"cut\x1b.pcap: frame 2: undecodable: component.msrPositionRsp.locationInfo.fixType" in result.stderr
    assert "\x1b" not in result.output


def test_show():
    assert run("show", LB).stdout.count("Flow ") == 6
    assert run("show", LB, "--flow", 3).stdout.startswith("Flow 3: location_error (notEnoughSats)")
    assert "gpsTOW23b: 3690225 = 295218 s" in run("show", LB, "--frame", 3).stdout


@pytest.mark.parametrize(
    "words", [["420408"], ["42", "04", "08"], ["0x42, 0X04,0x08"], ["42:04:08"], [r"\x42\x04\x08"]]
)
def test_decode_takes_hex_as_people_paste_it(words):
    assert "locErrorReason: notEnoughSats (2)" in run("decode", *words).stdout


def test_decode_a_named_type_at_a_bit_offset():
    result = run("decode", "-", "--type", "LocationError", "--bit-offset", 15, stdin="420408\r\n")
    assert result.stdout.splitlines()[1].split() == ["15", "LocationError"]


def test_decode_shows_what_it_could_read_before_failing():
    result = run("decode", pdus.position()[:4].hex())
    assert result.exit_code == 2
    assert "refFrame: 65535" in result.stdout
    assert "fixType at bit 32" in result.stderr


def test_table():
    chosen = ["--flow", 2, "--columns", "frame, outcome"]
    assert run("table", "responses", LB, *chosen).stdout == "frame  outcome\n   15  location_error\n   67  position\n"
    assert run("table", LB, "responses", *chosen, "--format", "csv").stdout.startswith(
        "frame,outcome\n15,location_error\n"
    )
    assert run("table", "responses", LB, *chosen, "--format", "jsonl").stdout.startswith('{"frame": 15, "outcome"')


def test_export_writes_fields_only_on_request(tmp_path):
    def written(*options):
        assert run("export", LB, "-o", tmp_path / str(options), *options).exit_code == 0
        return {path.name for path in (tmp_path / str(options)).iterdir()}

    assert written("--fields") - written() == {"fields.parquet"}
    assert written("--table", "flows", "--format", "csv") == {"flows.csv", "rrlp-pcap.json"}


def test_export_never_overwrites_its_input(tmp_path):
    shutil.copy(LB, tmp_path / "flows.csv")
    assert run("export", tmp_path / "flows.csv", "-o", tmp_path, "--format", "csv").exit_code == 2
    assert (tmp_path / "flows.csv").read_bytes() == LB.read_bytes()


@pytest.mark.parametrize(
    ("arguments", "text"),
    [
        (["flows", "missing.pcap"], "missing.pcap: No such file"),
        (["show", LB, "--flow", 9], "no flow 9"),
        (["show", LB, "--frame", 1], "frame 1 completes no RRLP message"),
        (["table", "orbits", LB], "no table named 'orbits'"),
        (["table", "flows", LB, "--columns", "size"], "no column 'size'"),
        (["decode", "4g"], "'4g' is not hex"),
        (["decode", "420"], "odd number"),
        (["decode", "42", "--type", "Pdu"], "no type named 'Pdu'"),
        (["export", LB, "-o", LB], "is a file"),
    ],
)
def test_unusable_input_gets_one_line_and_status_2(arguments, text):
    result = run(*arguments)
    assert (result.exit_code, result.stdout, result.stderr.count("\n")) == (2, "", 1)
    assert text in result.stderr


def test_a_closed_pipe_ends_quietly():
    with subprocess.Popen([*COMMAND, "table", "fields", LB], stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)


def test_progress_is_drawn_on_a_terminal_and_not_in_a_pipe():
    at_once = "from rrlp_pcap.cli import main, terminal; terminal._QUIET_FOR_S = -1; main()"
    command, environment = [sys.executable, "-c", at_once, "flows", LB], os.environ | {"TERM": "xterm"}
    assert subprocess.run(command, capture_output=True, env=environment, check=True).stderr == b""
    controller, terminal = pty.openpty()
    result = subprocess.run(command, stdout=subprocess.PIPE, stderr=terminal, env=environment, check=True)
    drawn = os.read(controller, 1 << 16)
    os.close(controller)
    os.close(terminal)
    assert b"Reading" in drawn
    assert b"Reading" not in result.stdout


def test_show_store_at_the_end_at_a_frame_and_at_a_time():
    def ephemerides(*options):
        return sum(" LNAV " in line for line in run("show", LB, "--flow", 1, "--store", *options).stdout.splitlines())

    assert [ephemerides(), ephemerides("--frame", 1), ephemerides("--at", "2025-03-12T10:00:00.9Z")] == [7, 0, 3]
    assert "Bad satellites: G01" in run("show", LB, "--flow", 4, "--store").stdout
    assert run("show", LB, "--store", "--at", "noon").stderr.endswith(
        "'noon' is not a time such as '2025-03-12T10:00:00Z'\n"
    )
    assert run("show", LB, "--at", "2025-03-12").exit_code == 2


def test_the_draft_needs_its_dialect(tmp_path):
    pdu = draft.encoded(
        draft.assistance({"ganssRealTimeIntegrity": {"ganssBadSignalList": [{"badSVID": 4, "badSignalID": 1}]}})
    )
    (path := tmp_path / "draft.pcap").write_bytes(exported([pdu]))
    assert "it decodes as the dialect rel7-draft" in run("flows", path).stderr
    assert "it decodes as the dialect rel7-draft" in run("decode", pdu.hex()).stderr
    assert "badSignalID: 1 = E5b" in run("decode", pdu.hex(), "--dialect", "rel7-draft").stdout
    assert "badSVID: 4 = E05" in run("show", path, "--frame", 1, "--dialect", "rel7-draft").stdout
    assert run("table", "integrity", path, "--dialect", "rel7-draft", "--columns", "sat,signals").stdout.split()[
        2:
    ] == ["E05", "E5b"]


def test_show_a_umts_frame():
    lines = run("show", LB.with_stem("umts"), "--frame", 2).stdout.splitlines()
    assert {"satID: 2 = G03", "alpha2: 11111110 = -1.19e-07 s/sc²"} <= set(map(str.strip, lines))
