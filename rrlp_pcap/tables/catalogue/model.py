"""The types with which the catalogue describes a table.

Thousands of wires and columns are made on import, so they are named tuples, which are quicker to make than dataclasses.
"""

from dataclasses import dataclass
from enum import Enum
from functools import cached_property, partial
from typing import NamedTuple

from rrlp_pcap.codec.dialects import Dialect
from rrlp_pcap.tables.catalogue.conversions import AS_SENT, Conversion


class Kind(Enum):
    """A column's type, by its pandas dtype."""

    KEY = "int64"  # never missing
    INTEGER = "Int64"
    FLOAT = "float64"
    FLAG = "boolean"
    TEXT = "str"
    TIME = "datetime64[ns, UTC]"
    OCTETS = "bytes"


# A column's name ends in its unit. Longer endings come first.
_UNITS = {
    "_arcsec_day": "″/day",
    "_sfu_deg2": "sfu/°²",
    "_sfu_deg": "sfu/°",
    "_arcsec": "″",
    "_rad_s2": "rad/s²",
    "_s_day": "s/day",
    "_m_s2": "m/s²",
    "_sfu": "sfu",
    "_s_sc2": "s/sc²",
    "_s_sc3": "s/sc³",
    "_s_sc": "s/sc",
    "_rad_s": "rad/s",
    "_s_s2": "s/s²",
    "_hz_s": "Hz/s",
    "_s_s": "s/s",
    "_m_s": "m/s",
    "_octets": "octets",
    "_chips": "chips",
    "_dbhz": "dB-Hz",
    "sqrt_a": "√m",
    "_rad": "rad",
    "_deg": "°",
    "_pct": "%",
    "_hz": "Hz",
    "_ms": "ms",
    "_m": "m",
    "_s": "s",
}


class Wire(NamedTuple):
    """A field that a column is read from, named by its address in the schema (see `codec.schema.addresses`).

    Where the field is present, its value replaces that of the column's earlier fields.
    """

    address: str
    conversion: Conversion = AS_SENT
    adds: bool = False  # the value is added to that of the earlier fields instead
    signed: bool = False  # the field is a BIT STRING in two's complement
    when: str | None = None  # limits the wire to the rows that have the field at this address
    dialect: Dialect | None = None  # limits the wire to one dialect

    def is_within(self, address: str) -> bool:
        return f"{self.address}.".startswith(f"{address}.")


class Column(NamedTuple):
    """A column without `wire` fields is worked out by its table's builder. Only builders see a `hidden` one."""

    name: str
    kind: Kind
    meaning: str
    wire: tuple[Wire, ...] = ()
    hidden: bool = False

    @property
    def unit(self) -> str:
        return next((unit for ending, unit in _UNITS.items() if self.name.endswith(ending)), "")


class Companion(NamedTuple):
    """A type that adds to a row but lies elsewhere, as the additions of later releases do.

    It belongs to the row that has the same values in the columns `on`. That row is in the same message or, with
    `across_messages`, in the same procedure.
    """

    address: str
    on: tuple[str, ...] = ("system",)
    across_messages: bool = True


@dataclass(frozen=True)
class Table:
    """A table's description. Only the tables of message content have `rows` and the fields after it."""

    name: str
    row_is: str  # completes the sentence "A row is"
    all_columns: tuple[Column, ...]  # including the hidden ones
    rows: tuple[str, ...] = ()  # each occurrence of one of these addresses is a row
    unless: tuple[str, ...] = ()  # an occurrence that has one of these fields is left out
    companions: tuple[Companion, ...] = ()
    element: str | None = None  # the table's name in the `assistance` timeline

    @cached_property
    def columns(self) -> tuple[Column, ...]:
        return tuple(column for column in self.all_columns if not column.hidden)

    @cached_property
    def kinds(self) -> dict[str, Kind]:
        return {column.name: column.kind for column in self.all_columns}

    def column(self, name: str) -> Column:
        return next(column for column in self.all_columns if column.name == name)

    def has(self, name: str) -> bool:
        return name in self.kinds


def hidden(column: Column) -> Column:
    return column._replace(hidden=True)


def _column(kind: Kind, name: str, meaning: str, *wire: Wire) -> Column:
    return Column(name, kind, meaning, wire)


key = partial(_column, Kind.KEY)
integer = partial(_column, Kind.INTEGER)
real = partial(_column, Kind.FLOAT)
flag = partial(_column, Kind.FLAG)
text = partial(_column, Kind.TEXT)
time = partial(_column, Kind.TIME)
octets = partial(_column, Kind.OCTETS)

FLOW = key("flow", "The flow's number, from 1 in capture order.")
FRAME = key(
    "frame",
    "The frame that completes the message, as Wireshark numbers it in `messages.file`. In a hex list, the line.",
)
TIME = time("time", "The time of that frame.")
ORIGIN = (FLOW, key("message", "The message's number, from 1 in capture order."), FRAME, TIME)
