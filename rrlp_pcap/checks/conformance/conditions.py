"""The tests with which the tables of rules say when a requirement applies."""

from collections.abc import Callable

import numpy as np
import polars as pl

from rrlp_pcap.arrays import Mask, per_distinct
from rrlp_pcap.checks.conformance.facts import GANSS_ELEMENT, Facts
from rrlp_pcap.codec.rows import Rows
from rrlp_pcap.tables.frames import frame_of, join

Test = Callable[[Facts, Rows], Mask]  # says for each occurrence of a type whether something holds

SBAS, MODERNIZED_GPS, QZSS, GLONASS, BEIDOU = range(5)  # Table A.40; Galileo has no ID
GANSS_ID = f"{GANSS_ELEMENT}.ganssID"


def always(facts: Facts, rows: Rows) -> Mask:
    return np.ones(len(rows), bool)


def has(*addresses: str) -> Test:
    return lambda facts, rows: np.any([rows.has(each) for each in addresses], axis=0)


def equals(address: str, *values: int) -> Test:
    return lambda facts, rows: np.isin(rows.numbers(address), values)


def below(address: str, limit: int) -> Test:
    return lambda facts, rows: rows.numbers(address) < limit


def at_least(address: str, limit: int) -> Test:
    return lambda facts, rows: rows.numbers(address) >= limit


def any_bit(address: str, *bits: int) -> Test:
    """Whether the BIT STRING has any of these bits set. The first bit is number 0."""
    return lambda facts, rows: per_distinct(
        rows.names(address), lambda text: "1" in {(text or "")[n : n + 1] for n in bits}, bool
    )


def no(test: Test) -> Test:
    return lambda facts, rows: ~test(facts, rows)


def all_of(*tests: Test) -> Test:
    return lambda facts, rows: np.all([test(facts, rows) for test in tests], axis=0)


def any_of(*tests: Test) -> Test:
    return lambda facts, rows: np.any([test(facts, rows) for test in tests], axis=0)


def for_system(*systems: int) -> Test:
    return equals(GANSS_ID, *systems)


for_galileo = no(has(GANSS_ID))


def holds(address: str, test: Test) -> Test:
    """Whether the same message has an item of a list, at this address, that passes the test."""

    def in_message(facts: Facts, rows: Rows) -> Mask:
        items = Rows(facts.decoded, address)
        return np.isin(rows.pdu, items.pdu[test(facts, items)])

    return in_message


def in_delivery(*addresses: str, same_system: bool = False) -> Test:
    """Whether any segment of the same delivery has one of these elements, for the same GANSS if that is asked for."""

    def keys(facts: Facts, rows: Rows) -> pl.DataFrame:
        subject = {"system": GANSS_ID, "sbas": f"{GANSS_ELEMENT}.sbasID"} if same_system else {}
        own = frame_of({"message": rows.pdu} | {name: rows.numbers(address) for name, address in subject.items()})
        return facts.with_message(own, "message", "transfer").drop("message")

    return lambda facts, rows: among(keys(facts, rows), keys(facts, Rows(facts.decoded, *addresses)))


def assistance_supported(holder: str, bit: int) -> Test:
    """Whether the same capability response sets this bit of GANSSAssistance for the system of the `holder`."""
    listing = "GANSSAssistanceForOneGANSS"

    def keys(rows: Rows, type_name: str) -> pl.DataFrame:
        return frame_of({"message": rows.pdu, "system": rows.numbers(f"{type_name}.ganssID")})

    def test(facts: Facts, rows: Rows) -> Mask:
        listed = Rows(facts.decoded, listing)
        return among(keys(rows, holder), keys(listed.where(any_bit("GANSSAssistance", bit)(facts, listed)), listing))

    return test


def handset_has_several_galileo_signals(facts: Facts, rows: Rows) -> Mask:
    """By a capability response that came earlier in the flow."""
    stated = facts.frame("capabilities", "flow", "message", "source", "system", "signals")
    stated = stated.filter(pl.col("signals").str.contains(","), source="handset", system="galileo")
    first = stated.unique("flow", keep="first")
    own = facts.with_message(frame_of({"message": rows.pdu}), "message", "flow")
    stated_in = pl.col("flow").replace_strict(first["flow"], first["message"], default=None, return_dtype=pl.Int64)
    return own.select((stated_in < pl.col("message")).fill_null(False)).to_series().to_numpy()


def among(ours: pl.DataFrame, theirs: pl.DataFrame) -> Mask:
    """Whether each of our rows is also one of theirs."""
    marked = theirs.unique().with_columns(is_there=True)
    matched = join(ours, marked, ours.columns, "left", nulls_equal=True)
    return matched["is_there"].fill_null(False).to_numpy()
