"""Less usual ways to write a message, and the layers that the samples' text does not show."""

import shutil
import subprocess

import pytest
from scapy.layers.l2 import CookedLinux, CookedLinuxV2
from scapy.utils import RawPcapReader

from rrlp_pcap import CaptureError
from rrlp_pcap.carriers.gsm.llc import frame_check
from tests.inputs.test_text_forms import LONG, found
from tests.support import texts
from tests.support.captures import LB, read_octets, rows
from tests.support.samples import read_sample

REQUEST, ACK, ERROR = map(bytes.fromhex, ("40027950", "46", "420408"))
TEN_OCTETS = bytes.fromhex("c10126c8240806d25300")
MESSAGES = [LONG, ACK, TEN_OCTETS, ERROR]
LINES = {
    "Java's list": lambda each: f"10:00:00 rrlp {[octet - 256 * (octet > 127) for octet in each]}",
    "Go's slice": lambda each: f"10:00:00 rrlp [{' '.join(map(str, each))}]",
    "size behind": lambda each: f"10:00:00 RRLP {each.hex(' ')} {len(each)} bytes",
    "size before": lambda each: f"10:00:00 RRLP {len(each)} {each.hex(' ')}",
    "words behind": lambda each: f"10:00:00 RRLP {each.hex(' ')} queued",
    "tabs": lambda each: "10:00:00 rrlp " + each.hex("\t"),
    "no leading zeros": lambda each: f"10:00:00 rrlp {' '.join(f'{octet:x}' for octet in each)}",
    "groups of two octets": lambda each: each.hex(" ", -2),
    "groups of two octets in a log": lambda each: f"10:00:00 rrlp: {each.hex(' ', -2)}",
    "Markdown": lambda each: f"| 10:00:00 | `{each.hex()}` |",
    "numbered": lambda each: f"12. {each.hex(' ')}",
}


def dumped(command, messages):
    if not shutil.which(program := command.split()[0]):
        pytest.skip(f"{program} is not installed")
    return b"".join(subprocess.check_output(command.split(), input=each) for each in messages)


@pytest.mark.parametrize("name", LINES)
def test_no_message_is_lost_or_changed(name):
    assert found("\n".join(map(LINES[name], MESSAGES))) == [each.hex() for each in MESSAGES]


def test_a_thread_number_at_the_end_of_a_line_is_no_message():
    assert found("rrlp [64, 2, 121, 80]\nstarted thread [70]\nrrlp [66, 4, 8]") == [REQUEST.hex(), ERROR.hex()]


def test_a_size_that_decodes_is_no_message():
    text = "\n".join(f"RRLP sent {size} bytes: {each.hex(' ')}" for size, each in ((66, LONG), (10, TEN_OCTETS)))
    assert found(text) == [LONG.hex(), TEN_OCTETS.hex()]


def test_a_year_before_the_offset_of_a_dump():
    lines = (f"Fri Mar 14 10:00:00 2025 {at:04x} {LONG[at : at + 16].hex(' ')}" for at in range(0, len(LONG), 16))
    assert found("\n".join(lines)) == [LONG.hex()]


@pytest.mark.parametrize(
    ("line", "cause"), [("0x7ffe1000: 0x42 0x04 0x08", "starts with an address"), (f"rrlp {LONG.hex('.')}", "dots")]
)
def test_a_line_that_is_not_read_is_named(line, cause):
    assert cause in found(f"{REQUEST.hex()}\n{line}\n{ERROR.hex()}")[1]


@pytest.mark.parametrize("command", ["hexdump -x", "od -tx4"])
def test_dumps_of_words(command):
    assert found(dumped(command, MESSAGES)) == [each.hex() for each in MESSAGES]


@pytest.mark.parametrize("width", [20, 40, 60, 64, 76, 77])
@pytest.mark.parametrize("heading", [b"", b"# From the lab\n"])
def test_bits_that_are_wrapped_within_an_octet(width, heading):
    messages = [REQUEST, LONG, ACK, TEN_OCTETS, LONG, ERROR, LONG]
    assert found(heading + dumped(f"basenc --base2msbf -w{width}", messages)) == [each.hex() for each in messages]


@pytest.mark.parametrize("command", ["basenc --base2msbf -w70", "basenc --base16 -w35", "basenc --base16 -w20"])
def test_a_message_that_fills_its_last_line_does_not_swallow_the_next(command):
    assert found(dumped(command, [LONG, LONG, ERROR])) == [LONG.hex(), LONG.hex(), ERROR.hex()]


def test_a_wrapped_line_that_looks_like_a_carrier_stays_in_its_message():
    like_sccp = bytes.fromhex("0202001a0000000000")
    pdu = next(each for each in read_sample(LB).polars("messages")["pdu"] if like_sccp in each)
    assert pdu.index(like_sccp) % 9 == 0
    assert found(pdu.hex("\n", -9)) == [pdu.hex()]


def test_a_damaged_bit_string_that_is_wrapped_stays_one():
    messages = [REQUEST, LONG[:30], ERROR]
    assert found(dumped("basenc --base2msbf", messages)) == [each.hex() for each in messages]


def test_bit_strings_without_their_padding_are_not_joined():
    ten_octets = texts.SPELLINGS["bits"](TEN_OCTETS)[:76]
    assert found(f"{ten_octets}\n{ten_octets}\n0100011\n") == [TEN_OCTETS.hex(), TEN_OCTETS.hex(), ACK.hex()]


@pytest.mark.parametrize(
    ("command", "cause"),
    [("od -An -tx2 -w64", "swapped in pairs"), ("od -c", r"line \d"), ("basenc --base2lsbf", "lowest bit first")],
)
def test_dumps_that_are_refused(command, cause):
    with pytest.raises(CaptureError, match=cause):
        read_octets(dumped(command, [LONG]))


@pytest.mark.parametrize(("down", "up"), [("DL.", "UL."), ("D/L", "U/L"), ("Down-link", "Up-link")])
def test_spellings_of_a_direction(down, up):
    text = f"dir;pdu\n{down};{REQUEST.hex()}\n{up};{ERROR.hex()}\n"
    assert [each.is_uplink for each in texts.entries(text) if each.octets] == [False, True]


def test_a_date_with_spaces_after_its_dots():
    capture = read_octets(b"04. 03. 2025 10:00:00;40027950\n04. 03. 2025 10:00:02;420408")
    assert str(capture.messages.time[1]) == "2025-03-04 10:00:02+00:00"


@pytest.mark.parametrize("header", [CookedLinux(proto=0x800), CookedLinuxV2(proto=0x800)], ids=["sll", "sll2"])
def test_frames_with_a_cooked_header(header):
    with RawPcapReader(str(LB)) as frames:
        text = "\n".join((bytes(header) + frame[14:]).hex() for frame, _ in frames)
    assert rows(read_octets(text.encode()).messages, "flow", "pdu") == rows(read_sample(LB).messages, "flow", "pdu")


def test_mtp3():
    """An ITU routing label between point codes 1 and 2 (Q.704, 2.2), before a DT1."""
    down, up = "06010000000111000f2a49000b010f19001b000440027950", "06020000000110000e2a49000a011019001b0003420408"
    capture = read_octets(f"1.0 8302400000{down}\n2.0 8301800000{up}".encode())
    assert rows(capture.messages, "pdu") == [REQUEST, ERROR]


def test_llc():
    """UI frames on the SAPI TOM8, with the TOM header of RRLP and a checksum (TS 44.064, annex B)."""
    frames = map(bytes.fromhex, ("48c001120040027950", "08c0011201420408"))
    capture = read_octets("\n".join((each + frame_check(each)).hex() for each in frames).encode())
    assert rows(capture.messages, "pdu") == [REQUEST, ERROR]
