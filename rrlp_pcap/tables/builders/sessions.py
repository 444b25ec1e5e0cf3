"""The outcome and cause of the SUPL sessions for which RRLP does not give one."""

from collections import defaultdict
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from rrlp_pcap.carriers.core.spans import UPLINK
from rrlp_pcap.carriers.core.traffic import Event, Events
from rrlp_pcap.tables.builder import Tables
from rrlp_pcap.tables.procedures.facts import CLOSINGS, DEFAULT_PATIENCE_S
from rrlp_pcap.tables.procedures.rules import Outcome

HARMLESS_STATUS_CODES = ("consentGrantedByUser", "ver2-sessionStopped")
# The messages that set up a session, each of which the other side has to answer.
SET_UP: dict[str, str] = {
    Event.SUPL_START: "SUPL START",
    Event.SUPL_RESPONSE: "SUPL RESPONSE",
    Event.SUPL_POS_INIT: "SUPL POS INIT",
}


class Failure(Enum):
    REFUSED = auto()
    CLOSED = auto()
    UNANSWERED = auto()
    HANDSHAKE = auto()


class SessionEnd(NamedTuple):
    """How a session ended.

    `event` is the row of the event that shows a `failure`, and `after` that of the one before.
    """

    outcome: Outcome
    cause: str | None
    failure: Failure | None = None
    event: int = -1
    after: int = -1


def session_ends(tables: Tables) -> dict[int, SessionEnd]:
    """Give the ends of the sessions that have no RRLP, or that end after only its capabilities, by flow."""
    messages, procedures, events = tables.messages, tables.procedures, tables.messages.events
    undecided = np.array([each.carrier == "supl" for each in messages.flows], bool)
    undecided[procedures.flow[procedures.outcome != Outcome.CAPABILITIES]] = False
    rows_by_flow = defaultdict(list)
    for row in np.flatnonzero(undecided[events.connection]).tolist():
        rows_by_flow[events.connection.item(row)].append(row)
    if not rows_by_flow:
        return {}
    time_s, end_s = messages.seconds(events.time), float(messages.seconds(tables.traffic.summary.last_time))
    has_rrlp, ends = messages.last_of_flow >= 0, {}
    for flow, rows in rows_by_flow.items():
        end = _stated_end(events, rows)
        if end is None:
            closing = next((row for row in rows if events.event[row] in CLOSINGS), -1)
            said = [row for row in rows if events.event[row].startswith("supl_") and not 0 <= closing < row]
            last = said[-1] if said and not has_rrlp[flow] else -1
            waited_s = (end_s if closing < 0 else time_s[closing]) - time_s[last]
            end = _unfinished_end(events, last, closing, waited_s)
        if not has_rrlp[flow] or end.outcome != Outcome.INCOMPLETE:
            ends[flow] = end
    return ends


def _stated_end(events: Events, rows: list[int]) -> SessionEnd | None:
    """Give the end that a SUPL END or a TLS alert states, or that follows from a protocol other than RRLP."""
    with_payload = (events.detail[row] for row in rows if events.event[row] in (Event.SUPL_POS, Event.SUPL_POS_INIT))
    protocol = next(filter(None, with_payload), None)
    unread = protocol and f"the session uses {protocol}, which is not read"
    last = rows[-1]
    if events.event[last] == Event.TLS_FAILURE:
        return SessionEnd(Outcome.ABORTED, events.cause[last], Failure.HANDSHAKE, last)
    for row in rows:
        if events.event[row] == Event.SUPL_END:
            status = events.cause[row]
            if events.shape[row] and status in (None, "unspecified", *HARMLESS_STATUS_CODES):
                return SessionEnd(Outcome.POSITION, unread)
            if status and status not in HARMLESS_STATUS_CODES:
                return SessionEnd(Outcome.ABORTED, status, Failure.REFUSED, row)
            return SessionEnd(Outcome.INCOMPLETE, unread or status or "the SUPL END has no position and no status code")
    return SessionEnd(Outcome.INCOMPLETE, unread) if unread else None


def _unfinished_end(events: Events, last: int, closing: int, waited_s: float) -> SessionEnd:
    """Give the end of a session without a SUPL END, from the rows of its `last` message and its `closing`."""
    name = SET_UP.get(events.event[last]) if last >= 0 else None
    cause = events.cause[closing] if closing >= 0 else None
    # A side that closes without answering has refused; one that closes after waiting has had no answer.
    gave_up = closing < 0 or (events.direction[closing] == UPLINK) == (events.direction[last] == UPLINK)
    if name and gave_up and waited_s > DEFAULT_PATIENCE_S:
        silence = f"no answer to the {name} within {DEFAULT_PATIENCE_S:g} s"
        return SessionEnd(Outcome.UNANSWERED, f"{silence}; {cause}" if cause else silence, Failure.UNANSWERED, last)
    if cause and (name or last < 0):
        return SessionEnd(Outcome.ABORTED, cause, Failure.CLOSED, closing, last)
    if last >= 0 and events.event[last] == Event.SUPL_INIT:
        # The answer comes on another connection, which may be encrypted or captured elsewhere.
        return SessionEnd(Outcome.INCOMPLETE, "no answer to the SUPL INIT is seen")
    return SessionEnd(Outcome.INCOMPLETE, cause or "the capture ends")
