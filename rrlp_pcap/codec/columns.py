"""The result of the batch decoder: for each field of the schema, all its occurrences as arrays."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from rrlp_pcap.arrays import Ints, Mask, Octets, Texts, objects, word_view
from rrlp_pcap.codec import schema
from rrlp_pcap.codec.faults import DecodeFault
from rrlp_pcap.codec.notation import bits_octets, bits_text, object_identifier
from rrlp_pcap.codec.packed import twos_complement

_OCTETS_SHIFTED_PER_STRING = 1000  # in the time that it takes to shift one string on its own


class JoinedPdus:
    """PDUs end to end. Positions count bits from the start of the first."""

    def __init__(self, pdus: Sequence[bytes]) -> None:
        sizes = 8 * np.fromiter(map(len, pdus), np.int64, len(pdus))
        self.end = np.cumsum(sizes)
        self.start = self.end - sizes
        self._data = b"".join([*pdus, bytes(8)])
        # The 64 bits from every fourth octet, aligned and in native order, are much faster to gather.
        self._words = word_view(np.frombuffer(self._data, np.uint8), ">u8")[::4].astype(np.uint64)

    def numbers(self, position: Ints, width: int | Ints) -> Ints:
        """Read the unsigned number of up to 33 bits, RRLP's widest, at each position. Past the end it is arbitrary."""
        words = self._words.take(position >> 5, mode="clip")
        words <<= (position & 31).view(np.uint64)
        words >>= np.asarray(64 - width, np.uint64)
        return words.view(np.int64)

    def octets(self, position: int, width: int) -> bytes:
        """Read `width` bits from one position, padded with zeros to whole octets."""
        covering = self._data[position >> 3 : (position + width + 7) >> 3]
        number = int.from_bytes(covering) >> (-(position + width) % 8) & ((1 << width) - 1)
        return bits_octets(number, width)

    def strings(self, position: Ints, width: Ints) -> list[bytes]:
        """Read many strings as `octets` does. If they are enough, all the data is shifted once for each bit offset."""
        if (width & 7).any() or len(position) * _OCTETS_SHIFTED_PER_STRING < len(self._data):
            return list(map(self.octets, position.tolist(), width.tolist()))
        data, offset = np.frombuffer(self._data, np.uint8), (position & 7).tolist()
        shifted = {bits: (data[:-1] << bits | data[1:] >> 8 - bits).tobytes() for bits in set(offset)}
        bounds = zip(offset, (position >> 3).tolist(), (position + width >> 3).tolist(), strict=True)
        return [shifted[bits][start:end] for bits, start, end in bounds]


@dataclass(eq=False, repr=False)
class Column:
    """The occurrences of one field of the schema, in wire order.

    `parent_row` says in which occurrence of the parent each lies, or for a root in which PDU, and `position`
    where it starts. `value` is a leaf's number; for a string it is the position of the contents, and `width` their
    number of bits. An INTEGER may have no `value`, and is then read from its position when it is asked for.
    """

    pdus: JoinedPdus
    parent: "Column | None"
    step: str
    node: schema.Node
    parent_row: Ints
    position: Ints
    index: Ints | None = None  # of each element, in a list
    value: Ints | None = None
    width: Ints | None = None
    children: list["Column"] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.position)

    def child(self, step: str, node: schema.Node, rows: Ints, position: Ints) -> "Column":
        self.children.append(Column(self.pdus, self, step, node, rows, position))
        return self.children[-1]

    def keep(self, whole: Mask) -> None:
        """Forget the occurrences of a leaf that could not be read."""
        for name in ("parent_row", "position", "index", "value", "width"):
            if (array := getattr(self, name)) is not None:
                setattr(self, name, array[whole])

    @cached_property
    def addresses(self) -> tuple[str, ...]:
        return schema.addresses(self.node, self.step, self.parent.addresses if self.parent is not None else ())

    @cached_property
    def ancestry(self) -> tuple["Column", ...]:
        """This column, its parent, and so on up to the PDU."""
        return (self,) if self.parent is None else (self, *self.parent.ancestry)

    def rows_in(self, ancestor: "Column") -> Ints:
        """Give, for each occurrence, the occurrence of the ancestor that holds it."""
        if ancestor is self:
            return np.arange(len(self))
        rows = self.parent_row
        for column in self.ancestry[1 : self.ancestry.index(ancestor)]:
            rows = column.parent_row[rows]
        return rows

    @property
    def pdu(self) -> Ints:
        """The index of the PDU that holds each occurrence."""
        root = self.ancestry[-1]
        return root.parent_row[self.rows_in(root)]

    def paths(self, rows: Ints) -> Texts:
        """Give the field paths of some occurrences, with their list indices."""
        template = ""
        indices: list[Ints] = []
        for column in self.ancestry:
            template = schema.join_path(column.step, template) if template else column.step
            if column.index is not None:
                indices.insert(0, column.index[rows])
            rows = column.parent_row[rows]
        if not indices:
            return objects([template] * len(rows))
        shape = [int(index.max(initial=0)) + 1 for index in indices]
        distinct, which = np.unique(np.asarray(np.ravel_multi_index(indices, shape)), return_inverse=True)
        combinations = (index.tolist() for index in np.unravel_index(distinct, shape))
        return objects(map(template.replace("[]", "[{}]").format, *combinations))[which]

    def numbers(self, signed: bool = False) -> Ints:
        """Give the value of each occurrence. A short BIT STRING reads as a number, in two's complement if `signed`."""
        if self.value is None:
            assert isinstance(self.node, schema.Integer)
            return self.pdus.numbers(self.position, self.node.range.width) + self.node.range.low
        if self.width is None:
            return self.value
        numbers = self.pdus.numbers(self.value, self.width)
        return twos_complement(numbers, self.width) if signed else numbers

    def octet_rows(self, size: int) -> Octets:
        """Give the first `size` octets of each string as a row, padded with zeros."""
        assert self.value is not None
        assert self.width is not None
        offsets = np.arange(0, min(8 * size, self.width.max(initial=0)), 8)
        octets = np.zeros((len(self), size), np.uint8)
        is_within = offsets < self.width[:, None]
        octets[:, : len(offsets)] = self.pdus.numbers(self.value[:, None] + offsets, 8) * is_within
        return octets

    def strings(self) -> list[bytes]:
        assert self.value is not None
        assert self.width is not None
        return self.pdus.strings(self.value, self.width)

    def alternatives(self) -> Texts:
        """Give the name of the alternative that each occurrence of a CHOICE takes."""
        names = np.full(len(self), None)
        for child in self.children:
            names[child.parent_row] = child.step
        return names

    def texts(self) -> Texts:
        """Write each value that is no plain number as text: an alternative, an item, bits, an identifier, or hex."""
        match self.node:
            case schema.Choice():
                return self.alternatives()
            case schema.Enumerated():
                return self._item_names(self.node)
            case schema.BitString() if self.width is not None:
                return objects(map(bits_text, self.strings(), self.width.tolist()))
            case schema.ObjectIdentifier():
                identifiers = map(object_identifier, self.strings())
                return objects(each if isinstance(each, str) else each.hex() for each in identifiers)
            case schema.OctetString() | schema.Opaque():
                return objects(map(bytes.hex, self.strings()))
        return np.full(len(self), None)

    def _item_names(self, node: schema.Enumerated) -> Texts:
        assert self.value is not None
        names = objects([*node.root, *map(node.addition, range(64)), None])
        # An index past the root's last item and an addition can have the same number; the first bit tells.
        extended = node.additions is not None and self.pdus.numbers(self.position, 1) == 1
        return names[np.where(extended | (self.value < len(node.root)), self.value, -1)]


class Columns:
    """A decoded batch. `errors` and `remarks` are keyed by the index of the PDU."""

    def __init__(
        self, roots: list[Column], count: int, errors: dict[int, DecodeFault], remarks: dict[int, list[DecodeFault]]
    ) -> None:
        self.roots = roots
        self.errors = errors
        self.remarks = remarks
        self.failed = np.zeros(count, bool)
        self.failed[list(errors)] = True
        self._by_address: dict[str, list[Column]] = defaultdict(list)
        for column in self:
            for address in column.addresses:
                self._by_address[address].append(column)

    @classmethod
    def merged(cls, parts: Sequence[tuple["Columns", Ints]]) -> "Columns":
        """Join several batches, given the index in the result of each of their PDUs. The parts are used up."""
        roots, errors, remarks = list[Column](), dict[int, DecodeFault](), dict[int, list[DecodeFault]]()
        for part, index in parts:
            errors |= {index.item(row): fault for row, fault in part.errors.items()}
            remarks |= {index.item(row): faults for row, faults in part.remarks.items()}
            for root in part.roots:
                root.parent_row = index[root.parent_row]
            roots += part.roots
            part.roots = []
        return cls(roots, sum(len(index) for _, index in parts), errors, remarks)

    def __del__(self) -> None:
        """Unlink the columns, whose large arrays would otherwise wait for the garbage collector."""
        for column in list(self):
            del column.children
            vars(column).pop("ancestry", None)

    def __len__(self) -> int:
        return len(self.failed)

    def __iter__(self) -> Iterator[Column]:
        """Yield every column that occurs, parents first, in the order of the schema."""
        waiting = self.roots[::-1]
        while waiting:
            column = waiting.pop()
            yield column
            waiting.extend(reversed(column.children))

    def at(self, address: str) -> list[Column]:
        """Give the columns with this address (see `schema.addresses`)."""
        return self._by_address.get(address, [])
