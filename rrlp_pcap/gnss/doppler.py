"""Finds a position from Doppler alone. It is rough, but has no ambiguity to resolve."""

import numpy as np

from rrlp_pcap.arrays import Floats
from rrlp_pcap.gnss.constellation import State
from rrlp_pcap.gnss.geodesy import EQUATOR_RADIUS_M, ecef_from_geodetic, geodetic_from_ecef
from rrlp_pcap.gnss.groups import Groups, LeastSquares
from rrlp_pcap.gnss.sight import Sites, length

FEWEST = 4  # for east, north and the oscillator, and one to check them
_STEPS = 6
_LONGEST_STEP_M = 2e6


def doppler_fix(groups: Groups, satellites: State, range_rate_m_s: Floats, most_rms_m_s: float) -> Floats:
    """Find, for each group, where on the ellipsoid a receiver at rest sees these rates to within an RMS misfit.

    It is NaN with too few satellites, with a greater misfit, or if one of them is well below the horizon there.
    """
    middle = np.column_stack([groups.sum(axis) for axis in satellites.position_m.T])
    place = EQUATOR_RADIUS_M * middle / np.maximum(length(middle), 1)[:, None]
    for _ in range(_STEPS):
        sites = Sites(ecef_from_geodetic(*geodetic_from_ecef(place)[:2]))
        line = sites.local(satellites.position_m - sites.xyz[groups.owner], groups.owner)
        velocity, range_m = sites.local(satellites.velocity_m_s, groups.owner), length(line)
        rate = np.einsum("ij,ij->i", line, velocity) / range_m
        per_metre = (line * (rate / range_m)[:, None] - velocity) / range_m[:, None]
        model = LeastSquares(groups, [per_metre[:, 0], per_metre[:, 1], np.full(len(rate), 1e-4)])
        step = model.solution(range_rate_m_s - rate) * [1, 1, 0]
        place = sites.moved(step / np.maximum(length(step) / _LONGEST_STEP_M, 1)[:, None])
    misfit = np.sqrt(groups.mean(model.residuals(range_rate_m_s - rate) ** 2))
    fits = (groups.sizes >= FEWEST) & (misfit <= most_rms_m_s) & (groups.min(line[:, 2] / range_m) >= -0.1)
    return np.where(fits[:, None], place, np.nan)
