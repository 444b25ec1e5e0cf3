"""Whether the handset was given the assistance that it asks for and needs."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from rrlp_pcap.checks.conformance.capture_gaps import softened, unless_missed
from rrlp_pcap.checks.conformance.facts import Facts
from rrlp_pcap.checks.conformance.failures import last_attempts
from rrlp_pcap.checks.conformance.method import FEWEST_NEIGHBOURS, FEWEST_SATELLITES, methods, ways_of
from rrlp_pcap.checks.rule import Found, Severity, Side, rule
from rrlp_pcap.checks.wording import element_name, listed
from rrlp_pcap.codec.assistance_request import ELEMENTS
from rrlp_pcap.tables.frames import grouped, join, rows
from rrlp_pcap.tables.procedures.rules import Outcome

_PRECISE_ORBITS = ("ephemeris", "state_vectors", "ephemeris_extension")
# The reasons for a location error that more assistance would not have helped.
_OTHER_CAUSES = "methodNotSupported|notProcessed|NotServingBTS"
# What a flow's assistance is counted by: the column that a row must have, and the tables.
_COUNTED = {
    "times": ("message", ("reference_time",)),
    "places": ("message", ("reference_location",)),
    "ephemerides": ("sat", _PRECISE_ORBITS),
    "orbits": ("sat", (*_PRECISE_ORBITS, "almanac", "glonass_almanac")),
    "acquired": ("sat", ("acquisition",)),
    "neighbours": ("rtd_s", ("eotd_assistance",)),
    "placed": ("north_deg", ("eotd_assistance",)),
}


def _wishes(facts: Facts) -> pl.DataFrame:
    """A row for each `element` that is asked for, with the `frame` that asks and the `message` at or after it."""
    in_messages = facts.frame("assistance_requests", "flow", "frame", "message", "requested").drop_nulls("requested")
    in_events = facts.frame("events", "flow", "frame", "requested").drop_nulls()
    if len(in_events):
        in_events = join(in_events, facts.flows.select("flow", message="first_message").drop_nulls(), "flow")
    wishes = pl.concat([in_messages, in_events], how="diagonal").with_row_index("wish")
    wishes = wishes.with_columns(element=pl.col("requested").str.split(",")).explode("element")
    # With no bad satellite, integrity is to be left out.
    return wishes.filter(pl.col("element").is_in(ELEMENTS), pl.col("element") != "integrity")


@rule(Severity.NOTE, Side.NETWORK, "TS 44.031, A.3.2.6")
def assistance_not_delivered(facts: Facts) -> Iterator[Found]:
    """GPS assistance was asked for, and the flow ended without it.

    It was asked for in a location error, with the capabilities, in a SUPL POS INIT or in UMTS. The network may refuse,
    so it is a warning only if the flow fails for missing assistance. Real-time integrity is not counted, because none
    is sent when all satellites are healthy.

    What to do: Check that the server has a source for the elements that the finding names, and that it is configured to
    send them.
    """
    if not len(wishes := _wishes(facts)):
        return
    delivered = grouped(facts.frame("assistance"), ["flow", "element"], delivered_in=pl.col("message").last())
    lacking = join(join(wishes, facts.flows.filter("is_over"), "flow", "semi"), delivered, ["flow", "element"], "left")
    lacking = lacking.filter((pl.col("delivered_in") < pl.col("message")).fill_null(True))
    last = grouped(lacking, "wish", "flow", "frame", "message", pl.col("element")).unique(
        "flow", keep="last", maintain_order=True
    )
    for row in rows(join(last, facts.frame("flows", "flow", "cause"), "flow")):
        elements = listed(element_name(each) for each in ELEMENTS if each in row.element)
        text = f"Frame {row.frame} asks for {elements}, which the network does not deliver after that."
        severity = Severity.WARNING if "DataMissing" in (row.cause or "") else None
        yield from unless_missed(facts, [Found(row.message, text, severity=severity)], from_start=False)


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
    if not len(failed := last_attempts(facts).filter(outcome=Outcome.LOCATION_ERROR)):
        return
    failed = join(failed, facts.frame("assistance_requests").select(final_answer="message"), "final_answer", "anti")
    reasons = facts.frame("responses").select(final_answer="message", reason=pl.col("error_reason").fill_null(""))
    failed = join(failed, reasons, "final_answer").filter(~pl.col("reason").str.contains(_OTHER_CAUSES))
    requests = join(
        facts.frame("requests").drop_nulls("method_type"), failed.select("reason", message="last_request"), "message"
    )
    standalone = facts.frame("capabilities").filter(pl.col("methods").str.contains("standalone"), source="handset")
    requests = requests.with_columns(is_standalone=pl.col("flow").is_in(standalone["flow"].implode()))
    for name, (column, tables) in _COUNTED.items():
        sent = pl.concat(facts.frame(table, "flow", column) for table in tables).drop_nulls()
        count = pl.col("sat").n_unique() if column == "sat" else pl.len()
        counts = grouped(join(sent, requests, "flow", "semi"), "flow", count.alias(name))
        requests = join(requests, counts, "flow", "left").with_columns(pl.col(name).fill_null(0))
    for row in rows(requests):
        lacks = [_lack(row, each, is_based) for each in methods(row.method) for is_based in ways_of(row.method_type)]
        if lacks and all(lacks):
            yield from _too_thin(facts, row, lacks[0])


def _too_thin(facts: Facts, request: Any, lack: str | None) -> Iterator[Found]:
    text = f"The request is for {request.method_type} {request.method}, but the network provides {lack}."
    clause = "A.2.2.3" if request.method == "eotd" else "A.4.2.6" if request.systems else "A.4.2.4"
    found = Found(request.message, text, clause=f"TS 44.031, {clause}")
    may_stand_alone = "GPS" in methods(request.method) and True in ways_of(request.method_type)
    is_unassisted = not (request.times or request.orbits or request.acquired)
    if may_stand_alone and (is_unassisted or request.is_standalone) and "DataMissing" not in request.reason:
        found = found._replace(clause="TS 44.031, A.2.2.1")
        yield softened(found, "That is lawful, since the handset may work as a standalone receiver.")
    else:
        yield from unless_missed(facts, [found])


def _lack(flow: Any, method: str, is_based: bool) -> str | None:
    """Say what a flow has too little of for a method, given its counts."""
    if method == "EOTD":
        count, what = (flow.placed, "neighbours with their positions") if is_based else (flow.neighbours, "neighbours")
        return f"{count} of the {FEWEST_NEIGHBOURS} {what} needed" if count < FEWEST_NEIGHBOURS else None
    count, what = (flow.ephemerides, "ephemerides") if is_based else (flow.orbits, "orbits")
    lacks = [] if flow.times else ["no reference time"]
    lacks += [] if is_based or flow.places else ["no reference location"]
    lacks += [f"{count} of the {FEWEST_SATELLITES} {what} needed"] if count < FEWEST_SATELLITES else []
    if not lacks or (not is_based and flow.acquired >= FEWEST_SATELLITES):
        return None
    return listed(lacks if is_based else [f"acquisition assistance for {flow.acquired} satellites", *lacks])


RULES = (assistance_not_delivered, assistance_too_thin)
