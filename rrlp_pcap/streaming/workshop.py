"""Building the tables of one part."""

import gc
from collections.abc import Sequence
from typing import Any, NamedTuple

from rrlp_pcap.carriers.core.parts import Part
from rrlp_pcap.carriers.core.ranks import Run
from rrlp_pcap.carriers.core.shelf import Shelf, Ticket
from rrlp_pcap.checks.diagnosis import Diagnosis
from rrlp_pcap.codec.dialects import Dialect
from rrlp_pcap.gnss.broadcast import Broadcast
from rrlp_pcap.streaming.pieces import OF_WHOLE_CAPTURE, Numbering, Piece
from rrlp_pcap.tables.builders import BUILDERS
from rrlp_pcap.tables.catalogue import TABLES, diagnosis
from rrlp_pcap.tables.story import Story

MOST_NAMED = 10


class Built(NamedTuple):
    """A part's pieces by table, all between two places. Of its undecodable messages it has the first few."""

    pieces: Ticket[dict[str, Piece]]
    earliest: int
    latest: int
    openers: Run
    undecodable: int
    first_undecodable: list[dict[str, Any]]


class Workshop:
    """Flows borrow orbits from all others, so with several parts each is decoded twice: for its `pool`, and to `build`.

    Those of the first `parts_kept` parts stay decoded in between.
    """

    def __init__(
        self, names: Sequence[str], dialect: Dialect, navigation: Broadcast | None, shelf: Shelf, parts_kept: int = 0
    ) -> None:
        self._names = names
        self.needs_pool = any(table.name in names for table in diagnosis.TABLES)
        self._dialect = dialect
        self._navigation = navigation
        self._shelf = shelf
        self._parts_kept = parts_kept
        self._kept: dict[int, Story] = {}

    def pool(self, part: Part) -> Broadcast:
        story = self._story(part)
        if part.index < self._parts_kept:
            self._kept[part.index] = story
        return Diagnosis(story, self._navigation).pool

    def build(self, part: Part, pool: Broadcast | None) -> Built:
        story = self._story(part)
        tables, numbering = Diagnosis(story, self._navigation, pool), Numbering(story)
        pieces = {}
        for name in self._names:
            if not (name in OF_WHOLE_CAPTURE and part.index):
                values = tables.table(name)
                if len(values[TABLES[name].columns[0].name]):
                    pieces[name] = numbering.piece(TABLES[name], values)
        return Built(
            self._shelf.put(pieces, sum(piece.rows.get_total_buffer_size() for piece in pieces.values())),
            min((piece.place.item(0) for piece in pieces.values()), default=0),
            max((piece.place.item(-1) for piece in pieces.values()), default=0),
            Run.of(numbering.openers, self._shelf),
            len(story.messages.decoded.errors),
            _first_undecodable(story),
        )

    def _story(self, part: Part) -> Story:
        gc.collect()  # the last part's columns refer to one another, and are too few to set the collector off
        return self._kept.pop(part.index, None) or Story(part.traffic(), self._dialect, BUILDERS)


def _first_undecodable(story: Story) -> list[dict[str, Any]]:
    pdus, errors = story.traffic.pdus, story.messages.decoded.errors
    return [
        {
            "message": pdus.messages_before.item(row) + 1,
            "file": story.file_names[pdus.file[row]],
            "frame": pdus.frame.item(row),
            "error": str(errors[row]),
        }
        for row in sorted(errors)[:MOST_NAMED]
    ]
