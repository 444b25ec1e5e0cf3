"""The rules that the standards state, which need no orbits."""

from rrlp_pcap.checks.conformance import (
    capabilities,
    corrections,
    encoding,
    eotd,
    exchange,
    extensions,
    failures,
    method,
    presence,
    references,
    repetition,
    segments,
    sessions,
    supply,
    transit,
    values,
)
from rrlp_pcap.checks.conformance.umts import also_for_umts
from rrlp_pcap.checks.rule import Rule
from rrlp_pcap.tables.story import Story

_BY_HEADING = {
    "Failed attempts": failures.RULES,
    "SUPL sessions": sessions.RULES,
    "Procedure": exchange.RULES,
    "Between interfaces": transit.RULES,
    "References": references.RULES,
    "Pseudo-segments": (*segments.RULES, *repetition.RULES),
    "Encoding": (*encoding.RULES, *values.RULES, *presence.RULES),
    "Method and result": (*method.RULES, *capabilities.RULES),
    "Assistance": (*supply.RULES, *corrections.RULES, *extensions.RULES),
    "E-OTD": eotd.RULES,
}
# By their heading in the manual.
GROUPS: dict[str, tuple[Rule[Story], ...]] = {
    heading: tuple(map(also_for_umts, rules)) for heading, rules in _BY_HEADING.items()
}
