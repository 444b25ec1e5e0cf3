"""The tables of geographical shapes and velocities (TS 23.032)."""

from rrlp_pcap.tables.catalogue.common import (
    FRAME_REMAINDER,
    GALILEO,
    MILLISECONDS,
    REPORTED_FRAME,
    SYSTEM,
    TIME_SYSTEMS,
    TIME_UNCERTAINTY,
    TIME_UNCERTAINTY_S,
)
from rrlp_pcap.tables.catalogue.conversions import Bits, Constant, Linear, Lookup
from rrlp_pcap.tables.catalogue.layouts import assistance_table, layout, plus, table
from rrlp_pcap.tables.catalogue.measurements import TIME_ASSISTANCE, umts_reported_time
from rrlp_pcap.tables.catalogue.model import FLOW, FRAME, ORIGIN, TIME, flag, hidden, integer, real, text

SHAPE_TYPE, VELOCITY_TYPE = "Ext-GeographicalInformation", "VelocityEstimate"

SHAPE = (
    text(
        "shape",
        "`point`, `circle`, `ellipse`, `polygon`, `point_altitude`, `ellipsoid`, `arc`, "
        "`high_accuracy_ellipse`, `high_accuracy_ellipsoid`, `scalable_ellipse` or `scalable_ellipsoid`.",
    ),
    real("lat_deg", "WGS 84 latitude of the point, of an arc's origin, or of the mean of a polygon's vertices."),
    real("lon_deg", "WGS 84 longitude of the same point."),
    real("height_m", "Height above the WGS 84 ellipsoid. A depth is negative."),
    real("semi_major_m", "Uncertainty along the major axis; a circle's radius."),
    real("semi_minor_m", "Uncertainty along the minor axis; a circle's radius."),
    real("orientation_deg", "The direction of the major axis, clockwise from north."),
    real("height_uncertainty_m", "Uncertainty of the height."),
    real("confidence_pct", "The probability that the position is within the shape."),
    real("height_confidence_pct", "The confidence of the height, if the shape states one separately."),
    real("inner_radius_m", "The inner radius of an arc."),
    real("arc_width_m", "The distance from an arc's inner radius to its outer radius."),
    real("offset_angle_deg", "The direction in which an arc starts, clockwise from north."),
    real("included_angle_deg", "Upper bound of the angle that an arc spans."),
    text("polygon", "A polygon's vertices, as well-known text (WKT)."),
    text("shape_error", "The reason why the octets are not a shape."),
)

REFERENCE_LOCATION = assistance_table(
    "reference_location",
    "the position that the network assumes the handset to be near; in PCAP also the RNC's first estimate",
    hidden(SYSTEM),
    *SHAPE,
    rows=(
        "RefLocation",
        "GANSSRefLocation",
        "UMTS-ReferenceLocation.ts23032",
        "UMTS-GPS-ReferenceLocation",
        "UMTS-RefPosition-InfEx-Rqst",
        "UMTS-PositionCalculationRequest.UE-PositionEstimate",
    ),
)

# 16384 is invalid data (5.1), and so adds nothing to the milliseconds.
_TOD_FRACTION_S = Linear(2.0**-14 / 1000, modulus=16384)
_METHODS = Bits(("eotd", "gps", "galileo", "sbas", "modernized gps", "qzss", "glonass", "beidou"))
_BY_SERVER = tuple(
    f"UMTS-{message}.UE-PositionEstimate"
    for message in ("PositionCalculationResponse", "PositionInitiationResponse", "PositionPeriodicResult")
)
_PCAP_FIX, _RRC_FIX = "UMTS-UE-PositionEstimateInfo", "UMTS-UE-Positioning-PositionEstimateInfo"

POSITIONS = table(
    "positions",
    "a position estimate, by the handset or the network",
    FLOW,
    integer("message", "The message's number; missing for a position that the carrier gives."),
    FRAME,
    TIME,
    text("source", "`handset` or `network`; missing for a SUPL END whose direction is unknown."),
    *SHAPE,
    text("fix", "The type of fix: `2d` or `3d`."),
    text("methods", "The systems and methods that a GANSS fix used, comma-separated."),
    flag("stationary", "Whether the handset knows that it is not moving."),
    real("tow_mod_4h_s", "GPS time of the fix, as sent."),
    real("tod_mod_1h_s", "The time of a GANSS fix, as sent."),
    text("time_system", "The system whose time scale `tod_mod_1h_s` is on."),
    integer("gps_week", "The full GPS week of the fix."),
    real("gps_tow_s", "The fix's time of week, in GPS time."),
    TIME_UNCERTAINTY,
    *REPORTED_FRAME,
    layout("RRLP-Component.msrPositionRsp", source=Constant("handset")),
    layout("FixType", fix=Lookup(("2d", "3d"))),
    layout("LocationInfo", tow_mod_4h_s=("gpsTOW", MILLISECONDS), gsm_frame_mod_42432=("refFrame", FRAME_REMAINDER)),
    layout(
        TIME_ASSISTANCE,
        tow_mod_4h_s=plus("gpsTowSubms", Linear(1e-7)),
        gsm_frame_era="referenceFrameMSB",
        time_uncertainty_s=("gpsReferenceTimeUncertainty", TIME_UNCERTAINTY_S),
    ).only_with("LocationInfo"),
    layout(
        "GANSSLocationInfo",
        methods=("posData", _METHODS),
        stationary="stationaryIndication",
        tod_mod_1h_s=[("ganssTODm", MILLISECONDS), plus("ganssTODFrac", _TOD_FRACTION_S)],
        time_system=[GALILEO, ("ganssTimeID", TIME_SYSTEMS)],
        time_uncertainty_s=("ganssTODUncertainty", TIME_UNCERTAINTY_S),
        gsm_frame_mod_42432=("referenceFrame.referenceFN", FRAME_REMAINDER),
        gsm_frame_era="referenceFrame.referenceFNMSB",
    ),
    layout(*_BY_SERVER, source=Constant("network")),
    layout(_PCAP_FIX, _RRC_FIX, f"{_RRC_FIX}-v770ext", source=Constant("handset")),
    umts_reported_time(f"{_PCAP_FIX}.referenceTimeChoice", in_rrc=False),
    umts_reported_time(f"{_RRC_FIX}.referenceTime", in_rrc=True),
    rows=(
        "LocationInfo",
        "GANSSLocationInfo",
        *_BY_SERVER,
        _PCAP_FIX,
        _RRC_FIX,
        f"{_RRC_FIX}-v770ext.referenceTimeOptions.r7",
    ),
)

VELOCITY = (
    real("speed_m_s", "Horizontal speed."),
    real("bearing_deg", "The direction of travel, clockwise from north."),
    real("climb_m_s", "Vertical speed; negative when descending."),
    real("speed_uncertainty_m_s", "The uncertainty of the horizontal speed."),
    real("climb_uncertainty_m_s", "The uncertainty of the vertical speed."),
    text("problem", "The reason why the octets are not a velocity."),
)

VELOCITIES = table("velocities", "a velocity estimate", *ORIGIN, *VELOCITY, rows=(VELOCITY_TYPE,))

TABLES = (REFERENCE_LOCATION, POSITIONS, VELOCITIES)
