import gzip

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rrlp_pcap import CaptureError
from tests.support.captures import read_octets, rows

PDUS = [bytes.fromhex("40027950"), bytes.fromhex("420408")]
TEXT = "# Köln\n40027950\n\n420408"


@pytest.mark.parametrize(
    "text",
    [
        "40 02 79 50\n42\t04\t08\n",
        "40:02:79:50\n42-04-08\n",
        "0x40, 0x2, 0x79, 0x50,\n{0X42,0X04,0X08};\n",
        "'40027950'H\n42h 04h 08h\n",
        '"\\x40\\x02\\x79\\x50"\n0x420408\n',
        "4002 7950  # the request\n// next\n420408 /* the error */ -- more\n; end\n",
        "DL: 40027950\n<- 420408\n",
        "40027950\r420408\r",
    ],
)
def test_spellings(text):
    capture = read_octets(text.encode())
    assert (rows(capture.messages, "pdu"), len(capture.skipped)) == (PDUS, 0)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings_and_line_numbers(encoding):
    octets = TEXT.replace("\n", "\r\n").encode(encoding)
    for capture in (read_octets(octets), read_octets(gzip.compress(octets))):
        assert rows(capture.messages, "frame", "time", "pdu") == [(2, None, PDUS[0]), (4, None, PDUS[1])]
        assert rows(capture.flows, "carrier", "outcome") == [("hex", "location_error")]


@pytest.mark.parametrize(
    ("stamp", "time"),
    [
        ("2025-03-12T10:00:00.123456789Z ", "2025-03-12 10:00:00.123456789"),
        ("2025-03-12 11:00:00,5+01:00\t", "2025-03-12 10:00:00.5"),
        ("[2025/03/12 10:00:00] ", "2025-03-12 10:00:00"),
        ('"2025-03-12 05:00:00 -0500",', "2025-03-12 10:00:00"),
        ("1741773600.25;", "2025-03-12 10:00:00.25"),
        ("1741773600 ", "2025-03-12 10:00:00"),
        ("10:00:00.5: ", "1970-01-01 10:00:00.5"),
        ("  12.5 ", "1970-01-01 00:00:12.5"),
    ],
)
def test_timestamps(stamp, time):
    assert rows(read_octets(f"{stamp}40 02 79 50".encode()).messages, "time", "pdu") == [
        (pd.Timestamp(time, tz="UTC"), PDUS[0])
    ]


def test_hex_that_looks_like_a_time_is_hex_and_a_time_of_day_may_pass_midnight():
    assert rows(read_octets(b"22:04:08\n").messages, "time", "pdu") == [(None, b"\x22\x04\x08")]
    assert rows(read_octets(b"23:59:59 40027950\n00:00:01 420408").responses, "latency_s") == [2]


def test_a_bad_line_is_named_and_costs_only_itself():
    capture = read_octets(
        b"time,pdu\n40027950\n4204o8\n42040\n2025-02-30 10:00:00 26\n" + b"0" * 200_000 + b"\n420408\n"
    )
    assert rows(capture.messages, "pdu") == PDUS
    assert rows(capture.skipped, "first_frame") == [1, 3, 4, 5, 6]
    assert rows(capture.skipped, "detail")[:3] == [
        "text without a message",
        "line 3: '4204o8' is not hex",
        "line 4: '42040' has an odd number of hex digits",
    ]


def test_prose_with_a_stray_number_is_no_hex_list():
    with pytest.raises(CaptureError, match="not a pcap"):
        read_octets(b"Some words.\n" * 9 + b"2025\n")


@given(st.lists(st.text("0123456789abx:-.,; TZ+[]'#", max_size=30), max_size=4))
def test_any_line_gives_a_message_or_a_reason(lines):
    capture = read_octets("\n".join(["26", *lines]).encode())
    assert len(capture.messages) + capture.skipped.frames.sum() == capture.files.frames[0]
