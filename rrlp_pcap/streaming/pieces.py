"""The rows that one part gives to a table, and the merging of such pieces."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from rrlp_pcap.arrays import Array, Ints, pick
from rrlp_pcap.carriers.core.ranks import Run, count_below
from rrlp_pcap.tables.arrow import empty_table, numbers_of, rows_at, to_arrow, with_numbers
from rrlp_pcap.tables.builders.columns import first_rows
from rrlp_pcap.tables.catalogue.model import Table
from rrlp_pcap.tables.messages import Values
from rrlp_pcap.tables.story import Story

OF_WHOLE_CAPTURE = ("files", "skipped")
_NUMBERS = ("flow", "message", "answers", "copy_of", "procedure", "after_message")


class Piece(NamedTuple):
    """Rows go by their `place` in the capture, and at the same place by `tie`.

    Where rows have no message, their builder gives that place as `capture_place`.

    They have the whole capture's numbers, except for procedures, which cannot be counted before the other parts are
    built. Until then a procedure goes by the number of the message that opens it.
    """

    rows: pa.Table
    place: Ints
    tie: Ints

    def between(self, start: int, end: int) -> "Piece":
        first, last = np.searchsorted(self.place, [start, end]).tolist()
        return Piece(self.rows.slice(first, last - first), self.place[first:last], self.tie[first:last])

    def copied(self) -> "Piece":
        """In memory of its own, where a slice keeps all that it was cut from."""
        batches = [pa.ipc.read_record_batch(each.serialize(), each.schema) for each in self.rows.to_batches()]
        return Piece(pa.Table.from_batches(batches, self.rows.schema), self.place.copy(), self.tie.copy())


class Numbering:
    """From a part's own numbers, which start at 1, to those of the whole capture."""

    def __init__(self, story: Story) -> None:
        self._story = story
        self._messages = story.traffic.pdus.messages_before + 1
        self.openers: Ints = self._messages[first_rows(story.procedures.of_message)]

    def piece(self, table: Table, values: Values) -> Piece:
        whole = values | {name: self._renumbered(name, values[name]) for name in _NUMBERS if table.has(name)}
        rows = to_arrow(table, whole)
        if table.name in OF_WHOLE_CAPTURE:
            return Piece(rows, *np.zeros((2, len(rows)), np.int64))
        if (place := values.get("capture_place")) is None:
            place = self._story.traffic.pdus.place[values["message"] - 1]
        tie = whole[next(name for name in ("message", "procedure", "flow", "call") if table.has(name))]
        if tie.dtype.kind == "f":  # a row from an event has no message, and stays behind the row before it
            tie = np.maximum.accumulate(np.nan_to_num(tie)).astype(np.int64)
        return Piece(rows, place, tie)

    def _renumbered(self, name: str, own: Array) -> Array:
        if name == "flow":
            return np.array([each.number for each in self._story.traffic.connections])[own - 1]
        if name == "after_message":
            return self._story.messages.events.messages_before
        numbers = self.openers if name == "procedure" else self._messages
        if own.dtype.kind == "i":
            return np.append(0, numbers)[own]  # a finding at an event has the message 0
        return pick(numbers, np.nan_to_num(own).astype(np.int64) - 1)


def merged(table: Table, pieces: Sequence[Piece], openers: list[Run]) -> pa.Table:
    """`openers` has those of every part that begins before these pieces end."""
    if not (pieces := [piece for piece in pieces if len(piece.place)]):
        return empty_table(table)
    rows = pa.concat_tables([piece.rows for piece in pieces])
    if len(pieces) > 1:
        place, tie = np.concatenate([each.place for each in pieces]), np.concatenate([each.tie for each in pieces])
        rows = _reordered(rows, np.lexsort((tie, place)))
    if not table.has("procedure"):
        return rows
    opener, known = numbers_of(rows["procedure"])
    procedure = np.zeros(len(rows), np.int64)
    procedure[known] = count_below(openers, opener[known]) + 1
    return with_numbers(rows, "procedure", procedure, known)


def _reordered(rows: pa.Table, order: Ints) -> pa.Table:
    """Pieces mostly overlap only at their ends, and the rest need not be copied."""
    moved = np.flatnonzero(order != np.arange(len(order)))
    if not len(moved):
        return rows
    first, end = moved.item(0), moved.item(-1) + 1
    middle = rows_at(rows.slice(first, end - first), order[first:end] - first)
    return pa.concat_tables([rows.slice(0, first), middle, rows.slice(end)])
