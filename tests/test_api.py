import pydoc

import pytest

import rrlp_pcap
from rrlp_pcap.tables.access import TableAccess
from tests.cli.test_commands import run
from tests.support.captures import LB


@pytest.fixture(scope="module")
def capture():
    return rrlp_pcap.read(LB)


def test_editors_know_every_table():
    assert set(rrlp_pcap.Capture.table_names) - set(TableAccess.__annotations__) == set()


def test_a_flow_has_its_outcome(capture):
    assert (capture.flow(3).outcome, capture.call(3).cause) == ("location_error", "notEnoughSats")
    assert (capture.select(imsi="001010000000002").outcome, capture.flow(2).cause) == ("position", None)
    with pytest.raises(ValueError, match="there are 6 calls"):
        _ = capture.outcome


def test_diff_is_that_of_the_command(capture):
    named, chosen = capture.flow(1).diff(capture.flow(3)), capture.diff()
    assert (named.flows, named.differs, "outcome" in named.sections) == ((1, 3), True, True)
    assert f"{chosen}\n" == run("diff", LB).stdout
    assert not capture.flow(1).diff(capture.flow(1)).differs


def test_the_report_on_a_selection_says_that_it_is_one(capture, tmp_path):
    html = capture.select(flow=5).report(tmp_path / "page.html")
    assert (tmp_path / "page.html").read_text(encoding="utf-8") == html
    assert ("1 of 6 flows selected" in html, "The flow failed" in html) == (True, True)
    assert "001010000000005" not in html


def test_help_points_to_no_file_that_a_wheel_lacks():
    assert [name for name in rrlp_pcap.__all__ if ".md" in pydoc.render_doc(getattr(rrlp_pcap, name))] == []
