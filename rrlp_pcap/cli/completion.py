"""The values that the shell offers after a tab. Typer keeps those that begin with what has been typed."""


def table_names() -> list[str]:
    from rrlp_pcap.tables.catalogue import TABLES

    return list(TABLES)


def rule_codes() -> list[str]:
    from rrlp_pcap.checks.rules import RULES

    return list(RULES)


def explainable_names() -> list[str]:
    return rule_codes() + table_names()


def groupings() -> list[str]:
    from rrlp_pcap.report.stats import GROUPINGS

    return list(GROUPINGS)
