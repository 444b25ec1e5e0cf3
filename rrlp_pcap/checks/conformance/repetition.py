"""What may be said only once, or must agree, across the segments of a delivery (TS 44.031, A.4.2.4 and A.4.2.6)."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from rrlp_pcap.checks.conformance.facts import SATELLITE, Facts
from rrlp_pcap.checks.rule import Found, Severity, Side, rule
from rrlp_pcap.checks.wording import listed, the_one
from rrlp_pcap.gnss.time import WEEK_S
from rrlp_pcap.tables.catalogue import TABLES
from rrlp_pcap.tables.frames import distinct, grouped, rows

# Table: the columns that tell one satellite's rows apart in GANSS, and how many satellites a list of GPS and one of a
# GANSS may have (5.1).
_LISTS = {
    "tow_assist": ((), 12, 0),
    "corrections": (("signal", "time_mod_1h_s"), 16, 16),
    "ephemeris": (("model", "iode"), 16, 32),
    "state_vectors": (("iode",), 0, 32),
    "almanac": (("model",), 64, 36),
    "acquisition": (("signal",), 16, 16),
    "integrity": (("signals",), 16, 16),
}
_ONCE = {
    "ControlHeader.refLocation": "Table A.12",
    "ControlHeader.ionosphericModel": "Table A.12",
    "ControlHeader.utcModel": "Table A.12",
    "Add-GPS-ControlHeader.gpsReferenceTime-R10-Ext": "Table A.29a",
    "Add-GPS-ControlHeader.gpsAlmanac-R10-Ext": "Table A.29a",
    "GANSSCommonAssistData.ganssReferenceTime": "Table A.31",
    "GANSSCommonAssistData.ganssRefLocation": "Table A.31",
    "GANSSCommonAssistData.ganssIonosphericModel": "Table A.31",
    "GANSSCommonAssistData.ganssAddIonosphericModel": "Table A.31",
    "GANSSCommonAssistData.ganssEarthOrientParam": "Table A.31",
    "ReferenceTime.gsmTime": "A.4.2.4",
    "TimeRelation.gsmTime": "A.4.2.4",
}
_SAME = {"Almanac.alamanacWNa": "almanac's week", "DGPSCorrections.status": "status of the corrections"}
_TIMES_APART_S = 60


def _clause(in_ganss: bool) -> str:
    return "TS 44.031, A.4.2.6" if in_ganss else "TS 44.031, A.4.2.4"


def _entries(facts: Facts, table: str, variants: tuple[str, ...]) -> pl.DataFrame:
    """A table's satellites, without segments that were sent again. Only those of a GANSS keep their `variants`."""
    entries = facts.satellites(table, *variants).filter(~pl.col("resent"))
    return entries.with_columns(pl.when("in_ganss").then(name).alias(name) for name in variants)


def _repeats(frame: pl.DataFrame, key: list[str], *columns: str) -> pl.DataFrame:
    """The rows whose key an earlier row has, with that first row's `message` and these columns, ending in `_first`."""
    alike = frame.filter(pl.len().over(key) > 1)
    first = pl.col("message", *columns).first().over(key).name.suffix("_first")
    return alike.with_columns(first).filter(pl.int_range(pl.len()).over(key) > 0)


@rule(Severity.ERROR, Side.SENDER, "TS 44.031, A.4.2.4")
def duplicate_satellite(facts: Facts) -> Iterator[Found]:
    """A delivery of assistance, or a set of measurements, has the same data for one satellite twice.

    Another signal, model or issue of a GANSS satellite is other data. A segment that is sent again counts once.
    """
    for table, (variants, *_) in _LISTS.items():
        if len(facts.satellites(table)):
            again = _repeats(_entries(facts, table, variants), ["delivery", *SATELLITE, *variants])
            for row in rows(grouped(again, "message", distinct("sat"), pl.col("message_first", "in_ganss").last())):
                is_twice = row.message_first == row.message
                where = "twice in this message" if is_twice else f"again, after {facts.cited(row.message_first)}"
                text = f"{listed(row.sat)} {'is' if len(row.sat) == 1 else 'are'} in {table} {where}."
                yield Found(row.message, text, the_one(row.sat), clause=_clause(row.in_ganss))
    again = _repeats(facts.satellites("measurements", "set", "signal"), ["message", "set", *SATELLITE, "signal"])
    for message, sats in rows(grouped(again, "message", distinct("sat"))):
        clause = "TS 44.031, A.3.2.5" if sats[0].startswith("G") else "TS 44.031, A.3.2.10.1"
        yield Found(message, f"One set has two measurements of {listed(sats)}.", the_one(sats), clause=clause)


@rule(Severity.ERROR, Side.NETWORK, "TS 44.031, A.4.2.4")
def too_many_satellites(facts: Facts) -> Iterator[Found]:
    """The segments of a delivery have more satellites between them than one list may have.

    For GPS that is 12 in TOW assistance and 16 in any other list but the almanac's. For a GANSS it is 32 ephemerides,
    36 almanacs, and otherwise 16 for each signal.
    """
    for table, (variants, most_gps, most_ganss) in _LISTS.items():
        if len(facts.satellites(table)) <= min(filter(None, (most_gps, most_ganss))):
            continue
        key = [each for each in ("system", "signal") if TABLES[table].has(each) and each in ("system", *variants)]
        entries = _entries(facts, table, (*key, *["iode"] * (table == "corrections")))
        # BeiDou's own corrections have no issue of data, and come in lists of 64.
        is_limited = (
            ~(pl.col("in_ganss") & pl.col("iode").is_null()).first() if table == "corrections" else pl.lit(True)
        )
        lists = grouped(
            entries.filter(pl.len().over("delivery") > min(filter(None, (most_gps, most_ganss)))),
            ["delivery", "in_ganss", *key],
            first=pl.col("message").first(),
            message=pl.col("message").last(),
            sats=pl.col("sat").n_unique(),
            is_limited=is_limited,
        ).with_columns(most=pl.when("in_ganss").then(most_ganss).otherwise(most_gps))
        for row in rows(
            lists.filter("is_limited", pl.col("sats") > pl.col("most"), pl.col("first") != pl.col("message"))
        ):
            text = f"Up to here the delivery has {row.sats} satellites in {table}, where {row.most} is the limit."
            yield Found(row.message, text, clause=_clause(row.in_ganss))


def _again_in_delivery(facts: Facts, address: str, **fields: str) -> Iterator[Any]:
    """The occurrences of a field that are not the first in their delivery."""
    if facts.decoded.at(address):
        found = facts.with_message(facts.occurrences(address, **fields), "message", "delivery", "resent")
        yield from rows(_repeats(found.filter(~pl.col("resent")), ["delivery"], *fields))


@rule(Severity.ERROR, Side.NETWORK, "TS 44.031, A.4.2.4")
def element_repeated(facts: Facts) -> Iterator[Found]:
    """An element that is for no one satellite comes in more than one segment of a delivery.

    The GPS reference time may be repeated, but for its relation to the cell's time.
    """
    for address, clause in _ONCE.items():
        for row in _again_in_delivery(facts, address):
            text = f"{address.partition('.')[2]} comes again, after {facts.cited(row.message_first)}."
            yield Found(row.message, text, clause=f"TS 44.031, {clause}")


@rule(Severity.ERROR, Side.NETWORK, "TS 44.031, A.4.2.4")
def assistance_inconsistent(facts: Facts) -> Iterator[Found]:
    """A delivery of GPS assistance contradicts itself.

    Its segments differ in the almanac's week or the status of the corrections, or its reference times and the time of
    its acquisition assistance are more than 60 s apart, beyond the time between their frames.
    """
    for address, meaning in _SAME.items():
        for row in _again_in_delivery(facts, address, value=address):
            if row.value != row.value_first:
                text = f"The {meaning} is {row.value:g}, but {row.value_first:g} in {facts.cited(row.message_first)}."
                yield Found(row.message, text)
    times = facts.occurrences("GPSTOW23b", tow_s="GPSTOW23b").with_columns(pl.col("tow_s") * 0.08)
    again = _repeats(facts.with_message(times, "message", "delivery", "time_s"), ["delivery"], "tow_s", "time_s")
    apart_s = (pl.col("tow_s") - pl.col("tow_s_first") + WEEK_S / 2) % WEEK_S - WEEK_S / 2
    between_s = (pl.col("time_s") - pl.col("time_s_first")).fill_null(0)
    for row in rows(again.filter((apart_s - between_s).abs() > _TIMES_APART_S)):
        where = "this message also" if row.message_first == row.message else facts.cited(row.message_first)
        yield Found(row.message, f"The time of week is {row.tow_s:.2f} s, but {where} has {row.tow_s_first:.2f} s.")


RULES = (duplicate_satellite, too_many_satellites, element_repeated, assistance_inconsistent)
