"""Write docs/tables.md from the catalogue."""

from collections.abc import Iterator
from pathlib import Path

from rrlp_pcap.tables.catalogue import TABLES
from rrlp_pcap.tables.catalogue.model import ORIGIN, Column, Table

PATH = Path(__file__).parent.parent / "docs" / "tables.md"
_INTRODUCTION = """\
# Tables

<!-- Written by tools/table_reference.py from rrlp_pcap/tables/catalogue. -->

Each table is an attribute of a `Capture`, a name for `rrlp-pcap table`, and a file of `rrlp-pcap export`.

- Rows are in capture order. An empty table has all its columns and dtypes.
- A column's name ends in its unit. Missing is NA, never a sentinel; a bound with no upper end is infinite.
- In the last column, N is the field's integer on the wire, and a list gives the values for N from 0.
- A PDU that does not decode has its row in `messages`, `requests` or `responses`, and what could be read of it in
  `fields`. It gives no physical values.
- [Flows and procedures](flows.md) explains the outcomes, and how full weeks and times are found.
"""


def reference() -> str:
    contents = ["| Table | A row is |", "|---|---|"]
    contents += [f"| [`{table.name}`](#{table.name}) | {table.row_is} |" for table in TABLES.values()]
    origin = ["## The origin columns", "", "Every table of message content starts with these.", "", *_grid(ORIGIN)]
    parts = [_INTRODUCTION.splitlines(), contents, origin, *(list(_section(table)) for table in TABLES.values())]
    return "\n\n".join("\n".join(lines) for lines in parts) + "\n"


def _section(table: Table) -> Iterator[str]:
    has_origin = table.columns[: len(ORIGIN)] == ORIGIN
    yield from (f"## {table.name}", "")
    yield f"A row is {table.row_is}." + (" After the origin columns:" if has_origin else "")
    yield ""
    yield from _grid(table.columns[len(ORIGIN) :] if has_origin else table.columns)


def _grid(columns: tuple[Column, ...]) -> Iterator[str]:
    headings = ["Column", "Type", "Unit", "Meaning"] + ["From"] * any(column.wire for column in columns)
    yield f"| {' | '.join(headings)} |"
    yield "|---" * len(headings) + "|"
    for column in columns:
        cells = [f"`{column.name}`", column.kind.value, column.unit, column.meaning, _source(column)]
        yield f"| {' | '.join(cells[: len(headings)])} |"


def _source(column: Column) -> str:
    parts = [
        ("" if index == 0 else "plus " if wire.adds else "overridden by ") + f"`{wire.address}`: {wire.conversion}"
        for index, wire in enumerate(column.wire)
    ]
    return "; ".join(parts)


if __name__ == "__main__":
    PATH.write_text(reference(), encoding="utf-8")
