"""The models of a satellite's clock (TS 44.031, Table A.49.1)."""

from rrlp_pcap.gnss.time import HOUR_S
from rrlp_pcap.tables.catalogue.common import SATELLITE, SATELLITES, URA_BOUNDS_M
from rrlp_pcap.tables.catalogue.conversions import INFINITE, Constant, Geometric, Linear, Lookup, power
from rrlp_pcap.tables.catalogue.layouts import Layout, layout, plus, table
from rrlp_pcap.tables.catalogue.model import ORIGIN, real, text

# IS-GPS-200, 30.3.3.1.1.4: upper bounds for the indices from -15. -16 and 15 give no bound.
_FINE_URA_M = (0.01, 0.02, 0.03, 0.04, 0.06, 0.08, 0.11, 0.15, 0.21, 0.30, 0.43, 0.60, 0.85, 1.2, 1.7)
CNAV_URA_M = Lookup((*_FINE_URA_M, *URA_BOUNDS_M), first=-15)
BEIDOU_AGE_S = Lookup((*(hours * HOUR_S for hours in range(25)), *(days * 86_400 for days in range(2, 8)), INFINITE))
GALILEO_MESSAGES = Lookup(("I/NAV", "F/NAV"))
DRAFT_TIME_MSB = ("toeMSB", Linear(21_600))

POLYNOMIAL = (
    real("toc_s", "Reference time of the clock."),
    real("af0_s", "Clock bias."),
    real("af1_s_s", "Clock drift."),
    real("af2_s_s2", "Clock drift rate."),
    real("tgd_s", "Group delay."),
)
GPS_CLOCK = layout(
    "UncompressedEphemeris",
    toc_s=("ephemToc", power(4)),
    af0_s=("ephemAF0", power(-31)),
    af1_s_s=("ephemAF1", power(-43)),
    af2_s_s2=("ephemAF2", power(-55)),
    tgd_s=("ephemTgd", power(-31)),
)


def polynomials(standard: str = "SeqOfStandardClockModelElement[0]") -> tuple[Layout, ...]:
    """Lay out the clock of every GANSS model. Galileo may have two clocks, and the address `standard` selects one."""
    return (
        layout(
            standard,
            toc_s=("stanClockToc", Linear(60)),
            af0_s=("stanClockAF0", power(-34)),
            af1_s_s=("stanClockAF1", power(-46)),
            af2_s_s2=("stanClockAF2", power(-59)),
            tgd_s=("stanClockTgd", power(-32)),
        ),
        layout("GANSSNavModel", toc_s=DRAFT_TIME_MSB).in_draft(),
        layout(standard, toc_s=plus("stanClockTocLSB", Linear(60))).in_draft(),
        layout(
            standard,
            af0_s=("stanClockAF0", power(-33)),
            af1_s_s=("stanClockAF1", power(-45)),
            af2_s_s2=("stanClockAF2", power(-65)),
        ).before_release_12(),
        GPS_CLOCK.reused_for(
            "NAVclockModel", toc_s="navToc", af0_s="navaf0", af1_s_s="navaf1", af2_s_s2="navaf2", tgd_s="navTgd"
        ),
        layout(
            "CNAVclockModel",
            toc_s=("cnavToc", Linear(300)),
            af0_s=("cnavAf0", power(-35)),
            af1_s_s=("cnavAf1", power(-48)),
            af2_s_s2=("cnavAf2", power(-60)),
            tgd_s=("cnavTgd", power(-35)),
        ),
        # GLONASS sends the bias with the opposite sign.
        layout(
            "GLONASSclockModel",
            af0_s=("gloTau", Linear(-(2.0**-30))),
            af1_s_s=("gloGamma", power(-40)),
            tgd_s=("gloDeltaTau", power(-30)),
        ),
        layout(
            "SBASclockModel",
            toc_s=("sbasTo", power(4)),
            af0_s=("sbasAgfo", power(-31)),
            af1_s_s=("sbasAgf1", power(-40)),
        ),
        layout(
            "BDSClockModel-r12",
            toc_s=("bdsToc-r12", power(3)),
            af0_s=("bdsA0-r12", power(-33)),
            af1_s_s=("bdsA1-r12", power(-50)),
            af2_s_s2=("bdsA2-r12", power(-66)),
            tgd_s=("bdsTgd1-r12", Linear(1e-10)),
        ),
    )


_MODELS = {
    "StandardClockModelElement": "standard",
    "NAVclockModel": "NAV",
    "CNAVclockModel": "CNAV",
    "GLONASSclockModel": "GLONASS",
    "SBASclockModel": "SBAS",
    "BDSClockModel-r12": "BDS",
}
_INTER_SIGNAL = {
    "l1cp": "L1C pilot",
    "l1cd": "L1C data",
    "l1ca": "L1 C/A",
    "l2c": "L2C",
    "l5i5": "L5 I",
    "l5q5": "L5 Q",
}

CLOCKS = table(
    "clocks",
    "a GANSS clock model in full. A Galileo satellite may have two, and the tables of orbits have only the first",
    *ORIGIN,
    *SATELLITE,
    text(
        "model",
        "The clock model: `NAV`, `CNAV`, `GLONASS`, `SBAS` or `BDS`; or Galileo's `I/NAV` or `F/NAV`, which "
        "is `standard` if the message does not say which.",
    ),
    *POLYNOMIAL,
    real("top_s", "The time of week at which the model was predicted."),
    real("ura_m", "Upper bound of the accuracy that does not depend on elevation, at `top_s`."),
    real("ura_rate_m_s", "The rate of `ura_m`."),
    real("ura_acceleration_m_s2", "The second-order term of `ura_m`."),
    *(real(f"isc_{name}_s", f"Inter-signal correction of {signal}.") for name, signal in _INTER_SIGNAL.items()),
    real("data_age_s", "Upper bound of the age of the data."),
    *(layout(address, model=Constant(name)) for address, name in _MODELS.items()),
    layout("GANSSSatelliteElement", "GANSSReferenceOrbit", sat=("svID", SATELLITES), sat_id="svID"),
    *polynomials("StandardClockModelElement"),
    layout("StandardClockModelElement", model=("stanModelID", GALILEO_MESSAGES)),
    layout(
        "CNAVclockModel",
        top_s=("cnavTop", Linear(300)),
        ura_m=("cnavURA0", CNAV_URA_M),
        ura_rate_m_s=("cnavURA1", Geometric(2.0**-14, 0.5)),
        ura_acceleration_m_s2=("cnavURA2", Geometric(2.0**-28, 0.5)),
        **{f"isc_{name}_s": (f"cnavISC{name}", power(-35)) for name in _INTER_SIGNAL},
    ),
    layout("BDSClockModel-r12", data_age_s=("bdsAODC-r12", BEIDOU_AGE_S)),
    rows=tuple(_MODELS),
)

TABLES = (CLOCKS,)
