"""Octets and timestamps as people write them."""

import re
from datetime import UTC, datetime, timedelta
from decimal import Decimal

_SEPARATORS = re.compile(r"""(?:'[hH]\b|\\x|[\s,;:|\-"'{}\[\]()\ufeff\u200b])+""")
_GROUP = re.compile(r"(?P<prefix>0[xX])?(?P<digits>[0-9a-fA-F]+)[hH]?")
_CLOCK = r"(?P<hour>[01]?\d|2[0-3]):(?P<minute>[0-5]\d):(?P<second>[0-5]\d)(?:[.,](?P<fraction>\d+))?"
_END = r"""["'\])]?(?:[\s,;|]+|:\s+|(?<=[\])]))"""
_DATE_TIME = re.compile(
    rf"""["'\[(]?(?P<year>\d{{4}})[-/](?P<month>\d\d)[-/](?P<day>\d\d)[T ]{_CLOCK}"""
    rf"(?:Z| UTC| ?(?P<sign>[+-])(?P<zone_hour>\d\d):?(?P<zone_minute>\d\d)?)?{_END}"
)
_TIME_OF_DAY = re.compile(rf"""["'\[(]?{_CLOCK}{_END}""")
# Whole seconds count only as a Unix time of this century's size, since other digits are hex.
_SECONDS = re.compile(rf"""["'\[(]?\s*(?P<seconds>\d{{1,10}}\.\d+|1\d{{9}}){_END}""")
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_LAST_NS = 9 * 10**18


def octets_from_hex(text: str) -> bytes:
    """Hex in one piece or in groups, with any usual prefix, suffix, quotes or separators. Raises ValueError."""
    digits = []
    for group in filter(None, _SEPARATORS.split(text)):
        if not (match := _GROUP.fullmatch(group)):
            raise ValueError(f"{group[:40]!r} is not hex")
        if len(match["digits"]) % 2 and not (match["prefix"] and len(match["digits"]) == 1):
            raise ValueError(f"{group[:40]!r} has an odd number of hex digits")
        digits.append(match["digits"].zfill(2))
    if not digits:
        raise ValueError("there is no hex")
    return bytes.fromhex("".join(digits))


def split_timestamp(line: str) -> tuple[int | None, str]:
    """The time that a line starts with, in nanoseconds since 1970, and the rest. Raises ValueError.

    A time with no zone is UTC, and one with no date is on 1970-01-01.
    """
    if match := _DATE_TIME.match(line):
        day = datetime(int(match["year"]), int(match["month"]), int(match["day"]), tzinfo=UTC)
        zone = timedelta(hours=int(match["zone_hour"] or 0), minutes=int(match["zone_minute"] or 0))
        since_epoch = day - _EPOCH + (zone if match["sign"] == "-" else -zone)
        time_ns = int(since_epoch.total_seconds()) * 10**9 + _clock_ns(match)
    elif match := _TIME_OF_DAY.match(line):
        time_ns = _clock_ns(match)
    elif match := _SECONDS.match(line):
        time_ns = int(Decimal(match["seconds"]) * 10**9)
    else:
        return None, line
    if abs(time_ns) > _LAST_NS:
        raise ValueError(f"{match[0].strip()!r} is not a possible time")
    rest = line[match.end() :]
    return (time_ns, rest) if rest.strip() else (None, line)


def _clock_ns(match: re.Match[str]) -> int:
    seconds = 3600 * int(match["hour"]) + 60 * int(match["minute"]) + int(match["second"])
    return seconds * 10**9 + int((match["fraction"] or "0")[:9].ljust(9, "0"))
