"""Reads tables as spreadsheets, Wireshark and `tshark -T fields` save them."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from itertools import islice

from rrlp_pcap.inputs.pdu_text import names
from rrlp_pcap.inputs.pdu_text.columns import NUMBER, ColumnRoles, Row, cell_of, messages_in, recognise_columns
from rrlp_pcap.inputs.pdu_text.entry import Entry, Line, Subscriber, quoted
from rrlp_pcap.inputs.pdu_text.layers import is_convincing, is_whole
from rrlp_pcap.inputs.pdu_text.lookahead import Lookahead
from rrlp_pcap.inputs.pdu_text.spellings import hex_or_nothing
from rrlp_pcap.inputs.pdu_text.times import DAY_NS, TimeReader, find_time, time_in_cell
from rrlp_pcap.inputs.text import LONGEST_LINE

_ALIGNED, _SPACE = "  ", " "  # columns that are lined up with two or more spaces, or have any spaces between them
_SEPARATORS = ("\t", ";", "|", ",", _ALIGNED, _SPACE)
_MOST_LINES_IN_ROW = 200
_ROWS_JUDGED = 200
_SPREADSHEET_EPOCH_NS = 25_569 * DAY_NS
_DAYS_WARNING = "the times were taken as a spreadsheet's serial dates, not as seconds; save them as dates to be sure"


def table_readers(sample: Sequence[Line], times: TimeReader, is_stated: bool) -> Iterator["TableReader"]:
    """Yield a reader for each separator that gives the sample a column of messages."""
    for separator in _SEPARATORS:
        if any(separator in line.strip(" ") for _, line in sample):
            rows = [row for _, row in islice(_rows(sample, separator), _ROWS_JUDGED) if row]
            is_table = 2 * sum(len(row) > 1 for row in rows) >= len(rows)
            if separator == _SPACE:  # any text has spaces, but only a table has as many in each line
                is_table = len({len(row) for row in rows[len(rows) > 2 :]}) == 1 and len(rows[-1]) > 1
            if separator == "," and all(map(_is_list_of_messages, rows)):  # tshark's one field, with several values
                continue
            if is_table and (columns := recognise_columns(rows, is_stated)):
                yield TableReader(separator, columns, times)


def _is_list_of_messages(row: Row) -> bool:
    first, *rest = map(hex_or_nothing, row)
    return (is_convincing(first) and all(map(is_whole, rest))) if rest else bool(first)


def _rows(lines: Iterable[Line], separator: str) -> Iterator[tuple[int, Row | None]]:
    """Yield each row that has any text, with the number of its first line. A row that is too long is None."""
    coming = Lookahead(lines)
    for number, text in coming:
        if text.startswith(("# ", "//", "sep=")) and not text.startswith(f"# {separator}"):
            continue
        if text.count('"') % 2 and separator not in (_ALIGNED, _SPACE):
            text = _with_rest_of_cell(text, separator, coming)
        try:
            if len(text) > LONGEST_LINE:
                raise csv.Error
            if separator in (_ALIGNED, _SPACE):
                cells = _split_at_spaces(text, separator)
            else:
                cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True), [])
        except csv.Error:
            yield number, None
            continue
        if any(row := [_unescaped(cell) for cell in cells]) and re.search(r"\w", text):
            yield number, row


def _split_at_spaces(text: str, spaces: str) -> list[str]:
    """Split a row at its spaces, but keep a time in one cell."""
    time = find_time(text)
    parts = (text[: time.start()].rstrip("["), text[time.end() :].lstrip("]:")) if time else (text, "")
    before, after = (re.split(f"{spaces}+", part.strip()) if part.strip() else [] for part in parts)
    return [*before, *([time[0]] if time else []), *after]


def _with_rest_of_cell(text: str, separator: str, coming: Lookahead[Line]) -> str:
    """Append the lines over which a quoted cell goes on. If its quote is never closed, they stay rows of their own."""
    for count, (_, line) in enumerate(islice(coming.peek(), _MOST_LINES_IN_ROW), 1):
        if '"' in (rest := line.replace('""', "")):
            if rest.count('"') % 2 and rest.split('"', 1)[1][:1] in ("", separator):
                return "\n".join([text, *(each for _, each in islice(coming, count))])
            break
    return text


def _unescaped(cell: str) -> str:
    """Remove the marks that keep a spreadsheet from taking digits for a number: ="0638" and '0638."""
    cell = cell.strip()
    if cell.startswith('="') and cell.endswith('"'):
        return cell[2:-1]
    return cell.strip("'") if cell.startswith("'") and not cell.endswith(("'H", "'B")) else cell


def _is_repeated(index: int, octets: bytes, found: list[tuple[int, bytes]]) -> bool:
    """Whether another column of the row has this message too, as when it holds the whole frame."""
    larger = (other for at, other in found if at != index and (len(other), at) > (len(octets), index))
    return len(octets) > 1 and any(octets in other for other in larger)


class TableReader:
    """Reads a table with one separator. `has_titles` is set if a title names the column of messages."""

    def __init__(self, separator: str, columns: ColumnRoles, times: TimeReader) -> None:
        self._separator, self._columns, self._times = separator, columns, times
        self.is_spaced = separator in (_ALIGNED, _SPACE)
        self.has_titles = any(names.is_message_label(cell_of(columns.titles, index)) for index in columns.messages)

    def __call__(self, lines: Iterable[Line]) -> Iterator[Entry]:
        columns, times = self._columns, self._times.restarted()
        subscriber, in_body = Subscriber(), not columns.titles
        for number, row in _rows(lines, self._separator):
            if row is None:
                yield Entry(number, problem="the line is too long")
            elif row == columns.titles:
                in_body = True
            elif in_body or (any(re.search(r"\d", cell_of(row, index)) for index in columns.messages) and len(row) > 1):
                subscriber = self._subscriber(row) or subscriber  # merged cells are saved in their first row only
                try:
                    yield from self._entries(Entry(number, subscriber=subscriber), row, times)
                except ValueError as error:
                    yield Entry(number, problem=str(error))

    def _entries(self, entry: Entry, row: Row, times: TimeReader) -> list[Entry]:
        columns = self._columns
        cells = {index: cell for index in sorted(columns.messages) if (cell := cell_of(row, index))}
        if len(row) <= min(columns.messages) and any(re.search(r"[0-9a-fA-F]{6}|\w\w \w\w \w\w", cell) for cell in row):
            raise ValueError(
                f"the row has {len(row)} column(s), but the messages are in column {min(columns.messages) + 1}"
            )
        found = [(index, each) for index, cell in cells.items() for each in messages_in(cell, columns.messages[index])]
        if not found:
            return [entry]
        entry = entry._replace(
            time_ns=self._time(row, times), is_uplink=names.is_uplink(cell_of(row, columns.direction))
        )
        kept = found if len(cells) == 1 else [each for each in found if not _is_repeated(*each, found)]
        return [entry._replace(octets=octets) for _, octets in kept]

    def _time(self, row: Row, times: TimeReader) -> int | None:
        columns = self._columns
        if not (cell := cell_of(row, columns.time)):
            return None
        if columns.time_unit_ns and NUMBER.fullmatch(cell):
            time_ns = int(Decimal(cell.replace(",", ".")) * columns.time_unit_ns)
            if columns.time_unit_ns == DAY_NS:
                times.warnings["days"] = _DAYS_WARNING
                time_ns = round(time_ns - _SPREADSHEET_EPOCH_NS, -6)  # a spreadsheet keeps milliseconds
            return times.checked(time_ns, cell)
        cell = f"{cell_of(row, columns.date)} {cell}".strip()
        if not (match := time_in_cell(cell) or time_in_cell(f"{cell} 00:00")):  # spreadsheets leave out midnight
            raise ValueError(f"{quoted(cell)} is not a time")
        return times.read(match)

    def _subscriber(self, row: Row) -> Subscriber | None:
        if not (key := " ".join(filter(None, (cell_of(row, index) for index in self._columns.keys)))):
            return None
        cells = {name: cell_of(row, index).lstrip("+") for name, index in self._columns.identities.items()}
        return Subscriber(key, **{name: cell for name, cell in cells.items() if re.fullmatch(r"[0-9]{5,16}", cell)})
