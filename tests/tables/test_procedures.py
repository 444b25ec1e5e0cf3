import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scapy.utils import RawPcapReader

import rrlp_pcap
from rrlp_pcap.tables import procedures
from rrlp_pcap.tables.procedures.rules import Pairs
from tests.support.captures import LB, pcap, read_pdus, rows
from tests.support.pdus import (
    ack,
    assistance,
    capabilities,
    capability_request,
    location_error,
    measurements,
    position,
    protocol_error,
    request,
)

# Name: PDUs a second apart; each one's procedure; each procedure's kind, outcome and latency; the flow's outcome.
EXCHANGES = {
    "segments end in a request": (
        [assistance(1, more=True), ack(1), assistance(1, more=True), ack(1), request(1), position(1)],
        [1, 1, 1, 1, 1, 1],
        [("position", "position", 1)],
        "position",
    ),
    "separate procedures": (
        [capability_request(1), capabilities(1), assistance(1), ack(1), request(1), measurements(1)],
        [1, 1, 2, 2, 3, 3],
        [("capabilities", "capabilities", 1), ("assistance", "acknowledged", 1), ("position", "measurements", 1)],
        "measurements",
    ),
    "uplink segments": (
        [request(2), measurements(2, segment="firstOfMany"), measurements(2, segment="secondOfMany")],
        [1, 1, 1],
        [("position", "measurements", 2)],
        "measurements",
    ),
    "second uplink segment missing": (
        [request(2), measurements(2, segment="firstOfMany")],
        [1, 1],
        [("position", "incomplete", None)],
        "incomplete",
    ),
    "reference used again": (
        [request(3), location_error(3), request(3), position(3)],
        [1, 1, 2, 2],
        [("position", "location_error", 1), ("position", "position", 1)],
        "position",
    ),
    "request repeated": ([request(1), request(1), position(1)], [1, 1, 1], [("position", "position", 2)], "position"),
    "response repeated": ([request(1), position(1), position(1)], [1, 1, 1], [("position", "position", 1)], "position"),
    "request superseded": (
        [request(1), request(2), position(2)],
        [1, 2, 2],
        [("position", "aborted", None), ("position", "position", 1)],
        "position",
    ),
    "told apart by the extended reference": (
        [request(1, transaction=7), request(1, transaction=8), position(1, transaction=8)],
        [1, 2, 2],
        [("position", "aborted", None), ("position", "position", 1)],
        "position",
    ),
    "segment sent before the last was acknowledged": (
        [assistance(1, more=True), assistance(2), ack(1), ack(2)],
        [1, 1, 1, 1],
        [("assistance", "acknowledged", 2)],
        "assistance_only",
    ),
    "acknowledged with reference 0": (
        [assistance(5), ack(0)],
        [1, 1],
        [("assistance", "acknowledged", 1)],
        "assistance_only",
    ),
    "wrong reference": ([request(1), position(2)], [1, 1], [("position", "unanswered", None)], "unanswered"),
    "protocol error": ([request(1), protocol_error(1)], [1, 1], [("position", "protocol_error", 1)], "protocol_error"),
    "capture starts late and ends early": (
        [position(4), request(5)],
        [1, 2],
        [("position", "position", None), ("position", "incomplete", None)],
        "position",
    ),
    "undecodable response": ([request(1), position(1)[:4]], [1, 1], [("position", "incomplete", 1)], "incomplete"),
    "no component": ([b"\x2f"], [None], [], "incomplete"),
}


@pytest.mark.parametrize("name", EXCHANGES)
def test_exchange(name):
    pdus, numbers, results, outcome = EXCHANGES[name]
    capture = read_pdus(*pdus)
    assert rows(capture.messages, "procedure") == numbers
    assert rows(capture.procedures, "kind", "outcome", "latency_s") == results
    assert rows(capture.flows, "outcome") == [outcome]


def test_silence_is_unanswered_only_once_the_time_allowed_is_over():
    capture = read_pdus(request(1), request(1), position(1), seconds=[0, 9, 10])
    assert rows(capture.procedures, "outcome", "cause") == [("unanswered", "no answer within 8 s"), ("position", None)]


def test_failures_name_their_cause():
    assert rows(read_pdus(request(), location_error()).flows, "cause") == ["notEnoughSats"]
    assert rows(read_pdus(request(), protocol_error()).flows, "cause") == ["incorrectData"]


def test_a_capture_cut_anywhere_finds_nothing_unanswered_or_aborted_that_was_not():
    with RawPcapReader(str(LB)) as reader:
        frames, times = zip(*((octets, meta.sec + meta.usec / 1e6) for octets, meta in reader), strict=True)
    failed = rrlp_pcap.read(LB).flows.query("outcome in ('unanswered', 'aborted')").imsi
    for end in range(1, len(frames), 3):
        flows = rrlp_pcap.read(io.BytesIO(pcap(frames[:end], seconds=times[:end], start=0))).flows
        assert set(flows.query("outcome in ('unanswered', 'aborted')").imsi) <= set(failed)


PAIRS = [
    (assistance(1, more=True), ack(1)),
    (assistance(2, more=True), ack(0)),
    (assistance(2), ack(2)),
    (request(1), position(1)),
    (request(2, transaction=1), location_error(2)),
    (request(2), position(2)[:4]),
    (capability_request(1), capabilities(1)),
]


def pairing_of(pdus, in_lockstep):
    """Every array that pairing fills. The tables learn of the pairing through these alone."""
    made = []
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(procedures, "Pairs", lambda count: made.append(Pairs(count)) or made[-1])
        if not in_lockstep:
            patch.setattr(procedures, "pair_in_lockstep", lambda messages, _: np.ones(len(messages.row), bool))
        read_pdus(*pdus).polars("procedures")
    (pairs,) = made
    return {name: array.tolist() for name, array in vars(pairs).items()}


@settings(max_examples=15)
@given(st.lists(st.sampled_from(PAIRS), min_size=1, max_size=8), st.none() | st.integers(0, 15))
def test_pairing_by_arrays_equals_pairing_step_by_step(pairs, lost):
    pdus = [pdu for index, pdu in enumerate(pdu for pair in pairs for pdu in pair) if index != lost]
    assert pairing_of(pdus, in_lockstep=True) == pairing_of(pdus, in_lockstep=False)
