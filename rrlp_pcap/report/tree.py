"""A decoded value as a tree of fields, each with its number on the wire and its physical value."""

from collections.abc import Iterator

from rrlp_pcap.codec import schema
from rrlp_pcap.codec.decoder import Dissection
from rrlp_pcap.codec.dialects import Dialect
from rrlp_pcap.codec.notation import bits_text
from rrlp_pcap.codec.plausibility import misreading
from rrlp_pcap.report.field_values import Located, meanings
from rrlp_pcap.report.strings import unpacked

_INDENT = "  "


def field_tree(dissection: Dissection, with_error: bool = True, dialect: Dialect = Dialect.STANDARD) -> Iterator[str]:
    """A line for each field, behind its bit offset; then the notes, and the error if there is one."""
    if (root := dissection.root) is not None:
        yield f"{'bit':>5}  field"
        for bit_offset, depth, text in _lines(Located(root, None), dialect, 0):
            yield f"{'' if bit_offset is None else bit_offset:>5}  {_INDENT * depth}{text}"
    for remark in dissection.remarks:
        yield f"note: {remark}"
    if found := misreading(dissection, dialect):
        yield f"note: {found}"
    if dissection.error and with_error:
        yield f"error: {dissection.error}"


def _lines(place: Located, dialect: Dialect, depth: int) -> Iterator[tuple[int | None, int, str]]:
    field = place.field
    name = field.name or field.node.type_names[0]
    if field.node.is_leaf:
        yield field.bit_offset, depth, " = ".join([f"{name}: {_raw(place)}", *meanings(place, dialect)])
        yield from ((None, depth + 1, line) for line in unpacked(place))
    elif "SeqOf-GANSSDataBits" in place.addresses:  # up to 1024 integers of one bit
        yield field.bit_offset, depth, f"{name}: {''.join(str(bit.value) for bit in field.children)}"
    else:
        count = f" ({len(field.children)})" if isinstance(field.node, schema.SequenceOf) else ""
        yield field.bit_offset, depth, name + count
        for child in place.children:
            yield from _lines(child, dialect, depth + 1)


def _raw(place: Located) -> str:
    match place.field.node, place.field.value:
        case schema.Null(), _:
            return "NULL"
        case schema.Enumerated() as node, name if name in node.names:
            return f"{name} ({node.names.index(name)})"
        case schema.BitString(), (octets, size):
            return bits_text(octets, size)
        case _, bytes(octets):
            return octets.hex() or "(empty)"
    return str(place.field.value)
