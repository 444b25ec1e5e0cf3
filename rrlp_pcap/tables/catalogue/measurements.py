"""The handset's satellite measurements (TS 44.031, A.3.2.5 and A.3.2.10)."""

from rrlp_pcap.tables.catalogue.common import (
    FRAME_REMAINDER,
    GALILEO,
    GANSS_SYSTEMS,
    L1_CA,
    MILLISECONDS,
    PCAP_TIME_UNCERTAINTY,
    REPORTED_FRAME,
    RRC_TIME_UNCERTAINTY,
    SATELLITE,
    SIGNAL,
    SIGNAL_NAMES,
    TIME_UNCERTAINTY,
    TIME_UNCERTAINTY_S,
    UMTS_CHIP_S,
    as_text,
    in_two_parts,
)
from rrlp_pcap.tables.catalogue.conversions import INFINITE, Constant, Linear, ListIndex, Lookup, power
from rrlp_pcap.tables.catalogue.layouts import Layout, layout, plus, table
from rrlp_pcap.tables.catalogue.model import ORIGIN, Companion, Wire, flag, integer, key, real, text

TIME_ASSISTANCE = "MsrPosition-Rsp.rel-98-MsrPosition-Rsp-Extension.timeAssistanceMeasurements"
_CHIP, _FRACTION = Linear(1 / 1023), Linear(1 / 1024 / 1023, valid=range(1024))
_PCAP_SET, _RRC_SET = "UMTS-GPS-MeasuredResults", "UMTS-UE-Positioning-GPS-MeasurementResults"
_RMS_ERROR_M = Lookup((*(0.5 * (1 + code % 8 / 8) * 2 ** (code // 8) for code in range(63)), INFINITE))
_CELL_TIMING_S = UMTS_CHIP_S / 16


def umts_reported_time(choice: str, in_rrc: bool) -> Layout:
    """Lay out the reported time, which is plain GPS time, or the GPS time at which a frame of the cell starts."""
    field = "utran-GPSReferenceTimeResult.ue-GPSTimingOfCell"
    timing = in_two_parts(field, _CELL_TIMING_S) if in_rrc else [Wire(field, Linear(_CELL_TIMING_S))]
    return layout(
        choice,
        gps_tow_s=[("gps-ReferenceTimeOnly", MILLISECONDS), *timing],
        umts_frame="utran-GPSReferenceTimeResult.sfn",
    )


_GPS = layout(
    "GPS-MsrElement",
    signal=L1_CA,
    cn0_dbhz="cNo",
    doppler_hz=("doppler", Linear(0.2)),
    code_phase_ms=[("wholeChips", _CHIP), plus("fracChips", _FRACTION)],
    ambiguity_ms=Constant(1),
    multipath=as_text("mpathIndic"),
    rms_error_m=("pseuRangeRMSErr", _RMS_ERROR_M),
)
_GANSS = (
    layout(
        "GANSS-MsrSetElement",
        set=ListIndex(),
        tod_mod_1h_s=("ganssTODm", MILLISECONDS),
        time_system=[GALILEO, ("ganss-MsrElementList[0].ganssID", GANSS_SYSTEMS)],
        time_uncertainty_s=("ganssTODUncertainty", TIME_UNCERTAINTY_S),
        first_delay_ms="deltaGANSSTOD",
        gsm_frame_mod_42432=("referenceFrame.referenceFN", FRAME_REMAINDER),
        gsm_frame_era="referenceFrame.referenceFNMSB",
    ),
    layout(
        "GANSS-SgnTypeElement",
        signal=("ganssSignalID", SIGNAL_NAMES),
        ambiguity_ms=[Constant(INFINITE), ("ganssCodePhaseAmbiguity", Lookup((INFINITE, *range(1, 128))))],
    ),
    layout(
        "GANSS-SgnElement",
        cn0_dbhz="cNo",
        doppler_m_s=("doppler", Linear(0.04)),
        code_phase_ms=[("codePhase", power(-21)), plus("integerCodePhase")],
        multipath=as_text("mpathDet"),
        rms_error_m=("codePhaseRMSError", _RMS_ERROR_M),
        adr_m=("adr", power(-10)),
        data_inverted=("carrierQualityInd", Lookup((0, 1, 0, 1))),
        phase_continuous=("carrierQualityInd", Lookup((0, 0, 1, 1))),
    ),
)
_UMTS = (
    _GPS.reused_for(
        "UMTS-GPS-MeasurementParam",
        signal=L1_CA,
        cn0_dbhz="c-N0",
        doppler_hz="doppler",
        code_phase_ms=[("wholeGPS-Chips", _CHIP), plus("fractionalGPS-Chips", _FRACTION)],
        ambiguity_ms=Constant(1),
        multipath=("multipathIndicator", Lookup(("notMeasured", "low", "medium", "high"))),
        rms_error_m="pseudorangeRMS-Error",
    ),
    layout(
        _PCAP_SET,
        set=ListIndex(),
        gps_tow_s=("gps-TOW-1msec", MILLISECONDS),
        umts_frame="UTRAN-GPSReferenceTimeResult.sfn",
        time_uncertainty_s=PCAP_TIME_UNCERTAINTY,
    ),
    layout(_RRC_SET, set=Constant(1)),
    umts_reported_time(f"{_RRC_SET}.referenceTime", in_rrc=True),
    layout(f"{_RRC_SET}-v770ext", time_uncertainty_s=RRC_TIME_UNCERTAINTY),
)

MEASUREMENTS = table(
    "measurements",
    "a satellite's signal in a set of measurements",
    *ORIGIN,
    key("set", "The set's number in the message, from 1."),
    *SATELLITE,
    SIGNAL,
    real("cn0_dbhz", "The carrier-to-noise density ratio."),
    real(
        "doppler_hz",
        "The Doppler shift, positive when the satellite approaches. It includes the error of the handset's oscillator.",
    ),
    real("doppler_m_s", "The Doppler as a speed, by the nominal carrier frequency. A GANSS sends this form."),
    real("code_phase_ms", "The pseudorange modulo `ambiguity_ms`, plus an offset common to the set."),
    real("ambiguity_ms", "The code phase's ambiguity; infinite if the handset says that there is none."),
    text("multipath", "The multipath indicator: `low` is under 5 m, and `high` over 43 m."),
    real("rms_error_m", "Upper bound of the pseudorange's error."),
    real("adr_m", "The carrier phase, as accumulated delta range."),
    flag("data_inverted", "Whether the data was received inverted."),
    flag("phase_continuous", "Whether there was no cycle slip since the last report."),
    real("tow_mod_4h_s", "GPS time of the set, as RRLP sends it."),
    real("tod_mod_1h_s", "The time of a GANSS set, as sent. Without it, the GPS set's time holds."),
    text("time_system", "The system whose time scale `tod_mod_1h_s` is on: the first in the set."),
    integer("gps_week", "The full GPS week of the set."),
    real("gps_tow_s", "The set's time of week, in GPS time."),
    TIME_UNCERTAINTY,
    real("first_delay_ms", "The set's time minus the whole milliseconds of the first satellite's own time."),
    *REPORTED_FRAME,
    _GPS,
    layout(
        "GPS-MsrSetElement",
        set=ListIndex(),
        tow_mod_4h_s=("gpsTOW", MILLISECONDS),
        gsm_frame_mod_42432=("refFrame", FRAME_REMAINDER),
    ),
    layout(
        TIME_ASSISTANCE,
        gsm_frame_era="referenceFrameMSB",
        first_delay_ms="deltaTow",
        time_uncertainty_s=("gpsReferenceTimeUncertainty", TIME_UNCERTAINTY_S),
    ).only_with("GPS-MsrElement"),
    *_GANSS,
    *_UMTS,
    rows=("GPS-MsrElement", "GANSS-SgnElement", "UMTS-GPS-MeasurementParam"),
    companions=(Companion(f"{_RRC_SET}-v770ext", on=(), across_messages=False),),
)

TABLES = (MEASUREMENTS,)
