"""Elements that add to another, and must fit it."""

from collections.abc import Iterator
from typing import NamedTuple

import polars as pl

from rrlp_pcap.checks.conformance.capture_gaps import unless_missed
from rrlp_pcap.checks.conformance.conditions import GANSS_ID
from rrlp_pcap.checks.conformance.facts import Facts
from rrlp_pcap.checks.rule import Found, Severity, Side, rule
from rrlp_pcap.checks.wording import counted, listed, the_one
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
_WIDER_DOPPLERS = (
    _Lists("GPSAcquisAssist-R12-Ext-Element", "AcquisElement", "Table A.25"),
    _Lists("GANSSRefMeasurement-R12-Ext-Element", "GANSSRefMeasurementElement", "Table A.52"),
)
# Where each list has its signal. The finer angles have none.
_SIGNALS = {
    "DGANSSSgnElement": "SgnTypeElement.ganssSignalID",
    "DGANSSExtensionSgnElement": "DGANSSExtensionSgnTypeElement.ganssSignalID",
    "GANSSRefMeasurementElement": "GANSSRefMeasurementAssist.ganssSignalID",
    "GANSSRefMeasurement-R12-Ext-Element": "GANSSRefMeasurementAssist-R12-Ext.ganssSignalID",
}
_STATUSES = {"SatElement": "DGPSCorrections.status", "DGANSSSgnElement": "SgnTypeElement.ganssStatusHealth"}
_INVALID = 7
_UNCERTAINTIES = {
    "AcquisElement": "AddionalDopplerFields.dopplerUncertainty",
    "GANSSRefMeasurementElement": "AdditionalDopplerFields.dopplerUncertainty",
}
_ENTRY = ("ganss", "sat", "signal")


def _items(facts: Facts, item_type: str, **fields: str) -> pl.DataFrame:
    """The items of a list, with their _ENTRY. A field that the type does not have is null."""
    items = facts.occurrences(item_type, ganss=GANSS_ID, signal=_SIGNALS.get(item_type, ""), **fields)
    items = items.with_columns(facts.satellite_names(item_type)).drop_nulls("sat")
    return facts.with_message(items, "message", "transfer", "resent")


def _unequal(facts: Facts, lists: _Lists, ours: str, theirs: str) -> Iterator[Found]:
    """Lists that agree over a whole delivery pass, though the standard wants them in one message."""
    if not facts.decoded.at(lists.extension):
        return
    added, base = _items(facts, lists.extension), _items(facts, lists.base, status=_STATUSES.get(lists.base, ""))
    if lists in _FINE_ANGLES:
        base = base.with_columns(signal=pl.lit(None, pl.Float64))
    key = ["transfer", *_ENTRY]
    # A list may go without its extension, so it counts only where its message extends that system.
    extended = join(base, added, ["message", "ganss"], "semi", nulls_equal=True)
    usable = extended.filter(pl.col("status").ne_missing(_INVALID))
    placeholders = base.filter(status=_INVALID)
    judged = join(added, placeholders, ["message", "ganss", "signal"], "anti", nulls_equal=True)
    surplus = added.filter(pl.len().over("message", *_ENTRY) > 1)
    surplus = join(surplus, base.filter(pl.len().over("message", *_ENTRY) > 1), key, "anti", nulls_equal=True)
    faults = {
        f"{ours} but no {theirs}": join(judged, base, key, "anti", nulls_equal=True),
        f"{theirs} but no {ours}": join(usable, added, key, "anti", nulls_equal=True),
        f"more {ours} than {theirs}": join(surplus, base, key, "semi", nulls_equal=True),
    }
    wrong = pl.concat(each.select("message", "sat", fault=pl.lit(words)) for words, each in faults.items())
    wrong = grouped(wrong, ["message", "fault"], distinct("sat")).sort("message", maintain_order=True)
    for message, words, sats in rows(grouped(wrong, "message", pl.col("fault", "sat"))):
        said = ", and ".join(f"{fault} for {listed(its)}" for fault, its in zip(words, sats, strict=True))
        sat = the_one([sat for its in sats for sat in its])
        yield Found(message, f"The message has {said}.", sat, clause=f"TS 44.031, {lists.clause}")


def _wider_dopplers(facts: Facts, lists: _Lists) -> Iterator[Found]:
    """This extension may leave satellites out. A handset that cannot see it must get the widest uncertainty."""
    if not facts.decoded.at(lists.extension):
        return
    added, base = _items(facts, lists.extension), _items(facts, lists.base, code=_UNCERTAINTIES[lists.base])
    key = ["transfer", *_ENTRY]
    spare = join(added, base, key, "anti", nulls_equal=True)
    narrow = join(base.filter(pl.col("code") > 0), added, key, "semi", nulls_equal=True)
    for wrong, words in (
        (spare, "The message has dopplerUncertaintyExt but no acquisition assistance for {}."),
        (narrow, "dopplerUncertainty is not 0 for {}, as it must be beside dopplerUncertaintyExt."),
    ):
        for message, sats in rows(grouped(wrong, "message", distinct("sat"))):
            yield Found(message, words.format(listed(sats)), the_one(sats), clause=f"TS 44.031, {lists.clause}")


def _time_offsets(facts: Facts) -> Iterator[Found]:
    if not facts.decoded.at(extension := "GANSSTimeModelElement-R10-Ext"):
        return
    added, base = (
        facts.with_message(facts.occurrences(each, ganss=GANSS_ID, to=f"{each}.gnssTOID"), "message", "transfer")
        for each in (extension, "GANSSTimeModelElement")
    )
    extended = join(base, added, ["message", "ganss"], "semi", nulls_equal=True)
    for one, other, words in (
        (added, base, "deltaT but no time model"),
        (extended, added, "a time model but no deltaT"),
    ):
        unmatched = join(one, other, ["transfer", "ganss", "to"], "anti", nulls_equal=True)
        for message, targets in rows(grouped(unmatched, "message", distinct("to").cast(pl.Int64))):
            text = f"The message has {words} for gnssTOID {listed(targets)}."
            yield Found(message, text, clause="TS 44.031, Table A.55.22")


def _expected_otds(facts: Facts) -> Iterator[Found]:
    """An expected OTD belongs to the station at the same place in the other list."""
    for base, field in (("MsrAssistBTS", "msrAssistData"), ("SystemInfoAssistBTS", "systemInfoAssistData")):
        if not facts.decoded.at(extension := f"{base}-R98-ExpOTD"):
            continue
        expected, stations = (
            grouped(
                frame_of({"message": items.pdu, "is_empty": items.has(f"{name}.notPresent")}),
                "message",
                pl.col("is_empty"),
            )
            for name in (extension, base)
            for items in [Rows(facts.decoded, name)]
        )
        for message, ours, theirs in rows(join(expected, stations, "message", "left")):
            if len(ours) != len(theirs or ()):
                text = (
                    f"{field} has {counted(len(theirs or ()), 'item')}, but its list of expected OTDs has {len(ours)}."
                )
                yield Found(message, text, clause="TS 44.031, 5.1")
            elif ours != theirs:
                text = f"{field} and its list of expected OTDs do not mark the same neighbours as present."
                yield Found(message, text, clause="TS 44.031, 5.1")


@rule(Severity.ERROR, Side.NETWORK, "TS 44.031, Table A.29r")
def validity_period_mismatch(facts: Facts) -> Iterator[Found]:
    """The validity periods are not for the same satellites and signals as the differential corrections.

    The standard wants exactly one period for each correction. A handset may otherwise refuse the message or apply a
    period to the wrong satellite. Corrections may come without any periods, and periods in another segment of the
    delivery are accepted.

    What to do: Report the frame to the server's vendor, with the satellites that the finding names.
    """
    for lists in _VALIDITY:
        yield from _unequal(facts, lists, "validity periods", "corrections")


@rule(Severity.ERROR, Side.NETWORK, "TS 44.031, Table A.29v")
def extension_mismatch(facts: Facts) -> Iterator[Found]:
    """An extension does not agree with the element that it extends.

    The finer angles of acquisition assistance, the whole seconds of time models and the expected time differences of
    E-OTD must have the same entries as their base lists. A wider Doppler uncertainty needs acquisition assistance for
    its satellite, whose own uncertainty must then have the code 0. Otherwise a handset may refuse the message, or
    search in the wrong place.

    What to do: Report the frame to the server's vendor, with the entries that the finding names.
    """
    for lists in _FINE_ANGLES:
        yield from _unequal(facts, lists, "finer angles", "acquisition assistance")
    for lists in _WIDER_DOPPLERS:
        yield from _wider_dopplers(facts, lists)
    yield from _time_offsets(facts)
    yield from _expected_otds(facts)


@rule(Severity.WARNING, Side.NETWORK, "TS 44.031, A.4.2.4c")
def ephemeris_extension_broken(facts: Facts) -> Iterator[Found]:
    """A delta of an ephemeris extension cannot be applied.

    The flow has no reference orbit for its satellite, or lacks the delta before it, or gives no validity period. Each
    delta builds on the one before, so the later ones are lost too.

    What to do: Check that the capture has every segment of the delivery. If it does, report the frame to the server's
    vendor.
    """
    # A delta that cannot be unpacked has no sequence number, and is a malformed element.
    columns = ("message", "sequence", "problem", "is_ganss")
    broken = facts.frame("ephemeris_extension", "flow", "sat", *columns).drop_nulls(["problem", "sequence"])
    broken = facts.with_message(broken, "message", "resent").filter(~pl.col("resent"))
    for row in rows(grouped(broken, "flow", *columns, distinct("sat"), pl.len())):
        text = f"Delta {row.sequence} of {row.sat[0]} cannot be applied: {row.problem}."
        text += f" The flow has {row.len} such deltas." if row.len > 1 else ""
        clause = "TS 44.031, Table A.55.11" if row.is_ganss else None
        yield from unless_missed(facts, [Found(row.message, text, the_one(row.sat), clause=clause)])


@rule(Severity.ERROR, Side.NETWORK, "TS 44.031, Table A.29.m")
def delta_sequence_mismatch(facts: Facts) -> Iterator[Found]:
    """The deltas in one epoch of an ephemeris extension have different sequence numbers.

    All satellites of an epoch must have the same number. Otherwise the handset applies a delta to the wrong period and
    computes a wrong orbit.

    What to do: Report the frame to the server's vendor.
    """
    for kind, clause in (("GPS", None), ("GANSS", "TS 44.031, Table A.55.11")):
        if facts.decoded.at(delta := f"{kind}DeltaElementList[]"):
            deltas = Rows(facts.decoded, delta)
            sequence = deltas.octets(delta, 1)[0][:, 0] >> 1  # the first 7 bits
            epochs = frame_of(
                {"message": deltas.pdu, "epoch": deltas.position_of(f"{kind}DeltaElementList"), "sequence": sequence}
            )
            mixed = grouped(epochs, "epoch", "message", distinct("sequence")).filter(pl.col("sequence").list.len() > 1)
            for row in rows(mixed.unique("message", keep="first", maintain_order=True)):
                text = (
                    f"The deltas of one epoch have the sequence numbers {listed(row.sequence)}, where all must agree."
                )
                yield Found(row.message, text, clause=clause)


@rule(Severity.NOTE, Side.NETWORK, "TS 44.031, 5.1")
def reference_set_incomplete(facts: Facts) -> Iterator[Found]:
    """An ephemeris extension has no reference orbit for a satellite that the same delivery shows to be healthy.

    The reference set must have every satellite that was healthy when the extension was made. The handset has no orbit
    for the others once their ephemeris expires. It is a note, because the satellite may have been unhealthy then.

    What to do: If the satellite has been healthy for days, report the frame to the server's vendor.
    """
    for in_ganss, orbit in ((False, "GPSReferenceOrbit"), (True, "GANSSReferenceOrbit")):
        if not facts.decoded.at(orbit):
            continue
        orbits = _items(facts, orbit).with_columns(system=pl.col("sat").str.head(1))
        sets = grouped(join(orbits, facts.finished_transfers, "transfer", "semi"), ["transfer", "system"], "message")
        healthy = facts.satellites("ephemeris", "health", "sat_id").filter(health=0, in_ganss=in_ganss)
        healthy = facts.with_message(
            healthy.filter(pl.col("in_ganss") | (pl.col("sat_id") < 32)), "message", "transfer"
        )
        lacking = join(healthy, orbits, ["transfer", "sat"], "anti").select(
            "transfer", "sat", system=pl.col("sat").str.head(1)
        )
        for message, sats in rows(grouped(join(sets, lacking, ["transfer", "system"]), "message", distinct("sat"))):
            text = f"The reference set lacks {listed(sats)}, for which the same delivery has a healthy ephemeris."
            yield from unless_missed(facts, [Found(message, text, the_one(sats))])


RULES = (
    validity_period_mismatch,
    extension_mismatch,
    ephemeris_extension_broken,
    delta_sequence_mismatch,
    reference_set_incomplete,
)
