import re
from html.parser import HTMLParser

import pytest

import rrlp_pcap
from rrlp_pcap.report.html.page import MOST_DETAILED, page
from tests.support import pdus
from tests.support.captures import LB, pcap, read_octets, read_pdus
from tests.support.flows import FEW_SATELLITES, NO_DATA, WORKS, capture_of


class Parsed(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data

    def values(self, *names):
        return [attributes[name] for _, attributes in self.tags for name in names if name in attributes]


def detailed(html):
    return [int(number) for number in re.findall(r'id="flow-(\d+)"', html)]


@pytest.fixture(scope="module")
def sample():
    return page(rrlp_pcap.read(LB))


def test_the_verdict_its_causes_and_the_notice_come_first(sample):
    first = Parsed(sample[sample.index("<header") : sample.index("</header>")]).text
    expected = ["3 of 6 flows failed", "notEnoughSats", "inter-BSS handover", "unanswered", "holds the positions"]
    assert [each for each in expected if each not in first] == []
    assert (set(detailed(sample)[:3]), set(detailed(sample)[3:])) == ({3, 5, 6}, {1, 2, 4})


def test_it_refers_only_to_itself(sample):
    parsed = Parsed(sample)
    ids = parsed.values("id")
    targets = parsed.values("href", "src", "xlink:href") + re.findall(r"url\((.*?)\)", sample)
    assert len(ids) == len(set(ids))
    assert set(targets) - {f"#{each}" for each in ids} == {"data:,"}
    assert "://" not in sample


def test_a_flow_has_its_plots_and_every_message_its_fields(sample):
    flow = sample[sample.index('id="flow-1"') :].partition('<details class="card')[0]
    titles = ["Assistance timeline", "Sky", "Positions", "Signal strength", "Doppler", "Code phase"]
    assert re.findall("<figcaption>(.*?)<", flow)[:6] == titles
    assert flow.count("<pre") == 10
    assert "measureResponseTime: 4 = 16 s" in flow


def test_it_is_the_same_each_time(sample):
    assert page(rrlp_pcap.read(LB)) == sample


def test_text_from_the_capture_and_names_of_files_stay_text(tmp_path):
    name = "<img src=x onerror=alert(1)>\"'&amp;{{ 7 * 7 }}$\\frac$\x1b.txt"
    for each in (name, "other.txt"):
        (tmp_path / each).write_text(f"{pdus.request().hex()}\n</script><marquee>\n")
    parsed = Parsed(page(rrlp_pcap.read([tmp_path / name, tmp_path / "other.txt"])))
    tags = [tag for tag, _ in parsed.tags]
    assert (tags.count("script"), tags.count("img"), tags.count("marquee")) == (1, 0, 0)
    assert name.replace("\x1b", "\\x1b") in parsed.text
    assert re.search("line 2: .*/script", parsed.text)


@pytest.mark.parametrize(("frames", "why"), [([], "there are no frames"), ([bytes(60)], "1 frame from frame 1")])
def test_a_capture_without_rrlp_says_why(frames, why):
    html = page(read_octets(pcap(frames)))
    assert "No RRLP found" in html
    assert why in html
    assert "<table" not in html


def test_of_many_flows_all_are_listed_and_a_stated_few_detailed():
    html = page(read_octets(capture_of(*[WORKS] * 5000, *[FEW_SATELLITES] * 4999, NO_DATA)))
    assert detailed(html) == [5001, 10_000, *range(5002, 5000 + MOST_DETAILED)]
    assert f"{MOST_DETAILED} of 10,000 flows: failures and errors first" in html
    assert len(re.findall("<tr[ >]", html.partition('id="flows"')[2])) == 1 + 10_000
    assert len(html.encode()) < 4e6


def test_of_too_many_flows_the_failures_are_listed(monkeypatch):
    monkeypatch.setattr("rrlp_pcap.report.html.page.MOST_LISTED", 2)
    capture = read_octets(capture_of(WORKS, WORKS, FEW_SATELLITES, NO_DATA))
    html = page(capture, [capture.flow(3)])
    assert "The table has 2 of 4 flows" in html
    assert len(re.findall("<tr[ >]", html.partition('id="flows"')[2])) == 1 + 2


def test_a_very_long_flow_is_cut_and_says_so():
    largest = pdus.measurements(sets=[[pdus.measured(each) for each in range(16)]] * 3)
    html = page(read_pdus(*[pdus.request(), largest] * 200))
    assert sum(map(int, re.findall(r"(\d+) rows? left out", html))) == 400 - html.count('class="message"')
    assert "Left out to keep the page small" in html
    assert len(html) < 2e6
