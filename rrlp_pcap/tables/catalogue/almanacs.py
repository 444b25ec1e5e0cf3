"""The coarse orbits (TS 44.031, Tables A.24 and A.54)."""

from math import sqrt
from typing import NamedTuple

from rrlp_pcap.codec.dialects import Dialect
from rrlp_pcap.gnss.satellites import BEIDOU_GEOSTATIONARY, QZSS_GEOSTATIONARY
from rrlp_pcap.tables.catalogue.common import SATELLITE, as_text
from rrlp_pcap.tables.catalogue.conversions import (
    NO,
    SEMICIRCLE_RAD,
    YES,
    Bits,
    BySystem,
    Constant,
    Linear,
    ListIndex,
    Name,
    power,
    semicircles,
)
from rrlp_pcap.tables.catalogue.ephemerides import HEALTH, ORBIT, QZSS_SIGNAL_HEALTH, radius_offset
from rrlp_pcap.tables.catalogue.layouts import Layout, assistance_table, layout, plus, table
from rrlp_pcap.tables.catalogue.model import ORIGIN, Companion, flag, hidden, integer, real, text

GPS_INCLINATION_SC, _QZSS_INCLINATION_SC, _QZSS_ECCENTRICITY = 0.3, 0.25, 0.06
_ELEMENTS = ("sqrt_a", "e", "m0_rad", "omega0_rad", "omega_rad", "omega_dot_rad_s", "i0_rad")
_GPS_HEALTH = Bits((*["navigation data"] * 3, *["signals"] * 5), width=8)
_QZSS_HEALTH = Bits((*["navigation data"] * 3, *QZSS_SIGNAL_HEALTH), width=8)
_TOA = BySystem(power(12), galileo=Linear(600))
COMPLETE = flag("complete", "Whether the almanac is of the whole constellation.")
GANSS_COMPLETE = layout("GANSSAlmanacModel-R10-Ext", complete="completeAlmanacProvided")
_PCAP_HEADER, _RRC_HEADER = "UMTS-GPS-AlmanacAndSatelliteHealth", "UMTS-UE-Positioning-GPS-Almanac"


def _inclination(exponent: int) -> BySystem:
    return BySystem(semicircles(exponent, GPS_INCLINATION_SC), qzss=semicircles(exponent, _QZSS_INCLINATION_SC))


def _eccentricity(exponent: int) -> BySystem:
    return BySystem(power(exponent), qzss=Linear(2.0**exponent, _QZSS_ECCENTRICITY))


class Nominal(NamedTuple):
    """A `change` to add to a column, for the satellites whose nominal orbit is not the one that the scale assumes."""

    system: str | None  # None if the type implies the system
    sat_ids: tuple[int, ...]
    types: tuple[str, ...]
    column: str
    change: float


_QZSS_TYPES = ("Almanac-NAVKeplerianSet", "Almanac-MidiAlmanacSet")
_BEIDOU_INCLINED = tuple(each for each in range(64) if each not in BEIDOU_GEOSTATIONARY)
OTHER_NOMINALS = (
    Nominal("qzss", QZSS_GEOSTATIONARY, _QZSS_TYPES, "e", -_QZSS_ECCENTRICITY),
    Nominal("qzss", QZSS_GEOSTATIONARY, _QZSS_TYPES, "i0_rad", -_QZSS_INCLINATION_SC * SEMICIRCLE_RAD),
    Nominal(None, _BEIDOU_INCLINED, ("Almanac-BDSAlmanacSet-r12",), "i0_rad", GPS_INCLINATION_SC * SEMICIRCLE_RAD),
)


def _signal_health(address: str, prefix: str) -> Layout:
    weights = {"L1": 4, "L2": 2, "L5": 1}
    return layout(
        address,
        health=[Constant(0), *(plus(f"{prefix}{name}Health", Linear(weight)) for name, weight in weights.items())],
        flagged=[plus(f"{prefix}{name}Health", Bits((name,), width=1)) for name in weights],
    )


_GPS = layout(
    "AlmanacElement",
    model=Constant("LNAV"),
    toa_s=("alamanacToa", power(12)),
    sqrt_a=("almanacAPowerHalf", power(-11)),
    e=("almanacE", power(-21)),
    m0_rad=("almanacM0", semicircles(-23)),
    omega0_rad=("almanacOmega0", semicircles(-23)),
    omega_rad=("almanacW", semicircles(-23)),
    omega_dot_rad_s=("almanacOmegaDot", semicircles(-38)),
    i0_rad=("almanacKsii", semicircles(-19, GPS_INCLINATION_SC)),
    af0_s=("almanacAF0", power(-20)),
    af1_s_s=("almanacAF1", power(-38)),
    health="almanacSVhealth",
    flagged=("almanacSVhealth", _GPS_HEALTH),
)
_INAV_HEALTH = ("E5b", "E5b", "E1-B", "E1-B")
_GANSS = (
    layout("GANSSAlmanacModel", week_mod_256="weekNumber", toa_s=("toa", _TOA), ioda="ioda"),
    layout("GANSSAlmanacModel", toa_s=("toa", power(12))).in_dialects(Dialect.REL10),
    layout("GANSSAlmanacModel-R12-Ext", toa_s=("toa-ext", _TOA), ioda="ioda-ext").only_with("GANSSAlmanacElement"),
    layout("GANSSAlmanacModel", toa_s=("toa", power(12)), mask=as_text("svIDMask")).in_draft(),
    layout("GANSSAlmanacElement", list_index=ListIndex(0)).in_draft(),
    layout(
        "Almanac-KeplerianSet",
        model=Constant("standard"),
        sqrt_a=("kepAlmanacAPowerHalf", Linear(2.0**-9, sqrt(29_600_000))),
        e=("kepAlmanacE", power(-16)),
        m0_rad=("kepAlmanacM0", semicircles(-15)),
        omega0_rad=("kepAlmanacOmega0", semicircles(-15)),
        omega_rad=("kepAlmanacW", semicircles(-15)),
        omega_dot_rad_s=("kepAlmanacOmegaDot", semicircles(-33)),
        i0_rad=("kepAlmanacDeltaI", semicircles(-14, 56 / 180)),
        af0_s=("kepAlmanacAF0", power(-19)),
        af1_s_s=("kepAlmanacAF1", power(-38)),
        health=["kepSVStatusINAV", plus("kepSVStatusFNAV", Linear(16))],
        flagged=[("kepSVStatusINAV", Bits(_INAV_HEALTH)), plus("kepSVStatusFNAV", Bits(("E5a", "E5a")))],
    ),
    layout(
        "Almanac-KeplerianSet", health="kepSVHealth", flagged=("kepSVHealth", Bits(_INAV_HEALTH, width=4))
    ).before_release_12(),
    _GPS.reused_for(
        "Almanac-NAVKeplerianSet",
        model=Constant("LNAV"),
        sqrt_a="navAlmSqrtA",
        e=("navAlmE", _eccentricity(-21)),
        m0_rad="navAlmMo",
        omega0_rad="navAlmOMEGAo",
        omega_rad="navAlmOmega",
        omega_dot_rad_s="navAlmOMEGADOT",
        i0_rad=("navAlmDeltaI", _inclination(-19)),
        af0_s="navAlmaf0",
        af1_s_s="navAlmaf1",
        health="navAlmSVHealth",
        flagged=("navAlmSVHealth", BySystem(_GPS_HEALTH, qzss=_QZSS_HEALTH)),
    ),
    layout(
        "Almanac-ReducedKeplerianSet",
        model=Constant("reduced"),
        sqrt_a=("redAlmDeltaA", radius_offset(512)),
        omega0_rad=("redAlmOmega0", semicircles(-6)),
        phi0_rad=("redAlmPhi0", semicircles(-6)),
    ),
    _signal_health("Almanac-ReducedKeplerianSet", "redAlm"),
    layout(
        "Almanac-MidiAlmanacSet",
        model=Constant("midi"),
        sqrt_a=("midiAlmSqrtA", power(-4)),
        e=("midiAlmE", _eccentricity(-16)),
        m0_rad=("midiAlmMo", semicircles(-15)),
        omega0_rad=("midiAlmOmega0", semicircles(-15)),
        omega_rad=("midiAlmOmega", semicircles(-15)),
        omega_dot_rad_s=("midiAlmOmegaDot", semicircles(-33)),
        i0_rad=("midiAlmDeltaI", _inclination(-14)),
        af0_s=("midiAlmaf0", power(-20)),
        af1_s_s=("midiAlmaf1", power(-37)),
    ),
    _signal_health("Almanac-MidiAlmanacSet", "midiAlm"),
    _GPS.reused_for(
        "Almanac-BDSAlmanacSet-r12",
        model=Constant("BDS"),
        toa_s="bdsAlmToa-r12",
        sqrt_a="bdsAlmSqrtA-r12",
        e="bdsAlmE-r12",
        m0_rad="bdsAlmM0-r12",
        omega0_rad="bdsAlmOmega0-r12",
        omega_rad="bdsAlmW-r12",
        omega_dot_rad_s="bdsAlmOmegaDot-r12",
        i0_rad=("bdsAlmDeltaI-r12", semicircles(-19)),
        af0_s="bdsAlmA0-r12",
        af1_s_s="bdsAlmA1-r12",
        health="bdsSvHealth-r12",
        flagged=("bdsSvHealth-r12", Bits(("clock", "B1I", "B2I", "B3I", "", "", "", "navigation data", ""))),
    ),
)
_UMTS = (
    layout(_PCAP_HEADER, _RRC_HEADER, week_mod_256="wn-a"),
    layout(_PCAP_HEADER, for_sib=NO),
    layout("UMTS-AlmanacAndSatelliteHealthSIB", for_sib=YES),
    layout(_PCAP_HEADER, complete="CompleteAlmanacProvided"),
    layout(_RRC_HEADER, f"{_RRC_HEADER}-va40ext", complete="complete-Almanac-Provided"),
    _GPS.reused_for(
        "UMTS-AlmanacSatInfo",
        toa_s="t-oa",
        sqrt_a="a-Sqrt",
        e="e",
        m0_rad="m0",
        omega0_rad="omega0",
        omega_rad="omega",
        omega_dot_rad_s="omegaDot",
        i0_rad="deltaI",
        af0_s="af0",
        af1_s_s="af1",
    ).signed(but="toa_s sqrt_a e"),
    _GPS.reused_for(
        "UMTS-AlmanacSatInfo", model=Constant("LNAV"), health="satHealth", flagged="satHealth", data_id="dataID"
    ),
)

ALMANAC = assistance_table(
    "almanac",
    "a satellite's coarse Keplerian orbit and clock. Times of week are on the system's own scale",
    *SATELLITE,
    text("model", "The almanac's model: `LNAV`, `reduced`, `midi`, `BDS`, or Galileo's `standard`."),
    integer("gps_week", "The full week of `toa_s`."),
    integer("week_mod_256", "The week as sent, in the system's own count."),
    real("toa_s", "Reference time."),
    integer("ioda", "Issue of data."),
    *(column for column in ORBIT if column.name in _ELEMENTS),
    real("phi0_rad", "Argument of latitude, which a reduced almanac has instead of anomaly and perigee."),
    real("af0_s", "Clock bias."),
    real("af1_s_s", "Clock drift."),
    *HEALTH,
    COMPLETE,
    integer("data_id", "In UMTS, the ID of the broadcast data's structure."),
    flag("for_sib", "Whether PCAP gives the almanac as the separate item for a system information block."),
    hidden(text("mask", "The draft's mask of satellites. Its last bit is for the first satellite.")),
    hidden(integer("list_index", "The row's index among the satellites in the mask.")),
    _GPS,
    layout("Almanac", week_mod_256="alamanacWNa"),
    layout("GPSAlmanac-R10-Ext", complete="completeAlmanacProvided").only_with("AlmanacElement"),
    GANSS_COMPLETE.only_with("GANSSAlmanacElement"),
    *_GANSS,
    *_UMTS,
    rows=("AlmanacElement", "GANSSAlmanacElement", "UMTS-AlmanacSatInfo"),
    unless=("Almanac-GlonassAlmanacSet", "Almanac-ECEFsbasAlmanacSet"),
    companions=(
        Companion("GPSAlmanac-R10-Ext"),
        Companion("GANSSAlmanacModel-R10-Ext"),
        Companion("GANSSAlmanacModel-R12-Ext"),
        Companion(f"{_RRC_HEADER}-va40ext", across_messages=False),
    ),
)

_HEALTH_PAGES = (f"{_PCAP_HEADER}.svGlobalHealth", f"{_RRC_HEADER}.sv-GlobalHealth")

GLOBAL_HEALTH = table(
    "global_health",
    "a GPS satellite in the broadcast's two health pages, which UMTS may send with an almanac",
    *ORIGIN,
    *SATELLITE,
    *HEALTH,
    flag("anti_spoof", "Whether anti-spoofing is on."),
    integer("configuration", "The code of the signals that the satellite can send (IS-GPS-200, 20.3.3.5.1.4)."),
    hidden(text("pages", "The data bits of page 25 of subframes 4 and 5.")),
    layout(*_HEALTH_PAGES, pages=Name()),
    rows=_HEALTH_PAGES,
)

TABLES = (ALMANAC, GLOBAL_HEALTH)
