"""Our own fix, against the simulation's true place and its own model of the signals."""

from dataclasses import replace
from random import Random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.checks import faults as f
from tests.support import pdus
from tests.support.attempts import CELL, MEASURED_S, NAV, TOW_S, VISIBLE, Attempt, error_m
from tests.support.captures import START, exported, read_octets, rows
from tools.simulation import elements, sky

VIEWS = [each.view(sky.TRUE_PLACE, TOW_S + MEASURED_S) for each in VISIBLE]


def solution(capture):
    (row,) = capture.solutions.itertuples()
    return row


def test_position_time_and_what_went_into_them():
    found = solution(Attempt().read())
    assert error_m(found) < 4
    assert found.height_m == pytest.approx(700, abs=12)
    assert (found.gps_week, found.gps_tow_s) == (sky.WEEK, pytest.approx(TOW_S + MEASURED_S, abs=0.01))
    assert (found.sats, found.orbits, found.corrections) == (len(VISIBLE), "flow", "ionosphere,troposphere")
    assert 0.3 < found.residual_rms_m < 3


def test_dilution_of_precision_and_the_ellipse_follow_from_the_sky():
    azimuth, elevation = np.radians([(view.azimuth_deg, view.elevation_deg) for view in VIEWS]).T
    flat = np.cos(elevation)
    design = np.column_stack([flat * np.sin(azimuth), flat * np.cos(azimuth), np.sin(elevation), np.ones(len(flat))])
    east, north, up, _ = np.linalg.inv(design.T @ design).diagonal()
    found = solution(Attempt().read())
    assert [found.hdop, found.vdop, found.pdop] == pytest.approx(np.sqrt([east + north, up, east + north + up]), 1e-3)
    assert 0.5 * found.semi_major_m < found.semi_minor_m < found.semi_major_m < 10


def test_residuals_have_the_simulated_angles_ranges_and_delays():
    table = Attempt().read().residuals
    assert list(table.azimuth_deg) == pytest.approx([view.azimuth_deg for view in VIEWS], abs=0.01)
    assert list(table.elevation_deg) == pytest.approx([view.elevation_deg for view in VIEWS], abs=0.01)
    assert list(table.pseudorange_m) == pytest.approx([view.pseudorange_m for view in VIEWS], abs=12)
    high = (table.elevation_deg > 15).to_numpy()
    delays_m = np.array([view.delay_m for view in VIEWS])
    assert list((table.ionosphere_m + table.troposphere_m)[high]) == pytest.approx(delays_m[high], abs=0.2)
    dopplers_hz = [each.doppler_hz(sky.TRUE_PLACE, TOW_S + MEASURED_S) for each in VISIBLE]
    assert list(table.predicted_doppler_hz) == pytest.approx(dopplers_hz, abs=0.5)
    assert list(table.assisted_doppler_hz) == pytest.approx(dopplers_hz, abs=4)
    assert (table.code_offset_chips.abs() < table.code_window_chips).all()


@given(st.floats(-60, 60), st.floats(-7e4, 7e4), st.floats(-7e4, 7e4), st.integers(0, 1000))
def test_any_coarse_time_and_rough_place_give_the_true_ones(late_s, east_m, north_m, seed):
    found = solution(f.reported_late(late_s, f.referred_to(CELL.moved(east_m, north_m), Attempt(seed=seed))).read())
    assert error_m(found) < 12
    assert found.time_offset_s == pytest.approx(-late_s, abs=0.03)


@given(st.integers(0, len(VISIBLE) - 1), st.floats(200, 149_000), st.sampled_from([1, -1]), st.floats(-2, 2))
def test_a_faulty_satellite_is_left_out_and_its_error_measured(index, size_m, sign, late_s):
    capture = f.reported_late(late_s, f.off_by(*[0] * index, sign * size_m)).read()
    assert solution(capture).excluded == f"G{VISIBLE[index].prn:02}"
    assert error_m(solution(capture)) < 12
    assert capture.residuals.query("~used").residual_m.item() == pytest.approx(sign * size_m, abs=25)


@pytest.mark.parametrize("errors_m", [(5000, -400), (300, 300), (-250, 200)])
def test_two_faulty_satellites_are_left_out_while_there_is_redundancy(errors_m):
    found = solution(f.off_by(0, errors_m[0], 0, errors_m[1]).read())
    assert found.excluded == f"G{VISIBLE[1].prn:02} G{VISIBLE[3].prn:02}"
    assert error_m(found) < 12


@pytest.mark.parametrize(
    "lacking", [("refLocation",), ("refLocation", "acquisAssist"), ("referenceTime", "acquisAssist")]
)
def test_neither_a_reference_place_nor_a_reference_time_is_needed(lacking):
    assert error_m(solution(Attempt().without(*lacking).read())) < 4


def test_acquisition_assistance_gives_a_start_where_the_measured_doppler_is_useless():
    attempt = f.measured_doppler(lambda _: 0).without("refLocation")
    assert error_m(solution(attempt.read())) < 4
    assert solution(attempt.without("acquisAssist").read()).reason.startswith("no place to start from")


@pytest.mark.parametrize("lender_first", [True, False])
def test_orbits_are_borrowed_from_an_earlier_or_a_later_flow(lender_first):
    lender, borrower = Attempt().failing().pdus(), Attempt().without("navigationModel", "ionosphericModel").pdus()
    seconds = [0, 0.3, 0.5, MEASURED_S + 0.2]
    if lender_first:
        octets = exported(lender + borrower, [*seconds, *(each + 400 for each in seconds)], START - 400)
    else:
        octets = exported(borrower + lender, [*seconds, *(each + 400 for each in seconds)])
    found = solution(read_octets(octets))
    assert (found.flow, found.orbits, found.corrections) == (1 + lender_first, "capture", "ionosphere,troposphere")
    assert error_m(found) < 4


def test_navigation_files_stand_in_for_missing_and_stale_ephemerides():
    for attempt in (Attempt().without("navigationModel", "ionosphericModel"), f.ephemerides_aged(9)):
        assert solution(attempt.read()).reason.startswith(f"too few ephemerides: 0 of {len(VISIBLE)}")
        found = solution(attempt.read(nav=NAV))
        assert (found.orbits, found.corrections) == ("nav", "ionosphere,troposphere")
        assert error_m(found) < 4


def test_an_ephemeris_that_the_navigation_files_refute_is_replaced():
    capture = f.first_ephemeris(ephemAF0=3000).read(nav=NAV)
    assert rows(capture.solutions, "orbits", "excluded") == [("flow,nav", None)]


def test_dgps_replaces_the_models_and_takes_out_an_error_that_it_knows():
    capture = f.corrected(-60, attempt=f.off_by(60)).read()
    assert rows(capture.solutions, "corrections", "excluded") == [("dgps", None)]
    assert error_m(solution(capture)) < 4
    assert capture.residuals.dgps_m[0] == pytest.approx(-60 - VIEWS[0].delay_m, abs=0.5)


def test_dgps_for_other_ephemerides_is_not_applied():
    attempt = f.corrected()
    for each in attempt.header["dgpsCorrections"]["satList"]:
        each["iode"] ^= 1
    assert solution(attempt.read()).corrections == "ionosphere,troposphere"


def test_unhealthy_listed_and_repeated_satellites_are_not_used():
    attempt = f.first_ephemeris(ephemSVhealth=63).with_(elements.integrity(VISIBLE[1]))
    attempt.measured.append(attempt.measured[2])
    assert rows(attempt.read().residuals, "used") == [False, False, *[True] * (len(VISIBLE) - 2), False]


@pytest.mark.parametrize(
    ("attempt", "reason"),
    [
        (lambda: Attempt(VISIBLE[:3]), "too few satellites: 3 measured"),
        (lambda: Attempt(f.FEW), "4 satellites cannot give the time as well as the place"),
        (f.code_reversed, "the code phases fit only when reversed"),
        (lambda: f.renumbered("ephemerides"), "the measurements fit only the ephemerides of the next satellites"),
        (lambda: f.off_by(*(41_000 * n * n for n in range(9))), "the code phases fit no one place and time"),
    ],
)
def test_a_reason_in_place_of_an_unsound_position(attempt, reason):
    capture = attempt().read()
    assert rows(capture.solutions, "lat_deg", "residual_rms_m", "reason") == [(None, None, reason)]
    assert not capture.residuals.used.any()


def test_satellites_in_one_part_of_the_sky_are_too_weak():
    bunch = [
        replace(VISIBLE[0], prn=n + 1, m0=VISIBLE[0].m0 + n * 3**15, omega0=VISIBLE[0].omega0 + n * n % 7 * 3**15)
        for n in range(7)
    ]
    found = solution(Attempt(bunch).without("acquisAssist").with_(elements.ephemeris(bunch)).read())
    assert found.reason.startswith("weak geometry: PDOP is")


def test_five_satellites_and_a_wrong_time_give_a_position_that_nothing_checks():
    found = solution(f.reported_late(1.5, Attempt(VISIBLE[:5])).read())
    assert error_m(found) < 40
    assert np.isnan(found.residual_rms_m)


def test_each_set_has_its_own_row():
    attempt = Attempt()
    sets = attempt.answer["gps-MeasureInfo"]["gpsMsrSetList"]
    sets += elements.measurements(VISIBLE, TOW_S + 1, Random(1))["gps-MeasureInfo"]["gpsMsrSetList"]
    table = attempt.read().solutions
    assert rows(table.round({"gps_tow_s": 1}), "set", "gps_tow_s") == [(1, TOW_S + MEASURED_S), (2, TOW_S + 1)]


@pytest.mark.parametrize(("nav", "week"), [(None, None), (NAV, sky.WEEK)])
def test_a_hex_list_without_times_is_solved(nav, week):
    capture = read_octets("\n".join(each.hex() for each in Attempt().pdus()).encode(), nav=nav)
    assert error_m(solution(capture)) < 4
    assert rows(capture.solutions, "gps_week") == [week]


def test_measurements_with_nothing_else_give_a_reason():
    lone = pdus.pdu("msrPositionRsp", Attempt().answer).hex().encode()
    assert solution(read_octets(lone)).reason == "nothing in the flow gives the time of week"
