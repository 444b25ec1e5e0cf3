"""Whether the network keeps to what the handset has said that it can do (TS 44.031, A.8)."""

from collections.abc import Iterator

import polars as pl

from rrlp_pcap.checks.conformance.facts import Facts
from rrlp_pcap.checks.conformance.method import methods, ways_of
from rrlp_pcap.checks.rule import Found, Severity, Side, rule
from rrlp_pcap.checks.wording import listed
from rrlp_pcap.codec.assistance_request import ELEMENTS
from rrlp_pcap.tables.frames import grouped, join, rows

_WAYS = {True: ("msBased", "standalone"), False: ("msAssisted",)}
_TARGETS = {"gps": "GPS", "modernized gps": " gps"}  # how the name of a supported method ends


def _stated(facts: Facts) -> pl.DataFrame:
    """The last capabilities of each flow's handset, with a row for each system. They are in the message `stated_in`."""
    stated = facts.frame("capabilities").filter(source="handset").rename({"message": "stated_in"})
    last = stated.filter(pl.col("stated_in") == pl.col("stated_in").max().over("flow"))
    return last.unique(["flow", "system"], keep="first", maintain_order=True)


@rule(Severity.WARNING, Side.NETWORK, "TS 44.031, A.8.2.1")
def method_not_supported(facts: Facts) -> Iterator[Found]:
    """The network asks for a position by methods of which the handset has said that it supports none.

    A standalone receiver counts as MS-based.
    """
    if not len(stated := _stated(facts)):
        return
    each = stated.with_columns(pl.col("methods").str.split(",").list.filter(pl.element() != "")).explode("methods")
    method = pl.when(pl.col("methods").is_not_null()).then(
        pl.concat_str("methods", "system", separator=" ", ignore_nulls=True)
    )
    requests = facts.frame("requests").drop_nulls("method_type")
    requests = join(requests, grouped(each, "flow", "stated_in", supported=method.drop_nulls()), "flow")
    for row in rows(requests.filter(pl.col("stated_in") < pl.col("message"))):
        targets = ["EOTD"] if "EOTD" in methods(row.method) else []
        if "GPS" in methods(row.method):
            targets += [_TARGETS.get(each, f" {each}") for each in (row.systems or "gps").split(",")]
        ways = [way for is_based in ways_of(row.method_type) for way in _WAYS[is_based]]
        if not any(way + target in row.supported for way in ways for target in targets):
            text = f"The request is for {row.method_type} {row.method}{f' with {row.systems}' if row.systems else ''}"
            yield Found(
                row.message, f"{text}, but {facts.cited(row.stated_in)} has {listed(row.supported or ['no method'])}."
            )


@rule(Severity.NOTE, Side.NETWORK, "TS 44.031, A.8.2.2")
def assistance_not_supported(facts: Facts) -> Iterator[Found]:
    """The network sends GPS assistance, or assistance for a GANSS, that the handset has said it cannot use."""
    if not len(stated := _stated(facts)):
        return
    is_usable = pl.col("system").is_null()
    handsets = grouped(
        stated, "flow", "stated_in", systems=pl.col("system"), usable=pl.col("assistance").filter(is_usable).first()
    )
    sent = join(facts.frame("assistance"), handsets, "flow").filter(pl.col("stated_in") < pl.col("message"))
    # A handset that leaves its GPS assistance out has a finding of its own.
    is_unlisted = ~pl.col("usable").replace("", None).str.split(",").list.contains(pl.col("element"))
    useless = sent.filter(
        ~pl.col("systems").list.contains(pl.col("system")),
        (pl.col("system") != "gps") | (pl.col("element").is_in(ELEMENTS) & is_unlisted),
    )
    for row in rows(
        grouped(useless, "message", "stated_in", elements=pl.concat_str("system", "element", separator=" "))
    ):
        yield Found(
            row.message, f"The message has {listed(row.elements)}, which {facts.cited(row.stated_in)} does not list."
        )


RULES = (method_not_supported, assistance_not_supported)
