"""Calls that are seen on several interfaces, and flows without messages, as people see them."""

import json

import pytest
from matplotlib.figure import Figure

import rrlp_pcap
from rrlp_pcap.report.html.masking import Masked
from rrlp_pcap.report.html.page import page
from rrlp_pcap.report.ladder import ladder
from rrlp_pcap.report.nodes import nodes_of, transit_notes
from tests.cli.test_commands import run
from tests.support.captures import LB, pcap, read_octets
from tools.simulation.tcp_links import SUPL_START, Supl, TcpConnection

LAB = LB.with_stem("lab")
LOST = "the answer was on Um and Abis, and never reached Lb"


def refused_session():
    """A SUPL session without RRLP, of a handset that gives its MSISDN."""
    supl = Supl(connection := TcpConnection(21, 7275), "")
    supl._session["setSessionID"]["setId"] = ("msisdn", bytes.fromhex("515510f0ffffffff"))
    frames = [*connection.open(), connection.segment(supl.message("msSUPLSTART", SUPL_START), True)]
    frames.append(connection.segment(supl.message("msSUPLEND", {"statusCode": "authNetFailure"}), False))
    return pcap([*frames, *connection.close()])


@pytest.mark.parametrize(
    ("interfaces", "names", "between"),
    [
        ({"A", "Abis", "Um"}, ["handset", "BTS", "BSC", "MSC"], ["Um", "Abis", "A"]),
        ({"Lb", "Um"}, ["handset", "BTS", "BSC", "SMLC"], ["Um", None, "Lb"]),
        ({"Lb", "Abis"}, ["handset", "BTS", "BSC", "SMLC"], [None, "Abis", "Lb"]),
        ({"Gb (BSSGP)", "Gb (LLC)"}, ["handset", "SGSN", "BSS"], ["Gb (LLC)", "Gb (BSSGP)"]),
    ],
)
def test_the_interfaces_imply_the_nodes(interfaces, names, between):
    assert nodes_of(interfaces) == (names, between)


def test_notes_say_where_a_message_was_delayed_or_is_missing():
    nodes = nodes_of({"A", "Abis", "Um"})
    assert transit_notes(nodes, {"A": 0, "Abis": 0.1, "Um": 0.4}, "downlink") == []
    assert transit_notes(nodes, {"A": 0}, "downlink") == ["the message was on A, and never reached Abis"]
    assert transit_notes(nodes, {"Um": 0, "A": 3}, "uplink") == ["took 3.000 s from Um to A", "not seen on Abis"]


def test_a_call_has_all_its_flows():
    capture = rrlp_pcap.read(LAB)
    call = capture.call(2)
    assert (list(call.flows.flow), len(call.messages), set(call.findings.call)) == ([4, 5, 6], 11, {2})
    assert repr(call).endswith("call 2: 4 messages, 3 flows>")
    assert repr(capture).endswith("9 flows, 3 calls>")
    with pytest.raises(ValueError, match="no call 4; it has calls 1 to 3"):
        capture.call(4)


def test_show_has_each_call_and_each_message_once():
    assert run("show", LAB).stdout.count("msrPositionRsp") == 3
    text = run("show", LAB, "--flow", 6).stdout
    assert text == run("show", LAB, "--call", 2).stdout
    assert "    101    3.235  |--- 101 --->|--- 102 --->|            |  msrPositionRsp 5\n" in text
    assert text.startswith(f"Call 2: unanswered ({LOST})\n")
    assert "Cell: PLMN 001-01 LAC 1 CI 1000; Server: 101; Method: msAssisted gps" in text
    assert "took 4.020 s from Abis to Lb" in run("show", LAB, "--call", 3).stdout


def test_everything_counts_calls():
    capture = rrlp_pcap.read(LAB)
    html = page(capture, [capture.flow(6)])
    for text in (run("flows", LAB).stdout, run("check", LAB).stdout, capture._repr_html_(), html):
        assert "1 of 3 calls failed" in text
    assert 'id="call-2"' in html
    assert f"<span>{LOST}</span>" in html
    assert "001010000000022" not in html
    assert sum(bar.get_height() for bar in capture.plot.response_times(Figure().add_subplot()).patches) == 2


def test_a_flow_of_copies_has_the_findings_of_its_call():
    result = run("check", LAB, "--flow", 6, "--format", "json")
    found = json.loads(result.stdout)
    assert (result.exit_code, found["flows"], found["calls"], found["failed"]) == (1, 3, 1, 1)
    assert (found["causes"][0]["code"], found["causes"][0]["calls"]) == ("answer-lost", [2])
    assert "answer-lost" in rrlp_pcap.read(LAB).flow(6)._repr_html_()


def test_the_plotted_ladder_has_a_column_for_each_node():
    ax = rrlp_pcap.read(LAB).plot.ladder(Figure().add_subplot())
    assert {"handset", "BTS", "BSC", "SMLC", LOST} <= {text.get_text() for text in ax.texts}


def test_diff_chooses_flows_on_the_interface_of_the_node_that_asks():
    first, second = run("diff", LAB).stdout.split("B: ")[:2]
    assert ("flow 1 on lb" in first, "flow 4 on lb" in second) == (True, True)


def test_a_finding_stands_at_its_event():
    lines = list(ladder(read_octets(refused_session()).flow(1), 200))
    at = next(index for index, line in enumerate(lines) if "(supl_end)" in line)
    assert "supl-refused" in lines[at + 1]


def test_a_session_without_messages_has_failed_and_is_not_called_empty():
    for command in ("flows", "show", "check"):
        result = run(command, "-", stdin=refused_session())
        assert ("authNetFailure" in result.stdout, result.stderr) == (True, "")
    assert "The flow failed" in result.stdout


def test_the_msisdn_is_masked():
    capture = read_octets(refused_session())
    (msisdn,) = capture.flows.msisdn
    assert msisdn in page(capture, show_identities=True)
    assert msisdn not in page(capture) + capture._repr_html_() + capture.flow(1)._repr_html_()
    assert Masked([]).identity("490154203237518") == "•••"
