"""The `findings` table, from what the rules found."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from rrlp_pcap.arrays import objects
from rrlp_pcap.carriers.core.spans import DOWNLINK, UPLINK
from rrlp_pcap.checks.rule import Found, Rule, Severity, Side
from rrlp_pcap.tables.messages import Values, numbered
from rrlp_pcap.tables.story import Story

_RANK = {severity: rank for rank, severity in enumerate(Severity)}
_SENDER = {DOWNLINK: Side.NETWORK.value, UPLINK: Side.HANDSET.value}


def findings(story: Story, results: Iterable[tuple[Rule[Any], Found]]) -> Values:
    """In capture order, and a message's gravest first."""
    ordered = sorted(results, key=lambda pair: (pair[1].message, _RANK[pair[1].severity or pair[0].severity]))
    rows = np.array([found.message - 1 for _, found in ordered], np.int64)
    sides = (found.side or rule.side for rule, found in ordered)
    return story.messages.origin(rows) | {
        "procedure": numbered(story.procedures.of_message[rows]),
        "code": objects(rule.code for rule, _ in ordered),
        "severity": objects((found.severity or rule.severity).value for rule, found in ordered),
        "side": objects(map(_side_name, sides, story.messages.direction[rows].tolist())),
        "sat": objects(found.sat for _, found in ordered),
        "clause": objects(found.clause or rule.clause for rule, found in ordered),
        "text": objects(found.text for _, found in ordered),
    }


def _side_name(side: Side, direction: int) -> str | None:
    if side is Side.SENDER:
        return _SENDER.get(direction)
    return None if side is Side.UNKNOWN else side.value
