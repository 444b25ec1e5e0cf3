"""Write docs/rules.md from the rules."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from rrlp_pcap.checks.rule import ADVICE, Rule
from rrlp_pcap.checks.rules import GROUPS
from rrlp_pcap.report.explanations import SIDES

PAGE = Path(__file__).parent.parent / "docs" / "rules.md"
_INTRODUCTION = """\
# Rules

<!-- Written by tools/rule_reference.py from rrlp_pcap/checks. -->

Each row of `findings` has the code of one of these rules. `rrlp-pcap explain CODE` prints the same entry, and
[Checking](checking.md) says how to read a finding.

The severity, side and clause below are the usual ones; each finding has its own. Some rules *follow from* others. If a
call has an error from one of those, the finding is only a symptom of that error, and becomes a note."""


def reference() -> str:
    blocks = [_INTRODUCTION]
    for title, rules in GROUPS.items():
        rows = (f"| {_link(rule.code)} | {rule.severity} | {_cell(rule.summary)} |" for rule in rules)
        blocks += [f"## {title}", "\n".join(["| Code | Severity | What it finds |", "|---|---|---|", *rows])]
        blocks += [block for rule in rules for block in _entry(rule)]
    return "\n\n".join(blocks) + "\n"


def _entry(rule: Rule[Any]) -> Iterator[str]:
    fields = {"Severity": rule.severity, "Side": SIDES[rule.side], "Clause": rule.clause}
    fields |= {"Follows from": ", ".join(map(_link, rule.follows))} if rule.follows else {}
    yield f"### {rule.code}"
    yield " ".join([rule.summary, *rule.details[:1]])
    yield from rule.details[1:]
    if rule.advice:
        yield f"**{ADVICE}** {rule.advice}"
    yield "\n".join(f"- {label}: {text}" for label, text in fields.items())


def _link(code: str) -> str:
    return f"[`{code}`](#{code})"


def _cell(text: str) -> str:
    return text.replace("|", r"\|")


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8")
