"""The report's own drawing of a chart, held against matplotlib's."""

import re
from random import Random
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.ticker import MaxNLocator

from rrlp_pcap.report.html.page import FLOW_PLOTS
from rrlp_pcap.report.html.svg import svg_of, ticks
from rrlp_pcap.report.palette import BLUE
from rrlp_pcap.report.plots.chart import Axis, Bars, Chart, Layout, Points, Text
from tests.support import pdus
from tests.support import pycrate_oracle as pycrate
from tests.support.captures import read_pdus


def parsed(chart):
    return ElementTree.fromstring(svg_of(chart, "key"))


def numbers(text):
    return [float(each) for each in re.findall(r"-?[\d.]+", text)]


def tick_positions(svg, coordinate):
    """Map each label that is a number to where its text is."""
    anchor = "middle" if coordinate == "x" else "end"
    labels = (each for each in svg.iter("text") if each.get("style").endswith(anchor) and each.text.isdigit())
    return {int(each.text): float(each.get(coordinate)) for each in labels}


@settings(max_examples=200)
@given(st.integers(-5000, 5000), st.integers(3, 5000), st.integers(-3, 3), st.sampled_from([2, 5, 9]))
def test_the_ticks_are_matplotlibs_and_say_their_values(start, length, exponent, steps):
    low, high = (start + 0.3) * 10.0**exponent, (start + length + 0.4) * 10.0**exponent
    expected = [each for each in MaxNLocator(steps, steps=[1, 2, 5, 10]).tick_values(low, high) if low <= each <= high]
    found = ticks(Axis("", (low, high), steps=steps))
    assert list(found) == pytest.approx(expected)
    assert [float(each.replace("\N{MINUS SIGN}", "-")) for each in found.values()] == pytest.approx(expected)


def test_marks_stand_at_the_ticks_of_their_values():
    marks = [Points(np.array([[4.0, 30]]), "o", BLUE, ""), Bars(np.array([[2.0, 10, 6, 30]]), BLUE, "")]
    svg = parsed(Chart("", marks, Axis("x", (0, 10)), Axis("y", (0, 50))))
    x, y = tick_positions(svg, "x"), {at: baseline - 2.4 for at, baseline in tick_positions(svg, "y").items()}
    bar, point = (each.find(".//path") for each in svg.findall("g"))
    assert y[50] < y[0]
    assert numbers(point.get("transform"))[:2] == pytest.approx([x[4], y[30]], abs=0.11)
    assert numbers(bar.get("d")) == pytest.approx([x[2], y[10], x[8], y[40], x[2]], abs=0.11)


def test_a_map_has_one_scale():
    svg = parsed(Chart("", [], Axis("", (0, 10)), Axis("", (0, 10)), layout=Layout.MAP))
    x, y = tick_positions(svg, "x"), tick_positions(svg, "y")
    assert x[10] - x[0] == pytest.approx(y[0] - y[10], abs=0.2)


def test_text_stays_text():
    svg = parsed(Chart("", [Text(0, 0, "<a>&\x1b")], Axis("", (0, 1)), Axis("", (0, 1), ["</svg>"])))
    assert {"<a>&\\x1b", "</svg>"} <= {each.text for each in svg.iter("text")}


def test_any_pdus_give_finite_drawings():
    random = Random(5)
    flow = read_pdus(*(pycrate.encoded(pycrate.random_value(random)) for _ in range(40)), pdus.request()).flow(1)
    charts = [chart for plot in FLOW_PLOTS.values() if isinstance(chart := plot(flow), Chart)]
    assert len(charts) >= 3
    for chart in charts:
        assert not re.search(r"\b(nan|inf)\b", ElementTree.tostring(parsed(chart), "unicode"))
