"""E-OTD: the stations that the network lists, and what the handset measured of them (TS 44.031, A.2.2 and A.3.2)."""

from rrlp_pcap.tables.catalogue.common import GSM_BIT_S
from rrlp_pcap.tables.catalogue.conversions import INFINITE, YES, Constant, Linear, ListIndex, Lookup, Name
from rrlp_pcap.tables.catalogue.layouts import Layout, assistance_table, layout, plus, table
from rrlp_pcap.tables.catalogue.model import ORIGIN, Companion, flag, hidden, integer, key, real, text

_WHOLE_BITS, _FINE_BITS = Linear(GSM_BIT_S, modulus=1250), Linear(GSM_BIT_S / 256)
_MULTIFRAME = Linear(modulus=51)
_RELATIVE_DEG = Linear(0.03 / 3600)
_EXPECTED_WITHIN_S = Lookup((*(bits * GSM_BIT_S for bits in (2, 4, 8, 12, 16, 22, 30)), INFINITE))
_FEWEST_SAMPLES = Lookup((2, 5, 10, 15, 25, 35, 45, 55))
_STD_BOUND_STEPS = Lookup((*range(1, 32), INFINITE))
_LISTED, _IN_SYSTEM_INFO = "MsrAssistBTS", "SystemInfoAssistBTS"
REST_SET = "OTD-MsrElementRest"

PLACE = (
    real("lat_deg", "The station's WGS 84 latitude."),
    real("lon_deg", "The station's WGS 84 longitude."),
    real("height_m", "The station's height above the ellipsoid."),
)
_CELL = (
    integer("arfcn", "The station's BCCH carrier; missing if it is known only from system information."),
    integer("bsic", "The base station identity code."),
)
_INDICES = (
    integer("request_index", "The station's index among those listed. The reference station is 1."),
    integer("system_info_index", "The station's index in the serving cell's list of neighbours, from 1."),
)
_OFFSET = integer("multiframe_offset", "The frames by which its 51-multiframe starts after the reference station's.")


def _expected(address: str, uncertainty: str) -> Layout:
    return layout(
        address, expected_otd_s=("expectedOTD", _WHOLE_BITS), expected_within_s=(uncertainty, _EXPECTED_WITHIN_S)
    )


EOTD_ASSISTANCE = assistance_table(
    "eotd_assistance",
    "a base station. Each time difference is this station's time minus the reference station's",
    text("role", "`reference`, `neighbour`, or `system_info` for a neighbour in the serving cell's list."),
    *_INDICES,
    *_CELL,
    text("timeslot_scheme", "`equalLength`, or `variousLength` if slots 0 and 4 have 157 bits and others 156."),
    _OFFSET,
    real("rtd_s", "The real time difference, to a bit period; to 1/256 of one for a station with coordinates."),
    real("expected_otd_s", "The time difference that the handset should observe."),
    real("expected_within_s", "Upper bound of the uncertainty of `expected_otd_s`."),
    *PLACE,
    real("north_deg", "The station's latitude minus the reference station's, as sent."),
    real("east_deg", "The station's longitude minus the reference station's."),
    real("up_m", "The station's height minus the reference station's."),
    real("semi_major_m", "The uncertainty of the reference station's position."),
    text("shape_error", "The reason why the reference station's position cannot be read."),
    hidden(integer("list_index", "The index in this message's list of neighbours.")),
    layout("ReferenceAssistData", role=Constant("reference"), arfcn="bcchCarrier", bsic="bsic"),
    layout("TimeSlotScheme", timeslot_scheme=Name()),
    layout(_LISTED, role=Constant("neighbour"), arfcn="bcchCarrier"),
    layout("AssistBTSData", role=Constant("system_info")),
    layout(
        _LISTED,
        "AssistBTSData",
        bsic="bsic",
        multiframe_offset=("multiFrameOffset", _MULTIFRAME),
        rtd_s=[("roughRTD", _WHOLE_BITS), plus("calcAssistanceBTS.fineRTD", _FINE_BITS)],
    ),
    layout(_LISTED, f"{_LISTED}-R98-ExpOTD", list_index=ListIndex()),
    layout(_IN_SYSTEM_INFO, f"{_IN_SYSTEM_INFO}-R98-ExpOTD", system_info_index=ListIndex()),
    _expected(f"{_LISTED}-R98-ExpOTD", "expOTDUncertainty"),
    _expected("AssistBTSData-R98-ExpOTD", "expOTDuncertainty"),
    layout(
        "ReferenceWGS84",
        north_deg=("relativeNorth", _RELATIVE_DEG),
        east_deg=("relativeEast", _RELATIVE_DEG),
        up_m="relativeAlt",
    ),
    rows=("ReferenceAssistData", _LISTED, "AssistBTSData"),
    companions=(
        Companion(f"{_LISTED}-R98-ExpOTD", on=("list_index",), across_messages=False),
        Companion("AssistBTSData-R98-ExpOTD", on=("system_info_index",)),
    ),
)

_IDENTITY = (
    text("identified_by", "How the handset identifies the station; `first_set` if by the same index in the first set."),
    *_INDICES,
    *_CELL,
    integer("lac", "The station's location area code."),
    integer("cell_id", "The station's cell identity."),
)


def _identity(choice: str) -> Layout:
    return layout(
        choice,
        identified_by=Name(),
        request_index="requestIndex",
        system_info_index="systemInfoIndex",
        arfcn="bsicAndCarrier.carrier",
        bsic="bsicAndCarrier.bsic",
        lac="ciAndLAC.referenceLAC",
        cell_id=["ci", "ciAndLAC.referenceCI"],
    )


REFERENCE_CELLS = table(
    "reference_cells",
    "a cell to which a response's sets of E-OTD, GPS or GANSS measurements refer. Values that the handset did not "
    "send are taken from `eotd_assistance`",
    *ORIGIN,
    text("sets", "The sets that refer to the cell, comma-separated."),
    *_IDENTITY,
    *PLACE,
    hidden(integer("list_index", "The index in the list of reference cells.")),
    hidden(integer("set_count", "How many sets there are.")),
    hidden(integer("cell_count", "How many reference cells there are.")),
    hidden(text("cell_of_each_set", "Each set's cell, where three sets have two cells.")),
    _identity("ReferenceIdentityType"),
    layout("ReferenceIdentityType", list_index=ListIndex()),
    layout(
        "MsrPosition-Rsp",
        set_count=[Constant(1), "multipleSets.nbrOfSets"],
        cell_count=[Constant(1), "multipleSets.nbrOfReferenceBTSs"],
        cell_of_each_set=("multipleSets.referenceRelation", Lookup(("1,1,2", "1,2,1", "1,2,2"))),
    ),
    rows=("ReferenceIdentityType",),
)


_MEASURED = ("OTD-MeasurementWithID", "OTD-Measurement")
REFERENCE_COLUMNS = ("arfcn", "bsic", "lac", "cell_id")

EOTD_MEASUREMENTS = table(
    "eotd_measurements",
    "a neighbour in a set of E-OTD measurements. The parts of its identity that the handset did not send are taken "
    "from `eotd_assistance`",
    *ORIGIN,
    key("set", "The set's number in the response, from 1, counted across its pseudo-segments."),
    *_IDENTITY,
    _OFFSET,
    *PLACE,
    real("otd_s", "The arrival time of its burst minus that of the reference cell's, modulo a timeslot."),
    integer("timeslot", "The timeslot measured, modulo 4."),
    real("std_m", "Upper bound of the measurements' standard deviation."),
    integer("samples", "Lower bound of the number of measurements."),
    *(
        integer(f"reference_{name}", "As in `reference_cells`, for the set's reference cell.")
        for name in REFERENCE_COLUMNS
    ),
    integer("gsm_frame_mod_42432", "The reference cell's frame number."),
    integer("reference_timeslot", "The reference cell's timeslot, modulo 4."),
    real("reference_std_m", "Upper bound of the standard deviation of the reference cell's arrival times."),
    integer("reference_samples", "Lower bound of the number of measurements of the reference cell."),
    real("ta_correction_s", "The correction to add to the timing advance, for the first path to arrive."),
    hidden(real("resolution_m", "The step of the standard deviations.")),
    hidden(real("std_steps", "Upper bound of the standard deviation, in steps of `resolution_m`.")),
    hidden(real("reference_std_steps", "The same bound for the reference cell.")),
    hidden(flag("in_first_set", "Whether the measurement is in the first set.")),
    _identity("NeighborIdentity"),
    layout("MultiFrameCarrier", arfcn="bcchCarrier", multiframe_offset=("multiFrameOffset", _MULTIFRAME)),
    layout("OTD-Measurement", identified_by=Constant("first_set")),
    layout(*_MEASURED, otd_s=("otdValue", _FINE_BITS), timeslot="nborTimeSlot"),
    layout("EOTDQuality", std_steps=("stdOfEOTD", _STD_BOUND_STEPS), samples=("nbrOfMeasurements", _FEWEST_SAMPLES)),
    layout("OTD-MsrElementFirst", "OTD-MsrElementFirst-R98-Ext", in_first_set=YES),
    layout(
        "OTD-MsrElementFirst",
        REST_SET,
        gsm_frame_mod_42432="refFrameNumber",
        reference_timeslot="referenceTimeSlot",
        reference_std_steps=("toaMeasurementsOfRef.refQuality", _STD_BOUND_STEPS),
        reference_samples=("toaMeasurementsOfRef.numOfMeasurements", _FEWEST_SAMPLES),
        resolution_m=("stdResolution", Lookup((10, 20, 30))),
        ta_correction_s=("taCorrection", Linear(GSM_BIT_S / 64, -8 * GSM_BIT_S)),
    ),
    rows=_MEASURED,
    companions=(Companion("OTD-MsrElementFirst", on=("in_first_set",)),),
)

TABLES = (EOTD_ASSISTANCE, EOTD_MEASUREMENTS, REFERENCE_CELLS)
