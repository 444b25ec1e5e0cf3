"""Values that the syntax allows and the text does not."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rrlp_pcap.arrays import per_distinct
from rrlp_pcap.checks.conformance.context import grouped, is_rrlp, listed
from rrlp_pcap.checks.conformance.satellites import GANSS_ELEMENT, IDS, only, satellites
from rrlp_pcap.checks.rule import Found, Severity, Side, rule
from rrlp_pcap.codec.dialects import Dialect
from rrlp_pcap.codec.rows import Rows
from rrlp_pcap.tables.catalogue.corrections import CORRECTIONS
from rrlp_pcap.tables.story import Story
from rrlp_pcap.tables.wire import Reader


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


def _outside(story: Story, field: _Field, verdict: str, standard: str = "TS 44.031") -> Iterator[Found]:
    columns = story.messages.decoded.at(field.address)
    if not any(((each.numbers() < field.low) | (each.numbers() > field.high)).any() for each in columns):
        return
    rows = Rows(story.messages.decoded, field.address.partition(".")[0])
    value = rows.numbers(field.address)
    wrong = (value < field.low) | (value > field.high)
    sats = grouped(rows.pdu[wrong], Reader(CORRECTIONS, rows, story.dialect).column("sat")[wrong])
    for row, values in grouped(rows.pdu[wrong], value[wrong].astype(np.int64)).items():
        names = list(filter(None, sats[row]))
        text = f"{field.address.rpartition('.')[2]} is {listed(values)}{f' for {listed(names)}' if names else ''}"
        yield Found(row + 1, f"{text}, {verdict}.", only(names), clause=f"{standard}, {field.clause}")


@rule(Severity.ERROR, Side.SENDER, "TS 44.031, 5.1")
def reserved_value(story: Story) -> Iterator[Found]:
    """A field has a value that a sender must not use.

    Such as `fracChips` 1024, a Doppler uncertainty of 5 to 7, or an unused field of DGPS that is not zero. An ID of a
    system, satellite or signal that Release 13 keeps for the future is a warning. The reserved bits of the navigation
    message are the satellite's, and may have any value.
    """
    for field in _FORBIDDEN:
        allowed = "only 0 is" if field.high == 0 else f"only {field.low} to {field.high} are"
        yield from _outside(story, field, f"where {allowed} allowed")
    in_draft = story.dialect is Dialect.REL7_DRAFT
    standard = "Release 7 draft of TS 44.031" if in_draft else "TS 44.031"
    for field in _UNASSIGNED_IN_DRAFT if in_draft else _UNASSIGNED:
        for found in _outside(story, field, "which is reserved", standard):
            yield found._replace(severity=Severity.WARNING)
    if any(map(story.messages.decoded.at, (GANSS_ELEMENT, "GANSS-MsrSetElement"))):
        yield from _unassigned_in_ganss(story)


def _unassigned_in_ganss(story: Story) -> Iterator[Found]:
    for name in ("ephemeris", "state_vectors", "almanac", "corrections", "acquisition", "integrity", "measurements"):
        values, sats = story.table(name), satellites(story, name)
        count = per_distinct(values["system"][sats.entry], lambda system: _SATELLITES.get(system, IDS), np.int64)
        wrong = sats.where((sats.code >= IDS) & (sats.code % IDS >= count))
        for row, names in grouped(wrong.row, values["sat"][wrong.entry]).items():
            text = f"The ID of {listed(names)} in {name} is reserved."
            yield Found(row + 1, text, only(names), Severity.WARNING, clause="TS 44.031, Table A.10.14")
        if "signal" in values:
            signal = values["signal"][sats.entry]
            unnamed = per_distinct(signal, lambda each: str(each).startswith("signal"), bool) & (count < IDS)
            for row, signals in grouped(sats.row[unnamed], signal[unnamed]).items():
                text = f"In {name}, {listed(signals)} is not assigned for that system."
                yield Found(row + 1, text, severity=Severity.WARNING, clause="TS 44.031, Table A.59")


@rule(Severity.WARNING, Side.SENDER, "TS 44.031, A.3.2.4")
def shape_not_allowed(story: Story) -> Iterator[Found]:
    """A position or reference location has a shape that RRLP does not allow there.

    A reference location is an ellipsoid. A position may also be a point, a circle or an ellipse.
    """
    for table, (subject, allowed, clause) in _SHAPES.items():
        values = story.table(table)
        wrong = ~per_distinct(values["shape"], {*allowed, None}.__contains__, bool) & ~np.isnan(values["message"])
        rows = values["message"][wrong].astype(np.int64) - 1
        in_rrlp = is_rrlp(story, rows)
        for row, shape in zip(rows[in_rrlp].tolist(), values["shape"][wrong][in_rrlp], strict=True):
            text = f"The {subject} has the shape {shape}, where the standard allows {listed(allowed)}."
            yield Found(row + 1, text, clause=f"TS 44.031, {clause}")


RULES = (reserved_value, shape_not_allowed)
