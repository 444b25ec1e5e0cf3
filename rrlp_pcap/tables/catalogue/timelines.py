"""The timelines of position requests, assistance and responses."""

from rrlp_pcap.tables.catalogue.common import as_text
from rrlp_pcap.tables.catalogue.conversions import NO, YES, Bits, Geometric, Lookup, Name
from rrlp_pcap.tables.catalogue.exchange import ANSWERS, PROCEDURE, REFERENCE
from rrlp_pcap.tables.catalogue.layouts import layout, table
from rrlp_pcap.tables.catalogue.model import ORIGIN, Companion, Wire, flag, integer, key, real, text

_REQUEST = "RRLP-Component.msrPositionReq"
_SYSTEMS = Bits(("gps", "galileo", "sbas", "modernized gps", "qzss", "glonass", "beidou"))
_HORIZONTAL_ACCURACY_M, _VERTICAL_ACCURACY_M = Geometric(10, 1.1, 1), Geometric(45, 1.025, 1)
_UMTS_METHOD_TYPES = Lookup(("msAssisted", "msBased", "msBasedPref", "msAssistedPref"))
_UMTS_ENVIRONMENTS = Lookup(("badArea", "notBadArea", "mixedArea"))
_PCAP_TIME_S = Lookup((0.25, 0.5, 1, 2, 3, 4, 6, 8, 12, 16, 20, 24, 28, 32, 64))
_QUANTITY = "UMTS-UE-Positioning-ReportingQuantity"
_PCAP_REQUESTS = tuple(f"UMTS-Position{name}Request" for name in ("Calculation", "Initiation", "Activation"))

# For each column, the NULL that requests the option. It is in the request, or in assistance data that comes before it.
_OPTIONS = {
    "gps_cell_time": ("Rel98", "gpsTimeAssistanceMeasurementRequest"),
    "ganss_cell_time": ("Rel7", "ganssTODGSMTimeAssociationMeasurementRequest"),
    "carrier_phase": ("Rel7", "ganssCarrierPhaseMeasurementRequest"),
}


def _options_in(message: str) -> dict[str, str]:
    """Map the address of each option in this message to its column."""
    return {f"{release}-{message}-Extension.{field}": name for name, (release, field) in _OPTIONS.items()}


REQUESTS = table(
    "requests",
    "a position request. For UMTS, the method type and the environment are given in RRLP's terms",
    *ORIGIN,
    PROCEDURE,
    REFERENCE,
    text("method_type", "The method type, which says whether the handset or the network computes the position."),
    text("method", "The positioning method, such as `gps` or `eotd`."),
    text("systems", "The satellite systems allowed, comma-separated, if the request names any."),
    real("accuracy_m", "The horizontal accuracy asked for."),
    real("vertical_accuracy_m", "The vertical accuracy asked for, in UMTS."),
    real("response_time_s", "The time allowed for the answer."),
    flag("multiple_sets", "Whether several sets may be sent."),
    text("environment", "The environment character, which says how much multipath to expect."),
    flag("velocity", "Whether a velocity is asked for."),
    flag("gps_cell_time", "Whether the relation of GPS time to the cell's time is asked for."),
    flag("ganss_cell_time", "Whether the relation of GANSS time to the cell's time is asked for."),
    flag("carrier_phase", "Whether carrier phases are asked for."),
    flag("multiple_frequencies", "Whether measurements on several frequencies are asked for."),
    layout(
        "PositionInstruct",
        method_type=as_text("methodType"),
        method=as_text("positionMethod"),
        response_time_s=("measureResponseTime", Geometric(1, 2)),
        multiple_sets=("useMultipleSets", Lookup((1, 0))),
        environment=as_text("environmentCharacter"),
        **dict.fromkeys(("velocity", "multiple_frequencies", *_OPTIONS), NO),
    ),
    layout("Accuracy", accuracy_m=_HORIZONTAL_ACCURACY_M),
    layout(
        "Rel7-MsrPosition-Req-Extension",
        systems=("ganssPositionMethod", _SYSTEMS),
        response_time_s="requiredResponseTime",
        velocity=("velocityRequested", YES),
        multiple_frequencies=("ganssMultiFreqMeasurementRequest", YES),
    ),
    *(layout(address, **{name: YES}) for address, name in _options_in("MsrPosition-Req").items()),
    *(layout(address, **{name: YES}) for address, name in _options_in("AssistanceData").items()),
    layout(
        _QUANTITY,
        method_type=("methodType", _UMTS_METHOD_TYPES),
        method=as_text("positioningMethod"),
        accuracy_m=[(field, _HORIZONTAL_ACCURACY_M) for field in ("horizontal-Accuracy", "horizontalAccuracy")],
        vertical_accuracy_m=("verticalAccuracy", _VERTICAL_ACCURACY_M),
        environment=("environmentCharacterisation", _UMTS_ENVIRONMENTS),
        velocity=[NO, ("velocityRequested", YES)],
        gps_cell_time="gps-TimingOfCellWanted",
    ),
    layout(f"{_QUANTITY}-v390ext", vertical_accuracy_m=("vertical-Accuracy", _VERTICAL_ACCURACY_M)),
    layout(*_PCAP_REQUESTS, velocity=[NO, ("IncludeVelocity", YES)]),
    layout("UMTS-AdditionalMethodType", method_type=_UMTS_METHOD_TYPES),
    layout("UMTS-SelectedPositionMethod", method=Name()),
    layout("UMTS-HorizontalAccuracyCode", accuracy_m=_HORIZONTAL_ACCURACY_M),
    layout("UMTS-VerticalAccuracyCode", vertical_accuracy_m=_VERTICAL_ACCURACY_M),
    layout("UMTS-Positioning-ResponseTime", response_time_s=_PCAP_TIME_S),
    layout(_PCAP_REQUESTS[2], environment=("EnvironmentCharacterisation", _UMTS_ENVIRONMENTS)),
    layout("UMTS-GPSPositioningInstructions", gps_cell_time="gpsTimingOfCellWanted"),
    rows=(_REQUEST, "UMTS-MeasurementControl", *_PCAP_REQUESTS),
    companions=tuple(Companion(address, on=()) for address in _options_in("AssistanceData")),
)

ASSISTANCE = table(
    "assistance",
    "an element delivered in a message (a timeline)",
    *ORIGIN,
    PROCEDURE,
    text("element", "The element, named as its table is."),
    text("system", "`gps`, `galileo`, `glonass`, `beidou`, `qzss` or `sbas`; missing for common data."),
    text("sats", "The satellites that the element is for, comma-separated."),
    key("sat_count", "The number of satellites in `sats`."),
    flag(
        "acknowledged",
        "Whether the handset answered the message, other than with a protocol error; missing if the "
        "capture ends too soon to tell, or the protocol has no answer to it.",
    ),
    real("latency_s", "The time from the message to the handset's answer."),
    real(
        "transmission_tow_s",
        "The GPS time of week at which the element was broadcast, which PCAP gives on request.",
        Wire("UMTS-GPS-Transmission-TOW"),
    ),
)

# These types deliver an element of assistance, but may come without any row of that element's table.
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

RESPONSES = table(
    "responses",
    "a position response (a timeline)",
    *ORIGIN,
    PROCEDURE,
    REFERENCE,
    ANSWERS,
    real("latency_s", "The time since the request."),
    text("outcome", "The first of `position`, `measurements` and `location_error` that the response holds."),
    text("segment", "The pseudo-segment indication, such as `firstOfMany`."),
    integer("sats", "The number of distinct satellites measured."),
    integer("stations", "The number of neighbours measured by E-OTD, in the largest set."),
    real("lat_deg", "The latitude of the position estimate."),
    real("lon_deg", "The longitude of the position estimate."),
    real("height_m", "The height above the WGS 84 ellipsoid."),
    real("semi_major_m", "The horizontal uncertainty."),
    text("error_reason", "The reason that the response gives for having no result."),
    text("requested", "The GPS assistance that the handset asks for, as element names, comma-separated."),
    layout("UlPseudoSegInd", segment=Name()),
    layout(*ERROR_REASONS, error_reason=Name()),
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
