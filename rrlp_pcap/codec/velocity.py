"""Decodes the velocities of TS 23.032 (clause 8), many at once."""

import numpy as np

from rrlp_pcap.arrays import Array, Floats, Ints, Octets, is_set, objects

LONGEST_VELOCITY = 7
WITH_VERTICAL, WITH_UNCERTAINTY, DOWNWARD = 0x10, 0x20, 0x02
_SIZES = (4, 5, 5, 7)
_KM_H = 1 / 3.6
_UNSPECIFIED = 255


def decode_velocities(octets: Octets, size: Ints) -> dict[str, Array]:
    """Decode velocities to columns. Each is a zero-padded row of octets. An unreadable one has only a `problem`."""
    codes = octets.astype(np.int64).T
    kind = codes[0] >> 4
    problem = objects(map(_problem, kind.tolist(), size.tolist()))
    whole = ~is_set(problem)
    vertical, uncertain = (whole & (codes[0] & flag != 0) for flag in (WITH_VERTICAL, WITH_UNCERTAINTY))

    def uncertainty(code: Ints) -> Floats:
        return np.where(code == _UNSPECIFIED, np.nan, code * _KM_H)

    bearing = (codes[0] & 1) << 8 | codes[1]
    return {
        "speed_m_s": np.where(whole, (codes[2] << 8 | codes[3]) * _KM_H, np.nan),
        "bearing_deg": np.where(whole & (bearing < 360), bearing, np.nan),
        "climb_m_s": np.where(vertical, np.where(codes[0] & DOWNWARD, -codes[4], codes[4]) * _KM_H, np.nan),
        "speed_uncertainty_m_s": np.where(uncertain, uncertainty(np.where(vertical, codes[5], codes[4])), np.nan),
        "climb_uncertainty_m_s": np.where(vertical & uncertain, uncertainty(codes[6]), np.nan),
        "problem": problem,
    }


def _problem(kind: int, size: int) -> str | None:
    if kind >= len(_SIZES):
        return f"unknown type of velocity {kind}"
    return f"type {kind} needs {_SIZES[kind]} octets, has {size}" if size < _SIZES[kind] else None
