"""Write the ASN.1 modules, and their parsed forms, from the definitions in the pycrate package."""

import json
from pathlib import Path
from typing import Any

import asn1tools
from pycrate_asn1dir import RRLP, ULP

FOLDER = Path(__file__).parent.parent / "rrlp_pcap" / "codec" / "asn1"
INDENT = "  "


def module_texts() -> dict[str, str]:
    """Each module by the name of its files.

    Of ULP only the extension roots are kept: they are all that lies before the RRLP, and serve every version.
    """
    return {
        "rrlp": _Printer(with_additions=True).module("RRLP", RRLP.RRLP_messages.PDU),
        "ulp": _Printer(with_additions=False).module("ULP", ULP.ULP.ULP_PDU),
    }


def dialect_texts() -> dict[str, str]:
    """The types that the older dialects replace are in no package, so their modules are the source."""
    return {name: (FOLDER / f"{name}.asn").read_text() for name in ("rel10", "rel7-draft")}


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


class _Printer:
    def __init__(self, with_additions: bool) -> None:
        self._with_additions = with_additions
        self._definitions: dict[str, str] = {}

    def module(self, name: str, top: Any) -> str:
        """Every type that the top one can reach, whichever module defines it."""
        self._define(top)
        body = "\n\n".join(f"{type_name} ::= {notation}" for type_name, notation in self._definitions.items())
        return f"{name} DEFINITIONS AUTOMATIC TAGS ::=\nBEGIN\n\n{body}\n\nEND\n"

    def _define(self, type_: Any) -> str:
        if type_._name not in self._definitions:
            self._definitions[type_._name] = ""  # keeps its place before the types that it uses
            self._definitions[type_._name] = self._notation(type_, 0)
        return str(type_._name)

    def _notation(self, type_: Any, depth: int) -> str:
        if (target := _referenced(type_)) is not None:
            return self._define(target)
        if type_.TYPE in ("SEQUENCE", "CHOICE"):
            members = {
                name: f"{name} {self._notation(member, depth + 1)}{' OPTIONAL' if member._opt else ''}"
                for name, member in type_._cont.items()
                if self._with_additions or name not in (type_._ext or ())
            }
            return f"{type_.TYPE} {_braces(_with_marker(members, type_), depth)}"
        if type_.TYPE == "SEQUENCE OF":
            return f"SEQUENCE {_size(type_)} OF {self._notation(type_._cont, depth)}"
        return _primitive(type_, depth)


def _primitive(type_: Any, depth: int) -> str:
    match type_.TYPE:
        case "ENUMERATED":
            return f"ENUMERATED {_braces(_with_marker(_named_numbers(type_), type_), depth)}"
        case "INTEGER":
            return f"INTEGER{_names(type_, depth)} ({_range(type_._const_val)})"
        case "BIT STRING" | "OCTET STRING":
            return f"{type_.TYPE}{_names(type_, depth)} {_size(type_)}"
        case "IA5String":
            return f"IA5String {_size(type_)}"
        case "VisibleString":
            return f'VisibleString (FROM ("{"".join(type_._const_alpha.root)}")) {_size(type_)}'
        case "OPEN_TYPE":
            # PER encodes an open type exactly like an unconstrained OCTET STRING (X.691, 11.2).
            return "OCTET STRING"
        case "BOOLEAN" | "NULL" | "OBJECT IDENTIFIER" | "UTCTime":
            return str(type_.TYPE)
    raise NotImplementedError(f"{type_._name}: no notation for {type_.TYPE}")


def _with_marker(items: dict[str, str], type_: Any) -> list[str]:
    if type_._ext is None:
        return list(items.values())
    root = [item for name, item in items.items() if name not in type_._ext]
    return [*root, "...", *(items[name] for name in type_._ext if name in items)]


def _braces(items: list[str], depth: int) -> str:
    lines = ",\n".join(INDENT * (depth + 1) + item for item in items)
    return f"{{\n{lines}\n{INDENT * depth}}}"


def _named_numbers(type_: Any) -> dict[str, str]:
    return {name: f"{name} ({number})" for name, number in type_._cont.items()}


def _names(type_: Any, depth: int) -> str:
    return f" {_braces(list(_named_numbers(type_).values()), depth)}" if type_._cont else ""


def _size(type_: Any) -> str:
    return f"(SIZE ({_range(type_._const_sz)}))"


def _range(constraint: Any) -> str:
    if constraint.ext is not None or len(constraint.root) != 1:
        raise NotImplementedError(f"no notation for the constraint {constraint}")
    return str(constraint.lb) if constraint.lb == constraint.ub else f"{constraint.lb}..{constraint.ub}"


def main() -> None:
    for name, module in module_texts().items():
        (FOLDER / f"{name}.asn").write_text(module)
        (FOLDER / f"{name}.json").write_text(parsed_text(module))
    for name, module in dialect_texts().items():
        (FOLDER / f"{name}.json").write_text(parsed_text(module))


if __name__ == "__main__":
    main()
