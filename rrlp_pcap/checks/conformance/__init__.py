"""The rules that the standards state, which need no orbits."""

from rrlp_pcap.checks.conformance import (
    capabilities,
    corrections,
    coverage,
    dialects,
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
    transit,
    values,
)
from rrlp_pcap.checks.conformance.facts import Facts
from rrlp_pcap.checks.rule import Rule

# By their heading in the manual.
GROUPS: dict[str, tuple[Rule[Facts], ...]] = {
    "Failed attempts": failures.RULES,
    "SUPL sessions": sessions.RULES,
    "Procedure": exchange.RULES,
    "Between interfaces": transit.RULES,
    "References": references.RULES,
    "Pseudo-segments": (*segments.RULES, *repetition.RULES),
    "Encoding": (*dialects.RULES, *encoding.RULES, *values.RULES, *presence.RULES),
    "Method and result": (*method.RULES, *capabilities.RULES),
    "Assistance": (*coverage.RULES, *corrections.RULES, *extensions.RULES),
    "E-OTD": eotd.RULES,
}
