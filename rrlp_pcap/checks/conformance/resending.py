"""Keeps a rule from reporting the same fault again in a segment that was sent again unchanged."""

from collections.abc import Iterator
from dataclasses import replace
from functools import wraps

from rrlp_pcap.checks.conformance.facts import Facts
from rrlp_pcap.checks.rule import Found, Rule


def counted_once(rule: Rule[Facts]) -> Rule[Facts]:
    """Wrap a rule so that, of the copies of a segment, only the first with a finding is reported."""

    @wraps(rule.check)
    def check(facts: Facts) -> Iterator[Found]:
        reported_in: dict[tuple[int, bytes], int] = {}
        for found in rule.check(facts):
            assert found.message is not None
            deliveries = facts.tables.procedures.deliveries
            if deliveries.replaced[found.message] or deliveries.retransmission[found.message]:
                # The first octet is left out, since it has the reference number, which may be a new one.
                segment = (deliveries.first.item(found.message), facts.pdus.octets[found.message][1:])
                if reported_in.setdefault(segment, found.message) != found.message:
                    continue
            yield found

    return replace(rule, check=check)
