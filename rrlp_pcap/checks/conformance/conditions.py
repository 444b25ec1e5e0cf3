"""The tests with which the tables of rules say when a requirement applies."""

from collections.abc import Callable

import numpy as np
import polars as pl

from rrlp_pcap.arrays import Mask, per_distinct
from rrlp_pcap.checks.conformance.facts import GANSS_ID, SBAS_ID, Facts
from rrlp_pcap.checks.query import Query
from rrlp_pcap.codec.rows import Rows

Test = Callable[[Facts, Rows], Mask]  # says for each occurrence of a type whether something holds

SBAS, MODERNIZED_GPS, QZSS, GLONASS, BEIDOU = range(5)  # Table A.40; Galileo has no ID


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
    """Test whether the BIT STRING has any of these bits set. The first bit is number 0."""

    def is_set(text: str | None) -> bool:
        return any((text or "")[bit : bit + 1] == "1" for bit in bits)

    return lambda facts, rows: per_distinct(rows.names(address), is_set, bool)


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
    """Test whether the same message has an item of a list, at this address, that passes the test."""

    def in_message(facts: Facts, rows: Rows) -> Mask:
        items = Rows(facts.decoded, address)
        return np.isin(rows.pdu, items.pdu[test(facts, items)])

    return in_message


def in_delivery(*addresses: str, same_system: bool = False) -> Test:
    """Test whether any segment of the delivery has one of these elements, for the same GANSS if that is asked for."""
    subject = {"system": GANSS_ID, "sbas": SBAS_ID} if same_system else {}

    def test(facts: Facts, rows: Rows) -> Mask:
        return among(facts.fields_of(rows, **subject), facts.occurrences(*addresses, **subject), "transfer", *subject)

    return test


def assistance_supported(holder: str, bit: int) -> Test:
    """Test whether the same capability response sets this bit of GANSSAssistance for the system of the `holder`."""
    listing = "GANSSAssistanceForOneGANSS"

    def test(facts: Facts, rows: Rows) -> Mask:
        listed = Rows(facts.decoded, listing)
        listed = listed.where(any_bit("GANSSAssistance", bit)(facts, listed))
        supported = facts.fields_of(listed, system=f"{listing}.ganssID")
        return among(facts.fields_of(rows, system=f"{holder}.ganssID"), supported, "message", "system")

    return test


def handset_has_several_galileo_signals(facts: Facts, rows: Rows) -> Mask:
    """Test whether a capability response earlier in the flow lists more than one signal of Galileo."""
    stated = facts.table("capabilities", "flow", "message", "signals", source="handset", system="galileo")
    stated = stated.filter(pl.col("signals").str.contains(",")).rename(stated_in="message")
    later = facts.fields_of(rows).join(stated.first_per("flow"), "flow")
    return np.isin(rows.pdu, later.filter(pl.col("stated_in") < pl.col("message")).values("message"))


def among(query: Query, others: Query, *on: str) -> Mask:
    """Say for each row of a query whether one of the `others` has the same key."""
    return query.with_matches(*on, is_among=others).frame["is_among"].to_numpy()
