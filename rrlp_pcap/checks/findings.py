"""The `findings` table, from what the rules found."""

from collections.abc import Iterable
from itertools import chain
from typing import Any

import numpy as np

from rrlp_pcap.arrays import Ints, Texts, is_set, objects, pick_rows
from rrlp_pcap.carriers.core.spans import DOWNLINK, UPLINK
from rrlp_pcap.checks.rule import Found, Rule, Severity, Side
from rrlp_pcap.tables.builders.columns import take
from rrlp_pcap.tables.messages import Values, numbered
from rrlp_pcap.tables.story import Story

_SEVERITIES, _SIDES = list(Severity), list(Side)
_ERROR, _NOTE = _SEVERITIES.index(Severity.ERROR), _SEVERITIES.index(Severity.NOTE)
_SIDE_NAMES = objects(side.value if side in (Side.NETWORK, Side.HANDSET) else None for side in _SIDES)


def findings(story: Story, results: Iterable[tuple[Rule[Any], Iterable[Found]]]) -> Values:
    """In capture order, and a message's gravest first."""
    rules, found = zip(*((rule, list(its)) for rule, its in results), strict=True)
    rule_of = np.repeat(np.arange(len(rules)), list(map(len, found)))
    message, text, sat, severity, side, clause, event = (
        objects(each[index] for each in chain.from_iterable(found)) for index in range(len(Found._fields))
    )
    messages, events = story.messages, story.messages.events
    # The events are counted on from the messages.
    rows = message.astype(np.int64) - 1
    rows[is_set(event)] = len(messages) + event[is_set(event)].astype(np.int64)
    at = {
        name: np.concatenate([getattr(messages.pdus, name), getattr(events, name)])[rows]
        for name in ("connection", "place", "frame", "time", "file")
    }
    grade = _indices(severity, _SEVERITIES, [rule.severity for rule in rules], rule_of)
    _make_symptoms_notes(rules, rule_of, at["connection"], grade, text)
    blamed = _indices(side, _SIDES, [rule.side for rule in rules], rule_of)
    by_sender, sent = blamed == _SIDES.index(Side.SENDER), np.append(messages.direction, events.direction)[rows]
    for direction, sender in ((DOWNLINK, Side.NETWORK), (UPLINK, Side.HANDSET)):
        blamed[by_sender & (sent == direction)] = _SIDES.index(sender)

    is_message = rows < len(messages)
    values = {
        "flow": at["connection"] + 1,
        "message": np.where(is_message, rows + 1, 0),
        "frame": at["frame"],
        "time": at["time"],
        "capture_place": at["place"],
        "file": story.file_names[at["file"]],
        "call": story.calls.numbers[at["connection"]],
        "procedure": numbered(pick_rows(story.procedures.of_message, np.where(is_message, rows, -1))),
        "code": objects(rule.code for rule in rules)[rule_of],
        "severity": objects(each.value for each in _SEVERITIES)[grade],
        "side": _SIDE_NAMES[blamed],
        "sat": sat,
        "clause": np.where(clause.astype(bool), clause, objects(rule.clause for rule in rules)[rule_of]),
        "text": text,
    }
    return take(values, np.lexsort((grade, values["message"], at["place"])))


def in_flows(story: Story, by_call: Values) -> Values:
    """The findings of `story.by_call`, with the numbers that their messages have among all flows."""
    calls, has_message = story.calls, by_call["message"] > 0
    rows = pick_rows(calls.rows, by_call["message"] - 1)
    return by_call | {
        "flow": np.where(has_message, pick_rows(story.messages.flow, rows), calls.lead[by_call["flow"] - 1]) + 1,
        "message": rows + 1,
        "procedure": numbered(pick_rows(story.procedures.of_message, rows)),
    }


def _indices(own: Texts, choices: list[Any], usual: list[Any], rule_of: Ints) -> Ints:
    """Each finding's own choice, or else its rule's."""
    index = {choice: place for place, choice in enumerate(choices)} | {None: -1}
    chosen = np.fromiter(map(index.__getitem__, own), np.int64, len(own))
    return np.where(chosen < 0, np.array([index[each] for each in usual])[rule_of], chosen)


def _make_symptoms_notes(rules: tuple[Rule[Any], ...], rule_of: Ints, flow: Ints, grade: Ints, text: Texts) -> None:
    flows_with_error = {rule.code: flow[(rule_of == index) & (grade == _ERROR)] for index, rule in enumerate(rules)}
    for index, rule in enumerate(rules):
        rows = np.flatnonzero(rule_of == index)
        for cause in rule.follows:
            follows = np.isin(flow[rows], flows_with_error[cause])
            grade[rows[follows]] = _NOTE
            text[rows[follows]] += f" This follows from {cause}."
            rows = rows[~follows]
