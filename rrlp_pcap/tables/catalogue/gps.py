"""The tables of GPS assistance and measurements (TS 44.031, A.3.2.5 and A.4.2.4)."""

from rrlp_pcap.tables.catalogue.conversions import (
    AS_SENT,
    GPS_SATELLITE,
    Conversion,
    Geometric,
    Linear,
    Lookup,
    Name,
    power,
    semicircles,
)
from rrlp_pcap.tables.catalogue.model import ORIGIN, Table, Wire, flag, integer, key, real, text, time

_SATELLITE = (
    text("sat", "The satellite, as RINEX names it.", Wire("SatelliteID", GPS_SATELLITE)),
    integer("sat_id", "Its number on the wire, which is its PRN less 1.", Wire("SatelliteID")),
)
_URA_M = Lookup((2.4, 3.4, 4.85, 6.85, 9.65, 13.65, *(24.0 * 2**step for step in range(9))))
_UDRE_M = Lookup((1, 4, 8, float("inf")))
_SEARCH_WINDOW_CHIPS = Lookup((512, 1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192))
_RMS_ERROR_M = Lookup((*(0.5 * (1 + code % 8 / 8) * 2 ** (code // 8) for code in range(63)), float("inf")))


def _ephemeris(field: str, conversion: Conversion = AS_SENT) -> Wire:
    return Wire(f"UncompressedEphemeris.{field}", conversion)


def _almanac(field: str, conversion: Conversion = AS_SENT) -> Wire:
    return Wire(f"AlmanacElement.{field}", conversion)


def _acquisition(field: str, conversion: Conversion = AS_SENT) -> Wire:
    return Wire(f"AcquisElement.{field}", conversion)


def _measured(field: str, conversion: Conversion = AS_SENT) -> Wire:
    return Wire(f"GPS-MsrElement.{field}", conversion)


REFERENCE_TIME = Table(
    "reference_time",
    "the GPS time that the network gives",
    (
        *ORIGIN,
        integer("gps_week", "The full week: by the cycle number if sent, else nearest to the frame's time."),
        real("gps_tow_s", "Time of week.", Wire("GPSTime.gpsTOW23b", Linear(0.08))),
        time("utc", "The same instant in UTC."),
        integer("week_mod_1024", "The week as sent.", Wire("GPSTime.gpsWeek")),
    ),
    rows=("ReferenceTime",),
)

EPHEMERIS = Table(
    "ephemeris",
    "a satellite's orbit and clock",
    (
        *ORIGIN,
        *_SATELLITE,
        text("status", "With `oldSatelliteAndModel` no values are sent.", Wire("SatStatus", Name())),
        integer("gps_week", "The full week of `toe_s`."),
        real("toe_s", "Reference time of the orbit.", _ephemeris("ephemToe", power(4))),
        real("toc_s", "Reference time of the clock.", _ephemeris("ephemToc", power(4))),
        real("sqrt_a", "Square root of the semi-major axis.", _ephemeris("ephemAPowerHalf", power(-19))),
        real("e", "Eccentricity.", _ephemeris("ephemE", power(-33))),
        real("m0_rad", "Mean anomaly.", _ephemeris("ephemM0", semicircles(-31))),
        real("delta_n_rad_s", "Correction to the mean motion.", _ephemeris("ephemDeltaN", semicircles(-43))),
        real("omega0_rad", "Longitude of the ascending node.", _ephemeris("ephemOmegaA0", semicircles(-31))),
        real("omega_rad", "Argument of perigee.", _ephemeris("ephemW", semicircles(-31))),
        real("omega_dot_rad_s", "Rate of right ascension.", _ephemeris("ephemOmegaADot", semicircles(-43))),
        real("i0_rad", "Inclination.", _ephemeris("ephemI0", semicircles(-31))),
        real("idot_rad_s", "Rate of inclination.", _ephemeris("ephemIDot", semicircles(-43))),
        real("cuc_rad", "Cosine term of the argument of latitude.", _ephemeris("ephemCuc", power(-29))),
        real("cus_rad", "Sine term of the argument of latitude.", _ephemeris("ephemCus", power(-29))),
        real("cic_rad", "Cosine term of the inclination.", _ephemeris("ephemCic", power(-29))),
        real("cis_rad", "Sine term of the inclination.", _ephemeris("ephemCis", power(-29))),
        real("crc_m", "Cosine term of the radius.", _ephemeris("ephemCrc", power(-5))),
        real("crs_m", "Sine term of the radius.", _ephemeris("ephemCrs", power(-5))),
        real("af0_s", "Clock bias.", _ephemeris("ephemAF0", power(-31))),
        real("af1_s_s", "Clock drift.", _ephemeris("ephemAF1", power(-43))),
        real("af2_s_s2", "Clock drift rate.", _ephemeris("ephemAF2", power(-55))),
        real("tgd_s", "Group delay.", _ephemeris("ephemTgd", power(-31))),
        integer("iodc", "Issue of data, clock.", _ephemeris("ephemIODC")),
        integer("iode", "Issue of data, ephemeris: the low 8 bits of `iodc`."),
        integer("health", "0 is healthy.", _ephemeris("ephemSVhealth")),
        real("ura_m", "Upper bound of the user range accuracy.", _ephemeris("ephemURA", _URA_M)),
        flag("long_fit", "Whether the fit interval is more than 4 hours.", _ephemeris("ephemFitFlag")),
        real("aodo_s", "Age of data offset.", _ephemeris("ephemAODA", Linear(900))),
        integer("codes_on_l2", "The codes on L2, as in the broadcast.", _ephemeris("ephemCodeOnL2")),
        flag("l2p_data_off", "Whether the data on L2 P is off.", _ephemeris("ephemL2Pflag")),
    ),
    rows=("NavModelElement",),
)

ALMANAC = Table(
    "almanac",
    "a satellite's coarse orbit and clock",
    (
        *ORIGIN,
        *_SATELLITE,
        integer("gps_week", "The full week of `toa_s`."),
        integer("week_mod_256", "The week as sent.", Wire("Almanac.alamanacWNa")),
        real("toa_s", "Reference time.", _almanac("alamanacToa", power(12))),
        real("sqrt_a", "Square root of the semi-major axis.", _almanac("almanacAPowerHalf", power(-11))),
        real("e", "Eccentricity.", _almanac("almanacE", power(-21))),
        real("m0_rad", "Mean anomaly.", _almanac("almanacM0", semicircles(-23))),
        real("omega0_rad", "Longitude of the ascending node.", _almanac("almanacOmega0", semicircles(-23))),
        real("omega_rad", "Argument of perigee.", _almanac("almanacW", semicircles(-23))),
        real("omega_dot_rad_s", "Rate of right ascension.", _almanac("almanacOmegaDot", semicircles(-38))),
        real("i0_rad", "Inclination, the nominal 54° included.", _almanac("almanacKsii", semicircles(-19, 0.3))),
        real("af0_s", "Clock bias.", _almanac("almanacAF0", power(-20))),
        real("af1_s_s", "Clock drift.", _almanac("almanacAF1", power(-38))),
        integer("health", "0 is healthy.", _almanac("almanacSVhealth")),
    ),
    rows=("AlmanacElement",),
)

ACQUISITION = Table(
    "acquisition",
    "where to search for a satellite's signal",
    (
        *ORIGIN,
        *_SATELLITE,
        integer("gps_week", "The full week of `gps_tow_s`."),
        real("gps_tow_s", "When the values hold.", Wire("AcquisAssist.timeRelation.gpsTOW", Linear(0.08))),
        real("doppler_hz", "Positive when approaching.", _acquisition("doppler0", Linear(2.5))),
        real("doppler_rate_hz_s", "Its rate.", _acquisition("addionalDoppler.doppler1", Linear(1 / 42, -1))),
        real(
            "doppler_uncertainty_hz",
            "Half the Doppler search window; infinite for `noInformation`.",
            _acquisition("addionalDoppler.dopplerUncertainty", Lookup((200, 100, 50, 25, 12.5))),
            Wire(
                "GPSAcquisAssist-R12-Ext-Element.dopplerUncertaintyExt",
                Lookup((300, 400, 500, 600, float("inf"))),
            ),
        ),
        real("code_phase_ms", "The pseudorange modulo 1 ms.", _acquisition("codePhase", Linear(1 / 1023))),
        real("int_code_phase_ms", "Whole code periods since the bit edge.", _acquisition("intCodePhase")),
        integer("bit_number", "The data bit being received, modulo 4.", _acquisition("gpsBitNumber")),
        real(
            "search_window_chips",
            "Half the code phase search window.",
            _acquisition("codePhaseSearchWindow", _SEARCH_WINDOW_CHIPS),
        ),
        real(
            "azimuth_deg",
            "The lower edge of the interval sent.",
            _acquisition("addionalAngle.azimuth", Linear(11.25)),
            Wire("GPSAcquisAssist-R10-Ext-Element.azimuthLSB", Linear(11.25 / 16), adds=True),
        ),
        real(
            "elevation_deg",
            "The lower edge of the interval sent.",
            _acquisition("addionalAngle.elevation", Linear(11.25)),
            Wire("GPSAcquisAssist-R10-Ext-Element.elevationLSB", Linear(11.25 / 16), adds=True),
        ),
    ),
    rows=("AcquisElement",),
    companions=("GPSAcquisAssist-R10-Ext-Element", "GPSAcquisAssist-R12-Ext-Element"),
)

IONOSPHERE = Table(
    "ionosphere",
    "a Klobuchar model (`sc` is a semicircle)",
    (
        *ORIGIN,
        real("alpha0_s", "Amplitude, order 0.", Wire("IonosphericModel.alfa0", power(-30))),
        real("alpha1_s_sc", "Amplitude, order 1.", Wire("IonosphericModel.alfa1", power(-27))),
        real("alpha2_s_sc2", "Amplitude, order 2.", Wire("IonosphericModel.alfa2", power(-24))),
        real("alpha3_s_sc3", "Amplitude, order 3.", Wire("IonosphericModel.alfa3", power(-24))),
        real("beta0_s", "Period, order 0.", Wire("IonosphericModel.beta0", power(11))),
        real("beta1_s_sc", "Period, order 1.", Wire("IonosphericModel.beta1", power(14))),
        real("beta2_s_sc2", "Period, order 2.", Wire("IonosphericModel.beta2", power(16))),
        real("beta3_s_sc3", "Period, order 3.", Wire("IonosphericModel.beta3", power(16))),
    ),
    rows=("ControlHeader.ionosphericModel",),
)

UTC_MODEL = Table(
    "utc_model",
    "the relation of GPS time to UTC",
    (
        *ORIGIN,
        real("a0_s", "Offset, beyond the leap seconds.", Wire("UTCModel.utcA0", power(-30))),
        real("a1_s_s", "Its rate.", Wire("UTCModel.utcA1", power(-50))),
        real("tot_s", "Reference time.", Wire("UTCModel.utcTot", power(12))),
        integer("gps_week", "The full week of `tot_s`."),
        integer("week_mod_256", "That week as sent.", Wire("UTCModel.utcWNt")),
        real("leap_s", "GPS time less UTC.", Wire("UTCModel.utcDeltaTls")),
        real("next_leap_s", "The same after the announced leap.", Wire("UTCModel.utcDeltaTlsf")),
        integer("leap_week_mod_256", "The week of that leap, which may be long past.", Wire("UTCModel.utcWNlsf")),
        integer("leap_day", "The day of the week at whose end it falls, from 1.", Wire("UTCModel.utcDN")),
    ),
    rows=("UTCModel",),
)

INTEGRITY = Table(
    "integrity",
    "a satellite that must not be used",
    (*ORIGIN, *_SATELLITE),
    rows=("SeqOf-BadSatelliteSet[]",),
)

CORRECTIONS = Table(
    "corrections",
    "a satellite's differential correction",
    (
        *ORIGIN,
        *_SATELLITE,
        integer("gps_week", "The full week of `gps_tow_s`."),
        real("gps_tow_s", "When the correction holds.", Wire("DGPSCorrections.gpsTOW")),
        integer("iode", "The issue of the ephemeris that it corrects.", Wire("SatElement.iode")),
        real("prc_m", "To be added to the pseudorange.", Wire("SatElement.pseudoRangeCor", Linear(0.32))),
        real("rrc_m_s", "Its rate.", Wire("SatElement.rangeRateCor", Linear(0.032))),
        text(
            "status",
            "`valid`, `unmonitored` or `invalid`.",
            Wire("DGPSCorrections.status", Lookup((*["valid"] * 6, "unmonitored", "invalid"))),
        ),
        real(
            "udre_scale",
            "The factor that the status puts on the error bound.",
            Wire("DGPSCorrections.status", Lookup((1, 0.75, 0.5, 0.3, 0.2, 0.1))),
        ),
        real(
            "udre_m",
            "Upper bound of the 1σ error, times `udre_scale`; infinite for the open-ended class, and missing "
            "unless the status is valid.",
            Wire("SatElement.udre", _UDRE_M),
        ),
        real(
            "udre_growth",
            "The factor on `udre_m` after `validity_s`.",
            Wire("DGPSExtensionSatElement.udreGrowthRate", Lookup((1.5, 2, 4, 6, 8, 10, 12, 16))),
        ),
        real(
            "validity_s",
            "The validity period.",
            Wire("DGPSExtensionSatElement.udreValidityTime", Geometric(20, 2)),
        ),
        real("udre_at_validity_m", "The error bound at its end."),
    ),
    rows=("SatElement",),
    companions=("DGPSExtensionSatElement",),
)

MEASUREMENTS = Table(
    "measurements",
    "a satellite's signal in a set of measurements",
    (
        *ORIGIN,
        key("set", "Which set of the message, from 1."),
        *_SATELLITE,
        real("cn0_dbhz", "Carrier to noise density.", _measured("cNo")),
        real(
            "doppler_hz",
            "Positive when approaching; with the handset's own error.",
            _measured("doppler", Linear(0.2)),
        ),
        real(
            "code_phase_ms",
            "The pseudorange modulo 1 ms, plus an offset common to the set.",
            _measured("wholeChips", Linear(1 / 1023)),
            Wire("GPS-MsrElement.fracChips", Linear(1 / 1024 / 1023, highest=1023), adds=True),
        ),
        text("multipath", "`low` is under 5 m, `high` over 43 m.", _measured("mpathIndic", Name())),
        real(
            "rms_error_m",
            "Upper bound of the pseudorange's error.",
            _measured("pseuRangeRMSErr", _RMS_ERROR_M),
        ),
        real("tow_mod_4h_s", "GPS time of the set, as sent.", Wire("GPS-MsrSetElement.gpsTOW", Linear(0.001))),
        integer("gps_week", "The full week of the set."),
        real("gps_tow_s", "Its time of week."),
    ),
    rows=("GPS-MsrElement",),
)

TABLES = (
    REFERENCE_TIME,
    EPHEMERIS,
    ALMANAC,
    ACQUISITION,
    IONOSPHERE,
    UTC_MODEL,
    INTEGRITY,
    CORRECTIONS,
    MEASUREMENTS,
)
