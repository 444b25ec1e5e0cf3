"""Capabilities and requests for assistance (TS 44.031, A.8; TS 49.031), and private extensions."""

from rrlp_pcap.codec.assistance_request import ELEMENTS
from rrlp_pcap.gnss.satellites import satellite_names
from rrlp_pcap.tables.catalogue.common import HOURS, SBAS_NAMES, SIGNAL_BITS, as_text, ganss_id
from rrlp_pcap.tables.catalogue.conversions import NO, YES, Bits, Constant, Joined, Lookup, Name
from rrlp_pcap.tables.catalogue.layouts import layout, plus, table
from rrlp_pcap.tables.catalogue.model import ORIGIN, Wire, flag, hidden, integer, octets, real, text

_METHOD, _ASSISTANCE = "GANSSPositionMethod", "GANSSAssistanceForOneGANSS"
_CHOICES = "GANSSAdditionalAssistanceChoicesForOneGANSS"
_BY_GANSS = (_METHOD, _ASSISTANCE, _CHOICES)
_OTHER_METHODS = Bits(("msAssistedEOTD", "msBasedEOTD", "msAssistedGPS", "msBasedGPS", "standaloneGPS"))
_ALMANAC_MODELS = Bits(("standard", "LNAV", "reduced", "midi", "GLONASS", "SBAS", "BDS"))
_COMMON_ELEMENTS = ("reference_time", "reference_location", "", "ionosphere_nequick", "ionosphere", "earth_orientation")
_GANSS_ELEMENTS = """integrity corrections almanac acquisition ephemeris utc_model time_models data_bits
ephemeris_extension ephemeris_extension_check additional_utc_model auxiliary acquisition_r12 bds_corrections
ionosphere_grid"""


CAPABILITIES = table(
    "capabilities",
    "one side's capabilities for one GANSS. The row without a `system` is for E-OTD, GPS L1 C/A and common data",
    *ORIGIN,
    text("source", "`handset`, or `network` for the capabilities that the server asks about."),
    text("system", "The GANSS; `gps` is modernized GPS.", *(wire for each in _BY_GANSS for wire in ganss_id(each))),
    text("methods", "The methods, such as `msAssistedGPS` or a GANSS's `msBased`. Lists are comma-separated."),
    text("signals", "The supported signals of the GANSS."),
    text("sbas", "The supported SBAS, such as `EGNOS`."),
    text("multiple_sets", "The methods for which several sets can be reported."),
    text("assistance", "The elements of assistance, named as their tables are."),
    text("common_assistance", "The elements that all GANSS share."),
    text("clock_models", "The clock models, as `clocks` names them."),
    text("orbit_models", "The orbit models."),
    text("almanac_models", "The almanac models."),
    text("utc_models", "The additional UTC models, by their numbers in Table A.55.17."),
    hidden(integer("ganss", "The GANSS ID as sent, which distinguishes reserved systems.")),
    layout("PosCapability-Req", source=Constant("network")),
    layout("PosCapability-Rsp", source=Constant("handset")),
    layout("NonGANSSPositionMethods", methods=_OTHER_METHODS),
    layout("MultipleMeasurementSets", multiple_sets=Bits(("eotd", "gps", "ganss"))),
    layout("GPSAssistance", assistance=Bits((*ELEMENTS, "acquisition_r12"))),
    layout("CommonGANSSAssistance", common_assistance=Bits(_COMMON_ELEMENTS)),
    layout(*_BY_GANSS, ganss=[Constant(-1), "ganssID"]),
    layout(
        _METHOD,
        methods=("gANSSPositioningMethodTypes", Bits(("msAssisted", "msBased", "standalone"))),
        signals=("gANSSSignals", SIGNAL_BITS),
        sbas=("sbasID", Bits(SBAS_NAMES)),
    ),
    layout(_ASSISTANCE, assistance=("gANSSAssistance", Bits(tuple(_GANSS_ELEMENTS.split())))),
    layout(
        _CHOICES,
        clock_models=("ganssClockModelChoice", Bits(("standard", "NAV", "CNAV", "GLONASS", "SBAS", "BDS"))),
        orbit_models=("gannsOrbitModelChoice", Bits(("standard", "LNAV", "CNAV", "GLONASS", "SBAS", "BDS"))),
        almanac_models=("ganssAlmanacModelChoice", _ALMANAC_MODELS),
        utc_models=("ganssAdditionalUTCModelChoice", Bits(("1", "2", "3", "4", "5"))),
    ),
    rows=("PosCapability-Rsp", *_BY_GANSS),
)

_UMTS_REQUESTS = ("UMTS-UE-Positioning-GPS-AdditionalAssistanceDataRequest", "UMTS-AdditionalGPSAssistDataRequired")
_UMTS_FLAGS = """almanac utcModel ionosphericModel navigationModel dgpsCorrections referenceLocation referenceTime
aquisitionAssistance realTimeIntegrity"""
# The alternatives of PCAP's explicit information (TS 25.453, 9.2.2.22).
_EXPLICIT_INFORMATION = {
    "almanacAndSatelliteHealth": "almanac",
    "almanacAndSatelliteHealthSIB": "almanac",
    "utcModel": "utc_model",
    "ionosphericModel": "ionosphere",
    "navigationModel": "ephemeris",
    "dgpsCorrections": "corrections",
    "referenceTime": "reference_time",
    "acquisitionAssistance": "acquisition",
    "realTimeIntegrity": "integrity",
    "referenceLocation": "reference_location",
    "ganss-Common-DataReq": "ganss",
    "ganss-Generic-DataList": "ganss",
}

_REQUEST_FLAGS = [
    plus(f"{field}Request", Bits((name,), width=1)) for field, name in zip(_UMTS_FLAGS.split(), ELEMENTS, strict=False)
]
_GPS_NAMES = Joined(names=tuple(satellite_names("gps")))

REQUEST_DETAILS = (
    text("requested", "The GPS elements requested, named as their tables are, comma-separated."),
    integer("week_mod_1024", "The week of the latest ephemeris that the handset holds."),
    real("toe_s", "That ephemeris's reference time, to the hour."),
    real("age_limit_s", "The age beyond which the handset wants a new ephemeris."),
    text("held_sats", "The satellites whose ephemeris the handset holds, comma-separated."),
    text("held_iodes", "Their issues of data, in the same order."),
    real("extension_s", "How long an ephemeris extension is to last."),
    integer("check_begin_week_mod_16", "The week in which the extension to be checked begins."),
    real("check_begin_tow_s", "The time of week at which that extension begins."),
    integer("check_end_week_mod_16", "The week in which that extension ends."),
    real("check_end_tow_s", "The time of week at which that extension ends."),
    text("problem", "The reason why the request cannot be read in full."),
)

ASSISTANCE_REQUESTS = table(
    "assistance_requests",
    "a request for assistance: by a handset, in a location error or with its capabilities, or by an RNC",
    *ORIGIN,
    *REQUEST_DETAILS,
    text("for_method", "`msAssisted` or `msBased`, where an RNC leaves the choice of elements to the server."),
    text("reporting", "How PCAP asks for reports: `onDemand`, `periodic` or `onModification`."),
    flag("transmission_tow", "Whether an RNC asks for the time of broadcast of any element."),
    text("transmission_tow_for", "The elements whose time of broadcast is asked for, comma-separated."),
    flag("almanac_for_sib", "Whether an RNC asks for the almanac in the form of a system information block."),
    text("ganss_request", "A request for GANSS assistance, in hex; its layout is not known."),
    hidden(text("octets", "The request for GPS assistance.")),
    layout("GPSAssistanceData", octets=Name()),
    layout("GANSSAssistanceData", ganss_request=Name()),
    layout(*_UMTS_REQUESTS, requested=_REQUEST_FLAGS),
    layout(
        "UMTS-UE-Positioning-GPS-NavModelAddDataReq",
        week_mod_1024="gps-Week",
        toe_s=("gps-Toe", HOURS),
        age_limit_s=("tToeLimit", HOURS),
    ),
    layout(
        "UMTS-NavModelAdditionalData",
        week_mod_1024="gps-Week",
        toe_s=("gps-TOE", HOURS),
        age_limit_s=("t-TOE-limit", HOURS),
    ),
    layout("UMTS-SatData", "UMTS-SatelliteRelatedData", held_sats=("satID", _GPS_NAMES), held_iodes=("iode", Joined())),
    layout("UMTS-InformationType", for_method=("implicitInformation", Lookup(("msAssisted", "msBased")))),
    layout("UMTS-InformationExchangeInitiationRequest", reporting=as_text("InformationReportCharacteristics.type")),
    layout("UMTS-TransmissionTOWIndicator", transmission_tow=Lookup((1, 0))),
    layout("UMTS-ExplicitInformation", almanac_for_sib=[NO, ("almanacAndSatelliteHealthSIB", YES)]),
    *(
        layout("UMTS-ExplicitInformation", requested=Wire(field, Constant(name)))
        for field, name in _EXPLICIT_INFORMATION.items()
    ),
    rows=(
        "AdditionalAssistanceData",
        "AssistanceNeeded",
        *_UMTS_REQUESTS,
        "UMTS-InformationType",
        "UMTS-ExplicitInformation",
    ),
)

PRIVATE_EXTENSIONS = table(
    "private_extensions",
    "a vendor's own extension",
    *ORIGIN,
    text("identifier", "The object identifier, which names the vendor.", Wire("PrivateExtension.extId", Name())),
    octets("contents", "The extension's octets; hex in text formats.", Wire("PrivateExtension.extType", Name())),
    rows=("PrivateExtension",),
)

TABLES = (CAPABILITIES, ASSISTANCE_REQUESTS, PRIVATE_EXTENSIONS)
