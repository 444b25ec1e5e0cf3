"""The Release 7 draft's corrections to an almanac (its Tables A.56 to A.59)."""

from rrlp_pcap.gnss.satellites import satellite_names
from rrlp_pcap.gnss.time import HOUR_S
from rrlp_pcap.tables.catalogue.clocks import GALILEO_MESSAGES
from rrlp_pcap.tables.catalogue.common import GPS_TIME, HOURS, SATELLITE, as_text
from rrlp_pcap.tables.catalogue.conversions import BySystem, Constant, Joined, Linear, Lookup, power
from rrlp_pcap.tables.catalogue.layouts import assistance_table, layout, table
from rrlp_pcap.tables.catalogue.model import ORIGIN, hidden, integer, real, text

# For each axis: the type that holds its coefficients, and its member in the global descriptor.
AXES = {
    "radial": ("RadialCorrectionsElement", "radialCorrCoefficientDescriptorGlobal"),
    "along_track": ("AlongTrackCorrectionsElement", "alongTrackCorrCoefficientDescriptorGlobal"),
    "across_track": ("AcrossTrackCorrectionsElement", "acrossTrackCorrCoefficientDescriptorGlobal"),
    "clock": ("GANSSClockBiasCorrectionsElement", "clockBiasCorrCoefficientDescriptorGlobal"),
}

# A correction names its satellite by the ID that it has in the almanac's mask, which counts from 1 (5.1, SVIDMASK).
_AS_IN_MASK = BySystem(Lookup(tuple(satellite_names(None)), 1), galileo=Lookup(tuple(satellite_names("galileo")), 1))
_INDEX = Linear(1, -1, valid=range(1, 64))

ALMANAC_CORRECTIONS = assistance_table(
    "almanac_corrections",
    "a coefficient of a series that corrects an almanac, in the dialect `rel7-draft`",
    *SATELLITE,
    integer("almanac_week_mod_256", "The week of the almanac that is corrected."),
    real("almanac_toa_s", "That almanac's reference time."),
    integer("almanac_ioda", "That almanac's issue of data."),
    *GPS_TIME,
    hidden(integer("week", "The week as sent, in the system's own count.")),
    real("fit_interval_s", "The time span that the series covers, centred on `gps_tow_s`."),
    text("axis", "The corrected axis: `radial` (towards the Earth), `along_track`, `across_track` or `clock`."),
    text("clock_model", "The clock model that is corrected: `I/NAV` or `F/NAV`."),
    integer("descriptor", "The ID of the descriptor that gives the coefficient's width and scale."),
    integer("order", "The order of the coefficient's normalised Legendre polynomial, from 0."),
    real("coefficient_m", "The coefficient's value."),
    text("problem", "The reason why `coefficient_m` is missing."),
    hidden(text("coefficients", "The octets that hold the series.")),
    layout(
        "GANSSAlmanacCorrections.almanacID",
        almanac_week_mod_256="almanacWeekNumber",
        almanac_toa_s=("almanacToa", power(12)),
        almanac_ioda="almanacIODa",
    ).in_draft(),
    layout(
        "GANSSAlmanacCorrectionsElement",
        week="refTimeWNoC",
        gps_tow_s=("refTimeToC", HOURS),
        fit_interval_s=("fitInterval", Linear(2 * HOUR_S)),
    ).in_draft(),
    layout("GANSSAlmanacCorrCoefficientsElement", sat=("svid", _AS_IN_MASK), sat_id=("svid", _INDEX)).in_draft(),
    layout("GANSSClockBiasCorrectionsElement", clock_model=("modelID", GALILEO_MESSAGES)).in_draft(),
    layout("CorrCoeffs", descriptor="coefficientDescriptorID", coefficients=as_text("coefficients")).in_draft(),
    *(layout(holder, axis=Constant(axis)).in_draft() for axis, (holder, _) in AXES.items()),
    *(
        layout("GANSSAlmanacCorrections.coefficientDescriptorGlobal", descriptor=f"{name}.coefficientDescriptorID")
        .only_with(holder)
        .in_draft()
        for holder, name in AXES.values()
    ),
    rows=("CorrCoeffs",),
)

DESCRIPTORS = table(
    "descriptors",
    "how the coefficients of a series are packed",
    *ORIGIN,
    integer("descriptor", "The descriptor's ID."),
    real("step_m", "The scale of the coefficients."),
    text("widths", "The number of bits of each coefficient."),
    layout(
        "CoefficientDescriptor",
        descriptor="coefficientDescriptorID",
        step_m=("scaleFactor", Lookup(tuple(2.0**exponent for exponent in range(-4, 4)), first=-4)),
    ).in_draft(),
    layout("SingleCoefficientBitCount", widths=Joined()).in_draft(),
    rows=("CoefficientDescriptor",),
)

TABLES = (ALMANAC_CORRECTIONS,)
