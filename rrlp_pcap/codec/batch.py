"""Decodes many PDUs at once. The schema is walked a single time, with one bit cursor for each occurrence of a type.

An OPTIONAL member or an alternative is entered with the cursors that take it. A list is first scanned, without
recording, for where its elements start; then the elements of all its occurrences are decoded together. So each field of
the schema is recorded once, and comes out as a column in wire order.

A cursor that meets an error stops for good: it reads zeros and takes no branch, and so disturbs no other.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rrlp_pcap.arrays import Ints, Mask, expand
from rrlp_pcap.codec import faults, schema
from rrlp_pcap.codec.columns import Column, Columns, JoinedPdus
from rrlp_pcap.codec.dialects import Dialect
from rrlp_pcap.codec.faults import DecodeFault

_STOPPED = 1 << 60
_Log = dict[int, list[DecodeFault]]  # by the index of the PDU


def decode_batch(pdus: Sequence[bytes], type_name: str = "PDU", module: str = "rrlp") -> Columns:
    """Decode PDUs to columns, with the same values, errors and remarks as the single decoder."""
    joined = JoinedPdus(pdus)
    root = Column(joined, None, "", schema.named_type(type_name, module), np.arange(len(pdus)), joined.start)
    cursors = _Cursors(joined, defaultdict(list), defaultdict(list), root, joined.start, joined.end)
    _walk(root.node, cursors)
    _remark_on_trailing_octets(cursors, joined.start)
    errors = {pdu: fault for pdu, (fault,) in cursors.errors.items()}
    return Columns([root], len(pdus), errors, {pdu: sorted(remarks) for pdu, remarks in cursors.remarks.items()})


def decode_rrlp_batch(pdus: Sequence[bytes], dialect: Dialect) -> Columns:
    """Decode RRLP PDUs to columns. One that fits only another dialect is an error, as in `decoder.dissect_rrlp`."""
    decoded = decode_batch(pdus, module=dialect.module)
    hinted: set[int] = set()
    for other in dialect.others:
        doubtful = sorted({*decoded.errors, *decoded.remarks} - hinted)
        if not doubtful:
            break
        as_other = decode_batch([pdus[row] for row in doubtful], module=other.module)
        for index, row in enumerate(doubtful):
            if index not in as_other.errors and index not in as_other.remarks:
                remarks = decoded.remarks.pop(row, [])
                decoded.errors[row] = (decoded.errors.get(row) or remarks[-1]).with_hint(other.hint)
                decoded.failed[row] = True
                hinted.add(row)
    return decoded


@dataclass(eq=False)
class _Cursors:
    """The bit position at which each occurrence of a type is being read. Without a column, nothing is recorded."""

    pdus: JoinedPdus
    errors: _Log
    remarks: _Log
    column: Column | None
    at: Ints
    end: Ints

    @property
    def running(self) -> Mask:
        return self.at < _STOPPED

    @cached_property
    def all_rows(self) -> Ints:
        return np.arange(len(self.at))

    def skip(self, width: int | Ints) -> None:
        start = self.at
        self.at = start + width
        if (short := self.at > self.end).any():
            needed, left = np.broadcast_to(width, start.shape), self.end - start
            self.stop(short, start, lambda row: faults.data_ends(needed[row], left[row]))

    def read(self, width: int | Ints) -> Ints:
        start = self.at
        self.skip(width)
        numbers = self.pdus.numbers(start, width)
        numbers[self.at >= _STOPPED] = 0
        return numbers

    def read_length(self, where: Mask) -> Ints:
        """Read a length determinant, and return it in bits (X.691, 11.9.3.6 and 11.9.3.7)."""
        first = self.read(8 * where)
        self.stop(first >= 0xC0, self.at - 8, lambda _: faults.FRAGMENTED_LENGTH)
        long = first >= 0x80
        return 8 * np.where(long, (first & 0x3F) << 8 | self.read(8 * long), first) * self.running

    def read_small_number(self, where: Mask) -> Ints:
        """Read a normally small non-negative whole number (X.691, 11.6)."""
        number = self.read(7 * where)
        self.stop(number >= 64, self.at - 7, lambda _: faults.TOO_MANY_EXTENSIONS)
        return number * self.running

    def read_extension_bit(self, additions: object) -> Mask:
        return np.zeros(len(self.at), bool) if additions is None else self.read(1) == 1

    def stop(self, where: Mask, position: Ints, cause: Callable[[int], str]) -> None:
        if where.any():
            self._note(self.errors, where & self.running, position, cause)
            self.at = np.where(where, _STOPPED, self.at)

    def remark(self, where: Mask, cause: Callable[[int], str], position: Ints | None = None) -> None:
        if self.column is not None and where.any():
            position = self.column.position if position is None else position
            self._note(self.remarks, where & self.running, position, cause)

    def _note(self, log: _Log, where: Mask, position: Ints, cause: Callable[[int], str]) -> None:
        if self.column is None or not len(rows := np.flatnonzero(where)):
            return
        pdus = self.column.pdu[rows]
        offsets = position[rows] - self.pdus.start[pdus]
        for row, pdu, offset, path in zip(
            rows.tolist(), pdus.tolist(), offsets.tolist(), self.column.paths(rows), strict=True
        ):
            log[pdu].append(DecodeFault(offset, path, cause(row)))

    def enter(self, step: str, node: schema.Node, rows: Ints, at: Ints, end: Ints) -> "_Cursors":
        column = None if self.column is None else self.column.child(step, node, rows, at)
        return _Cursors(self.pdus, self.errors, self.remarks, column, at, end)

    def move(self, rows: Ints, at: Ints) -> None:
        self.at = self.at.copy()  # the old array is some column's `position`
        self.at[rows] = at


def _walk(node: schema.Node, cursors: _Cursors) -> None:
    if cursors.column is None and node.fixed_width is not None:
        cursors.skip(node.fixed_width)
        return
    match node:
        case schema.Sequence():
            _sequence(node, cursors)
        case schema.Choice():
            _choice(node, cursors)
        case schema.SequenceOf():
            _sequence_of(node, cursors)
        case _:
            value, width = _leaf(node, cursors)
            if cursors.column is not None:
                cursors.column.value, cursors.column.width = value, width


def _leaf(node: schema.Node, cursors: _Cursors) -> tuple[Ints | None, Ints | None]:
    match node:
        case schema.Integer(bounds) if bounds.can_overflow:
            value = cursors.read(bounds.width) + bounds.low
            cursors.remark(value > bounds.high, lambda row: faults.out_of_range("value", value[row], bounds))
        case schema.Integer(bounds):
            cursors.skip(bounds.width)
        case schema.Boolean():
            return cursors.read(1), None
        case schema.Enumerated():
            return _enumerated(node, cursors), None
        case schema.BitString(size):
            return _string(cursors, size, 1)
        case schema.OctetString(size):
            return _string(cursors, size, 8)
        case schema.CharacterString(size):
            return _string(cursors, size, node.character_width)
        case schema.Opaque():
            contents = _string(cursors, None, 8)
            if node is schema.UNKNOWN:
                cursors.remark(cursors.running, lambda _: faults.UNKNOWN_EXTENSION)
            return contents
    return None, None


def _string(cursors: _Cursors, size: schema.Range | None, unit_width: int) -> tuple[Ints, Ints]:
    """Pass over strings. Return where their contents start, and their numbers of bits."""
    count = cursors.read(size.width) + size.low if size else cursors.read_length(cursors.running) // 8
    start = cursors.at
    cursors.skip(count * unit_width)
    if size:
        cursors.remark(count > size.high, lambda row: faults.out_of_range("size", count[row], size))
    return start, count * unit_width


def _enumerated(node: schema.Enumerated, cursors: _Cursors) -> Ints:
    extended, addition, index = _read_index(node, cursors)
    cursors.remark(index > node.range.high, lambda row: faults.out_of_range("value", index[row], node.range))
    cursors.remark(extended & (addition >= len(node.additions or ())), lambda _: faults.UNKNOWN_EXTENSION)
    return np.where(extended, len(node.root) + addition, index)


def _read_index(node: schema.Choice | schema.Enumerated, cursors: _Cursors) -> tuple[Mask, Ints, Ints]:
    """Read whether each occurrence is an addition, its index among those if so, and its index in the root if not."""
    extended = cursors.read_extension_bit(node.additions)
    if not extended.any():
        return extended, np.zeros(len(extended), np.int64), cursors.read(node.range.width)
    return extended, cursors.read_small_number(extended), cursors.read(node.range.width * ~extended)


def _choice(node: schema.Choice, cursors: _Cursors) -> None:
    extended, addition, index = _read_index(node, cursors)
    start = cursors.at - node.range.width
    cursors.stop(index > node.range.high, start, lambda row: faults.out_of_range("alternative", index[row], node.range))
    for number, member in enumerate(node.root):
        _member(member, cursors, ~extended & (index == number))
    for number in sorted(set(addition[extended].tolist())):
        _addition(node.addition(number), cursors, extended & (addition == number))


def _sequence(node: schema.Sequence, cursors: _Cursors) -> None:
    extended = cursors.read_extension_bit(node.additions)
    unread = len(node.optionals)
    bitmap = cursors.read(unread) if unread else 0
    for member in node.root:
        if member.optional:
            unread -= 1
            _member(member, cursors, np.asarray(bitmap >> unread & 1, bool))
        else:
            _member(member, cursors, True)
    if (extended := extended & cursors.running).any():
        count = (cursors.read_small_number(extended) + 1) * extended
        bitmap_start = cursors.at
        cursors.skip(count)
        for index in range(count.max()):
            present = (index < count) & (cursors.pdus.numbers(bitmap_start + index, 1) == 1)
            _addition(node.addition(index), cursors, present)


def _member(member: schema.Member, cursors: _Cursors, where: Mask | bool) -> None:
    chosen = cursors.running if where is True else where & cursors.running
    if chosen.all():
        inner = cursors.enter(member.name, member.node, cursors.all_rows, cursors.at, cursors.end)
        _walk(member.node, inner)
        cursors.at = inner.at
    elif len(rows := np.flatnonzero(chosen)):
        inner = cursors.enter(member.name, member.node, rows, cursors.at[rows], cursors.end[rows])
        _walk(member.node, inner)
        cursors.move(rows, inner.at)
    else:
        return
    _forget_unread_leaves(inner)


def _addition(member: schema.Member, cursors: _Cursors, where: Mask) -> None:
    """Read an extension addition. It ends where its length says, however much of that it fills."""
    if member.node is schema.UNKNOWN or not where.any():
        _member(member, cursors, where)
        return
    width = cursors.read_length(where)
    rows = np.flatnonzero(where & cursors.running)
    start = cursors.at[rows]
    end = np.minimum(start + width[rows], cursors.end[rows])
    inner = cursors.enter(member.name, member.node, rows, start, end)
    _walk(member.node, inner)
    _remark_on_trailing_octets(inner, start)
    _forget_unread_leaves(inner)
    cursors.move(rows, np.where(inner.running, start, _STOPPED))
    cursors.skip(width)


def _sequence_of(node: schema.SequenceOf, cursors: _Cursors) -> None:
    size = node.size
    count = (cursors.read(size.width) + size.low) * cursors.running
    cursors.remark(count > size.high, lambda row: faults.out_of_range("size", count[row], size))
    owner, index, start = _scan_elements(node.element, cursors, count)
    if cursors.column is not None and len(owner):
        elements = cursors.enter("[]", node.element, owner, start, cursors.end[owner])
        assert elements.column is not None
        elements.column.index = index
        _walk(node.element, elements)
        _forget_unread_leaves(elements)


def _scan_elements(element: schema.Node, cursors: _Cursors, count: Ints) -> tuple[Ints, Ints, Ints]:
    """Move past the lists. Return each element's list, index and start, up to the first that is unreadable."""
    if width := element.fixed_width:
        start, end = cursors.at, cursors.at + count * width
        owner, index = expand(np.clip((cursors.end - start) // width + 1, 0, count))
        cursors.at = np.where(end > cursors.end, _STOPPED, end)
        return owner, index, start[owner] + index * width
    at, rows = cursors.at.copy(), np.flatnonzero(count)
    rounds: list[tuple[Ints, Ints]] = []
    reached = np.zeros(len(count), np.int64)
    while len(rows):
        rounds.append((rows, at[rows]))
        scanners = _Cursors(cursors.pdus, cursors.errors, cursors.remarks, None, at[rows], cursors.end[rows])
        _walk(element, scanners)
        at[rows], reached[rows] = scanners.at, len(rounds)
        rows = rows[scanners.running & (count[rows] > len(rounds))]
    cursors.at = at
    owner, index = expand(reached)
    first, start = np.cumsum(reached) - reached, np.empty(len(owner), np.int64)
    for number, (rows, positions) in enumerate(rounds):
        start[first[rows] + number] = positions
    return owner, index, start


def _forget_unread_leaves(cursors: _Cursors) -> None:
    if (column := cursors.column) is None:
        return
    has_value = column.value is not None or isinstance(column.node, schema.Integer)
    if has_value and not (whole := cursors.running).all():
        column.keep(whole)


def _remark_on_trailing_octets(cursors: _Cursors, start: Ints) -> None:
    # An empty encoding is sent as one zero octet (X.691, 11.1.3).
    spare = (cursors.end - cursors.at - 8 * (cursors.at == start)) // 8 * 8
    first = cursors.end - spare
    cursors.remark(
        spare > 0, lambda row: faults.trailing_octets(cursors.pdus.octets(first.item(row), spare.item(row))), first
    )
