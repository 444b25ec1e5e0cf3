"""A nominal GPS constellation, and what a receiver on the ground sees of it (IS-GPS-200, 20.3.3).

Nothing here uses the product's scales or formulas, so the samples are a check on them.
"""

import math
from dataclasses import dataclass, replace
from random import Random

import numpy as np
from numpy.typing import NDArray

WEEK, TOE_S = 2357, 294_912  # Wednesday 2025-03-12, 09:55:12; a whole number of almanac steps too
LEAP_S = 18
ALPHA, BETA = (19, 2, -2, -1), (62, 3, -4, 2)  # the Klobuchar model, as on the wire
LIGHT_M_S, L1_HZ = 299_792_458.0, 1_575_420_000.0
_GM, _EARTH_RATE, _RELATIVITY = 3.986005e14, 7.2921151467e-5, -4.442807633e-10
_EQUATOR_M, _ECCENTRICITY_2 = 6_378_137.0, 6.69437999014e-3

Vector = NDArray[np.float64]


@dataclass(frozen=True)
class Place:
    lat_deg: float
    lon_deg: float
    height_m: float

    def axes(self) -> Vector:
        """East, north and up, as rows."""
        lat, lon = math.radians(self.lat_deg), math.radians(self.lon_deg)
        east = np.array([-math.sin(lon), math.cos(lon), 0])
        up = np.array([math.cos(lat) * math.cos(lon), math.cos(lat) * math.sin(lon), math.sin(lat)])
        return np.array([east, np.cross(up, east), up])

    def ecef(self) -> Vector:
        up = self.axes()[2]
        radius = _EQUATOR_M / math.sqrt(1 - _ECCENTRICITY_2 * up[2] ** 2)
        return up * (radius * np.array([1, 1, 1 - _ECCENTRICITY_2]) + self.height_m)

    def moved(self, east_m: float, north_m: float, up_m: float = 0) -> "Place":
        east_deg = east_m / (111_320 * math.cos(math.radians(self.lat_deg)))
        return Place(self.lat_deg + north_m / 111_170, self.lon_deg + east_deg, self.height_m + up_m)


TRUE_PLACE = Place(47.0, 8.0, 700.0)


@dataclass(frozen=True)
class View:
    """`delay_m` is the atmosphere's part of the pseudorange."""

    pseudorange_m: float
    delay_m: float
    azimuth_deg: float
    elevation_deg: float


@dataclass(frozen=True)
class Satellite:
    """An orbit without harmonic terms. The fields are the integers of the ephemeris on the wire."""

    prn: int
    iodc: int
    sqrt_a: int
    e: int
    m0: int
    omega: int
    omega0: int
    omega_dot: int
    i0: int
    af0: int
    af1: int
    toe_s: int = TOE_S
    gm: float = _GM

    def view(self, place: Place, tow_s: float) -> View:
        """The signal that arrives at this time."""
        travel_s = 0.075
        for _ in range(3):
            position, clock_s = self.state(tow_s - travel_s)
            line = _turned(position, -_EARTH_RATE * travel_s) - place.ecef()
            travel_s = float(np.linalg.norm(line)) / LIGHT_M_S
        east, north, up = place.axes() @ line
        azimuth, elevation = math.atan2(east, north), math.atan2(up, math.hypot(east, north))
        troposphere_m = 2.4 * math.exp(-place.height_m / 7500) / math.sin(max(elevation, 0.05))
        delay_m = troposphere_m + _ionosphere_m(place, azimuth, max(elevation, 0), tow_s)
        pseudorange_m = LIGHT_M_S * (travel_s - clock_s) + delay_m
        return View(pseudorange_m, delay_m, math.degrees(azimuth) % 360, math.degrees(elevation))

    def earlier(self, seconds: int) -> "Satellite":
        """The same orbit, as it was broadcast so long before."""
        motion_sc_s = math.sqrt(self.gm) / (self.sqrt_a * 2**-19) ** 3 / math.pi
        m0, omega0 = self.m0 - motion_sc_s * 2**31 * seconds, self.omega0 - self.omega_dot * 2**-12 * seconds
        m0, omega0 = (round(angle + 2**31) % 2**32 - 2**31 for angle in (m0, omega0))
        af0 = round(self.af0 - self.af1 * 2**-12 * seconds)
        return replace(self, toe_s=self.toe_s - seconds, m0=m0, omega0=omega0, af0=af0)

    def doppler_hz(self, place: Place, tow_s: float) -> float:
        before, after = (self.view(place, tow_s + step).pseudorange_m for step in (-0.5, 0.5))
        return (before - after) * L1_HZ / LIGHT_M_S

    def state(self, tow_s: float) -> tuple[Vector, float]:
        """Position in the Earth-fixed frame, and clock offset."""
        since_s, sqrt_a, e, angle = tow_s - self.toe_s, self.sqrt_a * 2**-19, self.e * 2**-33, math.pi * 2**-31
        mean = anomaly = self.m0 * angle + math.sqrt(self.gm) / sqrt_a**3 * since_s
        for _ in range(8):
            anomaly = mean + e * math.sin(anomaly)
        in_plane = sqrt_a**2 * np.array([math.cos(anomaly) - e, math.sqrt(1 - e * e) * math.sin(anomaly), 0])
        x, y, _ = _turned(in_plane, self.omega * angle)
        node = self.omega0 * angle + self.omega_dot * math.pi * 2**-43 * since_s - _EARTH_RATE * tow_s
        position = _turned(np.array([x, y * math.cos(self.i0 * angle), y * math.sin(self.i0 * angle)]), node)
        clock_s = self.af0 * 2**-31 + self.af1 * 2**-43 * since_s + _RELATIVITY * e * sqrt_a * math.sin(anomaly)
        return position, clock_s


def constellation(random: Random) -> list[Satellite]:
    """Six planes of five satellites, at 55°."""

    def angle(degrees: float) -> int:
        return round(((degrees + 180) % 360 - 180) / 180 * 2**31)

    satellites = []
    for index in range(30):
        plane, slot = index % 6, index // 6
        perigee_deg = random.uniform(0, 360)
        satellite = Satellite(
            prn=index + 1,
            iodc=random.randrange(1, 240),
            sqrt_a=round(random.gauss(5153.65, 0.05) * 2**19),
            e=round(random.uniform(0.002, 0.015) * 2**33),
            m0=angle(72 * slot + 12 * plane + random.uniform(-8, 8) - perigee_deg),
            omega=angle(perigee_deg),
            omega0=angle(60 * plane + 10),
            omega_dot=round(-8.0e-9 / math.pi * 2**43),
            i0=angle(random.gauss(55, 0.5)),
            af0=round(random.uniform(-4e-4, 4e-4) * 2**31),
            af1=round(random.uniform(-1e-11, 1e-11) * 2**43),
        )
        satellites.append(satellite)
    return satellites


def unix_time(tow_s: float) -> float:
    return 315_964_800 + WEEK * 604_800 + tow_s - LEAP_S


def _turned(vector: Vector, angle: float) -> Vector:
    """About the z axis."""
    x, y, z = vector
    return np.array([x * math.cos(angle) - y * math.sin(angle), x * math.sin(angle) + y * math.cos(angle), z])


def _ionosphere_m(place: Place, azimuth: float, elevation: float, tow_s: float) -> float:
    """20.3.3.5.2.5, which works in semicircles."""
    elevation_sc = elevation / math.pi
    earth_angle = 0.0137 / (elevation_sc + 0.11) - 0.022
    lat = min(max(place.lat_deg / 180 + earth_angle * math.cos(azimuth), -0.416), 0.416)
    lon = place.lon_deg / 180 + earth_angle * math.sin(azimuth) / math.cos(lat * math.pi)
    magnetic = lat + 0.064 * math.cos((lon - 1.617) * math.pi)
    amplitude = sum(ALPHA[order] * 2.0**step * magnetic**order for order, step in enumerate((-30, -27, -24, -24)))
    period = sum(BETA[order] * 2.0**step * magnetic**order for order, step in enumerate((11, 14, 16, 16)))
    phase = 2 * math.pi * ((43_200 * lon + tow_s) % 86_400 - 50_400) / max(period, 72_000)
    daytime = max(amplitude, 0) * (1 - phase**2 / 2 + phase**4 / 24) if abs(phase) < 1.57 else 0
    return LIGHT_M_S * (1 + 16 * (0.53 - elevation_sc) ** 3) * (5e-9 + daytime)
