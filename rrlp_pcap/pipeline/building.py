"""The third step: building the tables of one partition, with the numbers that they have in the whole capture."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Any

import numpy as np
import polars as pl

from rrlp_pcap.checks.diagnosis import table_of
from rrlp_pcap.checks.evidence import Evidence
from rrlp_pcap.checks.own_findings import with_own_findings
from rrlp_pcap.checks.own_rules import OwnRule, own_rules
from rrlp_pcap.pipeline.executors import is_helper
from rrlp_pcap.pipeline.options import BuildOptions
from rrlp_pcap.pipeline.partitions import Partition
from rrlp_pcap.pipeline.survey import Survey, Undecodable, WholeCapture
from rrlp_pcap.tables.builder import Tables
from rrlp_pcap.tables.builders import BUILDERS
from rrlp_pcap.tables.catalogue import TABLES
from rrlp_pcap.tables.catalogue.model import Kind
from rrlp_pcap.tables.frames import DTYPES, empty_frame

ORDER = ("ordinal", "tie")  # the columns by which the rows of several partitions are merged
_MESSAGE_IDS = ("message", "answers", "copy_of")

Wanted = Sequence[str] | Mapping[str, Sequence[str]]  # the names of tables, or only some columns of each


def columns_of(wanted: Wanted, name: str) -> Sequence[str]:
    return wanted[name] if isinstance(wanted, Mapping) and name in wanted else empty_frame(TABLES[name]).columns


@dataclass
class PartitionBuilder:
    """Surveys and builds a partition. If it `keeps` them, the decoded messages stay in memory between tasks."""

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

    def survey(self, with_pool: bool, with_openers: bool = False) -> Survey:
        tables = self.evidence.tables
        openers = tables.traffic.pdus.messages_before[tables.procedures.openers] if with_openers else None
        with np.errstate(all="ignore"):
            return Survey(openers, self.evidence.own_pool if with_pool else None)

    def undecodable(self) -> Undecodable:
        return Undecodable.of(self.evidence.tables)

    def build(self, wanted: Wanted, whole: WholeCapture) -> dict[str, pl.DataFrame]:
        """Give the tables that have rows, each with the wanted columns and those of ORDER."""
        self.evidence.borrow = lambda: whole.pool
        rules = self._own_rules() if "findings" in wanted else ()

        @cache
        def table(name: str) -> pl.DataFrame:
            if len(frame := table_of(self.evidence, name)):
                return self._numbered(name, frame, columns_of(() if rules else wanted, name), whole)
            return empty_frame(TABLES[name])

        built = {name: table(name) for name in wanted}
        if rules:
            built["findings"] = with_own_findings(lambda name: _with_order(table(name)), rules)
            built = {name: _with_order(frame)[[*columns_of(wanted, name), *ORDER]] for name, frame in built.items()}
        return {name: frame for name, frame in built.items() if len(frame)}

    def release(self) -> None:
        """Free the decoded messages and the tables."""
        vars(self).pop("evidence", None)
        _KEPT.pop(self.key, None)

    def _own_rules(self) -> tuple[OwnRule, ...]:
        return own_rules() if self.rules is None else self.rules

    def _numbered(self, name: str, frame: pl.DataFrame, names: Sequence[str], whole: WholeCapture) -> pl.DataFrame:
        """Give the named columns as users see them, and those of ORDER."""
        table = TABLES[name]

        def column(name: str) -> pl.Series:
            values, kind = frame.get_column(name), table.kinds[name]
            if (numbers := self._numbers(name, whole)) is not None:
                values = numbers.gather(values).alias(name)
            values = values if values.dtype == DTYPES[kind] else values.cast(DTYPES[kind])
            # A finding at an event has the message 0.
            return values.fill_null(0) if kind is Kind.KEY and values.has_nulls() else values

        columns = list(map(column, names))
        if not table.has("flow") and not table.has("call"):
            return _with_order(pl.DataFrame(columns))
        ordinals = pl.Series("ordinal", self.evidence.tables.traffic.pdus.ordinal)
        ordinal = frame["ordinal"] if "ordinal" in frame.columns else ordinals.gather(frame["message"])
        if name == "procedures":
            tie = pl.Series(self.evidence.tables.traffic.pdus.messages_before).gather(frame["opener"])
        else:
            tie = column(next(filter(table.has, ("message", "flow", "call"))))
        # A position from an event has no message, and stays behind the row before it.
        tie = tie.forward_fill().fill_null(0) if tie.has_nulls() else tie
        return pl.DataFrame([*columns, ordinal, tie.alias("tie")])

    def _numbers(self, column: str, whole: WholeCapture) -> pl.Series | None:
        """For a column of IDs, give the number in the whole capture of each ID."""
        tables = self.evidence.tables
        if column in _MESSAGE_IDS:
            return pl.Series(tables.traffic.pdus.messages_before + 1)
        if column == "procedure":
            assert whole.openers is not None
            own = tables.traffic.pdus.messages_before[tables.procedures.openers]
            return pl.Series(np.searchsorted(whole.openers, own) + 1)
        return self._flow_numbers if column == "flow" else None

    @cached_property
    def _flow_numbers(self) -> pl.Series:
        return pl.Series([each.number for each in self.partition.flows], dtype=pl.Int64)


_KEPT: dict[bytes, PartitionBuilder] = {}  # in a helper process


def _received(
    partition: Partition, options: BuildOptions, rules: tuple[OwnRule, ...], key: bytes | None
) -> PartitionBuilder:
    """Unpickle a builder. A helper process goes on with the one that it has kept from the task before."""
    if key is None or not is_helper.is_set():
        return PartitionBuilder(partition, options, False, rules)
    return _KEPT.setdefault(key, PartitionBuilder(partition, options, True, rules, key))


def _with_order(frame: pl.DataFrame) -> pl.DataFrame:
    """Add the columns of ORDER to a table whose rows need no merging."""
    return frame if "tie" in frame.columns else frame.with_columns(pl.lit(0, pl.Int64).alias(each) for each in ORDER)
