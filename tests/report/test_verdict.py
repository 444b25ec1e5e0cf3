import pytest
from hypothesis import given
from hypothesis import strategies as st

from rrlp_pcap.report.verdict import Verdict
from tests.support import pdus
from tests.support.captures import read_octets
from tests.support.flows import FEW_SATELLITES, NO_DATA, SILENT, WORKS, capture_of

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
    assert (found.headline, found.is_good) == (headline, is_good)


def test_a_result_with_an_error_has_not_worked():
    assert verdict(WORKS, AFTER_A_REFUSAL).headline == "1 of 2 flows has errors"
    assert verdict(NO_DATA, AFTER_A_REFUSAL).headline == "1 of 2 flows failed, and 1 more has errors"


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
