"""Turns an area of the globe into polygons on the flat map, cut at the 180th meridian (RFC 7946, 3.1.9).

The inside of a ring is on its left. So where a piece of it leaves the map, the outline goes on counterclockwise
along the map's border to where the next piece comes in. Around a pole, that takes it past two corners.
"""

import numpy as np

from rrlp_pcap.arrays import Floats
from rrlp_pcap.gnss.outlines import area

Polygon = list[Floats]  # rings of longitude and latitude: the outer one, then holes

DECIMALS = 7  # about a centimetre
_JUST_INSIDE_DEG = -180 + 1e-9
_CORNERS = np.array([[180.0, -90], [180, 90], [-180, 90], [-180, -90]])
_PERIMETER_DEG = 1080


def flattened(rings: list[Floats]) -> list[Polygon]:
    """Make polygons of an outer ring that runs counterclockwise on the globe, and holes that run clockwise."""
    whole, pieces = [], []
    for ring in rings:
        ring = ring.round(DECIMALS)
        ring[np.abs(ring[:, 0]) == 180, 0] = _JUST_INSIDE_DEG  # so that no two pieces end at one point
        if cut := _pieces(ring):
            pieces += cut
        else:
            whole.append(ring)
    flat = [_tidied(ring.round(DECIMALS)) for ring in (*_joined(pieces), *whole)]
    holes = [ring for ring in flat if area(ring) < 0]
    return [[outer, *(hole for hole in holes if _spans(outer, hole))] for outer in flat if area(outer) > 0]


def _pieces(ring: Floats) -> list[Floats]:
    """Cut a ring into pieces from one crossing of the meridian to the next. Return none if it does not cross."""
    before = np.flatnonzero(np.abs(np.diff(ring[:, 0])) > 180)
    if not len(before):
        return []
    (lon, lat), (next_lon, next_lat) = ring[before].T, ring[before + 1].T
    edge = np.copysign(180, lon)
    leaving = np.column_stack([edge, lat + (next_lat - lat) * (edge - lon) / (next_lon + 2 * edge - lon)])
    first, *between, last = np.split(ring, before + 1)
    stretches = zip(leaving * [-1, 1], [*between, np.vstack([last, first])], np.roll(leaving, -1, axis=0), strict=True)
    return [np.vstack(stretch) for stretch in stretches]


def _joined(pieces: list[Floats]) -> list[Floats]:
    """Join the pieces into closed rings along the map's border."""
    rings = []
    while pieces:
        ring = pieces.pop()
        while True:
            starts = np.array([piece[0] for piece in (*pieces, ring)])
            distances, corners = (_distance_along_border(ring[-1], each) for each in (starts, _CORNERS))
            nearest = int(distances.argmin())
            passed = _CORNERS[[index for index in corners.argsort() if corners[index] < distances[nearest]]]
            if nearest == len(pieces):
                rings.append(np.vstack([ring, passed, ring[0]]))
                break
            ring = np.vstack([ring, passed, pieces.pop(nearest)])
    return rings


def _distance_along_border(start: Floats, ends: Floats) -> Floats:
    """Return the counterclockwise distance in degrees between points on the map's left or right edge."""
    lon, lat = np.vstack([start, ends]).T
    positions = np.where(lon > 0, lat, _PERIMETER_DEG / 2 - lat)
    return (positions[1:] - positions[0]) % _PERIMETER_DEG


def _tidied(ring: Floats) -> Floats:
    """Remove repeated points, and all but the ends of a stretch on the border, where it may have doubled back."""
    points = ring[1:][np.diff(ring, axis=0).any(axis=1)]
    in_line = (points == np.roll(points, 1, axis=0)) & (points == np.roll(points, -1, axis=0))
    points = points[~(in_line & (np.abs(points) == [180, 90])).any(axis=1)]
    return np.vstack([points, points[:1]])


def _spans(outer: Floats, hole: Floats) -> bool:
    return bool(outer[:, 0].min() <= hole[0, 0] <= outer[:, 0].max())
