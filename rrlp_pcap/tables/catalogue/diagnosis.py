"""The tables that the checks compute: findings, recomputed positions, residuals and satellite positions."""

from rrlp_pcap.tables.catalogue.exchange import CALL, PROCEDURE
from rrlp_pcap.tables.catalogue.layouts import table
from rrlp_pcap.tables.catalogue.model import ORIGIN, flag, integer, key, real, text

_SET = key("set", "The measurement set's number in its message, from 1.")
_SAT = text("sat", "The satellite, such as `G05`.")
_ANGLES = (
    real("azimuth_deg", "The satellite's azimuth, clockwise from north."),
    real("elevation_deg", "The satellite's elevation above the horizon."),
)

FINDINGS = table(
    "findings",
    "a fault or a noteworthy fact. It is listed once for its call, at the message that shows it. "
    "Where a SUPL session has no such message, the finding is listed at an event and its `message` is 0",
    *ORIGIN,
    text("file", "The file that the frame is in."),
    PROCEDURE,
    text("code", "The code of the [rule](rules.md) that found it."),
    text("severity", "`error`, `warning` or `note`."),
    text("side", "The side responsible: `network` or `handset`; missing if neither is, or the capture cannot tell."),
    text("sat", "The satellite concerned, if there is one and it can be identified."),
    text("clause", "The standard and clause on which the finding rests."),
    text("text", "The finding as a sentence, with the values concerned."),
    CALL,
)

SOLUTIONS = table(
    "solutions",
    "the measurements of one time on all systems, with their [recomputed position](solutions.md) "
    "or the reason why there is none. A set that takes several messages is listed at the first",
    *ORIGIN,
    _SET,
    integer("gps_week", "The week of the measurement: as solved, or else as reported."),
    real("gps_tow_s", "The time of week of the measurement."),
    real("lat_deg", "WGS 84 latitude; missing where there is a `reason`."),
    real("lon_deg", "WGS 84 longitude."),
    real("height_m", "Height above the ellipsoid."),
    real("semi_major_m", "The longer half-axis of the horizontal 68 % error ellipse."),
    real("semi_minor_m", "The shorter half-axis of that ellipse."),
    real("orientation_deg", "The direction of the semi-major axis, clockwise from north."),
    real("residual_rms_m", "The root mean square of the residuals of the satellites used."),
    integer("sats", "How many satellites were used."),
    text("excluded", "The satellites that were excluded as faulty, separated by spaces."),
    real("hdop", "Horizontal dilution of precision."),
    real("vdop", "Vertical dilution of precision."),
    real("pdop", "Dilution of precision of the position."),
    real("time_offset_s", "Solved minus reported time."),
    text("orbits", "Where the ephemerides came from: `flow`, `capture` or `nav`, comma-separated."),
    text("corrections", "Which of `ionosphere`, `troposphere` and `dgps` were applied, comma-separated."),
    text("reason", "The reason why there is no position."),
    text("systems", "The satellite systems used, such as `gps,galileo`."),
)

RESIDUALS = table(
    "residuals",
    "a measurement, beside what the orbits and the acquisition assistance predict for it",
    *ORIGIN,
    _SET,
    _SAT,
    flag("used", "Whether the measurement was used for the set's position."),
    *_ANGLES,
    real("pseudorange_m", "The whole pseudorange, for a receiver clock that reads the solution's time."),
    real("residual_m", "Measured minus modelled range at the solution, also for an excluded satellite."),
    real("ionosphere_m", "The ionospheric delay that was removed."),
    real("troposphere_m", "The tropospheric delay that was removed."),
    real("dgps_m", "The differential correction that was added. It replaces both atmospheric delays."),
    real("doppler_hz", "The Doppler as measured."),
    real("predicted_doppler_hz", "The Doppler from the orbit, for a receiver at rest with a perfect oscillator."),
    real("assisted_doppler_hz", "The flow's acquisition assistance Doppler, extrapolated to the measurement."),
    real("doppler_window_hz", "Half the width of the assistance's Doppler search window."),
    real("code_offset_chips", "Measured minus assisted code phase, less the offset common to the set."),
    real("code_window_chips", "Half the width of the assistance's code search window."),
    text("signal", "The signal, as in `measurements`. Chips are those of GPS L1 C/A for every signal."),
)

SKY = table(
    "sky",
    "a satellite whose orbit a message gives, at that message's time",
    *ORIGIN,
    _SAT,
    text("source", "The table of its orbit, such as `ephemeris` or `almanac`."),
    *(real(f"{axis}_m", f"Earth-fixed position, {axis}.") for axis in "xyz"),
    *_ANGLES,
    real("doppler_m_s", "The speed at which the satellite approaches the observer."),
    text("seen_from", "The observer's position: the flow's `solution`, `position` or `reference_location`."),
)

TABLES = (FINDINGS, SOLUTIONS, RESIDUALS, SKY)
