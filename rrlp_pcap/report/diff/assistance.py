"""The assistance of two flows: which elements, for which satellites, and the values that can spoil a fix."""

import math
from collections.abc import Callable, Iterator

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

Comparison = Callable[[list[Record], list[Record]], Iterator[Line]]

_OFFSET = Tolerance("vs capture's clock", lambda s: f"{duration(abs(s))} {'behind' if s < 0 else 'ahead'}", 3)
_AGE = Tolerance("time from toe", duration, margin=2 * 3600)
_WINDOWS = {
    "doppler_uncertainty_m_s": Tolerance("Doppler window", "±{:.3g} m/s".format, factor=10),
    "search_window_ms": Tolerance("code window", "{:.3g} ms".format, factor=10),
}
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
        yield from COMPARED_ELEMENTS[element](left, right)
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


def _reference_time(a: list[Record], b: list[Record]) -> Iterator[Line]:
    return _OFFSET(*(max(_ahead_s(rows, "gps_tow_s"), key=abs, default=None) for rows in (a, b)))


def _ephemeris(a: list[Record], b: list[Record]) -> Iterator[Line]:
    yield from _AGE(*(max(map(abs, _ahead_in_week_s(rows, "toe_s")), default=None) for rows in (a, b)))
    yield from _health(a, b)
    yield from texts("without values", *(_named(rows, lambda row: row["sqrt_a"] is None) for rows in (a, b)))
    left, right = ({(row["sat"], row["model"], row["gps_week"], row["toe_s"]): row for row in rows} for rows in (a, b))
    other = [key for key in left.keys() & right.keys() if any(left[key][c.name] != right[key][c.name] for c in ORBIT)]
    if sats := " ".join(sorted({sat for sat, *_ in other})):
        yield Line("with the same toe", sats, f"another orbit for {sats}", True)


def _health(a: list[Record], b: list[Record]) -> Iterator[Line]:
    yield from texts("unhealthy", *(_named(rows, lambda row: row["flagged"]) for rows in (a, b)))


def _acquisition(a: list[Record], b: list[Record]) -> Iterator[Line]:
    yield from _OFFSET(*(max(_ahead_in_week_s(rows, "gps_tow_s"), key=abs, default=None) for rows in (a, b)))
    for column, tolerance in _WINDOWS.items():
        yield from tolerance(*(max(filter(None, (row[column] for row in rows)), default=None) for rows in (a, b)))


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


def _column(label: str, column: str) -> Comparison:
    def lines(a: list[Record], b: list[Record]) -> Iterator[Line]:
        return texts(label, *(", ".join(sorted({shown(row[column]) for row in rows} - {MISSING})) for rows in (a, b)))

    return lines


def _stations(a: list[Record], b: list[Record]) -> Iterator[Line]:
    return texts("base stations", str(len(a)), str(len(b)))


def _named(rows: list[Record], chosen: Callable[[Record], object]) -> str:
    return " ".join(sorted({row["sat"] for row in rows if chosen(row)}))


def _ahead_s(rows: list[Record], tow_column: str) -> list[float]:
    """Work out how far the time in each message is ahead of the time of its frame, where both are known."""
    known = (row for row in rows if None not in (row["time"], row["gps_week"], row[tow_column]))
    ahead_s = (row["gps_week"] * WEEK_S + row[tow_column] - _captured_s(row) for row in known)
    return [each for each in ahead_s if not math.isnan(each)]


def _ahead_in_week_s(rows: list[Record], tow_column: str) -> list[float]:
    """Ignore whole weeks in a time that is sent without its week, since only the reference time gives that."""
    return [math.remainder(each, WEEK_S) for each in _ahead_s(rows, tow_column)]


def _captured_s(row: Record) -> float:
    return float(seconds_since_epoch(gps_from_utc(np.array([row["time"].removesuffix("Z")], "datetime64[ns]")))[0])


COMPARED_ELEMENTS: dict[str, Comparison] = {
    "reference_time": _reference_time,
    "reference_location": lambda a, b: positions("position", a[-1], b[-1]),
    "ephemeris": _ephemeris,
    "state_vectors": _health,
    "almanac": _health,
    "acquisition": _acquisition,
    "corrections": _column("status", "status"),
    "utc_model": _column("leap seconds", "leap_s"),
    "eotd_assistance": _stations,
}
