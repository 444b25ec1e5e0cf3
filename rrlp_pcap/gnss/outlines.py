"""The outlines of the shapes of TS 23.032, in local metres and in degrees.

A shape is a row of `positions`, `reference_location` or `solutions`, with None or NaN for what it lacks. An outline
is a list of closed rings: the outer one counterclockwise, then that of a hole clockwise. A bare point has none.
Local metres are east and north of a place, and keep distance over the ground and direction from it.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from rrlp_pcap.arrays import Floats
from rrlp_pcap.gnss.geodesy import ECCENTRICITY_2, EQUATOR_RADIUS_M, ecef_from_geodetic, geodetic_from_ecef, local_axes

Shape = Mapping[str, Any]

_STEP_DEG = 5  # a chord is then within 0.1 % of the radius from its arc
_THINNEST_M = 0.5  # for a width that was rounded to 0; the next code is 1 m
_WIDEST_EDGE_DEG = 0.5  # of longitude; a straight line on the map is then within 0.3 % of its length from the true one
_HALVINGS = 16


def outline_m(shape: Shape) -> list[Floats]:
    """Give a shape's rings as rows of east and north, in metres from its own `lat_deg` and `lon_deg`."""
    if isinstance(shape.get("polygon"), str):
        return [local_from_degrees(ring, shape["lat_deg"], shape["lon_deg"]) for ring in outline_deg(shape)]
    if _size(shape, "included_angle_deg"):
        return _arc(
            shape["inner_radius_m"], shape["arc_width_m"], shape["offset_angle_deg"], shape["included_angle_deg"]
        )
    if major_m := _size(shape, "semi_major_m"):
        turn = np.radians(np.arange(0, 360, _STEP_DEG))
        minor_m = _size(shape, "semi_minor_m") or min(_THINNEST_M, major_m)
        ellipse = major_m * np.cos(turn) + 1j * minor_m * np.sin(turn)
        return [_closed(ellipse * _towards(_size(shape, "orientation_deg")))]
    return []


def outline_deg(shape: Shape) -> list[Floats]:
    """Give a shape's rings as rows of longitude and latitude."""
    if not isinstance(shape.get("polygon"), str):
        rings = (degrees_from_local(ring, shape["lat_deg"], shape["lon_deg"]) for ring in outline_m(shape))
        return list(map(_along_great_circles, rings))
    pairs = shape["polygon"].removeprefix("POLYGON").strip(" ()").split(",")
    ring = _along_great_circles(np.array([pair.split() for pair in pairs], float))
    return [ring if area(local_from_degrees(ring, shape["lat_deg"], shape["lon_deg"])) >= 0 else ring[::-1]]


def area(ring: Floats) -> float:
    """Give a ring's area in the plane of its coordinates. It is negative if the ring runs clockwise."""
    x, y = (ring - ring[:1]).T
    return float(x[:-1] @ y[1:] - x[1:] @ y[:-1]) / 2


def degrees_from_local(east_north_m: Floats, lat_deg: Any, lon_deg: Any) -> Floats:
    """Convert rows of east and north to longitude and latitude, on the circle that fits the ellipsoid each way."""
    east, north = east_north_m.T
    radius_m = _curvature_radius_m(lat_deg, east, north)
    angle = np.hypot(east, north) / radius_m
    shrink = np.sinc(angle / np.pi)
    local = np.column_stack([east * shrink, north * shrink, radius_m * (np.cos(angle) - 1)])
    lat, lon, _ = geodetic_from_ecef(ecef_from_geodetic(lat_deg, lon_deg) + local @ local_axes(lat_deg, lon_deg))
    return np.column_stack([lon, lat])


def local_from_degrees(lon_lat_deg: Floats, lat_deg: Any, lon_deg: Any) -> Floats:
    """Convert rows of longitude and latitude to east and north. This is the inverse of `degrees_from_local`."""
    lon, lat = lon_lat_deg.T
    line = ecef_from_geodetic(lat, lon) - ecef_from_geodetic(lat_deg, lon_deg)
    east, north, up = local_axes(lat_deg, lon_deg) @ line.T
    radius_m = _curvature_radius_m(lat_deg, east, north)
    ground = radius_m * np.arctan2(np.hypot(east, north), radius_m + up) * np.exp(1j * np.arctan2(north, east))
    return np.column_stack([ground.real, ground.imag])


def _arc(inner_m: float, width_m: float, offset_deg: float, included_deg: float) -> list[Floats]:
    if not (inner_m or width_m):
        return []
    included_deg = min(included_deg, 360)
    rim = _towards(offset_deg + np.linspace(included_deg, 0, math.ceil(included_deg / _STEP_DEG) + 1))
    outer, inner = (inner_m + (width_m or _THINNEST_M)) * rim, inner_m * rim[::-1]
    if included_deg == 360:
        return [_closed(outer[:-1]), _closed(inner[:-1])] if inner_m else [_closed(outer[:-1])]
    return [_closed(np.append(outer, inner if inner_m else 0))]


def _along_great_circles(ring: Floats) -> Floats:
    """Add points to a ring where the shortest way over the ground is not straight in degrees."""
    for _ in range(_HALVINGS):
        wide = np.flatnonzero(np.abs((np.diff(ring[:, 0]) + 180) % 360 - 180) > _WIDEST_EDGE_DEG)
        if not len(wide):
            break
        ups = local_axes(ring[:, 1], ring[:, 0])[:, 2]
        x, y, z = (ups[wide] + ups[wide + 1]).T
        middles = np.degrees(np.column_stack([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]))
        ring = np.insert(ring, wide + 1, middles, axis=0)
    return ring


def _curvature_radius_m(lat_deg: float, east: Floats, north: Floats) -> Floats:
    """Give the ellipsoid's radius of curvature in the direction of each vector, by Euler's formula."""
    flatness = 1 - ECCENTRICITY_2 * np.sin(np.radians(lat_deg)) ** 2
    eastward = EQUATOR_RADIUS_M / np.sqrt(flatness)
    northward = eastward * (1 - ECCENTRICITY_2) / flatness
    azimuth = np.arctan2(east, north)
    return 1 / (np.cos(azimuth) ** 2 / northward + np.sin(azimuth) ** 2 / eastward)


def _towards(azimuth_deg: Any) -> Any:
    """Give the unit vector of each azimuth, as the complex number east + i × north."""
    return np.exp(1j * np.radians(90 - azimuth_deg))


def _closed(points: Any) -> Floats:
    points = np.append(points, points[0])
    return np.column_stack([points.real, points.imag])


def _size(shape: Shape, name: str) -> float:
    size = shape.get(name)
    return size if size and not math.isnan(size) else 0.0
