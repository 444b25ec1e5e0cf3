"""How SUPL sessions begin and end, with or without RRLP."""

import pytest
from scapy.layers.inet import UDP

import rrlp_pcap
from rrlp_pcap.inputs.files import Input
from rrlp_pcap.inputs.keylog import KeyLog
from rrlp_pcap.pipeline import reading
from rrlp_pcap.pipeline.flow_frames import trace
from rrlp_pcap.pipeline.tshark.tls import decrypt
from tests.support import pdus
from tests.support.captures import assert_same_tables, losses, pcap, read_frames, read_octets, rows
from tests.support.supl import (
    CLIENT_HELLO,
    IMSI,
    POS_INIT,
    RESPONSE,
    SET_HALF,
    SET_UP,
    SLP_HALF,
    START,
    alert,
    end,
    frames_of,
    pos,
    position,
    session,
    ulp,
)
from tools.simulation.links import CORE, ip_frame
from tools.simulation.tcp_links import SUPL_START

WHOLE, PART = (pos(pdus.assistance(2)), False), (pos(pdus.assistance(more=True)), False)
EXCHANGE = [(pos(pdus.request()), False), (pos(pdus.position()), True)]
LPP = ulp("POS", {"posPayLoad": ("ver2-PosPayLoad-extension", {"lPPPayload": [b"\x92\0"]})})
INIT = ulp("INIT", {"posMethod": "agpsSETassisted", "sLPMode": "proxy"}, SLP_HALF)
BY_HANDSET, BY_SERVER = "the handset closed the connection", "the server closed the connection"
PROTECTED = bytes([23, 3, 3, 0, 19]) + bytes(19)
ENDINGS = {
    "refusal": ([(START, True), (end("authNetFailure"), False)], "aborted", "authNetFailure", ["supl-refused"]),
    "other version": (
        [(ulp("START", SUPL_START, SET_HALF, 3), True), (end("versionNotSupported", session=SLP_HALF), False)],
        "aborted",
        "versionNotSupported",
        ["supl-refused"],
    ),
    "two ends": ([*SET_UP, (ulp("END", position()), False), (end(), True)], "position", None, []),
    "LPP": ([*SET_UP, (LPP, False), ("FA", True)], "incomplete", "the session uses LPP, which is not read", []),
    "reset": ([(START, True), ("R", False)], "aborted", "the server reset the connection", ["supl-closed"]),
    "whole assistance": ([*SET_UP, WHOLE, ("FA", True), ("FA", False)], "assistance_only", None, []),
    "part of it": ([*SET_UP, PART, ("FA", True)], "aborted", BY_HANDSET, ["aborted"]),
    "the rest comes late": ([*SET_UP, PART, ("FA", True), WHOLE], "aborted", BY_HANDSET, ["aborted"]),
    "request": ([*SET_UP, EXCHANGE[0], ("FA", False)], "aborted", BY_SERVER, ["aborted"]),
    "result": ([*SET_UP, *EXCHANGE, ("FA", True)], "position", None, []),
    "TLS alert": (
        [(CLIENT_HELLO, True), (alert(48), True), ("FA", True)],
        "aborted",
        "the handset ended the TLS handshake with the alert unknown_ca",
        ["tls-handshake-failed"],
    ),
    "TLS 1.3 alert": (
        [(CLIENT_HELLO, True), (PROTECTED, True)],
        "aborted",
        "the handset ended the TLS handshake with an encrypted alert",
        ["tls-handshake-failed"],
    ),
    "TLS closed": (
        [(CLIENT_HELLO, True), ("R", False)],
        "aborted",
        f"{BY_SERVER} during the TLS handshake",
        ["tls-handshake-failed"],
    ),
}


def alarms(capture):
    return rows(capture.findings.query("severity != 'note'"), "code")


@pytest.mark.parametrize("name", ENDINGS)
def test_how_a_session_ends(name):
    steps, outcome, cause, codes = ENDINGS[name]
    capture = session(*steps)
    assert (rows(capture.flows, "outcome", "cause"), alarms(capture)) == ([(outcome, cause)], codes)


def test_every_table_is_made_of_a_capture_without_messages():
    capture = session((START, True), (ulp("END", position()), False))
    assert {name for name in capture.table_names if len(capture.table(name))} >= {"flows", "events", "positions"}


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    """A file with all the endings interleaved, the ending that each frame belongs to, and the capture."""
    each = [frames_of(*steps, host=21 + index) for index, (steps, *_) in enumerate(ENDINGS.values())]
    turns = sorted((turn, index) for index, frames in enumerate(each) for turn in range(len(frames)))
    frames = [each[index][turn] for turn, index in turns]
    path = tmp_path_factory.mktemp("supl") / "mixed.pcap"
    path.write_bytes(pcap(frames, seconds=[index / 100 for index in range(len(frames))]))
    return path, [index for _, index in turns], rrlp_pcap.read(path)


def test_the_size_of_a_batch_changes_nothing(mixed, monkeypatch):
    path, _, whole = mixed
    monkeypatch.setattr(reading, "BATCH_OCTETS", 200)
    assert len(whole.flows) == len(ENDINGS)
    assert_same_tables(whole, rrlp_pcap.read(path))


def test_the_trace_numbers_flows_as_the_tables_do(mixed):
    path, owners, capture = mixed
    traced = trace([Input(str(path))], KeyLog(), decrypt)
    for flow, first in rows(capture.flows, "flow", "first_frame"):
        own = [number for number, owner in enumerate(owners, 1) if owner == owners[first - 1]]
        assert [frame.number for frame in traced.frames(flow)] == own


@pytest.mark.parametrize("batch_octets", [1, 10**6])
def test_an_end_without_the_handsets_half_belongs_to_the_last_session(batch_octets, monkeypatch):
    other = {"setSessionID": {"sessionId": 8, "setId": ("nai", "set@example.org")}}
    monkeypatch.setattr(reading, "BATCH_OCTETS", batch_octets)
    starts = [(START, True), (ulp("START", SUPL_START, other), True)]
    capture = session(*starts, (RESPONSE, False), (end("systemFailure", session=SLP_HALF), False))
    assert rows(capture.events, "flow") == [1, 2, 1, 1]


@pytest.mark.parametrize("batch_octets", [1, 10**6])
def test_a_fin_that_waits_is_counted_alike_in_any_batch(batch_octets, monkeypatch):
    monkeypatch.setattr(reading, "BATCH_OCTETS", batch_octets)
    frames = frames_of((START, True), (RESPONSE, False), ("FA", False), ("A", True))
    capture = read_frames(frames[:4] + frames[5:])
    assert rows(capture.skipped, "reason", "frames") == [("no_rrlp", 5), ("incomplete", 1)]


def test_a_handshake_that_fails_on_another_port_is_no_session():
    assert session((CLIENT_HELLO, True), (alert(40), False), port=443).flows.empty


def test_a_fin_behind_lost_data_blames_nobody():
    frames = frames_of((START, True), (end("systemFailure"), False), ("FA", False))
    capture = read_frames([*frames[:4], frames[5]])
    assert (alarms(capture), losses(capture)) == ([], [("incomplete", 1, 5)])


def test_a_fin_waits_for_the_data_that_it_overtook():
    *frames, last, fin = frames_of(*SET_UP, *EXCHANGE, ("FA", True))
    capture = read_frames([*frames, fin, last])
    assert (rows(capture.flows, "outcome"), losses(capture)) == (["position"], [])


@pytest.mark.parametrize(
    ("steps", "outcome"),
    [([(POS_INIT, True), *EXCHANGE], "position"), ([(end("consentDeniedByUser"), True)], "aborted")],
)
def test_a_session_that_the_network_starts_is_one_flow(steps, outcome):
    capture = read_frames([ip_frame(CORE, 21) / UDP(sport=7275, dport=7275) / INIT, *frames_of(*steps)])
    assert rows(capture.flows, "imsi", "first_frame", "outcome") == [(IMSI, 1, outcome)]


LTE = {
    "cellGlobalIdEUTRA": {"plmn-Identity": {"mcc": [0, 0, 1], "mnc": [0, 0, 1]}, "cellIdentity": (123456, 28)},
    "physCellId": 503,
    "trackingAreaCode": (77, 16),
}


@pytest.mark.parametrize(
    ("sent", "cell"),
    [
        (("gsmCell", {"refMCC": 1, "refMNC": 1, "refLAC": 2, "refCI": 3}), ("001", "01", 2, 3)),
        (("wcdmaCell", {"refMCC": 1, "refMNC": 1, "refUC": 70000}), ("001", "01", None, 70000)),
        (("ver2-CellInfo-extension", ("lteCell", LTE)), ("001", "001", 77, 123456)),
    ],
)
def test_what_a_session_says_of_itself(sent, cell):
    half = {"setSessionID": {"sessionId": 1, "setId": ("msisdn", bytes.fromhex("5155550501f0ffff"))}}
    start = ulp("START", SUPL_START | {"locationId": {"cellInfo": sent, "status": "current"}}, half)
    steps = [(start, True), (ulp("RESPONSE", {"posMethod": "eCID"}, half), False)]
    (found,) = session(*steps)._run.flows
    server = frames_of()[0]["IP"].dst
    assert (found.cell, found.msisdn, found.method, found.server) == (cell, "15555550100", "eCID", server)


@pytest.mark.parametrize("error", [-8, -2, 1, 300])
def test_a_message_with_a_wrong_length_is_read_and_named(error):
    messages = [pos(pdus.request(), length_error=error), pos(pdus.position())]
    listed = read_octets(b"\n".join(each.hex().encode() for each in messages))
    for capture in (session(*SET_UP, (messages[0], False), (messages[1], True)), listed):
        assert (rows(capture.flows, "outcome"), alarms(capture), losses(capture)) == (["position"], ["ulp-length"], [])


@pytest.mark.parametrize("steps", [[(START, True), (RESPONSE, False)], [(CLIENT_HELLO, True), (alert(40), False)]])
@pytest.mark.parametrize(
    "header",
    [
        b"PROXY TCP4 198.51.100.7 192.0.2.1 50000 7275\r\n",
        b"\r\n\r\n\0\r\nQUIT\n\x21\x11\0\x0c" + bytes([198, 51, 100, 7, 192, 0, 2, 1, 195, 80, 28, 107]),
    ],
)
def test_a_proxy_header_is_passed_over(header, steps):
    first, events = header + steps[0][0], rows(session(*steps).events, "event")
    for cut in (0, 3, 20):
        capture = session((first[:cut], True), (first[cut:], True), steps[1])
        assert (rows(capture.events, "event"), losses(capture)) == (events, [])


@pytest.mark.parametrize(("timestamp", "is_wrong"), [("250312095950", True), ("250305100000", False)])
def test_only_a_recent_position_is_held_against_the_reference_location(timestamp, is_wrong):
    pos_init = ulp("POSINIT", SUPL_START | position(timestamp, longitude=-(1 << 22)))
    assistance = pdus.assistance(header={"refLocation": {"threeDLocation": pdus.POINT}})
    assert ("reference-location" in alarms(session((pos_init, True), (pos(assistance), False)))) == is_wrong


def test_a_session_without_messages_holds_no_assistance():
    store = session((START, True)).store()
    assert [name for name in store.table_names if len(store.table(name))] == []
