"""Whether the network keeps to what the handset has said that it can do (TS 44.031, A.8)."""

from collections.abc import Iterator

import numpy as np

from rrlp_pcap.checks.conformance.context import cited, grouped, last_of_flows, listed, rows_where
from rrlp_pcap.checks.conformance.method import methods, ways_of
from rrlp_pcap.checks.rule import Found, Severity, Side, rule
from rrlp_pcap.codec.assistance_request import ELEMENTS
from rrlp_pcap.tables.procedures.rules import ABSENT
from rrlp_pcap.tables.story import Story

_TARGETS = {"gps": "GPS", "modernized gps": " gps"}  # how the name of a supported method ends


def _capabilities(story: Story, table: str) -> Iterator[tuple[int, int, dict[str | None, int]]]:
    """Each row of a table that follows a handset's capabilities in its flow, their message, and their row by system."""
    stated, values = story.table("capabilities"), story.table(table)
    ours = np.flatnonzero(stated["source"] == "handset")
    if not len(ours):
        return
    by_message = {
        message - 1: {stated["system"][each]: each for each in reversed(entries)}
        for message, entries in grouped(stated["message"][ours], ours).items()
    }
    last = last_of_flows(story, stated["message"][ours] - 1)[values["flow"] - 1]
    for entry in rows_where((last != ABSENT) & (last < values["message"] - 1)):
        yield entry, last.item(entry), by_message[last[entry]]


@rule(Severity.WARNING, Side.NETWORK, "TS 44.031, A.8.2.1")
def method_not_supported(story: Story) -> Iterator[Found]:
    """The network asks for a position by methods of which the handset has said that it supports none.

    A standalone receiver counts as MS-based.
    """
    requests, stated = story.table("requests"), story.table("capabilities")
    for entry, source, systems in _capabilities(story, "requests"):
        kind, method, allowed = (requests[name][entry] for name in ("method_type", "method", "systems"))
        if not kind:
            continue
        supported = [
            f"{each} {system}" if system else each
            for system, at in reversed(systems.items())
            for each in filter(None, (stated["methods"][at] or "").split(","))
        ]
        targets = ["EOTD"] if "EOTD" in methods(method) else []
        if "GPS" in methods(method):
            targets += [_TARGETS.get(each, f" {each}") for each in (allowed or "gps").split(",")]
        ways = [
            way for is_based in ways_of(kind) for way in (("msBased", "standalone") if is_based else ("msAssisted",))
        ]
        if not any(way + target in supported for way in ways for target in targets):
            text = f"The request is for {kind} {method}{f' with {allowed}' if allowed else ''}"
            text += f", but {cited(story, source)} has {listed(supported or ['no method'])}."
            yield Found(requests["message"].item(entry), text)


@rule(Severity.NOTE, Side.NETWORK, "TS 44.031, A.8.2.2")
def assistance_not_supported(story: Story) -> Iterator[Found]:
    """The network sends GPS assistance, or assistance for a GANSS, that the handset has said it cannot use."""
    stated = story.table("capabilities")
    if not len(stated["message"]):
        return
    sent, useless = story.table("assistance"), dict[tuple[int, int], list[str]]()
    for entry, source, systems in _capabilities(story, "assistance"):
        element, system = sent["element"][entry], sent["system"][entry]
        if system == "gps" and "gps" not in systems:
            usable = stated["assistance"][systems[None]]  # a handset that leaves it out has its own finding
            known = not usable or element not in ELEMENTS or element in usable.split(",")
        else:
            known = system is None or system in systems
        if not known:
            useless.setdefault((sent["message"].item(entry), source), []).append(f"{system} {element}")
    for (message, source), elements in useless.items():
        yield Found(message, f"The message has {listed(elements)}, which {cited(story, source)} does not list.")


RULES = (method_not_supported, assistance_not_supported)
