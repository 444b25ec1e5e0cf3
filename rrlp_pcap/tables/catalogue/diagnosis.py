"""The tables that we work out: findings, the recomputed positions, and where the satellites were."""

from rrlp_pcap.tables.catalogue.exchange import CALL, PROCEDURE
from rrlp_pcap.tables.catalogue.model import ORIGIN, Table, flag, integer, key, real, text

_SET = key("set", "The measurement set's number in its message, from 1.")
_SAT = text("sat", "The satellite, such as `G05`.")
_ANGLES = (
    real("azimuth_deg", "Its direction, clockwise from north."),
    real("elevation_deg", "Its angle above the horizon."),
)

FINDINGS = Table(
    "findings",
    "something wrong or worth knowing, once in its call, at the message that shows it. "
    "Where a SUPL session has no such message, the finding stands at an event and its `message` is 0",
    (
        *ORIGIN,
        text("file", "The file that the frame is in."),
        PROCEDURE,
        text("code", "One of the [rules](rules.md)."),
        text("severity", "`error`, `warning` or `note`."),
        text("side", "Who did it: `network` or `handset`; missing if the capture cannot tell, or nobody did."),
        text("sat", "The satellite, where it is about one and that can be told."),
        text("clause", "The standard and clause that say so."),
        text("text", "A sentence with the numbers in it."),
        CALL,
    ),
)

SOLUTIONS = Table(
    "solutions",
    "the measurements of one time on all systems, with their [recomputed position](solutions.md) "
    "or the reason for none. A set that takes several messages stands at the first",
    (
        *ORIGIN,
        _SET,
        integer("gps_week", "The week of the measurement: as solved, or else as reported."),
        real("gps_tow_s", "Its time of week."),
        real("lat_deg", "WGS 84 latitude; missing where there is a `reason`."),
        real("lon_deg", "Longitude."),
        real("height_m", "Height above the ellipsoid."),
        real("semi_major_m", "The longer half-axis of the horizontal 68 % error ellipse."),
        real("semi_minor_m", "The shorter one."),
        real("orientation_deg", "The direction of the semi-major axis, clockwise from north."),
        real("residual_rms_m", "The root mean square of the residuals of the satellites used."),
        integer("sats", "How many satellites were used."),
        text("excluded", "Those left out as faulty, with spaces between."),
        real("hdop", "Horizontal dilution of precision."),
        real("vdop", "Vertical dilution of precision."),
        real("pdop", "Dilution of precision of the position."),
        real("time_offset_s", "Solved minus reported time."),
        text("orbits", "Where the ephemerides came from: `flow`, `capture` or `nav`, comma-separated."),
        text("corrections", "Which of `ionosphere`, `troposphere` and `dgps` were applied, comma-separated."),
        text("reason", "Why there is no position."),
        text("systems", "The satellite systems used, such as `gps,galileo`."),
    ),
)

RESIDUALS = Table(
    "residuals",
    "a measurement, beside what the orbits and the acquisition assistance predict for it",
    (
        *ORIGIN,
        _SET,
        _SAT,
        flag("used", "Whether it counts in the set's position."),
        *_ANGLES,
        real("pseudorange_m", "The whole pseudorange, for a receiver clock that reads the solution's time."),
        real("residual_m", "Measured minus modelled range at the solution, also for a satellite left out."),
        real("ionosphere_m", "The delay taken off for the ionosphere."),
        real("troposphere_m", "The delay in the troposphere that was removed."),
        real(
            "dgps_m", "The differential correction added, which replaces the delays in the ionosphere and troposphere."
        ),
        real("doppler_hz", "The Doppler as measured."),
        real(
            "predicted_doppler_hz",
            "The Doppler that the orbit gives, for a receiver at rest with a perfect oscillator.",
        ),
        real(
            "assisted_doppler_hz",
            "The Doppler in the flow's acquisition assistance, moved on to the measurement's time.",
        ),
        real("doppler_window_hz", "Half the width of the assistance's Doppler search window."),
        real("code_offset_chips", "Measured minus assisted code phase, less the offset common to the set."),
        real("code_window_chips", "Half the width of the assistance's code search window."),
        text("signal", "The signal, as in `measurements`. Chips are those of GPS L1 C/A for every signal."),
    ),
)

SKY = Table(
    "sky",
    "a satellite whose orbit a message gives, at that message's time",
    (
        *ORIGIN,
        _SAT,
        text("source", "The table of its orbit, such as `ephemeris` or `almanac`."),
        *(real(f"{axis}_m", f"Its Earth-fixed {axis}.") for axis in "xyz"),
        *_ANGLES,
        real("doppler_m_s", "How fast it approaches."),
        text(
            "seen_from",
            "The observer's place: the flow's `solution`, `position` or `reference_location`.",
        ),
    ),
)

TABLES = (FINDINGS, SOLUTIONS, RESIDUALS, SKY)
