"""The terms in which the catalogue describes a table."""

from dataclasses import dataclass
from enum import Enum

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


@dataclass(frozen=True)
class Wire:
    """A field that a column is read from, by its address in the schema (see `codec.schema.addresses`).

    Where it is present it replaces what the column's earlier fields gave or, if it `adds`, is added to that.
    """

    address: str
    conversion: Conversion = AS_SENT
    adds: bool = False

    @property
    def type_name(self) -> str:
        return self.address.partition(".")[0]


@dataclass(frozen=True)
class Column:
    """A column without `wire` fields is worked out by its table's builder."""

    name: str
    kind: Kind
    meaning: str
    wire: tuple[Wire, ...] = ()

    @property
    def unit(self) -> str:
        return next((unit for ending, unit in _UNITS.items() if self.name.endswith(ending)), "")


@dataclass(frozen=True)
class Table:
    """In a table of message content, the rows are the occurrences of the addresses in `rows`.

    `companions` are types that a later release added to say more about a satellite. One belongs to the row
    for its satellite in the same message, or else in the same procedure.
    """

    name: str
    row_is: str
    columns: tuple[Column, ...]
    rows: tuple[str, ...] = ()
    companions: tuple[str, ...] = ()

    def column(self, name: str) -> Column:
        return next(column for column in self.columns if column.name == name)


def real(name: str, meaning: str, *wire: Wire) -> Column:
    return Column(name, Kind.FLOAT, meaning, wire)


def integer(name: str, meaning: str, *wire: Wire) -> Column:
    return Column(name, Kind.INTEGER, meaning, wire)


def flag(name: str, meaning: str, *wire: Wire) -> Column:
    return Column(name, Kind.FLAG, meaning, wire)


def text(name: str, meaning: str, *wire: Wire) -> Column:
    return Column(name, Kind.TEXT, meaning, wire)


def key(name: str, meaning: str) -> Column:
    return Column(name, Kind.KEY, meaning)


def time(name: str, meaning: str) -> Column:
    return Column(name, Kind.TIME, meaning)


FLOW = key("flow", "The flow's number, from 1 in capture order.")
FRAME = key(
    "frame", "The frame that completes the message, as Wireshark numbers it in `messages.file`; a hex list's line."
)
TIME = time("time", "That frame's time.")
ORIGIN = (FLOW, key("message", "The message's number, from 1 in capture order."), FRAME, TIME)
