"""A capture that has been read, and gives its tables: whole, or one window after another in flat memory."""

from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from functools import partial
from itertools import accumulate
from math import inf
from pathlib import Path
from typing import NamedTuple, TypeVar

import polars as pl

from rrlp_pcap.arrays import Ints
from rrlp_pcap.carriers.core.traffic import Traffic
from rrlp_pcap.checks.own_rules import own_rules
from rrlp_pcap.gnss.broadcast import Broadcast
from rrlp_pcap.inputs.errors import CaptureError
from rrlp_pcap.inputs.files import Input
from rrlp_pcap.pipeline.building import PartitionBuilder, Wanted, columns_of
from rrlp_pcap.pipeline.executors import Workers, reporting_lost_workers
from rrlp_pcap.pipeline.message_store import MessageStore
from rrlp_pcap.pipeline.options import Options, Progress
from rrlp_pcap.pipeline.partitions import FlowIndex
from rrlp_pcap.pipeline.reading import read_messages
from rrlp_pcap.pipeline.spill import Handle, SpillStore
from rrlp_pcap.pipeline.survey import Survey, Undecodable, WholeCapture
from rrlp_pcap.pipeline.windows import TablesByName, Window, fragments_of, window_starts
from rrlp_pcap.tables.catalogue import TABLES, diagnosis

PARTITION_WEIGHT = 5_500_000  # some 40,000 messages, whose tables take about 200 MB while they are built
MESSAGES_IN_MEMORY = 2 << 20  # more go to files, which other processes can map instead of being sent a copy
TABLES_IN_MEMORY = 100 << 20
FIELDS_FACTOR = 8  # by which the table `fields` adds to a partition's weight
_PARTITIONS_KEPT = 4
_SELECTIONS_KEPT = 2
_SHARE_OF_READING = 0.25
_OF_WHOLE_CAPTURE = ("files", "skipped")

Flows = tuple[int, ...] | None  # the numbers of some flows, or None for all
_Result = TypeVar("_Result")


class Selection(NamedTuple):
    """The tables to build. With `flows`, only their calls are built, and only their rows are given.

    With `whole_call` the rows of all the flows that were built are given.
    """

    names: Wanted
    flows: Flows = None
    whole_call: bool = False


class Run:
    """Reads the inputs at once, or waits for a `reading` of them that has begun.

    Tables are built when they are asked for. Without a `scratch` folder everything stays in memory, in one partition.
    """

    def __init__(
        self,
        inputs: list[Input],
        options: Options,
        workers: Workers | None = None,
        scratch: Path | None = None,
        progress: Progress | None = None,
        reading: Future[MessageStore] | None = None,
    ) -> None:
        self.options, self.workers, self._scratch = options, workers or Workers(), scratch
        self._progress = progress or _no_progress
        share, spill = _SHARE_OF_READING if scratch else 1, self._spill(MESSAGES_IN_MEMORY)

        def after_batch(done: float) -> None:
            self._progress(share * done)
            if scratch and spill.octets > MESSAGES_IN_MEMORY:
                self.workers.start()

        # A wait without a timeout would not notice a Ctrl-C that was put off during an import.
        while reading and wait([reading], timeout=0.1).not_done:
            self._progress(0)
        with reporting_lost_workers():
            store = reading.result() if reading else read_messages(inputs, options, spill, self.workers, after_batch)
        if not scratch:
            self._progress = _no_progress  # reading was all of it, and the run can now be pickled
        self.summary, self._index = store.summary, FlowIndex(store)
        self.flows = self._index.flows
        self.call_count = max((each.call for each in self.flows), default=0)
        self._builders: dict[tuple[Flows, int], list[PartitionBuilder]] = {}
        self._undecodable: dict[Flows, Undecodable] = {}
        self._survey = Survey()

    def check_number(self, what: str, number: int) -> None:
        """Raises CaptureError unless there is a "flow" or a "call" with this number."""
        count = len(self.flows) if what == "flow" else self.call_count
        if number not in range(1, count + 1):
            existing = {0: f"no {what}s", 1: f"only {what} 1"}.get(count, f"{what}s 1 to {count}")
            raise CaptureError(f"{self.summary.name}: there is no {what} {number!r}; it has {existing}")

    @property
    def openers(self) -> Ints | None:
        """The numbers of the messages that open procedures."""
        return self._surveyed(with_pool=False, with_openers=True).openers

    @property
    def pool(self) -> Broadcast | None:
        """The distinct ephemerides of all calls."""
        return self._surveyed(with_pool=True, with_openers=False).pool

    def undecodable(self, flows: Flows = None) -> Undecodable:
        """Give the messages of these flows' calls that do not decode. This is free once a table of them is built."""
        if flows not in self._undecodable:
            found = self._map(partial(_then_released, PartitionBuilder.undecodable), self._builders_for(flows))
            self._undecodable[flows] = Undecodable.merged(list(found))
        return self._undecodable[flows]

    def traffic(self, flows: Flows = None) -> Traffic:
        """Give what the carriers found for the calls of these flows, before any of it is decoded."""
        return self._index.partitions(1, flows)[0].traffic()

    def table(self, selection: Selection) -> pl.DataFrame:
        return pl.concat(frame for window in self.windows(selection) for frame in window.tables().values())

    def stream(self, selection: Selection) -> Iterator[TablesByName]:
        """Give the tables of each window, and free them when the next is asked for."""
        for window in self.windows(selection):
            yield (tables := window.tables())
            tables.clear()
            for fragment in window.fragments:
                fragment.discard()

    def windows(self, selection: Selection) -> Iterator[Window]:
        """Give each window as soon as it is whole. There is at least one."""
        builders = self._builders_for(selection.flows, FIELDS_FACTOR if "fields" in selection.names else 1)
        # A single partition is built here, so it can ask for a survey of the others if and when it needs one.
        whole = self if len(builders) == 1 else self._surveyed(*_needs(selection.names))
        # After each partition but the last, the ordinal before which no further row can come.
        settled = [*accumulate((each.partition.earliest for each in builders[:0:-1]), min)][::-1]
        starts = window_starts(self._index.ordinals, settled)
        windows = [Window(selection.names, []) for _ in range(len(starts) + 1)]
        task = partial(_fragments, selection, whole, starts, self._spill(TABLES_IN_MEMORY), len(builders) > 1)
        ends, given, undecodable = [*starts, inf], 0, []
        for (fragments, found), bound in zip(self._map(task, builders), [*settled, inf], strict=True):
            undecodable.append(found)
            self._progress(_SHARE_OF_READING + (1 - _SHARE_OF_READING) * len(undecodable) / len(builders))
            if len(undecodable) == len(builders):
                self._undecodable[selection.flows] = Undecodable.merged(undecodable)
            for index, fragment in fragments.items():
                windows[index].fragments.append(fragment)
            while given < len(windows) and ends[given] <= bound:
                yield windows[given]
                given += 1

    def _surveyed(self, with_pool: bool, with_openers: bool) -> Survey:
        """Survey all partitions for those of the two that are wanted and not yet known."""
        known = self._survey
        with_pool, with_openers = with_pool and known.pool is None, with_openers and known.openers is None
        if with_pool or with_openers:
            survey = partial(PartitionBuilder.survey, with_pool=with_pool, with_openers=with_openers)
            found = Survey.merged(list(self._map(partial(_then_released, survey), self._builders_for())))
            self._survey = Survey(found.openers if with_openers else known.openers, found.pool or known.pool)
        return self._survey

    def _map(self, task: Callable[[PartitionBuilder], _Result], builders: list[PartitionBuilder]) -> Iterator[_Result]:
        if len(builders) == 1:
            return map(task, builders)
        self.workers.start()
        return self.workers.map(task, builders)

    def _builders_for(self, flows: Flows = None, factor: int = 1) -> list[PartitionBuilder]:
        for flow in flows or ():
            self.check_number("flow", flow)
        weights = self._index.weights if flows is None else self._index.weights[[each - 1 for each in flows]]
        count = int(weights.sum()) * factor // PARTITION_WEIGHT + 1 if self._scratch else 1
        keeps = count == 1 or (count <= _PARTITIONS_KEPT and self.workers.share_memory)
        if not keeps:  # memory that is freed is only partly given back, so a long run takes smaller steps
            count += count // 2
        count += -count % self.workers.size if count > 1 else 0  # so that the workers get the same number each
        if (flows, count) not in self._builders:
            for old in [each for each in self._builders if each[0] is not None][: 1 - _SELECTIONS_KEPT]:
                del self._builders[old]
            partitions = self._index.partitions(count, flows)
            self._builders[flows, count] = [
                PartitionBuilder(each, self.options.for_building, keeps or len(partitions) == 1) for each in partitions
            ]
        return self._builders[flows, count]

    def _spill(self, memory_octets: int) -> SpillStore:
        return SpillStore(self._scratch, memory_octets if self.workers.share_memory else 0)


def _no_progress(share: float) -> None:
    pass


def _needs(wanted: Wanted) -> tuple[bool, bool]:
    """Tell whether these tables need the pool of ephemerides, and whether they need the numbers of the procedures."""
    has_procedure = any("procedure" in columns_of(wanted, name) for name in wanted)
    has_own_rules = "findings" in wanted and bool(own_rules())  # which may read any table
    return any(table.name in wanted for table in diagnosis.TABLES), has_procedure or has_own_rules


def _then_released(task: Callable[[PartitionBuilder], _Result], builder: PartitionBuilder) -> _Result:
    result = task(builder)
    if not builder.keeps:
        builder.release()
    return result


def _fragments(
    selection: Selection,
    whole: WholeCapture,
    starts: list[int],
    spill: SpillStore,
    releases: bool,
    builder: PartitionBuilder,
) -> tuple[dict[int, Handle[TablesByName]], Undecodable]:
    """Build a partition's tables, and cut them into a fragment for each window."""
    names = [name for name in selection.names if builder.partition.is_first or name not in _OF_WHOLE_CAPTURE]
    wanted = {name: columns_of(selection.names, name) for name in names}
    if selection.flows is None or selection.whole_call:
        tables = builder.build(wanted, whole)
    else:
        tables = _of_flows(builder, wanted, whole, set(selection.flows))
    undecodable = builder.undecodable()
    if releases:
        builder.release()
    return fragments_of(tables, starts, spill), undecodable


def _of_flows(builder: PartitionBuilder, wanted: Wanted, whole: WholeCapture, flows: set[int]) -> TablesByName:
    """Build the tables with only the rows of these flows. `calls` keeps their calls."""
    numbers = {"flow": flows, "call": {each.call for each in builder.partition.flows if each.number in flows}}
    keys = {name: [*filter(TABLES[name].has, numbers)][:1] for name in wanted}
    tables = builder.build({name: [*{*columns_of(wanted, name), *keys[name]}] for name in wanted}, whole)
    return {
        name: frame.filter(*(pl.col(key).is_in(numbers[key]) for key in keys[name]), True)
        for name, frame in tables.items()
    }
