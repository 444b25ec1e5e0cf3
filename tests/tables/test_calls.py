"""One call for one attempt, on however many interfaces it is seen."""

import io

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scapy.packet import Raw

from rrlp_pcap import layers
from rrlp_pcap.layers import BSSGPElement, BSSMAPElement
from tests.support import pdus, streaming
from tests.support.captures import read_octets, rows
from tests.support.lab import ONE, TWO, Lab, tmsi, with_length
from tools.simulation import links

REQUEST, POSITION, ERROR = pdus.request(), pdus.position(), pdus.location_error()


def attempt(lab, imsi, number, start_s, answer=POSITION, **options):
    own = lab.subscriber(imsi, number, start_s, **options)
    lab.send(start_s + 1, own, REQUEST, False)
    if answer:
        lab.send(start_s + 4, own, answer, True)
    lab.release(start_s + (5 if answer else 12), own)
    return own


def two_at_once():
    lab = Lab()
    attempt(lab, ONE, 1, 0)
    attempt(lab, TWO, 2, 0, ERROR)
    return lab


def test_two_subscribers_that_get_the_same_octets_at_the_same_time_are_two_calls():
    capture = two_at_once().read()
    assert rows(capture.calls, "imsi", "carriers", "flows", "messages", "outcome") == [
        (ONE, "a,abis,um", 3, 2, "position"),
        (TWO, "a,abis,um", 3, 2, "location_error"),
    ]
    assert list(capture.calls.latency_s) == pytest.approx([3, 3])
    assert rows(capture.findings.query("code == 'location-error'"), "call", "flow") == [(2, 2)]
    assert set(rows(capture.flows, "mcc", "mnc", "lac", "cell_id", "server", "method")) == {
        ("001", "01", 1, 1000, "101", "msBased gps")
    }


def test_a_copy_names_the_message_nearest_to_the_node_that_asks():
    lab = Lab()
    attempt(lab, ONE, 1, 0)
    assert rows(lab.read().messages, "carrier", "copy_of") == [
        *(("a", None), ("abis", 1), ("um", 1)),
        *(("um", 6), ("abis", 6), ("a", None)),
    ]


def test_successive_attempts_of_one_subscriber_are_separate_calls():
    lab = Lab()
    attempt(lab, ONE, 1, 0, ERROR)
    attempt(lab, ONE, 2, 5.5)
    assert rows(lab.read().calls, "flows", "outcome") == [(3, "location_error"), (3, "position")]


def test_flows_of_different_subscribers_are_not_joined_though_each_is_the_only_candidate():
    for identities in ((None, None), (tmsi(1), tmsi(2)), (None, tmsi(2))):
        lab = Lab()
        attempt(lab, ONE, 1, 0, None, on=["a"], identity=identities[0])
        attempt(lab, TWO, 2, 0, None, on=["um"], identity=identities[1])
        assert len(lab.read().calls) == 2


@pytest.mark.parametrize(("apart_s", "calls"), [(0.7, [ONE, TWO]), (0, [ONE, TWO, None, None])])
def test_flows_without_identity_are_joined_only_where_the_times_leave_one_choice(apart_s, calls):
    lab = Lab()
    for number, imsi in enumerate((ONE, TWO)):
        attempt(lab, imsi, number + 1, number * apart_s, None, on=["a"])
        attempt(lab, imsi, number + 1, number * apart_s, None, on=["um"], identity=False)
    assert rows(lab.read().calls, "imsi") == calls


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.lists(st.tuples(st.integers(0, 8), st.sampled_from([POSITION, ERROR, None])), min_size=2, max_size=4))
def test_no_call_holds_two_subscribers(attempts):
    lab = Lab()
    for number, (quarter_s, answer) in enumerate(attempts, 1):
        attempt(lab, f"00101000000000{number}", number, quarter_s / 4, answer, on=["a"])
        attempt(lab, ONE, number, quarter_s / 4, answer, on=["um"], identity=False)
    for link, imsi in rows(lab.read().flows.query("carrier == 'um'"), "link", "imsi"):
        assert imsi is None or f"subslot {imsi[-1]}" in link


def allocation(own, lab, time_s, number):
    command = Raw(b"\x05\x1a" + links.CELL[:5] + with_length(tmsi(number)))
    lab.at(time_s, next(iter(own.values())).layer3, command, False)


def test_a_tmsi_is_followed_through_its_reallocations():
    lab = Lab()
    for start_s, imsi, identity, new in ((0, ONE, None, 7), (20, ONE, tmsi(7), 8), (60, TWO, None, 8)):
        own = lab.subscriber(imsi, 1, start_s, ["um"], identity)
        allocation(own, lab, start_s + 1, new)
        lab.release(start_s + 2, own)
    for start_s, number in ((40, 8), (50, 7), (80, 8)):
        attempt(lab, ONE, 2, start_s, on=["um"], identity=tmsi(number))
    assert rows(lab.read().calls, "imsi") == [ONE, None, TWO]


def test_a_paging_names_the_subscriber_of_a_tmsi():
    lab, address = Lab(), layers.SCCPAddress(point_code=111, ssn=254)
    elements = [BSSMAPElement(tag=0x08, value=links.mobile_identity(TWO)), BSSMAPElement(tag=0x09, value=tmsi(7)[1:])]
    paging = (
        layers.SCCPUnitData(called=address, calling=address)
        / layers.BSSAP()
        / layers.BSSMAP(type=0x52, elements=elements)
    )
    lab.at(0, lambda: [lab.association.frame(paging, False)])
    attempt(lab, ONE, 1, 1, identity=tmsi(7))
    assert rows(lab.read().flows, "call", "imsi") == [(1, TWO)] * 3


def test_an_imei_reaches_every_flow_of_its_call():
    lab = Lab()
    own = attempt(lab, ONE, 1, 0)
    lab.at(0.5, own["um"].layer3, Raw(bytes.fromhex("0519080a10100000001002")), True)
    assert rows(lab.read().flows, "imei") == ["001010000000120"] * 3


def test_a_handover_to_another_bsc_continues_the_call():
    lab = Lab()
    old, new = lab.subscriber(ONE, 1, on=["a"]), lab.subscriber(ONE, 2, on=["a"], identity=False)
    request = layers.BSSMAP(type=0x10, elements=[BSSMAPElement(tag=0x08, value=links.mobile_identity(ONE))])
    lab.send(1, old, REQUEST, False)
    lab.at(2, new["a"]._connect, request)
    lab.release(3, old)
    lab.send(4, new, POSITION, True)
    capture = lab.read()
    assert rows(capture.calls, "flows", "outcome", "latency_s") == [(2, "position", 3)]
    assert "unanswered" not in set(capture.findings.code)


def test_two_locations_on_gb_are_two_calls_though_they_share_a_logical_link():
    lab, tlli = Lab(), 0xC0001234
    llc = links.Gb(ONE, tlli)

    def position_message(kind, **values):
        tags = {"imsi": 0x0D, "rrlp": 0x3F}
        elements = [BSSGPElement(tag=0x1F, value=tlli.to_bytes(4))]
        elements += [BSSGPElement(tag=tags[name], value=value) for name, value in values.items()]
        return [llc.bssgp(Raw(bytes([kind]) + b"".join(map(bytes, elements))), kind in (0x61, 0x63))]

    for start_s, answer in ((0, ERROR), (60, POSITION)):
        lab.at(start_s, lambda: position_message(0x60, imsi=links.mobile_identity(ONE)))
        lab.at(start_s + 1, lambda: position_message(0x63, rrlp=REQUEST))
        lab.at(start_s + 1.1, llc.send, REQUEST, False)
        lab.at(start_s + 3, llc.send, answer, True)
        lab.at(start_s + 3.1, lambda answer=answer: position_message(0x64, rrlp=answer))
        lab.at(start_s + 4, position_message, 0x61)
    capture = lab.read()
    assert rows(capture.calls, "messages", "outcome") == [(2, "location_error"), (2, "position")]
    assert rows(capture.flows, "interface", "call") == [("Gb (BSSGP)", 1), ("Gb (LLC)", 1), ("Gb (BSSGP)", 2)]


def test_a_call_is_whole_when_the_capture_is_read_in_parts(monkeypatch):
    lab = two_at_once()
    attempt(lab, ONE, 3, 6, None)
    octets = lab.octets()
    capture = read_octets(octets)
    streaming.shrink(monkeypatch, part_weight=100)
    names = ["calls", "flows", "messages", "findings", "procedures"]
    streaming.assert_tables_of(capture, streaming.streamed_tables(io.BytesIO(octets), names)[0])
