"""Flows, their procedures and their carriers' events."""

import numpy as np

from rrlp_pcap.arrays import Ints, find, is_set, objects, pick, pick_rows
from rrlp_pcap.carriers.core.traffic import Records
from rrlp_pcap.codec.shapes import shapes_of
from rrlp_pcap.tables.builders.columns import first_rows
from rrlp_pcap.tables.builders.sessions import with_sessions
from rrlp_pcap.tables.messages import Values
from rrlp_pcap.tables.procedures.facts import concludes
from rrlp_pcap.tables.procedures.rules import Kind, Outcome
from rrlp_pcap.tables.story import Story

_WITHOUT_POSITIONING = (Outcome.ACKNOWLEDGED, Outcome.DELIVERED, Outcome.CAPABILITIES)


def flows(story: Story) -> Values:
    messages, events, procedures = story.messages, story.messages.events, story.procedures
    index = np.arange(len(messages.connections))
    telling = _telling_procedures(story)
    outcome = pick(procedures.outcome, telling)
    outcome[np.isin(outcome, objects(_WITHOUT_POSITIONING))] = "assistance_only"
    outcome[telling < 0] = Outcome.INCOMPLETE
    # The network may fail to compute a position from sound measurements; then only the carrier says why.
    responses = events.where(concludes(events))
    own_cause, carriers_cause = (
        pick(procedures.cause, telling),
        pick(responses.cause, find(responses.connection, index)),
    )
    flow = np.concatenate([messages.flow, events.connection])
    cause = np.where(is_set(own_cause), own_cause, carriers_cause)
    outcome, cause = with_sessions(story, outcome, cause)
    return _span(story, flow, len(index), messages.pdus, events) | {
        "flow": index + 1,
        "capture_place": _first_places(story),
        "carrier": objects(connection.carrier for connection in messages.connections),
        "imsi": objects(connection.imsi for connection in messages.connections),
        "messages": np.bincount(messages.flow, minlength=len(index)),
        "procedures": np.bincount(procedures.flow, minlength=len(index)),
        "outcome": outcome,
        "cause": cause,
        "latency_s": pick(procedures.latency_s, telling),
        "link": objects(connection.link for connection in messages.connections),
        **_context(story),
    }


def _context(story: Story) -> Values:
    """The flow's call, and what its carrier says of handset, cell, server and method."""
    flows, requests = story.messages.connections, story.table("requests")
    mcc, mnc, lac, cell_id = (objects(each.cell and each.cell[part] for each in flows) for part in range(4))
    named = np.flatnonzero(is_set(requests["method_type"]) & is_set(requests["method"]))
    last = pick_rows(named, find(requests["flow"][named] - 1, np.arange(len(flows))))
    method = objects(each.method for each in flows)
    method[last >= 0] = requests["method_type"][last[last >= 0]] + " " + requests["method"][last[last >= 0]]
    return {
        **{name: objects(getattr(each, name) for each in flows) for name in ("interface", "imei", "msisdn", "server")},
        "call": np.array([each.call for each in flows], np.int64),
        "mcc": mcc,
        "mnc": mnc,
        "lac": lac.astype(float),
        "cell_id": cell_id.astype(float),
        "method": method,
    }


def procedures(story: Story) -> Values:
    procedures, pdus = story.procedures, story.messages.pdus
    member = procedures.of_message >= 0
    return _span(story, procedures.of_message[member], len(procedures), pdus.where(member)) | {
        "procedure": np.arange(len(procedures)) + 1,
        "capture_place": pdus.place[first_rows(procedures.of_message)],
        "flow": procedures.flow + 1,
        "kind": pick(objects(kind.name.lower() for kind in Kind), procedures.kind),
        "messages": np.bincount(procedures.of_message[member], minlength=len(procedures)),
        "latency_s": procedures.latency_s,
        "outcome": procedures.outcome,
        "cause": procedures.cause,
    }


def events(story: Story) -> Values:
    events = story.messages.events
    placed = events.shape.astype(bool)
    shapes, which = shapes_of(events.shape[placed].tolist()), np.where(placed, np.cumsum(placed) - 1, -1)
    return {
        "flow": events.connection + 1,
        "frame": events.frame,
        "time": events.time,
        "event": events.event,
        "cause": events.cause,
        "detail": events.detail,
        "requested": events.requested,
        "lat_deg": pick(shapes["lat_deg"], which),
        "lon_deg": pick(shapes["lon_deg"], which),
        "file": story.file_names[events.file],
        "capture_place": events.place,
        "after_message": np.searchsorted(story.messages.pdus.place, events.place),
    }


def _first_places(story: Story) -> Ints:
    """That of each flow's first message, or else of its first event."""
    first = np.zeros(len(story.messages.connections), np.int64)
    for records in (story.messages.events, story.messages.pdus):
        first[records.connection[::-1]] = records.place[::-1]
    return first


def _telling_procedures(story: Story) -> Ints:
    """For each flow, its last position procedure that was seen to its end; failing that, the nearest thing."""
    procedures = story.procedures
    rank = 2 * (procedures.kind == Kind.POSITION) + (procedures.outcome != Outcome.INCOMPLETE)
    order = np.argsort(rank, kind="stable")
    best = find(procedures.flow[order], np.arange(len(story.messages.connections)))
    return pick_rows(order, best)


def _span(story: Story, group: Ints, count: int, *parts: Records) -> Values:
    """Where and when each group of these records starts and ends."""
    place, time, file, frame = (
        np.concatenate([getattr(part, name) for part in parts]) for name in ("place", "time", "file", "frame")
    )
    order = np.argsort(place, kind="stable")
    first, last = np.full(count, len(order)), np.zeros(count, np.int64)
    np.minimum.at(first, group[order], np.arange(len(order)))
    np.maximum.at(last, group[order], np.arange(len(order)))
    first, last = order[first], order[last]
    frames = {"file": story.file_names[file[first]], "first_frame": frame[first], "last_frame": frame[last]}
    return {"start": time[first], "end": time[last]} | frames
