"""Findings grouped by cause, the weightiest first."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa

from rrlp_pcap.arrays import Ints
from rrlp_pcap.checks.rule import Severity
from rrlp_pcap.checks.rules import RULES
from rrlp_pcap.report.grid import records
from rrlp_pcap.tables.arrow import rows_at, rows_of, to_numpy

Finding = dict[str, Any]  # a row of `findings`, in plain values


@dataclass(frozen=True)
class Cause:
    """The `rows` of a table of findings that have one code and severity."""

    code: str
    severity: str
    table: pa.Table
    rows: Ints

    def __len__(self) -> int:
        return len(self.rows)

    def __iter__(self) -> Iterator[Finding]:
        return rows_of(rows_at(self.table, self.rows))

    def first(self, count: int) -> list[Finding]:
        return records(rows_at(self.table, self.rows[:count]))

    @property
    def summary(self) -> str:
        return RULES[self.code].summary

    @cached_property
    def flows(self) -> list[int]:
        return np.unique(to_numpy(self.table["flow"])[self.rows]).tolist()

    @cached_property
    def calls(self) -> list[int]:
        return np.unique(to_numpy(self.table["call"])[self.rows]).tolist()

    def distinct(self, column: str) -> list[str]:
        """Such as the sides blamed, or the clauses."""
        return list(filter(None, rows_at(self.table.select([column]), self.rows)[column].unique().to_pylist()))


def causes(findings: pa.Table) -> list[Cause]:
    findings = findings.combine_chunks()
    keys: dict[tuple[str, str], int] = {}
    pairs = zip(findings["code"].to_pylist(), findings["severity"].to_pylist(), strict=True)
    group = np.fromiter((keys.setdefault(pair, len(keys)) for pair in pairs), np.int64, len(findings))
    found = [Cause(*key, findings, np.flatnonzero(group == index)) for key, index in keys.items()]
    return sorted(found, key=lambda cause: by_weight(cause.severity, len(cause.calls)))


def by_weight(severity: str, calls: int) -> tuple[int, int]:
    return list(Severity).index(Severity(severity)), -calls
