"""Writes the measurements of solved sets as observation files of RINEX 3.04.

A file's epochs must rise, and a reader takes those that nearly coincide as one. So each flow is written as the
occupation of a new site, in the first file whose last occupation has ended by then.
"""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np

from rrlp_pcap.export.documents.rinex_header import calendar_time, glonass_channels, header_line, opening
from rrlp_pcap.export.documents.rows import Note, Row
from rrlp_pcap.gnss.geodesy import ecef_from_geodetic
from rrlp_pcap.tables.source import TableSource, rows_of

_APART = timedelta(seconds=0.1)  # RTKLIB joins epochs within 0.025 s
_MEASURED, _NEW_SITE = 0, 3  # epoch flags
# The band and attribute of each signal (RINEX 3.04, Tables 4 to 9). RRLP does not say whether the data or the pilot
# component was tracked, so X, which stands for both, is used where there is a choice.
_CODES = {
    **{"L1 C/A": "1C", "L1C": "1X", "L2C": "2X", "L5": "5X", "G1": "1C", "G2": "2C", "G3": "3X", "B1I": "2I"},
    **{"E1": "1X", "E5a": "5X", "E5b": "7X", "E6": "6X", "E5a+E5b": "8X"},
}
_CHANNEL_STEP = {"G1": 0.5625 / 1602, "G2": 0.4375 / 1246}  # as a share of the carrier of channel 0


class _Observation(NamedTuple):
    """`values` are the pseudorange, the Doppler and the signal strength. `channel` is only for GLONASS."""

    sat: str
    code: str
    values: tuple[float | None, ...]
    channel: int | None


class _Epoch(NamedTuple):
    time: datetime
    solution: Row
    observations: list[_Observation]


_Site = list[_Epoch]


def observation_files(capture: TableSource, note: Note) -> Iterator[tuple[str, Iterable[str]]]:
    files: list[list[_Site]] = []
    for site in sorted(_sites(capture, note), key=lambda site: site[0].time):
        if free := next((sites for sites in files if sites[-1][-1].time + _APART <= site[0].time), None):
            free.append(site)
        else:
            files.append([site])
    if not files:
        note("no observation file: there are no measurements that give a position")
    for number, sites in enumerate(files, 1):
        yield f"observations{f'-{number}' if number > 1 else ''}.rnx", _text(sites)


def _sites(capture: TableSource, note: Note) -> list[_Site]:
    observed = _observations(capture)
    flows: dict[int, dict[datetime, _Epoch]] = defaultdict(dict)
    for solution in rows_of(capture.polars("solutions")):
        if solution["lat_deg"] is not None:
            time = calendar_time(solution["gps_week"], solution["gps_tow_s"])
            own = observed[solution["message"], solution["set"]]
            flows[solution["flow"]].setdefault(time, _Epoch(time, solution, sorted(own.values())))
    sites = [sorted(epochs.values(), key=lambda epoch: epoch.time) for epochs in flows.values()]
    epochs = [epoch for site in sites for epoch in site]
    if lost := len(capture.polars("measurements")) - sum(len(epoch.observations) for epoch in epochs):
        note(f"left out measurements that lack an orbit or a position, or repeat a satellite: {lost:,}")
    if faulty := {sat for epoch in epochs for sat in (epoch.solution["excluded"] or "").split()}:
        note(
            f"measurements that the recomputed position excludes as faulty are written too: {' '.join(sorted(faulty))}"
        )
    return sites


def _observations(capture: TableSource) -> dict[tuple[int, int], dict[str, _Observation]]:
    """Return each satellite's observation, by the message and set of its solution."""
    keys = ["message", "set", "sat", "signal"]
    strengths = {row[:-1]: row[-1] for row in capture.polars("measurements").select(*keys, "cn0_dbhz").iter_rows()}
    channels = glonass_channels(capture)
    first_messages = defaultdict(list)  # a set that takes several messages has its solution at the first
    for flow, number, message in capture.polars("solutions").select("flow", "set", "message").iter_rows():
        first_messages[flow, number].append(message)
    observed: dict[tuple[int, int], dict[str, _Observation]] = defaultdict(dict)
    for row in rows_of(capture.polars("residuals").drop_nulls("pseudorange_m")):
        channel, messages = channels.get(row["sat"]), first_messages[row["flow"], row["set"]]
        values = row["pseudorange_m"], _doppler_hz(row, channel), strengths[tuple(row[key] for key in keys)]
        own = observed[messages[bisect_right(messages, row["message"]) - 1], row["set"]]
        own.setdefault(row["sat"], _Observation(row["sat"], _CODES[row["signal"]], values, channel))
    return observed


def _doppler_hz(row: Row, channel: int | None) -> float | None:
    """Move a GLONASS Doppler from the carrier of channel 0, as the tables have it, to the satellite's own."""
    if row["signal"] not in _CHANNEL_STEP or row["doppler_hz"] is None:
        return row["doppler_hz"]
    return None if channel is None else row["doppler_hz"] * (1 + channel * _CHANNEL_STEP[row["signal"]])


def _text(sites: list[_Site]) -> Iterator[str]:
    first, last = sites[0][0], sites[-1][-1]
    observations = [each for site in sites for epoch in site for each in epoch.observations]
    codes: dict[str, list[str]] = defaultdict(list)
    for letter, code in sorted({(each.sat[0], each.code) for each in observations}):
        codes[letter].append(code)
    yield opening("OBSERVATION DATA", "G: GPS" if list(codes) == ["G"] else "M: MIXED")
    yield from _marker(first.solution)
    yield from map(header_line, ("OBSERVER / AGENCY", "REC # / TYPE / VERS", "ANT # / TYPE"))
    yield header_line("ANTENNA: DELTA H/E/N", f"{0:14.4f}" * 3)
    for letter, signals in codes.items():
        types = [f" {kind}{code}" for code in signals for kind in "CDS"]
        yield from _listing("SYS / # / OBS TYPES", f"{letter}  {len(types):3}", types, 13)
    yield header_line("SIGNAL STRENGTH UNIT", "DBHZ")
    for label, time in (("TIME OF FIRST OBS", first.time), ("TIME OF LAST OBS", last.time)):
        whole = "".join(f"{part:6}" for part in time.timetuple()[:5])
        yield header_line(label, f"{whole}{_seconds(time):13.7f}{'GPS':>8}")
    yield from (header_line("SYS / PHASE SHIFT", letter) for letter in codes)
    if channels := {each.sat: each.channel for each in observations if each.channel is not None}:
        slots = [f"{sat} {channel:2} " for sat, channel in sorted(channels.items())]
        yield from _listing("GLONASS SLOT / FRQ #", f"{len(slots):3} ", slots, 8)
        yield header_line("GLONASS COD/PHS/BIS")
    yield header_line("END OF HEADER")
    for site in sites:
        if site is not sites[0]:
            yield _epoch_record(site[0].time, _NEW_SITE, _marker(site[0].solution))
        for epoch in site:
            yield _epoch_record(epoch.time, _MEASURED, [_line(each, codes) for each in epoch.observations])


def _listing(label: str, start: str, items: list[str], per_line: int) -> Iterator[str]:
    for index in range(0, len(items), per_line):
        yield header_line(label, (" " * len(start) if index else start) + "".join(items[index : index + per_line]))


def _line(observation: _Observation, codes: dict[str, list[str]]) -> str:
    """Format an observation. The fields of the system's signals that come before this one stay blank."""
    values = (None,) * 3 * codes[observation.sat[0]].index(observation.code) + observation.values
    return observation.sat + "  ".join(" " * 14 if value is None else f"{value:14.3f}" for value in values) + "\n"


def _marker(solution: Row) -> list[str]:
    xyz = ecef_from_geodetic(*np.array([solution["lat_deg"], solution["lon_deg"], solution["height_m"]]))
    return [
        header_line("MARKER NAME", f"FLOW {solution['flow']}"),
        header_line("MARKER TYPE", "HUMAN"),
        header_line("APPROX POSITION XYZ", "".join(f"{each:14.4f}" for each in xyz)),
    ]


def _epoch_record(time: datetime, flag: int, lines: list[str]) -> str:
    return f"> {time:%Y %m %d %H %M}{_seconds(time):11.7f}{flag:3}{len(lines):3}\n{''.join(lines)}"


def _seconds(time: datetime) -> float:
    return time.second + time.microsecond / 1e6
