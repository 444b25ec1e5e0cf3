"""Orbits against published examples."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rrlp_pcap.gnss.geodesy import ecef_from_geodetic, geodetic_from_ecef, ground_distance_m
from rrlp_pcap.gnss.orbits import GPS_GM, beidou_geostationary_state, kepler_state
from rrlp_pcap.gnss.state_vectors import GLONASS_GM, glonass_almanac_elements
from tools.simulation.sky import Place

# Thompson, Lewis, Brown and Scott, "Computing GPS satellite velocity and acceleration from the broadcast navigation
# message", Navigation 66 (2019): PRN 11 on 2018-01-07.
BENCHMARK = {
    "toe_s": 0.0,
    "sqrt_a": 5153.75480270,
    "e": 0.0167867515702,
    "delta_n_rad_s": 0.583845748090e-08,
    "m0_rad": -2.86954703389,
    "omega_rad": 1.73129682312,
    "i0_rad": 0.903782727230,
    "idot_rad_s": 0.789318592573e-10,
    "omega0_rad": -0.657960408566,
    "omega_dot_rad_s": -0.868929051526e-08,
    "cuc_rad": -0.379979610443e-06,
    "cus_rad": 0.277347862720e-05,
    "crc_m": 293.218750,
    "crs_m": -9.65625,
    "cic_rad": 0.199303030968e-06,
    "cis_rad": 0.173225998878e-06,
}


def arrays(values):
    return {name: np.array([value], float) for name, value in values.items()}


def test_the_benchmark_ephemeris():
    position, velocity = kepler_state(arrays(BENCHMARK), np.array([2100.0]), GPS_GM)
    assert position[0] == pytest.approx([3166192.017, -21511945.818, -15899623.697], abs=2e-3, rel=0)
    assert velocity[0] == pytest.approx([1533.973749, -1209.904136, 2000.871636], abs=2e-6, rel=0)


@given(st.floats(0, 0.17), st.floats(-4, 4), st.sampled_from([kepler_state, beidou_geostationary_state]))
def test_velocity_is_the_rate_of_position(e, m0_rad, state):
    elements = arrays(BENCHMARK | {"e": e, "m0_rad": m0_rad, "a_dot_m_s": 0.01, "toe_s": 7200})
    (before, _), (_, velocity), (after, _) = (
        state(elements, np.array([900 + step]), GPS_GM) for step in (-0.5, 0, 0.5)
    )
    assert velocity == pytest.approx(after - before, abs=1e-4)


def test_the_glonass_almanac_example():
    """GLONASS ICD 5.1, A.3.2.3, whose result is in an inertial frame. We leave out the periodic terms."""
    almanac = {"e": 0.001482010, "omega_rad": 0.440277100 * np.pi, "node_lon_rad": -0.189986229 * np.pi}
    almanac |= {
        "i0_rad": (0.35 + 0.011929512) * np.pi,
        "period_s": 43_200 - 2655.76171875,
        "period_change_s": 0.000549316,
    }
    ((x, y, z),), _ = kepler_state(
        glonass_almanac_elements(arrays(almanac)), np.array([33_300 - 27_122.09375]), GLONASS_GM
    )
    inertial = (x + 1j * y) * np.exp(1j * (6.02401539573 + 7.292115e-5 * (33_300 - 10_800)))
    assert [inertial.real, inertial.imag, z] == pytest.approx(
        [10_947_021.572, 13_078_978.287, 18_922_063.362], abs=3000
    )


@given(st.floats(-90, 90), st.floats(-179.9, 179.9), st.floats(-500, 20_000))
def test_geodetic_places(lat_deg, lon_deg, height_m):
    xyz = Place(lat_deg, lon_deg, height_m).ecef()
    assert ecef_from_geodetic(lat_deg, lon_deg, height_m) == pytest.approx(xyz, abs=1e-4)
    lat, _, height = geodetic_from_ecef(xyz)
    assert (lat, height) == (pytest.approx(lat_deg, abs=1e-8), pytest.approx(height_m, abs=1e-3))


def test_a_quarter_of_the_meridian():
    assert ground_distance_m(Place(0, 5, 0).ecef(), Place(90, 0, 900).ecef()) == pytest.approx(10_001_966, 5e-3)
