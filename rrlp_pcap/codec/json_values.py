"""Plain values to JSON's types and back.

A CHOICE is an object with one member, an OCTET STRING is hex, and a BIT STRING is binary digits.
"""

from typing import Any

from rrlp_pcap.codec import schema
from rrlp_pcap.codec.faults import EncodeError


def to_json(value: Any) -> Any:
    match value:
        case dict():
            return {name: to_json(member) for name, member in value.items()}
        case list():
            return [to_json(element) for element in value]
        case bytes():
            return value.hex()
        case (bytes() as octets, int() as size):
            return "".join(f"{octet:08b}" for octet in octets)[:size]
        case (str() as alternative, chosen):
            return {alternative: to_json(chosen)}
    return value


def from_json(node: schema.Node, value: Any, path: str = "") -> Any:
    """Raises EncodeError where JSON's form is wrong. Names and ranges are left for the encoder to check."""
    match node:
        case schema.Sequence():
            _require(isinstance(value, dict), path, "an object")
            return {name: _member(node, name, member, path) for name, member in value.items()}
        case schema.Choice():
            _require(isinstance(value, dict) and len(value) == 1, path, "an object with one alternative")
            ((name, chosen),) = value.items()
            return name, _member(node, name, chosen, path)
        case schema.SequenceOf() if isinstance(value, list):
            return [from_json(node.element, element, f"{path}[{index}]") for index, element in enumerate(value)]
        case schema.BitString():
            _require(isinstance(value, str) and not value.strip("01"), path, "a string of binary digits")
            return (int(value or "0", 2) << -len(value) % 8).to_bytes((len(value) + 7) // 8), len(value)
        case schema.ObjectIdentifier() if isinstance(value, str) and "." in value:
            return value
        case schema.OctetString() | schema.Opaque():
            try:
                return bytes.fromhex(value)
            except (TypeError, ValueError):
                _require(False, path, "a string of hex digits")
        case schema.Boolean():
            _require(isinstance(value, bool), path, "true or false")
        case schema.Null():
            _require(value is None, path, "null")
    return value


def _member(node: schema.Constructed, name: str, value: Any, path: str) -> Any:
    path = schema.join_path(path, name)
    if name.startswith(schema.UNKNOWN_PREFIX):
        return from_json(schema.Opaque(), value, path)
    return next((from_json(each.node, value, path) for each in node.members if each.name == name), value)


def _require(condition: bool, path: str, expected: str) -> None:
    if not condition:
        raise EncodeError(f"{path}: expected {expected}" if path else f"expected {expected}")
