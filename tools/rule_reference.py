"""Write docs/rules.md from the rules."""

from pathlib import Path
from typing import Any

from rrlp_pcap.checks.rule import Rule, Side
from rrlp_pcap.checks.rules import GROUPS

PAGE = Path(__file__).parent.parent / "docs" / "rules.md"
_INTRODUCTION = """\
# Rules

<!-- Written by tools/rule_reference.py from rrlp_pcap/checks. -->

Each row of `findings` has the code of one of these rules. [Checking](checking.md) says how to read them. The severity,
side and clause below are the usual ones; a finding has its own."""
_SIDES = {Side.SENDER: "its sender", Side.UNKNOWN: ""}


def reference() -> str:
    head = "| Code | Severity | Side | Clause | What it finds |\n|---|---|---|---|---|"
    sections = ("\n".join([f"## {title}", "", head, *map(_row, rules)]) for title, rules in GROUPS.items())
    return "\n\n".join([_INTRODUCTION, *sections]) + "\n"


def _row(rule: Rule[Any]) -> str:
    causes = ", ".join(f"`{code}`" for code in rule.follows)
    meaning = rule.meaning + (f" It is a note where the flow has an error of: {causes}." if causes else "")
    return f"| `{rule.code}` | {rule.severity} | {_SIDES.get(rule.side, rule.side)} | {rule.clause} | {meaning} |"


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8")
