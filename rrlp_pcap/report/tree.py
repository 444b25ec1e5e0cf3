"""A decoded value as a tree of fields, each with its number on the wire and its physical value."""

from collections.abc import Iterator

from rrlp_pcap.codec import schema
from rrlp_pcap.codec.decoder import Dissection, Field
from rrlp_pcap.codec.dialects import Dialect
from rrlp_pcap.codec.notation import bits_text
from rrlp_pcap.codec.plausibility import misreading
from rrlp_pcap.report.field_values import TreeNode, physical_values
from rrlp_pcap.report.strings import unpacked

_INDENT = "  "


def field_tree(dissection: Dissection, with_error: bool = True, dialect: Dialect = Dialect.STANDARD) -> Iterator[str]:
    """Give a line for each field, behind its bit offset; then the notes, and the error if there is one."""
    yield from (text for _, text in tree_lines(dissection, dialect))
    if dissection.error and with_error:
        yield f"error: {dissection.error}"


def tree_lines(dissection: Dissection, dialect: Dialect) -> Iterator[tuple[TreeNode | None, str]]:
    """Give the lines of the fields and notes, each with its field. A line that only explains a field has none."""
    if dissection.root is not None:
        yield None, f"{'bit':>5}  field"
        yield from _lines(TreeNode(dissection.root, None), dialect, _INDENT)
    for remark in filter(None, [*dissection.remarks, misreading(dissection, dialect)]):
        yield None, f"note: {remark}"


def _lines(at: TreeNode, dialect: Dialect, indent: str) -> Iterator[tuple[TreeNode | None, str]]:
    field = at.field
    start = f"{'' if field.bit_offset is None else field.bit_offset:>5}{indent}{at.name}"
    if field.node.is_leaf:
        yield at, " = ".join([f"{start}: {_raw(field)}", *physical_values(at, dialect)])
        yield from ((None, f"{'':5}{indent}{_INDENT}{line}") for line in unpacked(at))
    elif "SeqOf-GANSSDataBits" in at.addresses:  # up to 1024 integers of one bit
        yield at, f"{start}: {''.join(str(bit.value) for bit in field.children)}"
    else:
        yield at, start + (f" ({len(field.children)})" if isinstance(field.node, schema.SequenceOf) else "")
        for child in at.children:
            yield from _lines(child, dialect, indent + _INDENT)


def _raw(field: Field) -> str:
    match field.node, field.value:
        case schema.Null(), _:
            return "NULL"
        case schema.Enumerated() as node, name if name in node.names:
            return f"{name} ({node.names.index(name)})"
        case schema.BitString(), (octets, size):
            return bits_text(octets, size)
        case _, bytes(octets):
            return octets.hex() or "(empty)"
    return str(field.value)
