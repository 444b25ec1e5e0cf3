"""The precise orbits (TS 44.031, Tables A.19 and A.49.2)."""

from rrlp_pcap.tables.catalogue import clocks
from rrlp_pcap.tables.catalogue.common import GPS_TIME, SATELLITE, SBAS, URA_BOUNDS_M, as_text
from rrlp_pcap.tables.catalogue.conversions import Bits, BySystem, Constant, Linear, Lookup, Root, power, semicircles
from rrlp_pcap.tables.catalogue.layouts import Layout, assistance_table, layout, plus
from rrlp_pcap.tables.catalogue.model import flag, integer, real, text

GPS_RADIUS_M, QZSS_RADIUS_M = 26_559_710, 42_164_200  # the nominal semi-major axes, to which an offset is added
_URA_M = Lookup(URA_BOUNDS_M)
_NAV, _CNAV, _BDS = "NavModel-NAVKeplerianSet", "NavModel-CNAVKeplerianSet", "NavModel-BDSKeplerianSet-r12"
_KEPLERIAN = ("NavModel-KeplerianSet", _NAV, _CNAV, _BDS)
_GLONASS, _SBAS = "NavModel-GLONASSecef", "NavModel-SBASecef"
_UMTS = ("UMTS-GPS-ClockAndEphemerisParameters", "UMTS-EphemerisParameter")

# For each column: its meaning and step, then its field in GPS, in Galileo's model, in NAV, and in UMTS.
_ELEMENTS = {
    "sqrt_a": ("Square root of the semi-major axis.", power(-19), "APowerHalf APowerHalf APowerHalf a-Sqrt"),
    "e": ("Eccentricity.", power(-33), "E E E e"),
    "m0_rad": ("Mean anomaly.", semicircles(-31), "M0 M0 M0 m0"),
    "delta_n_rad_s": ("Correction to the mean motion.", semicircles(-43), "DeltaN DeltaN DeltaN delta-n"),
    "omega0_rad": ("Longitude of the ascending node.", semicircles(-31), "OmegaA0 Omega0 OmegaA0 omega0"),
    "omega_rad": ("Argument of perigee.", semicircles(-31), "W W Omega omega"),
    "omega_dot_rad_s": ("Rate of right ascension.", semicircles(-43), "OmegaADot OmegaDot OmegaADot omegaDot"),
    "i0_rad": ("Inclination.", semicircles(-31), "I0 I0 I0 i0"),
    "idot_rad_s": ("Rate of inclination.", semicircles(-43), "IDot IDot IDot iDot"),
    "cuc_rad": ("Cosine term of the argument of latitude.", power(-29), "Cuc Cuc Cuc c-uc"),
    "cus_rad": ("Sine term of the argument of latitude.", power(-29), "Cus Cus Cus c-us"),
    "cic_rad": ("Cosine term of the inclination.", power(-29), "Cic Cic Cic c-ic"),
    "cis_rad": ("Sine term of the inclination.", power(-29), "Cis Cis Cis c-is"),
    "crc_m": ("Cosine term of the radius.", power(-5), "Crc Crc Crc c-rc"),
    "crs_m": ("Sine term of the radius.", power(-5), "Crs Crs Crs c-rs"),
}
_SPELLINGS = ("ephem", "kepler", "nav", "")
ORBIT = tuple(real(name, meaning) for name, (meaning, _, _) in _ELEMENTS.items())
ORBIT_STEPS = {name: step for name, (_, step, _) in _ELEMENTS.items()}


def orbit(address: str, prefix: str) -> Layout:
    """Lay out the orbital elements, with the scales of GPS, for a type whose fields start with this prefix."""
    spelling = _SPELLINGS.index(prefix)
    fields = {name: (prefix + names.split()[spelling], step) for name, (_, step, names) in _ELEMENTS.items()}
    return layout(address, **fields)


def radius_offset(step_m: float) -> BySystem:
    return BySystem(Root(Linear(step_m, GPS_RADIUS_M)), qzss=Root(Linear(step_m, QZSS_RADIUS_M)))


FLAGGED = text("flagged", "The signals or data that the health bits mark as unusable, comma-separated.")
HEALTH = (integer("health", "The health bits as sent, with an extension's bits above them. 0 is healthy."), FLAGGED)
_ISSUE = integer("iode", "The issue of data that corrections refer to: GPS's `iodc` modulo 256, or the GANSS `iod`.")
_BROADCAST = flag("broadcast", "Whether a GANSS model is the one that the satellite sends.")
GPS_HEALTH = Bits(("navigation data", *["signals"] * 5), width=6)
QZSS_SIGNAL_HEALTH = ("L1 C/A", "L2C", "L5", "L1C", "LEX")  # a signal that is not broadcast has a 1
_GALILEO_HEALTH = ("E5a data", "E5b data", "E1-B data", "E5a", "E5a")
_CIVIL_HEALTH = Bits(("L1C", "L1", "L2", "L5"))
_GANSS_HEALTH = BySystem(  # Table A.48.1
    Bits(()),
    galileo=Bits(_GALILEO_HEALTH),
    gps=_CIVIL_HEALTH,
    qzss=_CIVIL_HEALTH,
    sbas=Bits(("ranging", "corrections", "integrity")),
    glonass=Bits(("satellite", "", "", "", "")),
    beidou=Bits(("B1I",)),
)
_GANSS_SATELLITE = (
    layout("GANSSNavModel", broadcast=("nonBroadcastIndFlag", Lookup((1, 0)))),
    layout("GANSSSatelliteElement", iode="iod", health="svHealth"),
)
_GPS_STATUS = layout(
    "UncompressedEphemeris",
    model=Constant("LNAV"),
    toe_s=("ephemToe", power(4)),
    iodc="ephemIODC",
    iode=("ephemIODC", Linear(modulus=256)),
    health="ephemSVhealth",
    flagged=("ephemSVhealth", GPS_HEALTH),
    ura_m=("ephemURA", _URA_M),
    long_fit="ephemFitFlag",
    aodo_s=("ephemAODA", Linear(900)),
    codes_on_l2=("ephemCodeOnL2", Lookup((None, "P", "C/A"))),
    l2p_data_off="ephemL2Pflag",
)
_STATUSES = Lookup(("newSatelliteAndModelUC", "oldSatelliteAndModel", "newNaviModelUC", "reserved", "reserved"))
_IN_UMTS = (
    *(orbit(each, "").signed(but="sqrt_a e") for each in _UMTS),
    clocks.GPS_CLOCK.reused_for(*_UMTS, toc_s="t-oc", af0_s="af0", af1_s_s="af1", af2_s_s2="af2", tgd_s="t-GD").signed(
        but="toc_s"
    ),
    _GPS_STATUS.reused_for(
        *_UMTS,
        model=Constant("LNAV"),
        toe_s="t-oe",
        iodc="iodc",
        iode="iodc",
        health="satHealth",
        flagged="satHealth",
        ura_m="uraIndex",
        long_fit="fitInterval",
        aodo_s="aodo",
        codes_on_l2="codeOnL2",
        l2p_data_off="l2Pflag",
    ),
)
_GALILEO = (
    orbit("NavModel-KeplerianSet", "kepler"),
    layout("NavModel-KeplerianSet", model=Constant("standard"), toe_s=("keplerToe", Linear(60))),
    layout("SeqOfStandardClockModelElement[0]", model=("stanModelID", clocks.GALILEO_MESSAGES)),
    # The draft sends the high bits once for all satellites. Without them there is no value.
    layout(
        "GANSSNavModel", toe_s=clocks.DRAFT_TIME_MSB, e=("eMSB", power(-8)), sqrt_a=("sqrtAMBS", power(7))
    ).in_draft(),
    layout(
        "NavModel-KeplerianSet",
        toe_s=plus("keplerToeLSB", Linear(60)),
        e=plus("keplerELSB", power(-33)),
        sqrt_a=plus("keplerAPowerHalfLSB", power(-19)),
    ).in_draft(),
)
_MODERNIZED_GPS = (
    layout(
        _CNAV,
        model=Constant("CNAV"),
        top_s=("cnavTop", Linear(300)),
        ura_m=("cnavURAindex", clocks.CNAV_URA_M),
        sqrt_a=("cnavDeltaA", radius_offset(2.0**-9)),
        a_dot_m_s=("cnavAdot", power(-21)),
        e=("cnavE", power(-34)),
        m0_rad=("cnavMo", semicircles(-32)),
        delta_n_rad_s=("cnavDeltaNo", semicircles(-44)),
        delta_n_dot_rad_s2=("cnavDeltaNoDot", semicircles(-57)),
        omega0_rad=("cnavOMEGA0", semicircles(-32)),
        omega_rad=("cnavOmega", semicircles(-32)),
        omega_dot_rad_s=("cnavDeltaOmegaDot", semicircles(-44, -2.6e-9)),
        i0_rad=("cnavIo", semicircles(-32)),
        idot_rad_s=("cnavIoDot", semicircles(-44)),
        **{f"c{term}_rad": (f"cnavC{term}", power(-30)) for term in ("uc", "us", "ic", "is")},
        **{f"c{term}_m": (f"cnavC{term}", power(-8)) for term in ("rc", "rs")},
    ),
    layout("GANSSSatelliteElement", toe_s=[("iod", Linear(300)), plus("iodMSB", Linear(307_200))]).only_with(_CNAV),
)
_QZSS = (
    orbit(_NAV, "nav"),
    _GPS_STATUS.reused_for(_NAV, model=Constant("LNAV"), toe_s="navToe", ura_m="navURA", long_fit="navFitFlag"),
    layout(
        "GANSSSatelliteElement",
        iodc="iod",
        health=["svHealth", plus("svHealthMSB", Linear(32))],
        flagged=[("svHealth", Bits(QZSS_SIGNAL_HEALTH)), plus("svHealthMSB", Bits(("navigation data",)))],
    ).only_with(_NAV),
)
_BEIDOU_HARMONICS = {"crc_m": power(-6), "crs_m": power(-6)} | {
    f"c{term}_rad": power(-31) for term in ("uc", "us", "ic", "is")
}
_BEIDOU = layout(
    _BDS,
    model=Constant("BDS"),
    toe_s=("bdsToe-r12", power(3)),
    data_age_s=("bdsAODE-r12", clocks.BEIDOU_AGE_S),
    ura_m=("bdsURAI-r12", _URA_M),
    **{
        name: (f"bds{names.split()[1]}-r12", _BEIDOU_HARMONICS.get(name, step))
        for name, (_, step, names) in _ELEMENTS.items()
    },
)

EPHEMERIS = assistance_table(
    "ephemeris",
    "a satellite's Keplerian orbit and its clock. Times of week are on the system's own scale",
    *SATELLITE,
    text("status", "A GPS satellite's status in RRLP's terms. `oldSatelliteAndModel` comes without values."),
    text("model", "`LNAV`, `CNAV`, `BDS`, or Galileo's `I/NAV`, `F/NAV` or `standard`, as in `clocks`."),
    integer("gps_week", "The full week of `toe_s`."),
    real("toe_s", "Reference time of the orbit."),
    *ORBIT,
    real("a_dot_m_s", "Rate of the semi-major axis, in CNAV."),
    real("delta_n_dot_rad_s2", "Rate of `delta_n_rad_s`, in CNAV."),
    *clocks.POLYNOMIAL,
    integer("iodc", "Issue of data, clock."),
    _ISSUE,
    *HEALTH,
    real("ura_m", "Upper bound of the user range accuracy."),
    flag("long_fit", "Whether the fit interval is the longer one: for GPS, more than 4 hours."),
    real("aodo_s", "Age of data offset."),
    real("top_s", "The time of week at which a CNAV orbit was predicted."),
    real("data_age_s", "Upper bound of the age of BeiDou's data."),
    text("codes_on_l2", "The code that is sent on L2: `P` or `C/A`."),
    flag("l2p_data_off", "Whether the data on L2 P is off."),
    _BROADCAST,
    layout("NavModelElement", status=as_text("satStatus")),
    orbit("UncompressedEphemeris", "ephem"),
    clocks.GPS_CLOCK,
    _GPS_STATUS,
    *_GANSS_SATELLITE,
    layout(
        "GANSSSatelliteElement",
        health=plus("svHealthExt", Linear(32)),
        flagged=[("svHealth", _GANSS_HEALTH), plus("svHealthExt", Bits(("E5b", "E5b", "E1-B", "E1-B")))],
    ),
    # The draft's range of -7 to 13 cannot hold the five bits of its Table A.48.1, so their values are unknown.
    layout("GANSSSatelliteElement", health=Constant(float("nan")), flagged=Constant(None)).in_draft(),
    *clocks.polynomials(),
    *_GALILEO,
    *_MODERNIZED_GPS,
    *_QZSS,
    _BEIDOU,
    layout("UMTS-NavigationModelSatInfo", status=("satelliteStatus", _STATUSES)),
    *_IN_UMTS,
    rows=("NavModelElement", "GANSSSatelliteElement", "UMTS-NavigationModelSatInfo"),
    unless=(_GLONASS, _SBAS),
)

POSITION = tuple(real(f"{axis}_m", f"Earth-fixed position, {axis}.") for axis in "xyz")
VELOCITY = tuple(real(f"v{axis}_m_s", f"Velocity, {axis}.") for axis in "xyz")
_GLONASS_ACCURACY_M = (1, 2, 2.5, 4, 5, 7, 10, 12, 14, 16, 32, 64, 128, 256, 512, float("nan"))
GLONASS_TYPE = text("satellite_type", "The type of a GLONASS satellite, such as `GLONASS-M`.")
GLONASS_TYPES = Lookup(("GLONASS", "GLONASS-M", "GLONASS-K"))

STATE_VECTORS = assistance_table(
    "state_vectors",
    "the position, velocity and clock of a GLONASS satellite, in PZ-90, or of an SBAS one",
    *SATELLITE,
    SBAS,
    real("tod_s", "Reference time of day, on the system's own scale."),
    *GPS_TIME,
    *POSITION,
    *VELOCITY,
    *(real(f"a{axis}_m_s2", f"Acceleration, {axis}; for GLONASS, by the Sun and Moon only.") for axis in "xyz"),
    *clocks.POLYNOMIAL,
    _ISSUE,
    integer("health", "The health bits as sent. For GLONASS only the highest of the five is about health."),
    FLAGGED,
    real("ura_m", "The user range accuracy."),
    real("data_age_s", "The age of the data."),
    real("update_interval_s", "The time from the previous reference time to this one."),
    flag("odd_interval", "Whether the number of this update interval is odd."),
    GLONASS_TYPE,
    _BROADCAST,
    *_GANSS_SATELLITE,
    layout("GANSSSatelliteElement", flagged=("svHealth", _GANSS_HEALTH)),
    *clocks.polynomials(),
    layout(
        "GANSSSatelliteElement", tod_s=("iod", Linear(900)), ura_m=("svHealth", Lookup(_GLONASS_ACCURACY_M * 2))
    ).only_with(_GLONASS),
    layout(
        _GLONASS,
        **{f"{axis}_m": (f"glo{axis.upper()}", Linear(1000 * 2.0**-11)) for axis in "xyz"},
        **{f"v{axis}_m_s": (f"glo{axis.upper()}dot", Linear(1000 * 2.0**-20)) for axis in "xyz"},
        **{f"a{axis}_m_s2": (f"glo{axis.upper()}dotdot", Linear(1000 * 2.0**-30)) for axis in "xyz"},
        data_age_s=("gloEn", Linear(86_400)),
        update_interval_s=("gloP1", Lookup((0, 1800, 2700, 3600))),
        odd_interval="gloP2",
        satellite_type=("gloM", GLONASS_TYPES),
    ),
    layout("SBASclockModel", tod_s=("sbasTo", power(4))),
    layout(
        _SBAS,
        tod_s=("sbasTo", power(4)),
        ura_m=("sbasAccuracy", _URA_M),
        x_m=("sbasXg", Linear(0.08)),
        y_m=("sbasYg", Linear(0.08)),
        z_m=("sbasZg", Linear(0.4)),
        vx_m_s=("sbasXgDot", Linear(0.000625)),
        vy_m_s=("sbasYgDot", Linear(0.000625)),
        vz_m_s=("sbasZgDot", Linear(0.004)),
        ax_m_s2=("sbasXgDotDot", Linear(0.0000125)),
        ay_m_s2=("sbagYgDotDot", Linear(0.0000125)),
        az_m_s2=("sbasZgDotDot", Linear(0.0000625)),
    ),
    rows=("GANSSSatelliteElement",),
    unless=_KEPLERIAN,
)

TABLES = (EPHEMERIS, STATE_VECTORS)
