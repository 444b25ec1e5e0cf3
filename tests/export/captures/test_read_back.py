"""What `extract` writes gives its reader the outcomes and findings of the original."""

import io
import json
import struct

import pytest
from hypothesis import given
from hypothesis import strategies as st

import rrlp_pcap
from rrlp_pcap import layers
from rrlp_pcap.export.captures.pdus import write_pdus
from tests.checks.conformance import test_sessions, test_transit
from tests.checks.conformance.cases import request
from tests.checks.conformance.test_lost_frames import with_snapped_frame
from tests.cli.test_commands import run
from tests.support import pdus, supl
from tests.support.captures import LB, exported, pcap, read_frames, read_octets, rows
from tests.support.lab import ONE, TWO, Lab
from tests.support.samples import read_sample
from tools.simulation import links

LAB = LB.with_name("lab.pcap")
_COMPARED = {
    "flows": ("call", "carrier", "interface", "outcome", "cause", "latency_s"),
    "calls": ("flows", "outcome", "cause"),
    "messages": ("flow", "time", "direction", "answers", "copy_of"),
    "events": ("flow", "time", "event", "cause", "lat_deg"),
    "findings": ("flow", "message", "code", "severity", "side", "sat"),
}


@pytest.fixture
def output(tmp_path):
    return tmp_path / "out.pcapng"


def verdict(capture):
    return {name: capture.polars(name).select(columns).rows() for name, columns in _COMPARED.items()}


def read_back(capture):
    write_pdus(capture._run.traffic(), set(capture.polars("flows")["flow"]), written := io.BytesIO())
    return read_octets(written.getvalue())


@pytest.mark.parametrize("name", ["lb", "lab", "supl", "gb", "umts", "failed"])
def test_a_sample(name, output):
    result = run("extract", sample := LB.with_name(f"{name}.pcap"), "--pdus", "-o", output)
    alone = rrlp_pcap.read(output)
    assert (result.stderr, verdict(alone)) == ("", verdict(read_sample(sample)))
    assert set(alone.polars("flows").select("imsi", "imei", "msisdn", "cell_id").rows()) == {(None,) * 4}
    assert b"00101" not in output.read_bytes()


@pytest.mark.parametrize("case", [*test_sessions.CASES, *test_transit.CASES], ids=lambda case: case.code)
def test_findings_of_sessions_and_between_interfaces(case):
    alone = read_back(capture := case.capture(case.wrong))
    assert case.code in alone.polars("findings")["code"]
    assert verdict(alone) == verdict(capture)


def test_a_handover_to_another_bsc_stays_one_call():
    lab = Lab()
    old, new = lab.subscriber(ONE, 1, on=["a"]), lab.subscriber(ONE, 2, on=["a"], identity=False)
    imsi = layers.BSSMAPElement(tag=0x08, value=links.mobile_identity(ONE))
    lab.send(1, old, pdus.request(), False)
    lab.at(2, new["a"]._connect, layers.BSSMAP(type=0x10, elements=[imsi]))
    lab.release(3, old)
    lab.send(4, new, pdus.position(), True)
    assert rows(read_back(lab.read()).calls, "flows", "outcome") == [(2, "position")]


def test_lost_frames_still_excuse_the_handset():
    capture = with_snapped_frame(0, request(), 2, pdus.position(), 60, request(reference=2), snapped=1)
    assert ("unanswered", "note") in rows(read_back(capture).findings, "code", "severity")


def test_a_flow_whose_other_direction_is_unknown_is_not_unanswered():
    one, two = (links.Lb(links.Association(11), imsi, n, 7 + n) for n, imsi in enumerate((ONE, TWO)))
    frames = [
        link.send(pdu, up)[0] for pdu, up in ((pdus.request(), False), (pdus.position(), True)) for link in (one, two)
    ]
    capture = read_frames([*frames, bytes(60)], 1, [0, 0.1, 2, 2.1, 200])
    assert any(flow.is_one_way for flow in capture._run.flows)
    assert verdict(read_back(capture)) == verdict(capture)


@pytest.mark.parametrize("form", [[], ["--pdus"]], ids=["frames", "pdus"])
def test_a_request_stays_unanswered_though_nothing_of_its_flow_follows(form, tmp_path, output):
    link = links.Lb(links.Association(11), ONE, 1, 7)
    (path := tmp_path / "a.pcap").write_bytes(
        pcap([*link.open(), *link.send(request(), False), bytes(60)], 1, [0, 0, 1, 200])
    )
    assert run("extract", path, "--flow", 1, *form, "-o", output).stderr == ""
    assert rows(rrlp_pcap.read(output).flows, "outcome") == ["unanswered"]


@pytest.mark.parametrize("form", [[], ["--pdus"]], ids=["frames", "pdus"])
def test_a_refused_supl_session_has_no_pdu_and_is_extracted(form, tmp_path, output):
    frames = supl.frames_of((supl.START, True), (supl.end("posProtocolMismatch"), False))
    (path := tmp_path / "a.pcap").write_bytes(pcap(frames))
    result = run("extract", path, "--failed", *form, "-o", output)
    assert (result.exit_code, result.stderr) == (0, "")
    assert rows(rrlp_pcap.read(output).flows, "outcome", "cause") == [("aborted", "posProtocolMismatch")]


@pytest.mark.parametrize("form", [[], ["--pdus"]], ids=["frames", "pdus"])
def test_every_flow_that_is_named_is_kept(form, output):
    assert run("extract", LB, "--flow", 5, "--flow", 1, *form, "-o", output).stderr == ""
    assert rows(rrlp_pcap.read(output).flows, "outcome") == ["measurements", "aborted"]


def test_an_empty_selection_writes_nothing(output):
    result = run("extract", LB, "--imsi", "001019999999999", "-o", output)
    assert (result.exit_code, output.exists(), "nothing to extract" in result.stderr) == (2, False, True)


def test_a_verdict_that_changes_is_warned_of(output):
    whole = read_sample(LAB)
    (call,) = whole.findings.query("code == 'answer-lost'").call
    flow = whole.flows.query("call == @call and carrier == 'lb'").flow.iloc[0]
    warning = run("extract", LAB, "--flow", flow, "-o", output).stderr
    assert ("reads back" in warning, "--call takes all" in warning) == (True, True)
    assert run("extract", LAB, "--call", call, "-o", output).stderr == ""


def with_records(*records):
    """A file in the format of version 1, without addresses: the records, a request, and an abort."""
    abort = {"rrlp-pcap": 1, "record": "event", "event": "location_abort", "cause": "congestion"}
    tags = struct.pack(">HH4sI", 12, 4, b"json", 0)
    frames = [tags + json.dumps(each).encode() for each in (*records, abort)]
    frames.insert(-1, struct.pack(">HH4sI", 12, 4, b"rrlp", 0) + request())
    return read_octets(pcap(frames, 252))


FLOW = {"rrlp-pcap": 1, "record": "flow", "carrier": "lb"}


def test_version_1_is_read_and_unknown_items_are_passed_over():
    capture = with_records(FLOW | {"later": [1]})
    assert rows(capture.flows, "carrier", "outcome", "cause") == [("lb", "aborted", "congestion")]


@pytest.mark.parametrize(
    ("change", "reason"),
    [({"rrlp-pcap": 2}, "unsupported"), ({"carrier": 5}, "malformed"), ({"group": -1}, "malformed")],
)
def test_a_record_that_cannot_be_used_is_counted_and_costs_no_pdu(change, reason):
    capture = with_records(FLOW | change)
    assert (rows(capture.skipped, "reason", "first_frame")[0], len(capture.messages)) == ((reason, 1), 1)


_NAMES = st.sampled_from(["carrier", "interface", "event", "cause", "shape", "timestamp", "reason", "frames", "group"])
_VALUES = (
    st.none() | st.integers() | st.text(max_size=4) | st.sampled_from(["supl", "Um", "supl_end", "00", "truncated"])
)


@given(st.sampled_from(["flow", "event", "loss"]), st.dictionaries(_NAMES, _VALUES, max_size=3))
def test_any_edited_record_is_survived(kind, items):
    needed = {"rrlp-pcap": 1, "record": kind, "carrier": "lb", "event": "release", "reason": "truncated"}
    assert len(with_records(FLOW, needed | items).polars("messages")) == 1


def test_exported_pdus_without_records_are_read_as_before():
    assert rows(read_octets(exported([request(), pdus.position()])).flows, "carrier", "outcome") == [
        ("exported", "position")
    ]
