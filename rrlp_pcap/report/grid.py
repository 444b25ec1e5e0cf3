"""A table as aligned text: in full for a file or a pipe, or fitted to a terminal."""

import pickle
import textwrap
from collections.abc import Collection, Iterable, Iterator
from itertools import zip_longest
from tempfile import SpooledTemporaryFile
from typing import Any, NamedTuple

import polars as pl

from rrlp_pcap.report.colours import bold, coloured_word
from rrlp_pcap.report.digits import rounding_of
from rrlp_pcap.report.fitting import GAP, ColumnText, fitted
from rrlp_pcap.report.words import MISSING, shown
from rrlp_pcap.tables.catalogue.model import Table
from rrlp_pcap.tables.source import plain_values, rows_of

Record = dict[str, Any]  # a row of a table, in plain values

_ROWS_AT_ONCE = 10_000
_IN_MEMORY = 16 << 20
_MOST_LINES_IN_CELL = 12
_DATE = len("2025-03-12")
_TIME_OF_DAY = slice(_DATE + 1, -1)
_COLOURED = ("outcome", "severity")


class Screen(NamedTuple):
    """The terminal that text is laid out for."""

    width: int
    has_colour: bool = False


def grid(table: pl.DataFrame, screen: Screen | None = None, about: Table | None = None) -> Iterator[str]:
    """Give a header, then a line for each row, with numbers to the right and times to the millisecond."""
    return grid_of_parts([table], screen, about)


def grid_of_parts(
    parts: Iterable[pl.DataFrame],
    screen: Screen | None = None,
    about: Table | None = None,
    chosen: Collection[str] = (),
) -> Iterator[str]:
    """Lay out a table that comes in one or more parts. If the rows are many, they wait on disk until all have come.

    `about` is the table's entry in the catalogue, by which values are rounded. On a `screen`, empty columns are left
    out unless they were `chosen`, and so are those that do not fit; the last lines name them.
    """
    columns: list[ColumnText] = []
    dates: set[str] = set()
    with SpooledTemporaryFile(_IN_MEMORY) as waiting:
        count = 0
        for part in parts:
            columns = columns or list(map(_described, part))
            for rows in part.iter_slices(_ROWS_AT_ONCE):
                cells = [_cells(column, about) for column in rows]
                for column, own in zip(columns, cells, strict=True):
                    column.width = max(column.width, *map(len, own))
                    column.values = set(list(column.values | set(own))[:2])
                    dates |= {cell[:_DATE] for cell in own} - {MISSING} if column.is_time else set()
                pickle.dump(cells, waiting)
                count += 1
        waiting.seek(0)
        batches = (pickle.load(waiting) for _ in range(count))
        yield from _for_screen(columns, batches, screen, dates, chosen) if screen else _in_full(columns, batches)


def records(table: pl.DataFrame) -> list[Record]:
    return list(rows_of(table)) if len(table) else []


def wrapped(text: str, width: int, first: str = "", later: str = "") -> list[str]:
    """Wrap text to `width`, with these indents. A code such as `leap-seconds` is not broken."""
    return textwrap.wrap(shown(text), width, initial_indent=first, subsequent_indent=later, break_on_hyphens=False)


def _described(column: pl.Series) -> ColumnText:
    is_text = column.dtype in (pl.String, pl.Binary)
    return ColumnText(column.name, ">" if column.dtype.is_numeric() else "<", column.dtype == pl.Datetime, is_text)


def _cells(column: pl.Series, about: Table | None) -> list[str]:
    """Write a column's values as text. Values repeat, so each distinct one is formatted once."""
    values = plain_values(column, "ms")
    if column.dtype.is_float() and column.name.startswith("latency_"):
        texts = {value: f"{value:.3f}" for value in set(values) - {None}}
    elif column.dtype.is_float() and about and about.has(column.name):
        rounding = rounding_of(about.column(column.name))
        texts = {value: f"{rounding(value) + 0.0:.12g}" for value in set(values) - {None}}
    else:
        texts = {value: shown(value) for value in set(values)}
    return [texts.get(value, MISSING) for value in values]


def _in_full(columns: list[ColumnText], batches: Iterable[list[list[str]]]) -> Iterator[str]:
    line = (" " * GAP).join(f"{{:{each.align}{each.full_width}}}" for each in columns)
    yield line.format(*(each.name for each in columns)).rstrip()
    for cells in batches:
        yield from (line.format(*row).rstrip() for row in zip(*cells, strict=True))


def _for_screen(
    columns: list[ColumnText],
    batches: Iterable[list[list[str]]],
    screen: Screen,
    dates: set[str],
    chosen: Collection[str],
) -> Iterator[str]:
    filled = [each for each in columns if each.values != {MISSING} or each.name in chosen] or columns
    is_tight = sum(each.full_width + GAP for each in filled) - GAP > screen.width
    without_date = [each for each in filled if each.is_time and is_tight and len(dates) == 1]
    for column in without_date:
        column.width = len("10:00:00.000")
    widths = fitted(filled, screen.width, chosen)
    (header,) = _row_lines([each.name[: screen.width] for each in widths], widths, has_colour=False)
    yield bold(header) if screen.has_colour else header
    for batch in batches:
        cells = [
            [cell[_TIME_OF_DAY] or cell for cell in own] if column in without_date else own
            for column, own in zip(columns, batch, strict=True)
            if column in widths
        ]
        for row in zip(*cells, strict=True):
            yield from _row_lines(row, widths, screen.has_colour)
    notes = [f"Times are UTC on {min(dates)}."] if widths.keys() & without_date else []
    notes += _notes([each for each in columns if each not in widths])
    for note in notes:
        yield from wrapped(note, screen.width, "", "  ")


def _row_lines(row: Iterable[str], widths: dict[ColumnText, int], has_colour: bool) -> Iterator[str]:
    for line in zip_longest(*map(_cell_lines, row, widths.values()), fillvalue=""):
        cells = ((f"{cell:{each.align}{widths[each]}}", each.name) for cell, each in zip(line, widths, strict=True))
        texts = (coloured_word(cell) if has_colour and name in _COLOURED else cell for cell, name in cells)
        yield (" " * GAP).join(texts).rstrip()


def _cell_lines(cell: str, width: int) -> list[str]:
    """Wrap words and lists. Cut anything else that is too long, such as a PDU, and end it with three dots."""
    if len(cell) <= width:
        return [cell]
    if " " not in cell and "," not in cell and len(cell) > 2 * width:
        return [cell[: max(width - 3, 0)] + "..."]
    words = cell if " " in cell else cell.replace(",", ", ")
    return textwrap.wrap(words, width, max_lines=_MOST_LINES_IN_CELL, placeholder="...")


def _notes(left_out: list[ColumnText]) -> Iterator[str]:
    empty = [each.name for each in left_out if each.values == {MISSING}]
    same = {each.name: min(each.values) for each in left_out if len(each.values) == 1 and each.name not in empty}
    same = {name: value for name, value in same.items() if len(value) <= 40}
    if same:
        yield f"In every row: {', '.join(f'{name} {value}' for name, value in same.items())}."
    if empty:
        yield f"Empty: {', '.join(empty)}."
    if others := [each.name for each in left_out if each.name not in same and each.name not in empty]:
        yield f"No room for: {', '.join(others)}. Piped output has every column."
