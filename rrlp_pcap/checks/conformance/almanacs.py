"""Almanacs that are not what they claim to be, and the draft's corrections to them."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from rrlp_pcap.arrays import Ints
from rrlp_pcap.checks.conformance.capture_gaps import unless_missed
from rrlp_pcap.checks.conformance.facts import DRAFT, IS_AUGMENTATION, SATELLITE, Facts
from rrlp_pcap.checks.query import Query
from rrlp_pcap.checks.rule import Found, Severity, Side, rule
from rrlp_pcap.checks.wording import counted, listed, named, system_names
from rrlp_pcap.codec.rows import Rows
from rrlp_pcap.tables.frames import distinct

_FLAGS = ("GPSAlmanac-R10-Ext", "GANSSAlmanacModel-R10-Ext")  # the types that can call an almanac complete
_FEWEST_GPS, _FEWEST_GLOBAL = 24, 4  # the baseline constellation of GPS; and the fewest that give any position
_MASK = "GANSSAlmanacModel.svIDMask"
_IDENTITY = {"week_mod_256": "week {:g}", "toa_s": "toa {:g} s", "ioda": "issue {:g}"}


@rule(Severity.WARNING, Side.NETWORK, "TS 44.031, A.4.2.4 and Table A.29w")
def almanac_incomplete(facts: Facts) -> Iterator[Found]:
    """An almanac is called complete, but it lacks satellites.

    The delivery has an ephemeris or acquisition assistance for a satellite that the almanac lacks. Or the almanac has
    fewer than 24 satellites of GPS, or fewer than 4 of Galileo, GLONASS or BeiDou. A handset may conclude that the
    missing satellites do not exist, and never search for them.

    What to do: Ask the server's vendor to set `completeAlmanacProvided` to FALSE unless it sends the whole
    constellation. With a simulator that has few satellites, ignore this rule.
    """
    key = ("transfer", "in_ganss", "system")
    # Each SBAS has an almanac of its own, which may well have a single satellite.
    almanacs = Query.concat(facts.satellites(name, "system", "complete") for name in ("almanac", "glonass_almanac"))
    almanacs = almanacs.given(facts.occurrences(*_FLAGS)).matching(facts.finished_transfers, "transfer")
    claims = almanacs.grouped(key, pl.col("message", "complete").drop_nulls().last(), sats=pl.col("sat").n_unique())
    tables = ("ephemeris", "state_vectors", "acquisition")
    others = Query.concat(facts.satellites(name, "system", "sat_id") for name in tables).filter(~IS_AUGMENTATION)
    lacking = others.without(almanacs, "transfer", *SATELLITE).grouped(key, lacking=distinct("sat"))
    for row in claims.filter("complete").left_join(lacking, *key):
        fewest = _FEWEST_GPS if not row.in_ganss else 0 if row.system in ("qzss", "gps") else _FEWEST_GLOBAL
        text = f"The {system_names(row.system)} almanac is called complete, but"
        if row.lacking:
            text += f" it lacks {named(row.lacking)}, for which the same delivery has other assistance."
        elif row.sats < fewest:
            text += f" it has only {counted(row.sats, 'satellite')}."
        else:
            continue
        clause = "A.4.2.6.2 and Table A.55.24" if row.in_ganss else None
        yield unless_missed(facts, Found(row.message, text, clause=clause))


@rule(Severity.ERROR, Side.NETWORK, f"{DRAFT}, Table A.56")
def almanac_corrections_mismatch(facts: Facts) -> Iterator[Found]:
    """Almanac corrections of the Release 7 draft name a different almanac from the one that the handset was sent.

    The handset must not use them then. The week, the time and the issue are compared, as far as both elements have
    them. It is an error if the almanac is in the same delivery, and a warning if it came earlier in the flow.

    What to do: Report both frames to the server's vendor. The server should send the almanac for which it computed the
    corrections.
    """
    wanted = [f"almanac_{name}" for name in _IDENTITY]
    corrections, almanacs = (
        facts.table(table, "message", "flow", "system", *identity).first_per("message", "system", *identity)
        for table, identity in (("almanac_corrections", wanted), ("almanac", list(_IDENTITY)))
    )
    corrections, almanacs = (facts.with_message(each, "message", "transfer") for each in (corrections, almanacs))
    pairs = corrections.given(facts.occurrences("AlmanacID")).join(almanacs, "flow", "system", suffix="_sent")
    # The handset has the almanac of the same delivery, or else the last one before it.
    pairs = pairs.filter(pl.col("transfer_sent") <= pl.col("transfer")).last_per("message", "system", *wanted)
    for row in pairs.filter(pl.any_horizontal(pl.col(name) != pl.col(f"almanac_{name}") for name in _IDENTITY)):
        where = facts.cited(row.message_sent, within=row.message)
        text = f"The corrections are for the almanac of {_identity(row, 'almanac_')}, but {where} has {_identity(row)}."
        if row.transfer_sent == row.transfer:
            yield Found(row.message, text)
        else:
            yield unless_missed(facts, Found(row.message, text, severity=Severity.WARNING), from_start=False)


def _identity(row: Any, prefix: str = "") -> str:
    values = {words: getattr(row, prefix + name) for name, words in _IDENTITY.items()}
    return listed(words.format(value) for words, value in values.items() if value is not None)


@rule(Severity.ERROR, Side.NETWORK, f"{DRAFT}, Table A.54")
def almanac_mask_mismatch(facts: Facts) -> Iterator[Found]:
    """An almanac of the Release 7 draft has a different number of satellites from the number that its mask names.

    Only the mask says which entry belongs to which satellite, so the handset may assign the orbits wrongly.

    What to do: Report the frame to the server's vendor.
    """

    def almanac(rows: Rows) -> Ints:
        return rows.position_of("GANSSAlmanacModel")

    masks = facts.occurrences(_MASK, almanac=almanac, mask=lambda rows: rows.names(_MASK))
    sizes = facts.occurrences("GANSSAlmanacElement", almanac=almanac).grouped("almanac", sent=pl.len())
    counts = masks.left_join(sizes, "almanac")
    counts = counts.select("message", sent=pl.col("sent").fill_null(0), named=pl.col("mask").str.count_matches("1"))
    for row in counts.filter(pl.col("sent") != pl.col("named")):
        yield Found(row.message, f"The almanac has {counted(row.sent, 'satellite')}, but its mask names {row.named}.")
