"""What the octets of a text are. The messages are cut from the samples by tshark, or written out from the standards."""

import json
import subprocess

import pytest

import rrlp_pcap
from rrlp_pcap import CaptureError, CaptureWarning
from tests.support.captures import LB, read_octets, rows
from tests.support.samples import read_sample

PDUS = [bytes.fromhex("40027950"), bytes.fromhex("420408")]


def listed(*lines, **options):
    return read_octets("\n".join(lines).encode(), **options)


@pytest.fixture(scope="module")
def layers_of_lb():
    names = "frame ip m3ua sccp"
    command = ["tshark", "-r", LB, "-T", "json", "-x", "-j", names]
    return [each["_source"]["layers"] for each in json.loads(subprocess.run(command, capture_output=True).stdout)]


@pytest.mark.parametrize("protocol", ["frame", "ip", "m3ua"])
def test_messages_from_any_layer_on(protocol, layers_of_lb):
    lines = []
    for layers in layers_of_lb:
        frame, (_, start, size, *_) = layers["frame_raw"][0], layers[f"{protocol}_raw"]
        lines.append(frame[2 * start :] if protocol == "ip" else frame[2 * start : 2 * (start + size)])
    capture, original = listed(*lines), read_sample(LB)
    assert rows(capture.messages, "frame", "flow", "pdu") == rows(original.messages, "frame", "flow", "pdu")
    assert rows(capture.flows, "imsi") == rows(original.flows, "imsi")


def test_sccp_of_two_nodes_with_the_same_references_gives_a_warning(layers_of_lb):
    with pytest.warns(CaptureWarning, match="line 8: an SCCP connection takes a reference that is still in use"):
        capture = listed(*(each["sccp_raw"][0] for each in layers_of_lb))
    assert rows(capture.messages, "pdu") == rows(read_sample(LB).messages, "pdu")


@pytest.mark.parametrize(
    "lines",
    [
        ("06 35 01", "06 32", "06 38 00 04 40 02 79 50", "06 38 00 03 42 04 08 2b 2b", "06 0d 00"),
        ("0f19001b000440027950", "1019001b0003420408"),
        ("000f2a49000b010f19001b000440027950", "000e2a49000a011019001b0003420408"),
        ("1.0 06010000000111000f2a49000b010f19001b000440027950", "2.0 06020000000110000e2a49000a011019001b0003420408"),
        ("40027950", "06380003420408"),
    ],
    ids=["rr", "bsslap", "bssap", "sccp without its set-up", "mixed"],
)
def test_an_exchange_within_other_messages(lines):
    capture = listed(*lines)
    assert (rows(capture.messages, "pdu"), rows(capture.flows, "outcome")) == (PDUS, ["location_error"])


@pytest.mark.parametrize("words", ["", "L3 rx: "])
def test_an_exchange_after_many_other_messages_of_layer_3(words):
    reports = [f"06 15 {level:02x} 3a 01 c0 00 00" for level in range(120)]
    capture = listed(*(words + each for each in [*reports, "06 38 00 04 40 02 79 50", "06 38 00 03 42 04 08"]))
    assert (rows(capture.messages, "pdu"), set(capture.skipped.reason)) == (PDUS, {"no_rrlp"})


def test_an_unknown_header_is_left_out_with_a_warning():
    with pytest.warns(CaptureWarning, match="without their first 2 octets"):
        assert rows(listed("ff0440027950", "ff03420408").messages, "pdu") == PDUS


def test_octets_left_over_in_most_lines_are_refused_unless_the_layer_is_stated():
    line = "420408" + "ab" * 100
    with pytest.raises(CaptureError, match=r"line 1: .* leaves octets over.*--layer"):
        listed(line)
    (text,) = listed(line, layer="rrlp").findings.query("code == 'trailing-octets'").text
    assert f"100 trailing octets: {'ab' * 16} and more." in text


def test_lpp_is_named():
    # A RequestLocationInformation for a position by A-GNSS, as pycrate encodes it.
    lpp = "9002206000078010"
    with pytest.raises(CaptureError, match="LPP"):
        listed(lpp, lpp)
    capture = listed("40027950", lpp, "420408")
    assert rows(capture.messages, "pdu") == PDUS
    assert rows(capture.skipped, "reason", "detail") == [("unsupported", "LPP (TS 37.355), which is not RRLP")]


def test_a_stated_layer_reaches_the_workers_of_an_export(tmp_path):
    (tmp_path / "list.txt").write_text("0638000440027950\n")
    rrlp_pcap.export_tables(tmp_path / "list.txt", tmp_path / "out", format="csv", workers=2, layer="rrlp")
    assert "assistanceDataAck" in (tmp_path / "out/messages.csv").read_text()
