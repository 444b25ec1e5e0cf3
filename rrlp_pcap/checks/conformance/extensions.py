"""Elements that add to another, and must fit it."""

from collections.abc import Iterator
from typing import NamedTuple

import polars as pl

from rrlp_pcap.checks.conformance.capture_gaps import unless_missed
from rrlp_pcap.checks.conformance.facts import GANSS_ID, IS_AUGMENTATION, SYSTEM_LETTER, Facts
from rrlp_pcap.checks.query import Query
from rrlp_pcap.checks.rule import Found, Severity, Side, rule
from rrlp_pcap.checks.wording import counted, listed
from rrlp_pcap.tables.frames import distinct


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
# The field that has the signal of each list. The finer angles have none.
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
_KEY = ("transfer", *_ENTRY)


def _items(facts: Facts, item_type: str, **fields: str) -> Query:
    """Select the items of a list, with their _KEY. A field that the type does not have is null."""
    signal = _SIGNALS.get(item_type, "")
    items = facts.occurrences(item_type, ganss=GANSS_ID, sat=facts.satellite_names, signal=signal, **fields)
    return items.drop_nulls("sat")


def _unequal(facts: Facts, lists: _Lists, extension_name: str, base_name: str) -> Iterator[Found]:
    """Compare two lists. They pass if they agree over a whole delivery, though the standard wants one message."""
    added = _items(facts, lists.extension)
    base = _items(facts, lists.base, status=_STATUSES.get(lists.base, "")).given(added)
    if lists in _FINE_ANGLES:
        base = base.with_columns(signal=pl.lit(None, pl.Float64))
    # A list may go without its extension, so it counts only where its message extends that system.
    usable = base.matching(added, "message", "ganss").filter(pl.col("status").ne_missing(_INVALID))
    judged = added.without(base.filter(status=_INVALID), "message", "ganss", "signal")
    surplus = added.duplicated("message", *_ENTRY).without(base.duplicated("message", *_ENTRY), *_KEY)
    faults = {
        f"{extension_name} but no {base_name}": judged.without(base, *_KEY),
        f"{base_name} but no {extension_name}": usable.without(added, *_KEY),
        f"more {extension_name} than {base_name}": surplus.matching(base, *_KEY),
    }
    wrong = Query.concat(each.select("message", "sat", fault=pl.lit(words)) for words, each in faults.items())
    wrong = wrong.grouped(["message", "fault"], distinct("sat"))
    for message, words, sats in wrong.grouped("message", pl.col("fault", "sat")):
        said = ", and ".join(f"{fault} for {listed(its)}" for fault, its in zip(words, sats, strict=True))
        yield Found(message, f"The message has {said}.", [sat for its in sats for sat in its], clause=lists.clause)


def _wider_dopplers(facts: Facts, lists: _Lists) -> Iterator[Found]:
    """Check the wider Doppler uncertainties, which may leave satellites out.

    A handset that cannot see them must get the widest of the ordinary uncertainties.
    """
    added = _items(facts, lists.extension)
    base = _items(facts, lists.base, code=_UNCERTAINTIES[lists.base]).given(added)
    spare, narrow = added.without(base, *_KEY), base.filter(pl.col("code") > 0).matching(added, *_KEY)
    for wrong, words in (
        (spare, "The message has dopplerUncertaintyExt but no acquisition assistance for {}."),
        (narrow, "dopplerUncertainty is not 0 for {}, as it must be beside dopplerUncertaintyExt."),
    ):
        for message, sats in wrong.grouped("message", distinct("sat")):
            yield Found(message, words.format(listed(sats)), sats, clause=lists.clause)


def _time_offsets(facts: Facts) -> Iterator[Found]:
    added, base = (
        facts.occurrences(each, ganss=GANSS_ID, to=f"{each}.gnssTOID")
        for each in ("GANSSTimeModelElement-R10-Ext", "GANSSTimeModelElement")
    )
    for one, other, words in (
        (added, base, "deltaT but no time model"),
        (base.matching(added, "message", "ganss"), added, "a time model but no deltaT"),
    ):
        unmatched = one.without(other, "transfer", "ganss", "to")
        for message, targets in unmatched.grouped("message", distinct("to").cast(pl.Int64)):
            text = f"The message has {words} for gnssTOID {listed(targets)}."
            yield Found(message, text, clause="Table A.55.22")


def _expected_otds(facts: Facts) -> Iterator[Found]:
    """Compare the lists item by item, since an expected OTD belongs to the station with the same index."""

    def gaps(item_type: str) -> Query:
        items = facts.occurrences(item_type, is_absent=lambda rows: rows.has(f"{item_type}.notPresent"))
        return items.grouped("message", pl.col("is_absent"))

    for base, field in (("MsrAssistBTS", "msrAssistData"), ("SystemInfoAssistBTS", "systemInfoAssistData")):
        for message, expected, stations in gaps(f"{base}-R98-ExpOTD").left_join(gaps(base), "message"):
            if len(expected) != (count := len(stations or ())):
                text = f"{field} has {counted(count, 'item')}, but its list of expected OTDs has {len(expected)}."
                yield Found(message, text, clause="5.1")
            elif expected != stations:
                text = f"{field} and its list of expected OTDs do not mark the same neighbours as present."
                yield Found(message, text, clause="5.1")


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
    broken = facts.table("ephemeris_extension", "flow", "sat", *columns).drop_nulls("problem", "sequence")
    broken = facts.with_message(broken, "message", "resent").filter(resent=False)
    for row in broken.grouped("flow", *columns, distinct("sat"), pl.len()):
        text = f"Delta {row.sequence} of {row.sat[0]} cannot be applied: {row.problem}."
        text += f" The flow has {row.len} such deltas." if row.len > 1 else ""
        clause = "Table A.55.11" if row.is_ganss else None
        yield unless_missed(facts, Found(row.message, text, row.sat, clause=clause))


@rule(Severity.ERROR, Side.NETWORK, "TS 44.031, Table A.29.m")
def delta_sequence_mismatch(facts: Facts) -> Iterator[Found]:
    """The deltas in one epoch of an ephemeris extension have different sequence numbers.

    All satellites of an epoch must have the same number. Otherwise the handset applies a delta to the wrong period and
    computes a wrong orbit.

    What to do: Report the frame to the server's vendor.
    """
    for epoch, clause in (("GPSDeltaElementList", None), ("GANSSDeltaElementList", "Table A.55.11")):
        epochs = _deltas(facts, epoch).grouped("epoch", "message", distinct("sequence"))
        for row in epochs.filter(pl.col("sequence").list.len() > 1).first_per("message"):
            text = f"The deltas of one epoch have the sequence numbers {listed(row.sequence)}, where all must agree."
            yield Found(row.message, text, clause=clause)


def _deltas(facts: Facts, epoch_type: str) -> Query:
    """Select the deltas with their `epoch` and `sequence` number, which is read even if the rest is malformed."""
    return facts.occurrences(
        delta := f"{epoch_type}[]",
        epoch=lambda rows: rows.position_of(epoch_type),
        sequence=lambda rows: rows.octets(delta, 1)[0][:, 0] >> 1,  # the first 7 bits
    )


@rule(Severity.NOTE, Side.NETWORK, "TS 44.031, 5.1")
def reference_set_incomplete(facts: Facts) -> Iterator[Found]:
    """An ephemeris extension has no reference orbit for a satellite that the same delivery shows to be healthy.

    The reference set must have every satellite that was healthy when the extension was made. The handset has no orbit
    for the others once their ephemeris expires. It is a note, because the satellite may have been unhealthy then.

    What to do: If the satellite has been healthy for days, report the frame to the server's vendor.
    """
    for in_ganss, orbit in ((False, "GPSReferenceOrbit"), (True, "GANSSReferenceOrbit")):
        orbits = _items(facts, orbit).with_columns(system=SYSTEM_LETTER)
        sets = orbits.matching(facts.finished_transfers, "transfer").first_per("transfer", "system")
        healthy = facts.satellites("ephemeris", "health", "sat_id").filter(
            ~IS_AUGMENTATION, health=0, in_ganss=in_ganss
        )
        missing = healthy.without(orbits, "transfer", "sat").select("transfer", lacking="sat", system=SYSTEM_LETTER)
        for message, sats in sets.join(missing, "transfer", "system").grouped("message", distinct("lacking")):
            text = f"The reference set lacks {listed(sats)}, for which the same delivery has a healthy ephemeris."
            yield unless_missed(facts, Found(message, text, sats))
