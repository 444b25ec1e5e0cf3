"""What a receiver at rest sees of satellites."""

from typing import NamedTuple

import numpy as np

from rrlp_pcap.arrays import Floats, Ints
from rrlp_pcap.gnss.constellation import Orbits, State
from rrlp_pcap.gnss.geodesy import geodetic_from_ecef, local_axes
from rrlp_pcap.gnss.orbits import EARTH_RATE_RAD_S
from rrlp_pcap.gnss.satellites import CHIPS_PER_MS, LIGHT_M_S

MILLISECOND_M = LIGHT_M_S / 1000
CHIP_M = MILLISECOND_M / CHIPS_PER_MS
_USUAL_TRAVEL_S = 0.075


class Sites:
    """Positions on Earth, with their local axes."""

    def __init__(self, xyz: Floats) -> None:
        self.xyz = xyz
        self.lat_deg, self.lon_deg, self.height_m = geodetic_from_ecef(xyz)
        self.axes = local_axes(self.lat_deg, self.lon_deg)

    def local(self, vectors: Floats, site: Ints) -> Floats:
        """Each vector as east, north and up at its site."""
        return np.einsum("nij,nj->ni", self.axes[site], vectors)

    def moved(self, local_m: Floats) -> Floats:
        return self.xyz + np.einsum("nij,ni->nj", self.axes, local_m)


class Sight(NamedTuple):
    """A satellite as a receiver sees it.

    `pseudorange_m` is that in a vacuum, for a perfect receiver clock. `towards` is a unit vector of east, north and up.
    """

    pseudorange_m: Floats
    range_rate_m_s: Floats
    towards: Floats


def transmitting(orbits: Orbits, received_s: Floats) -> State:
    """Evaluate the orbits at the usual travel time before the time of reception. `sight` corrects for the true one."""
    return orbits.at(received_s - _USUAL_TRAVEL_S)


def sight(satellites: State, sites: Sites, site: Ints) -> Sight:
    """Give the range, its rate and the direction of each satellite from its site.

    The states come from `transmitting`.
    """
    place, velocity = sites.xyz[site], satellites.velocity_m_s
    travel_s = length(satellites.position_m - place) / LIGHT_M_S
    position = satellites.position_m + velocity * (_USUAL_TRAVEL_S - travel_s)[:, None]
    line = position - place
    range_m = length(line)
    line /= range_m[:, None]
    # The Earth turns while the signal travels (IS-GPS-200, 20.3.3.4.3.4).
    turned_m = EARTH_RATE_RAD_S / LIGHT_M_S * (position[:, 0] * place[:, 1] - position[:, 1] * place[:, 0])
    pseudorange_m = range_m + turned_m - LIGHT_M_S * satellites.clock_s
    return Sight(pseudorange_m, np.einsum("ij,ij->i", line, velocity), sites.local(line, site))


def length(vectors: Floats) -> Floats:
    return np.sqrt(np.einsum("ij,ij->i", vectors, vectors))
