"""Acquisition assistance, data bits and auxiliary information (TS 44.031, Tables A.25, A.51, A.52 and A.55.19)."""

from rrlp_pcap.codec.components import TOW_STEP_S
from rrlp_pcap.tables.catalogue.clocks import GALILEO_MESSAGES
from rrlp_pcap.tables.catalogue.common import (
    CELL_TIME,
    DRAFT_SIGNALS,
    GPS_TIME,
    GPS_UNCERTAINTIES,
    IS_GANSS,
    L1_CA,
    MILLISECONDS,
    PCAP_TIME_UNCERTAINTY,
    RRC_TIME_UNCERTAINTY,
    SATELLITE,
    SATELLITES,
    SIGNAL,
    SIGNAL_BITS,
    SIGNAL_NAMES,
    TIME_UNCERTAINTY,
    TIME_UNCERTAINTY_S,
    gsm_time,
    umts_time,
)
from rrlp_pcap.tables.catalogue.conversions import INFINITE, Constant, Joined, Linear, ListIndex, Lookup, power
from rrlp_pcap.tables.catalogue.layouts import assistance_table, layout, plus
from rrlp_pcap.tables.catalogue.model import Companion, hidden, integer, real, text

_WINDOW_CHIPS = Lookup((512, 1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192))
_WINDOW_US = """2 4 8 12 16 24 32 48 64 96 128 164 200 250 300 360 420 480 540 600 660 720 780 850 1000 1150 1300 1450
1600 1800 2000"""
_WINDOW_MS = Lookup(tuple(int(each) / 1000 for each in _WINDOW_US.split()), first=1)
_WIDE_DOPPLER_HZ = Lookup((300, 400, 500, 600, INFINITE))
_CONFIDENCE = ("confidence", Linear(valid=range(1, 101)))
_ANGLE, _FINE_ANGLE = Linear(11.25), Linear(11.25 / 16)
_RRC_DOPPLER_RATE = Linear(0.023)  # TS 25.331, ExtraDopplerInfo; RRLP and PCAP have 1/42
_UMTS = "UMTS-AcquisitionSatInfo"
_PCAP_HEADER, _RRC_HEADER = "UMTS-GPS-AcquisitionAssistance", "UMTS-UE-Positioning-GPS-AcquisitionAssistance"


_ANGLES = {"azimuth_deg": ("azimuth", _ANGLE), "elevation_deg": ("elevation", _ANGLE)}
_FINE_ANGLES = {"azimuth_deg": plus("azimuthLSB", _FINE_ANGLE), "elevation_deg": plus("elevationLSB", _FINE_ANGLE)}

_GPS = layout(
    "AcquisElement",
    doppler_hz=("doppler0", Linear(2.5)),
    doppler_rate_hz_s=("addionalDoppler.doppler1", Linear(1 / 42, -1)),
    doppler_uncertainty_hz=("addionalDoppler.dopplerUncertainty", Lookup((200, 100, 50, 25, 12.5))),
    code_phase_ms=("codePhase", Linear(1 / 1023)),
    int_code_phase_ms="intCodePhase",
    bit_number="gpsBitNumber",
    search_window_chips=("codePhaseSearchWindow", _WINDOW_CHIPS),
)
_GPS_ADDITIONS = (
    layout("AddionalAngleFields", **_ANGLES),
    layout("AcquisAssist", "Add-GPS-AssistData", signal=L1_CA),
    layout("AcquisAssist", gps_tow_s=("timeRelation.gpsTOW", Linear(TOW_STEP_S))),
    gsm_time("AcquisAssist.timeRelation.gsmTime"),
    layout(*GPS_UNCERTAINTIES, time_uncertainty_s=TIME_UNCERTAINTY_S).only_with("AcquisElement"),
    layout("GPSAcquisAssist-R10-Ext-Element", **_FINE_ANGLES),
    layout("GPSAcquisAssist-R12-Ext", confidence_pct=_CONFIDENCE),
    layout("GPSAcquisAssist-R12-Ext-Element", doppler_uncertainty_hz=("dopplerUncertaintyExt", _WIDE_DOPPLER_HZ)),
)
_GANSS = (
    layout("GANSSRefMeasurementAssist", signal=("ganssSignalID", SIGNAL_NAMES)),
    layout("GANSSRefMeasurementAssist", signal=[Constant("E1"), ("ganssSignalID", DRAFT_SIGNALS)]).in_draft(),
    layout(
        "GANSSRefMeasurementElement",
        doppler_m_s=("doppler0", Linear(0.5)),
        doppler_rate_m_s2=("additionalDoppler.doppler1", Linear(1 / 210, -0.2)),
        doppler_uncertainty_m_s=("additionalDoppler.dopplerUncertainty", Lookup((40, 20, 10, 5, 2.5))),
        ganss_code_phase_ms=("codePhase", power(-10)),
        last_code_phase="codePhase1023",
        ganss_int_code_phase_ms="intCodePhase",
        search_window_ms=("codePhaseSearchWindow", _WINDOW_MS),
    ),
    layout("GANSSRefMeasurement-R10-Ext-Element", **_FINE_ANGLES),
    layout("GANSSRefMeasurementAssist-R12-Ext", signal=("ganssSignalID", SIGNAL_NAMES), confidence_pct=_CONFIDENCE),
    layout(
        "GANSSRefMeasurement-R12-Ext-Element",
        doppler_uncertainty_m_s=("dopplerUncertaintyExt", Lookup((60, 80, 100, 120, INFINITE))),
    ),
)
_IN_UMTS = (
    _GPS.reused_for(
        _UMTS,
        signal=L1_CA,
        doppler_hz="doppler0thOrder",
        doppler_rate_hz_s=("extraDopplerInfo.doppler1stOrder", Linear(1 / 42)),
        doppler_uncertainty_hz=("extraDopplerInfo.dopplerUncertainty", Lookup((12.5, 25, 50, 100, 200))),
        code_phase_ms="codePhase",
        int_code_phase_ms="integerCodePhase",
        bit_number="gps-BitNumber",
        search_window_chips="codePhaseSearchWindow",
    ),
    layout(_UMTS, f"{_UMTS}-va40ext", f"{_UMTS}-vc50ext", list_index=ListIndex()),
    layout("UMTS-AzimuthAndElevation", **_ANGLES),
    layout("UMTS-AzimuthAndElevation", "UMTS-AzimuthAndElevationLSB", **_FINE_ANGLES),
    layout(f"{_UMTS}-va40ext.azimuthAndElevation", **_FINE_ANGLES),
    layout(_UMTS, doppler_rate_hz_s=("extraDopplerInfo.doppler1stOrder", _RRC_DOPPLER_RATE)).only_with(_RRC_HEADER),
    *(
        layout(address, doppler_rate_hz_s=("doppler1stOrder", step), doppler_uncertainty_hz=(field, _WIDE_DOPPLER_HZ))
        for address, step, field in (
            (f"{_UMTS}.ExtraDopplerInfoExtension", Linear(1 / 42), "dopplerUncertaintyExtension"),
            (f"{_UMTS}.extraDopplerInfoExtension", _RRC_DOPPLER_RATE, "dopplerUncertaintyExt"),
            (f"{_UMTS}-vc50ext.extraDopplerInfoExtension", _RRC_DOPPLER_RATE, "dopplerUncertaintyExt"),
        )
    ),
    layout(
        _PCAP_HEADER,
        gps_tow_s=("gps-TOW-1msec", MILLISECONDS),
        confidence_pct=("Confidence", _CONFIDENCE[1]),
        time_uncertainty_s=PCAP_TIME_UNCERTAINTY,
    ),
    umts_time(_PCAP_HEADER, "UTRAN-GPSReferenceTime"),
    layout(_RRC_HEADER, gps_tow_s=("gps-ReferenceTime", MILLISECONDS)),
    layout(_RRC_HEADER, f"{_RRC_HEADER}-vc50ext", confidence_pct=_CONFIDENCE),
    layout(_RRC_HEADER, f"{_RRC_HEADER}-v770ext", time_uncertainty_s=RRC_TIME_UNCERTAINTY),
    umts_time(_RRC_HEADER, "utran-GPSReferenceTime"),
)

ACQUISITION = assistance_table(
    "acquisition",
    "the search window of a satellite's signal. A GANSS row holds at the time of the GPS acquisition assistance in "
    "its delivery, or else at the delivery's GANSS reference time",
    *SATELLITE,
    SIGNAL,
    *GPS_TIME,
    real(
        "doppler_hz",
        "The Doppler shift, positive when the satellite approaches. For a GANSS it is converted from m/s by "
        "the nominal carrier frequency.",
    ),
    real("doppler_rate_hz_s", "The rate of `doppler_hz`."),
    real("doppler_uncertainty_hz", "Half the Doppler search window; infinite for `noInformation`."),
    real("doppler_m_s", "The Doppler as a speed, which is how it is sent for a GANSS."),
    real("doppler_rate_m_s2", "The rate of `doppler_m_s`."),
    real("doppler_uncertainty_m_s", "Half the Doppler search window, as a speed."),
    real("code_phase_ms", "The pseudorange modulo 1 ms. A GANSS field counts the other way, and is converted."),
    real("int_code_phase_ms", "For GPS, the whole code periods since the last bit edge."),
    integer("bit_number", "The GPS data bit being received, modulo 4."),
    real("ganss_code_phase_ms", "The GANSS code phase, as sent."),
    real(
        "ganss_int_code_phase_ms",
        "The GANSS integer code phase, as sent. Less `ganss_code_phase_ms`, it is the pseudorange modulo 128 ms.",
    ),
    hidden(integer("last_code_phase", "Whether a code phase of 1022 stands for 1023.")),
    real("search_window_chips", "Half the code phase search window of GPS."),
    real("search_window_ms", "Half the code phase search window, for any system."),
    real("azimuth_deg", "The satellite's azimuth: the lower edge of the interval sent."),
    real("elevation_deg", "The satellite's elevation: the lower edge of the interval sent."),
    real("confidence_pct", "The probability that the signal is within the search windows."),
    TIME_UNCERTAINTY,
    *CELL_TIME,
    hidden(integer("list_index", "The index in RRC's list.")),
    hidden(IS_GANSS),
    _GPS,
    *_GPS_ADDITIONS,
    *_GANSS,
    *_IN_UMTS,
    rows=("AcquisElement", "GANSSRefMeasurementElement", _UMTS),
    companions=(
        *(Companion(each, on=()) for each in GPS_UNCERTAINTIES),
        Companion("GPSAcquisAssist-R10-Ext-Element", on=("sat", "signal")),
        Companion("GPSAcquisAssist-R12-Ext", on=("system", "signal")),
        Companion("GPSAcquisAssist-R12-Ext-Element", on=("sat", "signal")),
        Companion("GANSSRefMeasurement-R10-Ext-Element", on=("sat", "is_ganss")),
        Companion("GANSSRefMeasurementAssist-R12-Ext", on=("system", "signal")),
        Companion("GANSSRefMeasurement-R12-Ext-Element", on=("sat", "signal")),
        *(Companion(f"{_UMTS}-{each}", on=("list_index",), across_messages=False) for each in ("va40ext", "vc50ext")),
        *(Companion(f"{_RRC_HEADER}-{each}", across_messages=False) for each in ("v770ext", "vc50ext")),
    ),
)

DATA_BITS = assistance_table(
    "data_bits",
    "the bits or symbols that a satellite is about to send on a signal",
    *SATELLITE,
    SIGNAL,
    text("navigation_message", "`I/NAV` or `F/NAV`. The dialect `rel7-draft` sends this instead of a signal."),
    *GPS_TIME,
    hidden(real("time_mod_1min_s", "The time as sent.")),
    text("bits", "The bits from that time on, as 0s and 1s."),
    layout("GANSSDataBitAssist", time_mod_1min_s="ganssTOD"),
    layout("GanssDataBitsElement", sat=("svID", SATELLITES), sat_id="svID"),
    layout("GANSSDataBitsSgnElement", signal=("ganssSignalType", SIGNAL_NAMES)),
    layout(
        "GANSSDataBitAssist",
        sat=("svID", SATELLITES),
        sat_id="svID",
        navigation_message=("ganssDataTypeID", GALILEO_MESSAGES),
    ).in_draft(),
    layout("GANSSDataBit", bits=Joined("")),
    rows=("SeqOf-GANSSDataBits",),
)

_AUXILIARY = ("GANSS-ID1-element", "GANSS-ID3-element")

AUXILIARY = assistance_table(
    "auxiliary",
    "a modernized GPS or GLONASS satellite, with the signals that it sends",
    *SATELLITE,
    text("signals", "The available signals, comma-separated."),
    integer("channel", "The GLONASS frequency number."),
    layout(*_AUXILIARY, signals=("signalsAvailable", SIGNAL_BITS)),
    layout("GANSS-ID3-element", channel="channelNumber"),
    rows=_AUXILIARY,
)

TABLES = (ACQUISITION, DATA_BITS, AUXILIARY)
