from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st

import rrlp_pcap
from rrlp_pcap.report.verdict import CallCounts, Verdict
from tests.cli.test_commands import run
from tests.support import pdus
from tests.support.captures import pcap, read_octets
from tests.support.flows import FEW_SATELLITES, NO_DATA, SILENT, WORKS, capture_of
from tools.simulation import links

POSITION_METHOD_FAILURE = 5  # TS 49.031, 10.13
AFTER_A_REFUSAL = [pdus.request(2), pdus.protocol_error(2), *WORKS]


def verdict(*flows, **options):
    return Verdict(read_octets(capture_of(*flows, **options)))


@pytest.mark.parametrize(
    ("flows", "headline", "is_good"),
    [
        ([], "No RRLP found", False),
        ([WORKS], "The flow worked", True),
        ([WORKS] * 2, "Both flows worked", True),
        ([NO_DATA] * 3, "All 3 flows failed", False),
        ([WORKS, SILENT, WORKS], "1 of 3 flows failed", False),
        ([WORKS, SILENT], "No failure, but 1 of 2 flows is incomplete", True),
        ([SILENT], "No failure, but the flow is incomplete", False),
    ],
)
def test_headline(flows, headline, is_good):
    found = verdict(*flows)
    assert (found.counts.headline, found.counts.is_good) == (headline, is_good)


def test_a_result_with_an_error_has_not_worked():
    assert verdict(WORKS, AFTER_A_REFUSAL).counts.headline == "1 of 2 flows has errors"
    assert verdict(NO_DATA, AFTER_A_REFUSAL).counts.headline == "1 of 2 flows failed, and 1 more has errors"


def test_a_result_that_the_network_ends_with_a_failure_has_not_worked(tmp_path):
    frames = []
    for number, ending in enumerate(({"estimate": pdus.POINT}, {"lcs_cause": POSITION_METHOD_FAILURE}), 1):
        link = links.Lb(links.Association(11), f"00101000000000{number}", number, number + 100)
        frames += link.open() + link.send(WORKS[0], False) + link.send(WORKS[1], True) + link.close(**ending)
    (path := tmp_path / "a.pcap").write_bytes(pcap(frames))
    capture, headline = rrlp_pcap.read(path), "1 of 2 flows ended without a location"
    assert "location-failed" in set(capture.flow(2).findings.code)
    assert (capture.verdict, capture.flow(1).verdict) == (headline, "The flow worked")
    assert f'<h1 class="verdict is-error">{headline}<' in capture.report()
    assert (headline in run("flows", path).stdout, headline in run("check", path).stdout) == (True, True)
    assert "1 of 2 calls ended without a location" in run("watch", "--no-follow", path).stderr
    assert "flow 2 on lb (the first that failed)" in " ".join(run("diff", path).stdout.split())


def test_the_headline_names_every_kind_of_fault():
    counts = CallCounts(Counter(failed=1, faulty=2, unlocated=3, worked=4))
    assert counts.headline == "1 of 10 calls failed, and 2 more have errors, and 3 more ended without a location"


def test_errors_and_failures_are_weighed_together_by_their_flows():
    found = verdict(NO_DATA, SILENT, SILENT, *[FEW_SATELLITES] * 3)
    assert [(each.name, each.severity, each.calls) for each in found.reasons if each.is_grave] == [
        ("location_error: notEnoughSats", "failure", [4, 5, 6]),
        ("unanswered", "error", [2, 3]),
        ("location_error: gpsAssDataMissing", "failure", [1]),
    ]


def test_causes_take_turns_so_that_a_rare_one_is_shown():
    assert verdict(WORKS, *[FEW_SATELLITES] * 3, NO_DATA, WORKS).by_interest(6) == [2, 5, 3, 4, 1, 6]


def test_an_error_in_a_flow_that_did_not_fail_is_not_crowded_out_but_comes_last():
    assert verdict(AFTER_A_REFUSAL, AFTER_A_REFUSAL, *[NO_DATA] * 5).by_interest(4) == [3, 4, 5, 1]


def test_a_warning_that_restates_the_outcome_is_no_cause_of_its_own():
    (reason,) = (each for each in verdict(FEW_SATELLITES).reasons if "location" in each.name)
    assert (reason.severity, reason.example["code"]) == ("failure", "location-error")


@given(st.lists(st.sampled_from([WORKS, FEW_SATELLITES, NO_DATA, SILENT]), max_size=9))
def test_every_flow_is_listed_once_and_failures_first(flows):
    flows = [*flows, WORKS]
    order = verdict(*flows).by_interest(20)
    assert sorted(order) == list(range(1, len(flows) + 1))
    worked = [flows[number - 1] is WORKS for number in order]
    assert worked == sorted(worked)
