"""The ASN.1 types of RRLP and of ULP as a tree of nodes, which both decoders and the encoder walk."""

import json
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import cache, cached_property
from importlib.resources import files
from typing import Any, NamedTuple

UNKNOWN_PREFIX = "unknown-extension-"
_BASE_MODULES = {"rel10": "rrlp", "rel7-draft": "rrlp"}  # a dialect's module has only the types that it replaces
_ASCII = bytes(range(128)).decode()


@dataclass(frozen=True, eq=False, kw_only=True)
class Node:
    """A type. `type_names` has its name and those it is an alias of; an inline type has none."""

    type_names: tuple[str, ...] = ()
    is_leaf = True

    @property
    def fixed_width(self) -> int | None:
        """The number of bits that every value takes, or None if that varies."""
        return None


@dataclass(frozen=True)
class Range:
    """The bounds of an integer or of a size."""

    low: int
    high: int

    @cached_property
    def width(self) -> int:
        return (self.high - self.low).bit_length()

    @property
    def can_overflow(self) -> bool:
        """Whether the bits on the wire can hold a number above `high`."""
        return self.high - self.low + 1 != 1 << self.width

    def __contains__(self, number: int) -> bool:
        return self.low <= number <= self.high

    def __str__(self) -> str:
        return f"{self.low}..{self.high}"


class Null(Node):
    fixed_width = 0


class Boolean(Node):
    fixed_width = 1


@dataclass(frozen=True, eq=False)
class Integer(Node):
    range: Range

    @property
    def fixed_width(self) -> int:
        return self.range.width


@dataclass(frozen=True, eq=False)
class Enumerated(Node):
    """`additions` is None without an extension marker, here and in the constructed types."""

    root: tuple[str, ...]
    additions: tuple[str, ...] | None

    @cached_property
    def range(self) -> Range:
        return Range(0, len(self.root) - 1)

    @property
    def names(self) -> tuple[str, ...]:
        return self.root + (self.additions or ())

    @property
    def fixed_width(self) -> int | None:
        return self.range.width if self.additions is None else None

    def addition(self, index: int) -> str:
        known = self.additions or ()
        return known[index] if index < len(known) else f"{UNKNOWN_PREFIX}{index}"


@dataclass(frozen=True, eq=False)
class BitString(Node):
    size: Range


@dataclass(frozen=True, eq=False)
class OctetString(Node):
    size: Range


@dataclass(frozen=True, eq=False)
class CharacterString(Node):
    """A character is sent as its index in the alphabet. With no `size`, a length determinant comes first."""

    size: Range | None
    alphabet: str

    @property
    def character_width(self) -> int:
        return (len(self.alphabet) - 1).bit_length()


class Opaque(Node):
    """Octets behind a length determinant: an open type, or an unknown extension."""


class ObjectIdentifier(Opaque):
    pass


UNKNOWN = Opaque()  # the type of every unknown extension


class Member(NamedTuple):
    name: str
    node: Node
    optional: bool = False


@dataclass(frozen=True, eq=False)
class Constructed(Node):
    root: tuple[Member, ...]
    additions: tuple[Member, ...] | None
    is_leaf = False

    @property
    def members(self) -> tuple[Member, ...]:
        return self.root + (self.additions or ())

    def addition(self, index: int) -> Member:
        known = self.additions or ()
        return known[index] if index < len(known) else Member(f"{UNKNOWN_PREFIX}{index}", UNKNOWN)


class Sequence(Constructed):
    @cached_property
    def optionals(self) -> tuple[Member, ...]:
        return tuple(member for member in self.root if member.optional)

    @cached_property
    def fixed_width(self) -> int | None:
        widths = [member.node.fixed_width for member in self.root]
        if self.additions is not None or self.optionals or None in widths:
            return None
        return sum(width or 0 for width in widths)


class Choice(Constructed):
    @cached_property
    def range(self) -> Range:
        return Range(0, len(self.root) - 1)


@dataclass(frozen=True, eq=False)
class SequenceOf(Node):
    size: Range
    element: Node
    is_leaf = False


def join_path(path: str, step: str) -> str:
    """Add a member's name, or a list index in brackets, to a field path."""
    return f"{path}.{step}" if path and not step.startswith("[") else path + step


def addresses(node: Node, step: str = "", parents: tuple[str, ...] = ()) -> tuple[str, ...]:
    """Return every address of a node. An address is a type's name, then the steps from that type down to the node.

    One week number is both `GPSWeek` and `ReferenceTime.gpsTime.gpsWeek`. A list's elements are `[]`.
    """
    step = "[]" if step.startswith("[") else step
    return (*node.type_names, *(join_path(parent, step) for parent in parents))


@cache
def named_type(name: str, module: str = "rrlp") -> Node:
    """Return the type that the module defines under this name."""
    definitions = _definitions(module)
    if name not in definitions:
        close = get_close_matches(name, definitions, n=3)
        hint = f"; did you mean {' or '.join(close)}?" if close else ""
        raise ValueError(f"{module.upper()} has no type named {name!r}{hint}")
    node = _node(definitions[name], module)
    return replace(node, type_names=(name, *node.type_names))


def defines(name: str, module: str) -> bool:
    return name in _definitions(module)


@cache
def _definitions(module: str) -> dict[str, Any]:
    own = json.loads(files(__package__).joinpath(f"asn1/{module}.json").read_text())
    return _definitions(_BASE_MODULES[module]) | own if module in _BASE_MODULES else own


def _node(parsed: dict[str, Any], module: str) -> Node:
    match parsed["type"]:
        case "SEQUENCE" | "CHOICE" as kind:
            members = [
                member and Member(member["name"], _node(member, module), member.get("optional", False))
                for member in parsed["members"]
            ]
            return (Sequence if kind == "SEQUENCE" else Choice)(*_split_at_marker(members))
        case "SEQUENCE OF":
            return SequenceOf(_range(parsed["size"]), _node(parsed["element"], module))
        case "ENUMERATED":
            return Enumerated(*_split_at_marker([value and value[0] for value in parsed["values"]]))
        case "INTEGER":
            return Integer(_range(parsed["restricted-to"]))
        case "BIT STRING":
            return BitString(_range(parsed["size"]))
        case "OCTET STRING":
            return OctetString(_range(parsed["size"])) if "size" in parsed else Opaque()
        case "IA5String" | "VisibleString" | "UTCTime":
            alphabet = "".join(sorted("".join(first for first, _ in parsed.get("from", ()))))
            return CharacterString(_range(parsed["size"]) if "size" in parsed else None, alphabet or _ASCII)
        case name:
            plain = {"NULL": Null, "BOOLEAN": Boolean, "OBJECT IDENTIFIER": ObjectIdentifier}.get(name)
            return plain() if plain else named_type(name, module)


def _split_at_marker(items: list[Any]) -> tuple[tuple[Any, ...], tuple[Any, ...] | None]:
    if None not in items:
        return tuple(items), None
    marker = items.index(None)
    return tuple(items[:marker]), tuple(items[marker + 1 :])


def _range(constraint: list[Any]) -> Range:
    (bounds,) = constraint
    return Range(bounds, bounds) if isinstance(bounds, int) else Range(*bounds)
