"""Converts the codec's plain values to JSON's types and back.

A CHOICE is an object with one member, an OCTET STRING is hex, and a BIT STRING is binary digits.
"""

from typing import Any

from rrlp_pcap.codec import schema
from rrlp_pcap.codec.faults import encode_error, require
from rrlp_pcap.codec.notation import bits_octets, bits_text


def to_json(value: Any) -> Any:
    match value:
        case dict():
            return {name: to_json(member) for name, member in value.items()}
        case list():
            return [to_json(element) for element in value]
        case bytes():
            return value.hex()
        case (bytes() as octets, int() as size):
            return bits_text(octets, size)
        case (str() as alternative, chosen):
            return {alternative: to_json(chosen)}
    return value


def from_json(node: schema.Node, value: Any, path: str = "") -> Any:
    """Convert a JSON value, or raise EncodeError if its form is wrong. The encoder checks names and ranges later."""
    match node:
        case schema.Sequence():
            require(isinstance(value, dict), path, "expected an object")
            return {name: _member(node, name, member, path) for name, member in value.items()}
        case schema.Choice():
            require(isinstance(value, dict) and len(value) == 1, path, "expected an object with one alternative")
            ((name, chosen),) = value.items()
            return name, _member(node, name, chosen, path)
        case schema.SequenceOf() if isinstance(value, list):
            return [from_json(node.element, element, f"{path}[{index}]") for index, element in enumerate(value)]
        case schema.BitString():
            require(isinstance(value, str) and not value.strip("01"), path, "expected a string of binary digits")
            return bits_octets(int(value or "0", 2), len(value)), len(value)
        case schema.ObjectIdentifier() if isinstance(value, str) and "." in value:
            return value
        case schema.OctetString() | schema.Opaque():
            try:
                return bytes.fromhex(value)
            except (TypeError, ValueError):
                raise encode_error(path, "expected a string of hex digits") from None
        case schema.Boolean():
            require(isinstance(value, bool), path, "expected true or false")
        case schema.Null():
            require(value is None, path, "expected null")
    return value


def _member(node: schema.Constructed, name: str, value: Any, path: str) -> Any:
    path = schema.join_path(path, name)
    if name.startswith(schema.UNKNOWN_PREFIX):
        return from_json(schema.UNKNOWN, value, path)
    return next((from_json(each.node, value, path) for each in node.members if each.name == name), value)
