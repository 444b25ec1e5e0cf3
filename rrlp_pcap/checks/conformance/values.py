"""Values that the syntax allows and the text does not."""

from collections.abc import Iterator
from typing import NamedTuple

import polars as pl

from rrlp_pcap.arrays import Array
from rrlp_pcap.checks.conformance.contradictions import RESERVED_BITS, reported
from rrlp_pcap.checks.conformance.facts import (
    DRAFT,
    GANSS_ELEMENT,
    GANSS_HOLDERS,
    GANSS_ID,
    SBAS_ID,
    Facts,
)
from rrlp_pcap.checks.query import Query
from rrlp_pcap.checks.rule import Found, Severity, Side, rule
from rrlp_pcap.checks.wording import element_name, for_satellites, listed
from rrlp_pcap.codec.dialects import Dialect
from rrlp_pcap.codec.rows import Rows
from rrlp_pcap.codec.shapes import LONGEST_SHAPE, decode_shapes
from rrlp_pcap.tables.catalogue import TABLES
from rrlp_pcap.tables.frames import distinct


class _Field(NamedTuple):
    address: str
    low: int
    high: int
    clause: str


# Each field has the range of the values that a sender may use.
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
    _Field(SBAS_ID, 0, 3, "Table A.55.16"),
    _Field("UTCmodelSet4.utcStandardID", 0, 3, "Table A.55.18"),
)
_UNASSIGNED_IN_DRAFT = (
    _Field(GANSS_ID, 0, -1, f"{DRAFT}, Table A.40"),
    _Field("GANSSTimeModelElement.gnssTOID", 0, 1, f"{DRAFT}, Table A.42"),
)
_SATELLITES = {"galileo": 36, "gps": 63, "sbas": 39, "qzss": 5, "glonass": 24, "beidou": 37}  # Table A.10.14
# These systems have since launched satellites beyond the table, up to these numbers.
_SATELLITES_TODAY = {"qzss": 10, "beidou": 63}
_FIXES = ("point", "circle", "ellipse", "ellipsoid")
# For each type that holds a shape: its table, its name in a finding, the shapes that it may have, and the clause.
_SHAPES = {
    "RefLocation": ("reference_location", "reference location", ("ellipsoid",), "A.4.2.4"),
    "GANSSRefLocation": ("reference_location", "GANSS reference location", ("ellipsoid",), "A.4.2.6.1"),
    "LocationInfo": ("positions", "position", _FIXES, "A.3.2.4"),
    "GANSSLocationInfo": ("positions", "GANSS position", _FIXES, "A.3.2.9"),
    "BTSPosition": (None, "reference station's position", ("point", "ellipsoid"), "A.2.2.2"),
}


def _outside(facts: Facts, field: _Field, verdict: str, severity: Severity | None = None) -> Iterator[Found]:
    columns = facts.decoded.at(field.address)
    if not any(((each.numbers() < field.low) | (each.numbers() > field.high)).any() for each in columns):
        return
    holder, name = field.address.partition(".")[0], field.address.rpartition(".")[2]
    found = facts.occurrences(holder, value=field.address, sat=facts.satellite_names)
    wrong = found.filter(~pl.col("value").is_between(field.low, field.high))
    for row in wrong.grouped("message", distinct("value").cast(pl.Int64), distinct("sat").drop_nulls()):
        text = f"{name} is {listed(row.value)}{for_satellites(row.sat)}, {verdict}."
        yield Found(row.message, text, row.sat, severity, clause=field.clause)


@rule(Severity.ERROR, Side.SENDER, "TS 44.031, 5.1")
def reserved_value(facts: Facts) -> Iterator[Found]:
    """A field has a value that the syntax allows but a sender must not use.

    Examples are `fracChips` 1024, a Doppler uncertainty of 5 to 7, and an unused field of DGPS that is not zero. The
    receiver may ignore the field or the whole entry. An ID or a health bit that Release 13 keeps for the future is a
    warning. It is a note for a QZSS or BeiDou satellite that was launched since, and for an unassigned bit in a list of
    systems, signals or models. The reserved bits of the GPS navigation message belong to the satellite, and may have
    any value.

    What to do: Report the field and its value to the sender's vendor. For a reserved ID, first check whether both sides
    follow a later release that assigns it.
    """
    for field in _FORBIDDEN:
        allowed = "only 0 is" if field.high == 0 else f"only {field.low} to {field.high} are"
        yield from _outside(facts, field, f"where {allowed} allowed")
    in_draft = facts.tables.dialect is Dialect.REL7_DRAFT
    for field in _UNASSIGNED_IN_DRAFT if in_draft else _UNASSIGNED:
        yield from _outside(facts, field, "which is reserved", Severity.WARNING)
    if not in_draft:
        yield from reported(facts, RESERVED_BITS)
    if facts.has_any(*GANSS_HOLDERS):
        yield from _unassigned_in_ganss(facts)


def _unassigned_in_ganss(facts: Facts) -> Iterator[Found]:
    count = pl.col("system").replace_strict(_SATELLITES, default=None)
    exists_today = pl.col("sat_id") < pl.col("system").replace_strict(_SATELLITES_TODAY, default=0)
    for table in ("ephemeris", "state_vectors", "almanac", "corrections", "acquisition", "integrity", "measurements"):
        entries = facts.satellites(table, *filter(TABLES[table].has, ("system", "sat_id", "signal")))
        beyond = entries.filter("in_ganss", pl.col("sat_id") >= count)
        for message, sats, exists in beyond.grouped("message", distinct("sat"), exists=exists_today.all()):
            text = f"The message has {element_name(table)} for {listed(sats)}, whose ID Release 13 reserves."
            severity = Severity.NOTE if exists else Severity.WARNING
            yield Found(message, text, sats, severity, clause="Table A.10.14")
        if TABLES[table].has("signal"):
            unnamed = entries.filter(pl.col("signal").str.starts_with("signal"), count.is_not_null())
            for message, signals in unnamed.grouped("message", distinct("signal")):
                text = f"The message has {element_name(table)} for {listed(signals)}, which that system does not have."
                yield Found(message, text, severity=Severity.WARNING, clause="Table A.59")


@rule(Severity.WARNING, Side.SENDER, "TS 44.031, A.3.2.4")
def shape_not_allowed(facts: Facts) -> Iterator[Found]:
    """A position has a shape of TS 23.032 that RRLP does not allow in that field.

    A reference location must be an ellipsoid, and the position of an E-OTD station a point or an ellipsoid. A handset's
    position may be a point, a circle, an ellipse or an ellipsoid. The receiver may ignore any other shape. Early
    versions of the standard prescribe a reference location without uncertainty, so that is a note unless the network
    shows Release 5 or later.

    What to do: Configure the sender to use an allowed shape, or report the frame to its vendor.
    """
    for holder, (table, subject, allowed, clause) in _SHAPES.items():
        held = facts.occurrences(holder)
        shapes = facts.table(table, "message", "position", "shape") if table else _station_shapes(facts)
        wrong = shapes.given(held).filter(~pl.col("shape").is_in(allowed))
        for message, shape in wrong.matching(held, "message", "position").select("message", "shape"):
            text = f"The {subject} has the shape {shape}, where the standard allows only {listed(allowed)}."
            found = Found(message, text, clause=clause)
            if shape == "point_altitude" and clause == "A.4.2.4" and not facts.network_release[message]:
                text += " Early versions of the standard prescribe this shape, and the network may follow one of them."
                found = found._replace(text=text, severity=Severity.NOTE)
            yield found


def _station_shapes(facts: Facts) -> Query:
    """Decode the shapes of E-OTD stations, which no table names."""

    def names(rows: Rows) -> Array:
        return decode_shapes(*rows.octets("BTSPosition", LONGEST_SHAPE))["shape"]

    return facts.occurrences("BTSPosition", shape=names)
