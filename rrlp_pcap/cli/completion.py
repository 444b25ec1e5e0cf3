"""The values that the shell offers after a tab. Each function takes what has been typed so far."""

from collections.abc import Iterable


def table_names(incomplete: str) -> list[str]:
    from rrlp_pcap.tables.catalogue import TABLES

    return _starting(TABLES, incomplete)


def rule_codes(incomplete: str) -> list[str]:
    from rrlp_pcap.checks.rules import RULES

    return _starting(RULES, incomplete)


def explainable_names(incomplete: str) -> list[str]:
    return rule_codes(incomplete) + table_names(incomplete)


def groupings(incomplete: str) -> list[str]:
    from rrlp_pcap.report.stats import GROUPINGS

    return _starting(GROUPINGS, incomplete)


def _starting(names: Iterable[str], incomplete: str) -> list[str]:
    return [name for name in names if name.startswith(incomplete)]
