"""Write the RRLP ASN.1 module, and its parsed form, from the definitions in the pycrate package."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import asn1tools
from pycrate_asn1dir import RRLP

FOLDER = Path(__file__).parent.parent / "rrlp_pcap" / "codec" / "asn1"
INDENT = "  "


def module_text() -> str:
    """Every type that a PDU can reach, the few from TS 29.002 included, as one module."""
    definitions: dict[str, Any] = {}
    _collect(RRLP.RRLP_messages.PDU, definitions)
    body = "\n\n".join(f"{name} ::= {_notation(type_)}" for name, type_ in definitions.items())
    return f"RRLP DEFINITIONS AUTOMATIC TAGS ::=\nBEGIN\n\n{body}\n\nEND\n"


def parsed_text(module: str) -> str:
    """The module as asn1tools parses it, in JSON with a line for each type."""
    (parsed,) = asn1tools.parse_string(module).values()
    lines = (f"{json.dumps(name)}: {json.dumps(type_)}" for name, type_ in parsed["types"].items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def _referenced(type_: Any) -> Any:
    """The named type that this one refers to. Fields of an information object class have none."""
    if type_._typeref is None or type(type_._typeref).__name__ != "ASN1RefType":
        return None
    return type_._tr


def _collect(type_: Any, definitions: dict[str, Any]) -> None:
    if type_._parent is None:
        if type_._name in definitions:
            return
        definitions[type_._name] = type_
    for inner in _inner_types(type_):
        _collect(inner, definitions)


def _inner_types(type_: Any) -> Iterator[Any]:
    if (target := _referenced(type_)) is not None:
        yield target
    elif type_.TYPE in ("SEQUENCE", "CHOICE"):
        yield from type_._cont.values()
    elif type_.TYPE == "SEQUENCE OF":
        yield type_._cont


def _notation(type_: Any, depth: int = 0) -> str:
    if (target := _referenced(type_)) is not None:
        return str(target._name)
    match type_.TYPE:
        case "SEQUENCE" | "CHOICE":
            members = [
                f"{name} {_notation(member, depth + 1)}{' OPTIONAL' if member._opt else ''}"
                for name, member in type_._cont.items()
            ]
            return f"{type_.TYPE} {_braces(_with_marker(members, type_), depth)}"
        case "SEQUENCE OF":
            return f"SEQUENCE {_size(type_)} OF {_notation(type_._cont, depth)}"
        case "ENUMERATED":
            return f"ENUMERATED {_braces(_with_marker(_named_numbers(type_), type_), depth)}"
        case "INTEGER":
            return f"INTEGER{_names(type_, depth)} ({_range(type_._const_val)})"
        case "BIT STRING" | "OCTET STRING":
            return f"{type_.TYPE}{_names(type_, depth)} {_size(type_)}"
        case "OPEN_TYPE":
            # PER encodes an open type exactly like an unconstrained OCTET STRING (X.691, 11.2).
            return "OCTET STRING"
        case "BOOLEAN" | "NULL" | "OBJECT IDENTIFIER":
            return str(type_.TYPE)
    raise NotImplementedError(f"{type_._name}: no notation for {type_.TYPE}")


def _with_marker(items: list[str], type_: Any) -> list[str]:
    if type_._ext is None:
        return items
    root = len(items) - len(type_._ext)
    return [*items[:root], "...", *items[root:]]


def _braces(items: list[str], depth: int) -> str:
    lines = ",\n".join(INDENT * (depth + 1) + item for item in items)
    return f"{{\n{lines}\n{INDENT * depth}}}"


def _named_numbers(type_: Any) -> list[str]:
    return [f"{name} ({number})" for name, number in type_._cont.items()]


def _names(type_: Any, depth: int) -> str:
    return f" {_braces(_named_numbers(type_), depth)}" if type_._cont else ""


def _size(type_: Any) -> str:
    return f"(SIZE ({_range(type_._const_sz)}))"


def _range(constraint: Any) -> str:
    if constraint.ext is not None or len(constraint.root) != 1:
        raise NotImplementedError(f"no notation for the constraint {constraint}")
    return str(constraint.lb) if constraint.lb == constraint.ub else f"{constraint.lb}..{constraint.ub}"


def main() -> None:
    module = module_text()
    (FOLDER / "rrlp.asn").write_text(module)
    (FOLDER / "rrlp.json").write_text(parsed_text(module))


if __name__ == "__main__":
    main()
