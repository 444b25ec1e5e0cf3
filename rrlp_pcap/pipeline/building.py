"""The third step: building the tables of one partition, with the numbers that they have in the whole capture.

A partition needs two things from the others: their ephemerides, which its measurements may borrow, and the messages
that open their procedures, by which all procedures are numbered. So every partition is surveyed before any is built.
"""

import gc
import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from rrlp_pcap.arrays import Ints
from rrlp_pcap.checks.diagnosis import table_of
from rrlp_pcap.checks.evidence import Evidence
from rrlp_pcap.checks.own_findings import with_own_findings
from rrlp_pcap.checks.own_rules import OwnRule, own_rules
from rrlp_pcap.gnss.broadcast import Broadcast
from rrlp_pcap.pipeline.executors import is_helper
from rrlp_pcap.pipeline.options import BuildOptions
from rrlp_pcap.pipeline.partitions import Partition
from rrlp_pcap.tables.builder import Tables
from rrlp_pcap.tables.builders import BUILDERS
from rrlp_pcap.tables.catalogue import TABLES
from rrlp_pcap.tables.catalogue.model import Kind, Table
from rrlp_pcap.tables.frames import DTYPES, empty_frame

MOST_NAMED = 10
ORDER = ("ordinal", "tie")  # the columns by which the rows of several partitions are merged


class Survey(NamedTuple):
    """What all partitions must know. `openers` has the numbers of the messages that open procedures."""

    openers: Ints
    pool: Broadcast | None
    undecodable: int
    first_undecodable: list[dict[str, Any]]

    @classmethod
    def merged(cls, surveys: Sequence["Survey"]) -> "Survey":
        pools = [each.pool for each in surveys if each.pool]
        first = sorted((row for each in surveys for row in each.first_undecodable), key=lambda row: row["message"])
        openers = np.sort(np.concatenate([each.openers for each in surveys]))
        pool = Broadcast.merged(pools) if pools else None
        return cls(openers, pool, sum(each.undecodable for each in surveys), first[:MOST_NAMED])


@dataclass
class PartitionBuilder:
    """If it `keeps` them, the decoded messages and the tables stay in memory from one task to the next."""

    partition: Partition
    options: BuildOptions
    keeps: bool
    rules: tuple[OwnRule, ...] | None = None  # given to a copy in another process, where they are not defined
    key: bytes = field(default_factory=lambda: os.urandom(16))

    def __reduce__(self) -> tuple[Any, ...]:
        key = self.key if self.keeps else None
        return _received, (self.partition, self.options, self._own_rules(), key)

    @cached_property
    def evidence(self) -> Evidence:
        dialect, navigation, era = self.options
        return Evidence(Tables(self.partition.traffic(), dialect, BUILDERS, era), navigation)

    def survey(self, with_pool: bool) -> Survey:
        tables = self.evidence.tables
        pdus, errors = tables.traffic.pdus, tables.messages.decoded.errors
        first = [
            {
                "message": pdus.messages_before.item(row),
                "file": tables.file_names[pdus.file.item(row)],
                "frame": pdus.frame.item(row),
                "error": str(errors[row]),
            }
            for row in sorted(errors)[:MOST_NAMED]
        ]
        with np.errstate(all="ignore"):
            pool = self.evidence.pool if with_pool else None
        survey = Survey(pdus.messages_before[tables.procedures.openers], pool, len(errors), first)
        if not self.keeps:
            self.release()
            gc.collect()
        return survey

    def build(self, names: Sequence[str], survey: Survey) -> dict[str, pl.DataFrame]:
        """Give the tables that have rows, each with its own columns and those of ORDER."""
        if survey.pool:
            self.evidence.pool = survey.pool
        numbers = _numbers(self.evidence.tables, survey.openers)
        ordinals = pl.Series(self.evidence.tables.traffic.pdus.ordinal)
        frames = ((name, table_of(self.evidence, name)) for name in names)
        built = {name: _numbered(TABLES[name], frame, numbers, ordinals) for name, frame in frames if len(frame)}
        if "findings" not in names or not (rules := self._own_rules()):
            return built

        def table(name: str) -> pl.DataFrame:
            if name in built:
                return built[name]
            if name not in names and len(frame := table_of(self.evidence, name)):
                return _numbered(TABLES[name], frame, numbers, ordinals)
            return empty_frame(TABLES[name]).with_columns(pl.lit(0, pl.Int64).alias(each) for each in ORDER)

        findings = with_own_findings(cache(table), rules)
        return built | ({"findings": findings} if len(findings) else {})

    def _own_rules(self) -> tuple[OwnRule, ...]:
        return own_rules() if self.rules is None else self.rules

    def release(self) -> None:
        """The decoded columns refer to one another, so only the garbage collector can then free them."""
        vars(self).pop("evidence", None)
        _KEPT.pop(self.key, None)


_KEPT: dict[bytes, PartitionBuilder] = {}  # in a helper process


def _received(
    partition: Partition, options: BuildOptions, rules: tuple[OwnRule, ...], key: bytes | None
) -> PartitionBuilder:
    """A helper process goes on with the builder that it has kept from the task before."""
    if key is None or not is_helper.is_set():
        return PartitionBuilder(partition, options, False, rules)
    return _KEPT.setdefault(key, PartitionBuilder(partition, options, True, rules, key))


def _numbers(tables: Tables, openers: Ints) -> dict[str, pl.Series]:
    """For each column that holds IDs, the number in the whole capture of each ID."""
    messages_before = tables.traffic.pdus.messages_before
    return dict.fromkeys(("message", "answers", "copy_of"), pl.Series(messages_before + 1)) | {
        "flow": pl.Series([each.number for each in tables.traffic.flows], dtype=pl.Int64),
        "procedure": pl.Series(np.searchsorted(openers, messages_before[tables.procedures.openers]) + 1),
    }


def _numbered(table: Table, frame: pl.DataFrame, numbers: dict[str, pl.Series], ordinals: pl.Series) -> pl.DataFrame:
    columns = {}
    for column in table.columns:
        values = frame[column.name]
        if column.name in numbers:
            values = numbers[column.name].gather(values).alias(column.name)
        values = values if values.dtype == DTYPES[column.kind] else values.cast(DTYPES[column.kind])
        # A finding at an event has the message 0.
        columns[column.name] = values.fill_null(0) if column.kind is Kind.KEY and values.has_nulls() else values
    if not table.has("flow") and not table.has("call"):
        return pl.DataFrame(columns).with_columns(pl.lit(0, pl.Int64).alias(name) for name in ORDER)
    ordinal = frame["ordinal"] if "ordinal" in frame.columns else ordinals.gather(frame["message"])
    tie = columns[next(name for name in ("message", "procedure", "flow", "call") if table.has(name))]
    # A position from an event has no message, and stays behind the row before it.
    return pl.DataFrame(
        columns | {"ordinal": ordinal, "tie": tie.forward_fill().fill_null(0) if tie.has_nulls() else tie}
    )
