"""Keplerian orbits (IS-GPS-200, 20.3.3.4.3), and the series that correct them."""

from collections.abc import Mapping

import numpy as np
from numpy.polynomial.legendre import legvander

from rrlp_pcap.arrays import Floats

EARTH_RATE_RAD_S = 7.2921151467e-5
GPS_GM, GALILEO_GM = 3.986005e14, 3.986004418e14  # m³/s²
_KEPLER_STEPS = 8  # Newton's method; ample for any eccentricity that can be sent

Elements = Mapping[str, Floats]  # by the names of the tables' columns


def mean_motion_rad_s(sqrt_a: Floats, gm: float) -> Floats:
    return np.sqrt(gm) / sqrt_a**3


def almanac_state(almanac: Elements, since_toa_s: Floats, gm: float) -> tuple[Floats, Floats]:
    """Position and velocity in the Earth-fixed frame, a row for each almanac."""
    e, radius, motion = almanac["e"], almanac["sqrt_a"] ** 2, mean_motion_rad_s(almanac["sqrt_a"], gm)
    mean = anomaly = almanac["m0_rad"] + motion * since_toa_s
    for _ in range(_KEPLER_STEPS):
        anomaly = anomaly - (anomaly - e * np.sin(anomaly) - mean) / (1 - e * np.cos(anomaly))
    node_rate = almanac["omega_dot_rad_s"] - EARTH_RATE_RAD_S
    node = almanac["omega0_rad"] + node_rate * since_toa_s - EARTH_RATE_RAD_S * almanac["toa_s"]

    def earth_fixed(towards_perigee: Floats, across: Floats) -> Floats:
        in_plane = (towards_perigee + 1j * across) * np.exp(1j * almanac["omega_rad"])
        equatorial = (in_plane.real + 1j * in_plane.imag * np.cos(almanac["i0_rad"])) * np.exp(1j * node)
        return np.column_stack([equatorial.real, equatorial.imag, in_plane.imag * np.sin(almanac["i0_rad"])])

    minor, anomaly_rate = radius * np.sqrt(1 - e**2), motion / (1 - e * np.cos(anomaly))
    position = earth_fixed(radius * (np.cos(anomaly) - e), minor * np.sin(anomaly))
    velocity = earth_fixed(-radius * np.sin(anomaly) * anomaly_rate, minor * np.cos(anomaly) * anomaly_rate)
    return position, velocity + np.cross([0, 0, 1], position) * node_rate[:, None]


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
