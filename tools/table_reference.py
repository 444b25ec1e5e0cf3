"""Write docs/tables.md and docs/scales.md from the catalogue."""

from collections.abc import Iterator
from itertools import groupby
from pathlib import Path

from rrlp_pcap.tables.catalogue import TABLES
from rrlp_pcap.tables.catalogue.common import SATELLITE
from rrlp_pcap.tables.catalogue.model import ORIGIN, Column, Table, Wire

DOCS = Path(__file__).parent.parent / "docs"
_INTRODUCTION = """\
# Tables

<!-- Written by tools/table_reference.py from rrlp_pcap/tables/catalogue. -->

Each table is an attribute of a `Capture`, a name for `rrlp-pcap table`, and a file of `rrlp-pcap export`.

- Rows are in capture order. An empty table has all its columns and dtypes.
- A column's name ends in its unit. Missing is NA, never a sentinel; a bound with no upper end is infinite.
- RRLP, PCAP and RRC fill the same tables, and so do GPS and GANSS. [Scales](scales.md) has each column's fields.
- A PDU that does not decode has its row in `messages`, `requests` or `responses`, and what could be read of it in
  `fields`. It gives no physical values.
- [Calls, flows and procedures](flows.md) explains the outcomes, and how full weeks and times are found.
"""
_SCALES_INTRODUCTION = """\
# Scales

<!-- Written by tools/table_reference.py from rrlp_pcap/tables/catalogue. -->

The fields that fill each column of the [tables](tables.md). [Validation](validation.md#decoded-values) says
what is unconfirmed.

- A field is named by its type and the steps down from it. Types of PCAP and RRC start with `UMTS-`.
- N is the field's integer on the wire, and a list gives the values for N from 0.
- A later field that is present replaces an earlier one, unless it says "plus".
- A column in parentheses is not shown, but goes into others."""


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
    yield "| Column | Type | Unit | Meaning |"
    yield "|---|---|---|---|"
    for column in columns:
        yield f"| `{column.name}` | {column.kind.value} | {column.unit} | {column.meaning} |"


def scales() -> str:
    """The wires that all tables share, for the system and the satellite, are listed once."""
    shared = {wire for column in SATELLITE for wire in column.wire}
    sections = {"Satellites": list(_wires(SATELLITE, set()))}
    sections |= {table.name: list(_wires(table.all_columns, shared)) for table in TABLES.values()}
    grids = (
        "\n".join([f"## {name}", "", "| Column | Field | Value |", "|---|---|---|", *lines])
        for name, lines in sections.items()
        if lines
    )
    return "\n\n".join([_SCALES_INTRODUCTION, *grids]) + "\n"


def _wires(columns: tuple[Column, ...], but: set[Wire]) -> Iterator[str]:
    """Fields with the same rule share a line."""
    for column in columns:
        for rule, wires in groupby((wire for wire in column.wire if wire not in but), _rule):
            name = f"({column.name})" if column.hidden else f"`{column.name}`"
            yield f"| {name} | {', '.join(f'`{wire.address}`' for wire in wires)} | {rule} |"


def _rule(wire: Wire) -> str:
    notes = [wire.dialect and f"in `{wire.dialect}`", wire.when and f"with `{wire.when}`", wire.signed and "signed"]
    return "plus " * wire.adds + "; ".join([str(wire.conversion), *(note for note in notes if isinstance(note, str))])


if __name__ == "__main__":
    (DOCS / "tables.md").write_text(reference(), encoding="utf-8")
    (DOCS / "scales.md").write_text(scales(), encoding="utf-8")
