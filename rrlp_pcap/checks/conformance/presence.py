"""Fields that are optional in the syntax, and that the text demands or forbids on a condition."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from rrlp_pcap.arrays import Mask, per_distinct
from rrlp_pcap.checks.conformance.facts import GANSS_ELEMENT, Facts
from rrlp_pcap.checks.rule import Found, Severity, Side, rule
from rrlp_pcap.codec.dialects import Dialect
from rrlp_pcap.codec.rows import Rows
from rrlp_pcap.tables.catalogue.measurements import TIME_ASSISTANCE

_Test = Callable[[Rows], Mask]


class _Condition(NamedTuple):
    """The `field` of a `holder` is demanded, or forbidden, where `applies`; `when` says that in words."""

    holder: str
    field: str
    when: str
    clause: str
    applies: _Test


def _with(*addresses: str) -> _Test:
    return lambda rows: np.any([rows.has(each) for each in addresses], axis=0)


def _no(test: _Test) -> _Test:
    return lambda rows: ~test(rows)


def _is(address: str, *values: int) -> _Test:
    return lambda rows: np.isin(rows.numbers(address), values)


def _bit(address: str, *bits: int) -> _Test:
    """Whether any of these bits is set."""
    return lambda rows: per_distinct(
        rows.names(address), lambda text: "1" in {(text or "")[n : n + 1] for n in bits}, bool
    )


def _both(one: _Test, other: _Test) -> _Test:
    return lambda rows: one(rows) & other(rows)


_SBAS, _MODERNIZED_GPS, _QZSS, _GLONASS, _BEIDOU = range(5)
_ELEMENT, _METHOD, _RESPONSE = GANSS_ELEMENT, "GANSSPositionMethod", "MsrPosition-Rsp"
_SATELLITE, _SIGNAL, _ORBIT = "GANSSSatelliteElement", "GANSS-SgnElement", "UMTS-NavigationModelSatInfo"
_DGPS, _CALCULATION, _INITIATION = (
    f"UMTS-{name}" for name in ("DGPSCorrections", "PositionCalculationRequest", "PositionInitiationRequest")
)
_ID, _STATIONS, _EOTD = f"{_ELEMENT}.ganssID", "MultipleSets.nbrOfReferenceBTSs", f"{_RESPONSE}.otd-MeasureInfo"

# fmt: off
_DEMANDED = (
    _Condition("LocationInfo", "gpsTOW", "with time assistance measurements", "44.031, A.3.2.4",
               _with(TIME_ASSISTANCE)),
    _Condition(_RESPONSE, "referenceIdentity", "with several reference stations", "44.031, A.3.2.2",
               _both(_is(_STATIONS, 2, 3), _no(_with("UlPseudoSegInd")))),
    _Condition("GANSSLocationInfo", "ganssTODm", "without a reference frame", "44.031, A.3.2.9",
               _no(_with("ReferenceFrame"))),
    _Condition("GANSS-MsrSetElement", "ganssTODm", "without GPS measurements", "44.031, A.3.2.10",
               _no(_with(f"{_RESPONSE}.gps-MeasureInfo"))),
    _Condition(_SIGNAL, "adr", "with its quality", "44.031, Table A.10.13", _with(f"{_SIGNAL}.carrierQualityInd")),
    _Condition(_SIGNAL, "carrierQualityInd", "with adr", "44.031, Table A.10.13", _with(f"{_SIGNAL}.adr")),
    _Condition("GANSSRefTimeInfo", "ganssDay", "in every case", "44.031, 5.1", _with("GANSSRefTimeInfo")),
    _Condition(_ELEMENT, "sbasID", "for SBAS", "44.031, A.4.2.6.2", _is(_ID, _SBAS)),
    _Condition("NavModel-SBASecef", "sbasTo", "without the SBAS clock model", "44.031, Table A.49.2",
               _no(_with(f"{_SATELLITE}.ganssClockModel.sbasClockModel"))),
    _Condition(_METHOD, "sbasID", "for SBAS", "44.031, A.8.2.1", _is(f"{_METHOD}.ganssID", _SBAS)),
    _Condition(_METHOD, "gANSSPositioningMethodTypes", "from a handset", "44.031, A.8.2.1", _with("PosCapability-Rsp")),
    _Condition("PosCapability-Rsp", "assistanceSupported.gpsAssistance", "if assisted GPS is supported", "44.031, 5.1",
               _bit("NonGANSSPositionMethods", 2, 3)),
    _Condition(_DGPS, "dgps-CorrectionSatInfoList", "with a valid status", "25.453, 9.2.2.5",
               _is(f"{_DGPS}.statusHealth", *range(6))),
    _Condition(_ORBIT, "gps-clockAndEphemerisParms", "for a new model", "25.453, 9.2.2.13",
               _both(_with("UMTS-RequestedDataValue"), _is(f"{_ORBIT}.satelliteStatus", 0, 2))),
    _Condition(_CALCULATION, "UE-PositionEstimate", "with satellite measurements", "25.453, 8.2.4",
               _with(f"{_CALCULATION}.MeasuredResultsList", f"{_CALCULATION}.GANSS-MeasuredResultsList")),
    _Condition(_CALCULATION, "HorizontalAccuracyCode", "with a vertical accuracy", "25.453, 8.2.4",
               _with(f"{_CALCULATION}.VerticalAccuracyCode")),
    _Condition(_INITIATION, "RequestType.horizontalaccuracyCode", "with a vertical accuracy", "25.453, 8.8.4",
               _with(f"{_INITIATION}.VerticalAccuracyCode")),
)
_FORBIDDEN = (
    _Condition("MultipleSets", "referenceRelation", "for 3 sets with 2 reference stations", "44.031, A.3.2.1",
               _no(_both(_is("MultipleSets.nbrOfSets", 3), _is(_STATIONS, 2)))),
    _Condition("OTD-MeasureInfo-R98-Ext", "otdMsrFirstSets-R98-Ext", "beside a single set", "44.031, 5.1",
               _no(_both(_with(_EOTD), _no(_with(f"{_EOTD}.otdMsrRestSets"))))),
    _Condition("Rel7-MsrPosition-Req-Extension", "ganssPositionMethod", "with more than GPS", "44.031, A.2.2.1a",
               _no(_bit("GANSSPositioningMethod", *range(1, 16)))),
    _Condition(_METHOD, "sbasID", "for SBAS", "44.031, 5.1", _no(_is(f"{_METHOD}.ganssID", _SBAS))),
    _Condition(_ELEMENT, "bdsDifferentialCorrections-r12", "for BeiDou", "44.031, Table A.39", _no(_is(_ID, _BEIDOU))),
    _Condition(_ELEMENT, "bdsGridModel-r12", "for BeiDou", "44.031, Table A.39", _no(_is(_ID, _BEIDOU))),
    _Condition(_ELEMENT, "ganssAuxiliaryInfo.ganssID1", "for modernized GPS", "44.031, 5.1",
               _no(_is(_ID, _MODERNIZED_GPS))),
    _Condition(_ELEMENT, "ganssAuxiliaryInfo.ganssID3", "for GLONASS", "44.031, 5.1", _no(_is(_ID, _GLONASS))),
    _Condition(_ELEMENT, "ganssAlmanacModel-R12-Ext.toa-ext", "without toa", "44.031, Table A.55.25",
               _with(f"{_ELEMENT}.ganssAlmanacModel.toa")),
    _Condition(_ELEMENT, "ganssAlmanacModel-R12-Ext.ioda-ext", "without ioda", "44.031, Table A.55.25",
               _with(f"{_ELEMENT}.ganssAlmanacModel.ioda")),
    _Condition(_SATELLITE, "svHealthMSB", "for QZSS", "44.031, Table A.48.1", _no(_is(_ID, _QZSS))),
    _Condition(_SATELLITE, "iodMSB", "for modernized GPS, QZSS and BeiDou", "44.031, Table A.48.2a",
               _no(_is(_ID, _MODERNIZED_GPS, _QZSS, _BEIDOU))),
)
# fmt: on


def _broken(facts: Facts, conditions: tuple[_Condition, ...], present: bool, words: str) -> Iterator[Found]:
    for condition in (each for each in conditions if facts.decoded.at(each.holder)):
        holders = Rows(facts.decoded, condition.holder)
        holders = holders.where(holders.has(f"{condition.holder}.{condition.field}") == present)
        if len(holders):
            text = words.format(condition.holder.removeprefix("UMTS-"), condition.field, condition.when)
            for message in np.unique(holders.pdu[condition.applies(holders)]).tolist():
                yield Found(message, text, clause=f"TS {condition.clause}")


@rule(Severity.ERROR, Side.SENDER, "TS 44.031, 5.1")
def field_missing(facts: Facts) -> Iterator[Found]:
    """A field is missing that the rest of its message makes mandatory.

    Such as the time of GANSS measurements, the ID of an SBAS, or the first estimate in a PCAP position calculation.
    """
    in_draft = facts.tables.dialect is Dialect.REL7_DRAFT
    # The draft is older than what the standard demands of GANSS.
    conditions = tuple(each for each in _DEMANDED if not (in_draft and each.holder.startswith("GANSS")))
    return _broken(facts, conditions, False, "{} lacks {}, which is mandatory {}.")


@rule(Severity.ERROR, Side.SENDER, "TS 44.031, 5.1")
def field_not_allowed(facts: Facts) -> Iterator[Found]:
    """A field is present that the rest of its message rules out.

    Such as BeiDou's corrections for another system, or a map of GANSS methods that allows only GPS.
    """
    return _broken(facts, _FORBIDDEN, True, "{} has {}, which is allowed only {}.")


RULES = (field_missing, field_not_allowed)
