"""The orbits that are not sent as Keplerian elements: those of GLONASS and SBAS."""

import numpy as np

from rrlp_pcap.arrays import Floats
from rrlp_pcap.gnss.orbits import Elements

# GLONASS ICD 5.1, Table 3.2
GLONASS_GM, _EQUATOR_M, _J2, _EARTH_RATE_RAD_S = 3.986004418e14, 6_378_136.0, 1.08262575e-3, 7.292115e-5
_STEPS = 15  # two minutes each at the most, while the ephemeris is in force


def sbas_state(vectors: Elements, since_s: Floats) -> tuple[Floats, Floats]:
    position, velocity, acceleration = _vectors(vectors)
    since = since_s[:, None]
    return position + velocity * since + acceleration * since**2 / 2, velocity + acceleration * since


def glonass_state(vectors: Elements, since_s: Floats) -> tuple[Floats, Floats]:
    """Integrate the equations of motion of GLONASS ICD 5.1, A.3.1.2, by the classical Runge-Kutta method."""
    position, velocity, sun_and_moon = _vectors(vectors)

    def rate(state: Floats) -> Floats:
        return np.hstack([state[:, 3:], _acceleration(state[:, :3], state[:, 3:]) + sun_and_moon])

    state, step = np.hstack([position, velocity]), since_s[:, None] / _STEPS
    for _ in range(_STEPS):
        first = rate(state)
        second = rate(state + first * step / 2)
        third = rate(state + second * step / 2)
        state = state + (first + 2 * second + 2 * third + rate(state + third * step)) * step / 6
    return state[:, :3], state[:, 3:]


def glonass_almanac_elements(almanac: Elements) -> dict[str, Floats]:
    """Keplerian elements for the time of the ascending node. Of the Earth's oblateness only its drift is kept."""
    e, perigee, period_s = almanac["e"], almanac["omega_rad"], almanac["period_s"]
    motion = 2 * np.pi / period_s
    axis = np.cbrt(GLONASS_GM / motion**2)
    eccentric = 2 * np.arctan(np.sqrt((1 - e) / (1 + e)) * np.tan(-perigee / 2))
    return {
        "toe_s": np.zeros(len(e)),
        "sqrt_a": np.sqrt(axis),
        "e": e,
        "m0_rad": eccentric - e * np.sin(eccentric),
        "omega_rad": perigee,
        "i0_rad": almanac["i0_rad"],
        "omega0_rad": almanac["node_lon_rad"],
        "omega_dot_rad_s": -1.5 * _J2 * (_EQUATOR_M / axis) ** 2 * motion * np.cos(almanac["i0_rad"]),
        "delta_n_dot_rad_s2": -2 * motion * almanac["period_change_s"] / period_s**2,
    }


def _vectors(vectors: Elements) -> list[Floats]:
    absent = np.zeros(len(vectors["x_m"]))
    forms = ("{}_m", "v{}_m_s", "a{}_m_s2")
    return [np.column_stack([vectors.get(form.format(axis), absent) for axis in "xyz"]) for form in forms]


def _acceleration(position: Floats, velocity: Floats) -> Floats:
    squared = np.sum(position**2, axis=1, keepdims=True)
    oblateness = 1.5 * _J2 * _EQUATOR_M**2 / squared * (np.array([1, 1, 3]) - 5 * position[:, 2:] ** 2 / squared)
    gravity = -GLONASS_GM / squared**1.5 * (1 + oblateness) * position
    spin = np.array([0, 0, _EARTH_RATE_RAD_S])
    return gravity - np.cross(spin, 2 * velocity + np.cross(spin, position))
