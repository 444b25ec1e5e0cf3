"""Calls on several interfaces: where a message was lost or delayed, and who may be blamed."""

from rrlp_pcap import layers
from tests.checks.conformance.cases import Case, check, each_case
from tests.support import pdus
from tests.support.captures import rows
from tests.support.lab import ONE, Lab
from tools.simulation.links import Lb


def call(request=None, answer=None, answer_s=4, release_s=20):
    """The request allows 8 s, and is sent at 1 s. `request` and `answer` have each interface's delay."""
    lab = Lab()
    own = lab.subscriber(ONE, 1)
    lab.send(0.4, own, pdus.assistance(2), False)
    lab.send(0.99, own, pdus.ack(2), True, um=0.01)
    lab.send(1, own, pdus.request(), False, **request or {})
    if answer_s:
        lab.send(answer_s, own, pdus.position(), True, **answer or {})
    lab.release(release_s, own)
    return lab.read()


def alarms(capture):
    return rows(capture.findings.query("severity != 'note'"), "code", "side")


CASES = [
    Case(
        "answer-lost",
        lambda delay_s: call(answer={"a": delay_s}),
        *(None, 0, "warning - 2.1", "was on Um and Abis, and never reached A"),
    ),
    Case(
        "delayed-in-transit",
        lambda delay_s: call(answer={"a": delay_s}),
        *(3, 1, "warning network 2.1", "took 3.0 s from Abis"),
    ),
]


@each_case(CASES)
def test_rule(case):
    check(case)


def test_an_answer_that_crosses_the_release_is_the_networks_doing():
    lab = Lab()
    own = lab.subscriber(ONE, 1)
    lab.send(1, own, pdus.request(), False)
    lab.at(1.001, own["a"].close)
    lab.at(1.02, own["abis"].layer3, layers.GSMLayer3(b"\x06\x0d\x00"), False)
    lab.send(2, own, pdus.position(), True, a=None)
    capture = lab.read()
    assert rows(capture.calls, "outcome", "cause") == [
        ("unanswered", "the answer was on Um and Abis, and never reached A")
    ]
    assert rows(capture.flows, "outcome") == ["unanswered", "position", "position"]
    assert alarms(capture) == [("answer-lost", "network")]


def test_a_response_is_late_only_by_the_handsets_own_time():
    assert alarms(call(answer={"a": 8})) == [("delayed-in-transit", "network")]
    assert alarms(call(answer_s=12)) == [("late-response", "handset")]


def test_a_silent_handset_is_blamed_only_if_the_request_reached_it_in_time():
    assert alarms(call(answer_s=None)) == [("unanswered", "handset")]
    lost = call({"um": None}, answer_s=None)
    assert alarms(lost) == [("unanswered", None)]
    assert "last seen on Abis and never reached Um" in lost.findings.query("code == 'unanswered'").text.item()
    assert ("unanswered", "network") in alarms(call({"um": 6}, answer_s=None, release_s=10))


def test_a_failure_straight_after_the_handsets_error_does_not_show_that_the_error_was_lost():
    def blamed(answer, end_s):
        lab = Lab()
        own = lab.subscriber(ONE, 1, on=("abis", "um")) | {"a": Lb(lab.association, ONE, 1, 0x700001)}
        lab.at(0.4, own["a"].open)
        lab.send(1, own, pdus.request(), False)
        lab.send(4, own, answer, True, a=None)
        lab.at(end_s, own["a"].close, None, 5)
        return ("answer-lost", "network") in alarms(lab.read())

    error, position = pdus.location_error(), pdus.position()
    assert [blamed(error, 4.1), blamed(error, 12), blamed(position, 4.1)] == [False, True, True]
