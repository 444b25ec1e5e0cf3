"""Calendar dates in text, and the choice between day first and month first."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime, timedelta
from functools import lru_cache

from rrlp_pcap.inputs.pdu_text.entry import quoted

_MONTH = r"(?i:(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6})\.?"
_DAY = r"\d\d?(?:st|nd|rd|th)?"
_YEAR_LAST = r"(?:\d\d?[-/.]\d\d?[-/.](?:\d{4}|\d\d)|\d\d?\. \d\d?\. \d{4})"
DATE = (
    rf"(?:\d{{4}}[-/.]\d\d?[-/.]\d\d?|{_YEAR_LAST}|(?:19|20)\d\d[01]\d[0-3]\d"
    rf"|{_MONTH} {{1,2}}{_DAY},? \d{{4}}|{_DAY}\.?[-/ ]?{_MONTH}[-/ ,]{{0,2}}(?:\d{{4}}|\d\d(?!:))"
    rf"|\d{{4}}[-/ ]{_MONTH}[-/ ]{{1,2}}\d\d?)"
)
DATE_WITHOUT_YEAR = rf"(?:[01]\d[-/][0-3]\d|{_MONTH} {{1,2}}\d\d?)"
_WITH_YEAR_LAST = re.compile(rf"(?<![\w./-]){_YEAR_LAST}(?![\d./-])")
_EPOCH = date(1970, 1, 1)


@lru_cache(maxsize=256)
def days_since_epoch(text: str, day_first: bool = False) -> int:
    """Parse a date. `day_first` matters only for three numbers that end with the year. Raises ValueError."""
    from dateutil import parser  # type: ignore[import-untyped,unused-ignore]

    is_year_last = bool(_WITH_YEAR_LAST.fullmatch(text))
    digits = text.replace(" ", "") if is_year_last else text
    try:
        found: datetime = parser.parse(digits, default=datetime(1970, 1, 1), dayfirst=day_first and is_year_last)
        # dateutil takes the other order where the given one is impossible, which would mix the two in one file.
        if is_year_last and int(re.split(r"\D", text)[0]) != (found.day if day_first else found.month):
            raise ValueError(text)
    except (ValueError, OverflowError):
        order = f" with the {'day' if day_first else 'month'} first" if is_year_last else ""
        raise ValueError(f"{quoted(text)} is not a date{order}") from None
    return (found.date() - _EPOCH).days


def days_into_year(text: str) -> int:
    """Parse a date without a year, as one of 1970. 29 February is taken as 1 March."""
    days = days_since_epoch(f"1972 {text}".replace("-", " ").replace("/", " ")) - 730
    return days - (days > 59)


def order_of_dates(lines: Iterable[str]) -> tuple[bool, str]:
    """Return whether the day comes first in these lines' dates, and a warning if the other order would fit too."""
    dates = list(dict.fromkeys(match[0] for line in lines if (match := _WITH_YEAR_LAST.search(line))))[:200]
    if not dates:
        return False, ""
    days: dict[bool, list[int]] = {True: [], False: []}
    for day_first, found in days.items():
        for text in dates:
            with suppress(ValueError):
                found.append(days_since_epoch(text, day_first))
    if len(days[True]) != len(days[False]):
        return len(days[True]) > len(days[False]), ""
    if days[True] == days[False] or "." in dates[0]:  # no country writes the month first with dots
        return True, ""
    span = {day_first: max(found) - min(found) for day_first, found in days.items()}
    day_first = span[True] < span[False] if span[True] != span[False] else "/" not in dates[0]
    taken = _EPOCH + timedelta(days[day_first][0])
    return day_first, (
        f"day and month cannot be told apart in {dates[0]}; the {'day' if day_first else 'month'} was taken to come "
        f"first, which gives {taken}. If that is wrong, save the dates as year-month-day"
    )
