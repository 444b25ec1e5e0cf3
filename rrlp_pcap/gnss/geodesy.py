"""Places on the WGS 84 ellipsoid, and directions from them. Earth-fixed vectors are rows of three, in metres."""

import numpy as np

from rrlp_pcap.arrays import Floats

EQUATOR_RADIUS_M = 6_378_137.0
_FLATTENING = 1 / 298.257223563
_POLE_RADIUS_M = EQUATOR_RADIUS_M * (1 - _FLATTENING)
_MEAN_RADIUS_M = (2 * EQUATOR_RADIUS_M + _POLE_RADIUS_M) / 3
ECCENTRICITY_2 = _FLATTENING * (2 - _FLATTENING)


def ecef_from_geodetic(lat_deg: Floats, lon_deg: Floats, height_m: Floats | float = 0.0) -> Floats:
    lat, lon = np.radians(lat_deg), np.radians(lon_deg)
    normal_m = EQUATOR_RADIUS_M / np.sqrt(1 - ECCENTRICITY_2 * np.sin(lat) ** 2)
    from_axis_m = (normal_m + height_m) * np.cos(lat)
    z_m = (normal_m * (1 - ECCENTRICITY_2) + height_m) * np.sin(lat)
    return np.stack([from_axis_m * np.cos(lon), from_axis_m * np.sin(lon), z_m], axis=-1)


def geodetic_from_ecef(xyz: Floats) -> tuple[Floats, Floats, Floats]:
    """Give latitude and longitude in degrees, and height, by Bowring's formula. It is good to 1 mm near the ground."""
    x, y, z = np.moveaxis(xyz, -1, 0)
    from_axis = np.hypot(x, y)
    reduced = np.arctan2(z * EQUATOR_RADIUS_M, from_axis * _POLE_RADIUS_M)
    lat = np.arctan2(
        z + ECCENTRICITY_2 / (1 - ECCENTRICITY_2) * _POLE_RADIUS_M * np.sin(reduced) ** 3,
        np.abs(from_axis - ECCENTRICITY_2 * EQUATOR_RADIUS_M * np.cos(reduced) ** 3),
    )
    sin = np.sin(lat)
    height = from_axis * np.cos(lat) + z * sin - EQUATOR_RADIUS_M * np.sqrt(1 - ECCENTRICITY_2 * sin**2)
    return np.degrees(lat), np.degrees(np.arctan2(y, x)), height


def ground_distance_m(one: Floats, other: Floats) -> Floats:
    """Give the distance along the ground, whatever the heights. It is on a sphere, so good to half a percent."""
    across = np.linalg.norm(np.cross(one, other), axis=-1)
    return _MEAN_RADIUS_M * np.arctan2(across, np.sum(one * other, axis=-1))


def local_axes(lat_deg: Floats, lon_deg: Floats) -> Floats:
    """Give, for each position, a matrix whose rows point east, north and up."""
    lat, lon = np.radians(lat_deg), np.radians(lon_deg)
    sin_lat, cos_lat, sin_lon, cos_lon = np.sin(lat), np.cos(lat), np.sin(lon), np.cos(lon)
    rows = (
        (-sin_lon, cos_lon, np.zeros_like(lon)),
        (-sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat),
        (cos_lat * cos_lon, cos_lat * sin_lon, sin_lat),
    )
    return np.stack([np.stack(row, axis=-1) for row in rows], axis=-2)


def sky_angles(local: Floats) -> tuple[Floats, Floats]:
    """Azimuth and elevation, in degrees, of directions given as east, north and up."""
    east, north, up = np.moveaxis(local, -1, 0)
    return np.degrees(np.arctan2(east, north)) % 360, np.degrees(np.arctan2(up, np.hypot(east, north)))
