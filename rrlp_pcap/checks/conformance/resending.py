"""Keeps a rule from reporting the same fault again in a segment that was sent again."""

from collections.abc import Iterator
from dataclasses import replace
from functools import wraps

from rrlp_pcap.checks.conformance.facts import Facts
from rrlp_pcap.checks.rule import Found, Rule


def counted_once(*rules: Rule[Facts]) -> tuple[Rule[Facts], ...]:
    return tuple(map(_counted_once, rules))


def _counted_once(rule: Rule[Facts]) -> Rule[Facts]:
    @wraps(rule.check)
    def check(facts: Facts) -> Iterator[Found]:
        deliveries = facts.tables.procedures.deliveries
        in_resent_segments: set[tuple[int, str, str | None]] = set()
        for found in rule.check(facts):
            assert found.message is not None
            fault = (deliveries.first.item(found.message), found.text, found.sat)
            if fault not in in_resent_segments:
                yield found
            if deliveries.resent[found.message]:
                in_resent_segments.add(fault)
            else:
                in_resent_segments.discard(fault)

    return replace(rule, check=check)
