"""Whether a response is what its request asked for (TS 44.031, A.2.2.1 and A.3)."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from rrlp_pcap.checks.conformance.capture_gaps import unless_lost, unless_missed
from rrlp_pcap.checks.conformance.facts import Facts
from rrlp_pcap.checks.rule import Found, Severity, Side, rule
from rrlp_pcap.checks.wording import listed
from rrlp_pcap.codec.dialects import Dialect
from rrlp_pcap.codec.rows import Rows
from rrlp_pcap.tables.frames import distinct, frame_of, grouped, join, rows
from rrlp_pcap.tables.procedures.facts import MEANINGS
from rrlp_pcap.tables.procedures.rules import Outcome

_EOTD_SETS = ("OTD-MsrElementFirst", "OTD-MsrElementRest")
_SETS = {"GPS": ("GPS-MsrSetElement",), "GANSS": ("GANSS-MsrSetElement",), "E-OTD": _EOTD_SETS}
_SIGNAL = "SeqOfGANSS-SgnTypeElement[]"
_CARRIER_PHASE_REQUESTS = [
    f"Rel7-{each}-Extension.ganssCarrierPhaseMeasurementRequest" for each in ("MsrPosition-Req", "AssistanceData")
]
FEWEST_SATELLITES, FEWEST_NEIGHBOURS = 4, 2


def methods(method: str | None) -> tuple[str, ...]:
    return {"gps": ("GPS",), "eotd": ("EOTD",), "gpsOrEOTD": ("GPS", "EOTD")}.get(method or "", ())


def ways_of(method_type: str) -> tuple[bool, ...]:
    """Whether the handset computes the position, for each way that is allowed, the preferred one first."""
    is_based = method_type.startswith("msBased")
    return (is_based, not is_based) if method_type.endswith("Pref") else (is_based,)


def _unless_lost(facts: Facts, answer: Any, text: str, **more: Any) -> Found:
    """A lost frame between request and answer may have held another request."""
    return unless_lost(facts, Found(answer.message, text, **more), answer.request, answer.message)


@rule(Severity.ERROR, Side.HANDSET, "TS 44.031, A.2.2.1")
def method_mismatch(facts: Facts) -> Iterator[Found]:
    """The handset answered by another method than the request allows.

    It gave measurements for MS-based or a position for MS-assisted, measured E-OTD for GPS or the reverse, or used a
    satellite system that is not allowed. A result of the wrong type beside one of the right type is a warning, as is
    `locationInfo` where the request has a GANSS method.
    """
    answers = facts.position_answers("method_type", "method", "systems").with_columns(
        fixed=facts.count(*MEANINGS[Outcome.POSITION]) > 0,
        measured=facts.count(*MEANINGS[Outcome.MEASUREMENTS]) > 0,
        segment=facts.has("UlPseudoSegInd"),  # what one pseudo-segment lacks may be in the other
        not_ganss=(facts.count("LocationInfo") > 0) & (facts.count("GANSSLocationInfo") == 0),
        **{name: facts.count(*types) > 0 for name, types in _SETS.items()},
    )

    def reported(wrong: pl.Expr, result: str, asked: str, mild: pl.Expr | bool = False) -> Iterator[Found]:
        for row in rows(answers.filter(wrong).select("message", "request", asked=asked, mild=mild)):
            text = f"The response has {result}, where {facts.cited(row.request)} asks for {row.asked}."
            yield _unless_lost(facts, row, text, severity=Severity.WARNING if row.mild else None)

    fixed, measured, segment, kind, method = map(pl.col, ("fixed", "measured", "segment", "method_type", "method"))
    yield from reported(measured & (kind == "msBased"), "measurements", "method_type", fixed | segment)
    yield from reported(fixed & (kind == "msAssisted"), "a position", "method_type", measured | segment)
    yield from reported(pl.col("E-OTD") & (method == "gps"), "E-OTD measurements", "method")
    yield from reported((pl.col("GPS") | pl.col("GANSS")) & (method == "eotd"), "satellite measurements", "method")
    # A handset before Release 7 does not see the map of systems.
    has_map = pl.col("systems").is_not_null()
    for found in reported(pl.col("not_ganss") & has_map, "a position that is not of GANSS", "systems", True):
        yield found._replace(clause="TS 44.031, A.3.2.9")
    if len(with_ganss := answers.filter(pl.col("GANSS") | has_map, method.ne_missing("eotd"))):
        for row in rows(join(with_ganss, _systems_used(facts), "message")):
            allowed = (row.systems or "gps").split(",")
            if others := [each for each in row.used if each not in (*allowed, "eotd")]:
                text = f"The response uses {listed(others)}, where {facts.cited(row.request)} allows {listed(allowed)}."
                yield _unless_lost(facts, row, text, clause="TS 44.031, A.2.2.1a")


def _systems_used(facts: Facts) -> pl.DataFrame:
    is_modernized = pl.col("in_ganss") & (pl.col("system") == "gps")
    system = pl.when(is_modernized).then(pl.lit("modernized gps")).otherwise("system")
    measured = facts.satellites("measurements", "system").select("message", used=system)
    positions = facts.frame("positions").select("message", used=pl.col("methods").replace("", None).str.split(","))
    return grouped(pl.concat([measured, positions.explode("used")]).drop_nulls(), "message", distinct("used"))


@rule(Severity.ERROR, Side.HANDSET, "TS 44.031, A.2.2.1")
def multiple_sets_not_allowed(facts: Facts) -> Iterator[Found]:
    """The handset sent several sets of measurements, where the request allows one."""
    sets = pl.max_horizontal(facts.number("MultipleSets.nbrOfSets"), *(facts.count(*types) for types in _SETS.values()))
    answers = facts.position_answers("multiple_sets").with_columns(sets=sets)
    for row in rows(answers.filter(pl.col("sets") > 1, ~pl.col("multiple_sets"))):
        yield _unless_lost(
            facts, row, f"The response has {row.sets:g} sets, where {facts.cited(row.request)} allows one."
        )


@rule(Severity.WARNING, Side.HANDSET, "TS 44.031, A.3.2.1")
def set_count_mismatch(facts: Facts) -> Iterator[Found]:
    """A response has another number of sets than it declares.

    Without `multipleSets` it declares one. A response in two pseudo-segments is not held to this.
    """
    for method, types in _SETS.items():
        if len(sets := facts.occurrences(*types)):
            sets = grouped(sets, "message", pl.len()).with_columns(
                declared=facts.number("MultipleSets.nbrOfSets").fill_null(1)
            )
            for row in rows(sets.filter(pl.col("len") != pl.col("declared"), ~facts.has("UlPseudoSegInd"))):
                yield Found(row.message, f"The number of {method} sets is {row.len}, and declared as {row.declared:g}.")


@rule(Severity.ERROR, Side.HANDSET, "TS 44.031, A.2.2.4g")
def report_not_requested(facts: Facts) -> Iterator[Found]:
    """A response has GANSS measurements that may be sent only on request: several signals, or carrier phases."""
    if not facts.decoded.at("GANSS-MsrSetElement"):
        return
    answers, signals = facts.position_answers("multiple_frequencies"), Rows(facts.decoded, _SIGNAL)
    several = frame_of({"message": signals.pdu, "index": signals.list_index(_SIGNAL)}).filter(pl.col("index") > 0)
    if facts.tables.dialect is not Dialect.REL7_DRAFT:  # the draft has no way to ask for several
        for row in rows(join(answers.filter(~pl.col("multiple_frequencies")), several, "message", "semi")):
            text = f"The response has several signals of one system, which {facts.cited(row.request)} does not ask for."
            yield _unless_lost(facts, row, text)
    asking = facts.with_message(facts.occurrences(*_CARRIER_PHASE_REQUESTS), "message", "flow")
    unasked = join(answers.filter(facts.count("GANSS-SgnElement.adr") > 0), asking, "flow", "anti")
    text, clause = "The response has carrier phases, which nothing in its flow asks for.", "TS 44.031, A.3.2.10.1"
    yield from unless_missed(facts, (Found(message, text, clause=clause) for message in unasked["message"]))


@rule(Severity.WARNING, Side.HANDSET, "TS 44.031, A.2.2.1")
def accuracy_not_met(facts: Facts) -> Iterator[Found]:
    """The uncertainty that a position states is larger than the accuracy requested.

    The semi-major axis is compared, at whatever confidence it has.
    """
    positions = facts.frame("positions", "message", "semi_major_m").unique("message", keep="last")
    answers = join(facts.position_answers("accuracy_m")["message", "request", "accuracy_m"], positions, "message")
    for row in rows(answers.filter(pl.col("semi_major_m") > pl.col("accuracy_m") * 1.001)):
        asked = f"{facts.cited(row.request)} asks for {row.accuracy_m:.0f} m"
        yield Found(row.message, f"The position is uncertain by {row.semi_major_m:.0f} m, where {asked}.")


@rule(Severity.WARNING, Side.UNKNOWN, "TS 44.031, A.3.2.5")
def too_few_measurements(facts: Facts) -> Iterator[Found]:
    """A response has too few measurements for a position: under 4 satellites, and under 2 neighbours.

    A response in two pseudo-segments is not held to this, nor one of UMTS that has no GPS measurements.
    """
    few = facts.frame("responses").filter(
        pl.col("sats") < FEWEST_SATELLITES,
        pl.col("stations") < FEWEST_NEIGHBOURS,
        pl.col("segment").is_null(),
        outcome=Outcome.MEASUREMENTS,
    )
    for row in rows(facts.with_message(few, "message", "is_umts")):
        if row.sats:
            yield Found(
                row.message, f"A position takes {FEWEST_SATELLITES} satellites, and the response has {row.sats}."
            )
        elif not row.is_umts:
            text = f"A position takes {FEWEST_NEIGHBOURS} neighbours, and the response has {row.stations}."
            yield Found(row.message, text, clause="TS 44.031, A.3.2.3")


RULES = (
    method_mismatch,
    multiple_sets_not_allowed,
    set_count_mismatch,
    report_not_requested,
    accuracy_not_met,
    too_few_measurements,
)
