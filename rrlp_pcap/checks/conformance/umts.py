"""How a rule that TS 44.031 states reads for a message of UMTS."""

from collections.abc import Iterator
from dataclasses import replace
from functools import wraps

from rrlp_pcap.checks.conformance.context import carrier
from rrlp_pcap.checks.rule import Found, Rule, Side
from rrlp_pcap.tables.story import Story


def also_for_umts(rule: Rule[Story]) -> Rule[Story]:
    """RRLP's clause does not bind there, so it is cited as the like. PCAP has the network at both ends."""

    @wraps(rule.check)
    def check(story: Story) -> Iterator[Found]:
        syntax = story.messages.pdus.syntax
        for found in rule.check(story):
            yield _in_umts(story, rule, found) if found.message and syntax[found.message - 1] else found

    return replace(rule, check=check)


def _in_umts(story: Story, rule: Rule[Story], found: Found) -> Found:
    if (clause := found.clause or rule.clause).startswith("TS 44.031"):
        found = found._replace(clause=f"like {clause}")
    if carrier(story, found.message - 1) == "iupc" and (found.side or rule.side) is not Side.UNKNOWN:
        found = found._replace(side=Side.NETWORK)
    return found
