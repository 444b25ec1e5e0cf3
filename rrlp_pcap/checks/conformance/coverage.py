"""Whether the handset was given the assistance that it asks for and needs."""

from collections.abc import Iterator
from types import SimpleNamespace
from typing import Any

import polars as pl

from rrlp_pcap.checks.conformance.capture_gaps import softened, unless_missed
from rrlp_pcap.checks.conformance.facts import Facts
from rrlp_pcap.checks.conformance.failures import last_attempts
from rrlp_pcap.checks.conformance.method import FEWEST_NEIGHBOURS, FEWEST_SATELLITES, methods, ways_of
from rrlp_pcap.checks.query import Query
from rrlp_pcap.checks.rule import Found, Severity, Side, rule
from rrlp_pcap.checks.wording import element_name, listed
from rrlp_pcap.codec.assistance_request import ELEMENTS
from rrlp_pcap.tables.procedures.rules import Outcome

_PRECISE_ORBITS = ("ephemeris", "state_vectors", "ephemeris_extension")
# The reasons for a location error that more assistance would not have helped.
_OTHER_CAUSES = "methodNotSupported|notProcessed|NotServingBTS"
# For each count of a flow's assistance: the column that a row must have to count, and the tables with such rows.
_COUNTED = {
    "times": ("message", ("reference_time",)),
    "locations": ("message", ("reference_location",)),
    "ephemerides": ("sat", _PRECISE_ORBITS),
    "orbits": ("sat", (*_PRECISE_ORBITS, "almanac", "glonass_almanac")),
    "acquired": ("sat", ("acquisition",)),
    "neighbours": ("rtd_s", ("eotd_assistance",)),
    "located_neighbours": ("north_deg", ("eotd_assistance",)),
}


def _requested(facts: Facts) -> Query:
    """Give a row for each `element` that is asked for, with the `frame` that asks and the `message` at or after it."""
    in_messages = facts.table("assistance_requests", "flow", "frame", "requested", "message").drop_nulls("requested")
    in_events = facts.table("events", "flow", "frame", "requested").drop_nulls()
    in_events = in_events.join(facts.flows.select("flow", message="first_message"), "flow")
    requests = Query.concat([in_messages, in_events])
    requests = requests.with_columns(request=pl.row_index(), element=pl.col("requested").str.split(","))
    # With no bad satellite, integrity is to be left out.
    return requests.explode("element").filter(pl.col("element").is_in(set(ELEMENTS) - {"integrity"}))


@rule(Severity.NOTE, Side.NETWORK, "TS 44.031, A.3.2.6")
def assistance_not_delivered(facts: Facts) -> Iterator[Found]:
    """GPS assistance was asked for, and the flow ended without it.

    It was asked for in a location error, with the capabilities, in a SUPL POS INIT or in UMTS. The network may refuse,
    so it is a warning only if the flow fails for missing assistance. Real-time integrity is not counted, because none
    is sent when all satellites are healthy.

    What to do: Check that the server has a source for the elements that the finding names, and that it is configured to
    send them.
    """
    requested = _requested(facts).matching(facts.flows.filter("is_over"), "flow")
    delivered = facts.table("assistance", "flow", "element", "message").matching(requested, "flow")
    lacking = requested.left_join(delivered.last_per("flow", "element"), "flow", "element", suffix="_delivering")
    lacking = lacking.filter((pl.col("message_delivering") < pl.col("message")).fill_null(True))
    last = lacking.grouped("request", "flow", "frame", "message", pl.col("element")).last_per("flow")
    for row in last.join(facts.table("flows", "flow", "cause"), "flow"):
        elements = listed(element_name(each) for each in ELEMENTS if each in row.element)
        text = f"Frame {row.frame} asks for {elements}, which the network does not deliver after that."
        severity = Severity.WARNING if "DataMissing" in (row.cause or "") else None
        yield unless_missed(facts, Found(row.message, text, severity=severity), from_start=False)


@rule(Severity.WARNING, Side.NETWORK, "TS 44.031, A.4.2.4")
def assistance_too_thin(facts: Facts) -> Iterator[Found]:
    """The last attempt of a flow failed, and the network had sent too little assistance for its method.

    MS-based GPS needs a reference time and 4 ephemerides. MS-assisted GPS needs acquisition assistance for 4
    satellites, or else a reference time, a reference location and 4 orbits of any kind. E-OTD needs 2 neighbours, with
    their positions if it is MS-based. The rule passes over a handset that asks for what it lacks, or that gives an
    unrelated reason such as `methodNotSupported`. An MS-based request without any assistance is lawful, so that is a
    note, as it is for a standalone receiver, unless the handset says that assistance is missing.

    What to do: Configure the server to send the elements that the finding names, and check that it has current data for
    them.
    """
    failed = last_attempts(facts).filter(outcome=Outcome.LOCATION_ERROR).rename(message="final_answer")
    failed = failed.without(facts.table("assistance_requests", "message"), "message")
    failed = failed.join(facts.table("responses", "message", "error_reason"), "message")
    failed = failed.select(message="last_request", reason=pl.col("error_reason").fill_null(""))
    requests = facts.table("requests", "message", "flow", "method_type", "method", "systems").drop_nulls("method_type")
    requests = failed.filter(~pl.col("reason").str.contains(_OTHER_CAUSES)).join(requests, "message")
    standalone = facts.table("capabilities", "flow", "methods", source="handset")
    standalone = standalone.filter(pl.col("methods").str.contains("standalone"))
    counts = {name: dict(_count(facts, requests, *how)) for name, how in _COUNTED.items()}
    for row in requests.with_matches("flow", is_standalone=standalone):
        sent = SimpleNamespace(**{name: by_flow.get(row.flow, 0) for name, by_flow in counts.items()})
        lacks = [_lack(sent, each, is_based) for each in methods(row.method) for is_based in ways_of(row.method_type)]
        if not lacks or not all(lacks):
            continue
        text = f"The request is for {row.method_type} {row.method}, but the network provides {lacks[0]}."
        may_stand_alone = "GPS" in methods(row.method) and True in ways_of(row.method_type)
        is_unassisted = not (sent.times or sent.orbits or sent.acquired)
        if may_stand_alone and (is_unassisted or row.is_standalone) and "DataMissing" not in row.reason:
            found = Found(row.message, text, clause="A.2.2.1")
            yield softened(found, "That is lawful, since the handset may work as a standalone receiver.")
        else:
            clause = "A.2.2.3" if row.method == "eotd" else "A.4.2.6" if row.systems else "A.4.2.4"
            yield unless_missed(facts, Found(row.message, text, clause=clause))


def _count(facts: Facts, requests: Query, column: str, tables: tuple[str, ...]) -> Query:
    """Count, for the flow of each request, the rows that have this column. A satellite counts once."""
    sent = Query.concat(facts.table(table, "flow", column) for table in tables).drop_nulls()
    count = pl.col("sat").n_unique() if column == "sat" else pl.len()
    return sent.given(requests).matching(requests, "flow").grouped("flow", count)


def _lack(sent: Any, method: str, is_based: bool) -> str | None:
    """Say what a flow has too little of for a method, given the counts of what it was `sent`."""
    if method == "EOTD":
        count = sent.located_neighbours if is_based else sent.neighbours
        what = "neighbours with their positions" if is_based else "neighbours"
        return f"{count} of the {FEWEST_NEIGHBOURS} {what} needed" if count < FEWEST_NEIGHBOURS else None
    count, what = (sent.ephemerides, "ephemerides") if is_based else (sent.orbits, "orbits")
    lacks = [] if sent.times else ["no reference time"]
    lacks += [] if is_based or sent.locations else ["no reference location"]
    lacks += [f"{count} of the {FEWEST_SATELLITES} {what} needed"] if count < FEWEST_SATELLITES else []
    if not lacks or (not is_based and sent.acquired >= FEWEST_SATELLITES):
        return None
    return listed(lacks if is_based else [f"acquisition assistance for {sent.acquired} satellites", *lacks])
