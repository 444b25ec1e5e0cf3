import re

import rrlp_pcap
from tests.support.captures import LB, read_octets
from tests.support.flows import WORKS, capture_of


def test_a_capture_displays_its_verdict_causes_and_flows():
    html = rrlp_pcap.read(LB)._repr_html_()
    assert [each for each in ("3 of 6 flows failed", "notEnoughSats", "14.771", ".flow(6)") if each not in html] == []
    assert "<script" not in html


def test_a_large_capture_displays_its_first_flows():
    html = read_octets(capture_of(*[WORKS] * 500))._repr_html_()
    assert "The first 10 of 500 flows" in html
    assert len(re.findall("<tr[ >]", html)) == 1 + 10


def test_an_empty_capture_displays_why():
    assert "there are no frames" in read_octets(capture_of())._repr_html_()


def test_a_flow_displays_its_findings_ladder_and_fields():
    flow = rrlp_pcap.read(LB).flow(6)
    expected = ("Flow 6", flow.findings.text[0], "msrPositionReq 7", "positionMethod: gps (1)")
    assert [each for each in expected if each not in flow._repr_html_()] == []


def test_the_style_leaves_the_rest_of_the_notebook_alone():
    style = re.search("<style>(.*)</style>", rrlp_pcap.read(LB)._repr_html_(), re.DOTALL)[1]
    selectors = re.findall(r"([^{}]+)\{", re.sub(r"/\*.*?\*/|\([^{}]*\)", "", style))
    assert {each.split()[0] for group in selectors for each in group.split(",")} == {
        ".rrlp",
        ".rrlp.display",
        "@container",
        "@media",
    }
