"""Every field that is optional in the syntax, and that the text requires or forbids on a condition."""

from typing import NamedTuple

from rrlp_pcap.checks.conformance.conditions import (
    BEIDOU,
    GLONASS,
    MODERNIZED_GPS,
    QZSS,
    SBAS,
    Test,
    all_of,
    always,
    any_bit,
    any_of,
    assistance_supported,
    below,
    equals,
    for_galileo,
    for_system,
    handset_has_several_galileo_signals,
    has,
    holds,
    in_delivery,
    no,
)
from rrlp_pcap.checks.conformance.facts import DRAFT, GANSS_ELEMENT, SEGMENT_MARK
from rrlp_pcap.checks.rule import Severity
from rrlp_pcap.tables.catalogue.measurements import TIME_ASSISTANCE


class Condition(NamedTuple):
    """The `field` of a `holder` is required where `applies` holds, or else is allowed only there.

    `when` says in words where that is.
    """

    is_required: bool
    holder: str
    field: str
    when: str
    clause: str  # of TS 44.031, unless it names another document
    applies: Test = always
    severity: Severity | None = None
    since: int = 0  # the release that added the field; it is asked only of a network that is proven to have it
    any_segment: bool = False  # `field` is the name of a type, which may be in any segment of the delivery
    in_draft: bool | None = None  # True for the draft alone, False for all dialects but the draft

    @property
    def address(self) -> str:
        return f"{self.holder}.{self.field}"


REQUIRED, ONLY, _NOTE, _WARNING = True, False, Severity.NOTE, Severity.WARNING
_ELEMENT, _METHOD, _RESPONSE, _CAPABLE = GANSS_ELEMENT, "GANSSPositionMethod", "MsrPosition-Rsp", "PosCapability-Rsp"
_SATELLITE, _SIGNAL, _ORBIT = "GANSSSatelliteElement", "GANSS-SgnElement", "UMTS-NavigationModelSatInfo"
_CHOICES, _FIX = "GANSSAdditionalAssistanceChoicesForOneGANSS", "GANSSLocationInfo"
_MEASURED_TIMING, _BDS_ALMANAC = "GPSTimeAssistanceMeasurements", "Almanac-BDSAlmanacSet-r12"
_DGPS, _CALCULATION, _INITIATION = (
    f"UMTS-{name}" for name in ("DGPSCorrections", "PositionCalculationRequest", "PositionInitiationRequest")
)
_STATIONS, _EOTD = "MultipleSets.nbrOfReferenceBTSs", f"{_RESPONSE}.otd-MeasureInfo"
_GSM_FRAMES = 42432  # a larger reference frame means that there is none

_unsegmented = no(has(SEGMENT_MARK))
_three_sets_two_stations = all_of(equals("MultipleSets.nbrOfSets", 3), equals(_STATIONS, 2))
_new_model, _in_pcap = equals(f"{_ORBIT}.satelliteStatus", 0, 2), has("UMTS-RequestedDataValue")
_nav_orbit = has(f"{_SATELLITE}.ganssOrbitModel.navKeplerianSet")


def _together(holder: str, one: str, other: str, clause: str, in_draft: bool | None = None) -> tuple[Condition, ...]:
    """Require that both fields are present, or neither."""
    return tuple(
        Condition(REQUIRED, holder, field, when, clause, has(f"{holder}.{beside}"), in_draft=in_draft)
        for field, beside in ((one, other), (other, one))
        for when in [f"with {beside.rpartition('.')[2]}"]
    )


def _release_10(holder: str, extension: str, clause: str) -> Condition:
    return Condition(REQUIRED, holder, extension, "from Release 10 on", f"5.1 and {clause}", since=10, any_segment=True)


# fmt: off
CONDITIONS = (
    # Position requests
    *(Condition(REQUIRED, component, f"rel5-{name}", "from Release 5 on, as it holds the extended reference",
                "3.2 and A.2.2.5", since=5)
      for component, name in (("MsrPosition-Req", "MsrPosition-Req-extension"),
                              ("AssistanceData", "AssistanceData-Extension"))),
    Condition(ONLY, "Rel7-MsrPosition-Req-Extension", "ganssPositionMethod", "with a system other than GPS",
              "A.2.2.1a", any_bit("GANSSPositioningMethod", *range(1, 16))),

    # E-OTD assistance
    *(condition
      for component, extension in (("MsrPosition-Req", "rel98-MsrPosition-Req-extension"),
                                   ("AssistanceData", "rel98-AssistanceData-Extension"))
      for stations, clause in (("msrAssistData", "A.2.2.3"), ("systemInfoAssistData", "A.2.2.4"))
      for expected in [f"{extension}.rel98-Ext-ExpOTD"]
      for condition in (
          Condition(REQUIRED, component, f"{expected}.{stations}-R98-ExpOTD", f"with {stations}", "5.1",
                    all_of(has(f"{component}.{stations}"), has(f"{component}.{expected}"))),
          # Expected OTDs were added in the course of Release 98, so only a later release proves that they are known.
          Condition(REQUIRED, component, expected, f"with {stations}, as it holds the expected OTDs", clause,
                    has(f"{component}.{stations}"), since=5),
      )),

    # Position responses
    Condition(REQUIRED, _RESPONSE, "referenceIdentity", "with several reference stations", "A.3.2.2",
              all_of(equals(_STATIONS, 2, 3), _unsegmented)),
    # Clause 5.1 calls it optional even then, but no default says which station belongs to which set.
    Condition(REQUIRED, "MultipleSets", "referenceRelation", "for 3 sets with 2 reference stations", "A.3.2.1",
              _three_sets_two_stations, _WARNING),
    Condition(ONLY, "MultipleSets", "referenceRelation", "for 3 sets with 2 reference stations", "A.3.2.1",
              _three_sets_two_stations),
    Condition(ONLY, "OTD-MeasureInfo-R98-Ext", "otdMsrFirstSets-R98-Ext", "beside a single set", "5.1",
              all_of(has(_EOTD), no(has(f"{_EOTD}.otdMsrRestSets")))),
    Condition(REQUIRED, "LocationInfo", "gpsTOW", "with time assistance measurements", "A.3.2.4", has(TIME_ASSISTANCE)),
    Condition(REQUIRED, _MEASURED_TIMING, "referenceFrameMSB", "where GPS time is tied to a GSM frame", "A.3.2.6a",
              all_of(has(f"{_MEASURED_TIMING}.gpsTowSubms"), below(f"{_RESPONSE}.locationInfo.refFrame", _GSM_FRAMES)),
              _WARNING),
    Condition(ONLY, _MEASURED_TIMING, "gpsTowSubms", "with a position", "A.3.2.6a",
              has(f"{_RESPONSE}.locationInfo", SEGMENT_MARK), _NOTE),
    Condition(ONLY, _MEASURED_TIMING, "deltaTow", "with GPS measurements", "A.3.2.6a",
              has(f"{_RESPONSE}.gps-MeasureInfo", SEGMENT_MARK), _NOTE),
    Condition(REQUIRED, _FIX, "ganssTODm", "without a reference frame, and with ganssTODFrac", "A.3.2.9",
              any_of(no(has("ReferenceFrame")), has(f"{_FIX}.ganssTODFrac")), in_draft=False),
    Condition(REQUIRED, _FIX, "ganssTODFrac", "where GANSS time is tied to a GSM frame", "A.3.2.9",
              all_of(has(f"{_FIX}.ganssTODm"), has("ReferenceFrame.referenceFNMSB")), _WARNING, in_draft=False),
    # In a response of two pseudo-segments, the GPS measurements may be in the other one.
    Condition(REQUIRED, "GANSS-MsrSetElement", "ganssTODm", "without GPS measurements", "A.3.2.10",
              all_of(no(has(f"{_RESPONSE}.gps-MeasureInfo")), _unsegmented), in_draft=False),
    *_together(_SIGNAL, "adr", "carrierQualityInd", "Table A.10.13", in_draft=False),

    # GPS assistance
    _release_10("ReferenceTime", "GPSReferenceTime-R10-Ext", "Table A.29u"),
    _release_10("AcquisAssist", "GPSAcquisAssist-R10-Ext", "Table A.29v"),
    _release_10("Almanac", "GPSAlmanac-R10-Ext", "Table A.29w"),
    Condition(REQUIRED, "GPSEphemerisExtension", "GPSEphemerisExtensionHeader", "once in a delivery", "5.1",
              any_segment=True),

    # GANSS assistance
    _release_10("GANSSReferenceTime", "GANSSReferenceTime-R10-Ext", "Table A.35c"),
    _release_10("SeqOfGANSSTimeModel", "SeqOfGANSSTimeModel-R10-Ext", "Table A.55.22"),
    _release_10("GANSSRefMeasurementAssist", "GANSSRefMeasurementAssist-R10-Ext", "Table A.55.23"),
    _release_10("GANSSAlmanacModel", "GANSSAlmanacModel-R10-Ext", "Table A.55.24"),
    Condition(REQUIRED, "GANSSRefTimeInfo", "ganssDay", "in every case", "5.1", in_draft=False),
    Condition(REQUIRED, _ELEMENT, "sbasID", "for SBAS", "A.4.2.6.2", for_system(SBAS), in_draft=False),
    Condition(ONLY, _ELEMENT, "sbasID", "for SBAS", "Table A.55.16", for_system(SBAS), _NOTE),
    *(Condition(ONLY, _ELEMENT, field, "for BeiDou", "Table A.39", for_system(BEIDOU))
      for field in ("bdsDifferentialCorrections-r12", "bdsGridModel-r12")),
    Condition(ONLY, _ELEMENT, "ganssAuxiliaryInfo.ganssID1", "for modernized GPS", "5.1", for_system(MODERNIZED_GPS)),
    Condition(ONLY, _ELEMENT, "ganssAuxiliaryInfo.ganssID3", "for GLONASS", "5.1", for_system(GLONASS)),
    Condition(REQUIRED, "GANSSEphemerisExtension", "GANSSEphemerisExtensionHeader", "once in a delivery", "5.1",
              any_segment=True),
    Condition(REQUIRED, "GANSSRefMeasurementAssist", "GANSSReferenceTime", "to say when the values hold", "A.4.2.6.2",
              no(in_delivery("GANSSReferenceTime", "AcquisAssist", "ReferenceTime")), _WARNING, any_segment=True),
    *_together("UTCmodelSet3", "b1", "b2", "Table A.55.17"),

    # GANSS orbits
    Condition(REQUIRED, "NavModel-SBASecef", "sbasTo", "without the SBAS clock model", "Table A.49.2",
              no(has(f"{_SATELLITE}.ganssClockModel.sbasClockModel"))),
    Condition(ONLY, _SATELLITE, "svHealthMSB", "for QZSS with the NAV orbit model", "Table A.48.1",
              all_of(for_system(QZSS), _nav_orbit)),
    Condition(ONLY, _SATELLITE, "svHealthExt", "for Galileo", "Table A.48.1a", for_galileo, _WARNING),
    Condition(ONLY, _SATELLITE, "iodMSB", "for modernized GPS, BeiDou and the modernized signals of QZSS",
              "Table A.48.2a", any_of(for_system(MODERNIZED_GPS, BEIDOU), all_of(for_system(QZSS), no(_nav_orbit)))),
    *(condition
      for pair in (("l1cp", "l1cd"), ("l1ca", "l2c"), ("l5i5", "l5q5"))
      for one, other in [[f"ganssClockModel.cnavClockModel.cnavISC{signal}" for signal in pair]]
      for condition in _together(_SATELLITE, one, other, "Table A.49.1")),

    # GANSS almanacs
    *(condition
      for field in ("toa", "ioda")
      for condition in (
          Condition(REQUIRED, "GANSSAlmanacModel", field, f"for Galileo, unless {field}-ext is sent", "5.1",
                    all_of(for_galileo, no(has(f"{_ELEMENT}.ganssAlmanacModel-R12-Ext.{field}-ext"))), Severity.ERROR,
                    since=12),
          Condition(ONLY, _ELEMENT, f"ganssAlmanacModel-R12-Ext.{field}-ext", f"without {field}", "Table A.55.25",
                    no(has(f"{_ELEMENT}.ganssAlmanacModel.{field}"))),
      )),
    Condition(ONLY, _ELEMENT, "ganssAlmanacModel-R12-Ext", "for Galileo", "Table A.55.25", for_galileo),
    Condition(REQUIRED, "Almanac-KeplerianSet", "kepSVStatusFNAV", "for a handset with several Galileo signals",
              "Table A.54", all_of(has("Almanac-KeplerianSet.kepSVStatusINAV"), handset_has_several_galileo_signals)),
    Condition(REQUIRED, _BDS_ALMANAC, "bdsAlmToa-r12", "if the almanac has no common toa", "5.1 and Table A.54",
              no(has("GANSSAlmanacModel.toa"))),
    Condition(REQUIRED, _BDS_ALMANAC, "bdsSvHealth-r12", "for an SV ID from 0 to 29", "5.1 and Table A.54",
              below(f"{_BDS_ALMANAC}.svID", 30)),
    # Clause 5.1 rules it out, but Table A.54 only calls it not needed.
    Condition(ONLY, _BDS_ALMANAC, "bdsSvHealth-r12", "for an SV ID from 0 to 29", "5.1",
              below(f"{_BDS_ALMANAC}.svID", 30), _NOTE),

    # Capabilities
    Condition(REQUIRED, _METHOD, "sbasID", "for SBAS", "A.8.2.1", equals(f"{_METHOD}.ganssID", SBAS)),
    Condition(ONLY, _METHOD, "sbasID", "for SBAS", "5.1", equals(f"{_METHOD}.ganssID", SBAS)),
    Condition(REQUIRED, _METHOD, "gANSSPositioningMethodTypes", "from a handset", "A.8.2.1", has(_CAPABLE)),
    Condition(REQUIRED, _CAPABLE, "assistanceSupported.gpsAssistance", "if assisted GPS is supported", "5.1",
              any_bit("NonGANSSPositionMethods", 2, 3)),
    Condition(REQUIRED, _CAPABLE, "assistanceSupported.gANSSAssistanceSet", "if an assisted GANSS method is supported",
              "5.1", holds(_METHOD, any_bit("GANSSPositioningMethodTypes", 0, 1))),
    *(Condition(ONLY, "PosCapabilities", field, "with at least one bit set", "5.1",
                any_bit(f"PosCapabilities.{field}", *range(16)), _NOTE)
      for field in ("nonGANSSpositionMethods", "multipleMeasurementSets")),
    *(Condition(ONLY, _CHOICES, field, f"if {element} is supported for that system", "Table A.61",
                assistance_supported(_CHOICES, bit), _WARNING)
      for field, element, bit in (("ganssClockModelChoice", "the navigation model", 4),
                                  ("gannsOrbitModelChoice", "the navigation model", 4),
                                  ("ganssAlmanacModelChoice", "the almanac", 2),
                                  ("ganssAdditionalUTCModelChoice", "the additional UTC model", 10))),

    # The draft of Release 7
    *_together("GANSSAlmanacModel", "toa", "ioda", f"{DRAFT}, Table A.54", in_draft=True),
    *_together("AlmanacID", "almanacToa", "almanacIODa", f"{DRAFT}, Table A.56", in_draft=True),
    Condition(REQUIRED, "AlmanacID", "almanacWeekNumber", "in every case", f"{DRAFT}, Table A.56", severity=_WARNING,
              in_draft=True),

    # UMTS
    Condition(REQUIRED, _DGPS, "dgps-CorrectionSatInfoList", "with a valid status", "TS 25.453, 9.2.2.5",
              equals(f"{_DGPS}.statusHealth", *range(6))),
    Condition(REQUIRED, _ORBIT, "gps-clockAndEphemerisParms", "for a new model", "TS 25.453, 9.2.2.13",
              all_of(_in_pcap, _new_model)),
    Condition(REQUIRED, _ORBIT, "ephemerisParameter", "for a new model", "TS 25.331, 10.3.7.94",
              all_of(no(_in_pcap), _new_model)),
    Condition(REQUIRED, _CALCULATION, "UE-PositionEstimate", "with satellite measurements", "TS 25.453, 8.2.4",
              has(f"{_CALCULATION}.MeasuredResultsList", f"{_CALCULATION}.GANSS-MeasuredResultsList")),
    Condition(REQUIRED, _CALCULATION, "HorizontalAccuracyCode", "with a vertical accuracy", "TS 25.453, 8.2.4",
              has(f"{_CALCULATION}.VerticalAccuracyCode")),
    Condition(REQUIRED, _INITIATION, "RequestType.horizontalaccuracyCode", "with a vertical accuracy",
              "TS 25.453, 8.8.4", has(f"{_INITIATION}.VerticalAccuracyCode")),
)
# fmt: on
