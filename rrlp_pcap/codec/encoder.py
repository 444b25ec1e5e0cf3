"""Encodes plain values as one PDU.

asn1tools only writes the bits. The types are walked here, because asn1tools gives a NULL extension addition no
octet, drops an invalid addition silently and checks no ranges.
"""

import re
from collections.abc import Mapping
from numbers import Integral
from typing import Any

from asn1tools.codecs import ber, uper

from rrlp_pcap.codec import schema
from rrlp_pcap.codec.dialects import dialect_named
from rrlp_pcap.codec.faults import encode_error, out_of_range, require

_UNFRAGMENTED_SIZE = schema.Range(0, 16383)
_UNKNOWN = re.compile(rf"{schema.UNKNOWN_PREFIX}(6[0-3]|[1-5]?[0-9])")


def encode(value: Any, type_name: str = "PDU", *, dialect: str = "standard") -> bytes:
    """Encode plain values, in the form that `decode` gives, as an RRLP PDU or a named type. Raises EncodeError."""
    return encode_as(schema.named_type(type_name, dialect_named(dialect).module), value)


def encode_as(node: schema.Node, value: Any, path: str = "") -> bytes:
    bits = uper.Encoder()
    _write(bits, node, value, path)
    return bytes(bits.as_bytearray()) or b"\0"  # X.691, 11.1.3


def _write(bits: Any, node: schema.Node, value: Any, path: str) -> None:
    match node:
        case schema.Sequence():
            _write_sequence(bits, node, value, path)
        case schema.Choice():
            require(_is_pair(value, str, object), path, "expected (alternative, value)")
            members = {member.name: member for member in node.root}
            addition = _write_index(bits, node, list(members), value[0], path)
            if addition is None:
                _write(bits, members[value[0]].node, value[1], schema.join_path(path, value[0]))
            else:
                _write_addition(bits, node.addition(addition), value[1], path)
        case schema.SequenceOf(size, element):
            require(isinstance(value, list), path, "expected a list")
            _write_size(bits, size, len(value), path)
            for index, item in enumerate(value):
                _write(bits, element, item, f"{path}[{index}]")
        case schema.Enumerated():
            _write_index(bits, node, list(node.root), value, path)
        case _:
            _write_primitive(bits, node, value, path)


def _write_sequence(bits: Any, node: schema.Sequence, value: Any, path: str) -> None:
    require(isinstance(value, Mapping), path, "expected a dict")
    root_names = [member.name for member in node.root]
    additions = sorted(_addition_index(node, name, path) for name in value if name not in root_names)
    if node.additions is not None:
        bits.append_bit(bool(additions))
    for member in node.optionals:
        bits.append_bit(member.name in value)
    for member in node.root:
        if member.name in value:
            _write(bits, member.node, value[member.name], schema.join_path(path, member.name))
        else:
            require(member.optional, path, f"{member.name} is missing")
    if additions:
        count = max(len(node.additions or ()), additions[-1] + 1)
        bits.append_normally_small_length(count)
        for index in range(count):
            bits.append_bit(index in additions)
        for member in map(node.addition, additions):
            _write_addition(bits, member, value[member.name], path)


def _write_index(
    bits: Any, node: schema.Choice | schema.Enumerated, root_names: list[str], name: Any, path: str
) -> int | None:
    """Write which alternative or item is meant, and return its index if it is an addition."""
    addition = None if name in root_names else _addition_index(node, name, path)
    if node.additions is not None:
        bits.append_bit(addition is not None)
    if addition is None:
        bits.append_non_negative_binary_integer(root_names.index(name), node.range.width)
    else:
        bits.append_normally_small_non_negative_whole_number(addition)
    return addition


def _addition_index(node: schema.Constructed | schema.Enumerated, name: Any, path: str) -> int:
    names = list(node.names) if isinstance(node, schema.Enumerated) else [m.name for m in node.members]
    if name in names:
        return names.index(name) - len(node.root)
    unknown = _UNKNOWN.fullmatch(str(name))
    if unknown and node.additions is not None and int(unknown[1]) >= len(node.additions):
        return int(unknown[1])
    raise encode_error(path, f"{name!r} is not one of {', '.join(names)}")


def _write_addition(bits: Any, member: schema.Member, value: Any, path: str) -> None:
    path = schema.join_path(path, member.name)
    _write_octets(bits, None, value if member.node is schema.UNKNOWN else encode_as(member.node, value, path), path)


def _write_primitive(bits: Any, node: schema.Node, value: Any, path: str) -> None:
    match node:
        case schema.Integer(bounds):
            require(isinstance(value, Integral) and not isinstance(value, bool), path, "expected an integer")
            require(value in bounds, path, out_of_range("value", value, bounds))
            bits.append_non_negative_binary_integer(int(value) - bounds.low, bounds.width)
        case schema.BitString(size):
            require(_is_pair(value, bytes | bytearray, int), path, "expected (octets, number of bits)")
            _write_size(bits, size, value[1], path)
            require(value[1] <= 8 * len(value[0]), path, f"fewer octets than {value[1]} bits need")
            bits.append_bits(*value)
        case schema.ObjectIdentifier() if isinstance(value, str):
            require(_is_identifier(value), path, f"{value!r} is not an object identifier")
            _write_octets(bits, None, bytes(ber.encode_object_identifier(value)), path)
        case schema.OctetString() | schema.Opaque():
            _write_octets(bits, node.size if isinstance(node, schema.OctetString) else None, value, path)
        case schema.CharacterString(size, alphabet):
            require(isinstance(value, str) and set(value) <= set(alphabet), path, "expected text in its alphabet")
            _write_size(bits, size, len(value), path)
            for character in value:
                bits.append_non_negative_binary_integer(alphabet.index(character), node.character_width)
        case schema.Boolean():
            require(isinstance(value, bool), path, "expected True or False")
            bits.append_bit(value)
        case schema.Null():
            require(value is None, path, "expected None")


def _write_octets(bits: Any, allowed: schema.Range | None, value: Any, path: str) -> None:
    require(isinstance(value, bytes | bytearray), path, "expected bytes")
    _write_size(bits, allowed, len(value), path)
    bits.append_bytes(value)


def _write_size(bits: Any, allowed: schema.Range | None, size: int, path: str) -> None:
    """Write the size of a list or string. A size without a constraint is a length determinant."""
    limits = allowed or _UNFRAGMENTED_SIZE
    require(size in limits, path, out_of_range("size", size, limits))
    if allowed:
        bits.append_non_negative_binary_integer(size - allowed.low, allowed.width)
    else:
        bits.append_length_determinant(size)


def _is_identifier(dotted: str) -> bool:
    """Whether the text is an object identifier's dotted form (X.690, 8.19)."""
    try:
        top, second, *_ = arcs = [int(arc) for arc in dotted.split(".")]
    except ValueError:
        return False
    return min(arcs) >= 0 and (top == 2 or (top < 2 and second < 40))


def _is_pair(value: Any, first: Any, second: Any) -> bool:
    return isinstance(value, tuple) and len(value) == 2 and all(map(isinstance, value, (first, second)))
