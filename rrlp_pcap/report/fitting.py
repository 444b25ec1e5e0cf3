"""Chooses which columns of a table a terminal shows, and how wide."""

from collections.abc import Collection
from dataclasses import dataclass, field

GAP = 2
_NARROWEST_TEXT = 20
# Columns are kept in this order: the essential ones, those that are not named here from the left, the identifiers
# and other details, and last the columns with one value, which a note can give.
_ESSENTIAL = ("flow", "text", "code", "outcome", "imsi", "sat", "finding", "cause", "frame", "severity")
_USEFUL = ("time", "call", "side", "clause", "carriers", "carrier", "messages", "answers", "reference", "sat_id")
_DETAILS = (*_USEFUL, "first_frame", "last_frame", "procedures", "procedure", "end", "link", "file", "message")


@dataclass(eq=False)
class ColumnText:
    """The kind and width of a column's cells. `values` has at most two, to tell whether they are all the same."""

    name: str
    align: str  # as in a format: ">" for numbers, and otherwise "<"
    is_time: bool
    is_text: bool
    width: int = 0
    values: set[str] = field(default_factory=set)

    @property
    def full_width(self) -> int:
        return max(self.width, len(self.name))

    @property
    def least_width(self) -> int:
        """The width down to which the column's text may be wrapped."""
        return min(self.full_width, max(_NARROWEST_TEXT, len(self.name))) if self.is_text else self.full_width


def fitted(columns: list[ColumnText], room: int, chosen: Collection[str]) -> dict[ColumnText, int]:
    """Give the columns that fit, in their order, with their widths. Those that the user has `chosen` are kept first."""
    kept: list[ColumnText] = []
    for column in sorted(columns, key=lambda each: _rank(each, each is columns[0], chosen)):
        if not kept or _needed([*kept, column]) <= room:
            kept.append(column)
    widths = {each: min(each.least_width, room) for each in columns if each in kept}
    spare = room - sum(widths.values()) - GAP * (len(kept) - 1)
    narrowed = sorted((each for each in kept if widths[each] < each.full_width), key=lambda each: each.full_width)
    for done, column in enumerate(narrowed):
        more = min(column.full_width - widths[column], spare // (len(narrowed) - done))
        widths[column] += more
        spare -= more
    return widths


def _needed(columns: list[ColumnText]) -> int:
    """Add up the least widths of some columns. A finding's sentence needs more room than a name."""
    least = (min(each.full_width, 2 * _NARROWEST_TEXT) if each.name == "text" else each.least_width for each in columns)
    return sum(least) + GAP * (len(columns) - 1)


def _rank(column: ColumnText, is_first: bool, chosen: Collection[str]) -> tuple[int, int]:
    if is_first or column.name in chosen:
        return 0, 0
    if column.name in _ESSENTIAL:
        return 1, _ESSENTIAL.index(column.name)
    if len(column.values) == 1:
        return 4, 0
    return (3, _DETAILS.index(column.name)) if column.name in _DETAILS else (2, 0)
