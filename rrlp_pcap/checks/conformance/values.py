"""Values that the syntax allows and the text does not."""

from collections.abc import Iterator
from typing import NamedTuple

import polars as pl

from rrlp_pcap.checks.conformance.facts import GANSS_ELEMENT, Facts
from rrlp_pcap.checks.rule import Found, Severity, Side, rule
from rrlp_pcap.checks.wording import listed, the_one
from rrlp_pcap.codec.dialects import Dialect
from rrlp_pcap.tables.catalogue import TABLES
from rrlp_pcap.tables.frames import distinct, grouped, rows


class _Field(NamedTuple):
    address: str
    low: int
    high: int
    clause: str


# With the values that a sender may use.
_FORBIDDEN = (
    _Field("GPS-MsrElement.fracChips", 0, 1023, "5.1"),
    _Field("AcquisElement.addionalDoppler.dopplerUncertainty", 0, 4, "5.1"),
    _Field("GANSSLocationInfo.ganssTODFrac", 0, 16383, "5.1"),
    _Field("MultiFrameOffset", 0, 50, "A.2.2.3"),
    _Field("RoughRTD", 0, 1249, "A.2.2.3"),
    _Field("ExpectedOTD", 0, 1249, "A.2.2.3"),
    _Field("UMTS-NavigationModelSatInfo.satelliteStatus", 0, 2, "Table A.20"),
    _Field("StdResolution", 0, 2, "A.3.2.3"),
    _Field("GANSSTimeModelElement.ganssTimeModelRefTime", 0, 37799, "Table A.41"),
    *(
        _Field(f"SatElement.delta{name}Cor{n}", 0, 0, "A.4.2.4")
        for n in (2, 3)
        for name in ("PseudoRange", "RangeRate")
    ),
)
_UNASSIGNED = (
    *(_Field(f"{each}.ganssID", 0, 4, "Table A.40") for each in (GANSS_ELEMENT, "GANSS-MsrElement")),
    _Field("GANSSPositionMethod.ganssID", 0, 4, "Table A.40"),
    _Field("GANSSRefTimeInfo.ganssTimeID", 0, 3, "Table A.34"),
    _Field("GANSSLocationInfo.ganssTimeID", 0, 3, "Table A.10.6"),
    _Field("GANSSTimeModelElement.gnssTOID", 0, 4, "Table A.42"),
    _Field(f"{GANSS_ELEMENT}.sbasID", 0, 3, "Table A.55.16"),
    _Field("UTCmodelSet4.utcStandardID", 0, 3, "Table A.55.18"),
)
_UNASSIGNED_IN_DRAFT = (
    _Field(f"{GANSS_ELEMENT}.ganssID", 0, -1, "Table A.40"),
    _Field("GANSSTimeModelElement.gnssTOID", 0, 1, "Table A.42"),
)
_SATELLITES = {"galileo": 36, "gps": 63, "sbas": 39, "qzss": 5, "glonass": 24, "beidou": 37}  # Table A.10.14
_FIXES = ("point", "circle", "ellipse", "ellipsoid")
_SHAPES = {
    "reference_location": ("reference location", ("ellipsoid",), "A.4.2.4"),
    "positions": ("position", _FIXES, "A.3.2.4"),
}


def _outside(facts: Facts, field: _Field, verdict: str, standard: str = "TS 44.031") -> Iterator[Found]:
    columns = facts.decoded.at(field.address)
    if not any(((each.numbers() < field.low) | (each.numbers() > field.high)).any() for each in columns):
        return
    holder, name = field.address.partition(".")[0], field.address.rpartition(".")[2]
    found = facts.occurrences(holder, value=field.address).with_columns(
        pl.col("value").cast(pl.Int64), facts.satellite_names(holder)
    )
    wrong = found.filter(~pl.col("value").is_between(field.low, field.high))
    for row in rows(grouped(wrong, "message", distinct("value"), distinct("sat").drop_nulls())):
        text = f"{name} is {listed(row.value)}{f' for {listed(row.sat)}' if row.sat else ''}, {verdict}."
        yield Found(row.message, text, the_one(row.sat), clause=f"{standard}, {field.clause}")


@rule(Severity.ERROR, Side.SENDER, "TS 44.031, 5.1")
def reserved_value(facts: Facts) -> Iterator[Found]:
    """A field has a value that a sender must not use.

    Such as `fracChips` 1024, a Doppler uncertainty of 5 to 7, or an unused field of DGPS that is not zero. An ID of a
    system, satellite or signal that Release 13 keeps for the future is a warning. The reserved bits of the navigation
    message are the satellite's, and may have any value.
    """
    for field in _FORBIDDEN:
        allowed = "only 0 is" if field.high == 0 else f"only {field.low} to {field.high} are"
        yield from _outside(facts, field, f"where {allowed} allowed")
    in_draft = facts.tables.dialect is Dialect.REL7_DRAFT
    standard = "Release 7 draft of TS 44.031" if in_draft else "TS 44.031"
    for field in _UNASSIGNED_IN_DRAFT if in_draft else _UNASSIGNED:
        for found in _outside(facts, field, "which is reserved", standard):
            yield found._replace(severity=Severity.WARNING)
    if any(map(facts.decoded.at, (GANSS_ELEMENT, "GANSS-MsrSetElement"))):
        yield from _unassigned_in_ganss(facts)


def _unassigned_in_ganss(facts: Facts) -> Iterator[Found]:
    count = pl.col("system").replace_strict(_SATELLITES, default=None)
    for table in ("ephemeris", "state_vectors", "almanac", "corrections", "acquisition", "integrity", "measurements"):
        entries = facts.satellites(table, *filter(TABLES[table].has, ("system", "sat_id", "signal")))
        for message, sats in rows(
            grouped(entries.filter("in_ganss", pl.col("sat_id") >= count), "message", distinct("sat"))
        ):
            text = f"The ID of {listed(sats)} in {table} is reserved."
            yield Found(message, text, the_one(sats), Severity.WARNING, clause="TS 44.031, Table A.10.14")
        if "signal" in entries.columns:
            unnamed = entries.filter(pl.col("signal").str.starts_with("signal"), count.is_not_null())
            for message, signals in rows(grouped(unnamed, "message", distinct("signal"))):
                text = f"In {table}, {listed(signals)} is not assigned for that system."
                yield Found(message, text, severity=Severity.WARNING, clause="TS 44.031, Table A.59")


@rule(Severity.WARNING, Side.SENDER, "TS 44.031, A.3.2.4")
def shape_not_allowed(facts: Facts) -> Iterator[Found]:
    """A position or reference location has a shape that RRLP does not allow there.

    A reference location is an ellipsoid. A position may also be a point, a circle or an ellipse.
    """
    for table, (subject, allowed, clause) in _SHAPES.items():
        wrong = facts.frame(table, "message", "shape").drop_nulls().filter(~pl.col("shape").is_in(allowed))
        for row in rows(facts.with_message(wrong, "message", "is_umts").filter(~pl.col("is_umts"))):
            text = f"The {subject} has the shape {row.shape}, where the standard allows {listed(allowed)}."
            yield Found(row.message, text, clause=f"TS 44.031, {clause}")


RULES = (reserved_value, shape_not_allowed)
