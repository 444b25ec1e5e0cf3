"""`read()` and `Capture`: from a source to its tables."""

import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from rrlp_pcap.capture.errors import CaptureWarning, DamageError
from rrlp_pcap.capture.frames import BATCH_OCTETS
from rrlp_pcap.capture.source import Source, open_source
from rrlp_pcap.carriers.extractor import Extractor
from rrlp_pcap.tables.arrow import rows_where, to_arrow, to_frame
from rrlp_pcap.tables.builders import build
from rrlp_pcap.tables.catalogue import TABLES, table_named
from rrlp_pcap.tables.story import Input, Story

if TYPE_CHECKING:
    import pandas as pd


def read(source: Source, *, progress: Callable[[float], None] | None = None) -> "Capture":
    """Read a pcap or pcapng file, given by its path or as a binary file, or read scapy packets.

    Raises CaptureError if nothing can be read. A file that is cut short or damaged gives all frames before
    that point, and a CaptureWarning. `progress` is called now and then with the share read, from 0 to 1.
    """
    extractor = Extractor()
    with open_source(source, BATCH_OCTETS) as opened:
        try:
            for frames in opened.batches:
                extractor.feed(frames)
                if progress:
                    progress(opened.share_read())
        except DamageError as damage:
            extractor.note_damage(damage.reason, damage.detail)
            warnings.warn(f"{opened.name}: frame {extractor.frames + 1}: {damage}", CaptureWarning, stacklevel=2)
    return Capture(Story(Input(opened.name, opened.format), extractor.finish()))


class Capture:
    """The tables of a capture. Each is an attribute, such as `responses`, and is built on first use.

    `table_names` lists them; docs/tables.md describes their columns. Get a Capture from `read()`.
    """

    table_names = tuple(TABLES)

    def __init__(self, story: Story, whole: "Capture | None" = None, flow: int | None = None) -> None:
        self._story = story
        self._whole = whole
        self._flow = flow
        self._arrow: dict[str, pa.Table] = {}
        self._frames: dict[str, pd.DataFrame] = {}

    def flow(self, number: int) -> "Capture":
        """The same tables, narrowed to one flow. `files` and `skipped` stay whole."""
        count = len(self._story.messages.connections)
        if number not in range(1, count + 1):
            flows = {0: "no flows", 1: "only flow 1"}.get(count, f"flows 1 to {count}")
            raise ValueError(f"{self._story.source.name}: there is no flow {number!r}; it has {flows}")
        return Capture(self._story, self._whole or self, int(number))

    def table(self, name: str) -> "pd.DataFrame":
        """A table by its name, as a DataFrame."""
        if name not in self._frames:
            self._frames[name] = to_frame(self.arrow(name))
        return self._frames[name]

    def arrow(self, name: str) -> pa.Table:
        """A table by its name, as an Arrow table."""
        if name not in self._arrow:
            if self._whole is None or self._flow is None:
                table = to_arrow(table_named(name), build(self._story, name))
            elif "flow" in (table := self._whole.arrow(name)).column_names:
                table = rows_where(table, "flow", self._flow)
            self._arrow[name] = table
        return self._arrow[name]

    def __getattr__(self, name: str) -> "pd.DataFrame":
        if name not in TABLES:
            raise AttributeError(f"a Capture has no table {name!r}; its tables are {', '.join(TABLES)}")
        return self.table(name)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *TABLES]

    def __repr__(self) -> str:
        name, traffic = self._story.source.name, self._story.traffic
        if self._flow is not None:
            return f"<Capture {name!r}, flow {self._flow}: {len(self.arrow('messages'))} messages>"
        flows = len(np.unique(traffic.pdus.connection))
        return f"<Capture {name!r}: {traffic.frames} frames, {len(traffic.pdus)} messages, {flows} flows>"
