"""Whether a response is what its request asked for (TS 44.031, A.2.2.1 and A.3)."""

from collections.abc import Iterator

import numpy as np

from rrlp_pcap.arrays import Ints, Mask, find, is_set, pick
from rrlp_pcap.checks.conformance.context import answers_to, cited, grouped, listed, rows_where
from rrlp_pcap.checks.conformance.doubt import unless_lost, unless_missed
from rrlp_pcap.checks.conformance.satellites import IDS, satellites
from rrlp_pcap.checks.rule import Found, Severity, Side, rule
from rrlp_pcap.codec.dialects import Dialect
from rrlp_pcap.codec.rows import Rows
from rrlp_pcap.tables.messages import Values
from rrlp_pcap.tables.procedures.facts import MEANINGS
from rrlp_pcap.tables.procedures.rules import Outcome
from rrlp_pcap.tables.story import Story

_EOTD_SETS = ("OTD-MsrElementFirst", "OTD-MsrElementRest")
_SETS = {"GPS": ("GPS-MsrSetElement",), "GANSS": ("GANSS-MsrSetElement",), "E-OTD": _EOTD_SETS}
FEWEST_SATELLITES, FEWEST_NEIGHBOURS = 4, 2


def methods(method: str | None) -> tuple[str, ...]:
    return {"gps": ("GPS",), "eotd": ("EOTD",), "gpsOrEOTD": ("GPS", "EOTD")}.get(method or "", ())


def ways_of(method_type: str) -> tuple[bool, ...]:
    """Whether the handset computes the position, for each way that is allowed, the preferred one first."""
    is_based = method_type.startswith("msBased")
    return (is_based, not is_based) if method_type.endswith("Pref") else (is_based,)


def _asked(story: Story, *columns: str) -> tuple[Ints, Ints, Values]:
    """The answers to position requests, the request of each, and these columns of that request."""
    table = story.table("requests")
    rows, requests = answers_to(story, table["message"] - 1)
    entry = np.searchsorted(table["message"] - 1, requests)
    return rows, requests, {name: table[name][entry] for name in columns}


def _count(story: Story, *addresses: str) -> Ints:
    """How often each message has any of these."""
    return np.bincount(Rows(story.messages.decoded, *addresses).pdu, minlength=len(story.messages))


@rule(Severity.ERROR, Side.HANDSET, "TS 44.031, A.2.2.1")
def method_mismatch(story: Story) -> Iterator[Found]:
    """The handset answered by another method than the request allows.

    It gave measurements for MS-based or a position for MS-assisted, measured E-OTD for GPS or the reverse, or used a
    satellite system that is not allowed. A result of the wrong type beside one of the right type is a warning, as is
    `locationInfo` where the request has a GANSS method.
    """
    rows, requests, asked = _asked(story, "method_type", "method", "systems")
    fixed, measured = (_count(story, *MEANINGS[each])[rows] > 0 for each in (Outcome.POSITION, Outcome.MEASUREMENTS))
    gps, ganss, eotd = (_count(story, *addresses)[rows] > 0 for addresses in _SETS.values())

    def reported(wrong: Mask, result: str, column: str, mild: Mask | None = None) -> Iterator[Found]:
        for item in rows_where(wrong):
            row, request = rows.item(item), requests.item(item)
            text = f"The response has {result}, where {cited(story, request)} asks for {asked[column][item]}."
            severity = Severity.WARNING if mild is not None and mild[item] else None
            yield unless_lost(story, Found(row + 1, text, severity=severity), request, row)

    # What a pseudo-segment lacks may be in the other.
    segment = story.messages.contents.has("UlPseudoSegInd")[rows]
    yield from reported(measured & (asked["method_type"] == "msBased"), "measurements", "method_type", fixed | segment)
    yield from reported(fixed & (asked["method_type"] == "msAssisted"), "a position", "method_type", measured | segment)
    yield from reported(eotd & (asked["method"] == "gps"), "E-OTD measurements", "method")
    for_eotd = asked["method"] == "eotd"
    yield from reported((gps | ganss) & for_eotd, "satellite measurements", "method")

    # A handset before Release 7 does not see the map of systems.
    plain = (_count(story, "LocationInfo")[rows] > 0) & (_count(story, "GANSSLocationInfo")[rows] == 0)
    for found in reported(plain & is_set(asked["systems"]), "a position that is not of GANSS", "systems"):
        yield found._replace(severity=found.severity or Severity.WARNING, clause="TS 44.031, A.3.2.9")

    if (doubtful := (ganss | is_set(asked["systems"])) & ~for_eotd).any():
        used = _systems_used(story, rows[doubtful])
        for item in rows_where(doubtful):
            row, request, allowed = rows.item(item), requests.item(item), (asked["systems"][item] or "gps").split(",")
            if others := [each for each in used.get(row, ()) if each not in (*allowed, None, "eotd")]:
                text = f"The response uses {listed(others)}, where {cited(story, request)} allows {listed(allowed)}."
                yield unless_lost(story, Found(row + 1, text, clause="TS 44.031, A.2.2.1a"), request, row)


def _systems_used(story: Story, rows: Ints) -> dict[int, list[str | None]]:
    sats, positions = satellites(story, "measurements"), story.table("positions")
    sats = sats.where(np.isin(sats.row, rows))
    system = story.table("measurements")["system"][sats.entry]
    used = grouped(sats.row, np.where((system == "gps") & (sats.code >= IDS), "modernized gps", system))
    for message, methods in zip(positions["message"].tolist(), positions["methods"], strict=True):
        if methods:
            used[int(message) - 1] = list(dict.fromkeys([*used.get(int(message) - 1, ()), *methods.split(",")]))
    return used


@rule(Severity.ERROR, Side.HANDSET, "TS 44.031, A.2.2.1")
def multiple_sets_not_allowed(story: Story) -> Iterator[Found]:
    """The handset sent several sets of measurements, where the request allows one."""
    rows, requests, asked = _asked(story, "multiple_sets")
    sets = np.max([_count(story, *addresses)[rows] for addresses in _SETS.values()], axis=0)
    sets = np.fmax(sets, story.messages.contents.numbers("MultipleSets.nbrOfSets")[rows])
    for item in rows_where((sets > 1) & (asked["multiple_sets"] == 0)):
        row, request = rows.item(item), requests.item(item)
        text = f"The response has {sets[item]:g} sets, where {cited(story, request)} allows one."
        yield unless_lost(story, Found(row + 1, text), request, row)


@rule(Severity.WARNING, Side.HANDSET, "TS 44.031, A.3.2.1")
def set_count_mismatch(story: Story) -> Iterator[Found]:
    """A response has another number of sets than it declares.

    Without `multipleSets` it declares one. A response in two pseudo-segments is not held to this.
    """
    contents = story.messages.contents
    declared, is_whole = (
        np.nan_to_num(contents.numbers("MultipleSets.nbrOfSets"), nan=1),
        ~contents.has("UlPseudoSegInd"),
    )
    for method, addresses in _SETS.items():
        sets = _count(story, *addresses)
        for row in rows_where((sets > 0) & (sets != declared) & is_whole):
            yield Found(row + 1, f"The number of {method} sets is {sets[row]}, and declared as {declared[row]:g}.")


@rule(Severity.ERROR, Side.HANDSET, "TS 44.031, A.2.2.4g")
def report_not_requested(story: Story) -> Iterator[Found]:
    """A response has GANSS measurements that may be sent only on request: several signals, or carrier phases."""
    if not story.messages.decoded.at("GANSS-MsrSetElement"):
        return
    rows, requests, asked = _asked(story, "multiple_frequencies")
    lists = Rows(story.messages.decoded, "SeqOfGANSS-SgnTypeElement[]")
    several = np.isin(rows, lists.pdu[lists.list_index("SeqOfGANSS-SgnTypeElement[]") > 0])
    # The draft has no way to ask for several.
    for item in rows_where(several & (asked["multiple_frequencies"] == 0) & (story.dialect is Dialect.STANDARD)):
        row, request = rows.item(item), requests.item(item)
        text = f"The response has several signals of one system, which {cited(story, request)} does not ask for."
        yield unless_lost(story, Found(row + 1, text), request, row)

    wishes = (
        f"Rel7-{each}-Extension.ganssCarrierPhaseMeasurementRequest" for each in ("MsrPosition-Req", "AssistanceData")
    )
    flow = story.messages.flow
    unasked = (_count(story, "GANSS-SgnElement.adr")[rows] > 0) & ~np.isin(flow[rows], flow[_count(story, *wishes) > 0])
    text, clause = "The response has carrier phases, which nothing in its flow asks for.", "TS 44.031, A.3.2.10.1"
    yield from unless_missed(story, (Found(row + 1, text, clause=clause) for row in rows[unasked].tolist()))


@rule(Severity.WARNING, Side.HANDSET, "TS 44.031, A.2.2.1")
def accuracy_not_met(story: Story) -> Iterator[Found]:
    """The uncertainty that a position states is larger than the accuracy requested.

    The semi-major axis is compared, at whatever confidence it has.
    """
    rows, requests, asked = _asked(story, "accuracy_m")
    positions = story.table("positions")
    stated_m = pick(positions["semi_major_m"], find(np.nan_to_num(positions["message"]).astype(np.int64) - 1, rows))
    worse = stated_m > asked["accuracy_m"] * 1.001
    columns = (rows, requests, stated_m, asked["accuracy_m"])
    for row, request, ours_m, wanted_m in zip(*(column[worse].tolist() for column in columns), strict=True):
        text = f"The position is uncertain by {ours_m:.0f} m, where {cited(story, request)} asks for {wanted_m:.0f} m."
        yield Found(row + 1, text)


@rule(Severity.WARNING, Side.UNKNOWN, "TS 44.031, A.3.2.5")
def too_few_measurements(story: Story) -> Iterator[Found]:
    """A response has too few measurements for a position: under 4 satellites, and under 2 neighbours.

    A response in two pseudo-segments is not held to this, nor one of UMTS that has no GPS measurements.
    """
    responses = story.table("responses")
    few = (responses["sats"] < FEWEST_SATELLITES) & (responses["stations"] < FEWEST_NEIGHBOURS)
    for entry in rows_where(few & (responses["outcome"] == Outcome.MEASUREMENTS) & ~is_set(responses["segment"])):
        row, sats, stations = (
            responses["message"].item(entry) - 1,
            responses["sats"][entry],
            responses["stations"][entry],
        )
        if sats:
            yield Found(row + 1, f"A position takes {FEWEST_SATELLITES} satellites, and the response has {sats:g}.")
        elif not story.messages.pdus.syntax[row]:
            text = f"A position takes {FEWEST_NEIGHBOURS} neighbours, and the response has {stations:g}."
            yield Found(row + 1, text, clause="TS 44.031, A.3.2.3")


RULES = (
    method_mismatch,
    multiple_sets_not_allowed,
    set_count_mismatch,
    report_not_requested,
    accuracy_not_met,
    too_few_measurements,
)
