"""The places that a capture states."""

from functools import reduce

import numpy as np

from rrlp_pcap.arrays import Floats, Ints
from rrlp_pcap.checks.evidence.matching import last_in_flow
from rrlp_pcap.gnss.geodesy import ecef_from_geodetic
from rrlp_pcap.tables.builder import Tables
from rrlp_pcap.tables.frames import either, take

_WIDEST_POLYGON_M = 50_000.0
_OLDEST_S = 3600.0
_DRIFT_M_S = 100.0  # the rules allow three times a radius, and so the speed of an airliner


class Places:
    """The readable rows of `reference_location` or `positions`. A carrier's row stands at its flow's last message.

    A place that states no uncertainty has the usual radius. `drift_m` is how much a position's age adds to that.
    A handset's last known position is left out if it is over an hour old, or if its age is not known.
    """

    def __init__(self, tables: Tables, table: str, usual_radius_m: float) -> None:
        self._tables, values = tables, tables.arrays(table)
        age_s = np.abs(values.get("age_s", np.zeros(len(values["flow"]))))
        is_stale = (values.get("last_known", 0) == 1) & ~(age_s <= _OLDEST_S)
        has_messages = tables.messages.last_of_flow[values["flow"]] >= 0
        rows = np.flatnonzero(~np.isnan(values["lat_deg"]) & has_messages & ~is_stale)
        self.drift_m: Floats = _DRIFT_M_S * np.nan_to_num(age_s[rows])
        self.values = values = take(values, rows)
        self.xyz = ecef_from_geodetic(*(np.nan_to_num(values[name]) for name in ("lat_deg", "lon_deg", "height_m")))
        self.message: Ints = either(values["message"], tables.messages.last_of_flow[values["flow"]]).astype(np.int64)
        extent_m = np.nan_to_num([values[name] for name in ("semi_major_m", "inner_radius_m", "arc_width_m")])
        stated_m = extent_m.sum(axis=0) + (values["shape"] == "polygon") * _WIDEST_POLYGON_M
        self.radius_m: Floats = np.where(stated_m > 0, stated_m, usual_radius_m)

    def row_at(self, message: Ints) -> Ints:
        return last_in_flow(self._tables, self.message, message)

    def at(self, message: Ints) -> Floats:
        return picked(self.xyz, self.row_at(message))


def picked(vectors: Floats, rows: Ints) -> Floats:
    """The places, or other vectors, in these rows, with NaN where a row is -1."""
    return np.vstack([vectors, np.full(vectors.shape[1], np.nan)])[rows]


def first_known(*places: Floats) -> Floats:
    """For each row, the first of the places that is not NaN."""
    return reduce(lambda known, other: np.where(np.isnan(known), other, known), places)
