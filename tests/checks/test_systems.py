"""Positions and faults on every satellite system, against the simulation's true place."""

import pytest

from tests.checks.test_physics import of_physics
from tests.export.documents.test_rinex_navigation import written
from tests.export.documents.test_rinex_observations import needs_rtklib, rtklib_errors_m
from tests.support.attempts import VISIBLE, error_m
from tests.support.captures import rows
from tests.support.systems import GANSS, GanssAttempt, corrections, in_view

pytestmark = pytest.mark.usefixtures("only_physics")

GALILEO, GLONASS, BEIDOU, QZSS = ((system,) for system in GANSS)
ERROR, WARNING, NETWORK, HANDSET = "error", "warning", "network", "handset"


def solution(capture):
    (row,) = capture.solutions.itertuples()
    return row


def alarms(capture):
    return of_physics(capture).query("severity != 'note'")


def reversed_code(number):
    return -number % 2**21


def next_id(number):
    return number + 1


def with_(attempt, **attributes):
    vars(attempt).update(attributes)
    return attempt


def told_late(seconds):
    attempt = GanssAttempt(GALILEO + BEIDOU)
    days, attempt.told["ganssTOD"] = divmod(attempt.told["ganssTOD"] + seconds, 86_400)
    attempt.told["ganssDay"] += days
    return attempt


@pytest.mark.parametrize(
    ("systems", "with_gps", "listed"),
    [
        (GALILEO, False, "galileo"),
        (GLONASS, False, "glonass"),
        (BEIDOU, False, "beidou"),
        (GANSS, True, "gps,galileo,qzss,glonass,beidou"),
    ],
)
def test_systems_are_solved_alone_and_together_across_messages(systems, with_gps, listed):
    capture = GanssAttempt(systems, with_gps).read()
    found, count = solution(capture), sum(len(in_view(each)) for each in systems) + with_gps * len(VISIBLE)
    assert (found.systems, found.sats) == (listed, count)
    assert error_m(found) < 5
    assert abs(found.time_offset_s) < 0.01
    assert rows(capture.residuals, "message", "sat", "signal") == rows(capture.measurements, "message", "sat", "signal")
    assert capture.residuals.residual_m.abs().max() < 8
    assert (capture.residuals.doppler_hz - capture.residuals.predicted_doppler_hz).abs().max() < 25
    assert rows(of_physics(capture), "text") == []


def test_two_systems_together_give_a_position_where_each_has_too_few_satellites():
    attempt = GanssAttempt(GALILEO + BEIDOU)
    attempt.measured = {system: each[1::2] for system, each in attempt.measured.items()}
    assert error_m(solution(attempt.read())) < 25
    attempt.measured = {system: each[:2] for system, each in attempt.measured.items()}
    assert solution(attempt.read()).reason.endswith("a clock term for each system")


def test_an_answer_that_is_sent_again_is_a_set_of_its_own():
    attempt = GanssAttempt(GALILEO)
    sent = attempt.pdus()
    attempt.pdus = lambda: [*sent, sent[-1]]
    assert rows(attempt.read().solutions, "sats") == [len(in_view("galileo"))] * 2


def test_dganss_is_applied_to_its_own_system():
    attempt = GanssAttempt(GALILEO + BEIDOU, errors_m={"galileo": [70]})
    capture = with_(attempt, corrections={"galileo": corrections("galileo", [70])}).read()
    assert rows(capture.solutions, "corrections", "excluded") == [("ionosphere,troposphere,dgps", None)]
    assert set(capture.residuals.dropna(subset="dgps_m").sat.str[0]) == {"E"}


def test_the_ionosphere_delays_another_band_by_the_square_of_the_frequencies():
    on_e1, on_e5a = (with_(GanssAttempt(GALILEO), signals={"galileo": n}).read().residuals for n in (0, 1))
    assert list(on_e5a.ionosphere_m / on_e1.ionosphere_m) == pytest.approx([(154 / 115) ** 2] * len(on_e1), rel=1e-3)


@pytest.mark.parametrize(("health", "used"), [(b"\x80", True), (b"\x20", False)], ids=["E5a", "E1-B"])
def test_a_health_flag_bars_only_its_own_signal_and_leaves_the_orbit_checked(health, used):
    attempt = GanssAttempt(GALILEO).changed("models", GALILEO, slice(1), svHealth=lambda _: (health, 5))
    assert attempt.read().residuals.used[0] == used
    attempt.changed("models", GALILEO, slice(1), keplerToe=lambda minutes: minutes - 600)
    assert rows(alarms(attempt.read()), "code", "sat") == [("stale-ephemeris", "E07")]


@pytest.mark.parametrize(("signals", "used"), [(b"\x40", True), (b"\x80", False)], ids=["E5a", "E1"])
def test_a_satellite_is_bad_only_on_the_signals_listed(signals, used):
    listed = {"ganssRealTimeIntegrity": {"ganssBadSignalList": [{"badSVID": 6, "badSignalID": (signals, 8)}]}}
    assert with_(GanssAttempt(GALILEO), more={"galileo": listed}).read().residuals.used[0] == used


# An attempt with a fault; the code, severity and side of its one finding; and words of its clause and its sentence.
FAULTS = {
    "one system reversed": (
        lambda: GanssAttempt(GALILEO + GLONASS, True).changed("measured", GLONASS, codePhase=reversed_code),
        ("code-phase-reversed", WARNING, HANDSET, "A.3.2.10", "has not been confirmed"),
    ),
    "one system's ephemerides misnumbered": (
        lambda: GanssAttempt(GALILEO + GLONASS).changed("models", GLONASS, svID=next_id),
        ("satellite-id-offset", ERROR, NETWORK, "A.4.2.6.2", "sent for R08 is that of R07"),
    ),
    "all measurements misnumbered": (
        lambda: GanssAttempt(GALILEO + BEIDOU).changed("measured", GALILEO + BEIDOU, svID=next_id),
        ("satellite-id-offset", ERROR, HANDSET, "A.3.2.10", "sent for E08 is that of E07"),
    ),
    "BeiDou's reference time in GPS time": (
        lambda: GanssAttempt(GALILEO + BEIDOU).changed("models", BEIDOU, **{"bdsToe-r12": lambda n: n + 2}),
        ("ephemeris-mismatch", ERROR, NETWORK, "A.4.2.6.2", "ephemeris of C07"),
    ),
    "GLONASS's clock negated": (
        lambda: GanssAttempt(GALILEO + GLONASS).changed("models", GLONASS, gloTau=lambda n: -n),
        ("ephemeris-mismatch", ERROR, NETWORK, "A.4.2.6.2", "ephemeris of R07"),
    ),
    "an inclination in radians": (
        lambda: GanssAttempt(GALILEO).changed("models", GALILEO, keplerI0=lambda n: round(n * 3.14)),
        ("implausible-orbit", ERROR, NETWORK, "A.4.2.6.2", "inclination 17"),
    ),
    "one system's ranges scattered": (
        lambda: GanssAttempt(GALILEO + BEIDOU, errors_m={"beidou": [9000 * n * n for n in range(7)]}),
        ("inconsistent-measurements", ERROR, None, "A.3.2.10", "the other systems give"),
    ),
    "the day off by one": (lambda: told_late(86_400), ("reference-time", ERROR, NETWORK, "A.4.2.6.1", "24 h ahead")),
    "the hour off by one": (lambda: told_late(3600), ("reference-time", ERROR, NETWORK, "A.4.2.6.1", "60 min ahead")),
    "the time reported 5 minutes off": (
        lambda: with_(GanssAttempt(GLONASS + BEIDOU), late_s=-300),
        ("measurement-time", ERROR, HANDSET, "A.3.2.10", "5 min behind"),
    ),
    "Doppler in m/s": (
        lambda: GanssAttempt(GALILEO + BEIDOU).changed("measured", BEIDOU, doppler=lambda n: round(n * 0.04)),
        ("measurement-doppler", WARNING, HANDSET, "A.3.2.10", "m/s were sent"),
    ),
    "assisted Doppler negated": (
        lambda: GanssAttempt(GLONASS).changed("acquisition", GLONASS, doppler0=lambda n: -n),
        ("acquisition-doppler", ERROR, NETWORK, "A.4.2.6.2", "wrong sign"),
    ),
    "wrong corrections": (
        lambda: with_(GanssAttempt(GALILEO), corrections={"galileo": corrections("galileo", [300, -200, 150])}),
        ("dgps-corrections", ERROR, NETWORK, "A.4.2.6.2", "without the DGANSS"),
    ),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_is_named_with_its_side_and_the_clause_for_ganss(fault):
    make, (*expected, clause, words) = FAULTS[fault]
    found = alarms(make().read())
    assert rows(found, "code", "severity", "side") == [tuple(expected)], list(found.text)
    assert clause in found.clause.item()
    assert words in found.text.item()


def test_several_satellites_that_jump_are_all_left_out():
    found = solution(GanssAttempt(GALILEO + GLONASS + BEIDOU, errors_m={"beidou": [1875, 0, 1875, 0, 1875]}).read())
    assert found.excluded == "C07 C09 C11"
    assert error_m(found) < 5


@needs_rtklib
@pytest.mark.parametrize(("systems", "letter"), [(GALILEO, "E"), (GLONASS, "R"), (BEIDOU, "C")])
def test_rtklib_finds_the_handset_from_each_system_in_our_rinex(systems, letter, tmp_path):
    channels = [{"svID": n, "signalsAvailable": (b"\x80", 8), "channelNumber": n - 9} for n in range(6, 13)]
    capture = with_(GanssAttempt(systems), more={"glonass": {"ganssAuxiliaryInfo": ("ganssID3", channels)}}).read()
    files, _ = written(capture)
    (error,) = rtklib_errors_m(files, tmp_path, systems=letter)
    assert abs(error).max() < 15
    if systems == GLONASS:
        assert "  7 R07 -3 R08 -2 " in files["observations.rnx"]
        (line,) = (each for each in files["observations.rnx"].splitlines() if each.startswith("R07"))
        speed_m_s = capture.measurements.doppler_m_s[0]
        assert float(line[19:33]) == pytest.approx(speed_m_s * (1602e6 - 3 * 562_500) / 299_792_458, abs=0.002)
