"""Pairs messages with array operations, for the usual flow in which each request is followed by its answer."""

import numpy as np

from rrlp_pcap.arrays import Mask, latest, run_starts
from rrlp_pcap.tables.procedures.rules import ABSENT, Message, Pairs, answers, continues


def pair_in_lockstep(messages: Message, pairs: Pairs) -> Mask:
    """Pair the flows that need no state, as `stepwise` would. Return a mask of the other flows' messages."""
    order = np.argsort(messages.flow, kind="stable")
    # Arrays of objects are slow to copy, so each message carries the index of its outcome instead.
    outcomes, index = messages.outcome, np.arange(len(order))
    messages = messages._replace(octets=index, outcome=index)
    ordered, before = messages.at(order), messages.at(np.roll(order, 1))
    starts_flow = run_starts(ordered.flow)
    is_plain_answer = ~ordered.is_request & (ordered.kind != ABSENT) & ~ordered.more_follows
    answers_last = is_plain_answer & ~starts_flow & before.is_request & answers(ordered, before)
    in_step = answers_last | np.roll(answers_last, -1)
    left = np.isin(ordered.flow, ordered.flow[~in_step])

    answer, request = ordered.at(answers_last & ~left), before.at(answers_last & ~left)
    pairs.request_of[answer.row], pairs.answer_to[request.row] = request.row, answer.row
    previous = request.at(np.roll(np.arange(len(request.row)), 1))
    opens = run_starts(request.flow) | ~continues(request, previous)
    opener = request.row[latest(opens)]
    pairs.opener[request.row] = pairs.opener[answer.row] = opener

    last = np.roll(opens, -1)
    pairs.kind[opener[last]], pairs.last_request[opener[last]] = request.kind[last], request.row[last]
    ended = last & ~request.more_follows
    pairs.final_answer[opener[ended]], pairs.outcome[opener[ended]] = answer.row[ended], outcomes[answer.outcome[ended]]

    unpaired = np.empty(len(order), bool)
    unpaired[order] = left
    return unpaired
