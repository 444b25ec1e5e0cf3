"""Decodes one PDU to a tree of fields, or to plain values.

asn1tools' decoder is not used: it ignores the declared length of an extension addition, drops unknown extensions
and keeps nothing on error. Importing it would also double the time of the command `decode`.
"""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from rrlp_pcap.codec import faults, schema
from rrlp_pcap.codec.dialects import Dialect, dialect_named
from rrlp_pcap.codec.faults import DecodeError, DecodeFault, DecodeWarning
from rrlp_pcap.codec.notation import bits_octets, object_identifier


@dataclass
class Field:
    """A decoded value. A list's children are named `[0]`, `[1]` and so on."""

    name: str
    node: schema.Node
    value: Any = None
    path: str = ""
    bit_offset: int | None = None
    children: list["Field"] = field(default_factory=list)

    def leaves(self) -> Iterator["Field"]:
        if self.node.is_leaf:
            yield self
        for child in self.children:
            yield from child.leaves()

    def plain(self) -> Any:
        """Return the value in the form that asn1tools uses: dict, list, (alternative, value) or a primitive."""
        match self.node:
            case schema.Sequence():
                return {child.name: child.plain() for child in self.children}
            case schema.SequenceOf():
                return [child.plain() for child in self.children]
            case schema.Choice():
                return next(((child.name, child.plain()) for child in self.children), None)
        return self.value


@dataclass(frozen=True)
class Dissection:
    """The fields that could be read of a value, and its faults. `root` is None if no field could be read."""

    root: Field | None
    error: DecodeFault | None
    remarks: list[DecodeFault]
    octets: bytes = field(default=b"", compare=False, repr=False)  # the input; empty for UMTS

    @property
    def is_clean(self) -> bool:
        return not (self.error or self.remarks)

    def plain(self) -> Any:
        return self.root.plain() if self.root else None


def decode(octets: bytes, type_name: str = "PDU", bit_offset: int = 0, *, dialect: str = "standard") -> Any:
    """Decode an RRLP PDU, or a named type that starts `bit_offset` bits into the octets.

    Raises DecodeError. Unknown extensions (`unknown-extension-N`) and values out of range stay in the
    result; they and trailing octets each give a DecodeWarning.
    """
    dissection = dissect_rrlp(octets, dialect_named(dialect), type_name, bit_offset)
    if dissection.error:
        raise DecodeError(dissection.error, dissection.plain())
    for remark in dissection.remarks:
        warnings.warn(str(remark), DecodeWarning, stacklevel=2)
    return dissection.plain()


def dissect_rrlp(octets: bytes, dialect: Dialect, type_name: str = "PDU", bit_offset: int = 0) -> Dissection:
    """Dissect RRLP in a dialect. Any fault counts as an error if the octets decode cleanly in another dialect.

    Many PDUs of another dialect would otherwise pass with a mere remark, and with wrong values.
    """
    found = dissect(octets, type_name, bit_offset, dialect.module)
    if found.is_clean:
        return found
    for other in dialect.others:
        if schema.defines(type_name, other.module) and dissect(octets, type_name, bit_offset, other.module).is_clean:
            return replace(found, error=(found.error or found.remarks[-1]).with_hint(other.hint), remarks=[])
    return found


def dissect(octets: bytes, type_name: str = "PDU", bit_offset: int = 0, module: str = "rrlp") -> Dissection:
    """Decode a value to a tree with each field's type and bit offset. Faults are returned, not raised."""
    if not isinstance(octets, bytes | bytearray | memoryview):
        raise TypeError(f"expected bytes, not {type(octets).__name__}; for hex text use bytes.fromhex()")
    if not 0 <= bit_offset <= 8 * len(octets):
        raise ValueError(f"bit offset {bit_offset} is outside the {8 * len(octets)} bits given")
    node = schema.named_type(type_name, module)
    walk = _Walk(_Bits(bytes(octets)))
    walk.bits.skip(bit_offset)
    top = Field("", node)
    error = None
    try:
        walk.whole_value(top, "", node)
    except _UnreadableError as stop:
        offset, cause = stop.args
        error = DecodeFault(offset, walk.path, cause)
    return Dissection(top.children[0] if top.children else None, error, sorted(walk.remarks), bytes(octets))


class _UnreadableError(Exception):
    """Ends the walk. Its arguments are the bit offset and the cause."""


class _Bits:
    """A bit reader whose end can be moved."""

    def __init__(self, octets: bytes) -> None:
        self._octets = octets
        self.end = 8 * len(octets)
        self.offset = 0

    @property
    def left(self) -> int:
        return self.end - self.offset

    def skip(self, width: int) -> None:
        if width > self.left:
            raise _UnreadableError(self.offset, faults.data_ends(width, self.left))
        self.offset += width

    def number(self, width: int) -> int:
        first = self.offset // 8
        self.skip(width)
        return int.from_bytes(self._octets[first : (self.offset + 7) // 8]) >> -self.offset % 8 & ((1 << width) - 1)

    def octets(self, width: int) -> bytes:
        """Read `width` bits, and pad them with zeros to whole octets."""
        return bits_octets(self.number(width), width)

    def count(self, size: schema.Range | None) -> int:
        """Read the number of a list's elements, or of a string's bits, octets or characters."""
        return size.low + self.number(size.width) if size else self.length_determinant()

    def length_determinant(self) -> int:
        """Read a length of one or two octets (X.691, 11.9.3.6 and 11.9.3.7)."""
        first = self.number(8)
        if first >= 0xC0:
            raise _UnreadableError(self.offset - 8, faults.FRAGMENTED_LENGTH)
        return (first & 0x3F) << 8 | self.number(8) if first & 0x80 else first

    def small_number(self) -> int:
        """Read a normally small number (X.691, 11.6)."""
        number = self.number(7)
        if number >= 64:
            raise _UnreadableError(self.offset - 7, faults.TOO_MANY_EXTENSIONS)
        return number


def _text(node: schema.CharacterString, octets: bytes, count: int) -> str:
    characters = _Bits(octets)
    return "".join(node.alphabet[characters.number(node.character_width)] for _ in range(count))


class _Walk:
    """Reads values into a tree. After an error, `path` still names the field that was being read."""

    def __init__(self, bits: _Bits) -> None:
        self.bits = bits
        self.path = ""
        self.remarks: list[DecodeFault] = []

    def whole_value(self, parent: Field, name: str, node: schema.Node) -> None:
        """Read a value that should fill the remaining bits, apart from its padding."""
        decoded = self._value(parent, name, node)
        # An empty encoding is sent as one zero octet (X.691, 11.1.3).
        padding = 8 if self.bits.offset == decoded.bit_offset else 0
        if (spare := (self.bits.left - padding) // 8) > 0:
            self.bits.skip(self.bits.left - 8 * spare)
            start = self.bits.offset
            self.remarks.append(DecodeFault(start, decoded.path, faults.trailing_octets(self.bits.octets(8 * spare))))

    def _value(self, parent: Field, name: str, node: schema.Node) -> Field:
        self.path = schema.join_path(parent.path, name)
        decoded = Field(name, node, None, self.path, self.bits.offset)
        if isinstance(node, schema.Enumerated):
            decoded.value = self._enumerated(decoded, node)
        elif node.is_leaf:
            decoded.value = self._primitive(decoded)
        parent.children.append(decoded)
        match node:
            case schema.Sequence():
                self._sequence(decoded, node)
            case schema.Choice():
                self._choice(decoded, node)
            case schema.SequenceOf():
                count = self.bits.count(node.size)
                self._check_size(decoded, count, node.size)
                for index in range(count):
                    self._value(decoded, f"[{index}]", node.element)
        self.path = parent.path
        return decoded

    def _primitive(self, decoded: Field) -> Any:
        match decoded.node:
            case schema.Integer(bounds):
                if (value := bounds.low + self.bits.number(bounds.width)) not in bounds:
                    self._remark(decoded, faults.out_of_range("value", value, bounds))
                return value
            case schema.Boolean():
                return self.bits.number(1) == 1
            case schema.BitString(size):
                return self._string(decoded, size, 1)
            case schema.OctetString(size):
                return self._string(decoded, size, 8)[0]
            case schema.CharacterString(size) as node:
                return _text(node, *self._string(decoded, size, node.character_width))
            case schema.ObjectIdentifier():
                return object_identifier(self._string(decoded, None, 8)[0])
            case schema.Opaque():
                octets, _ = self._string(decoded, None, 8)
                if decoded.node is schema.UNKNOWN:
                    self._remark(decoded, faults.UNKNOWN_EXTENSION)
                return octets
        return None

    def _string(self, decoded: Field, size: schema.Range | None, unit_width: int) -> tuple[bytes, int]:
        count = self.bits.count(size)
        octets = self.bits.octets(count * unit_width)
        self._check_size(decoded, count, size)
        return octets, count

    def _enumerated(self, decoded: Field, node: schema.Enumerated) -> str | int:
        if node.additions is not None and self.bits.number(1):
            index = self.bits.small_number()
            if index >= len(node.additions):
                self._remark(decoded, faults.UNKNOWN_EXTENSION)
            return node.addition(index)
        index = self.bits.number(node.range.width)
        if index in node.range:
            return node.root[index]
        self._remark(decoded, faults.out_of_range("value", index, node.range))
        return index

    def _sequence(self, decoded: Field, node: schema.Sequence) -> None:
        extended = node.additions is not None and self.bits.number(1)
        present = iter(self._bitmap(len(node.optionals)))
        for member in node.root:
            if not member.optional or next(present):
                self._value(decoded, member.name, member.node)
        if extended:
            for index, is_present in enumerate(self._bitmap(self.bits.small_number() + 1)):
                if is_present:
                    self._addition(decoded, node.addition(index))

    def _choice(self, decoded: Field, node: schema.Choice) -> None:
        if node.additions is not None and self.bits.number(1):
            self._addition(decoded, node.addition(self.bits.small_number()))
            return
        start = self.bits.offset
        index = self.bits.number(node.range.width)
        if index not in node.range:
            raise _UnreadableError(start, faults.out_of_range("alternative", index, node.range))
        self._value(decoded, node.root[index].name, node.root[index].node)

    def _addition(self, parent: Field, member: schema.Member) -> None:
        """Read an extension addition. It ends where its length says, however much of that it fills."""
        if member.node is schema.UNKNOWN:
            self._value(parent, member.name, member.node)
            return
        width = 8 * self.bits.length_determinant()
        start, end = self.bits.offset, self.bits.end
        self.bits.end = min(end, start + width)
        self.whole_value(parent, member.name, member.node)
        self.bits.offset, self.bits.end = start, end
        self.bits.skip(width)

    def _bitmap(self, width: int) -> list[int]:
        bitmap = self.bits.number(width)
        return [bitmap >> shift & 1 for shift in reversed(range(width))]

    def _check_size(self, decoded: Field, size: int, allowed: schema.Range | None) -> None:
        if allowed and size not in allowed:
            self._remark(decoded, faults.out_of_range("size", size, allowed))

    def _remark(self, decoded: Field, cause: str) -> None:
        self.remarks.append(DecodeFault(decoded.bit_offset, decoded.path, cause))
