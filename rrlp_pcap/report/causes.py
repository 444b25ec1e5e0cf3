"""Findings grouped by cause, the weightiest first."""

from collections import defaultdict
from typing import Any, NamedTuple

import pyarrow as pa

from rrlp_pcap.checks.rule import Severity
from rrlp_pcap.checks.rules import RULES
from rrlp_pcap.tables.arrow import plain_values

Finding = dict[str, Any]  # a row of `findings`, in plain values


class Cause(NamedTuple):
    """The findings that have one code and severity."""

    code: str
    severity: str
    findings: list[Finding]

    @property
    def summary(self) -> str:
        return RULES[self.code].summary

    @property
    def flows(self) -> list[int]:
        return sorted({each["flow"] for each in self.findings})

    def distinct(self, column: str) -> list[str]:
        """Such as the sides blamed, or the clauses."""
        return list(dict.fromkeys(each[column] for each in self.findings if each[column]))


def causes(findings: pa.Table) -> list[Cause]:
    """By severity, and then by how many flows each touches."""
    groups: dict[tuple[str, str], list[Finding]] = defaultdict(list)
    for row in zip(*map(plain_values, findings.columns), strict=True):
        finding = dict(zip(findings.column_names, row, strict=True))
        groups[finding["code"], finding["severity"]].append(finding)
    found = [Cause(code, severity, rows) for (code, severity), rows in groups.items()]
    return sorted(found, key=lambda cause: (list(Severity).index(Severity(cause.severity)), -len(cause.flows)))
