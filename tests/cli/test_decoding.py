import json

import pytest
from hypothesis import given, seed, settings
from hypothesis import strategies as st

from tests.cli.test_commands import run
from tests.support import pdus

SUPL_END = "001102000080004c00040400000003c540"


@pytest.mark.parametrize(
    "text",
    [
        "0000  42 04 08   B..",
        "QgQI",
        "2025-03-12 10:00:00 rx pdu=420408",
        "06 38 00 03 42 04 08",
        "B\x04\x08",
        "42\n0408",
    ],
)
def test_decode_recognises_forms_and_layers(text):
    assert "locErrorReason: notEnoughSats (2)" in run("decode", "-", stdin=text).stdout


def test_decode_shows_supl_as_supl_unless_told_otherwise():
    assert "msSUPLEND" in run("decode", SUPL_END).stdout
    assert "msrPositionReq" in run("decode", SUPL_END, "--layer", "rrlp").stdout


def test_json_has_the_names_of_the_standard():
    assert json.loads(run("decode", "420408", "--format", "json").stdout) == {
        "referenceNumber": 2,
        "component": {"msrPositionRsp": {"locationError": {"locErrorReason": "notEnoughSats"}}},
    }


def test_an_edited_value_is_encoded_as_pycrate_does():
    value = run("decode", pdus.location_error().hex(), "--format", "json").stdout
    result = run("encode", "-", stdin=value.replace("notEnoughSats", "methodNotSupported").encode("utf-16"))
    assert result.stdout == f"{pdus.location_error(reason='methodNotSupported').hex()}\n"


@seed(1)
@settings(max_examples=15, deadline=None, database=None)
@given(st.lists(st.sampled_from([pdus.position, pdus.ack, pdus.measurements, pdus.capabilities]), max_size=3))
def test_several_messages_come_back(makers):
    text = "".join(f"{each}\n" for each in [pdus.request().hex(), SUPL_END, *(make().hex() for make in makers)])
    assert run("encode", "-", stdin=run("decode", "-", "--format", "json", stdin=text).stdout).stdout == text


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("420408 x", "standard input: "),
        ("", "not JSON"),
        ('{"referenceNumber": 9, "component": {"assistanceDataAck": null}}', "referenceNumber: value 9 is outside"),
        ('{"referenceNumber": 1, "component": "ack"}', "component: expected an object with one alternative"),
    ],
)
def test_encode_names_what_is_wrong(text, cause):
    result = run("encode", "-", stdin=text)
    assert (result.exit_code, result.stdout) == (2, "")
    assert cause in result.stderr
