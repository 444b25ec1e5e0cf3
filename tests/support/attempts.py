"""An MS-assisted attempt under the simulated sky, whose elements a test can change before pycrate encodes them."""

from copy import deepcopy
from functools import cache
from random import Random

import numpy as np

from tests.support import pdus
from tests.support.captures import ROOT, START, exported, read_octets
from tools import samples
from tools.simulation import elements, sky

NAV = ROOT / "captures" / "sky.rnx"
SATELLITES = sky.constellation(Random(samples.SEED))
TOW_S = samples.FIRST_TOW_S  # at START
MEASURED_S = 3
CELL = sky.TRUE_PLACE.moved(1200, -900)
VISIBLE = [each for each in SATELLITES if each.view(sky.TRUE_PLACE, TOW_S).elevation_deg > 3]
_REQUEST = {"methodType": ("msAssisted", {}), "positionMethod": "gps", "measureResponseTime": 4}


class Attempt:
    """`header` has the assistance, and `answer` the response."""

    def __init__(self, satellites=VISIBLE, errors_m=None, seed=0):
        self.header = deepcopy(_header())
        self.answer = elements.measurements(satellites, TOW_S + MEASURED_S, Random(seed), errors_m)

    @property
    def told(self):
        return self.header["referenceTime"]["gpsTime"]

    @property
    def ephemerides(self):
        return self.header["navigationModel"]["navModelList"]

    @property
    def acquisition(self):
        return self.header["acquisAssist"]["acquisList"]

    @property
    def set(self):
        return self.answer["gps-MeasureInfo"]["gpsMsrSetList"][0]

    @property
    def measured(self):
        return self.set["gps-msrList"]

    def without(self, *names):
        for name in names:
            del self.header[name]
        return self

    def with_(self, element):
        self.header |= element
        return self

    def failing(self):
        self.answer = {"locationError": {"locErrorReason": "notEnoughSats"}}
        return self

    def reporting(self, place, also_measurements=False):
        location = elements.location(elements.shape(place, 10), TOW_S + MEASURED_S)
        self.answer = self.answer | location if also_measurements else location
        return self

    def pdus(self):
        request = pdus.request(2, positionInstruct=_REQUEST | {"useMultipleSets": "oneSet"})
        return [pdus.assistance(header=self.header), pdus.ack(), request, pdus.pdu("msrPositionRsp", self.answer, 2)]

    def octets(self, clock_s=0):
        return exported(self.pdus(), [0, 0.3, 0.5, MEASURED_S + 0.2], START + clock_s)

    def read(self, clock_s=0, **options):
        """With the capture's clock so far ahead."""
        return read_octets(self.octets(clock_s), **options)


@cache
def _header():
    timed = elements.reference_time(TOW_S) | elements.acquisition(VISIBLE, CELL, TOW_S + 1)
    return timed | elements.reference_location(CELL) | elements.ionosphere() | elements.ephemeris(VISIBLE)


def error_m(solution):
    """Horizontally, from the true place."""
    place = sky.Place(solution.lat_deg, solution.lon_deg, solution.height_m)
    return np.hypot(*(sky.TRUE_PLACE.axes() @ (place.ecef() - sky.TRUE_PLACE.ecef()))[:2])
