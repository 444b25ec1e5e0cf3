"""How a spool is cut into parts and windows, and what there is to tell of it."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from rrlp_pcap.carriers.core.parts import Census, Part
from rrlp_pcap.carriers.core.ranks import ranks_of
from rrlp_pcap.carriers.core.spool import Spool, Summary
from rrlp_pcap.reading import check_flow_number
from rrlp_pcap.streaming.choice import Choice
from rrlp_pcap.streaming.pieces import Piece, merged
from rrlp_pcap.streaming.workshop import MOST_NAMED, Built
from rrlp_pcap.tables.arrow import rows_where
from rrlp_pcap.tables.catalogue import TABLES

PART_WEIGHT = 5_500_000  # some 40,000 messages, whose tables take about 200 MB while they are built
_MOST_HELD_WHOLE = 3  # parts; where flows last long, a window has a little of very many
_FIELDS_FACTOR = 8  # by which the `fields` table adds to that


class Window(NamedTuple):
    """From one place up to another."""

    start: int
    end: int

    def tables(self, choice: Choice, built: Sequence[Built]) -> dict[str, pa.Table]:
        """`built` must have every part that begins before the window ends, in order."""
        overlapping = [each for each in built if each.earliest < self.end and each.latest >= self.start]
        parts = [self._cut(each.pieces.get(), copy=len(overlapping) > _MOST_HELD_WHOLE) for each in overlapping]
        openers = [each.openers for each in built]
        tables = {}
        for name in choice.names:
            rows = merged(TABLES[name], [part[name] for part in parts if name in part], openers)
            narrowed = choice.flow is not None and "flow" in rows.column_names
            tables[name] = rows_where(rows, "flow", choice.flow or 0) if narrowed else rows
        return tables

    def _cut(self, pieces: dict[str, Piece], copy: bool) -> dict[str, Piece]:
        cut = {name: piece.between(*self) for name, piece in pieces.items()}
        return {name: piece.copied() for name, piece in cut.items()} if copy else cut


class Plan(NamedTuple):
    choice: Choice
    parts: list[Part]
    windows: list[Window]
    summary: Summary
    flows: int

    @classmethod
    def of(cls, spool: Spool, choice: Choice, workers: int) -> "Plan":
        """Where there are several parts, the workers get the same number each."""
        census = Census(spool)
        if choice.flow is not None:
            check_flow_number(spool.summary.inputs, len(census.weights), choice.flow)
        count = int(census.weights.sum()) * (_FIELDS_FACTOR if "fields" in choice.names else 1) // PART_WEIGHT + 1
        count += -count % workers if count > 1 else 0
        size = sum(run.length for run in spool.places) // count + 1
        starts = {
            place
            for index, run in enumerate(spool.places)
            for place in run.numbers.get()[(ranks_of(spool.places, index) + 1) % size == 0].tolist()
        }
        windows = [Window(*pair) for pair in pairwise([0, *sorted(starts), np.iinfo(np.int64).max])]
        return cls(choice, census.parts(count), windows, spool.summary, len(census.weights))


class Account(NamedTuple):
    """What was read, and what was lost of it."""

    summary: Summary
    flows: int
    undecodable: int
    first_undecodable: list[dict[str, Any]]

    @classmethod
    def of(cls, plan: Plan, built: Sequence[Built]) -> "Account":
        first = sorted((row for each in built for row in each.first_undecodable), key=lambda row: row["message"])
        return cls(plan.summary, plan.flows, sum(each.undecodable for each in built), first[:MOST_NAMED])
