import io

from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure

import rrlp_pcap
from tests.support.captures import read_octets
from tests.support.flows import NO_DATA, WORKS, capture_of
from tests.support.plots import bars, texts, tick_names


def test_outcomes(ax):
    read_octets(capture_of(NO_DATA, WORKS, WORKS, WORKS)).plot.outcomes(ax)
    assert (tick_names(ax.yaxis), texts(ax)) == (["position", "location_error"], ["3 (75 %)", "1 (25 %)"])


@settings(max_examples=12)
@given(st.lists(st.integers(0, 8000), min_size=1, max_size=20))
def test_every_response_time_is_counted_once(latencies_ms):
    capture = read_octets(capture_of(*[WORKS] * len(latencies_ms), latencies_s=[each / 1000 for each in latencies_ms]))
    drawn = bars(capture.plot.response_times(Figure().add_subplot()), "position")
    assert sum(bar.height for bar in drawn) == len(latencies_ms)


def test_flows_over_time_are_stacked_by_outcome_in_a_fitting_unit(ax):
    read_octets(capture_of(*[WORKS] * 9, NO_DATA)).plot.flows_over_time(ax)
    (failed,) = bars(ax, "location_error")
    assert sum(bar.height for bar in bars(ax, "position")) == 9
    assert 30 < failed.x0 < 31  # 9 pauses of 200 s
    assert ax.get_xlabel() == "time since 2025-03-12 10:00:00 UTC (min)"


def test_a_hex_list_without_times_says_so(ax):
    rrlp_pcap.read(io.BytesIO(WORKS[0].hex().encode())).plot.flows_over_time(ax)
    assert texts(ax) == ["The flows have no times."]
