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
from rrlp_pcap.checks.rule import Rule, rules_in

# The rules by their heading in the manual.
GROUPS: dict[str, tuple[Rule[Facts], ...]] = {
    "Failed attempts": rules_in(failures),
    "SUPL sessions": rules_in(sessions),
    "Procedure": rules_in(exchange),
    "Between interfaces": rules_in(transit),
    "References": rules_in(references),
    "Pseudo-segments": rules_in(segments, repetition),
    "Encoding": (*rules_in(encoding, dialects), *map(counted_once, rules_in(values, presence, contradictions))),
    "Method and result": (*rules_in(method), *map(counted_once, rules_in(capabilities))),
    "Assistance": (*rules_in(coverage), *map(counted_once, rules_in(corrections, integrity, extensions, almanacs))),
    "E-OTD": tuple(map(counted_once, rules_in(eotd))),
}
