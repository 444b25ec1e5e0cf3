"""E-OTD: the stations that the network lists, and what the handset measured of them (TS 44.031, A.2.2 and A.3.2)."""

from rrlp_pcap.tables.catalogue.common import GSM_BIT_S, as_text
from rrlp_pcap.tables.catalogue.conversions import INFINITE, YES, Constant, Linear, Lookup, Place
from rrlp_pcap.tables.catalogue.layouts import Layout, laid_out, layout, plus
from rrlp_pcap.tables.catalogue.model import (
    ORIGIN,
    Companion,
    Table,
    assistance_table,
    flag,
    hidden,
    integer,
    key,
    real,
    text,
)

_WHOLE_BITS, _FINE_BITS = Linear(GSM_BIT_S, modulus=1250), Linear(GSM_BIT_S / 256)
_MULTIFRAME = Linear(modulus=51)
_RELATIVE_DEG = Linear(0.03 / 3600)
_EXPECTED_WITHIN_S = Lookup((*(bits * GSM_BIT_S for bits in (2, 4, 8, 12, 16, 22, 30)), INFINITE))
_FEWEST = Lookup((2, 5, 10, 15, 25, 35, 45, 55))
_STEPS_ABOVE = Lookup((*range(1, 32), INFINITE))
_LISTED, _IN_SYSTEM_INFO = "MsrAssistBTS", "SystemInfoAssistBTS"
REST_SET = "OTD-MsrElementRest"

PLACE = (
    real("lat_deg", "The station's WGS 84 latitude."),
    real("lon_deg", "Its longitude."),
    real("height_m", "Its height above the ellipsoid."),
)
_CELL = (
    integer("arfcn", "Its BCCH carrier; missing for a station known only from system information."),
    integer("bsic", "Its identity code."),
)
_INDICES = (
    integer("request_index", "Its place among the stations listed, where the reference is 1."),
    integer("system_info_index", "Its place in the serving cell's list of neighbours, from 1."),
)
_OFFSET = integer(
    "multiframe_offset", "Frames from the start of the reference's 51-multiframe to the start of its own."
)


def _neighbour(address: str) -> Layout:
    return layout(
        address,
        bsic="bsic",
        multiframe_offset=("multiFrameOffset", _MULTIFRAME),
        rtd_s=[("roughRTD", _WHOLE_BITS), plus("calcAssistanceBTS.fineRTD", _FINE_BITS)],
    )


def _expected(address: str, uncertainty: str) -> Layout:
    return layout(
        address, expected_otd_s=("expectedOTD", _WHOLE_BITS), expected_within_s=(uncertainty, _EXPECTED_WITHIN_S)
    )


EOTD_ASSISTANCE = assistance_table(
    "eotd_assistance",
    "a base station. Its times are its own less the reference station's",
    laid_out(
        (
            text("role", "`reference`, `neighbour`, or `system_info` for a neighbour in the serving cell's list."),
            *_INDICES,
            *_CELL,
            text("timeslot_scheme", "`equalLength`, or `variousLength` if slots 0 and 4 have 157 bits and others 156."),
            _OFFSET,
            real("rtd_s", "The real time difference: to a bit period, or to 1/256 of one if it has coordinates."),
            real("expected_otd_s", "The difference that the handset should observe."),
            real("expected_within_s", "Upper bound of the uncertainty of `expected_otd_s`."),
            *PLACE,
            real("north_deg", "Its latitude less the reference's, as sent."),
            real("east_deg", "Its longitude less the reference's."),
            real("up_m", "Its height less the reference's."),
            real("semi_major_m", "The uncertainty of the reference's position."),
            text("shape_error", "Why the reference's position cannot be read."),
            hidden(integer("place", "In this message's list of neighbours.")),
        ),
        layout("ReferenceAssistData", role=Constant("reference"), arfcn="bcchCarrier", bsic="bsic"),
        layout("TimeSlotScheme", timeslot_scheme=as_text("")),
        layout(_LISTED, role=Constant("neighbour"), arfcn="bcchCarrier"),
        layout("AssistBTSData", role=Constant("system_info")),
        *map(_neighbour, (_LISTED, "AssistBTSData")),
        *(layout(each, place=Place()) for each in (_LISTED, f"{_LISTED}-R98-ExpOTD")),
        *(layout(each, system_info_index=Place()) for each in (_IN_SYSTEM_INFO, f"{_IN_SYSTEM_INFO}-R98-ExpOTD")),
        _expected(f"{_LISTED}-R98-ExpOTD", "expOTDUncertainty"),
        _expected("AssistBTSData-R98-ExpOTD", "expOTDuncertainty"),
        layout(
            "ReferenceWGS84",
            north_deg=("relativeNorth", _RELATIVE_DEG),
            east_deg=("relativeEast", _RELATIVE_DEG),
            up_m="relativeAlt",
        ),
    ),
    rows=("ReferenceAssistData", _LISTED, "AssistBTSData"),
    companions=(
        Companion(f"{_LISTED}-R98-ExpOTD", on=("place",), across_messages=False),
        Companion("AssistBTSData-R98-ExpOTD", on=("system_info_index",)),
    ),
)

_IDENTITY = (
    text("identified_by", "How the handset names it; `first_set` for the same place in the first set."),
    *_INDICES,
    *_CELL,
    integer("lac", "Its location area."),
    integer("cell_id", "Its cell identity."),
)


def _identity(choice: str) -> Layout:
    return layout(
        choice,
        identified_by=as_text(""),
        request_index="requestIndex",
        system_info_index="systemInfoIndex",
        arfcn="bsicAndCarrier.carrier",
        bsic="bsicAndCarrier.bsic",
        lac="ciAndLAC.referenceLAC",
        cell_id=["ci", "ciAndLAC.referenceCI"],
    )


REFERENCE_CELLS = Table(
    "reference_cells",
    "a cell to which a response's sets of E-OTD, GPS or GANSS measurements refer. What the handset did not send is "
    "from `eotd_assistance`",
    laid_out(
        (
            *ORIGIN,
            text("sets", "The sets that refer to it, comma-separated."),
            *_IDENTITY,
            *PLACE,
            hidden(integer("place", "In the list.")),
            hidden(integer("set_count", "How many sets there are.")),
            hidden(integer("cell_count", "How many reference cells there are.")),
            hidden(text("cell_of_each_set", "Where three sets have two cells.")),
        ),
        _identity("ReferenceIdentityType"),
        layout("ReferenceIdentityType", place=Place()),
        layout(
            "MsrPosition-Rsp",
            set_count=[Constant(1), "multipleSets.nbrOfSets"],
            cell_count=[Constant(1), "multipleSets.nbrOfReferenceBTSs"],
            cell_of_each_set=("multipleSets.referenceRelation", Lookup(("1,1,2", "1,2,1", "1,2,2"))),
        ),
    ),
    rows=("ReferenceIdentityType",),
)


def _set(address: str) -> Layout:
    return layout(
        address,
        gsm_frame_mod_42432="refFrameNumber",
        reference_timeslot="referenceTimeSlot",
        reference_std_steps=("toaMeasurementsOfRef.refQuality", _STEPS_ABOVE),
        reference_samples=("toaMeasurementsOfRef.numOfMeasurements", _FEWEST),
        resolution_m=("stdResolution", Lookup((10, 20, 30))),
        ta_correction_s=("taCorrection", Linear(GSM_BIT_S / 64, -8 * GSM_BIT_S)),
    )


_MEASURED = ("OTD-MeasurementWithID", "OTD-Measurement")
REFERENCE_COLUMNS = ("arfcn", "bsic", "lac", "cell_id")

EOTD_MEASUREMENTS = Table(
    "eotd_measurements",
    "a neighbour in a set of E-OTD measurements. What the handset did not send of its identity is from "
    "`eotd_assistance`",
    laid_out(
        (
            *ORIGIN,
            key("set", "Which set of the response, from 1, across its pseudo-segments."),
            *_IDENTITY,
            _OFFSET,
            *PLACE,
            real("otd_s", "The arrival of its burst less that of the reference's, modulo a timeslot."),
            integer("timeslot", "The timeslot measured, modulo 4."),
            real("std_m", "Upper bound of the measurements' standard deviation."),
            integer("samples", "Lower bound of the number of measurements."),
            *(
                integer(f"reference_{name}", "As in `reference_cells`, for the set's reference cell.")
                for name in REFERENCE_COLUMNS
            ),
            integer("gsm_frame_mod_42432", "The reference's frame number."),
            integer("reference_timeslot", "The reference's timeslot, modulo 4."),
            real("reference_std_m", "Upper bound of the standard deviation of the reference's arrival times."),
            integer(
                "reference_samples", "Lower bound of the number of the reference's arrival times that were measured."
            ),
            real("ta_correction_s", "What to add to the timing advance for the first path to arrive."),
            hidden(real("resolution_m", "The step of the standard deviations.")),
            hidden(real("std_steps", "The standard deviation is less than so many of those.")),
            hidden(real("reference_std_steps", "The same for the reference.")),
            hidden(flag("in_first_set", "Whether it is.")),
        ),
        _identity("NeighborIdentity"),
        layout("MultiFrameCarrier", arfcn="bcchCarrier", multiframe_offset=("multiFrameOffset", _MULTIFRAME)),
        layout("OTD-Measurement", identified_by=Constant("first_set")),
        *(layout(each, otd_s=("otdValue", _FINE_BITS), timeslot="nborTimeSlot") for each in _MEASURED),
        layout("EOTDQuality", std_steps=("stdOfEOTD", _STEPS_ABOVE), samples=("nbrOfMeasurements", _FEWEST)),
        *(layout(each, in_first_set=YES) for each in ("OTD-MsrElementFirst", "OTD-MsrElementFirst-R98-Ext")),
        *map(_set, ("OTD-MsrElementFirst", REST_SET)),
    ),
    rows=_MEASURED,
    companions=(Companion("OTD-MsrElementFirst", on=("in_first_set",)),),
)

TABLES = (EOTD_ASSISTANCE, EOTD_MEASUREMENTS, REFERENCE_CELLS)
