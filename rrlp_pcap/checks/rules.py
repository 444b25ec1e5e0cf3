"""The built-in rules by their headings in the manual, and all rules by their codes. A user's rules join RULES."""

from typing import Any

from rrlp_pcap.checks import conformance, physics
from rrlp_pcap.checks.rule import Rule
from rrlp_pcap.inputs.errors import CaptureError
from rrlp_pcap.tables.suggestions import suggestion

GROUPS: dict[str, tuple[Rule[Any], ...]] = {**conformance.GROUPS, **physics.GROUPS}
RULES: dict[str, Rule[Any]] = {rule.code: rule for group in GROUPS.values() for rule in group}


def rule_named(code: str) -> Rule[Any]:
    """Look up a rule. Raises CaptureError, with a suggestion, if no rule has this code."""
    if code not in RULES:
        raise CaptureError(f"there is no rule {code!r}; {suggestion(code, RULES, 'the codes')}")
    return RULES[code]
