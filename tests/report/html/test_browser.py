"""The page as a reader uses it. Every test also fails on a console error or a network request."""

from functools import cache
from itertools import count

import pytest

import rrlp_pcap
from rrlp_pcap.report.html.page import page as report_page
from tests.support.captures import LB, read_octets
from tests.support.flows import NO_DATA, WORKS, capture_of
from tools.browser import CHROMIUM, chromium

pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="chromium is not installed")
_VISITS = count()  # a new address makes the tab load the page afresh


@pytest.fixture(scope="module")
def browser():
    with chromium() as started:
        yield started


@pytest.fixture(scope="module")
def reports(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reports")
    many = read_octets(capture_of(*[WORKS] * 999, NO_DATA, latencies_s=[1] * 500 + [7] + [1] * 499))
    pages = {
        "sample": report_page(rrlp_pcap.read(LB)),
        "many": report_page(many, [many.flow(1)]),
        "empty": report_page(read_octets(capture_of())),
    }
    for name, html in pages.items():
        (folder / f"{name}.html").write_text(html, encoding="utf-8")
    return folder


@pytest.fixture(scope="module")
def tabs(browser):
    """A tab with scripts and one without, which the tests share because starting one is slow."""
    complaints = []

    @cache
    def tab(with_scripts):
        page = browser.new_page(java_script_enabled=with_scripts)
        page.on("console", lambda message: complaints.append(message.text))
        page.on("pageerror", complaints.append)
        page.on("request", complaints.append)
        return page

    return tab, complaints


@pytest.fixture
def opened(tabs, reports):
    (tab, complaints), addresses = tabs, set()

    def open_report(name, anchor="", with_scripts=True, size=(1280, 720), colours="light"):
        page = tab(with_scripts)
        page.set_viewport_size({"width": size[0], "height": size[1]})
        page.emulate_media(media="null", color_scheme=colours)
        addresses.add(address := f"{(reports / f'{name}.html').as_uri()}?{next(_VISITS)}")
        page.goto(address + anchor)
        return page

    complaints.clear()
    yield open_report
    assert [each for each in complaints if getattr(each, "url", None) not in addresses] == []


def listed(page):
    return [int(text) for text in page.locator("#flows tbody td:first-child").all_text_contents()]


def test_sorting_is_by_number_with_empty_cells_last(opened):
    page = opened("sample")
    assert listed(page) == [1, 2, 3, 4, 5, 6]
    page.get_by_role("button", name="Response (s)").click()
    assert listed(page) == [1, 2, 4, 3, 5, 6]  # 3.1, 5.2, 6.8 and 14.8 s
    page.get_by_role("button", name="Response (s)").click()
    assert listed(page) == [3, 4, 2, 1, 5, 6]
    page.get_by_role("button", name="Outcome").click()
    assert listed(page)[:3] == [5, 3, 1]


def test_filtering_by_text_outcome_and_cause(opened):
    page = opened("sample")
    page.fill("#search", "HANDOVER lb")
    assert (listed(page), page.inner_text("#count")) == ([5], "1 of 6 flows match")
    page.fill("#search", "")
    page.select_option("#outcome", "position")
    assert listed(page) == [2, 4]
    page.select_option("#reason", label="unanswered (error)")
    assert listed(page) == []
    page.select_option("#outcome", "")
    assert listed(page) == [6]


def test_a_flow_and_a_field_tree_expand(opened):
    page = opened("sample")
    flow = page.locator("#flow-1")
    tree = flow.locator("details.message", has_text="msrPositionReq").locator("pre")
    assert not flow.locator("svg").first.is_visible()
    page.locator("#flows").get_by_role("link", name="1", exact=True).click()
    assert flow.locator("svg").first.is_visible()
    assert not tree.is_visible()
    flow.get_by_text("msrPositionReq 6").click()
    assert "svid: 2 = G03" in tree.inner_text()


def test_an_address_opens_its_flow(opened):
    assert opened("sample", "#flow-4").locator("#flow-4 .ladder").is_visible()


def test_many_flows_come_a_page_at_a_time_but_sort_and_filter_as_one(opened):
    page = opened("many")
    page.click("#next")
    assert (listed(page), page.inner_text("#count")) == (list(range(26, 51)), "26 to 50 of 1,000 flows")
    page.get_by_role("button", name="Response (s)").dblclick()
    assert listed(page)[0] == 501
    page.fill("#search", "gpsAss")
    assert listed(page) == [1000]


def test_without_scripts_it_can_still_be_read(opened):
    page = opened("many", with_scripts=False)
    assert len(listed(page)) == 25
    assert "The first 25 flows" in page.inner_text("#count")
    assert not page.is_visible("#search")


@pytest.mark.parametrize("name", ["sample", "many", "empty"])
def test_it_fits_a_narrow_screen(opened, name):
    page = opened(name, size=(360, 640))
    page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_printing_opens_every_flow_and_then_closes_them_again(opened):
    page = opened("sample")
    count_open = "document.querySelectorAll('.flow[open]').length"
    page.evaluate(f"addEventListener('beforeprint', () => window.printed = {count_open})")
    assert page.pdf().startswith(b"%PDF")
    assert (page.evaluate("printed"), page.evaluate(count_open)) == (6, 1)


def test_a_findings_link_opens_its_message_at_the_marked_field(opened):
    page = opened("sample", size=(390, 700))
    page.click("header a[data-finding=location-error]")
    box = (mark := page.locator("mark.chosen").first).bounding_box()
    assert ("locErrorReason" in mark.text_content(), 0 < box["y"] < 700) == (True, True)


def test_dark_mode_reaches_the_plots_but_not_the_paper(opened):
    page = opened("sample", colours="dark")

    def is_light(selector, name):
        colour = page.locator(selector).first.evaluate(f"each => getComputedStyle(each).{name}")
        return int(colour.removeprefix("rgb(").split(",")[0]) > 128

    assert (is_light(".card", "backgroundColor"), is_light("svg text", "fill")) == (False, True)
    page.emulate_media(media="print")
    assert (is_light(".card", "backgroundColor"), is_light("svg text", "fill")) == (True, False)


def test_no_text_of_a_plot_is_cut_off(opened):
    page = opened("sample")
    page.evaluate("document.querySelectorAll('details.flow').forEach(each => each.open = true)")
    outside = """texts => texts.filter(text => {
        const own = text.getBoundingClientRect(), plot = text.ownerSVGElement.getBoundingClientRect();
        return Math.max(plot.left - own.left, own.right - plot.right, plot.top - own.top, own.bottom - plot.bottom) > 2;
    }).map(text => text.textContent)"""
    assert page.locator("svg text").count() > 100
    assert page.locator("svg text").evaluate_all(outside) == []
