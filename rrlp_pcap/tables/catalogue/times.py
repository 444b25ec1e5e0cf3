"""The tables of time: reference times, and the relations between time scales (TS 44.031, A.4.2.4 and A.4.2.6)."""

from rrlp_pcap.codec.components import TOW_STEP_S
from rrlp_pcap.tables.catalogue.common import (
    CELL_TIME,
    GALILEO,
    GPS_TIME,
    GPS_UNCERTAINTIES,
    IS_GANSS,
    MILLISECONDS,
    PCAP_TIME_UNCERTAINTY,
    RRC_TIME_UNCERTAINTY,
    SATELLITE,
    SBAS,
    SBAS_ID,
    SYSTEM,
    TIME_SYSTEMS,
    TIME_UNCERTAINTY,
    TIME_UNCERTAINTY_S,
    gsm_time,
    umts_time,
)
from rrlp_pcap.tables.catalogue.conversions import Linear, Lookup, power
from rrlp_pcap.tables.catalogue.layouts import assistance_table, layout, table
from rrlp_pcap.tables.catalogue.model import ORIGIN, Companion, flag, hidden, integer, real, text, time

_PCAP_TIME, _RRC_TIME = "UMTS-GPS-ReferenceTime", "UMTS-UE-Positioning-GPS-ReferenceTime"
_GANSS_CYCLE = "GANSSCommonAssistData.ganssReferenceTime-R10-Ext"
_DRIFTS = (1, 2, 5, 10, 15, 25, 50)  # 1/256 chip a second
_UMTS_DRIFT = Lookup(tuple(drift / 256 / 3.84e6 for drift in (0, *_DRIFTS, *(-each for each in _DRIFTS))))
_TIME_RELATION_S = Lookup((50e-9, 500e-9, 1e-6, 10e-6, 1e-3, 10e-3, 100e-3))

REFERENCE_TIME = assistance_table(
    "reference_time",
    "the time that the network gives, on the scale of the `system`",
    SYSTEM,
    integer("gps_week", "The full GPS week: from the cycle number if sent, or else nearest to the frame's time."),
    real("gps_tow_s", "Time of week, in GPS time."),
    time("utc", "The same instant in UTC."),
    integer("week_mod_1024", "The GPS week as sent."),
    integer("day_mod_8192", "The GANSS day, as sent."),
    real("tod_s", "The GANSS time of day, as sent."),
    integer("cycle", "The number of rollovers of the week or day, if it is sent."),
    TIME_UNCERTAINTY,
    *CELL_TIME,
    real("cell_drift_s_s", "The drift of the cell's time."),
    layout("GPSTime", gps_tow_s=("gpsTOW23b", Linear(TOW_STEP_S)), week_mod_1024="gpsWeek"),
    layout("GPSReferenceTime-R10-Ext", cycle="gpsWeekCycleNumber").only_with("GPSTime"),
    layout(*GPS_UNCERTAINTIES, time_uncertainty_s=TIME_UNCERTAINTY_S).only_with("GPSTime"),
    gsm_time("GSMTime"),
    layout(
        "GANSSRefTimeInfo",
        system=[GALILEO, ("ganssTimeID", TIME_SYSTEMS)],
        day_mod_8192="ganssDay",
        tod_s="ganssTOD",
        time_uncertainty_s=("ganssTODUncertainty", TIME_UNCERTAINTY_S),
    ),
    layout(_GANSS_CYCLE, cycle="ganssDayCycleNumber").only_with("GANSSRefTimeInfo"),
    gsm_time("GANSSTOD-GSMTimeAssociation"),
    layout("GANSSTOD-GSMTimeAssociation", cell_drift_s_s=("frameDrift", power(-30))),
    layout(
        _PCAP_TIME,
        week_mod_1024="gps-Week",
        gps_tow_s=("gps-TOW-1msec", MILLISECONDS),
        cycle="GPS-Week-Cycle",
        time_uncertainty_s=[("GPS-UTRAN-TRU", _TIME_RELATION_S), PCAP_TIME_UNCERTAINTY],
        cell_drift_s_s=("UTRAN-GPS-DriftRate", _UMTS_DRIFT),
    ),
    umts_time(_PCAP_TIME, "UTRAN-GPSReferenceTime"),
    layout(
        _RRC_TIME,
        week_mod_1024="gps-Week",
        gps_tow_s=("gps-tow-1msec", MILLISECONDS),
        cycle="gps-Week-Cycle-Number",
        cell_drift_s_s=("utran-GPS-DriftRate", _UMTS_DRIFT),
    ),
    layout(_RRC_TIME, f"{_RRC_TIME}-v770ext", time_uncertainty_s=RRC_TIME_UNCERTAINTY),
    layout(f"{_RRC_TIME}-va40ext", cycle="gps-Week-Cycle-Number"),
    umts_time(_RRC_TIME, "utran-GPSReferenceTime"),
    rows=("ReferenceTime", "GANSSReferenceTime", _PCAP_TIME, _RRC_TIME),
    companions=(
        Companion("GPSReferenceTime-R10-Ext"),
        Companion(_GANSS_CYCLE, on=()),
        *(Companion(each, on=()) for each in GPS_UNCERTAINTIES),
        Companion(f"{_RRC_TIME}-v770ext", across_messages=False),
        Companion(f"{_RRC_TIME}-va40ext", across_messages=False),
    ),
)

TOW_ASSIST = table(
    "tow_assist",
    "the telemetry and handover words that a GPS satellite is sending at the reference time",
    *ORIGIN,
    *SATELLITE,
    integer("tlm_message", "The 14 bits of the telemetry message."),
    integer("tlm_reserved", "The 2 reserved bits after the telemetry message."),
    flag("anti_spoof", "Whether anti-spoofing is on."),
    flag("alert", "Whether the accuracy may be worse than the satellite says."),
    layout(
        "GPSTOWAssistElement",
        tlm_message="tlmWord",
        tlm_reserved="tlmRsvdBits",
        anti_spoof="antiSpoof",
        alert="alert",
    ),
    layout(
        "UMTS-GPS-TOW-Assist",
        tlm_message="tlm-Message",
        tlm_reserved="tlm-Reserved",
        anti_spoof="antiSpoof",
        alert="alert",
    ),
    rows=("GPSTOWAssistElement", "UMTS-GPS-TOW-Assist"),
    element="reference_time",
)

_TO_SYSTEMS = Lookup(("gps", "galileo", "qzss", "glonass", "beidou"))  # Table A.42

TIME_MODELS = assistance_table(
    "time_models",
    "the relation between the time of the `system` and that of another system",
    SYSTEM,
    text("to_system", "The other system."),
    integer("gps_week", "The full week of `reference_s`."),
    hidden(integer("week", "The week as sent, in the system's own count.")),
    real("reference_s", "Reference time of week, on the system's own scale."),
    real("a0_s", "The offset between the two times, apart from the whole seconds."),
    real("a1_s_s", "The rate of `a0_s`."),
    real("a2_s_s2", "The second-order term of `a0_s`."),
    real("whole_offset_s", "The whole seconds between the two systems' times."),
    SBAS,
    SBAS_ID,
    layout(
        "GANSSTimeModelElement",
        to_system=("gnssTOID", _TO_SYSTEMS),
        week="weekNumber",
        reference_s=("ganssTimeModelRefTime", power(4)),
        a0_s=("tA0", power(-35)),
        a1_s_s=("tA1", power(-51)),
        a2_s_s2=("tA2", power(-68)),
    ),
    layout("GANSSTimeModelElement-R10-Ext", to_system=("gnssTOID", _TO_SYSTEMS), whole_offset_s="deltaT"),
    rows=("GANSSTimeModelElement",),
    companions=(Companion("GANSSTimeModelElement-R10-Ext", on=("system", "sbas_id", "to_system")),),
)

_LEAP = {"leap_s": "utcDeltaTls", "next_leap_s": "utcDeltaTlsf", "leap_week_mod_256": "utcWNlsf", "leap_day": "utcDN"}
_GPS_UTC = layout(
    "UTCModel",
    a0_s=("utcA0", power(-30)),
    a1_s_s=("utcA1", power(-50)),
    tot_s=("utcTot", power(12)),
    week_mod_256="utcWNt",
    **_LEAP,
)
_UMTS_UTC = ("UMTS-GPS-UTC-Model", "UMTS-UE-Positioning-GPS-UTC-Model")

UTC_MODEL = assistance_table(
    "utc_model",
    "the relation of a system's time to UTC",
    SYSTEM,
    real("a0_s", "The offset from UTC, apart from the leap seconds."),
    real("a1_s_s", "The rate of `a0_s`."),
    real("a2_s_s2", "The second-order term of `a0_s`."),
    real("tot_s", "Reference time of week."),
    integer("gps_week", "The full week of `tot_s`."),
    integer("week_mod_256", "That week as sent, in the system's own count."),
    hidden(integer("week", "The week of `tot_s`, where it is sent in full.")),
    real("leap_s", "The leap seconds: the system's time minus UTC."),
    real("next_leap_s", "The value of `leap_s` after the announced leap second."),
    integer("leap_week_mod_256", "The week of that leap second, which may be long past."),
    integer("leap_day", "The day of the week that ends with the leap second, from 1; for BeiDou from 0."),
    SBAS,
    text("laboratory", "The laboratory whose UTC an SBAS refers to."),
    IS_GANSS,
    _GPS_UTC,
    _GPS_UTC.reused_for(
        "GANSSUTCModel",
        a0_s="ganssUtcA0",
        a1_s_s="ganssUtcA1",
        tot_s="ganssUtcTot",
        week_mod_256="ganssUtcWNt",
        **{name: f"ganssU{field[1:]}" for name, field in _LEAP.items()},
    ),
    layout(
        "UTCmodelSet2",
        a0_s=("utcA0", power(-35)),
        a1_s_s=("utcA1", power(-51)),
        a2_s_s2=("utcA2", power(-68)),
        tot_s=("utcTot", power(4)),
        week="utcWNot",
        week_mod_256=("utcWNot", Linear(modulus=256)),
        **_LEAP,
    ),
    _GPS_UTC.reused_for(
        "UTCmodelSet4",
        a0_s="utcA0wnt",
        a1_s_s="utcA1wnt",
        tot_s="utcTot",
        week_mod_256="utcWNt",
        laboratory=("utcStandardID", Lookup(("CRL", "NIST", "USNO", "BIPM"))),
        **_LEAP,
    ),
    _GPS_UTC.reused_for(
        "UTCmodelSet5-r12",
        a0_s="utcA0-r12",
        a1_s_s="utcA1-r12",
        **{name: f"{field}-r12" for name, field in _LEAP.items()},
    ),
    _GPS_UTC.reused_for(
        *_UMTS_UTC,
        a0_s="a0",
        a1_s_s="a1",
        tot_s="t-ot",
        week_mod_256="wn-t",
        leap_s="delta-t-LS",
        next_leap_s="delta-t-LSF",
        leap_week_mod_256="wn-lsf",
        leap_day="dn",
    ).signed(but="tot_s week_mod_256 leap_week_mod_256"),
    rows=("UTCModel", "GANSSUTCModel", "UTCmodelSet2", "UTCmodelSet4", "UTCmodelSet5-r12", *_UMTS_UTC),
)

GLONASS_UTC_MODEL = assistance_table(
    "glonass_utc_model",
    "the relation of GLONASS time to UTC(SU) and UT1",
    SYSTEM,
    integer("day", "The day in the four-year period that starts with a leap year, from 1."),
    real("tau_c_s", "UTC(SU) plus 3 hours, minus GLONASS time."),
    real("ut1_offset_s", "UT1 minus UTC(SU) at the start of that day."),
    real("ut1_drift_s_day", "The rate of `ut1_offset_s`."),
    text("leap", "The leap second at the end of the quarter: `none`, `+1 s`, `undecided` or `-1 s`."),
    layout(
        "UTCmodelSet3",
        day="nA",
        tau_c_s=("tauC", power(-31)),
        ut1_offset_s=("b1", power(-10)),
        ut1_drift_s_day=("b2", power(-16)),
        leap=("kp", Lookup(("none", "+1 s", "undecided", "-1 s"))),
    ),
    rows=("UTCmodelSet3",),
)

EARTH_ORIENTATION = assistance_table(
    "earth_orientation",
    "the Earth's pole and rotation angle",
    *GPS_TIME,
    real("pole_x_arcsec", "Polar motion along the prime meridian."),
    real("pole_x_rate_arcsec_day", "The rate of `pole_x_arcsec`."),
    real("pole_y_arcsec", "Polar motion along 90° west."),
    real("pole_y_rate_arcsec_day", "The rate of `pole_y_arcsec`."),
    real("ut1_offset_s", "UT1 minus UTC."),
    real("ut1_drift_s_day", "The rate of `ut1_offset_s`."),
    layout(
        "GANSSEarthOrientParam",
        gps_tow_s=("teop", power(4)),
        pole_x_arcsec=("pmX", power(-20)),
        pole_x_rate_arcsec_day=("pmXdot", power(-21)),
        pole_y_arcsec=("pmY", power(-20)),
        pole_y_rate_arcsec_day=("pmYdot", power(-21)),
        ut1_offset_s=("deltaUT1", power(-24)),
        ut1_drift_s_day=("deltaUT1dot", power(-25)),
    ),
    rows=("GANSSEarthOrientParam",),
)

TABLES = (REFERENCE_TIME, TOW_ASSIST, TIME_MODELS, UTC_MODEL, GLONASS_UTC_MODEL, EARTH_ORIENTATION)
