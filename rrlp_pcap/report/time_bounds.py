"""The times that `--since` and `--until` take."""

import re
from collections.abc import Iterable
from datetime import UTC, date, datetime, time, timedelta
from typing import NamedTuple

import numpy as np

from rrlp_pcap.inputs.errors import CaptureError

Instant = str | datetime | date | time | np.datetime64

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_DAY_NS, _MILLISECOND_NS = 86_400 * 10**9, 10**6
_LIMIT_NS = 2**63 - 1  # what a column of times can hold
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d")
_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_FRACTION = re.compile(r"[.,](\d+)")


class TimeBound(NamedTuple):
    """The first and last nanosecond that a time stands for, counted from 1970.

    The two differ for a date, which is the whole day, and for a time that is written to the millisecond, as the
    tables print it. A time of day is on 1970-01-01 until it is `dated`, and has its zone's offset from UTC.
    """

    first_ns: int
    last_ns: int
    offset_ns: int | None = None

    def dated(self, times: Iterable[np.datetime64 | None], capture: str) -> "TimeBound":
        """Move a time of day to the date of a capture whose frames have these `times`.

        If the capture runs over midnight, the date is the one that puts the time inside it, or nearest to it.
        """
        known = [int(each.astype("datetime64[ns]").astype(np.int64)) for each in times if each is not None]
        known = [each for each in known if each >= -_LIMIT_NS]
        if not known:
            raise CaptureError(f"{capture}: it has no times to select by")
        if self.offset_ns is None:
            return self
        start, end = min(known), max(known)
        days = range((start + self.offset_ns) // _DAY_NS, (end + self.offset_ns) // _DAY_NS + 1)
        distance = {day: max(start - (at := self.first_ns + day * _DAY_NS), at - end, 0) for day in days}
        if list(distance.values()).count(0) > 1:
            raise CaptureError(f"{capture}: it passes that time of day on more than one date; give the date too")
        shift = min(distance, key=distance.__getitem__) * _DAY_NS
        return TimeBound(self.first_ns + shift, self.last_ns + shift)


def time_bound(given: Instant) -> TimeBound:
    """Read an ISO 8601 date, time of day, or both. Without a zone it is UTC."""
    text = (given.isoformat() if isinstance(given, date | time) else str(given)).strip().removesuffix(" UTC")
    is_time_of_day = _TIME_OF_DAY.match(text)
    try:
        if not (is_time_of_day or _DATE.match(text)):
            raise ValueError
        moment = datetime.fromisoformat(f"1970-01-01T{'0' * (text[1] == ':')}{text}" if is_time_of_day else text)
    except ValueError:
        raise CaptureError(f"{given!r} is not a time; write it as 10:00:05 or 2025-03-12T10:00:05Z") from None
    moment = moment if moment.tzinfo else moment.replace(tzinfo=UTC)
    digits = fraction[1] if (fraction := _FRACTION.search(text)) else ""
    first = _nanoseconds(moment - _EPOCH) + int(digits[6:9].ljust(3, "0"))
    length = _DAY_NS if _DATE.fullmatch(text) else _MILLISECOND_NS if len(digits) == 3 else 1
    first, last = (max(-_LIMIT_NS, min(each, _LIMIT_NS)) for each in (first, first + length - 1))
    return TimeBound(first, last, _nanoseconds(moment.utcoffset() or timedelta()) if is_time_of_day else None)


def _nanoseconds(span: timedelta) -> int:
    return span // timedelta(microseconds=1) * 1000
