"""The sky, and the plots of measurements."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import rrlp_pcap
from tests.checks import faults
from tests.support import pdus
from tests.support.attempts import CELL, TOW_S, VISIBLE, Attempt
from tests.support.captures import LB, ROOT, read_pdus
from tests.support.plots import bars, points, texts, tick_names


def assisted(*elements):
    header = {"acquisAssist": {"timeRelation": {"gpsTOW": 3_690_000}, "acquisList": list(elements)}}
    return pdus.request(**{"gps-AssistData": {"controlHeader": header}})


def element(svid, azimuth=0, elevation=0, code_phase=0):
    """At 1000 Hz within 25 Hz, and within 12 chips."""
    return {
        "svid": svid,
        "doppler0": 400,
        "addionalDoppler": {"doppler1": 42, "dopplerUncertainty": 3},
        "codePhase": code_phase,
        "intCodePhase": 0,
        "gpsBitNumber": 0,
        "codePhaseSearchWindow": 7,
        "addionalAngle": {"azimuth": azimuth, "elevation": elevation},
    }


def answered(*measured):
    return pdus.measurements(sets=[list(measured)], tow_ms=3_690_000 * 80 % 14_400_000)


@pytest.mark.parametrize("projection", [None, "polar"])
def test_the_sky_has_north_up_and_east_right_and_tells_measured_from_missed(projection):
    east_at_45, south_on_horizon = element(0, azimuth=8, elevation=4), element(1, azimuth=16)
    capture = read_pdus(assisted(east_at_45, south_on_horizon), answered(pdus.measured(0), pdus.measured(8)))
    ax = capture.plot.sky(Figure().add_subplot(projection=projection))
    assert points(ax, "assisted and measured") == pytest.approx(np.array([[45, 0]]))
    assert points(ax, "assisted, not measured") == pytest.approx(np.array([[0, -90]]))
    assert {"G01", "G02"} <= set(texts(ax))
    assert texts(ax)[-1].endswith("G09 in no known direction")


def test_satellites_in_one_direction_have_their_names_apart(ax):
    read_pdus(assisted(*(element(svid, 8, 4) for svid in range(4)))).plot.sky(ax)
    assert len({text.get_position() for text in ax.texts if text.get_text().startswith("G0")}) == 4


def test_cn0_is_the_median_of_the_sets_with_their_range(ax):
    sets = [[pdus.measured(6, cNo=cn0), pdus.measured(1, cNo=20)] for cn0 in (30, 44, 31)]
    read_pdus(pdus.measurements(sets=sets)).plot.cn0(ax)
    assert dict(zip(tick_names(ax.xaxis), (bar.y1 for bar in bars(ax, "L1 C/A")), strict=True)) == {
        "G02": 20,
        "G07": 31,
    }
    assert ax.collections[0].get_segments()[1][:, 1].tolist() == [30, 44]
    assert ax.get_ylabel() == "C/N0 (dB-Hz)"


def test_doppler_is_shown_against_its_window(ax):
    at_1010_hz, at_900_hz = pdus.measured(0, doppler=5050), pdus.measured(1, doppler=4500)
    read_pdus(assisted(element(0), element(1)), answered(at_1010_hz, at_900_hz)).plot.doppler(ax)
    assert points(ax, "measured") == pytest.approx(np.array([[0, 10]]))
    assert points(ax, "outside") == pytest.approx(np.array([[1, -100]]))
    assert [(bar.y0, bar.y1) for bar in bars(ax, "search window")] == [(-25, 25)] * 2


def test_code_phase_is_shown_without_the_handsets_clock_and_across_the_end_of_the_code(ax):
    clock_chips, phases, errors = 511, (100, 500, 900, 1000, 3), (0, 0, 0, 2, 40)
    sent = assisted(*(element(svid, code_phase=phase) for svid, phase in enumerate(phases)))
    chips = ((phase + clock_chips + error) % 1023 for phase, error in zip(phases, errors, strict=True))
    read_pdus(
        sent, answered(*(pdus.measured(svid, wholeChips=each) for svid, each in enumerate(chips)))
    ).plot.code_phase(ax)
    assert points(ax, "measured")[:, 1] == pytest.approx([0, 0, 0, 2], abs=0.01)
    assert points(ax, "outside") == pytest.approx(np.array([[4, 40]]), abs=0.01)
    assert [bar.y1 for bar in bars(ax, "search window")] == [12] * 5


@pytest.mark.parametrize(("name", "within"), [("doppler", 25), ("code_phase", 16)])
def test_galileo_is_measured_where_its_assistance_says(name, within, ax):
    getattr(rrlp_pcap.read(ROOT / "captures" / "ganss.pcap").flow(1).plot, name)(ax)
    offsets = [offset for x, offset in points(ax, "measured") if tick_names(ax.xaxis)[int(x)].startswith("E")]
    assert len(offsets) == 11
    assert np.abs(offsets).max() < within


def test_residuals_are_those_of_the_table(ax):
    flow = rrlp_pcap.read(LB).flow(1)
    assert points(flow.plot.residuals(ax), "used")[:, 1].tolist() == flow.residuals.residual_m.tolist()


def test_with_nothing_measured_the_assisted_doppler_is_beside_the_orbits(ax):
    faults.doppler_negated(Attempt().failing()).read().plot.doppler(ax)
    drawn = {line.get_label(): list(line.get_ydata()) for line in ax.lines}
    true_hz = [each.doppler_hz(CELL, TOW_S) for each in VISIBLE]
    assert drawn["by the orbit"] == pytest.approx(true_hz, abs=1)
    assert drawn["assisted"] == pytest.approx([-each for each in true_hz], abs=3)
