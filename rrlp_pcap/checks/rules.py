"""Every rule, by its heading in the manual and by its code."""

from typing import Any

from rrlp_pcap.checks import conformance, physics
from rrlp_pcap.checks.rule import Rule

GROUPS: dict[str, tuple[Rule[Any], ...]] = {**conformance.GROUPS, **physics.GROUPS}
RULES: dict[str, Rule[Any]] = {rule.code: rule for group in GROUPS.values() for rule in group}
