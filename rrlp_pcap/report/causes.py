"""Findings grouped by cause, with errors first and then by the number of calls."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import polars as pl

from rrlp_pcap.checks.rule import Severity
from rrlp_pcap.checks.rules import RULES
from rrlp_pcap.report.grid import Record, records
from rrlp_pcap.tables.frames import grouped
from rrlp_pcap.tables.source import rows_of

Finding = Record  # a row of `findings`


@dataclass(frozen=True)
class Cause:
    """The findings that have one code and severity. It keeps only their `rows`, since a copy could be large."""

    code: str
    severity: str
    findings: pl.DataFrame
    rows: pl.Series

    def __len__(self) -> int:
        return len(self.rows)

    def __iter__(self) -> Iterator[Finding]:
        return rows_of(self.findings[self.rows])

    def first(self, count: int) -> list[Finding]:
        return records(self.findings[self.rows[:count]])

    def column(self, name: str) -> pl.Series:
        return self.findings[name].gather(self.rows)

    @property
    def key(self) -> tuple[str, str]:
        return self.code, self.severity

    @cached_property
    def example(self) -> Finding:
        return self.first(1)[0]

    @property
    def summary(self) -> str:
        return RULES[self.code].summary

    @cached_property
    def calls(self) -> list[int]:
        return self.column("call").unique().sort().to_list()

    def distinct(self, column: str) -> list[str]:
        """List the values that occur in a column, such as the sides that are blamed."""
        return list(filter(None, self.column(column).unique(maintain_order=True)))


def causes(findings: pl.DataFrame) -> list[Cause]:
    groups = grouped(findings["code", "severity"].with_row_index(), ["code", "severity"], pl.col("index"))
    found = [Cause(code, severity, findings, rows) for code, severity, rows in zip(*groups, strict=True)]
    return sorted(found, key=lambda cause: (list(Severity).index(Severity(cause.severity)), -len(cause.calls)))
