"""The text of the command `explain`: what a rule, an outcome or a table means."""

import re
from collections.abc import Iterator
from typing import Any

from rrlp_pcap.checks.own_rules import own_rules
from rrlp_pcap.checks.rule import ADVICE, Rule, Side
from rrlp_pcap.checks.rules import GROUPS, RULES
from rrlp_pcap.inputs.errors import CaptureError
from rrlp_pcap.report.calls import FAILURES
from rrlp_pcap.report.grid import wrapped
from rrlp_pcap.tables.catalogue import TABLES
from rrlp_pcap.tables.catalogue.model import Table
from rrlp_pcap.tables.suggestions import suggestion

SIDES = {
    Side.NETWORK: "the network",
    Side.HANDSET: "the handset",
    Side.SENDER: "whichever sent the message",
    Side.UNKNOWN: "none, unless the capture shows one",
}
_LINK = re.compile(r"\[([^]]*)\]\([^)]*\)")


def explanation(name: str, width: int) -> Iterator[str]:
    """Explain a rule's code, a failing outcome or a table's name. Raises CaptureError if it is none of them."""
    code = name.lower().replace("_", "-")
    if name in TABLES:
        return _of_table(TABLES[name], width)
    if name in FAILURES:
        return _of_outcome(name, width)
    if code in RULES:
        return _of_rule(RULES[code], width)
    hint = suggestion(name, [*RULES, *FAILURES, *TABLES], "")
    hint = hint if hint.endswith("?") else "`rrlp-pcap explain` lists them"
    raise CaptureError(f"there is no rule or table {name!r}; {hint}")


def index(width: int) -> Iterator[str]:
    """List every rule with its summary, and the names of the tables."""
    room = max(map(len, RULES))
    for title, rules in (GROUPS | {"Your own rules": own_rules()}).items():
        if rules:
            yield title
            for rule in rules:
                yield from _entry(rule.code, rule.summary, room, width)
            yield ""
    yield "Tables"
    yield from wrapped(", ".join(TABLES), width, "  ", "  ")


def _of_rule(rule: Rule[Any], width: int) -> Iterator[str]:
    yield from wrapped(f"{rule.code}: {_plain(rule.summary)}", width, "", "  ")
    yield ""
    causes = [each.code for each in RULES.values() if rule.code in each.follows]
    fields = {
        "Clause": rule.clause,
        "Severity": rule.severity + (", or a note if the call has an error that it follows from" * bool(rule.follows)),
        "Side": SIDES[rule.side],
        "Follows from": ", ".join(rule.follows),
        "Can cause": ", ".join(causes),
    }
    for label, text in fields.items():
        yield from wrapped(text, width, f"  {label + ':':14}", " " * 16)
    for paragraph in [*rule.details, *[f"{ADVICE} {rule.advice}"] * bool(rule.advice)]:
        yield ""
        yield from wrapped(_plain(paragraph), width)


def _of_outcome(name: str, width: int) -> Iterator[str]:
    yield from wrapped(f"{name}: {FAILURES[name]}", width, "", "  ")
    yield ""
    yield from wrapped("This is an outcome, and a call that has it has failed. `rrlp-pcap check` says why.", width)
    if (code := name.replace("_", "-")) in RULES:
        yield ""
        yield from _of_rule(RULES[code], width)


def _of_table(table: Table, width: int) -> Iterator[str]:
    yield from wrapped(f"{table.name}: a table in which a row is {_plain(table.row_is)}.", width, "", "  ")
    yield ""
    room = max(len(column.name) for column in table.columns)
    for column in table.columns:
        yield from _entry(column.name, column.meaning + (f" [{column.unit}]" if column.unit else ""), room, width)


def _entry(name: str, meaning: str, room: int, width: int) -> list[str]:
    """Write a name in so much `room`, with its meaning beside it."""
    return wrapped(_plain(meaning), max(width, room + 30), f"  {name:{room}}  ", " " * (room + 4))


def _plain(markdown: str) -> str:
    return _LINK.sub(r"\1", markdown)
