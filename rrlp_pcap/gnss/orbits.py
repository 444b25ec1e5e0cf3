"""Keplerian orbits (IS-GPS-200, 20.3.3.4.3), and the series that correct them."""

from collections.abc import Mapping

import numpy as np
from numpy.polynomial.legendre import legvander

from rrlp_pcap.arrays import Array, Floats

EARTH_RATE_RAD_S, BEIDOU_EARTH_RATE_RAD_S = 7.2921151467e-5, 7.292115e-5
GPS_GM, GALILEO_GM = 3.986005e14, 3.986004418e14  # m³/s²
_KEPLER_STEPS = 2  # of Newton's method: under a millimetre up to an eccentricity of 0.16, that of Galileo's E14
_HARMONICS = (("cuc_rad", "cus_rad"), ("crc_m", "crs_m"), ("cic_rad", "cis_rad"))

Elements = Mapping[str, Floats]  # by the names of the tables' columns


def mean_motion_rad_s(sqrt_a: Floats, gm: float | Floats) -> Floats:
    return np.sqrt(gm) / np.where(sqrt_a > 0, sqrt_a**2 * sqrt_a, np.nan)


def kepler_state(
    elements: Elements, since_s: Floats, gm: float | Floats, earth_rate: float | Floats = EARTH_RATE_RAD_S
) -> tuple[Floats, Floats]:
    """Position and velocity in the Earth-fixed frame, `since_s` after `toe_s`. A term that is not given is 0."""

    def term(name: str) -> Floats | float:
        return elements.get(name, 0.0)

    e, axis = elements["e"], elements["sqrt_a"] ** 2 + term("a_dot_m_s") * since_s
    motion = mean_motion_rad_s(elements["sqrt_a"], gm) + term("delta_n_rad_s")
    motion += term("delta_n_dot_rad_s2") * since_s / 2
    eccentric = _eccentric_anomaly(elements["m0_rad"] + motion * since_s, e)
    # An angle is held as a unit complex number, so that adding to it, or doubling it, needs no further sine.
    nearness, flatness = 1 - e * eccentric.real, np.sqrt(1 - e**2)
    latitude = (eccentric.real - e + 1j * flatness * eccentric.imag) / nearness * _turn(elements["omega_rad"])
    latitude_rate, twice = motion * flatness / nearness**2, latitude * latitude

    def harmonic(cosine: str, sine: str) -> tuple[Floats, Floats]:
        """The correction and its rate."""
        value = (term(cosine) - 1j * term(sine)) * twice
        return value.real, -2 * latitude_rate * value.imag

    (du, du_rate), (dr, dr_rate), (di, di_rate) = (harmonic(*pair) for pair in _HARMONICS)
    latitude *= 1 - du**2 / 2 + 1j * du
    radius = axis * nearness + dr
    radius_rate = axis * e * eccentric.imag * motion / nearness + dr_rate + term("a_dot_m_s") * nearness
    in_plane, in_plane_rate = radius * latitude, (radius_rate + 1j * radius * (latitude_rate + du_rate)) * latitude

    tilt, tilt_rate = _turn(elements["i0_rad"] + di + term("idot_rad_s") * since_s), term("idot_rad_s") + di_rate
    node_rate = elements["omega_dot_rad_s"] - earth_rate
    node = _turn(elements["omega0_rad"] + node_rate * since_s - earth_rate * elements["toe_s"])
    raised, raised_rate = in_plane.imag * tilt, (in_plane_rate.imag + 1j * in_plane.imag * tilt_rate) * tilt
    equatorial = (in_plane.real + 1j * raised.real) * node
    equatorial_rate = (in_plane_rate.real + 1j * raised_rate.real) * node + 1j * node_rate * equatorial
    return (
        np.column_stack([equatorial.real, equatorial.imag, raised.imag]),
        np.column_stack([equatorial_rate.real, equatorial_rate.imag, raised_rate.imag]),
    )


def beidou_geostationary_state(elements: Elements, since_s: Floats, gm: Floats) -> tuple[Floats, Floats]:
    """Evaluate an ephemeris whose frame is tilted by 5° and fixed at `toe_s` (BDS-SIS-ICD-B1I, 5.2.4.12)."""
    frozen = {**elements, "omega0_rad": elements["omega0_rad"] - BEIDOU_EARTH_RATE_RAD_S * elements["toe_s"]}

    def earth_fixed(vectors: Floats) -> Floats:
        upright = (vectors[:, 1] + 1j * vectors[:, 2]) * np.exp(1j * np.radians(5))
        equatorial = (vectors[:, 0] + 1j * upright.real) * _turn(-BEIDOU_EARTH_RATE_RAD_S * since_s)
        return np.column_stack([equatorial.real, equatorial.imag, upright.imag])

    position, velocity = map(earth_fixed, kepler_state(frozen, since_s, gm, earth_rate=0.0))
    return position, velocity - np.cross([0, 0, BEIDOU_EARTH_RATE_RAD_S], position)


def orbit_axes(position: Floats, velocity: Floats) -> tuple[Floats, Floats, Floats]:
    """Unit vectors: radial, towards the Earth's centre; along the track; and across it, completing a right hand."""
    radial = _unit(-position)
    along = _unit(velocity - radial * np.sum(velocity * radial, axis=1, keepdims=True))
    return radial, along, np.cross(radial, along)


def normalised_legendre(order: Floats, x: Floats) -> Floats:
    """√(n + ½) Pₙ(x), for each order n and its x."""
    n = order.astype(np.int64)
    return np.sqrt(n + 0.5) * legvander(x, int(n.max(initial=0)))[np.arange(len(n)), n]


def _unit(vectors: Floats) -> Floats:
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


def _turn(angle: Floats) -> Array:
    return np.cos(angle) + 1j * np.sin(angle)


def _eccentric_anomaly(mean: Floats, e: Floats) -> Array:
    anomaly = mean + e * np.sin(mean)
    for _ in range(_KEPLER_STEPS):
        anomaly -= (anomaly - e * np.sin(anomaly) - mean) / (1 - e * np.cos(anomaly))
    return _turn(anomaly)
