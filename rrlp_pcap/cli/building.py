"""Builds the tables that a command needs for a few calls, in one pass."""

from collections.abc import Collection, Iterable, Iterator, Sequence

from rrlp_pcap.api import Capture
from rrlp_pcap.pipeline.run import Run
from rrlp_pcap.pipeline.table_cache import MANY_FLOWS, TableCache

BATCH = MANY_FLOWS  # the number of flows or calls whose tables `show` builds together
_FEW_FLOWS = 100


def with_tables(run: Run, flows: Sequence[int], tables: Iterable[str], whole: TableCache | None = None) -> Capture:
    """Give a capture that holds these tables for the calls of some flows."""
    cache = TableCache(run, None if len(flows) == len(run.flows) else tuple(flows), whole)
    cache.build(tables)
    return Capture(run, cache)


def in_batches(run: Run, flows: Sequence[int], tables: Collection[str]) -> Iterator[tuple[int, Capture]]:
    """Give each flow's number, and a capture that holds these tables for its call."""
    whole = TableCache(run)  # it builds nothing, but lets the batches share its index of the calls
    for start in range(0, len(flows), BATCH):
        batch = flows[start : start + BATCH]
        capture = with_tables(run, batch, tables, whole)
        yield from ((number, capture) for number in batch)


def in_detail(summary: Capture, flows: Iterable[int], tables: Iterable[str]) -> Capture:
    """Build whole tables for the calls of some flows, of a capture that has kept only a few columns of all its calls.

    A small capture is built in full, since its messages are still decoded and a selection would decode them again.
    """
    run = summary._run
    return with_tables(run, sorted(summary.polars("flows")["flow"] if len(run.flows) <= _FEW_FLOWS else flows), tables)
