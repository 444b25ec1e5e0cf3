"""Finds the times in a text, and turns them into nanoseconds since 1970.

The patterns here find a time and keep its nanoseconds, and dateutil reads the date. They are slow to compile, so each
set is compiled on first use.
"""

import re
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cache

from rrlp_pcap.inputs.pdu_text.dates import DATE, DATE_WITHOUT_YEAR, days_into_year, days_since_epoch
from rrlp_pcap.inputs.pdu_text.entry import quoted

SECOND_NS = 10**9
DAY_NS = 86_400 * SECOND_NS
_LAST_NS = 9 * 10**18
_UNDATED_DAYS = 1000  # a time before this day has no year
# Hours ahead of UTC. None marks a name that several zones have.
_ZONES: dict[str, int | None] = {"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "MEZ": 1}
_ZONES |= {"CEST": 2, "MESZ": 2, "EET": 2, "EEST": 3, "MSK": 3, "HKT": 8, "SGT": 8, "JST": 9, "KST": 9, "AEST": 10}
_ZONES |= {"AEDT": 11, "NZST": 12, "NZDT": 13, "EDT": -4, "EST": -5, "CDT": -5, "MDT": -6, "MST": -7, "PDT": -7}
_ZONES |= {"PST": -8, "CST": None, "IST": None, "AST": None, "GST": None}
_WINDOWS_ZONE = r"(?:[A-Z][a-z.]+ |[A-Z]\. |GMT ){1,4}(?:Standard|Daylight|Summer) Time"
_ZONE = (
    r"(?: ?(?:UTC|GMT)?(?P<sign>[+-])(?P<zone_hour>[01]\d|(?<=[CT].)\d)(?::?(?P<zone_minute>[0-5]\d))?(?![\w-])"
    rf"| ?(?P<zone>{_WINDOWS_ZONE}|{'|'.join(_ZONES)})\b)?"
)
# After a comma, digits that could be the first octets of the message are not taken for a fraction of a second.
_COMMA_IN_LINE = r",(?=(?:\d|\d{3}|\d{5}|\d{7}|\d{9})\b|\d+(?:Z|[+\]])|\d{6}[ \t]+\S|\d\d[ \t]+(?![0-9a-fA-F]{2}\b)\S)"
_UNIX = r"(?P<unix>1\d{9}(?:\d{3}){0,3})"  # seconds to nanoseconds; other whole numbers may well be hex
_TIME_LABEL = r'(?i:\b(?:time|timestamp|ts|(?:time_)?epoch))"?[=:][ "\[]{0,4}'
_WEEKDAY = r"(?P<weekday>(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun)[a-z]*,? )?"


def _clock_patterns(comma: str) -> list[str]:
    """Return the patterns of a time of day, with a date and without. `comma` matches a decimal comma."""
    fraction = rf"(?:(?:\.|{comma}|:(?=\d{{3}}\b))(?P<fraction>\d+))?"
    clock = rf"(?P<hour>[01]?\d|2[0-3]):(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d|60){fraction})?"
    clock += r"(?: ?(?P<half>[AaPp])\.?[Mm]\b\.?)?"
    compact = r"(?P<hour>[01]\d|2[0-3])(?P<mark>[-.]?)(?P<minute>[0-5]\d)(?P=mark)(?P<second>[0-5]\d)"
    compact += rf"(?:(?:\.|{comma}|(?=\d{{3}}\b))(?P<fraction>\d+))?"
    end = r"(?![0-9A-Za-z]|:[0-9a-fA-F]{2}\b)"
    return [
        rf"(?P<date>{DATE})(?:,?[ \t]{{1,3}}| at |[T_:,;|-]){clock}{_ZONE}{end}",
        rf"(?P<date>{DATE})[ T_-]?{compact}{_ZONE}{end}",
        rf"(?P<day>{DATE_WITHOUT_YEAR}) {{1,2}}{clock}{_ZONE}(?(weekday)(?: (?P<year>(?:19|20)\d\d))?){end}",
        rf"{clock}{_ZONE}{end}",
    ]


@cache
def _line_patterns() -> list[re.Pattern[str]]:
    count = rf"(?:(?P<seconds>\d{{1,10}}\.\d+)|{_UNIX})"
    patterns = [rf"(?<![\w.])(?<!\w\w:){_WEEKDAY}{each}" for each in _clock_patterns(_COMMA_IN_LINE)]
    patterns += [rf"""^["'\[(]?\s*{count}(?=["'\])\s,;|]|:\s)""", rf"{_TIME_LABEL}{count}\b"]
    return list(map(re.compile, patterns))


@cache
def _cell_patterns() -> list[re.Pattern[str]]:
    patterns = [rf"{_WEEKDAY}{each}(?: (?P<other_zone>[^\W\d][^\d]+))?" for each in _clock_patterns(",")]
    return list(map(re.compile, [*patterns, rf"(?P<seconds>\d{{1,10}}[.,]\d+)|{_UNIX}(?:\.\d+)?"]))


def find_time(line: str) -> re.Match[str] | None:
    """Find the time in a line. Digits at its very end that could be hex, such as 22:04:08, are not taken for one."""
    for pattern in _line_patterns():
        if match := pattern.search(line):
            parts = match.groupdict()
            could_be_hex = not re.search(r"[^\d:]", match[0]) and not line[match.end() :].strip(" \t\"'])},;")
            lacks_seconds = "hour" in parts and not (parts["second"] or {"date", "day"} & parts.keys())
            if not could_be_hex and not (lacks_seconds and match.start() > 1):
                return match
    return None


def split_off_time(line: str) -> tuple[re.Match[str] | None, str]:
    """Return the time in a line, and the line without it."""
    time = find_time(line)
    return time, f"{line[: time.start()]} {line[time.end() :]}" if time else line


def time_in_cell(cell: str) -> re.Match[str] | None:
    """Match a cell that holds a time and nothing else."""
    return next(filter(None, (pattern.fullmatch(cell.strip("[]")) for pattern in _cell_patterns())), None)


def is_date(cell: str) -> bool:
    return re.fullmatch(_WEEKDAY + DATE, cell) is not None


@dataclass
class TimeReader:
    """Reads the times of one text, in order. A time without a zone is UTC, and one without a year is in 1970.

    `warnings` collects what had to be assumed, with one warning of each kind.
    """

    day_first: bool = False
    warnings: dict[str, str] = field(default_factory=dict)
    _last_ns: int = 0

    def read(self, match: re.Match[str]) -> int:
        """Return a matched time in nanoseconds since 1970. Raises ValueError if it is impossible."""
        parts = match.groupdict()
        if parts.get("unix"):
            return self.checked(int(parts["unix"].ljust(19, "0")), match[0])
        if parts.get("seconds"):
            return self.checked(int(Decimal(parts["seconds"].replace(",", ".")) * SECOND_NS), match[0])
        time_ns = _time_of_day_ns(parts) - self._zone_ns(parts)
        if parts.get("date"):
            time_ns += DAY_NS * days_since_epoch(parts["date"], self.day_first)
        elif parts.get("year"):
            time_ns += DAY_NS * days_since_epoch(f"{parts['day']} {parts['year']}")
        else:
            time_ns += DAY_NS * days_into_year(parts["day"]) if parts.get("day") else 0
            # It follows the time before it, perhaps past midnight or New Year.
            if "day" not in parts or self._last_ns < _UNDATED_DAYS * DAY_NS:
                time_ns += max(round((self._last_ns - time_ns) / DAY_NS), 0) * DAY_NS
        self._last_ns = self.checked(time_ns, match[0])
        return time_ns

    def restarted(self) -> "TimeReader":
        """Return a reader for another pass over the text. It shares this one's warnings."""
        return TimeReader(self.day_first, self.warnings)

    @staticmethod
    def checked(time_ns: int, text: str) -> int:
        if abs(time_ns) > _LAST_NS:
            raise ValueError(f"{quoted(text.strip())} is not a possible time")
        return time_ns

    def _zone_ns(self, parts: dict[str, str]) -> int:
        if parts["sign"]:
            minutes = 60 * int(parts["zone_hour"]) + int(parts["zone_minute"] or 0)
            return (-60 if parts["sign"] == "-" else 60) * minutes * SECOND_NS
        name = parts["zone"] or parts.get("other_zone") or "UTC"
        if (hours := _ZONES.get(name)) is None:
            warning = f"the offset of the time zone {quoted(name)} is not known, so its times were taken as UTC"
            self.warnings.setdefault("zone", warning)
        return 3600 * (hours or 0) * SECOND_NS


def _time_of_day_ns(parts: dict[str, str]) -> int:
    hour = int(parts["hour"])
    if (half := parts.get("half")) and hour <= 12:
        hour = hour % 12 + 12 * (half in "Pp")
    seconds = 3600 * hour + 60 * int(parts["minute"]) + int(parts["second"] or 0)
    return seconds * SECOND_NS + int((parts["fraction"] or "0")[:9].ljust(9, "0"))
