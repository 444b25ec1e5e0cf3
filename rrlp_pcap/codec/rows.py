"""The occurrences of some ASN.1 types as the rows of a table, and their fields as its columns."""

import re
from collections.abc import Callable, Iterator
from copy import copy
from functools import cached_property
from typing import Literal

import numpy as np

from rrlp_pcap.arrays import Array, Floats, Ints, Mask, Octets, Texts, objects
from rrlp_pcap.codec.columns import Column, Columns

FIRST = "[0]"


class Rows:
    """The occurrences of some types, in wire order.

    A field is looked for at its address within the row, or else within what holds the row. No list may lie between the
    two, unless the address has `[0]` for its first element.

    The values that were read of a PDU that then failed may be anything. `failed` says what becomes of such a PDU: it
    gives no rows (`drop`), rows whose fields are all missing (`blank`), or rows like any other (`trust`).
    """

    def __init__(self, decoded: Columns, *addresses: str, failed: Literal["drop", "blank", "trust"] = "drop") -> None:
        self._decoded = decoded
        self._columns = [column for address in addresses for column in decoded.at(address)]
        none = np.empty(0, np.int64)
        pdu = np.concatenate([none, *(column.pdu for column in self._columns)])
        position = np.concatenate([none, *(column.position for column in self._columns)])
        order = np.lexsort((position, pdu)) if len(self._columns) > 1 else np.arange(len(pdu))
        self._order = order[~decoded.failed[pdu[order]]] if failed == "drop" else order
        self.pdu: Ints = pdu[self._order]
        self.position: Ints = position[self._order]
        self._unread = decoded.failed[self.pdu] & (failed == "blank")

    def __len__(self) -> int:
        return len(self.pdu)

    def where(self, chosen: Mask) -> "Rows":
        rows = copy(self)
        vars(rows).pop("_rows_of_occurrences", None)
        rows._order, rows._unread = self._order[chosen], self._unread[chosen]
        rows.pdu, rows.position = self.pdu[chosen], self.position[chosen]
        return rows

    def may_have(self, address: str) -> bool:
        """Whether the field occurs in any PDU; a quick test that saves looking for it in each row."""
        return bool(self._decoded.at(address.replace(FIRST, "[]")))

    def numbers(self, address: str, signed: bool = False) -> Floats:
        """Give a field's number, or NaN. A short BIT STRING reads as one too, in two's complement if it is `signed`."""
        return self._gathered(address, np.nan, lambda field: field.numbers(signed))

    def names(self, address: str) -> Texts:
        """Give the field's text, or the alternative of a CHOICE (see `Column.texts`)."""
        return self._gathered(address, None, Column.texts)

    def strings(self, address: str) -> Texts:
        """Give the octets of a string; None if it is absent."""
        return self._gathered(address, None, lambda field: objects(field.strings()))

    def has(self, address: str) -> Mask:
        return self._gathered(address, False, lambda field: np.ones(len(field), bool))

    def list_index(self, address: str) -> Floats:
        """Give the index in its list of the element at this address."""
        return self._gathered(address, np.nan, lambda element: np.asarray(element.index))

    def position_of(self, address: str) -> Ints:
        """Give the bit at which the field starts, which tells one occurrence from another; -1 if it is absent."""
        return self._gathered(address, -1, lambda field: field.position)

    def octets(self, address: str, size: int) -> tuple[Octets, Ints]:
        """Give an OCTET STRING's first `size` octets, padded with zeros, and its length; 0 if it is absent."""
        octets, length = np.zeros((len(self), size), np.uint8), np.zeros(len(self), np.int64)
        for field, rows, occurrences in self._matches(address):
            assert field.width is not None
            octets[rows], length[rows] = field.octet_rows(size)[occurrences], field.width[occurrences] // 8
        return octets, length

    def all_within(self, address: str) -> tuple[Ints, Ints]:
        """Give the row of every number at this address inside the rows, lists included, and the numbers."""
        holders: list[Ints] = [np.empty(0, np.int64)]
        numbers = holders.copy()
        for column, row_of in zip(self._columns, self._rows_of_occurrences, strict=True):
            for field in self._decoded.at(address):
                if column in field.ancestry:
                    holders.append(row_of[field.rows_in(column)])
                    numbers.append(field.numbers())
        holder = np.concatenate(holders)
        return holder[holder >= 0], np.concatenate(numbers)[holder >= 0]

    def _gathered(self, address: str, missing: float | None, values_of: Callable[[Column], Array]) -> Array:
        values = np.full(len(self), missing)
        for field, rows, occurrences in self._matches(address):
            values[rows] = values_of(field)[occurrences]
        return values

    @property
    def _is_one_whole_column(self) -> bool:
        """Whether the rows are all the occurrences of one column. Then a mandatory field needs no look-up."""
        return len(self._columns) == 1 and len(self._columns[0]) == len(self) and not self._unread.any()

    @cached_property
    def _rows_of_occurrences(self) -> list[Ints]:
        """For each of the rows' columns, the row of each occurrence; -1 for those of failed PDUs."""
        sizes = [len(column) for column in self._columns]
        row_of = np.full(sum(sizes), -1)
        row_of[self._order] = np.where(self._unread, -1, np.arange(len(self)))
        return np.split(row_of, np.cumsum(sizes)[:-1]) if sizes else []

    def _matches(self, address: str) -> Iterator[tuple[Column, Ints | slice, Ints | slice]]:
        """Yield each column at this address that the rows can see, the rows that have it, and their occurrences."""
        type_name = re.split(r"[.\[]", address)[0]
        for field in self._decoded.at(address.replace(FIRST, "[]")):
            start, wanted = _first_elements(field) if FIRST in address else (field, slice(None))
            for column, row_of in zip(self._columns, self._rows_of_occurrences, strict=True):
                if (shared := _meeting_point(column, start, type_name)) is None:
                    continue
                if len(field) == len(shared) and start is field and self._is_one_whole_column:
                    yield field, slice(None), slice(None) if shared is column else column.rows_in(shared)
                    continue
                occurrence = np.full(len(shared), -1)
                occurrence[field.rows_in(shared)[wanted]] = np.arange(len(field))[wanted]
                occurrence = occurrence[column.rows_in(shared)]
                found = (occurrence >= 0) & (row_of >= 0)
                yield field, row_of[found], occurrence[found]


def _first_elements(field: Column) -> tuple[Column, Mask]:
    """Give the innermost list that holds a field, and mark the occurrences that are in its first element."""
    element = next(each for each in field.ancestry if each.index is not None)
    assert element.parent is not None
    assert element.index is not None
    return element.parent, element.index[field.rows_in(element)] == 0


def _meeting_point(row: Column, field: Column, type_name: str) -> Column | None:
    """Give the innermost column that holds both the row and the field; None if the row cannot see the field.

    The field's type must hold the row or be in it, with no list between them.
    """
    related = (each for each in field.ancestry if each in row.ancestry or row in each.ancestry)
    if not any(type_name in each.node.type_names for each in related):
        return None
    for each in field.ancestry:
        if each in row.ancestry:
            return each
        if each.index is not None:
            break
    return None
