"""A capture that has been read, and gives its tables: whole, or one window after another in flat memory."""

import gc
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import accumulate, pairwise
from math import inf
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np
import polars as pl

from rrlp_pcap.arrays import Ints
from rrlp_pcap.carriers.core.traffic import Traffic
from rrlp_pcap.inputs.errors import CaptureError
from rrlp_pcap.inputs.files import Input
from rrlp_pcap.pipeline.building import ORDER, PartitionBuilder, Survey
from rrlp_pcap.pipeline.executors import Workers
from rrlp_pcap.pipeline.options import Options, Progress
from rrlp_pcap.pipeline.partitions import FlowIndex
from rrlp_pcap.pipeline.reading import read_messages
from rrlp_pcap.pipeline.spill import Handle, SpillStore
from rrlp_pcap.tables.catalogue import TABLES, diagnosis
from rrlp_pcap.tables.frames import empty_frame

PARTITION_WEIGHT = 5_500_000  # some 40,000 messages, whose tables take about 200 MB while they are built
MESSAGES_IN_MEMORY, TABLES_IN_MEMORY = 24 << 20, 100 << 20
FIELDS_FACTOR = 8  # by which the table `fields` adds to a partition's weight
_PARTITIONS_KEPT = 4
_OCTETS_WORTH_HELPERS = 2 << 20
_SELECTIONS_KEPT = 2
_SHARE_OF_READING = 0.25
_OF_WHOLE_CAPTURE = ("files", "skipped")

Frames = dict[str, pl.DataFrame]


class Selection(NamedTuple):
    """Tables by their `names`. With `flows`, only their calls are built, and only their rows are given.

    With `whole_call` the rows of all the flows that were built are given.
    """

    names: Sequence[str]
    flows: tuple[int, ...] | None = None
    whole_call: bool = False


class Window(NamedTuple):
    """The rows of one stretch of the capture, in a fragment from each partition that has any."""

    names: Sequence[str]
    fragments: list[Handle[Frames]]

    def tables(self) -> Frames:
        """The last step: merge the fragments."""
        fragments, tables = [each() for each in self.fragments], {}
        for name in self.names:
            parts = [each[name] for each in fragments if name in each]
            tables[name] = _merged(parts).drop(ORDER) if parts else empty_frame(TABLES[name])
        return tables


class Run:
    """Reads the inputs at once. Tables are built when they are asked for.

    Without a `scratch` folder everything stays in memory, in one partition.
    """

    def __init__(
        self,
        inputs: list[Input],
        options: Options,
        workers: Workers | None = None,
        scratch: Path | None = None,
        progress: Progress | None = None,
    ) -> None:
        self.options, self.workers, self._scratch = options, workers or Workers(), scratch
        self._progress = progress or _no_progress
        share, spill = _SHARE_OF_READING if scratch else 1, self._spill(MESSAGES_IN_MEMORY)

        def after_batch(done: float) -> None:
            self._progress(share * done)
            if scratch and spill.octets > _OCTETS_WORTH_HELPERS:
                self.workers.start()

        store = read_messages(inputs, options, spill, self.workers, after_batch)
        if not scratch:
            self._progress = _no_progress  # so that the run can be pickled
        self.summary, self._index = store.summary, FlowIndex(store)
        self.flows = self._index.flows
        self.call_count = max((each.call for each in self.flows), default=0)
        self._builders: dict[tuple[int, ...] | None, list[PartitionBuilder]] = {}
        self._survey: Survey | None = None

    def check_number(self, what: str, number: int) -> None:
        """Raises CaptureError unless there is a "flow" or a "call" with this number."""
        count = len(self.flows) if what == "flow" else self.call_count
        if number not in range(1, count + 1):
            existing = {0: f"no {what}s", 1: f"only {what} 1"}.get(count, f"{what}s 1 to {count}")
            raise CaptureError(f"{self.summary.name}: there is no {what} {number!r}; it has {existing}")

    def survey(self, with_pool: bool = False) -> Survey:
        if self._survey is None or (with_pool and self._survey.pool is None):
            task = partial(PartitionBuilder.survey, with_pool=with_pool)
            self._survey = Survey.merged(list(self.workers.map(task, self._builders_for())))
        return self._survey

    def traffic(self, flows: tuple[int, ...] | None = None) -> Traffic:
        """What the carriers found for the calls of these flows, before any of it is decoded."""
        return self._index.partitions(1, flows)[0].traffic()

    def table(self, selection: Selection) -> pl.DataFrame:
        return pl.concat(frame for window in self.windows(selection) for frame in window.tables().values())

    def stream(self, selection: Selection) -> Iterator[Frames]:
        """Give the tables of each window, and free them when the next is asked for."""
        for window in self.windows(selection):
            yield (tables := window.tables())
            tables.clear()
            for fragment in window.fragments:
                fragment.discard()

    def windows(self, selection: Selection) -> Iterator[Window]:
        """Give each window as soon as it is whole. There is at least one."""
        builders = self._builders_for(selection.flows, FIELDS_FACTOR if "fields" in selection.names else 1)
        survey = self.survey(with_pool=any(table.name in selection.names for table in diagnosis.TABLES))
        # There is a window for each partition, and each has about as many messages.
        ordinals = self._index.ordinals
        starts = np.unique(ordinals[np.arange(1, len(builders) * bool(len(ordinals))) * len(ordinals) // len(builders)])
        windows = [Window(selection.names, []) for _ in range(len(starts) + 1)]
        # After each partition, the ordinal before which no further row can come.
        settled = [*accumulate([inf, *(each.partition.earliest for each in builders[:0:-1])], min)][::-1]
        releases = bool(self._scratch) and len(builders) > 1
        task = partial(_fragments, selection, survey, starts, self._spill(TABLES_IN_MEMORY), releases)
        ends, given = [*starts.tolist(), inf], 0
        for done, fragments in enumerate(self.workers.map(task, enumerate(builders))):
            if self._scratch:
                self._progress(_SHARE_OF_READING + (1 - _SHARE_OF_READING) * (done + 1) / len(builders))
            for index, fragment in fragments.items():
                windows[index].fragments.append(fragment)
            while given < len(windows) and ends[given] <= settled[done]:
                yield windows[given]
                given += 1

    def _builders_for(self, flows: tuple[int, ...] | None = None, factor: int = 1) -> list[PartitionBuilder]:
        if flows not in self._builders:
            for flow in flows or ():
                self.check_number("flow", flow)
            for old in [each for each in self._builders if each is not None][: 1 - _SELECTIONS_KEPT]:
                del self._builders[old]
            weights = self._index.weights if flows is None else self._index.weights[[each - 1 for each in flows]]
            count = int(weights.sum()) * factor // PARTITION_WEIGHT + 1 if self._scratch else 1
            keeps = count <= _PARTITIONS_KEPT and self.workers.share_memory
            if not keeps:  # memory that is freed is only partly given back, so a long run takes smaller steps
                count += count // 2
            count += -count % self.workers.size if count > 1 else 0  # so that the workers get the same number each
            self._builders[flows] = [
                PartitionBuilder(each, self.options.for_building, keeps)
                for each in self._index.partitions(count, flows)
            ]
        return self._builders[flows]

    def _spill(self, memory_octets: int) -> SpillStore:
        return SpillStore(self._scratch, memory_octets if self.workers.share_memory else 0)


def _no_progress(share: float) -> None:
    pass


@contextmanager
def scratch_folder(parent: Path | None = None) -> Iterator[Path]:
    """A temporary folder that only its owner can read."""
    with TemporaryDirectory("", "rrlp-pcap-", parent, ignore_cleanup_errors=True) as folder:
        yield Path(folder)


def _fragments(
    selection: Selection,
    survey: Survey,
    starts: Ints,
    spill: SpillStore,
    releases: bool,
    numbered: tuple[int, PartitionBuilder],
) -> dict[int, Handle[Frames]]:
    """Build a partition's tables and cut them where the windows start."""
    index, builder = numbered
    if index:
        gc.collect()  # the partitions that were released before this one
    by_window: dict[int, Frames] = {}
    names = [name for name in selection.names if not (index and name in _OF_WHOLE_CAPTURE)]
    for name, frame in builder.build(names, survey).items():
        if selection.flows is not None and not selection.whole_call:
            if "flow" in frame.columns:
                frame = frame.filter(pl.col("flow").is_in(selection.flows))
            elif "call" in frame.columns:
                wanted = set(selection.flows)
                calls = [each.call for each in builder.partition.flows if each.number in wanted]
                frame = frame.filter(pl.col("call").is_in(calls))
        bounds = np.searchsorted(frame["ordinal"].to_numpy(), starts).tolist()
        for window, (start, end) in enumerate(pairwise([0, *bounds, len(frame)])):
            if start < end:
                by_window.setdefault(window, {})[name] = frame[start:end]
    if releases:
        builder.release()
    return {
        window: spill.put(own, sum(each.estimated_size() for each in own.values())) for window, own in by_window.items()
    }


def _merged(parts: list[pl.DataFrame]) -> pl.DataFrame:
    """Fragments mostly overlap only at their ends, so only the stretch of rows that moves is copied."""
    rows = pl.concat(parts)
    order = np.lexsort((rows["tie"].to_numpy(), rows["ordinal"].to_numpy())) if len(parts) > 1 else np.arange(0)
    if not len(moved := np.flatnonzero(order != np.arange(len(order)))):
        return rows
    first, end = moved.item(0), moved.item(-1) + 1
    return pl.concat([rows[:first], rows[first:end][order[first:end] - first], rows[end:]])
