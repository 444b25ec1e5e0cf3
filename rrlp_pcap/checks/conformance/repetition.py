"""What may be said only once, or must agree, across the segments of a delivery (TS 44.031, A.4.2.4 and A.4.2.6)."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import polars as pl

from rrlp_pcap.checks.conformance.facts import GANSS_ID, SATELLITE, SBAS_ID, Facts
from rrlp_pcap.checks.query import Query, shared, wrapped
from rrlp_pcap.checks.rule import Found, Severity, Side, rule
from rrlp_pcap.checks.wording import element_name, listed
from rrlp_pcap.codec.components import TOW_STEP_S
from rrlp_pcap.gnss.time import WEEK_S
from rrlp_pcap.tables.catalogue import TABLES
from rrlp_pcap.tables.frames import distinct

# For each table: the columns that tell one GANSS satellite's rows apart, and the most satellites that a list of GPS
# and a list of a GANSS may have (5.1).
_LISTS = {
    "tow_assist": ((), 12, 0),
    "corrections": (("signal", "time_mod_1h_s"), 16, 16),
    "ephemeris": (("model", "iode"), 16, 32),
    "state_vectors": (("iode",), 0, 32),
    "almanac": (("model",), 64, 36),
    "glonass_almanac": ((), 0, 36),
    "sbas_almanac": (("sbas",), 0, 36),
    "acquisition": (("signal",), 16, 16),
    "data_bits": (("signal", "time_mod_1min_s"), 0, 32),
    "integrity": (("signals",), 16, 16),
}
# The extensions of Release 10 are not here. Table A.29a forbids repeating two of them, but it is informative, and the
# normative clause 5.1 wants each extension wherever its element is.
_ONCE = {
    "ControlHeader.refLocation": "Table A.12",
    "ControlHeader.ionosphericModel": "Table A.12",
    "ControlHeader.utcModel": "Table A.12",
    "GANSSCommonAssistData.ganssReferenceTime": "Table A.31",
    "GANSSCommonAssistData.ganssRefLocation": "Table A.31",
    "GANSSCommonAssistData.ganssIonosphericModel": "Table A.31",
    "GANSSCommonAssistData.ganssAddIonosphericModel": "Table A.31",
    "GANSSCommonAssistData.ganssEarthOrientParam": "Table A.31",
    "ReferenceTime.gsmTime": "A.4.2.4",
    "TimeRelation.gsmTime": "A.4.2.4",
}
# Elements that may come once for each GANSS, and the field that tells several of them apart.
_ONCE_FOR_EACH_GANSS = {
    "GANSSUTCModel": "",
    **dict.fromkeys(("UTCmodelSet2", "UTCmodelSet3", "UTCmodelSet5-r12"), ""),
    "UTCmodelSet4": "UTCmodelSet4.utcStandardID",
    "GANSSTimeModelElement": "GANSSTimeModelElement.gnssTOID",
}
# Fields that must agree in a delivery: the name of each in a finding, and the field that tells
# several of them apart within one system.
_SAME = {
    "Almanac.alamanacWNa": ("almanac's week", ""),
    "DGPSCorrections.status": ("status of the corrections", ""),
    "SgnTypeElement.ganssStatusHealth": ("status of the GANSS corrections", "SgnTypeElement.ganssSignalID"),
    "GANSSAlmanacModel.weekNumber": ("week of the GANSS almanac", "GANSSAlmanacModel.toa"),
}
_SIB = "UMTS-AlmanacAndSatelliteHealthSIB"
_TIMES_APART_S = 60


def _clause(in_ganss: bool) -> str:
    return "A.4.2.6" if in_ganss else "A.4.2.4"


@shared
def _entries(facts: Facts) -> dict[str, Query]:
    """Select the satellites of each of the _LISTS that has any, without the segments that were sent again."""
    entries = {}
    for table, (variants, *_) in _LISTS.items():
        if facts.table(table, "message"):
            select = partial(facts.corrections, "iode") if table == "corrections" else partial(facts.satellites, table)
            # PCAP's almanac as a SIB is an item of its own, which may be asked for beside the plain almanac.
            entries[table] = select(*filter(TABLES[table].has, ["system"]), *variants, is_sib=_SIB).filter(resent=False)
    return entries


def _ganss_only(entries: Query, *variants: str) -> Query:
    """Make these columns null outside a GANSS, where a satellite has only one entry."""
    return entries.with_columns(*(pl.when("in_ganss").then(name).alias(name) for name in variants))


def _repeats(query: Query, key: list[str], *columns: str) -> Query:
    """Select the rows whose key an earlier row has. The first such row's `message` and `columns` end in `_first`."""

    def later(alike: pl.DataFrame) -> pl.DataFrame:
        first = pl.col("message", *columns).first().over(key).name.suffix("_first")
        return alike.with_columns(first).filter(~pl.struct(key).is_first_distinct())

    return query.duplicated(*key).pipe(later)


@rule(Severity.ERROR, Side.SENDER, "TS 44.031, A.4.2.4")
def duplicate_satellite(facts: Facts) -> Iterator[Found]:
    """A delivery of assistance, or a set of measurements, has the same data for one satellite twice.

    The standard forbids this, and the receiver may use either copy or refuse the message. Another signal, model or
    issue of a GANSS satellite is other data, and so is PCAP's almanac as a SIB. A segment that is sent again counts
    once.

    What to do: Report the frames to the sender's vendor. Check whether the second entry was meant for another
    satellite, which is then missing.
    """
    for table, entries in _entries(facts).items():
        variants = _LISTS[table][0]
        alike = _ganss_only(entries.duplicated("delivery", "sat"), *variants)
        again = _repeats(alike, ["delivery", "is_sib", *SATELLITE, *variants])
        for row in again.grouped("message", distinct("sat"), pl.col("message_first", "in_ganss").last()):
            text = f"The message has the {element_name(table)} for {listed(row.sat)} {_again(facts, row)}."
            yield Found(row.message, text, row.sat, clause=_clause(row.in_ganss))
    measured = facts.satellites("measurements", "set", "signal").duplicated("message", "sat")
    again = _repeats(measured, ["message", "set", *SATELLITE, "signal"])
    for message, in_ganss, sats in again.grouped("message", "in_ganss", distinct("sat")):
        clause = "A.3.2.10.1" if in_ganss else "A.3.2.5"
        yield Found(message, f"One set has two measurements of {listed(sats)}.", sats, clause=clause)


def _again(facts: Facts, repeat: Any) -> str:
    return "twice" if repeat.message_first == repeat.message else f"again, after {facts.cited(repeat.message_first)}"


@rule(Severity.ERROR, Side.NETWORK, "TS 44.031, A.4.2.4")
def too_many_satellites(facts: Facts) -> Iterator[Found]:
    """The segments of a delivery together have more satellites than one list may have.

    The limit of a list holds for the whole delivery, and a handset may have no room for more. For GPS it is 12
    satellites in TOW assistance, 64 in the almanac and 16 in any other list. For a GANSS it is 32 for ephemerides and
    data bits, 36 for almanacs, and otherwise 16 for each signal.

    What to do: Configure the server to send only the satellites that are visible to the handset, or to use several
    deliveries.
    """
    for table, entries in _entries(facts).items():
        variants, most_gps, most_ganss = _LISTS[table]
        key = [each for each in ("system", "signal") if TABLES[table].has(each) and each in ("system", *variants)]
        # BeiDou's own corrections have no issue of data, and come in lists of 64.
        is_exempt = pl.col("in_ganss") & pl.col("iode").is_null() if table == "corrections" else pl.lit(False)
        crowded = entries.filter(pl.len().over("delivery") > min(filter(None, (most_gps, most_ganss))))
        lists = _ganss_only(crowded, *key).grouped(
            ["delivery", "in_ganss", "is_sib", *key],
            first=pl.col("message").first(),
            message=pl.col("message").last(),
            sats=pl.col("sat").n_unique(),
            is_exempt=is_exempt.first(),
        )
        lists = lists.with_columns(most=pl.when("in_ganss").then(most_ganss).otherwise(most_gps))
        for row in lists.filter(pl.col("sats") > pl.col("most"), pl.col("first") != pl.col("message"), is_exempt=False):
            text = f"The delivery has {element_name(table)} for {row.sats} satellites, where {row.most} is the limit."
            yield Found(row.message, text, clause=_clause(row.in_ganss))


def _again_in_delivery(facts: Facts, address: str, variant: str = "", **fields: str) -> Query:
    """Select the occurrences of a field that are not the first in their delivery, for their system and `variant`."""
    subject = {"ganss": GANSS_ID, "sbas": SBAS_ID, "variant": variant}
    found = facts.occurrences(address, **subject, **fields).filter(resent=False)
    return _repeats(found, ["delivery", *subject], *fields)


@rule(Severity.ERROR, Side.NETWORK, "TS 44.031, A.4.2.4")
def element_repeated(facts: Facts) -> Iterator[Found]:
    """An element that is not about one satellite comes more than once in a delivery.

    Examples are the reference location, the ionospheric model, and the UTC or time model of one GANSS. A strict handset
    may refuse the delivery. The GPS reference time may be repeated, except for its relation to the cell's time. The
    extensions of Release 10 may come with each segment of their element.

    What to do: Report both frames to the server's vendor. The element belongs in only one segment.
    """
    for address, clause in _ONCE.items():
        for row in _again_in_delivery(facts, address):
            text = f"The message has {address.partition('.')[2]} again, after {facts.cited(row.message_first)}."
            yield Found(row.message, text, clause=clause)
    for name, variant in _ONCE_FOR_EACH_GANSS.items():
        for row in _again_in_delivery(facts, name, variant).last_per("message"):
            text = f"The message has a {name} for the same system {_again(facts, row)}."
            yield Found(row.message, text, clause=_clause(in_ganss=True))


@rule(Severity.ERROR, Side.NETWORK, "TS 44.031, A.4.2.4")
def assistance_inconsistent(facts: Facts) -> Iterator[Found]:
    """A delivery of assistance contradicts itself.

    Its segments differ in the week of an almanac or in the status of the corrections. Or its GPS reference times
    and the time of its acquisition assistance are more than 60 s apart, beyond the time between their frames. The
    handset cannot know which value to use.

    What to do: Report both frames to the server's vendor. Check whether the server mixes stored assistance with fresh
    data.
    """
    for address, (meaning, variant) in _SAME.items():
        again = _again_in_delivery(facts, address, variant, value=address)
        # Without its toa, the week of a GANSS almanac is to be ignored.
        for row in (again.drop_nulls("variant") if variant else again).filter(pl.col("value") != pl.col("value_first")):
            text = f"The {meaning} is {row.value:g}, but {row.value_first:g} in {facts.cited(row.message_first)}."
            yield Found(row.message, text, clause=_clause("GANSS" in meaning))
    times = facts.occurrences("GPSTOW23b", tow_s=lambda rows: rows.numbers("GPSTOW23b") * TOW_STEP_S)
    again = _repeats(facts.with_message(times, "message", "time_s"), ["delivery"], "tow_s", "time_s")
    apart_s = wrapped(pl.col("tow_s") - pl.col("tow_s_first"), WEEK_S)
    between_s = (pl.col("time_s") - pl.col("time_s_first")).fill_null(0)
    wrong = again.filter((apart_s - between_s).abs() > _TIMES_APART_S)
    for message, tow_s, first, first_tow_s in wrong.select("message", "tow_s", "message_first", "tow_s_first"):
        where = "this message also" if first == message else facts.cited(first)
        yield Found(message, f"The time of week is {tow_s:.2f} s, but {where} has {first_tow_s:.2f} s.")
