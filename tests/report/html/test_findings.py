"""How the page leads from a finding to the field and the plot that show it."""

import re
from html import unescape

import pytest

import rrlp_pcap
from rrlp_pcap.checks.rules import RULES
from rrlp_pcap.codec.decoder import dissect_rrlp
from rrlp_pcap.codec.dialects import Dialect
from rrlp_pcap.report.finding_sources import _SOURCES, sources_of
from rrlp_pcap.report.html.groups import groupings
from rrlp_pcap.report.html.marked_tree import MarkedTree, _addresses
from rrlp_pcap.report.html.page import FLOW_PLOTS, page
from tests.support import pdus
from tests.support.captures import LB, read_frames
from tools.simulation import links

FAILED = LB.with_name("failed.pcap")
MEASURED = pdus.measurements(sets=[[pdus.measured(each) for each in (2, 6)]])


@pytest.fixture(scope="module")
def sample():
    return page(rrlp_pcap.read(FAILED))


def marked(html):
    return [unescape(line).split(maxsplit=1)[1] for line in re.findall("<mark[^>]*>(.*?)</mark>", html)]


def flow_of(html, number):
    return html.partition(f'id="flow-{number}"')[2].partition('<details class="card')[0]


@pytest.mark.parametrize(
    ("flow", "field", "plot"),
    [
        (2, "doppler0", "Doppler"),
        (3, "gpsTOW23b", None),
        (4, "threeDLocation", "Positions"),
        (6, "wholeChips", "Range"),
    ],
)
def test_a_cause_links_to_its_marked_field_and_its_plot_comes_first(sample, flow, field, plot):
    (target,) = re.findall(rf'href="#(message-\d+)"[^>]*><samp>{field}<', sample.partition("</header>")[0])
    own = flow_of(sample, flow)
    assert marked(own.partition(f'id="{target}"')[2])[0].startswith(field)
    before_the_ladder = re.findall(r"<figcaption>(\w+)", own.partition('class="ladder"')[0])
    assert before_the_ladder == ([plot] if plot else [])


def test_only_the_failing_answer_is_drawn_as_one_and_nothing_is_said_of_missing_plots(sample):
    assert re.findall(r'failing">(\w+)', flow_of(sample, 3)) == ["msrPositionRsp"]
    assert 'failing"' not in flow_of(sample, 1)
    assert "Not drawn" not in sample


@pytest.mark.parametrize(
    ("code", "text", "sat", "expected"),
    [
        ("measurement-outlier", "", "G07", ["wholeChips", "fracChips"]),
        ("measurement-outlier", "", None, ["wholeChips", "fracChips"] * 2),
        ("reserved-value", "The field fracChips is 1024.", "G03", ["fracChips"]),
        ("a-labs-rule", "Its doppler is odd.", "G07", ["satelliteID"]),
        ("out-of-range", "gps-MeasureInfo.gpsMsrSetList[0].gpsTOW is odd.", None, ["gpsTOW"]),
        ("a-labs-rule", "Odd.", None, []),
        ("gps-week", "", None, []),
    ],
)
def test_the_fields_that_are_marked(code, text, sat, expected):
    finding = {"code": code, "text": text, "sat": sat, "severity": "error"}
    html = MarkedTree(dissect_rrlp(MEASURED, Dialect.STANDARD), Dialect.STANDARD, [finding]).html
    assert [line.partition(":")[0] for line in marked(html)] == expected
    if sat and expected:
        assert re.findall(r"= (G\d\d)", html.partition("</mark>")[0])[-1] == sat


def test_a_code_stays_text_in_a_mark():
    finding = {"code": '"><img>', "text": "", "sat": "G07", "severity": "error"}
    html = MarkedTree(dissect_rrlp(MEASURED, Dialect.STANDARD), Dialect.STANDARD, [finding]).html
    assert ("<mark" in html, "<img" in html) == (True, False)


def test_the_table_names_only_what_exists():
    module = (LB.parents[1] / "rrlp_pcap/codec/asn1/rrlp.asn").read_text()
    for code in _SOURCES.keys() & RULES.keys():
        fields, plots = sources_of(code)
        assert set(plots) <= set(FLOW_PLOTS), code
        for name in fields:
            assert _addresses().get(name) or name.startswith("ue-") or f" {name} " in module, name
    assert sources_of("doppler-drift").plots == ["doppler"]


def test_statistics_put_the_worst_group_first():
    frames = []
    for number in range(30):
        link = links.Lb(links.Association(11), f"0010100000000{number:02}", number + 1, number + 101)
        is_based = number % 3 == 0
        instructions = {"methodType": ("msBased", 19) if is_based else ("msAssisted", {}), "positionMethod": "gps"}
        request = pdus.request(positionInstruct=instructions | {"measureResponseTime": 3, "useMultipleSets": "oneSet"})
        answer = pdus.location_error() if is_based and number else MEASURED
        frames += link.open() + link.send(request, False) + link.send(answer, True)
    first = groupings(read_frames(frames))[0]
    assert (first.by, [(row["name"], row["calls"], row["failed"]) for row in first.rows]) == (
        "method",
        [("msBased gps", 10, 9), ("msAssisted gps", 20, 0)],
    )
    assert groupings(rrlp_pcap.read(LB)) == []
