"""Write the Wireshark plugin's two modules of data: the ASN.1 types, and the catalogue's fields and scales."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from rrlp_pcap.arrays import objects
from rrlp_pcap.codec import schema
from rrlp_pcap.codec.assistance_request import ELEMENTS
from rrlp_pcap.codec.dialects import Dialect
from rrlp_pcap.gnss import time as scales
from rrlp_pcap.gnss.satellites import SIGNALS, wavelength_m
from rrlp_pcap.tables.catalogue import TABLES, almanacs, places
from rrlp_pcap.tables.catalogue.common import SATELLITES
from rrlp_pcap.tables.catalogue.conversions import SEMICIRCLE_RAD, BySystem, Conversion, Reads
from rrlp_pcap.tables.catalogue.model import Column, Table, Wire
from rrlp_pcap.tables.catalogue.timelines import BARE_ELEMENTS

MODULES = Path(__file__).parent.parent / "dissector" / "modules"
_NOTICE = "-- Written by tools/dissector_tables.py from {}. Do not edit.\n"

_SHAPE = " ".join(column.name for column in places.SHAPE)
# The columns without a field of their own that modules/derived.lua works out from one message.
_DERIVED = {
    "reference_time": "gps_week utc",
    "reference_location": _SHAPE,
    "positions": _SHAPE,
    "velocities": " ".join(column.name for column in places.VELOCITY),
    "corrections": "udre_at_validity_m",
    "eotd_measurements": "std_m reference_std_m",
    "assistance_requests": "requested",
    "responses": "sats",
}
_PARTS_OF_A_NODE = {Reads.NUMBER: "number", Reads.TEXT: "text"}
_MADE_FROM_SEVERAL_MESSAGES = ("ephemeris_deltas", "almanac_corrections")


def types() -> str:
    """Each other dialect has only the types in which it differs from the standard."""
    standard = dict(_types_within("PDU", Dialect.STANDARD.module, set()))
    parts = {Dialect.STANDARD.value: standard}
    for dialect in Dialect.STANDARD.others:
        own = _types_within("PDU", dialect.module, set())
        parts[dialect.value] = {name: value for name, value in own if standard.get(name) != value}
    return _NOTICE.format("the ASN.1 modules") + f"return {_lua(parts, lines=2)}\n"


def _types_within(name: str, module: str, seen: set[str]) -> Iterator[tuple[str, Any]]:
    seen.add(name)
    node, named = schema.named_type(name, module), list[str]()
    if len(node.type_names) > 1:
        named.append(node.type_names[1])
    yield name, named[0] if named else _definition(node, named)
    for other in named:
        if other not in seen:
            yield from _types_within(other, module, seen)


def _definition(node: schema.Node, named: list[str]) -> dict[str, Any]:
    """The names of the types that it refers to are added to `named`."""

    def reference(inner: schema.Node) -> Any:
        named.extend(inner.type_names[:1])
        return inner.type_names[0] if inner.type_names else _definition(inner, named)

    def members(some: tuple[schema.Member, ...]) -> list[Any]:
        return [[each.name, reference(each.node), *[True] * each.optional] for each in some]

    own: dict[str, Any] = {}
    match node:
        case schema.Constructed(root, additions):
            own = {"root": members(root), "additions": None if additions is None else members(additions)}
        case schema.Enumerated(root, additions):
            own = {"root": root, "additions": additions}
        case schema.SequenceOf(size, element):
            own = {"low": size.low, "high": size.high, "element": reference(element)}
        case schema.Integer(bounds) | schema.BitString(bounds) | schema.OctetString(bounds):
            own = {"low": bounds.low, "high": bounds.high}
    return {"kind": type(node).__name__} | own


def shown_columns() -> dict[str, list[Column]]:
    """The columns that the plugin has a field for, by table."""
    return {table.name: [each for each in _columns(table) if not each.hidden] for table in _tables()}


def catalogue() -> str:
    """Each scale stands once, and the fields name it by its number."""
    conversions: dict[str, int] = {}

    def number(conversion: Conversion) -> int:
        described = {"reads": _PARTS_OF_A_NODE.get(conversion.reads)} | _conversion(conversion)
        return conversions.setdefault(_lua(described), len(conversions) + 1)

    def wire(each: Wire, owner: Table) -> dict[Any, Any]:
        more = {"adds": each.adds or None, "when": each.when, "dialect": each.dialect and each.dialect.value}
        more["companion"] = next((one.address for one in owner.companions if each.is_within(one.address)), None)
        return {1: each.address, 2: number(each.conversion)} | more

    def column(each: Column, owner: Table) -> dict[str, Any]:
        wires = [wire(one, owner) for one in each.wire if _in_rrlp(one.address)]
        shown = (
            {} if each.hidden else {"kind": each.kind.name, "unit": each.unit or None, "meaning": _plain(each.meaning)}
        )
        return {"name": each.name, **shown, "wire": wires}

    def table(each: Table) -> dict[str, Any]:
        return {
            "name": each.name,
            "row_is": _plain(each.row_is),
            "element": each.element,
            "rows": _Line(_lua(_rows(each))),
            "unless": _Line(_lua(each.unless)),
            "companions": [{1: one.address, "on": one.on} for one in each.companions if _in_rrlp(one.address)],
            "columns": [column(one, each) for one in _columns(each)],
        }

    whole = {"tables": [table(each) for each in _tables()], **_constants(), "satellites": number(SATELLITES)}
    whole["conversions"] = [_Line(text) for text in conversions]
    return _NOTICE.format("the catalogue") + f"return {_lua(whole, lines=4)}\n"


def _constants() -> dict[str, Any]:
    systems = objects(SIGNALS)
    signals = objects(dict.fromkeys(name for names in SIGNALS.values() for name in names))
    months = np.arange("1980-02", "2100-01", dtype="datetime64[M]").astype("datetime64[ns]")
    leaps = months[1:][np.diff(scales.gps_from_utc(months) - months).astype(bool)]
    return {
        "dialects": _Line(_lua([each.value for each in Dialect])),
        "bare_elements": [_Line(_lua(pair)) for pair in BARE_ELEMENTS.items() if _in_rrlp(pair[0])],
        "requestable": _Line(_lua(ELEMENTS)),
        "wavelength_m": dict(zip(signals, wavelength_m(signals).tolist(), strict=True)),
        "origin_day": dict(zip(systems, scales.origin_day(systems).tolist(), strict=True)),
        "leaps_unix_s": _Line(_lua(leaps.astype("datetime64[s]").astype(np.int64).tolist())),
        "nominal_inclination_rad": almanacs.GPS_INCLINATION_SC * SEMICIRCLE_RAD,
    }


def _tables() -> list[Table]:
    return [each for each in TABLES.values() if _rows(each) and each.name not in _MADE_FROM_SEVERAL_MESSAGES]


def _rows(table: Table) -> list[str]:
    return ["PDU"] if table.name == "messages" else list(filter(_in_rrlp, table.rows))


def _columns(table: Table) -> list[Column]:
    derived = _DERIVED.get(table.name, "").split()
    return [each for each in table.all_columns if each.name in derived or any(_in_rrlp(w.address) for w in each.wire)]


def _in_rrlp(address: str) -> bool:
    return not address.startswith("UMTS-")


def _plain(markdown: str) -> str:
    return re.sub(r"\[(.*?)\]\(.*?\)", r"\1", markdown).replace("`", "")


def _conversion(conversion: Conversion) -> dict[str, Any]:
    if isinstance(conversion, BySystem):
        own = {system: _conversion(each) for system, each in conversion.own.items()}
        return {"kind": "BySystem", "others": _conversion(conversion.others), "own": own}
    values = {field.name: getattr(conversion, field.name) for field in fields(conversion)}
    if square := values.get("square"):
        values["square"] = _conversion(square)
    if valid := values.get("valid"):
        values["valid"] = (valid[0], valid[-1])
    return {"kind": type(conversion).__name__} | values


class _Line(str):
    """Lua that is already written."""


def _lua(value: Any, lines: int = 0, indent: str = "") -> str:
    """The outer `lines` levels of tables have an item a line. What is missing from a list is `false`."""
    if isinstance(value, Mapping):
        pairs = [(_key(key), each) for key, each in value.items() if each is not None]
    elif isinstance(value, list | tuple):
        pairs = [("", each) for each in value]
    else:
        return _scalar(value)
    items = [key + _lua(each, lines - 1, indent + "  ") for key, each in pairs]
    if lines <= 0 or not items:
        return "{" + ", ".join(items) + "}"
    return "{\n" + "".join(f"{indent}  {item},\n" for item in items) + indent + "}"


def _key(key: str | int) -> str:
    if isinstance(key, int):
        return ""
    return f"{key} = " if key.isidentifier() else f"[{_scalar(key)}] = "


def _scalar(value: Any) -> str:
    if isinstance(value, _Line):
        return value
    if isinstance(value, str):
        return '"' + re.sub(r'["\\]', r"\\\g<0>", value) + '"'
    if value is None or math.isnan(value):
        return "false"
    return "math.huge" if value == math.inf else repr(value).lower()


def modules() -> dict[str, str]:
    return {"types.lua": types(), "catalogue.lua": catalogue()}


if __name__ == "__main__":
    for name, text in modules().items():
        (MODULES / name).write_text(text, encoding="utf-8")
