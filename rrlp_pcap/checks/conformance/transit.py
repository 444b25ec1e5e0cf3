"""What happened to a message between the interfaces of its call."""

from collections.abc import Iterator
from itertools import pairwise

from rrlp_pcap.carriers.core.traffic import Event
from rrlp_pcap.checks.conformance.context import cited, name
from rrlp_pcap.checks.conformance.doubt import unless_lost, unproven
from rrlp_pcap.checks.rule import Found, Severity, Side, rule
from rrlp_pcap.tables.calls import lost_on_the_way
from rrlp_pcap.tables.procedures.facts import concludes, interrupts
from rrlp_pcap.tables.procedures.rules import ABSENT
from rrlp_pcap.tables.story import Story

SDCCH_OCTETS_S = 20 / 0.2354  # one LAPDm frame in each 51-multiframe
_USUAL_HOP_S = 2.0


def transit_s(story: Story, row: int) -> float:
    """How long a message was on its way between the first and the last interface on which it is seen."""
    route = story.routes.get(row)
    return abs(route.crossings[-1].time_s - route.crossings[0].time_s) if route else 0.0


@rule(Severity.WARNING, Side.UNKNOWN, "TS 44.031, 2.1")
def answer_lost(story: Story) -> Iterator[Found]:
    """The handset answered, and the answer never reached the node that asked.

    It is the network's doing if the network had already ended the connection, or if it then gives up with a cause.
    Otherwise the capture may have lost the answer there, and it is a note if the network goes on as if it had come.
    """
    facts, request_of, events = story.procedures.facts, story.procedures.request_of, story.messages.events
    is_end = concludes(events) | interrupts(events) | (events.event == Event.RELEASE)
    for row, route in sorted(story.routes.items()):
        request = request_of.item(row)
        if route.is_seen_by_asker or request == ABSENT or not story.routes[request].is_seen_by_asker:
            continue
        text = f"The answer to {cited(story, request)} {lost_on_the_way(route)}"
        later = (events.connection == facts.flow[row]) & (events.place > story.messages.pdus.place[request])
        ends = events.where(is_end & later)
        waited_s = story.messages.seconds(ends.time[0]) - facts.time_s[request] if len(ends) else None
        if waited_s is not None and waited_s < facts.time_s[row] - facts.time_s[request]:
            text += f". The {ends.event[0]} of frame {ends.frame[0]} had ended the attempt after {waited_s:.1f} s."
            in_time = waited_s < facts.patience_s[request]
            yield Found(row + 1, text, side=Side.NETWORK if in_time else Side.UNKNOWN)
        elif len(ends) and ends.cause[0]:
            text += f". The network then gave up: {ends.cause[0]}."
            yield Found(row + 1, text, severity=Severity.ERROR, side=Side.NETWORK)
        elif not story.messages.seconds(story.traffic.last_time) - facts.time_s[row] > _USUAL_HOP_S:
            yield unproven(Found(row + 1, f"{text}."), "The capture may have ended first.")
        elif facts.more_follows[request] or (len(ends) and concludes(ends)[0]):
            yield unproven(Found(row + 1, f"{text}."), "The capture may have lost it there.")
        else:
            yield unless_lost(story, Found(row + 1, f"{text}, unless the capture lost it there."), request, None)


@rule(Severity.WARNING, Side.NETWORK, "TS 44.031, 2.1")
def delayed_in_transit(story: Story) -> Iterator[Found]:
    """A message took over 2 s from one interface to the next, beyond the time that an SDCCH needs for it.

    If the two were captured in different files, their clocks may differ, and it is a note.
    """
    facts = story.procedures.facts
    for row, route in sorted(story.routes.items()):
        for start, end in pairwise(route.crossings[:: -1 if facts.uplink[row] else 1]):
            on_air_s = len(facts.octets[row]) / SDCCH_OCTETS_S if "Um" in (start.interface, end.interface) else 0
            if end.time_s - start.time_s > _USUAL_HOP_S + on_air_s:
                text = f"The {name(story, row)} took {end.time_s - start.time_s:.1f} s from {start.interface}"
                found = Found(row + 1, f"{text} (frame {start.frame}) to {end.interface} (frame {end.frame}).")
                yield found if start.file == end.file else unproven(found, "Or the two files' clocks differ.")


RULES = (answer_lost, delayed_in_transit)
