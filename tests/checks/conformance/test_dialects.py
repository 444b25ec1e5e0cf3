"""A PDU of another dialect is named as such, and blames nobody."""

from tests.checks.conformance.cases import Case, check, each_case, findings_of
from tests.support import rel10
from tests.support.captures import read_pdus


def case(pdu, sent, chosen, words):
    return Case("other-dialect", lambda name: read_pdus(pdu(), dialect=name), chosen, sent, "warning - 5.1", words)


CASES = [
    case(lambda: rel10.navigation("rel10"), "rel10", "standard", "-54.4 ms in the dialect standard"),
    case(lambda: rel10.navigation("standard"), "standard", "rel10", "with --dialect standard"),
    case(lambda: rel10.almanac("rel10", 12), "rel10", "standard", "does not decode in the dialect standard"),
]


@each_case(CASES)
def test_rule_fires_and_its_near_miss_does_not(case):
    check(case)


def test_only_that_messages_findings_lose_their_side():
    capture = read_pdus(rel10.almanac("rel10", 12), rel10.navigation("standard")[:-9])
    found = findings_of(capture, ["other-dialect", "undecodable"])
    assert [(each.frame, each.code, each.severity, each.side) for each in found] == [
        (1, "other-dialect", "warning", None),
        (1, "undecodable", "warning", None),
        (2, "undecodable", "error", "network"),
    ]
