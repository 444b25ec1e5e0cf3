"""The tables of geographical shapes (TS 23.032)."""

from rrlp_pcap.tables.catalogue.conversions import Linear, Lookup
from rrlp_pcap.tables.catalogue.model import FLOW, FRAME, ORIGIN, TIME, Table, Wire, integer, real, text

SHAPE_TYPE = "Ext-GeographicalInformation"

SHAPE = (
    text(
        "shape",
        "`point`, `circle`, `ellipse`, `polygon`, `point_altitude`, `ellipsoid`, `arc`, "
        "`high_accuracy_ellipse` or `high_accuracy_ellipsoid`.",
    ),
    real("lat_deg", "WGS 84 latitude; of an arc's origin; the mean of a polygon's vertices."),
    real("lon_deg", "WGS 84 longitude, likewise."),
    real("height_m", "Above the WGS 84 ellipsoid; a depth is negative."),
    real("semi_major_m", "Uncertainty along the major axis; a circle's radius."),
    real("semi_minor_m", "Uncertainty along the minor axis; a circle's radius."),
    real("orientation_deg", "Of the major axis, clockwise from north."),
    real("height_uncertainty_m", "Uncertainty of the height."),
    real("confidence_pct", "That the position is within the shape."),
    real("height_confidence_pct", "The same for the height, where a shape has its own."),
    real("inner_radius_m", "Of an arc."),
    real("arc_width_m", "From an arc's inner radius to its outer."),
    real("offset_angle_deg", "Where an arc starts, clockwise from north."),
    real("included_angle_deg", "How far an arc goes, at most."),
    text("polygon", "A polygon as well-known text."),
    text("shape_error", "Why the octets are not a shape."),
)

REFERENCE_LOCATION = Table(
    "reference_location",
    "the place that the network takes the handset to be near",
    (*ORIGIN, *SHAPE),
    rows=("RefLocation", "GANSSRefLocation"),
)

POSITIONS = Table(
    "positions",
    "a position estimate, by the handset or the network",
    (
        FLOW,
        integer("message", "The message's number; missing for a position that the carrier gives."),
        FRAME,
        TIME,
        text("source", "`handset` or `network`; missing for a SUPL END whose direction is unknown."),
        *SHAPE,
        text("fix", "`2d` or `3d`.", Wire("FixType", Lookup(("2d", "3d")))),
        real("tow_mod_4h_s", "GPS time of the fix, as sent.", Wire("LocationInfo.gpsTOW", Linear(0.001))),
        integer("gps_week", "The full week of the fix."),
        real("gps_tow_s", "Its time of week."),
    ),
    rows=("LocationInfo", "GANSSLocationInfo"),
)

TABLES = (REFERENCE_LOCATION, POSITIONS)
