"""Decodes the geographical shapes of TS 23.032, many at once."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rrlp_pcap.arrays import Array, Floats, Ints, Octets
from rrlp_pcap.codec.packed import twos_complement

_POINT_SIZE = 6
_POLYGON = 5
LONGEST_SHAPE = 1 + 15 * _POINT_SIZE


class _Coding(NamedTuple):
    """The coding of a quantity: its size in octets, and the formula for its value."""

    size: int
    value: Callable[[Ints], Array]

    def read(self, octets: Octets, offset: int) -> Floats:
        weights = 256 ** np.arange(self.size)[::-1]
        return self.value(octets[:, offset : offset + self.size] @ weights).astype(float)


def _sign_and_magnitude(code: Ints, width: int) -> Ints:
    sign = 1 << (width - 1)
    return np.where(code & sign, sign - code, code)


_LATITUDE = _Coding(3, lambda code: _sign_and_magnitude(code, 24) * 90 / 2**23)
_LONGITUDE = _Coding(3, lambda code: twos_complement(code, 24) * 360 / 2**24)
_ALTITUDE = _Coding(2, lambda code: _sign_and_magnitude(code, 16))
_HORIZONTAL = _Coding(1, lambda code: 10 * (1.1 ** (code & 0x7F) - 1))
_VERTICAL = _Coding(1, lambda code: 45 * (1.025 ** (code & 0x7F) - 1))
_ORIENTATION = _Coding(1, lambda code: code)
# 0 means "no information", and so does anything above 100.
_CONFIDENCE = _Coding(1, lambda code: np.where(((code & 0x7F) - 1) % 128 < 100, code & 0x7F, np.nan))
_FINE_LATITUDE = _Coding(4, lambda code: twos_complement(code, 32) * 90 / 2**31)
_FINE_LONGITUDE = _Coding(4, lambda code: twos_complement(code, 32) * 180 / 2**31)
_FINE_ALTITUDE = _Coding(3, lambda code: twos_complement(code, 22) / 128)
_FINE_UNCERTAINTY = _Coding(1, lambda code: 0.3 * (1.02**code - 1))
# In shapes 13 and 14 the top bit of a confidence octet selects the extended range, whose last code means more than
# 200 m. These are the offsets of that octet, by shape and quantity.
_RANGE_FLAGS = {
    13: {"semi_major_m": 12, "semi_minor_m": 12},
    14: {"semi_major_m": 15, "semi_minor_m": 15, "height_uncertainty_m": 17},
}
_EXTENDED_UNCERTAINTY = _Coding(1, lambda code: np.append(0.3 * (1.02594 ** np.arange(254) - 1), [200, np.inf])[code])

_POINT = {"lat_deg": _LATITUDE, "lon_deg": _LONGITUDE}
_FINE_POINT = {"lat_deg": _FINE_LATITUDE, "lon_deg": _FINE_LONGITUDE}
_ELLIPSE = {"semi_major_m": _HORIZONTAL, "semi_minor_m": _HORIZONTAL, "orientation_deg": _ORIENTATION}
_FINE_ELLIPSE = _ELLIPSE | {"semi_major_m": _FINE_UNCERTAINTY, "semi_minor_m": _FINE_UNCERTAINTY}
_WITH_CONFIDENCE = {"confidence_pct": _CONFIDENCE}
_ELLIPSOID = {"height_m": _ALTITUDE} | _ELLIPSE | {"height_uncertainty_m": _VERTICAL}
_FINE_2D = _FINE_POINT | _FINE_ELLIPSE | _WITH_CONFIDENCE
_FINE_VERTICAL = {"height_uncertainty_m": _FINE_UNCERTAINTY, "height_confidence_pct": _CONFIDENCE}
_FINE_3D = _FINE_POINT | {"height_m": _FINE_ALTITUDE} | _FINE_ELLIPSE | _WITH_CONFIDENCE | _FINE_VERTICAL
_ARC = {
    "inner_radius_m": _Coding(2, lambda code: 5 * code),
    "arc_width_m": _HORIZONTAL,
    "offset_angle_deg": _Coding(1, lambda code: 2 * code),
    "included_angle_deg": _Coding(1, lambda code: 2 * (code + 1)),
}

# For each type of shape: its name, and the quantities after the first octet in wire order.
_LAYOUTS: dict[int, tuple[str, dict[str, _Coding]]] = {
    0: ("point", _POINT),
    1: ("circle", _POINT | {"semi_major_m": _HORIZONTAL}),
    3: ("ellipse", _POINT | _ELLIPSE | _WITH_CONFIDENCE),
    _POLYGON: ("polygon", {}),
    8: ("point_altitude", _POINT | {"height_m": _ALTITUDE}),
    9: ("ellipsoid", _POINT | _ELLIPSOID | _WITH_CONFIDENCE),
    10: ("arc", _POINT | _ARC | _WITH_CONFIDENCE),
    11: ("high_accuracy_ellipse", _FINE_2D),
    12: ("high_accuracy_ellipsoid", _FINE_3D),
    13: ("scalable_ellipse", _FINE_2D),
    14: ("scalable_ellipsoid", _FINE_3D),
}


def decode_shapes(octets: Octets, size: Ints) -> dict[str, Array]:
    """Decode shapes to columns. Each is a zero-padded row of octets, and a size of 0 means no shape.

    A quantity that a shape lacks is NaN or None. A shape that cannot be read has a `shape_error` and nothing else.
    """
    columns: dict[str, Array] = {name: np.full(len(size), None) for name in ("shape", "polygon", "shape_error")}
    columns |= {name: np.full(len(size), np.nan) for _, layout in _LAYOUTS.values() for name in layout}
    kind = np.where(size > 0, octets[:, 0].astype(np.int64) >> 4, -1)
    for each in set(kind.tolist()) - {-1}:
        rows = np.flatnonzero(kind == each)
        columns["shape_error"][rows] = errors = _errors(each, octets[rows, 0], size[rows])
        if not len(rows := rows[[error is None for error in errors]]):
            continue
        columns["shape"][rows], layout = _LAYOUTS[each]
        offset, chosen = 1, octets[rows]
        for name, coding in layout.items():
            columns[name][rows] = coding.read(chosen, offset)
            if flag_at := _RANGE_FLAGS.get(each, {}).get(name):
                extended = chosen[:, flag_at] >= 0x80
                columns[name][rows[extended]] = _EXTENDED_UNCERTAINTY.read(chosen[extended], offset)
            offset += coding.size
    for row in np.flatnonzero(columns["shape"] == "polygon"):
        columns["lat_deg"][row], columns["lon_deg"][row], columns["polygon"][row] = _polygon(octets[row])
    circles = columns["shape"] == "circle"
    columns["semi_minor_m"][circles] = columns["semi_major_m"][circles]
    return columns


def shapes_of(strings: list[bytes]) -> dict[str, Array]:
    """Decode shapes that are given as octet strings."""
    padded = b"".join(string[:LONGEST_SHAPE].ljust(LONGEST_SHAPE, b"\0") for string in strings)
    octets = np.frombuffer(padded, np.uint8).reshape(-1, LONGEST_SHAPE)
    return decode_shapes(octets, np.array([len(string) for string in strings], np.int64))


def _errors(kind: int, first_octets: Octets, sizes: Ints) -> list[str | None]:
    if kind not in _LAYOUTS:
        return [f"unknown type of shape {kind}"] * len(sizes)
    name, layout = _LAYOUTS[kind]
    fixed_size = 1 + sum(coding.size for coding in layout.values())

    def error(vertices: int, size: int) -> str | None:
        if kind == _POLYGON and vertices < 3:
            return f"a polygon of {vertices} points"
        needed = fixed_size + (vertices * _POINT_SIZE if kind == _POLYGON else 0)
        return f"{name} needs {needed} octets, has {size}" if size < needed else None

    return list(map(error, (first_octets & 0x0F).tolist(), sizes.tolist()))


def _polygon(octets: Octets) -> tuple[float, float, str]:
    """Return the mean latitude and longitude of the vertices, and the ring as well-known text."""
    points = octets[1 : 1 + int(octets[0] & 0x0F) * _POINT_SIZE].reshape(-1, _POINT_SIZE)
    lat, lon = _LATITUDE.read(points, 0), _LONGITUDE.read(points, 3)
    # The longitudes are averaged relative to the first vertex, so that a polygon may span the 180th meridian.
    mean_lon = lon[0] + np.mean((lon - lon[0] + 180) % 360 - 180)
    ring = ", ".join(f"{lon[index]:.6f} {lat[index]:.6f}" for index in [*range(len(points)), 0])
    return float(lat.mean()), float((mean_lon + 180) % 360 - 180), f"POLYGON (({ring}))"
