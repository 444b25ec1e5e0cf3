"""Recognises the columns of a table by their contents and their titles."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from rrlp_pcap.inputs.pdu_text import names
from rrlp_pcap.inputs.pdu_text.entry import quoted
from rrlp_pcap.inputs.pdu_text.layers import decode_score, is_convincing, is_whole
from rrlp_pcap.inputs.pdu_text.spellings import (
    Spelling,
    from_base64,
    from_bits,
    from_bytes_literal,
    from_hex,
    hex_or_nothing,
)
from rrlp_pcap.inputs.pdu_text.times import DAY_NS, SECOND_NS, is_date, time_in_cell

Row = Sequence[str]
_EMPTY = frozenset({"", "-", "--", "n/a", "na", "#n/a", "null", "none", "nan"})
NUMBER = re.compile(r"\d{1,19}(?:[.,]\d{1,20})?")
_MOST_COLUMNS, _CELLS_JUDGED = 64, 40
_COUNT, _TIME_OF_DAY, _DATED = range(3)  # the kinds of time column, the best last
_SPELLINGS: tuple[Spelling, ...] = (from_hex, from_bytes_literal, from_base64, from_bits)
_IDENTITIES = ("imsi", "imei", "msisdn")
_SESSIONS = names.word_set("session call flow connection conn subscriber ue handset device user tlli tmsi")
_TIMES = names.word_set("time timestamp ts t date datetime epoch zeit seconds sec elapsed")
_UNITS_NS = {"ms": 10**6, "millis": 10**6, "milliseconds": 10**6, "us": 10**3, "microseconds": 10**3, "ns": 1}
_SPREADSHEET_DAYS = (36_526, 55_153)  # 2000 to 2050, in days since 1899-12-30


@dataclass
class ColumnRoles:
    """The index of each column that was recognised. `time_unit_ns` is set if the time is a plain count of a unit."""

    messages: dict[int, Spelling] = field(default_factory=dict)
    titles: Row = ()
    time: int | None = None
    date: int | None = None
    time_unit_ns: int | None = None
    direction: int | None = None
    identities: dict[str, int] = field(default_factory=dict)
    keys: list[int] = field(default_factory=list)


def cell_of(row: Row, index: int | None) -> str:
    cell = row[index] if index is not None and index < len(row) else ""
    return "" if cell.lower() in _EMPTY else cell


def messages_in(cell: str, spelling: Spelling) -> list[bytes]:
    """Return the messages in a cell. Raises ValueError.

    tshark joins the PDUs of one frame with commas, which may also stand between the octets of one PDU.
    """
    if spelling is from_hex and re.fullmatch(r"\d[.,]\d+[Ee]\+\d+", cell):
        raise ValueError(f"a spreadsheet has rounded the hex to {quoted(cell)}; format the column as text")
    cell = cell.removesuffix(".0") if spelling is from_hex else cell  # of digits that were saved as a number
    if ":" in cell[:16] and (time := time_in_cell(cell)) and time.groupdict().get("date"):
        raise ValueError(f"{quoted(cell)} is a time, not a message")
    if spelling is from_bytes_literal:
        return [spelling(cell)]
    for separator in (r"[,;|\n]", r"\s"):
        if len(parts := [part for part in re.split(separator, cell) if part.strip()]) > 1:
            with suppress(ValueError):
                several = [spelling(part) for part in parts]
                if _are_several(several, separator != r"\s" and "\n" not in cell):
                    return several
    return [spelling(cell.replace("\n", "") if spelling is from_base64 else cell)]


def _are_several(parts: list[bytes], is_list: bool) -> bool:
    are_messages = all(map(is_whole, parts)) or (is_list and any(map(is_convincing, parts)))
    return are_messages and not is_whole(b"".join(parts))


def recognise_columns(rows: Sequence[Row], is_stated: bool) -> ColumnRoles | None:
    """Return the columns, or None if none holds messages. If the form `is_stated`, any column of hex will do."""
    titles, body = _titles_and_body(rows)
    width = min(max(map(len, body), default=0), _MOST_COLUMNS)
    cells = {index: [cell for row in body if (cell := cell_of(row, index))] for index in range(width)}
    cells = {index: column for index, column in cells.items() if column}
    columns = ColumnRoles(_message_columns(cells, titles, is_stated), titles)
    if not columns.messages:
        return None
    others = {index: column for index, column in cells.items() if index not in columns.messages}
    _find_subscribers(columns, others, len(body))
    _find_time(columns, {index: each for index, each in others.items() if index not in columns.keys})
    directions = (index for index, each in others.items() if _mostly([names.is_uplink(c) is not None for c in each]))
    columns.direction = next(directions, None)
    return columns


def _mostly(found: Sequence[object]) -> bool:
    return 2 * sum(map(bool, found)) > len(found)


def _titles_and_body(rows: Sequence[Row]) -> tuple[Row, Sequence[Row]]:
    """The titles are the widest row of words before the first row that has a value."""
    start = next((index for index, row in enumerate(rows) if len(row) > 1 and any(map(_is_value, row))), 0)
    return max(reversed(rows[:start]), key=lambda row: sum(map(bool, row)), default=()), rows[start:]


def _is_value(cell: str) -> bool:
    if cell.startswith(("b'", 'b"')) or cell.endswith("=") or NUMBER.fullmatch(cell) or time_in_cell(cell):
        return True
    return bool(re.search(r"\d", cell) and hex_or_nothing(cell))


def _is_time(cell: str) -> bool:
    """Whether a cell is surely a time. Digits with a comma between them are not, as they may be two PDUs."""
    return is_date(cell) or ((match := time_in_cell(cell)) is not None and not match.groupdict().get("seconds"))


class _Candidate(NamedTuple):
    """A column that may hold messages in one spelling. It `is_clear` if it does so even beside a better column."""

    rank: tuple[bool, float, int]
    column: int
    spelling: Spelling
    is_clear: bool


def _message_columns(cells: dict[int, list[str]], titles: Row, is_stated: bool) -> dict[int, Spelling]:
    """Choose the column that decodes best, and any other that clearly does, as when answers have their own."""
    candidates = [each for at in cells for each in _candidates(at, cells[at], cell_of(titles, at), is_stated)]
    chosen: dict[int, Spelling] = {}
    for each in sorted(candidates, key=lambda each: each.rank, reverse=True):
        if not chosen or each.is_clear:
            chosen.setdefault(each.column, each.spelling)
    return chosen


def _candidates(index: int, column: list[str], title: str, is_stated: bool) -> Iterator[_Candidate]:
    is_titled, may_be_titled = names.is_message_label(title), names.may_be_message_label(title)
    if names.is_number_label(title) and not title.lower().endswith("frame"):
        return
    if not is_titled and all(map(_is_time, column)):
        return
    sample = column[:_CELLS_JUDGED]
    for spelling in _SPELLINGS:
        found, is_hex = [], spelling is from_hex
        for cell in sample:
            with suppress(ValueError):
                found += messages_in(cell, spelling)
        score = sum(map(decode_score, found)) - (len(sample) - len(found)) / 4
        is_named = is_titled and (is_hex or score > 0)
        # A column of single octets or of small numbers has some that decode, by chance.
        is_likely = score > 0 and (may_be_titled or any(map(is_convincing, found)))
        if is_likely or is_named or (found and is_stated and is_hex):
            is_clear = score > 0 and _mostly(list(map(is_whole, found)))
            is_clear &= may_be_titled or len(set(filter(is_convincing, found))) > 1
            rank = (is_named, max(round(score, 2), 0), sum(map(len, found)) * is_hex)
            yield _Candidate(rank, index, spelling, is_clear)


def _find_subscribers(columns: ColumnRoles, cells: dict[int, list[str]], rows: int) -> None:
    sessions = []
    for index, column in cells.items():
        words = names.words_of(cell_of(columns.titles, index))
        subject = "".join([word for word in words if word not in ("id", "no", "number", "name")][-1:])
        is_imsi = (not words or subject == "subscriber") and all(re.fullmatch(r"\d{15}", each) for each in column)
        if is_imsi or subject in _IDENTITIES:
            columns.identities.setdefault("imsi" if is_imsi else subject, index)
        elif subject in _SESSIONS or (words == ["ms"] and not NUMBER.fullmatch(column[0])):
            sessions.append(index)
    identities = [columns.identities[name] for name in _IDENTITIES if name in columns.identities]
    always_given = [index for index in identities if len(cells[index]) == rows]
    columns.keys = sessions + always_given[:1] or identities[:1]


def _find_time(columns: ColumnRoles, cells: dict[int, list[str]]) -> None:
    """Choose the column of times: one with dates, or else with times of day, or else with a count of seconds."""
    ranks = {}
    for index, column in cells.items():
        words = set(names.words_of(cell_of(columns.titles, index)))
        is_named = bool(words & _TIMES) and "delta" not in words
        matches = [match.groupdict() for cell in column if (match := time_in_cell(cell))]
        if _mostly([is_date(cell) for cell in column]) and not matches:
            columns.date = index if columns.date is None else columns.date
        elif matches and _mostly(list(map(_is_time, column))):
            if is_named or not (words and matches[0].get("unix")):
                has_date = "date" in matches[0] or matches[0].get("unix")
                ranks[index] = _DATED if has_date else _TIME_OF_DAY, is_named
        elif _mostly([NUMBER.fullmatch(cell) for cell in column]) and (is_named or (matches and not words)):
            ranks[index] = _DATED if len(re.split("[.,]", column[0])[0]) == 10 else _COUNT, is_named
    if not ranks:
        return
    columns.time = max(ranks, key=ranks.__getitem__)
    rank, _ = ranks[columns.time]
    columns.date = columns.date if rank == _TIME_OF_DAY else None
    if rank == _COUNT:
        units = _UNITS_NS.keys() & names.words_of(cell_of(columns.titles, columns.time))
        unit_ns = _UNITS_NS[min(units)] if units else SECOND_NS
        columns.time_unit_ns = DAY_NS if unit_ns == SECOND_NS and _are_days(cells[columns.time]) else unit_ns


def _are_days(column: list[str]) -> bool:
    """Whether these are a spreadsheet's serial dates. As seconds, some would be less than 5 ms apart."""
    values = [float(cell.replace(",", ".")) for cell in column if NUMBER.fullmatch(cell)]
    steps = [abs(later - earlier) for earlier, later in pairwise(values) if later != earlier]
    is_in_range = all(_SPREADSHEET_DAYS[0] <= value < _SPREADSHEET_DAYS[1] for value in values)
    return is_in_range and min(steps, default=0) < 0.005
