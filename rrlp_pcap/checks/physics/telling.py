"""Choosing the rows to tell of, and the words for their numbers."""

from bisect import bisect
from collections.abc import Iterator, Sequence

import numpy as np

from rrlp_pcap.arrays import Floats, Ints, Mask, run_starts
from rrlp_pcap.checks.evidence import Evidence
from rrlp_pcap.gnss.geodesy import geodetic_from_ecef
from rrlp_pcap.gnss.time import DAY_S, from_seconds, utc_from_gps

_MOST_NAMED = 6
_UNITS, _UNITS_FROM_S = ((1, " s"), (60, " min"), (3600, " h"), (DAY_S, " days")), (180, 5400, 2 * DAY_S)


def first_in_each_flow(evidence: Evidence, message: Ints, marked: Mask) -> Ints:
    rows = np.flatnonzero(marked)
    return rows[np.unique(evidence.story.messages.flow[message[rows] - 1], return_index=True)[1]]


def by_flow(evidence: Evidence, message: Ints, marked: Mask) -> Iterator[list[int]]:
    """The marked rows of each flow that has any."""
    rows = np.flatnonzero(marked)
    flow = evidence.story.messages.flow[message[rows] - 1]
    order = np.argsort(flow, kind="stable")
    starts, ordered = np.flatnonzero(run_starts(flow[order])).tolist(), rows[order].tolist()
    return (ordered[start:end] for start, end in zip(starts, [*starts[1:], None], strict=False))


def fit_of(evidence: Evidence, index: int) -> str:
    fit = evidence.fixes.sets
    return f"{fit['sats'][index]:.0f} satellites fit to {fit['residual_rms_m'][index]:.1f} m RMS"


def named(sats: Sequence[str]) -> str:
    names = list(dict.fromkeys(sats))
    return " ".join(names) if len(names) <= _MOST_NAMED else f"{' '.join(names[:4])} and {len(names) - 4} more"


def the_one(sats: Sequence[str]) -> str | None:
    return sats[0] if len(set(sats)) == 1 else None


def duration(seconds: float) -> str:
    length_s = abs(float(seconds))
    size, unit = _UNITS[bisect(_UNITS_FROM_S, length_s)]
    return f"{length_s / size:,.1f}".removesuffix(".0") + unit


def ahead_of(seconds: float) -> str:
    return f"{duration(seconds)} {'ahead of' if seconds > 0 else 'behind'}"


def distance(metres: float) -> str:
    return f"{metres:,.0f} m" if metres < 10_000 else f"{metres / 1000:,.0f} km"


def utc_texts(gps_s: Floats) -> list[str]:
    return np.datetime_as_string(utc_from_gps(from_seconds(gps_s)), "s", "UTC").tolist()


def place_texts(xyz: Floats) -> list[str]:
    lat_deg, lon_deg, _ = geodetic_from_ecef(xyz)
    return [f"{lat:.4f}°, {lon:.4f}°" for lat, lon in zip(lat_deg.tolist(), lon_deg.tolist(), strict=True)]
