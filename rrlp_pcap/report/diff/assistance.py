"""The assistance of two flows: which elements, for which satellites, and the values that can spoil a fix."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from operator import itemgetter
from typing import Any

import numpy as np

from rrlp_pcap.gnss.time import WEEK_S, gps_from_utc, seconds_since_epoch
from rrlp_pcap.report.diff.lines import (
    ComparedFlow,
    Line,
    Tolerance,
    distance_m,
    duration,
    nested,
    positions,
    satellites,
    texts,
)
from rrlp_pcap.report.grid import Record
from rrlp_pcap.report.words import MISSING, counted, shown
from rrlp_pcap.tables.catalogue.ephemerides import ORBIT

_OFFSET = Tolerance("vs capture's clock", lambda s: f"{duration(abs(s))} {'behind' if s < 0 else 'ahead'}", 3)
# A satellite's Doppler changes by less than 1 Hz a second, and by about 1 Hz for each kilometre on the ground.
_DOPPLER_SLACK_HZ = 200
_REGION_M = 500_000


def assistance(a: ComparedFlow, b: ComparedFlow) -> Iterator[Line]:
    left, right = _elements(a), _elements(b)
    for key in left | right:
        element, system = key
        own, other = left.get(key), right.get(key)
        label = element if system in ("gps", None) else f"{element} ({system})"
        yield Line(label, _sent(own, other), _sent(other, own), own != other)
        if own is not None and other is not None and element in COMPARED_ELEMENTS:
            yield from nested(_values(a, b, element, system))


def _values(a: ComparedFlow, b: ComparedFlow, element: str, system: str | None) -> Iterator[Line]:
    left, right = ([row for row in flow[element] if row.get("system", system) == system] for flow in (a, b))
    if left and right:
        for compare, measure in COMPARED_ELEMENTS[element]:
            yield from compare(measure(left), measure(right))
        if element == "acquisition":
            yield from _dopplers(left, right, _apart_m(a, b))


def _elements(flow: ComparedFlow) -> dict[tuple[str, str | None], set[str]]:
    """Collect the satellites of each element and system, in whichever messages they came."""
    found: dict[tuple[str, str | None], set[str]] = {}
    for row in flow["assistance"]:
        found.setdefault((row["element"], row["system"]), set()).update(row["sats"].split(",") if row["sats"] else ())
    return found


def _sent(own: set[str] | None, other: set[str] | None) -> str:
    return "not sent" if own is None else satellites(own, other or set()) or "sent"


def _orbits(a: dict[tuple[Any, ...], Record], b: dict[tuple[Any, ...], Record]) -> Iterator[Line]:
    other = [key for key in a.keys() & b.keys() if any(a[key][c.name] != b[key][c.name] for c in ORBIT)]
    if sats := " ".join(sorted({sat for sat, *_ in other})):
        yield Line("with the same toe", sats, f"another orbit for {sats}", True)


def _dopplers(a: list[Record], b: list[Record], apart_m: float) -> Iterator[Line]:
    """Name the satellite whose Doppler differs most, if the time and distance between the flows do not explain it."""
    left, right = (
        {(row["sat"], row["signal"]): row for row in rows if row["time"] and row["doppler_hz"] is not None}
        for rows in (a, b)
    )
    pairs = [(left[key], right[key]) for key in left if key in right]

    def excess_hz(pair: tuple[Record, Record]) -> float:
        own, other = pair
        explained_hz = abs(_captured_s(own) - _captured_s(other)) + apart_m / 1000 + _DOPPLER_SLACK_HZ
        return abs(own["doppler_hz"] - other["doppler_hz"]) - explained_hz

    if count := sum(excess_hz(pair) > 0 for pair in pairs):
        own, other = (f"{row['sat']} {row['doppler_hz']:+.0f} Hz" for row in max(pairs, key=excess_hz))
        yield Line("Doppler", own, other, True, f"too far apart for {count} of {counted(len(pairs), 'satellite')}")


def _apart_m(a: ComparedFlow, b: ComparedFlow) -> float:
    """Measure the distance between the reference locations. Without them, assume that the flows are in one region."""
    left, right = ([row for row in flow["reference_location"] if row["lat_deg"] is not None] for flow in (a, b))
    return distance_m(left[-1], right[-1]) if left and right else _REGION_M


def _by_toe(rows: list[Record]) -> dict[tuple[Any, ...], Record]:
    return {(row["sat"], row["model"], row["gps_week"], row["toe_s"]): row for row in rows}


def _distinct(column: str, rows: list[Record]) -> str:
    return ", ".join(sorted({shown(row[column]) for row in rows} - {MISSING}))


def _widest(column: str, rows: list[Record]) -> float | None:
    return max(filter(None, (row[column] for row in rows)), default=None)


def _named(chosen: Callable[[Record], object], rows: list[Record]) -> str:
    return " ".join(sorted({row["sat"] for row in rows if chosen(row)}))


def _ahead_s(tow_column: str, rows: list[Record], modulus_s: float = WEEK_S) -> float | None:
    """Work out how far a message's time is ahead of its frame's, for the message in which they are furthest apart.

    Whole weeks are usually ignored, since only the reference time is sent with its week.
    """
    known = (row for row in rows if None not in (row["time"], row["gps_week"], row[tow_column]))
    ahead_s = (row["gps_week"] * WEEK_S + row[tow_column] - _captured_s(row) for row in known)
    return max((math.remainder(each, modulus_s) for each in ahead_s if not math.isnan(each)), key=abs, default=None)


def _age_s(rows: list[Record]) -> float | None:
    ahead_s = _ahead_s("toe_s", rows)
    return ahead_s and abs(ahead_s)


def _captured_s(row: Record) -> float:
    return float(seconds_since_epoch(gps_from_utc(np.array([row["time"].removesuffix("Z")], "datetime64[ns]")))[0])


_HEALTH = partial(texts, "unhealthy"), partial(_named, itemgetter("flagged"))
# For each element, pairs of functions: one compares two values, and the other gets such a value from a flow's rows.
COMPARED_ELEMENTS: dict[str, list[tuple[Callable[..., Iterator[Line]], Callable[..., object]]]] = {
    "reference_time": [(_OFFSET, partial(_ahead_s, "gps_tow_s", modulus_s=math.inf))],
    "reference_location": [(partial(positions, "position"), itemgetter(-1))],
    "ephemeris": [
        (Tolerance("time from toe", duration, margin=2 * 3600), _age_s),
        _HEALTH,
        (partial(texts, "without values"), partial(_named, lambda row: row["sqrt_a"] is None)),
        (_orbits, _by_toe),
    ],
    "state_vectors": [_HEALTH],
    "almanac": [_HEALTH],
    "acquisition": [
        (_OFFSET, partial(_ahead_s, "gps_tow_s")),
        (Tolerance("Doppler window", "±{:.3g} m/s".format, factor=10), partial(_widest, "doppler_uncertainty_m_s")),
        (Tolerance("code window", "{:.3g} ms".format, factor=10), partial(_widest, "search_window_ms")),
    ],
    "corrections": [(partial(texts, "status"), partial(_distinct, "status"))],
    "utc_model": [(partial(texts, "leap seconds"), partial(_distinct, "leap_s"))],
    "eotd_assistance": [(Tolerance("base stations", str), len)],
}
