"""The delays of an L1 signal, in metres."""

import numpy as np

from rrlp_pcap.arrays import Floats
from rrlp_pcap.gnss.satellites import LIGHT_M_S
from rrlp_pcap.gnss.time import DAY_S

_HUMIDITY = 0.7


def ionosphere_m(
    model: Floats, lat_deg: Floats, lon_deg: Floats, azimuth_deg: Floats, elevation_deg: Floats, time_s: Floats
) -> Floats:
    """Give the delay by Klobuchar's model (IS-GPS-200, 20.3.3.5.2.5). Each row of `model` has its 8 coefficients."""
    elevation, azimuth = np.maximum(elevation_deg, 0) / 180, np.radians(azimuth_deg)
    to_pierce_point = 0.0137 / (elevation + 0.11) - 0.022
    lat = np.clip(lat_deg / 180 + to_pierce_point * np.cos(azimuth), -0.416, 0.416)
    lon = lon_deg / 180 + to_pierce_point * np.sin(azimuth) / np.cos(lat * np.pi)
    magnetic = lat + 0.064 * np.cos((lon - 1.617) * np.pi)
    amplitude_s, period_s = (a + (b + (c + d * magnetic) * magnetic) * magnetic for a, b, c, d in np.split(model.T, 2))
    phase = 2 * np.pi * ((DAY_S / 2 * lon + time_s) % DAY_S - 50_400) / np.maximum(period_s, 72_000)
    squared, obliqueness = phase**2, 0.53 - elevation
    by_day_s = np.maximum(amplitude_s, 0) * (1 - squared / 2 + squared**2 / 24) * (np.abs(phase) < 1.57)
    return LIGHT_M_S * (1 + 16 * obliqueness**2 * obliqueness) * (5e-9 + by_day_s)


def zenith_troposphere_m(lat_deg: Floats, height_m: Floats) -> Floats:
    """Give the delay at the zenith by Saastamoinen's model, in the standard atmosphere."""
    height_m = np.clip(height_m, 0, 20_000)
    pressure_hpa, kelvin = 1013.25 * (1 - 2.2557e-5 * height_m) ** 5.2568, 288.15 - 6.5e-3 * height_m
    vapour_hpa = _HUMIDITY * 6.108 * np.exp((17.15 * kelvin - 4684) / (kelvin - 38.45))
    dry_m = 0.0022768 * pressure_hpa / (1 - 0.00266 * np.cos(2 * np.radians(lat_deg)) - 2.8e-7 * height_m)
    return dry_m + 0.002277 * (1255 / kelvin + 0.05) * vapour_hpa


def slant_factor(sin_elevation: Floats) -> Floats:
    """How much longer than the zenith's a path through the troposphere is (Black and Eisner)."""
    return 1.001 / np.sqrt(0.002001 + sin_elevation**2)
