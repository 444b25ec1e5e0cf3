"""The columns and scales that several tables share: systems, satellites, signals and times."""

from rrlp_pcap.codec.dialects import Dialect
from rrlp_pcap.gnss.satellites import SIGNALS, satellite_names
from rrlp_pcap.tables.catalogue.conversions import NO, YES, Bits, BySystem, Constant, Geometric, Linear, Lookup, Name
from rrlp_pcap.tables.catalogue.layouts import Layout, layout, plus
from rrlp_pcap.tables.catalogue.model import Wire, flag, hidden, integer, real, text

HOUR_S = 3600
GSM_BIT_S = 48e-6 / 13
UMTS_CHIP_S = 1 / 3.84e6
FRAME_PERIOD = 42_432  # reported frame numbers are sent modulo this (A.3.2.8)

HOURS, MILLISECONDS = Linear(HOUR_S), Linear(0.001)
TIME_UNCERTAINTY_S = Geometric(0.0022e-6, 1.18, 1)
PCAP_TIME_UNCERTAINTY = ("GPSReferenceTimeUncertainty.gps-RefTimeUNC", TIME_UNCERTAINTY_S)
RRC_TIME_UNCERTAINTY = ("ue-Positioning-GPS-ReferenceTimeUncertainty", TIME_UNCERTAINTY_S)
URA_BOUNDS_M = (2.4, 3.4, 4.85, 6.85, 9.65, 13.65, *(24.0 * 2**step for step in range(9)))
FRAME_REMAINDER = Linear(valid=range(FRAME_PERIOD))

GANSS_SYSTEMS = Lookup(("sbas", "gps", "qzss", "glonass", "beidou"))  # Table A.40
TIME_SYSTEMS = Lookup(("gps", "qzss", "glonass", "beidou"))  # Table A.34
SBAS_NAMES = ("WAAS", "EGNOS", "MSAS", "GAGAN")
GPS, GALILEO = Constant("gps"), Constant("galileo")
GPS_SATELLITES = Lookup(tuple(satellite_names("gps")))
SATELLITES = BySystem(
    Lookup(tuple(satellite_names(None))), **{system: Lookup(tuple(satellite_names(system))) for system in SIGNALS}
)
SIGNAL_NAMES = BySystem(
    Lookup(tuple(f"signal {number}" for number in range(16))),
    **{
        system: Lookup((*names, *(f"signal {number}" for number in range(len(names), 16))))
        for system, names in SIGNALS.items()
    },
)
SIGNAL_BITS = BySystem(Bits(()), **{system: Bits(tuple(names)) for system, names in SIGNALS.items()})
DRAFT_SIGNALS = Lookup(("E5a", "E5b", "E6", "E5a+E5b"))
L1_CA = Constant("L1 C/A")

_GPS_HOLDERS = (
    "GPS-AssistData",
    "Add-GPS-AssistData",
    "GPS-MeasureInfo",
    "UMTS-RequestedDataValue",
    "UMTS-UE-Positioning-GPS-AssistanceData",
    "UMTS-UE-Positioning-GPS-AssistanceData-v770ext",
    "UMTS-UE-Positioning-GPS-AssistanceData-v920ext",
    "UMTS-UE-Positioning-GPS-AssistanceData-va40ext",
    "UMTS-UE-Positioning-GPS-AssistanceData-vc50ext",
    "UMTS-GPS-MeasurementParam",
    "UMTS-SysInfoType15",
)


def ganss_id(holder: str) -> tuple[Wire, ...]:
    """Read the system from a GANSS ID. Where the field is absent, the system is Galileo."""
    return Wire(holder, GALILEO), Wire(f"{holder}.ganssID", GANSS_SYSTEMS)


SYSTEM = text(
    "system",
    "`gps`, `galileo`, `glonass`, `beidou`, `qzss` or `sbas`; missing for a reserved ID.",
    *(Wire(holder, GPS) for holder in _GPS_HOLDERS),
    *ganss_id("GANSSGenericAssistDataElement"),
    Wire("GANSSGenericAssistDataElement.ganssID", Constant(None), dialect=Dialect.REL7_DRAFT),
    Wire("GANSS-MsrSetElement", GALILEO),
    Wire("GANSS-MsrElement.ganssID", GANSS_SYSTEMS),
)
_UMTS_LISTS = (
    "NavigationModelSatInfo",
    "AlmanacSatInfo",
    "AcquisitionSatInfo",
    "DGPS-CorrectionSatInfo",
    "GPS-TOW-Assist",
)
_GPS_IDS = (
    "SatelliteID",
    *(f"UMTS-{element}.satID" for element in _UMTS_LISTS),
    "UMTS-BadSatList[]",
    "UMTS-GPS-MeasurementParam.satelliteID",
)
SAT = text(
    "sat",
    "The satellite, as RINEX names it. Its letter is `?` if the system is unknown.",
    *(Wire(address, GPS_SATELLITES) for address in _GPS_IDS),
    Wire("SVID", SATELLITES),
    Wire("Almanac-GlonassAlmanacSet.gloAlmnA", Lookup(tuple(satellite_names("glonass")), first=1)),
)
SAT_ID = integer(
    "sat_id",
    "The satellite's number on the wire, from 0. For GPS it is the PRN minus 1.",
    *map(Wire, (*_GPS_IDS, "SVID")),
    Wire("Almanac-GlonassAlmanacSet.gloAlmnA", Linear(1, -1)),
)
SATELLITE = (SYSTEM, SAT, SAT_ID)
IS_GANSS = flag(
    "is_ganss",
    "Whether the row is from a GANSS element. This distinguishes modernized GPS from GPS L1 C/A.",
    Wire("PDU", NO),
    Wire("GANSSGenericAssistDataElement", YES),
)
SIGNAL = text("signal", "The signal, such as `L1 C/A` or `E5a`; `signal N` for a reserved ID.")
SBAS = text("sbas", "The SBAS that the data is for.", Wire("GANSSGenericAssistDataElement.sbasID", Lookup(SBAS_NAMES)))
SBAS_ID = hidden(
    integer(
        "sbas_id",
        "The SBAS as a key that is never missing; -1 for another system.",
        Wire("GANSSGenericAssistDataElement", Constant(-1)),
        Wire("GANSSGenericAssistDataElement.sbasID"),
    )
)

GPS_TIME = (
    integer("gps_week", "The full GPS week of `gps_tow_s`."),
    real("gps_tow_s", "The GPS time of week at which the values hold."),
)
# These are for the GPS reference time and acquisition assistance alike (A.2.2.4b and A.4.2.4b).
GPS_UNCERTAINTIES = (
    "Rel98-MsrPosition-Req-Extension.gpsReferenceTimeUncertainty",
    "Rel98-AssistanceData-Extension.gpsReferenceTimeUncertainty",
)
TIME_UNCERTAINTY = real("time_uncertainty_s", "The uncertainty of the relation between this time and the cell's.")
CELL_TIME = (
    integer("arfcn", "The BCCH carrier of the GSM cell whose timing is given for this time."),
    integer("bsic", "That cell's base station identity code."),
    integer("gsm_frame", "That cell's frame number at this time, modulo 2^21."),
    real("gsm_frame_offset_s", "The time since that frame began, from the timeslot (156.25 bits) and bit number."),
    integer("umts_frame", "The system frame number of the UMTS cell whose timing is given."),
    real("umts_frame_tow_s", "The GPS time of week at which that frame starts."),
    integer("scrambling_code", "That cell's primary scrambling code, in RRC."),
)
REPORTED_FRAME = (
    integer("gsm_frame_mod_42432", "The reference cell's frame number at the reported time, as sent."),
    integer(
        "gsm_frame_era",
        "The multiple of 42,432 frames: the whole frame number is 42,432 times this, plus `gsm_frame_mod_42432`.",
    ),
    integer("umts_frame", "A UMTS cell's system frame number at the reported time."),
)


def gsm_time(address: str) -> Layout:
    return layout(
        address,
        arfcn="bcchCarrier",
        bsic="bsic",
        gsm_frame="frameNumber",
        gsm_frame_offset_s=[("timeSlot", Linear(156.25 * GSM_BIT_S)), plus("bitNumber", Linear(GSM_BIT_S))],
    )


def umts_time(holder: str, member: str) -> Layout:
    """Lay out a UMTS cell's timing. PCAP sends the chips as one number, and RRC in two parts."""
    if member == "UTRAN-GPSReferenceTime":
        chips = ("utran-GPSTimingOfCell", Linear(UMTS_CHIP_S))
        return layout(f"{holder}.{member}", umts_frame="sfn", umts_frame_tow_s=chips)
    return layout(
        f"{holder}.{member}",
        umts_frame="sfn",
        umts_frame_tow_s=in_two_parts("utran-GPSTimingOfCell", UMTS_CHIP_S),
        scrambling_code="modeSpecificInfo.fdd.referenceIdentity.primaryScramblingCode",
    )


def in_two_parts(field: str, step: float) -> list[Wire]:
    return [Wire(f"{field}.ms-part", Linear(2**32 * step)), plus(f"{field}.ls-part", Linear(step))]


def as_text(field: str) -> tuple[str, Name]:
    return field, Name()
