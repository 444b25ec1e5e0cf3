"""Elements that add to another, and must fit it."""

from collections.abc import Iterator
from math import nan
from typing import NamedTuple

import polars as pl

from rrlp_pcap.checks.conformance.capture_gaps import unless_missed
from rrlp_pcap.checks.conformance.facts import GANSS_ELEMENT, Facts
from rrlp_pcap.checks.rule import Found, Severity, Side, rule
from rrlp_pcap.checks.wording import listed, the_one
from rrlp_pcap.codec.rows import Rows
from rrlp_pcap.tables.frames import distinct, frame_of, grouped, join, rows


class _Lists(NamedTuple):
    """The types of the items of two lists that must have the same satellites."""

    extension: str
    base: str
    clause: str


_VALIDITY = (
    _Lists("DGPSExtensionSatElement", "SatElement", "Table A.29r"),
    _Lists("DGANSSExtensionSgnElement", "DGANSSSgnElement", "Table A.55.20"),
)
_FINE_ANGLES = (
    _Lists("GPSAcquisAssist-R10-Ext-Element", "AcquisElement", "Table A.29v"),
    _Lists("GANSSRefMeasurement-R10-Ext-Element", "GANSSRefMeasurementElement", "Table A.55.23"),
)
_SUBJECT = {
    "ganss": f"{GANSS_ELEMENT}.ganssID",
    "signal": "SgnTypeElement.ganssSignalID",
    "extended_signal": "DGANSSExtensionSgnTypeElement.ganssSignalID",
    "gps_id": "SatelliteID",
    "ganss_id": "SVID",
}


def _items(facts: Facts, item_type: str) -> pl.DataFrame:
    items = facts.occurrences(item_type, **_SUBJECT).with_columns(
        facts.satellite_names(item_type),
        signal=pl.max_horizontal("signal", "extended_signal"),
        sat_id=pl.max_horizontal("gps_id", "ganss_id"),
    )
    return facts.with_message(items, "message", "procedure")


def _unequal(facts: Facts, lists: _Lists, ours: str, theirs: str) -> Iterator[Found]:
    """Lists that agree over a whole procedure pass, though the standard wants them in one message."""
    if not facts.decoded.at(lists.extension):
        return
    added, base = _items(facts, lists.extension), _items(facts, lists.base)
    key = ["procedure", "ganss", "sat_id", *(["signal"] if lists in _VALIDITY else [])]
    # A list may go without its extension, so it counts only where its message extends that system.
    extended = join(base, added, ["message", "ganss"], "semi", nulls_equal=True)
    spare, lacking = (
        dict(rows(grouped(join(one, other, key, "anti", nulls_equal=True), "message", distinct("sat"))))
        for one, other in ((added, base), (extended, added))
    )
    for message in sorted({*spare, *lacking}):
        faults = [f"{ours} but no {theirs} for {listed(spare[message])}"] if message in spare else []
        faults += [f"{theirs} but no {ours} for {listed(lacking[message])}"] if message in lacking else []
        sat = the_one([*spare.get(message, ()), *lacking.get(message, ())])
        yield Found(message, f"The message has {', and '.join(faults)}.", sat, clause=f"TS 44.031, {lists.clause}")


@rule(Severity.ERROR, Side.NETWORK, "TS 44.031, Table A.29r")
def validity_period_mismatch(facts: Facts) -> Iterator[Found]:
    """The validity periods are not for the same satellites and signals as the differential corrections.

    Corrections may come without any validity period. Periods in another segment of the procedure are accepted.
    """
    for lists in _VALIDITY:
        yield from _unequal(facts, lists, "validity periods", "corrections")


@rule(Severity.ERROR, Side.NETWORK, "TS 44.031, Table A.29v")
def extension_mismatch(facts: Facts) -> Iterator[Found]:
    """An extension does not list the same satellites or stations as the element that it extends.

    This is about the finer angles of acquisition assistance, and the expected time differences of E-OTD.
    """
    for lists in _FINE_ANGLES:
        yield from _unequal(facts, lists, "finer angles", "acquisition assistance")
    for base in ("MsrAssistBTS", "SystemInfoAssistBTS", "AssistBTSData"):
        if facts.decoded.at(f"{base}-R98-ExpOTD"):
            expected = grouped(facts.occurrences(f"{base}-R98-ExpOTD"), "message", pl.len())
            for row in rows(
                expected.with_columns(stations=facts.count(base)).filter(pl.col("len") != pl.col("stations"))
            ):
                text = f"The message has {row.stations} of {base}, but expected time differences for {row.len}."
                yield Found(row.message, text, clause="TS 44.031, 5.1")


@rule(Severity.WARNING, Side.NETWORK, "TS 44.031, A.4.2.4c")
def ephemeris_extension_broken(facts: Facts) -> Iterator[Found]:
    """A delta of an ephemeris extension cannot be applied.

    Its satellite has no reference orbit in the flow, the delta before it is missing, or no validity period is given.
    """
    # A delta that cannot be unpacked has no sequence number, and is a malformed element.
    columns = ("message", "sequence", "problem", "is_ganss")
    broken = facts.frame("ephemeris_extension", "flow", "sat", *columns).drop_nulls(["problem", "sequence"])
    for row in rows(grouped(broken, "flow", *columns, distinct("sat"), pl.len())):
        text = f"Delta {row.sequence} of {row.sat[0]} cannot be applied: {row.problem}."
        text += f" The flow has {row.len} such deltas." if row.len > 1 else ""
        clause = "TS 44.031, Table A.55.11" if row.is_ganss else None
        yield from unless_missed(facts, [Found(row.message, text, the_one(row.sat), clause=clause)])


@rule(Severity.ERROR, Side.NETWORK, "Release 7 draft of TS 44.031, Table A.56")
def almanac_corrections_mismatch(facts: Facts) -> Iterator[Found]:
    """Almanac corrections name another almanac than their delivery has, so the handset must not use them."""
    own = ("week_mod_256", "toa_s", "ioda")
    named = [f"almanac_{name}" for name in own]
    if not len(
        corrections := grouped(facts.frame("almanac_corrections", "message", *named), "message", *named).drop_nulls()
    ):
        return
    almanacs = facts.with_message(facts.frame("almanac", "message", *own).drop_nulls("ioda"), "message", "delivery")
    pairs = join(
        facts.with_message(corrections, "message", "delivery"), almanacs.unique("delivery", keep="last"), "delivery"
    )
    words = "week {:g}, toa {:g} s and issue {:g}"
    for message, *values in rows(pairs.select("message", pl.col(*named, *own).cast(pl.Float64).fill_null(nan))):
        if (ours := values[:3]) != (theirs := values[3:]):
            yield Found(
                message, f"The corrections are for the almanac of {words.format(*ours)}, not {words.format(*theirs)}."
            )


@rule(Severity.ERROR, Side.NETWORK, "Release 7 draft of TS 44.031, Table A.54")
def almanac_mask_mismatch(facts: Facts) -> Iterator[Found]:
    """An almanac of the draft has another number of satellites than its mask names."""
    almanacs = Rows(facts.decoded, "GANSSAlmanacModel")
    if not almanacs.may_have("GANSSAlmanacModel.svIDMask"):
        return
    masks = frame_of(
        {"message": almanacs.pdu, "almanac": almanacs.position, "mask": almanacs.names("GANSSAlmanacModel.svIDMask")}
    )
    elements = frame_of({"almanac": Rows(facts.decoded, "GANSSAlmanacElement").position_of("GANSSAlmanacModel")})
    counts = join(masks, grouped(elements, "almanac", pl.len()), "almanac", "left")
    counts = counts.select("message", sent=pl.col("len").fill_null(0), named=pl.col("mask").str.count_matches("1"))
    for row in rows(counts.filter(pl.col("sent") != pl.col("named"))):
        yield Found(row.message, f"The almanac has {row.sent} satellites, and its mask {row.named}.")


RULES = (
    validity_period_mismatch,
    extension_mismatch,
    ephemeris_extension_broken,
    almanac_corrections_mismatch,
    almanac_mask_mismatch,
)
