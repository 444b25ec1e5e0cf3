"""Whether a response is what its request asked for (TS 44.031, A.2.2.1 and A.3)."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from rrlp_pcap.checks.conformance.capture_gaps import softened, unless_lost, unless_missed
from rrlp_pcap.checks.conformance.facts import Facts
from rrlp_pcap.checks.rule import Found, Severity, Side, rule
from rrlp_pcap.checks.wording import counted, listed, system_names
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
_TOO_OLD = "A handset before Release 7 cannot see the list of systems, and nothing shows that this one is newer."


def methods(method: str | None) -> tuple[str, ...]:
    return {"gps": ("GPS",), "eotd": ("EOTD",), "gpsOrEOTD": ("GPS", "EOTD")}.get(method or "", ())


def ways_of(method_type: str) -> tuple[bool, ...]:
    """Whether the handset computes the position, for each way that is allowed, the preferred one first."""
    is_based = method_type.startswith("msBased")
    return (is_based, not is_based) if method_type.endswith("Pref") else (is_based,)


def _unless_lost(facts: Facts, answer: Any, text: str, **more: Any) -> Found:
    """A lost frame between request and answer may have held another request."""
    return unless_lost(facts, Found(answer.message, text, **more), answer.request, answer.message)


def _unless_too_old(facts: Facts, answer: Any, text: str, clause: str, severity: Severity | None = None) -> Found:
    """For a finding that rests on the request's list of systems, which is an extension of Release 7."""
    found = Found(answer.message, text, severity=severity, clause=f"TS 44.031, {clause}")
    if facts.releases.handset[answer.message] < 7 and not answer.is_umts:
        return softened(found, _TOO_OLD)
    return unless_lost(facts, found, answer.request, answer.message)


@rule(Severity.ERROR, Side.HANDSET, "TS 44.031, A.2.2.1")
def method_mismatch(facts: Facts) -> Iterator[Found]:
    """The handset answered by a method that the request does not allow.

    It gave measurements for MS-based or a position for MS-assisted, measured E-OTD for GPS or the reverse, or used a
    satellite system that is not allowed. The network may be unable to use the result. It is a warning if a result of
    the right type comes with it, or if `locationInfo` is sent in place of `ganssLocationInfo`. Only a handset of
    Release 7 or later sees the list of systems, so a finding about that list is a note unless the handset shows that
    release.

    What to do: Report both frames to the handset's vendor. A handset that lacks the method must answer with the error
    `methodNotSupported`.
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
    has_map = pl.col("systems").is_not_null()
    for row in rows(answers.filter("not_ganss", has_map)):
        text = f"The response has locationInfo, where {facts.cited(row.request)} lists GANSS systems"
        text += " and so calls for ganssLocationInfo."
        yield _unless_too_old(facts, row, text, "A.3.2.9", Severity.WARNING)
    if len(with_ganss := answers.filter(pl.col("GANSS") | has_map, method.ne_missing("eotd"))):
        for row in rows(join(with_ganss, _systems_used(facts), "message")):
            allowed = (row.systems or "gps").split(",")
            if others := [each for each in row.used if each not in (*allowed, "eotd")]:
                text = f"The response uses {system_names(*others)}, where {facts.cited(row.request)} allows only"
                text += f" {system_names(*allowed)}."
                yield _unless_too_old(facts, row, text, "A.2.2.1a")


def _systems_used(facts: Facts) -> pl.DataFrame:
    is_modernized = pl.col("in_ganss") & (pl.col("system") == "gps")
    system = pl.when(is_modernized).then(pl.lit("modernized gps")).otherwise("system")
    measured = facts.satellites("measurements", "system").select("message", used=system)
    positions = facts.frame("positions").select("message", used=pl.col("methods").replace("", None).str.split(","))
    return grouped(pl.concat([measured, positions.explode("used")]).drop_nulls(), "message", distinct("used"))


@rule(Severity.ERROR, Side.HANDSET, "TS 44.031, A.2.2.1a")
def assistance_request_not_allowed(facts: Facts) -> Iterator[Found]:
    """The handset asks for GPS assistance, although the position request does not allow GPS.

    A handset must not ask for assistance for a system that the request leaves out. The network is unlikely to send it,
    so the attempt fails. Only a handset of Release 7 or later sees the list of systems, so it is a note unless the
    handset shows that release.

    What to do: If the handset has only GPS, allow GPS in the request. Otherwise report both frames to the handset's
    vendor.
    """
    if not (facts.decoded.at("GANSSPositioningMethod") and facts.decoded.at("GPSAssistanceData")):
        return
    wishes = facts.frame("assistance_requests", "message", "requested").drop_nulls()
    # Modernized GPS shares its time, its integrity and more with GPS L1 C/A.
    answers = facts.position_answers("systems").filter(~pl.col("systems").str.contains("gps"))
    for row in rows(join(answers, wishes, "message", "semi")):
        text = f"The handset asks for GPS assistance, where {facts.cited(row.request)} allows only"
        yield _unless_too_old(facts, row, f"{text} {system_names(*row.systems.split(','))}.", "A.2.2.1a")


@rule(Severity.ERROR, Side.HANDSET, "TS 44.031, A.2.2.1")
def multiple_sets_not_allowed(facts: Facts) -> Iterator[Found]:
    """The handset sent several sets of measurements, although the request allows only one.

    The server may refuse the response or use only one of the sets.

    What to do: Report both frames to the handset's vendor, or allow multiple sets in the request if the server can use
    them.
    """
    sets = pl.max_horizontal(facts.number("MultipleSets.nbrOfSets"), *(facts.count(*types) for types in _SETS.values()))
    answers = facts.position_answers("multiple_sets").with_columns(sets=sets)
    for row in rows(answers.filter(pl.col("sets") > 1, ~pl.col("multiple_sets"))):
        yield _unless_lost(
            facts, row, f"The response has {row.sets:g} sets, where {facts.cited(row.request)} allows one."
        )


@rule(Severity.WARNING, Side.HANDSET, "TS 44.031, A.3.2.1")
def set_count_mismatch(facts: Facts) -> Iterator[Found]:
    """A response has a different number of sets, or of reference stations, from the number that it declares.

    Without `multipleSets`, a response declares one of each. The server may then miss a set or relate it to the wrong
    station. A response in two pseudo-segments is not checked.

    What to do: Report the frame to the handset's vendor.
    """
    for method, types in _SETS.items():
        if len(sets := facts.occurrences(*types)):
            sets = grouped(sets, "message", pl.len()).with_columns(
                declared=facts.number("MultipleSets.nbrOfSets").fill_null(1)
            )
            for row in rows(sets.filter(pl.col("len") != pl.col("declared"), ~facts.has("UlPseudoSegInd"))):
                text = f"The response has {counted(row.len, f'{method} set')}, but declares {row.declared:g}."
                yield Found(row.message, text)
    if facts.decoded.at("ReferenceIdentity"):
        declared = facts.number("MultipleSets.nbrOfReferenceBTSs").fill_null(1)
        cells = grouped(facts.occurrences("ReferenceIdentityType"), "message", pl.len()).with_columns(declared=declared)
        for row in rows(cells.filter(pl.col("len") != pl.col("declared"), ~facts.has("UlPseudoSegInd"))):
            text = f"The response identifies {counted(row.len, 'reference station')}, but declares {row.declared:g}."
            yield Found(row.message, text, clause="TS 44.031, A.3.2.2")


@rule(Severity.ERROR, Side.HANDSET, "TS 44.031, A.2.2.4g")
def report_not_requested(facts: Facts) -> Iterator[Found]:
    """A response has GANSS measurements that the network did not ask for or cannot use.

    Several signals of one system, and carrier phases, may be sent only on request. If the server listed its signals in
    a capability request, the handset may report only those. The server may discard anything else, and be left with too
    few measurements.

    What to do: Report the response and the request to the handset's vendor.
    """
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
    yield from _signals_not_supported(facts)


def _signals_not_supported(facts: Facts) -> Iterator[Found]:
    """A system that the server's capability request does not list is not judged, as its list may be partial."""
    stated = facts.frame("capabilities", "flow", "message", "source", "system", "signals").filter(source="network")
    if not len(stated := stated.drop_nulls("signals").with_columns(stated_in="message")):
        return
    measured = facts.satellites("measurements", "system", "signal").filter("in_ganss")
    measured = measured.join_asof(stated, on="message", by=["flow", "system"], check_sortedness=False)
    wrong = measured.filter(~pl.col("signals").str.split(",").list.contains(pl.col("signal")))
    for row in rows(grouped(wrong, ["message", "system"], "stated_in", "signals", distinct("signal"))):
        text = f"The response has the {system_names(row.system)} signal {listed(row.signal)}, but"
        text += f" {facts.cited(row.stated_in)} says that the server supports only {listed(row.signals.split(','))}."
        yield unless_lost(facts, Found(row.message, text), row.stated_in, row.message)


@rule(Severity.WARNING, Side.HANDSET, "TS 44.031, A.2.2.1")
def accuracy_not_met(facts: Facts) -> Iterator[Found]:
    """The uncertainty that a position states is larger than the accuracy that was requested.

    The semi-major axis is compared, whatever its confidence. The network may reject such a position.

    What to do: Check the signal conditions and the assistance, and allow a longer response time. Check also that the
    accuracy requested is realistic for the place.
    """
    positions = facts.frame("positions", "message", "semi_major_m").unique("message", keep="last")
    answers = join(facts.position_answers("accuracy_m")["message", "request", "accuracy_m"], positions, "message")
    for row in rows(answers.filter(pl.col("semi_major_m") > pl.col("accuracy_m") * 1.001)):
        asked = f"{facts.cited(row.request)} asks for {row.accuracy_m:.0f} m"
        yield Found(row.message, f"The position is uncertain by {row.semi_major_m:.0f} m, where {asked}.")


@rule(Severity.WARNING, Side.UNKNOWN, "TS 44.031, A.3.2.5")
def too_few_measurements(facts: Facts) -> Iterator[Found]:
    """A response has too few measurements for a position.

    It has fewer than 4 satellites and fewer than 2 neighbour stations, so the server cannot compute a position from it
    alone. The rule passes over a response in two pseudo-segments, and one of UMTS without GPS measurements.

    What to do: Look for findings about the acquisition assistance, which tells the handset where to search. If there
    are none, repeat the test under an open sky or with a longer response time.
    """
    few = facts.frame("responses").filter(
        pl.col("sats") < FEWEST_SATELLITES,
        pl.col("stations") < FEWEST_NEIGHBOURS,
        pl.col("segment").is_null(),
        outcome=Outcome.MEASUREMENTS,
    )
    if not len(few):
        return
    few = few.with_columns(in_ganss=facts.count("GANSS-MsrSetElement") > 0)
    for row in rows(facts.with_message(few, "message", "is_umts")):
        if row.sats:
            text = f"A position takes {FEWEST_SATELLITES} satellites, and the response has {row.sats}."
            yield Found(row.message, text, clause="TS 44.031, A.3.2.10" if row.in_ganss else None)
        elif not row.is_umts:
            text = f"A position takes {FEWEST_NEIGHBOURS} neighbours, and the response has {row.stations}."
            yield Found(row.message, text, clause="TS 44.031, A.3.2.3")


RULES = (
    method_mismatch,
    assistance_request_not_allowed,
    multiple_sets_not_allowed,
    set_count_mismatch,
    report_not_requested,
    accuracy_not_met,
    too_few_measurements,
)
