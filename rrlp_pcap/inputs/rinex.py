"""Parses RINEX navigation files of versions 2 to 4."""

import os
import re
import warnings
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from itertools import chain
from pathlib import Path

import numpy as np

from rrlp_pcap.arrays import Floats, objects
from rrlp_pcap.gnss import health
from rrlp_pcap.gnss import time as scales
from rrlp_pcap.gnss.broadcast import KLOBUCHAR, Broadcast
from rrlp_pcap.gnss.constellation import Orbits
from rrlp_pcap.gnss.rinex import RECORD_FIELDS
from rrlp_pcap.gnss.satellites import SYSTEMS, satellite_codes, satellite_names, satellite_names_of
from rrlp_pcap.inputs.errors import CaptureError, CaptureWarning, DamageError
from rrlp_pcap.inputs.source import printable
from rrlp_pcap.inputs.stream import ByteStream
from rrlp_pcap.inputs.text import lines

_SYSTEM_OF_LETTER = {satellite_names(system)[0][0]: system for system in SYSTEMS}
_LETTER_OF_VERSION_2 = {"N": "G", "G": "R", "H": "S"}
_LEGACY_MESSAGES = ("LNAV", "INAV", "FNAV", "D1", "D2", "FDMA", "SBAS")  # laid out in version 4 as in 3
_ALPHA_OR_BETA = {"ION ALPHA": 0, "GPSA": 0, "ION BETA": 4, "GPSB": 4}
_FIRST_LABEL = "RINEX VERSION / TYPE"
_NUMBER = re.compile(r"[-+]?\d*\.\d+(?:[DEde][-+]?\d{2,3})?")
_WIDTH, _LONGEST_RECORD, _MOST_RECORDS = 19, 12, 250_000
_EPOCH = datetime(1980, 1, 6)


def read_files(paths: Sequence[str | os.PathLike[str]]) -> Broadcast:
    """Read and merge the files, and warn if they have different records for one satellite and time."""
    broadcast = Broadcast.merged(map(_read_file, paths), with_rivals=True)
    if len(rivals := broadcast.rivals):
        names = ", ".join(map(printable, paths))
        sat, when = satellite_names_of(rivals.sat[:1])[0], _EPOCH + timedelta(seconds=float(rivals.epoch_s[0]))
        more = _and_more(len(rivals))
        text = f"{names}: there are different records for {sat} at {when:%Y-%m-%d %H:%M:%S} GPS time{more}"
        warnings.warn(f"{text}; an ephemeris that agrees with either is accepted", CaptureWarning, stacklevel=2)
    return broadcast


def _read_file(path: str | os.PathLike[str]) -> Broadcast:
    file = _Parser(printable(path))
    try:
        with Path(path).expanduser().open("rb") as octets:
            stream = ByteStream(octets)
            file.read(enumerate(lines(lambda: stream.read(1 << 16)), 1))
    except OSError as error:
        raise CaptureError(f"{file.name}: {error.strerror}") from error
    except DamageError as error:
        file.faults.append(error.detail)
    orbits = Orbits.joined(_orbits(system, *zip(*rows, strict=True)) for system, rows in file.records.items())
    if not len(orbits):
        raise CaptureError(f"{file.name}: {file.faults[0] if file.faults else 'it has no ephemeris that can be used'}")
    if file.faults:
        warnings.warn(f"{file.name}: {file.faults[0]}{_and_more(len(file.faults))}", CaptureWarning, stacklevel=2)
    days_s, models = np.array([day_s for day_s, _ in file.models]), np.array([model for _, model in file.models])
    return Broadcast.of(orbits, days_s, models.reshape(-1, len(KLOBUCHAR)), with_rivals=True)


def _and_more(count: int) -> str:
    return f" (and {count - 1} more)" if count > 1 else ""


class _Parser:
    """Parses one file. It may have several parts, each with its own header, as when files were joined with cat.

    `records` has each system's records: the satellite, the clock's epoch in the system's own time, and the numbers.
    """

    def __init__(self, name: str) -> None:
        self.name = name
        self.records: dict[str, list[tuple[str, float, list[float]]]] = defaultdict(list)
        self.ionosphere = np.full(len(KLOBUCHAR), np.nan)  # of the part that is being read
        self.models: list[tuple[float, Floats]] = []  # each part's ionosphere, once for each day of its records
        self._days_s: set[float] = set()
        self.faults: list[str] = []
        self._letter = ""  # the system's letter, which version 2 gives only in the header

    def read(self, numbered: Iterator[tuple[int, str]]) -> None:
        _, first = next(numbered, (0, ""))
        if not (_FIRST_LABEL in first and first[20:21] in _LETTER_OF_VERSION_2):
            hint = "; unpack a .Z file first" if first.startswith("\x1f") else ""
            raise CaptureError(f"{self.name}: not a RINEX navigation file{hint}")
        self._read_header(first, numbered)
        heading = ""
        try:
            for count, (number, record) in enumerate(_records(numbered)):
                if count == _MOST_RECORDS:
                    raise CaptureError(
                        f"{self.name}: it has more than {_MOST_RECORDS:,} records; give a file for each day"
                    )
                if _FIRST_LABEL in record[0]:
                    self._end_part()
                    self._read_header(record[0], numbered)
                    heading = ""
                    continue
                if record[0].startswith(">"):
                    heading, record = record[0], record[1:]
                try:
                    self._add_record(heading.split(), record)
                except (ValueError, OverflowError) as error:
                    self.faults.append(f"line {number}: {error}")
        finally:
            self._end_part()

    def _read_header(self, first: str, numbered: Iterator[tuple[int, str]]) -> None:
        self._letter = _LETTER_OF_VERSION_2.get(first[20], "") if first.lstrip().startswith("2") else ""
        for _, line in numbered:
            label = line[60:].strip()
            if label == "END OF HEADER":
                break
            if (start := _ALPHA_OR_BETA.get(line[:4] if label == "IONOSPHERIC CORR" else label)) is not None:
                self._add_ionosphere(line[:60], start, 4)

    def _end_part(self) -> None:
        if np.isfinite(self.ionosphere).all():
            self.models += [(day_s, self.ionosphere) for day_s in sorted(self._days_s)]
        self.ionosphere, self._days_s = np.full(len(KLOBUCHAR), np.nan), set()

    def _add_record(self, heading: list[str], record: list[str]) -> None:
        if heading[1:2] == ["ION"] and heading[-1] == "LNAV" and heading[2].startswith("G"):
            self._add_ionosphere(" ".join(record), 0, len(KLOBUCHAR))
        if not record or (heading and (heading[1:2] != ["EPH"] or heading[-1] not in _LEGACY_MESSAGES)):
            return
        # Some programs write records of version 3, which start with a letter, under a header of version 2.
        first, *rest = (line if record[0][0].isalpha() else f"{self._letter}{line}" for line in record)
        if (system := _SYSTEM_OF_LETTER.get(first[0])) is None:
            return
        fields = RECORD_FIELDS[system]
        cells = [first[4 + _WIDTH * column :][:_WIDTH] for column in range(1, 4)]
        cells += [line[4 + _WIDTH * column :][:_WIDTH] for line in rest for column in range(4)]
        if len(cells) < len(fields):
            raise ValueError(f"the record of {first[:3]} is cut short")
        numbers = [_number(cell) for cell in cells[: len(fields)]]
        sat, epoch_s = f"{first[0]}{int(first[1:3]):02}", _epoch_s(first[3:23])
        self.records[system].append((sat, epoch_s, numbers))
        self._days_s.add(epoch_s // scales.DAY_S * scales.DAY_S)

    def _add_ionosphere(self, text: str, start: int, count: int) -> None:
        if len(numbers := _NUMBER.findall(text)[:count]) == count and np.isnan(self.ionosphere[start]):
            self.ionosphere[start : start + count] = list(map(_number, numbers))


def _records(numbered: Iterator[tuple[int, str]]) -> Iterator[tuple[int, list[str]]]:
    """Yield the number of each record's first line, and its lines.

    A record's lines are indented, but for the first and for one that follows a version 4 heading. The first line of a
    further header is yielded as a record of its own, before any line after it is read.
    """
    record: list[str] = []
    start = 0
    for number, line in chain(numbered, [(0, ">")]):
        follows_heading = len(record) == 1 and record[0].startswith(">") and not line.startswith(">")
        if _FIRST_LABEL in line or (line[:2].strip() and not follows_heading):
            if record:
                yield start, record
            record, start = [line], number
            if _FIRST_LABEL in line:
                yield start, record
                record = []
        elif line.strip() and 0 < len(record) < _LONGEST_RECORD:
            record.append(line)


def _number(cell: str) -> float:
    try:
        number = float(cell.upper().replace("D", "E")) if cell.strip() else 0.0
    except ValueError:
        number = np.nan
    if not np.isfinite(number):
        raise ValueError(f"{cell.strip()!r} is not a number")
    return number


def _epoch_s(text: str) -> float:
    try:
        year, month, day, hour, minute, second = text.split()
        century = 0 if len(year) == 4 else 1900 if int(year) >= 80 else 2000
        moment = datetime(century + int(year), int(month), int(day), int(hour), int(minute))
        return (moment + timedelta(seconds=float(second)) - _EPOCH).total_seconds()
    except ValueError:
        raise ValueError(f"{text.strip()!r} is not a time") from None


def _orbits(system: str, sats: Sequence[str], epochs_s: Sequence[float], numbers: Sequence[list[float]]) -> Orbits:
    fields: dict[str, Floats] = dict(zip(RECORD_FIELDS[system], np.array(numbers).T, strict=True))
    toc_s = epoch_s = np.array(epochs_s)
    if "toe_s" in fields:
        epoch_s = (
            scales.nearest(fields["toe_s"], scales.WEEK_S, toc_s) + (system == "beidou") * scales.BEIDOU_BEHIND_GPS_S
        )
    elif system == "glonass":
        epoch_s = toc_s + scales.leap_count(toc_s + scales.leap_count(toc_s))
    fields |= {name.replace("_km", "_m"): 1000 * values for name, values in fields.items() if "_km" in name}
    fields |= {"toc_s": toc_s % scales.WEEK_S, "unhealthy": health.of_rinex(system, fields["health"])}
    if system == "galileo":
        # The clock is for E1 with E5a in F/NAV, and with E5b in I/NAV. Bit 8 says which (RINEX 3.04, Table A8).
        is_with_e5a = fields["data_sources"] // 256 % 2 == 1
        fields["tgd_s"] = np.where(is_with_e5a, fields["bgd_e5a_s"], fields["bgd_e5b_s"])
    if system == "gps":
        fields["long_fit_s"] = np.clip(fields["fit_interval_h"] - 4, 0, 22) * 1800
    sat = satellite_codes(objects(sats))
    return Orbits.of(sat, epoch_s, fields)[sat >= 0]
