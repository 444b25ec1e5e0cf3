"""Says for each finding code which fields and which plots show it.

A field is written `table.column`, which stands for every ASN.1 field that the catalogue reads that column from; or
else by its ASN.1 name. A code that is not listed, such as a lab's own, still gets the fields that its sentence names,
the satellite that it is about, and a plot whose subject is in the code.
"""

from typing import NamedTuple

_ORBIT = "ephemeris.sqrt_a ephemeris.e almanac.sqrt_a almanac.e"
_TIME_OF_WEEK = "reference_time.gps_tow_s reference_time.tod_s acquisition.gps_tow_s"
_ASSISTED_DOPPLER = "acquisition.doppler_hz acquisition.doppler_m_s"
_ASSISTED_PHASE = "acquisition.code_phase_ms acquisition.int_code_phase_ms acquisition.ganss_code_phase_ms"
_MEASURED_PHASE = "measurements.code_phase_ms"
_SATELLITES = "ephemeris.sat acquisition.sat almanac.sat measurements.sat corrections.sat"
_EXTENDED_REFERENCE = "messages.smlc_code messages.transaction_id"
_REFERENCE_LOCATION = "threeDLocation ue-positioning-GPS-ReferenceLocation"
_METHOD = "requests.method_type requests.method requests.systems"

# The fields, and the names of the plots.
_SOURCES = {
    "location-error": ("responses.error_reason additionalAssistanceData", ""),
    "aborted": ("", "timeline"),
    "unanswered": ("requests.response_time_s", "timeline"),
    "late-response": ("", "timeline"),
    "protocol-error": ("messages.protocol_error", ""),
    "unknown-reference": ("referenceNumber", ""),
    "reference-zero": ("referenceNumber", ""),
    "reference-reused": ("referenceNumber", ""),
    "repeated-answer": ("referenceNumber", ""),
    "extended-reference-mismatch": (_EXTENDED_REFERENCE, ""),
    "segment-before-ack": ("messages.more_follows", "timeline"),
    "segment-missing": ("messages.more_follows responses.segment", "timeline"),
    "too-many-satellites": (_SATELLITES, ""),
    "assistance-inconsistent": (f"{_TIME_OF_WEEK} almanac.week_mod_256 corrections.status", ""),
    "shape-not-allowed": (f"posEstimate {_REFERENCE_LOCATION}", "positions"),
    "method-mismatch": ("locationInfo gps-MeasureInfo otd-MeasureInfo ganssLocationInfo ganssMeasureInfo", ""),
    "multiple-sets-not-allowed": ("nbrOfSets gpsMsrSetList ganssMsrSetList", ""),
    "set-count-mismatch": ("nbrOfSets gpsMsrSetList", ""),
    "report-not-requested": ("measurements.signal measurements.adr_m", ""),
    "accuracy-not-met": ("posEstimate", "positions"),
    "too-few-measurements": ("measurements.sat", "sky cn0"),
    "method-not-supported": (_METHOD, ""),
    "assistance-not-delivered": ("assistance_requests.requested assistance_requests.octets", "timeline"),
    "assistance-too-thin": (_METHOD, "timeline"),
    "dgps-iode-mismatch": ("corrections.iode", ""),
    "corrections-invalid": ("corrections.status", ""),
    "corrections-expired": ("corrections.gps_tow_s corrections.validity_s", ""),
    "validity-period-mismatch": ("corrections.validity_s", ""),
    "unhealthy-ephemeris": ("ephemeris.health", ""),
    "unhealthy-satellite": ("ephemeris.health", ""),
    "almanac-corrections-mismatch": ("almanac_corrections.almanac_ioda almanac_corrections.almanac_toa_s", ""),
    "almanac-incomplete": ("almanac.complete glonass_almanac.complete sbas_almanac.complete", ""),
    "assistance-request-not-allowed": ("assistance_requests.requested assistance_requests.octets", ""),
    "almanac-mask-mismatch": ("almanac.mask", ""),
    "expected-otd-implausible": ("eotd_assistance.expected_otd_s eotd_assistance.rtd_s", ""),
    "unknown-station": ("eotd_measurements.request_index eotd_measurements.system_info_index", ""),
    "gps-week": ("reference_time.week_mod_1024 reference_time.day_mod_8192 reference_time.cycle", ""),
    "leap-seconds": (_TIME_OF_WEEK, ""),
    "reference-time": (_TIME_OF_WEEK, ""),
    "capture-clock": (_TIME_OF_WEEK, ""),
    "utc-model": ("utc_model.leap_s utc_model.next_leap_s", ""),
    "measurement-time": ("measurements.tow_mod_4h_s measurements.tod_mod_1h_s measurements.gps_tow_s", ""),
    "satellite-id-offset": (_SATELLITES, "sky"),
    "stale-ephemeris": ("ephemeris.toe_s state_vectors.tod_s", ""),
    "implausible-orbit": (_ORBIT, ""),
    "almanac-mismatch": ("", "sky"),
    "ionosphere-mismatch": ("ionosphericModel ganssIonosphericModel", ""),
    "reference-location": (_REFERENCE_LOCATION, "positions"),
    "position-mismatch": ("posEstimate", "positions"),
    "acquisition-doppler": (_ASSISTED_DOPPLER, "doppler"),
    "acquisition-code-phase": (_ASSISTED_PHASE, "code_phase"),
    "acquisition-angles": ("acquisition.azimuth_deg acquisition.elevation_deg", "sky"),
    "code-phase-reversed": (f"{_MEASURED_PHASE} {_ASSISTED_PHASE}", "code_phase"),
    "code-phase-scale": (f"{_MEASURED_PHASE} {_ASSISTED_PHASE}", "code_phase"),
    "measurement-doppler": ("measurements.doppler_hz measurements.doppler_m_s", "doppler"),
    "measurement-outlier": (_MEASURED_PHASE, "residuals"),
    "inconsistent-measurements": (_MEASURED_PHASE, "residuals code_phase"),
    "dgps-corrections": ("corrections.prc_m corrections.rrc_m_s", "residuals"),
}
_PLOT_BY_SUBJECT = {
    "doppler": "doppler",
    "code-phase": "code_phase",
    "cn0": "cn0",
    "weak": "cn0",
    "elevation": "sky",
    "residual": "residuals",
    "latency": "timeline",
}


class ShownBy(NamedTuple):
    """The fields and the plots that show a finding."""

    fields: list[str]
    plots: list[str]


def sources_of(code: str) -> ShownBy:
    guessed = " ".join(plot for subject, plot in _PLOT_BY_SUBJECT.items() if subject in code)
    fields, plots = _SOURCES.get(code, ("", guessed))
    return ShownBy(fields.split(), plots.split())
