"""Where each kind of orbit on the wire puts its satellite."""

import numpy as np
import pytest

import rrlp_pcap
from tests.checks import faults as f
from tests.support import ganss
from tests.support.attempts import CELL, SATELLITES, TOW_S, VISIBLE, Attempt
from tests.support.captures import ROOT, START, read_pdus, rows
from tools.simulation import sky

XYZ = ["x_m", "y_m", "z_m"]


def test_ephemerides_and_almanacs_give_the_simulated_sky():
    table = f.with_almanac().read().sky
    for source, satellites, within_m in (("ephemeris", VISIBLE, 0.01), ("almanac", SATELLITES, 1000)):
        found = table[table.source == source]
        views = [each.view(sky.TRUE_PLACE, TOW_S) for each in satellites]
        assert list(found.sat) == [f"G{each.prn:02}" for each in satellites]
        assert found[XYZ].to_numpy() == pytest.approx(
            np.array([each.state(TOW_S)[0] for each in satellites]), abs=within_m, rel=0
        )
        assert list(found.azimuth_deg) == pytest.approx([view.azimuth_deg for view in views], abs=0.05)
        dopplers_hz = [each.doppler_hz(sky.TRUE_PLACE, TOW_S) for each in satellites]
        assert list(found.doppler_m_s * sky.L1_HZ / sky.LIGHT_M_S) == pytest.approx(dopplers_hz, abs=1)
        assert list(found.elevation_deg) == pytest.approx([view.elevation_deg for view in views], abs=0.01)


@pytest.mark.parametrize(
    ("attempt", "seen_from"),
    [
        (Attempt, "solution"),
        (lambda: Attempt().reporting(CELL), "position"),
        (lambda: Attempt().failing(), "reference_location"),
        (lambda: Attempt().failing().without("refLocation"), None),
    ],
)
def test_angles_are_from_the_best_place_that_the_flow_has(attempt, seen_from):
    table = attempt().read().sky
    assert set(rows(table, "seen_from")) == {seen_from}
    assert table.elevation_deg.isna().all() == (seen_from is None)


def test_galileo_is_where_its_acquisition_assistance_says():
    capture = rrlp_pcap.read(ROOT / "captures" / "ganss.pcap")
    both = capture.acquisition.query("system == 'galileo'").merge(capture.sky, on="sat", suffixes=("_sent", ""))
    assert len(both) >= 4
    assert (both.elevation_deg - both.elevation_deg_sent).between(-0.1, 11.35).all()


def almanac_sky(system, element, start=START, **header):
    model = header | {"ganssAlmanacList": [element]}
    return read_pdus(
        ganss.assistance(system, ganssAlmanacModel={"weekNumber": sky.WEEK % 256} | model), start=start
    ).sky


def test_a_glonass_almanac_is_dated_by_its_day_in_four_years():
    """The example of ICD 5.1, A.3.2.3: 09:15 in Moscow on 2001-09-06."""
    angles = {"gloAlmLambdaA": round(-0.189986229 * 2**20), "gloAlmDeltaIa": round(0.011929512 * 2**20)}
    times = {"gloAlmNA": 615, "gloAlmtlambdaA": round(27_122.09375 * 32), "gloAlmDeltaTA": round(-2655.76171875 * 2**9)}
    shape = {"gloAlmEpsilonA": round(0.001482010 * 2**20), "gloAlmOmegaA": round(0.4402771 * 2**15), "gloAlmnA": 1}
    element = ("keplerianGLONASS", ganss.filled("Almanac-GlonassAlmanacSet", angles | times | shape))
    ((x, y, z),) = almanac_sky(ganss.GLONASS, element, start=999_756_900)[XYZ].to_numpy()
    inertial = (x + 1j * y) * np.exp(1j * (6.02401539573 + 7.292115e-5 * 22_500))
    assert [inertial.real, inertial.imag, z] == pytest.approx([10_947_022, 13_078_978, 18_922_063], abs=3000)


def test_an_sbas_almanac_moves_on_from_its_time_of_day():
    values = {"sbasAlmXg": 13_800, "sbasAlmYg": 8500, "sbasAlmZg": 1, "sbasAlmZgDot": 1, "sbasAlmTo": 562}
    table = almanac_sky(ganss.SBAS, ("ecefSBASAlmanac", ganss.filled("Almanac-ECEFsbasAlmanacSet", values)))
    since_s = 36_000 + sky.LEAP_S - 562 * 64
    assert rows(table, "source", *XYZ) == [
        ("sbas_almanac", 13_800 * 2600, 8500 * 2600, pytest.approx(26_000 + 40.96 * since_s))
    ]


def test_a_reduced_almanac_is_a_circle_at_55_degrees():
    element = ("keplerianReducedAlmanac", ganss.filled("Almanac-ReducedKeplerianSet", redAlmPhi0=32))
    at_toa = START - (TOW_S - sky.TOE_S)
    ((x, y, z),) = almanac_sky(ganss.MODERNIZED_GPS, element, at_toa, toa=sky.TOE_S // 4096)[XYZ].to_numpy()
    assert np.hypot(np.hypot(x, y), z) == pytest.approx(26_559_710)
    assert np.degrees(np.arctan2(z, np.hypot(x, y))) == pytest.approx(55, abs=0.01)


def test_a_glonass_ephemeris_is_at_its_vector_at_its_time():
    vector = {"gloX": 7003 << 11, "gloY": -12_206 << 11, "gloZ": 21_280 << 11, "gloXdot": 1 << 20}
    satellite = {"svID": 4, "svHealth": ganss.bits("00000"), "iod": 52}  # 13:00 in Moscow
    satellite["ganssOrbitModel"] = ("glonassECEF", ganss.filled("NavModel-GLONASSecef", vector))
    satellite["ganssClockModel"] = ("glonassClockModel", ganss.filled("GLONASSclockModel"))
    table = ganss.read(
        ganss.GLONASS, ganssNavigationModel={"nonBroadcastIndFlag": 0, "ganssSatelliteList": [satellite]}
    ).sky
    assert rows(table, "sat", "source", *XYZ) == [("R05", "state_vectors", 7_003_000, -12_206_000, 21_280_000)]
