"""Whether the network keeps to what the handset has said that it can do (TS 44.031, A.8)."""

from collections.abc import Iterator

import polars as pl

from rrlp_pcap.checks.conformance.facts import Facts
from rrlp_pcap.checks.conformance.method import methods, ways_of
from rrlp_pcap.checks.query import Query, shared
from rrlp_pcap.checks.rule import Found, Severity, Side, rule
from rrlp_pcap.checks.wording import element_name, listed, system_names
from rrlp_pcap.codec.assistance_request import ELEMENTS

_WAYS = {True: ("msBased", "standalone"), False: ("msAssisted",)}
_IS_AFTER_STATEMENT = pl.col("stated_in") < pl.col("message")
_TARGETS = {"gps": "GPS", "modernized gps": " gps"}  # how the name of a supported method ends
_TIME_SYSTEMS = {None: "galileo", 0: "gps", 1: "qzss", 2: "glonass", 3: "beidou"}  # Table A.34; Galileo has no ID
_GALILEO_MESSAGES = ("I/NAV", "F/NAV")  # the table `ephemeris` names the standard model by its message
# The models of orbit and almanac that each system broadcasts, which every handset for that system must support.
_NATIVE_MODELS = {
    "galileo": ("standard",),
    "gps": ("CNAV", "reduced", "midi", "LNAV"),
    "qzss": ("LNAV", "CNAV", "reduced", "midi"),
    "beidou": ("BDS",),
    "glonass": (),
    "sbas": (),
}


@shared
def _stated(facts: Facts) -> Query:
    """Select each handset's last capabilities, with a row for each system. They are in the message `stated_in`."""
    stated = facts.table("capabilities").filter(source="handset").rename(stated_in="message")
    return stated.matching(stated.last_per("flow"), "stated_in").first_per("flow", "system")


@rule(Severity.WARNING, Side.NETWORK, "TS 44.031, A.8.2.1")
def method_not_supported(facts: Facts) -> Iterator[Found]:
    """The network asks for a position by methods of which the handset has said that it supports none.

    The handset can then only answer with an error. A standalone receiver counts as MS-based.

    What to do: Configure the server to choose a method from the handset's capability response.
    """
    stated = _stated(facts).with_columns(pl.col("methods").str.split(",").list.filter(pl.element() != ""))
    method = pl.concat_str("methods", "system", separator=" ", ignore_nulls=True)
    is_listed = pl.col("methods").is_not_null()
    handsets = stated.explode("methods").grouped("flow", "stated_in", supported=method.filter(is_listed))
    requests = facts.table("requests", "message", "flow", "method_type", "method", "systems").drop_nulls("method_type")
    for row in requests.join(handsets, "flow").filter(_IS_AFTER_STATEMENT):
        targets = ["EOTD"] if "EOTD" in methods(row.method) else []
        if "GPS" in methods(row.method):
            targets += [_TARGETS.get(each, f" {each}") for each in (row.systems or "gps").split(",")]
        ways = [way for is_based in ways_of(row.method_type) for way in _WAYS[is_based]]
        if not any(way + target in row.supported for way in ways for target in targets):
            text = f"The request is for {row.method_type} {row.method}{f' with {row.systems}' if row.systems else ''}"
            supported = f"only {listed(row.supported)}" if row.supported else "no method"
            yield Found(row.message, f"{text}, but {facts.cited(row.stated_in)} lists {supported}.")


@rule(Severity.NOTE, Side.NETWORK, "TS 44.031, A.8.2.2")
def assistance_not_supported(facts: Facts) -> Iterator[Found]:
    """The network sends assistance that the handset has said it cannot use.

    It is an element of GPS assistance that the handset does not list, or any assistance for a GANSS that it does not
    list. The handset ignores it, but sending it takes time on the radio link.

    What to do: Usually nothing. To shorten the attempt, configure the server to send only what the handset lists.
    """
    for_gps = pl.col("assistance").filter(pl.col("system").is_null()).first()
    handsets = _stated(facts).grouped("flow", "stated_in", systems=pl.col("system"), usable=for_gps)
    sent = facts.table("assistance", "message", "flow", "system", "element").given(handsets)
    sent = sent.join(handsets, "flow").filter(_IS_AFTER_STATEMENT)
    # A handset that leaves its GPS assistance out has a finding of its own.
    is_unlisted = ~pl.col("usable").replace("", None).str.split(",").list.contains(pl.col("element"))
    useless = sent.filter(
        ~pl.col("systems").list.contains(pl.col("system")),
        (pl.col("system") != "gps") | (pl.col("element").is_in(ELEMENTS) & is_unlisted),
    )
    for row in useless.grouped("message", "stated_in", pl.col("system", "element")):
        pairs = zip(row.system, row.element, strict=True)
        elements = listed(f"{system_names(system)} {element_name(element)}" for system, element in pairs)
        yield Found(row.message, f"The message has {elements}, which {facts.cited(row.stated_in)} does not list.")


@rule(Severity.WARNING, Side.NETWORK, "TS 44.031, A.8.2.2")
def model_not_supported(facts: Facts) -> Iterator[Found]:
    """The network sends an ephemeris or almanac in a model that the handset has not said it supports.

    A handset must support the models that each of its systems broadcasts, and lists any others in its capability
    response. It may ignore an orbit in a model that is neither, and then lacks that satellite.

    What to do: Configure the server to send each system's own model.
    """
    for table, column in (("ephemeris", "orbit_models"), ("almanac", "almanac_models")):
        stated = _stated(facts).select("flow", "system", "stated_in", others=column)
        sent = facts.satellites(table, "system", "model").given(stated).filter("in_ganss")
        sent = sent.first_per("message", "system", "model").sort("message", "system", "model")
        for row in sent.join(stated, "flow", "system").filter(_IS_AFTER_STATEMENT):
            model = "standard" if row.model in _GALILEO_MESSAGES else row.model
            if model not in (*_NATIVE_MODELS.get(row.system, [model]), *(row.others or "").split(","), None):
                text = f"The {system_names(row.system)} {table} uses the {model} model, which is not that system's own"
                yield Found(row.message, f"{text}, and {facts.cited(row.stated_in)} does not list it.")


@rule(Severity.ERROR, Side.NETWORK, "TS 44.031, A.4.2.6.1")
def time_system_not_supported(facts: Facts) -> Iterator[Found]:
    """The GANSS reference time is in the time of a system that the handset does not support.

    The server must use the time of a system that the handset has listed. Otherwise the handset may be left without a
    reference time. A reference time without `ganssTimeID` is in Galileo time.

    What to do: Report the frame to the server's vendor. Check whether the server simply left `ganssTimeID` out.
    """
    system = pl.col("id").cast(pl.Int64).replace_strict(_TIME_SYSTEMS, default=None)
    times = facts.occurrences("GANSSRefTimeInfo", id="GANSSRefTimeInfo.ganssTimeID").with_columns(system=system)
    stated = _stated(facts)
    listed_system = pl.when(pl.col("methods").str.contains("GPS")).then(pl.lit("gps")).otherwise("system")
    supported = stated.drop_nulls("methods").with_columns(system=listed_system)
    times = times.drop_nulls("system").without(supported, "flow", "system")
    for row in times.join(stated.grouped("flow", "stated_in"), "flow").filter(_IS_AFTER_STATEMENT):
        text = f"The GANSS reference time is in {system_names(row.system)} time, but {facts.cited(row.stated_in)}"
        yield Found(row.message, f"{text} does not list that system.")
