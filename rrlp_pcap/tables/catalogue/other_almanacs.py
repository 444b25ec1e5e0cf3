"""The almanacs of GLONASS and SBAS, which are not Keplerian (TS 44.031, Table A.54)."""

from rrlp_pcap.tables.catalogue.almanacs import COMPLETE, GANSS_COMPLETE
from rrlp_pcap.tables.catalogue.common import GPS_TIME, SATELLITE, SBAS, SBAS_ID
from rrlp_pcap.tables.catalogue.conversions import Bits, Linear, Lookup, power, semicircles
from rrlp_pcap.tables.catalogue.ephemerides import FLAGGED, GLONASS_TYPE, GLONASS_TYPES, POSITION, VELOCITY
from rrlp_pcap.tables.catalogue.layouts import assistance_table, layout
from rrlp_pcap.tables.catalogue.model import Companion, flag, integer, real

GLONASS_ALMANAC = assistance_table(
    "glonass_almanac",
    "a GLONASS satellite's coarse orbit and clock",
    *SATELLITE,
    integer("day", "The day in the four-year period that starts with a leap year, from 1."),
    integer("channel", "The frequency number, -7 to 13."),
    real("node_time_s", "The time of the satellite's first northward crossing of the equator on that day."),
    real("node_lon_rad", "The longitude of that crossing."),
    real("i0_rad", "Inclination, including the nominal 63°."),
    real("period_s", "The time from one ascending node to the next, including the nominal 43,200 s."),
    real("period_change_s", "The rate of change of `period_s`, per orbit squared."),
    real("e", "Eccentricity."),
    real("omega_rad", "Argument of perigee."),
    real("af0_s", "Clock bias."),
    flag("healthy", "Whether the satellite may be used."),
    GLONASS_TYPE,
    COMPLETE,
    layout(
        "Almanac-GlonassAlmanacSet",
        day="gloAlmNA",
        channel=("gloAlmHA", Lookup((*range(14), *[float("nan")] * 11, *range(-7, 0)))),
        node_time_s=("gloAlmtlambdaA", power(-5)),
        node_lon_rad=("gloAlmLambdaA", semicircles(-20)),
        i0_rad=("gloAlmDeltaIa", semicircles(-20, 63 / 180)),
        period_s=("gloAlmDeltaTA", Linear(2.0**-9, 43_200)),
        period_change_s=("gloAlmDeltaTdotA", power(-14)),
        e=("gloAlmEpsilonA", power(-20)),
        omega_rad=("gloAlmOmegaA", semicircles(-15)),
        af0_s=("gloAlmTauA", Linear(-(2.0**-18))),
        healthy="gloAlmCA",
        satellite_type=("gloAlmMA", GLONASS_TYPES),
    ),
    GANSS_COMPLETE,
    rows=("Almanac-GlonassAlmanacSet",),
    companions=(Companion("GANSSAlmanacModel-R10-Ext"),),
)

SBAS_ALMANAC = assistance_table(
    "sbas_almanac",
    "an SBAS satellite's coarse position and velocity",
    *SATELLITE,
    SBAS,
    SBAS_ID,
    real("tod_s", "Reference time of day."),
    *GPS_TIME,
    *POSITION,
    *VELOCITY,
    integer("health", "The health bits as sent. The highest four are the service provider."),
    FLAGGED,
    integer("data_id", "The ID of the broadcast data's structure."),
    COMPLETE,
    layout(
        "Almanac-ECEFsbasAlmanacSet",
        tod_s=("sbasAlmTo", power(6)),
        x_m=("sbasAlmXg", Linear(2600)),
        y_m=("sbasAlmYg", Linear(2600)),
        z_m=("sbasAlmZg", Linear(26_000)),
        vx_m_s=("sbasAlmXgdot", Linear(10)),
        vy_m_s=("sbasAlmYgDot", Linear(10)),
        vz_m_s=("sbasAlmZgDot", Linear(40.96)),
        health="sbasAlmHealth",
        flagged=("sbasAlmHealth", Bits((*[""] * 5, "integrity", "corrections", "ranging"))),
        data_id="sbasAlmDataID",
    ),
    GANSS_COMPLETE,
    rows=("Almanac-ECEFsbasAlmanacSet",),
    companions=(Companion("GANSSAlmanacModel-R10-Ext", on=("system", "sbas_id")),),
)

TABLES = (GLONASS_ALMANAC, SBAS_ALMANAC)
