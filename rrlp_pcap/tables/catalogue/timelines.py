"""What was asked, what assistance was given, and what came back."""

from rrlp_pcap.tables.catalogue.common import HORIZONTAL_ACCURACY_M, as_text
from rrlp_pcap.tables.catalogue.conversions import NO, YES, Bits, Geometric, Lookup
from rrlp_pcap.tables.catalogue.exchange import ANSWERS, PROCEDURE, REFERENCE
from rrlp_pcap.tables.catalogue.layouts import Layout, laid_out, layout
from rrlp_pcap.tables.catalogue.model import ORIGIN, Companion, Table, Wire, flag, integer, key, real, text

_REQUEST = "RRLP-Component.msrPositionReq"
_SYSTEMS = Bits(("gps", "galileo", "sbas", "modernized gps", "qzss", "glonass", "beidou"))
_VERTICAL_ACCURACY_M = Geometric(45, 1.025, 1)
_UMTS_METHOD_TYPES = Lookup(("msAssisted", "msBased", "msBasedPref", "msAssistedPref"))
_UMTS_ENVIRONMENTS = Lookup(("badArea", "notBadArea", "mixedArea"))
_PCAP_TIME_S = Lookup((0.25, 0.5, 1, 2, 3, 4, 6, 8, 12, 16, 20, 24, 28, 32, 64))
_QUANTITY = "UMTS-UE-Positioning-ReportingQuantity"
_PCAP_REQUESTS = tuple(f"UMTS-Position{name}Request" for name in ("Calculation", "Initiation", "Activation"))

# Column: the NULL that asks for it, in a request and in assistance data that comes before the request.
_WISHES = {
    "gps_cell_time": ("Rel98", "gpsTimeAssistanceMeasurementRequest"),
    "ganss_cell_time": ("Rel7", "ganssTODGSMTimeAssociationMeasurementRequest"),
    "carrier_phase": ("Rel7", "ganssCarrierPhaseMeasurementRequest"),
}
_EARLIER_WISHES = {name: f"{release}-AssistanceData-Extension.{field}" for name, (release, field) in _WISHES.items()}


def _wish(name: str, address: str) -> Layout:
    return layout(address, **{name: YES})


REQUESTS = Table(
    "requests",
    "a position request. UMTS's words for the method's type and the environment are put into RRLP's",
    laid_out(
        (
            *ORIGIN,
            PROCEDURE,
            REFERENCE,
            text("method_type", "Who is to compute the position."),
            text("method", "What is to be measured."),
            text("systems", "The satellite systems allowed, comma-separated, if that is said."),
            real("accuracy_m", "The horizontal accuracy asked for."),
            real("vertical_accuracy_m", "The vertical accuracy asked for, in UMTS."),
            real("response_time_s", "The time allowed for the answer."),
            flag("multiple_sets", "Whether several sets may be sent."),
            text("environment", "The multipath to expect."),
            flag("velocity", "Whether a velocity is asked for."),
            flag("gps_cell_time", "Whether the relation of GPS time to the cell's time is asked for."),
            flag("ganss_cell_time", "Whether the relation of GANSS time to the cell's time is asked for."),
            flag("carrier_phase", "Whether carrier phases are asked for."),
            flag("multiple_frequencies", "Whether measurements on several frequencies are asked for."),
        ),
        layout(
            "PositionInstruct",
            method_type=as_text("methodType"),
            method=as_text("positionMethod"),
            response_time_s=("measureResponseTime", Geometric(1, 2)),
            multiple_sets=("useMultipleSets", Lookup((1, 0))),
            environment=as_text("environmentCharacter"),
            **dict.fromkeys(("velocity", "multiple_frequencies", *_WISHES), NO),
        ),
        layout("Accuracy", accuracy_m=("", HORIZONTAL_ACCURACY_M)),
        layout(
            "Rel7-MsrPosition-Req-Extension",
            systems=("ganssPositionMethod", _SYSTEMS),
            response_time_s="requiredResponseTime",
            velocity=("velocityRequested", YES),
            multiple_frequencies=("ganssMultiFreqMeasurementRequest", YES),
        ),
        *(_wish(name, f"{release}-MsrPosition-Req-Extension.{field}") for name, (release, field) in _WISHES.items()),
        *(_wish(name, address) for name, address in _EARLIER_WISHES.items()),
        layout(
            _QUANTITY,
            method_type=("methodType", _UMTS_METHOD_TYPES),
            method=as_text("positioningMethod"),
            accuracy_m=[(field, HORIZONTAL_ACCURACY_M) for field in ("horizontal-Accuracy", "horizontalAccuracy")],
            vertical_accuracy_m=("verticalAccuracy", _VERTICAL_ACCURACY_M),
            environment=("environmentCharacterisation", _UMTS_ENVIRONMENTS),
            velocity=[NO, ("velocityRequested", YES)],
            gps_cell_time="gps-TimingOfCellWanted",
        ),
        layout(f"{_QUANTITY}-v390ext", vertical_accuracy_m=("vertical-Accuracy", _VERTICAL_ACCURACY_M)),
        *(layout(each, velocity=[NO, ("IncludeVelocity", YES)]) for each in _PCAP_REQUESTS),
        layout("UMTS-AdditionalMethodType", method_type=("", _UMTS_METHOD_TYPES)),
        layout("UMTS-SelectedPositionMethod", method=as_text("")),
        layout("UMTS-HorizontalAccuracyCode", accuracy_m=("", HORIZONTAL_ACCURACY_M)),
        layout("UMTS-VerticalAccuracyCode", vertical_accuracy_m=("", _VERTICAL_ACCURACY_M)),
        layout("UMTS-Positioning-ResponseTime", response_time_s=("", _PCAP_TIME_S)),
        layout(_PCAP_REQUESTS[2], environment=("EnvironmentCharacterisation", _UMTS_ENVIRONMENTS)),
        layout("UMTS-GPSPositioningInstructions", gps_cell_time="gpsTimingOfCellWanted"),
    ),
    rows=(_REQUEST, "UMTS-MeasurementControl", *_PCAP_REQUESTS),
    companions=tuple(Companion(address, on=()) for address in _EARLIER_WISHES.values()),
)

ASSISTANCE = Table(
    "assistance",
    "an element delivered in a message (a timeline)",
    (
        *ORIGIN,
        PROCEDURE,
        text("element", "The element, named as its table is."),
        text("system", "`gps`, `galileo`, `glonass`, `beidou`, `qzss` or `sbas`; missing if for no one system."),
        text("sats", "The satellites that it is for, comma-separated."),
        key("sat_count", "The number of satellites in `sats`."),
        flag(
            "acknowledged",
            "Whether the handset answered the message, other than with a protocol error; missing if the "
            "capture ends too soon to tell, or the protocol has no answer to it.",
        ),
        real("latency_s", "The time from the message to the handset's answer."),
        real(
            "transmission_tow_s",
            "The GPS time of week at which it was broadcast, which PCAP gives on request.",
            Wire("UMTS-GPS-Transmission-TOW"),
        ),
    ),
)

# These may come without any row of their element's table.
BARE_ELEMENTS = {
    "DGPSExtensionSatElement": "corrections",
    "DGANSSExtensionSgnElement": "corrections",
    "UMTS-DGPSCorrections": "corrections",
    "UMTS-GPS-RealTimeIntegrity": "integrity",
    "GPSEphemerisExtension": "ephemeris_extension",
    "GANSSEphemerisExtension": "ephemeris_extension",
    "GANSSAlmanacCorrections": "almanac_corrections",
}

UMTS_FAILURES = tuple(f"UMTS-Position{name}Failure" for name in ("Calculation", "Initiation", "Activation"))
PCAP_CAUSES = tuple(f"UMTS-Cause.{group}" for group in ("radioNetwork", "transport", "protocol", "misc"))
ERROR_REASONS = ("LocErrorReason", "UMTS-UE-Positioning-ErrorCause", *PCAP_CAUSES)

RESPONSES = Table(
    "responses",
    "a position response (a timeline)",
    laid_out(
        (
            *ORIGIN,
            PROCEDURE,
            REFERENCE,
            ANSWERS,
            real("latency_s", "The time since the request."),
            text("outcome", "`position`, `measurements` or `location_error`: the first of these that it holds."),
            text("segment", "Which pseudo-segment it is."),
            integer("sats", "How many satellites it has measurements of, each counted once."),
            integer("stations", "How many neighbours it has E-OTD measurements of, in its largest set."),
            real("lat_deg", "The latitude that it gives."),
            real("lon_deg", "The longitude."),
            real("height_m", "The height above the WGS 84 ellipsoid."),
            real("semi_major_m", "The horizontal uncertainty."),
            text("error_reason", "Why there is no result."),
            text("requested", "The GPS assistance that the handset asks for, as element names, comma-separated."),
        ),
        layout("UlPseudoSegInd", segment=as_text("")),
        *(layout(address, error_reason=as_text("")) for address in ERROR_REASONS),
    ),
    rows=(
        "RRLP-Component.msrPositionRsp",
        "UMTS-MeasurementReport",
        "UMTS-PositionPeriodicReport",
        "UMTS-PositionPeriodicResult",
        *(each.replace("Request", "Response") for each in _PCAP_REQUESTS),
        *UMTS_FAILURES,
    ),
    companions=(Companion("UMTS-UE-Positioning-ErrorCause", on=(), across_messages=False),),
)

TABLES = (REQUESTS, ASSISTANCE, RESPONSES)
