"""Logs, dumps and tables that could be misread."""

import json
import shutil
import subprocess
from random import Random

import pandas as pd
import pytest

from rrlp_pcap import CaptureError, CaptureWarning
from tests.support import pdus, texts
from tests.support.captures import LB, read_octets, rows
from tests.support.samples import read_sample

REQUEST, ERROR = "40027950", "420408"
LONG = pdus.measurements(sets=[[pdus.measured(number, doppler=number * 999) for number in range(9)]])


def found(text, **stated):
    return [each.problem or each.octets.hex() for each in texts.entries(text, **stated)]


@pytest.mark.parametrize(
    "command", ["xxd", "xxd -e", "xxd -b", "xxd -p", "xxd -i", "hexdump", "hexdump -C", "od", "od -x", "od -Ad -tx1z"]
)
def test_what_the_dump_programs_print(command):
    if not shutil.which(program := command.split()[0]):
        pytest.skip(f"{program} is not installed")
    messages = [LONG, bytes.fromhex(ERROR), pdus.position()]
    dumps = (subprocess.run(command.split(), input=each, capture_output=True, check=True).stdout for each in messages)
    assert found(b"".join(dumps)) == [each.hex() for each in messages]


@pytest.mark.parametrize("options", ["-V -x", "-T json -x"])
def test_what_tshark_prints(options):
    text = subprocess.run(["tshark", "-r", LB, *options.split()], capture_output=True, check=True).stdout
    columns = ("flow", "pdu", "time") if "json" in options else ("flow", "pdu")
    assert rows(read_octets(text).messages, *columns) == rows(read_sample(LB).messages, *columns)


def test_characters_that_look_like_hex_are_not_octets():
    octets = bytes(range(16)) + b"ab 12 cd"
    assert found(texts.dump(octets), layer="rrlp") == [octets.hex()]


def test_a_star_repeats_a_line_and_a_lost_line_is_named():
    zeros = "".join(offset + " 00" * 16 + "\n" for offset in ("0000000", "0000020"))
    assert found(f"{zeros}*\n0000060 01\n0000061\n", form="dump", layer="rrlp") == ["00" * 48 + "01"]
    first, _, *rest = texts.dump(LONG).splitlines(keepends=True)
    assert found("".join([first, *rest, "0000  42 04 08\n"])) == [
        "the offset 0020 on line 2 does not follow from the 16 octets before it",
        ERROR,
    ]


@pytest.mark.parametrize(
    "text",
    [
        "03-12 10:00:00.123 1234 5678 D RRLP: rx 40 02 79 50\nRRLP: 26 satellites\nD RRLP: tx 42 04 08\n",
        "send len=4 data=40027950 ref=26\nrecv len=3 data=420408 ref=26\n",
        "len=4 40027950\nlen=3 420408\n",
        '{"ts": 1741773600, "id": 26, "pdu": "40027950"}\n{"ts": 1741773602, "id": 27, "pdu": "420408"}\n',
        "\x1b[32mBSC->MS\x1b[0m 40027950\0\0\nMS->BSC 420408\n",
        "40027950 the request\n420408 an error\n",
        "40027950\x00420408\x00",
        "26 40027950\n27 420408\n",
        "26\t40027950,420408\n27\t\n",
        'sep=;\nA trace\n\nNo;PDU\n26;="40027950"\n27;\'420408\n',
        "request,response\n40027950,420408\n",
        "| No | PDU |\n|---|---|\n| 26 | 40027950 |\n| 27 | 420408 |\n",
        'pdu,note\n"40027950\n420408",both\n',
        'pdu,note\n40027950,"never closed\n420408,x\n',
        "starting up\n" * 1000 + "pdu=40027950\npdu=420408\n",
    ],
    ids=lambda text: text[:20],
)
def test_other_numbers_and_words_are_left_out(text):
    assert found(text) == [REQUEST, ERROR]


@pytest.mark.parametrize(
    ("line", "problem"),
    [
        ("pdu=4204o8", "'4204o8' is not hex"),
        ("pdu=42040", "'42040' has an odd number of hex digits"),
        ("pdu=2208aabb...", "the log has cut '2208aabb' short"),
        ("state 26", "'26' may be a message, but nothing on the line says so"),
    ],
)
def test_a_doubtful_line_of_a_log_is_named(line, problem):
    assert found(f"pdu={REQUEST}\n{line}\n") == [REQUEST, problem]


def test_numbers_of_a_busy_log_that_happen_to_decode_are_not_messages():
    numbers = Random(1).sample(range(100_000, 1_000_000), 300)
    others = "".join(f"took {each}\nrequest {each} done\n" for each in [*numbers, ERROR])
    assert found(f"pdu={REQUEST}\n{others}pdu={ERROR}\n") == [REQUEST, ERROR]
    with pytest.raises(CaptureError, match="has no message"):
        read_octets(others.encode())


def test_a_cut_pdu_does_not_swallow_the_next():
    assert found(f"{LONG[:16].hex()}\n{REQUEST}\n{ERROR}\n") == [LONG[:16].hex(), REQUEST, ERROR]


def test_a_damaged_pdu_that_is_wrapped_stays_one():
    assert found(f"{REQUEST}\n{LONG[:16].hex()}\n{LONG[16:21].hex()}\n{ERROR}\n") == [REQUEST, LONG[:21].hex(), ERROR]


def test_hex_that_a_spreadsheet_rounded_is_named():
    assert "format the column as text" in found(f"no,pdu\n1,{REQUEST}\n2,4.20E+05\n")[1]


def test_columns_of_subscribers_and_directions():
    one, other = "001010000000001", "001010000000002"
    text = (
        f"IMSI;Dir;PDU\n{one};DL;{REQUEST}\n{other};DL;{REQUEST}\n{one};UL;{ERROR}\n;UL;{pdus.protocol_error().hex()}"
    )
    capture = read_octets(text.encode())
    assert rows(capture.flows, "imsi") == [one, other]
    assert rows(capture.messages, "flow") == [1, 2, 1, 1]
    assert rows(capture.messages, "direction")[-1] == "uplink"


def test_a_log_names_a_subscriber_only_on_the_lines_of_a_message():
    text = f"10:00:00 imsi=001010000000001 pdu={REQUEST}\n10:00:01 attach imsi=001010000000002\n10:00:02 pdu={ERROR}\n"
    assert rows(read_octets(text.encode()).flows, "imsi", "outcome") == [("001010000000001", "location_error")]


@pytest.mark.parametrize(
    ("first", "second", "time", "warning"),
    [
        ("3/12/2025 10:00", "3/12/2025 10:01", "2025-03-12 10:00", "month was taken to come first.*2025-03-12"),
        ("1/3/2025 23:59", "2/3/2025 0:00", "2025-03-01 23:59", "day was taken to come first"),
        ("12/3/2025 23:59", "13/3/2025 0:00", "2025-03-12 23:59", None),
        ("2025-03-12 23:59", "2025-03-13", "2025-03-12 23:59", None),
        ("Mar 12, 2025 11:00:00 CET", "Mar 12, 2025 10:01:00 UTC", "2025-03-12 10:00", None),
        ("Mar 12, 2025 10:00:00 CST", "Mar 12, 2025 10:01:00 CST", "2025-03-12 10:00", "'CST' is not known"),
        ("12-31 23:59:30.000", "01-01 00:00:30.000", "1970-12-31 23:59:30", None),
        ("45728,416666667", "45728,417361111", "2025-03-12 10:00", "serial dates"),
    ],
)
def test_times_a_minute_apart(first, second, time, warning, recwarn):
    capture = read_octets(f"time;pdu\n{first};{REQUEST}\n{second};{ERROR}\n".encode())
    start = pd.Timestamp(time, tz="UTC")
    assert rows(capture.messages, "time") == [start, start + pd.Timedelta(minutes=1)]
    said = pd.Series([str(each.message) for each in recwarn if each.category is CaptureWarning], dtype=str)
    assert list(said.str.contains(warning or "")) == [True] * bool(warning)


@pytest.mark.parametrize("indent", [None, 2])
def test_each_record_of_a_json_log_has_its_own_time(indent):
    records = [{"pdu": REQUEST, "time": "2025-03-12T10:00:00Z"}, {"pdu": ERROR, "ts": 1741773602}]
    assert rows(read_octets(json.dumps({"log": records}, indent=indent).encode()).flows, "latency_s") == [2]


def test_the_example_in_the_manual_is_one_flow():
    example = (LB.parent.parent / "docs/inputs.md").read_text().split("```text\n")[1].split("```")[0]
    assert rows(read_octets(example.encode()).flows, "outcome", "latency_s") == [("location_error", 2)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("# a list\n42040\n", "line 2: '42040' has an odd number of hex digits.*--text-form"),
        ("     3.04   N: GNSS NAV DATA   RINEX VERSION / TYPE\n420408\n", "RINEX.*--nav"),
        (f"CLIENT_RANDOM {'ab' * 32} {'cd' * 48}\n", "--keylog"),
        ('{\n "frame.encap_type": "1",\n "x": "42:04:08"\n}', "JSON without the octets; add -x"),
    ],
)
def test_a_refusal_names_the_form_and_the_way_out(text, cause):
    with pytest.raises(CaptureError, match=cause) as refusal:
        read_octets(text.encode())
    assert "--engine" not in str(refusal.value)


def test_the_form_may_be_stated():
    assert rows(read_octets(b"00100110\n", text_form="bits").messages, "pdu") == [b"\x26"]
    assert rows(read_octets(b"B\x04", text_form="binary").messages, "pdu") == [b"B\x04"]
    with pytest.raises(CaptureError, match=r"the text form is one of hex, .*not 'octal'"):
        read_octets(b"26\n", text_form="octal")
