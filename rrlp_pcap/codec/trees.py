"""Converts trees of fields, which were decoded one at a time, to the columns that the batch decoder would give."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import count

import numpy as np

from rrlp_pcap.codec import schema
from rrlp_pcap.codec.columns import Column, Columns, JoinedPdus
from rrlp_pcap.codec.decoder import Dissection, Field


@dataclass
class _Occurrences:
    """A column while it is being filled. A string's `value` is its index among all the strings."""

    node: schema.Node
    parent_row: list[int] = field(default_factory=list)
    position: list[int] = field(default_factory=list)
    index: list[int] = field(default_factory=list)
    value: list[int] = field(default_factory=list)
    width: list[int] = field(default_factory=list)
    children: dict[tuple[str, schema.Node], "_Occurrences"] = field(default_factory=dict)


def columns_of(dissections: Iterable[Dissection], root_node: schema.Node) -> Columns:
    """Convert the trees, keeping none once it is read. The positions give the fields' order, not bit offsets."""
    top, strings, order = _Occurrences(root_node), list[bytes](), count()
    errors = {}

    def add(occurrences: _Occurrences, decoded: Field, parent_row: int) -> None:
        row = len(occurrences.position)
        occurrences.parent_row.append(parent_row)
        occurrences.position.append(next(order))
        _add_value(occurrences, decoded, strings)
        is_list = isinstance(decoded.node, schema.SequenceOf)
        for index, child in enumerate(decoded.children):
            key = ("[]" if is_list else child.name, child.node)
            if key not in occurrences.children:
                occurrences.children[key] = _Occurrences(child.node)
            if is_list:
                occurrences.children[key].index.append(index)
            add(occurrences.children[key], child, row)

    for number, dissection in enumerate(dissections):
        add(top, dissection.root or Field("", root_node), number)
        if dissection.error:
            errors[number] = dissection.error
    root = _column(top, JoinedPdus(strings), None, "")
    return Columns([root], len(root), errors, {})


def _add_value(occurrences: _Occurrences, decoded: Field, strings: list[bytes]) -> None:
    match decoded.node:
        case schema.Integer() | schema.Boolean():
            occurrences.value.append(int(decoded.value))
        case schema.Enumerated() as node:
            occurrences.value.append(node.root.index(decoded.value) if decoded.value in node.root else len(node.root))
        case schema.BitString() | schema.Opaque():
            octets, width = (
                decoded.value if isinstance(decoded.value, tuple) else (decoded.value, 8 * len(decoded.value))
            )
            occurrences.value.append(len(strings))
            occurrences.width.append(width)
            strings.append(octets)


def _column(occurrences: _Occurrences, strings: JoinedPdus, parent: Column | None, step: str) -> Column:
    parent_row, position, index, value, width = (
        np.array(getattr(occurrences, name), np.int64) for name in ("parent_row", "position", "index", "value", "width")
    )
    column = Column(strings, parent, step, occurrences.node, parent_row, position)
    column.index = index if len(index) else None
    if len(width):
        column.value, column.width = strings.start[value], width
    elif len(value):
        column.value = value
    column.children = [_column(each, strings, column, name) for (name, _), each in occurrences.children.items()]
    return column
