"""The `findings` table, from what the rules found."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from rrlp_pcap.arrays import objects
from rrlp_pcap.carriers.core.spans import DOWNLINK, UPLINK
from rrlp_pcap.checks.rule import Found, Rule, Severity, Side
from rrlp_pcap.tables.messages import Values, numbered
from rrlp_pcap.tables.story import Story

Result = tuple[Rule[Any], Found]

_RANK = {severity: rank for rank, severity in enumerate(Severity)}
_SENDER = {DOWNLINK: Side.NETWORK.value, UPLINK: Side.HANDSET.value}


def findings(story: Story, results: list[Result]) -> Values:
    """In capture order, and a message's gravest first."""
    ordered = sorted(
        _with_symptoms_as_notes(story, results),
        key=lambda pair: (pair[1].message, _RANK[pair[1].severity or pair[0].severity]),
    )
    rows = np.array([found.message - 1 for _, found in ordered], np.int64)
    sides = (found.side or rule.side for rule, found in ordered)
    return story.messages.origin(rows) | {
        "file": story.file_names[story.messages.pdus.file[rows]],
        "procedure": numbered(story.procedures.of_message[rows]),
        "code": objects(rule.code for rule, _ in ordered),
        "severity": objects((found.severity or rule.severity).value for rule, found in ordered),
        "side": objects(map(_side_name, sides, story.messages.direction[rows].tolist())),
        "sat": objects(found.sat for _, found in ordered),
        "clause": objects(found.clause or rule.clause for rule, found in ordered),
        "text": objects(found.text for _, found in ordered),
    }


def _with_symptoms_as_notes(story: Story, results: list[Result]) -> Iterator[Result]:
    flows = story.messages.flow[[found.message - 1 for _, found in results]].tolist()
    pairs = list(zip(flows, results, strict=True))
    errors = {(flow, rule.code) for flow, (rule, found) in pairs if (found.severity or rule.severity) is Severity.ERROR}
    for flow, (rule, found) in pairs:
        cause = next((code for code in rule.follows if (flow, code) in errors), None) if rule.follows else None
        if cause:
            found = found._replace(severity=Severity.NOTE, text=f"{found.text} This follows from {cause}.")
        yield rule, found


def _side_name(side: Side, direction: int) -> str | None:
    if side is Side.SENDER:
        return _SENDER.get(direction)
    return None if side is Side.UNKNOWN else side.value
