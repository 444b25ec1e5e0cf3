import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

import rrlp_pcap
from rrlp_pcap.report.html.masking import Masked
from rrlp_pcap.report.html.page import page
from rrlp_pcap.report.notebook import summary_html
from tests.support import pdus
from tests.support.captures import LB, ROOT, read_pdus
from tests.support.umts import read_umts
from tools.simulation import umts_messages

IMSI, IMEI, MSISDN = "001017654321987", "490154203237518", "15555550123"


def tbcd(digits):
    digits += "f" * (len(digits) % 2)
    return "".join(digits[at + 1] + digits[at] for at in range(0, len(digits), 2))


def assert_masked(capture, *secrets):
    """Each is on the page if identities are shown, so its absence says something."""
    last = capture.flow(len(capture.flows))
    open_page = page(capture, [last], show_identities=True)
    displays = page(capture, [last]) + summary_html(capture) + summary_html(last)
    assert [each for each in secrets if each not in open_page] == []
    assert [each for each in secrets if each in displays] == []


def test_the_imsi_of_a_carrier_and_in_umts_fields_and_octets():
    imsis = [f"00101000000000{number}" for number in (1, 2, 3)]
    assert_masked(rrlp_pcap.read(ROOT / "captures" / "umts.pcap"), *imsis, tbcd(imsis[2]))


def test_an_imei_in_a_pcap_message_whole_or_undecodable():
    imei = (129, "IMEI", bytes.fromhex(tbcd(IMEI)))
    request = umts_messages.pcap("PositionCalculationRequest", [], [imei])
    damaged = request[:5] + b"\xff\xff" + request[7:]
    capture = read_umts(("pcap", request), ("pcap", damaged))
    assert capture.messages.error.notna().tolist() == [False, True]
    assert_masked(capture, tbcd(IMEI))


def test_what_rrlp_has_no_field_for_is_withheld():
    private = {"privateExtensionList": [{"extId": "1.3.6", "extType": bytes.fromhex(tbcd(IMEI))}]}
    extended, trailing = pdus.request(extensionContainer=private), pdus.position() + bytes.fromhex(tbcd(MSISDN))
    assert_masked(read_pdus(extended, trailing), tbcd(IMEI), extended.hex(), tbcd(MSISDN))


def test_a_line_of_a_hex_list_that_is_quoted():
    lines = f"{pdus.request().hex()}\nimsi={IMSI}\n{IMEI}\n"
    assert_masked(rrlp_pcap.read(io.BytesIO(lines.encode())), IMSI, IMEI)


def test_the_names_of_files_and_folders(tmp_path):
    (folder := tmp_path / f"imsi{IMSI}").mkdir()
    names = [f"imei_{IMEI}.txt", "+1 555-555-0123.txt"]
    for name, pdu in zip(names, (pdus.request(), pdus.position()), strict=True):
        (folder / name).write_text(f"{pdu.hex()}\nnot hex\n")
    assert_masked(rrlp_pcap.read([folder / name for name in names]), IMSI, IMEI, "555-0123")


def test_ordinary_octets_and_places_on_the_carrier_are_kept():
    capture = rrlp_pcap.read(LB).flow(3)
    html = summary_html(capture)
    assert all(pdu.hex() in html for pdu in capture.messages.pdu)
    assert capture.flows.link[0] in html


def test_one_subscriber_has_one_number_and_a_short_imsi_shows_nothing():
    imsis = (IMSI, "001010000000001", IMSI, "123456")
    assert list(map(Masked([], imsis).imsi, imsis)) == ["00101••• #1", "00101••• #2", "00101••• #1", "••• #3"]
    assert Masked([]).imsi(IMSI) == "00101•••"


@pytest.mark.parametrize("name", ["lb_00012_20250312100000.pcapng", "2025-03-12.pcap", "run 123456.pcap"])
def test_dates_and_counters_in_names_are_kept(name):
    assert (
        Masked([name]).sentence(f"{name}: 1,234,567 m, 0.1234567890123 s") == f"{name}: 1,234,567 m, 0.1234567890123 s"
    )


@given(st.integers(10**6, 10**15).map("4{}".format), st.sampled_from(["", "-", " ", "."]), st.integers(1, 5))
def test_a_long_number_in_a_name_is_masked_however_it_is_grouped(digits, separator, size):
    name = f"call_{separator.join(digits[at : at + size] for at in range(0, len(digits), size))}.pcap"
    assert Masked([name]).sentence(f"In {name}:") == "In call_••••••.pcap:"
