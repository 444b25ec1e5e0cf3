"""The rules that the standards state, which need no orbits."""

from rrlp_pcap.checks.conformance import (
    almanacs,
    capabilities,
    contradictions,
    corrections,
    coverage,
    dialects,
    encoding,
    eotd,
    exchange,
    extensions,
    failures,
    integrity,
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
from rrlp_pcap.checks.conformance.resending import counted_once
from rrlp_pcap.checks.rule import Rule

# By their heading in the manual.
GROUPS: dict[str, tuple[Rule[Facts], ...]] = {
    "Failed attempts": failures.RULES,
    "SUPL sessions": sessions.RULES,
    "Procedure": exchange.RULES,
    "Between interfaces": transit.RULES,
    "References": references.RULES,
    "Pseudo-segments": (*segments.RULES, *repetition.RULES),
    "Encoding": (
        *encoding.RULES,
        *dialects.RULES,
        *counted_once(*values.RULES, *presence.RULES, *contradictions.RULES),
    ),
    "Method and result": (*method.RULES, *counted_once(*capabilities.RULES)),
    "Assistance": (
        *coverage.RULES,
        *counted_once(*corrections.RULES, *integrity.RULES, *extensions.RULES, *almanacs.RULES),
    ),
    "E-OTD": counted_once(*eotd.RULES),
}
