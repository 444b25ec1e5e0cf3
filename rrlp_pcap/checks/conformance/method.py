"""Whether a response is what its request asked for (TS 44.031, A.2.2.1 and A.3)."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from rrlp_pcap.checks.conformance.capture_gaps import softened, unless_lost, unless_missed
from rrlp_pcap.checks.conformance.facts import SEGMENT_MARK, Facts
from rrlp_pcap.checks.query import Query
from rrlp_pcap.checks.rule import Found, Severity, Side, rule
from rrlp_pcap.checks.wording import counted, listed, system_names
from rrlp_pcap.codec.dialects import Dialect
from rrlp_pcap.tables.frames import distinct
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
    """Say for each allowed way of positioning whether it is MS-based. The preferred way comes first."""
    is_based = method_type.startswith("msBased")
    return (is_based, not is_based) if method_type.endswith("Pref") else (is_based,)


def _unless_lost(facts: Facts, answer: Any, text: str, **more: Any) -> Found:
    """Make a finding, and soften it if a lost frame between request and answer may have held another request."""
    return unless_lost(facts, Found(answer.message, text, **more), answer.request, answer.message)


def _unless_too_old(facts: Facts, answer: Any, text: str, clause: str, severity: Severity | None = None) -> Found:
    """Make a finding that rests on the request's list of systems, and soften it unless the handset shows Release 7."""
    found = Found(answer.message, text, severity=severity, clause=clause)
    if facts.handset_release[answer.message] < 7 and not facts.tables.exchange["is_umts"][answer.message]:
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
    answers = facts.position_answers
    position, measurements = (facts.has(*MEANINGS[each]) for each in (Outcome.POSITION, Outcome.MEASUREMENTS))
    segmented = facts.has(SEGMENT_MARK)  # what one pseudo-segment lacks may be in the other
    for result, has_result, column, asked, is_excused in (
        ("measurements", measurements, "method_type", "msBased", position | segmented),
        ("a position", position, "method_type", "msAssisted", measurements | segmented),
        ("E-OTD measurements", facts.has(*_EOTD_SETS), "method", "gps", False),
        ("satellite measurements", facts.has(*_SETS["GPS"], *_SETS["GANSS"]), "method", "eotd", False),
    ):
        for row in answers.filter(has_result, **{column: asked}).with_columns(is_excused=is_excused):
            text = f"The response has {result}, where {facts.cited(row.request)} asks for {asked}."
            yield _unless_lost(facts, row, text, severity=Severity.WARNING if row.is_excused else None)
    for row in answers.drop_nulls("systems").filter(facts.has("LocationInfo"), ~facts.has("GANSSLocationInfo")):
        text = f"The response has locationInfo, where {facts.cited(row.request)} lists GANSS systems"
        yield _unless_too_old(facts, row, f"{text} and so calls for ganssLocationInfo.", "A.3.2.9", Severity.WARNING)
    involves_ganss = facts.has(*_SETS["GANSS"]) | pl.col("systems").is_not_null()
    with_ganss = answers.filter(involves_ganss, pl.col("method").ne_missing("eotd"))
    for row in with_ganss.join(_systems_used(facts), "message"):
        allowed = (row.systems or "gps").split(",")
        if others := [each for each in row.used if each not in (*allowed, "eotd")]:
            text = f"The response uses {system_names(*others)}, where {facts.cited(row.request)} allows only"
            yield _unless_too_old(facts, row, f"{text} {system_names(*allowed)}.", "A.2.2.1a")


def _systems_used(facts: Facts) -> Query:
    is_modernized = pl.col("in_ganss") & (pl.col("system") == "gps")
    system = pl.when(is_modernized).then(pl.lit("modernized gps")).otherwise("system")
    measured = facts.satellites("measurements", "system").select("message", used=system)
    positions = facts.table("positions").select("message", used=pl.col("methods").replace("", None).str.split(","))
    return Query.concat([measured, positions.explode("used")]).drop_nulls().grouped("message", distinct("used"))


@rule(Severity.ERROR, Side.HANDSET, "TS 44.031, A.2.2.1a")
def assistance_request_not_allowed(facts: Facts) -> Iterator[Found]:
    """The handset asks for GPS assistance, although the position request does not allow GPS.

    A handset must not ask for assistance for a system that the request leaves out. The network is unlikely to send it,
    so the attempt fails. Only a handset of Release 7 or later sees the list of systems, so it is a note unless the
    handset shows that release.

    What to do: If the handset has only GPS, allow GPS in the request. Otherwise report both frames to the handset's
    vendor.
    """
    answers = facts.position_answers.drop_nulls("systems").filter(facts.has("GPSAssistanceData"))
    requests = facts.table("assistance_requests", "message", "requested").drop_nulls()
    # Modernized GPS shares its time, its integrity and more with GPS L1 C/A.
    for row in answers.filter(~pl.col("systems").str.contains("gps")).matching(requests, "message"):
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
    for row in facts.position_answers.filter(sets > 1, multiple_sets=False).with_columns(sets=sets):
        text = f"The response has {row.sets:g} sets, where {facts.cited(row.request)} allows one."
        yield _unless_lost(facts, row, text)


@rule(Severity.WARNING, Side.HANDSET, "TS 44.031, A.3.2.1")
def set_count_mismatch(facts: Facts) -> Iterator[Found]:
    """A response has a different number of sets, or of reference stations, from the number that it declares.

    Without `multipleSets`, a response declares one of each. The server may then miss a set or relate it to the wrong
    station. A response in two pseudo-segments is not checked.

    What to do: Report the frame to the handset's vendor.
    """
    for method, types in _SETS.items():
        for message, count, declared in _miscounted(facts, types, "nbrOfSets"):
            yield Found(message, f"The response has {counted(count, f'{method} set')}, but declares {declared:g}.")
    for message, count, declared in _miscounted(facts, ("ReferenceIdentityType",), "nbrOfReferenceBTSs"):
        text = f"The response identifies {counted(count, 'reference station')}, but declares {declared:g}."
        yield Found(message, text, clause="A.3.2.2")


def _miscounted(facts: Facts, types: tuple[str, ...], field: str) -> Query:
    """Select the unsegmented responses whose `count` of these types is not the `declared` one in that field."""
    count, declared = facts.count(*types), facts.number(f"MultipleSets.{field}").fill_null(1)
    wrong = facts.occurrences(*types).filter(count != declared, ~facts.has(SEGMENT_MARK))
    return wrong.first_per("message").select("message", count=count, declared=declared)


@rule(Severity.ERROR, Side.HANDSET, "TS 44.031, A.2.2.4g")
def report_not_requested(facts: Facts) -> Iterator[Found]:
    """A response has GANSS measurements that the network did not ask for or cannot use.

    Several signals of one system, and carrier phases, may be sent only on request. If the server listed its signals in
    a capability request, the handset may report only those. The server may discard anything else, and be left with too
    few measurements.

    What to do: Report the response and the request to the handset's vendor.
    """
    answers = facts.position_answers
    signals = facts.occurrences(_SIGNAL, index=lambda rows: rows.list_index(_SIGNAL)).filter(pl.col("index") > 0)
    if facts.tables.dialect is not Dialect.REL7_DRAFT:  # the draft has no way to ask for several
        for row in answers.matching(signals, "message").filter(multiple_frequencies=False):
            text = f"The response has several signals of one system, which {facts.cited(row.request)} does not ask for."
            yield _unless_lost(facts, row, text)
    asking = facts.occurrences(*_CARRIER_PHASE_REQUESTS)
    unasked = answers.matching(facts.occurrences("GANSS-SgnElement.adr"), "message").without(asking, "flow")
    for row in unasked:
        text = "The response has carrier phases, which nothing in its flow asks for."
        yield unless_missed(facts, Found(row.message, text, clause="A.3.2.10.1"))
    yield from _signals_not_supported(facts)


def _signals_not_supported(facts: Facts) -> Iterator[Found]:
    """Check only the systems that the server's capability request lists, since its list may be partial."""
    stated = facts.table("capabilities", "flow", "message", "system", "signals", source="network")
    stated = stated.drop_nulls("signals").with_columns(stated_in="message")
    measured = facts.satellites("measurements", "system", "signal").given(stated).filter("in_ganss")
    measured = measured.join_asof(stated, on="message", by=["flow", "system"])
    wrong = measured.filter(~pl.col("signals").str.split(",").list.contains(pl.col("signal")))
    for row in wrong.grouped(["message", "system"], "stated_in", "signals", distinct("signal")):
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
    positions = facts.table("positions", "message", "semi_major_m").last_per("message")
    answers = facts.position_answers.select("message", "request", "accuracy_m").join(positions, "message")
    for row in answers.filter(pl.col("semi_major_m") > pl.col("accuracy_m") * 1.001):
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
    few = facts.table("responses", "message", "sats", "stations", outcome=Outcome.MEASUREMENTS, segment=None)
    few = few.filter(pl.col("sats") < FEWEST_SATELLITES, pl.col("stations") < FEWEST_NEIGHBOURS)
    for row in facts.with_message(few, "message", "is_umts").with_columns(in_ganss=facts.has(*_SETS["GANSS"])):
        if row.sats:
            text = f"A position takes {FEWEST_SATELLITES} satellites, and the response has {row.sats}."
            yield Found(row.message, text, clause="A.3.2.10" if row.in_ganss else None)
        elif not row.is_umts:
            text = f"A position takes {FEWEST_NEIGHBOURS} neighbours, and the response has {row.stations}."
            yield Found(row.message, text, clause="A.3.2.3")
