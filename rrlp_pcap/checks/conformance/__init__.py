"""The rules that the standards state, which need no orbits."""

from rrlp_pcap.checks.conformance import exchange, references
from rrlp_pcap.checks.rule import Rule
from rrlp_pcap.tables.story import Story

# By their heading in the manual.
GROUPS: dict[str, tuple[Rule[Story], ...]] = {"Procedure": exchange.RULES, "References": references.RULES}
