"""What happened to a message between the interfaces of its call."""

from collections.abc import Iterator
from itertools import pairwise

import polars as pl

from rrlp_pcap.carriers.core.traffic import Event
from rrlp_pcap.carriers.gsm.lapdm import SDCCH_OCTETS_S
from rrlp_pcap.checks.conformance.capture_gaps import softened, unless_lost
from rrlp_pcap.checks.conformance.facts import Facts
from rrlp_pcap.checks.query import Query
from rrlp_pcap.checks.rule import Found, Severity, Side, rule
from rrlp_pcap.tables.calls.copies import lost_on_the_way
from rrlp_pcap.tables.procedures.rules import Outcome

_USUAL_HOP_S = 2.0


def transit_s(facts: Facts, message: int) -> float:
    """Give the time that a message took from the first to the last interface on which it is seen."""
    route = facts.tables.routes.get(message)
    return abs(route.crossings[-1].time_s - route.crossings[0].time_s) if route else 0.0


@rule(Severity.WARNING, Side.UNKNOWN, "TS 44.031, 2.1")
def answer_lost(facts: Facts) -> Iterator[Found]:
    """The handset answered, but the answer never reached the node that asked.

    The answer is seen on an interface near the handset and not on one nearer to the server. The network is blamed if it
    ended the connection too early, or if it then gives up with a cause. Otherwise the capture may have lost the answer
    there, and it is a note if the network goes on as if the answer had come.

    What to do: Look in the log of the node between the last interface that has the answer and the first that lacks it.
    Compare that node's timers with the response time of the request.
    """
    routes = facts.tables.routes
    unseen = [message for message, route in routes.items() if not route.is_seen_by_asker]
    lost = facts.messages.filter(pl.col("message").is_in(unseen)).drop_nulls("request")
    lost = lost.filter(~pl.col("request").is_in(unseen))
    lost = facts.with_message(lost, "request", "ordinal", "time_s", "allowed_s", "more_follows", suffix="_asked")
    ends = facts.table("events").filter(pl.col("concludes") | pl.col("interrupts") | (pl.col("event") == Event.RELEASE))
    lost = lost.sort("ordinal_asked").join_asof(
        ends.select("flow", "ordinal", "frame", "time_s", "event", "cause", "concludes"),
        left_on="ordinal_asked",
        right_on="ordinal",
        by="flow",
        strategy="forward",
        allow_exact_matches=False,
        suffix="_end",
    )
    errors = facts.table("responses", "message", outcome=Outcome.LOCATION_ERROR)
    for row in lost.with_matches("message", is_error=errors, is_followed_up=_followed_up(facts, lost)):
        answer, route = f"The answer to {facts.cited(row.request)}", routes[row.message]
        text = f"{answer} {lost_on_the_way(route)}"
        doubted = Found(row.message, f"{answer} {lost_on_the_way(route, 'is not seen on')}.")
        is_still_awaited = not row.event and facts.capture_end_s - row.time_s_asked < row.allowed_s_asked
        if row.event and row.time_s_end < row.time_s:
            waited_s = row.time_s_end - row.time_s_asked
            text += f". The {row.event} of frame {row.frame_end} had ended the attempt after {waited_s:.1f} s."
            yield Found(row.message, text, side=Side.NETWORK if waited_s < row.allowed_s_asked else Side.UNKNOWN)
        # A network that fails straight after the handset's error acts as if it had received that error.
        elif row.is_followed_up or (row.cause and row.is_error and row.time_s_end - row.time_s <= _USUAL_HOP_S):
            yield softened(doubted, "The capture may have lost it there.")
        elif row.cause:
            text += f". The network then gave up: {row.cause}."
            yield Found(row.message, text, severity=Severity.ERROR, side=Side.NETWORK)
        elif not facts.capture_end_s - row.time_s > _USUAL_HOP_S or is_still_awaited:
            yield softened(doubted, "The capture may have ended first.")
        elif row.more_follows_asked or row.concludes:
            yield softened(doubted, "The capture may have lost it there.")
        else:
            text += ", unless the capture lost it there."
            yield unless_lost(facts, Found(row.message, text), row.request, None)


def _followed_up(facts: Facts, answers: Query) -> Query:
    """Select the answers straight after which the network sends a new request, as it does when it has received them."""
    requests = facts.messages.filter(repeats=None, uplink=False).select("flow", "time_s")
    pairs = answers.select("message", "flow", "time_s").join(requests, "flow", suffix="_next")
    return pairs.filter((pl.col("time_s_next") - pl.col("time_s")).is_between(0, _USUAL_HOP_S))


@rule(Severity.WARNING, Side.NETWORK, "TS 44.031, 2.1")
def delayed_in_transit(facts: Facts) -> Iterator[Found]:
    """A message took more than 2 s from one interface to the next.

    The time that an SDCCH needs for the message is not counted. Such a delay uses up the response time and makes a
    reference time late. It is a note if the two interfaces were captured in different files, whose clocks may differ.

    What to do: Check the load and the queues of the node between the two interfaces. With several files, first check
    that their clocks agree.
    """
    routes = facts.tables.routes
    routed = facts.messages.select("message", "uplink", "pdu").filter(pl.col("message").is_in(list(routes)))
    for message, uplink, pdu in routed:
        for start, end in pairwise(routes[message].crossings[:: -1 if uplink else 1]):
            on_air_s = len(pdu) / SDCCH_OCTETS_S if "Um" in (start.interface, end.interface) else 0
            if end.time_s - start.time_s > _USUAL_HOP_S + on_air_s:
                text = f"The {facts.name(message)} took {end.time_s - start.time_s:.1f} s from {start.interface}"
                found = Found(message, f"{text} (frame {start.frame}) to {end.interface} (frame {end.frame}).")
                yield found if start.file == end.file else softened(found, "Or the two files' clocks differ.")
