"""Flows, their procedures and their carriers' events."""

import numpy as np

from rrlp_pcap.arrays import Ints, Times, find, is_set, objects, pick
from rrlp_pcap.carriers.spans import PLACE_BITS
from rrlp_pcap.carriers.traffic import Event
from rrlp_pcap.tables.messages import Values
from rrlp_pcap.tables.procedures.rules import Kind, Outcome
from rrlp_pcap.tables.story import Story


def flows(story: Story) -> Values:
    messages, events, procedures = story.messages, story.messages.events, story.procedures
    index = np.arange(len(messages.connections))
    telling = _telling_procedures(story)
    outcome = pick(procedures.outcome, telling)
    outcome[(outcome == Outcome.ACKNOWLEDGED) | (outcome == Outcome.CAPABILITIES)] = "assistance_only"
    outcome[telling < 0] = Outcome.INCOMPLETE
    # The network may fail to compute a position from sound measurements; then only the carrier says why.
    responses = events.where(events.event == Event.LOCATION_RESPONSE)
    own_cause, carriers_cause = (
        pick(procedures.cause, telling),
        pick(responses.cause, find(responses.connection, index)),
    )
    return _span(
        np.concatenate([messages.flow, events.connection]),
        np.concatenate([messages.pdus.place, events.place]),
        np.concatenate([messages.pdus.time, events.time]),
        len(index),
    ) | {
        "flow": index + 1,
        "carrier": objects(connection.carrier for connection in messages.connections),
        "imsi": objects(connection.imsi for connection in messages.connections),
        "messages": np.bincount(messages.flow, minlength=len(index)),
        "procedures": np.bincount(procedures.flow, minlength=len(index)),
        "outcome": outcome,
        "cause": np.where(is_set(own_cause), own_cause, carriers_cause),
        "latency_s": pick(procedures.latency_s, telling),
        "link": objects(connection.link for connection in messages.connections),
    }


def procedures(story: Story) -> Values:
    procedures, pdus = story.procedures, story.messages.pdus
    member = procedures.of_message >= 0
    return _span(procedures.of_message[member], pdus.place[member], pdus.time[member], len(procedures)) | {
        "procedure": np.arange(len(procedures)) + 1,
        "flow": procedures.flow + 1,
        "kind": pick(objects(kind.name.lower() for kind in Kind), procedures.kind),
        "messages": np.bincount(procedures.of_message[member], minlength=len(procedures)),
        "latency_s": procedures.latency_s,
        "outcome": procedures.outcome,
        "cause": procedures.cause,
    }


def events(story: Story) -> Values:
    events = story.messages.events
    return {
        "flow": events.connection + 1,
        "frame": events.frame,
        "time": events.time,
        "event": events.event,
        "cause": events.cause,
    }


def _telling_procedures(story: Story) -> Ints:
    """For each flow, its last position procedure that was seen to its end; failing that, the nearest thing."""
    procedures = story.procedures
    rank = 2 * (procedures.kind == Kind.POSITION) + (procedures.outcome != Outcome.INCOMPLETE)
    order = np.argsort(rank, kind="stable")
    best = find(procedures.flow[order], np.arange(len(story.messages.connections)))
    return np.append(order, -1)[best]


def _span(group: Ints, place: Ints, time: Times, count: int) -> Values:
    order = np.argsort(place, kind="stable")
    first, last = (rows[find(group[rows], np.arange(count))] for rows in (order[::-1], order))
    frame = place >> PLACE_BITS
    return {"start": time[first], "end": time[last], "first_frame": frame[first], "last_frame": frame[last]}
