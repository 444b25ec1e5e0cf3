"""The GPS measurements of solved sets, as observation files of RINEX 3.04.

A file's epochs must rise, and a reader takes those that nearly coincide as one. So each flow is an occupation of a
new site, and goes into the first file in which the last one is over.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np

from rrlp_pcap.export.documents.rinex_header import calendar_time, header_line, opening
from rrlp_pcap.export.documents.rows import Note, Row
from rrlp_pcap.gnss.geodesy import ecef_from_geodetic
from rrlp_pcap.tables.source import TableSource, rows_of

_APART = timedelta(seconds=0.1)  # RTKLIB joins epochs within 0.025 s
_MEASURED, _NEW_SITE = 0, 3  # epoch flags


class _Epoch(NamedTuple):
    time: datetime
    solution: Row
    lines: list[str]


_Site = list[_Epoch]


def observation_files(capture: TableSource, note: Note) -> Iterator[tuple[str, Iterable[str]]]:
    files: list[list[_Site]] = []
    for site in sorted(_sites(capture, note), key=lambda site: site[0].time):
        if free := next((sites for sites in files if sites[-1][-1].time + _APART <= site[0].time), None):
            free.append(site)
        else:
            files.append([site])
    if not files:
        note("no observation file: there are no GPS measurements that give a position")
    for number, sites in enumerate(files, 1):
        yield f"observations{f'-{number}' if number > 1 else ''}.rnx", _text(sites)


def _sites(capture: TableSource, note: Note) -> list[_Site]:
    lines = _observations(capture)
    flows: dict[int, dict[datetime, _Epoch]] = defaultdict(dict)
    for solution in rows_of(capture.polars("solutions")):
        if solution["lat_deg"] is not None:
            time = calendar_time(solution["gps_week"], solution["gps_tow_s"])
            own = lines[solution["message"], solution["set"]]
            flows[solution["flow"]].setdefault(time, _Epoch(time, solution, sorted(own.values())))
    sites = [sorted(epochs.values(), key=lambda epoch: epoch.time) for epochs in flows.values()]
    epochs = [epoch for site in sites for epoch in site]
    if lost := len(capture.polars("measurements")) - sum(len(epoch.lines) for epoch in epochs):
        note(f"left out measurements that are not GPS L1 C/A, lack an orbit or a position, or are repeated: {lost:,}")
    if faulty := {sat for epoch in epochs for sat in (epoch.solution["excluded"] or "").split()}:
        note(f"measurements that we exclude as faulty are written too: {' '.join(sorted(faulty))}")
    return sites


def _observations(capture: TableSource) -> dict[tuple[int, int], dict[str, str]]:
    """For each message and set, each satellite's line."""
    keys = ["message", "set", "sat"]
    strengths = {
        (row["message"], row["set"], row["sat"]): row["cn0_dbhz"]
        for row in rows_of(capture.polars("measurements").select([*keys, "signal", "cn0_dbhz"]))
        if row["signal"] == "L1 C/A"
    }
    lines: dict[tuple[int, int], dict[str, str]] = defaultdict(dict)
    for row in rows_of(capture.polars("residuals").select([*keys, "pseudorange_m", "doppler_hz"])):
        if row["pseudorange_m"] is not None:
            message, number, sat, *values = row.values()
            cells = (f"{value:14.3f}" for value in (*values, strengths[message, number, sat]))
            lines[message, number].setdefault(sat, f"{sat}{'  '.join(cells)}\n")
    return lines


def _text(sites: list[_Site]) -> Iterator[str]:
    first, last = sites[0][0], sites[-1][-1]
    yield opening("OBSERVATION DATA", "G: GPS")
    yield from _marker(first.solution)
    yield from map(header_line, ("OBSERVER / AGENCY", "REC # / TYPE / VERS", "ANT # / TYPE"))
    yield header_line("ANTENNA: DELTA H/E/N", f"{0:14.4f}" * 3)
    yield header_line("SYS / # / OBS TYPES", "G    3 C1C D1C S1C")
    yield header_line("SIGNAL STRENGTH UNIT", "DBHZ")
    for label, time in (("TIME OF FIRST OBS", first.time), ("TIME OF LAST OBS", last.time)):
        whole = "".join(f"{part:6}" for part in time.timetuple()[:5])
        yield header_line(label, f"{whole}{_seconds(time):13.7f}{'GPS':>8}")
    yield header_line("SYS / PHASE SHIFT", "G")
    yield header_line("END OF HEADER")
    for site in sites:
        if site is not sites[0]:
            yield _epoch_record(site[0].time, _NEW_SITE, _marker(site[0].solution))
        yield from (_epoch_record(epoch.time, _MEASURED, epoch.lines) for epoch in site)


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
