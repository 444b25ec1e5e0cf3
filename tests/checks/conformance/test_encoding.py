"""Syntax, values and conditional fields, against TS 44.031, 5.1 and the tables of annex A."""

import pytest
from pycrate_asn1dir.RRLP import RRLP_Components

from rrlp_pcap.checks.conformance import presence_table, values
from tests.checks.conformance.cases import (
    Case,
    acquisition,
    check,
    delivered,
    dganss,
    dgps,
    each_case,
    found,
    ganss_measured,
    ganss_orbits,
    gps_measured,
    request,
    response,
)
from tests.checks.conformance.test_segments import on_um, sized
from tests.support import draft, ganss, pdus
from tests.support.captures import read_pdus
from tests.support.ganss import bits, filled
from tests.support.pdus import POINT, ack, assistance, measured, measurements, position, protocol_error
from tests.support.umts import named_types, read_umts, types_at
from tests.tables import test_draft, test_eotd
from tools.simulation import umts_values
from tools.simulation.umts_messages import information, pcap

ELLIPSOID, WITH_ALTITUDE = b"\x90" + POINT[1:] + bytes(7), b"\x80" + POINT[1:] + bytes(2)
DRAFT_PDU = draft.encoded(draft.assistance(test_draft.almanac()))
FIX = {"fixType": 1, "posData": bits("011"), "posEstimate": POINT}


def whole_chips(value):
    """pycrate refuses 1023, so the bit is set in its encoding of 1022."""
    lawful, other = (int.from_bytes(measurements(sets=[[measured(wholeChips=each)]])) for each in (1022, 1020))
    return read_pdus((lawful | (lawful ^ other) // 2 * (value - 1022)).to_bytes(len(measurements())))


def error_cause(extension):
    """A protocol error whose cause is past the extension marker, or the first of the root (X.691, 14.3)."""
    return read_pdus(bits("001" + "0100" + "00" + ("1" + "0000011" if extension else "0000"))[0])


def located(shape):
    return delivered({"refLocation": {"threeDLocation": shape}})


def stations(**fields):
    return read_pdus(request(**test_eotd.listed(test_eotd.station(2, bcchCarrier=30, **fields))))


def capable(abilities, **more):
    reference = {"smlc-code": 1, "transaction-ID": 5}
    return read_pdus(
        pdus.pdu("posCapabilityRsp", {"extended-reference": reference, "posCapabilities": abilities} | more)
    )


def calculation(extra):
    results = [{"gps-TOW-1msec": 0, "gps-MeasurementParamList": umts_values.measurements([measured()])}]
    return read_umts(("pcap", pcap("PositionCalculationRequest", [*extra, (10, "MeasuredResultsList", results)])))


def pcap_status(status):
    return read_umts(("pcap", information({"gps-NavigationModel": [{"satID": 2, "satelliteStatus": status}]})))


def several(**fields):
    return read_pdus(response({"multipleSets": {"nbrOfSets": 3, "nbrOfReferenceBTSs": 2} | fields}))


PLACE = {"geographicalCoordinates": {"latitudeSign": "north", "latitude": 1, "longitude": 1}}
# fmt: off
CASES = [
    Case("undecodable", lambda n: read_pdus(request()[:n]), 2, 4,
         "error network 3.1", "request of 2 octets does not decode"),
    Case("undecodable", lambda n: read_pdus(position()[:n]), 8, 99, "error handset 3.1", "posEstimate at bit"),
    Case("undecodable", lambda n: read_pdus(assistance()[:n], protocol_error()), 2, 99,
         "error network 3.1", "data ends"),
    Case("undecodable", lambda n: read_pdus(assistance()[:n], ack()), 2, 99, "warning - 3.1", "of frame 2 accepts it"),
    Case("undecodable", lambda n: on_um(sized(250)[:n]), 248, 250,
         "note - 3.1", "lost one of its segments"),
    Case("undecodable", lambda name: read_pdus(DRAFT_PDU, dialect=name), "standard", "rel7-draft",
         "warning network 3.1", "decodes as the dialect rel7-draft"),
    Case("unknown-extension", error_cause, True, False, "note handset 3.1", "errorCause at bit 9: unknown extension"),
    Case("out-of-range", whole_chips, 1023, 1022, "error handset 2.5.4 and 5.1", "value 1023 is outside 0..1022"),
    Case("trailing-octets", lambda tail: read_pdus(ack() + tail), b"\x2b\x2b", b"",
         "warning handset 3.1", "2 trailing"),
    Case("malformed-element", lambda n: read_pdus(position(shape=POINT[:n])), 6, 7,
         "error handset A.3.2.4", "position cannot"),
    Case("malformed-element", lambda n: located(ELLIPSOID[:n]), 13, 14, "error network A.4.2.4", "reference location"),
    Case("malformed-element", lambda first: read_pdus(response(velEstimate=first + bytes(3))), b"\x30", b"\0",
         "error handset A.3.2.6b", "velocity cannot"),
    Case("malformed-element", lambda n: read_pdus(pdus.location_error(wanted=b"\x08" + bytes(n))), 4, 5,
         "warning handset A.3.2.6", "details of ephemeris"),
    Case("malformed-element",
         lambda n: draft.read(draft.assistance(test_draft.corrections([test_draft.descriptor(1, [8], 0)],
                                                                     [test_draft.string([1], [8], n)] * 4))),
         9, 1, "error network Release 7 draft of TS 44.031, Table A.59", "no descriptor 9"),

    Case("reserved-value",
         lambda n: read_pdus(measurements(sets=[[measured(4, fracChips=n), measured(5, fracChips=n)]])),
         1024, 1023, "error handset 5.1", "fracChips is 1024 for G05 and G06, where only 0 to 1023"),
    Case("reserved-value",
         lambda n: delivered(acquisition(2, addionalDoppler={"doppler1": 0, "dopplerUncertainty": n})),
         5, 4, "error network 5.1", "dopplerUncertainty is 5 for G03", "G03"),
    Case("reserved-value", lambda n: delivered(dgps(2, deltaRangeRateCor3=n)), -1, 0,
         "error network A.4.2.4", "is -1 for G03, where only 0 is", "G03"),
    Case("reserved-value", lambda n: stations(roughRTD=n), 1250, 1249, "error network A.2.2.3", "RoughRTD is 1250"),
    Case("reserved-value", lambda n: stations(multiFrameOffset=n), 51, 50, "error network A.2.2.3", "Offset is 51"),
    Case("reserved-value", lambda n: read_pdus(response(ganssLocationInfo=FIX | {"ganssTODFrac": n})), 16384, 16383,
         "error handset 5.1", "ganssTODFrac is 16384"),
    Case("reserved-value", lambda n: ganss.read(n, **dganss(0)), 5, 4, "warning network Table A.40", "ganssID is 5"),
    Case("reserved-value", lambda n: ganss.read(**ganss_orbits(n)), 36, 35,
         "warning network Table A.10.14", "E37", "E37"),
    Case("reserved-value", lambda n: ganss.read(**dganss(n)), 5, 4, "warning network Table A.59", "signal 5"),
    Case("reserved-value", lambda more: draft.read(draft.assistance(test_draft.almanac() | more)), {"ganssID": 0}, {},
         "warning network Release 7 draft of TS 44.031, Table A.40", "ganssID is 0"),
    Case("reserved-value", pcap_status, "rev", "es-SN", "error network like TS 44.031, Table A.20", "is 4", "G03"),
    Case("shape-not-allowed", located, WITH_ALTITUDE, ELLIPSOID, "note network A.4.2.4", "point_altitude"),
    Case("shape-not-allowed", lambda shape: read_pdus(position(shape=shape)), WITH_ALTITUDE, POINT,
         "warning handset A.3.2.4", "point, circle, ellipse and ellipsoid"),

    Case("field-missing", lambda beside: read_pdus(response(beside, ganssMeasureInfo=ganss_measured(tod=False))),
         {}, gps_measured(4), "error handset A.3.2.10", "lacks ganssTODm, which is mandatory without GPS measurements"),
    Case("field-missing", lambda more: read_pdus(response(ganssLocationInfo=FIX | more)),
         {}, {"referenceFrame": {"referenceFN": 1}}, "error handset A.3.2.9", "ganssTODm"),
    Case("field-missing", lambda more: read_pdus(response(ganssMeasureInfo=ganss_measured(adr=1, **more))),
         {}, {"carrierQualityInd": 0}, "error handset Table A.10.13", "carrierQualityInd"),
    Case("field-missing", lambda more: ganss.read(ganss.SBAS, **dganss(0), **more), {}, {"sbasID": 1},
         "error network A.4.2.6.2", "sbasID"),
    Case("field-missing",
         lambda day: ganss.read(common={"ganssReferenceTime": {"ganssRefTimeInfo": {"ganssTOD": 0} | day}}),
         {}, {"ganssDay": 1}, "error network 5.1", "ganssDay"),
    Case("field-missing", lambda methods: capable({"nonGANSSpositionMethods": bits(methods)}), "0001", "00001",
         "error handset 5.1", "gpsAssistance"),
    Case("field-missing", pcap_status, "es-NN", "es-SN", "error network TS 25.453, 9.2.2.13", "for a new model",
         "G03"),
    Case("field-missing", calculation, [], [(18, "UE-PositionEstimate", ("point", PLACE))],
         "error network TS 25.453, 8.2.4", "PositionCalculationRequest lacks UE-PositionEstimate"),
    Case("field-not-allowed", lambda n: several(nbrOfSets=n, referenceRelation="firstBTSFirstSet"), 2, 3,
         "error handset A.3.2.1", "has referenceRelation, which is allowed only for 3 sets"),
    Case("field-not-allowed", lambda text: read_pdus(request(rel7={"ganssPositionMethod": bits(text)})), "10", "11",
         "error network A.2.2.1a", "ganssPositionMethod"),
    Case("field-not-allowed", lambda system: ganss.read(system, **ganss_orbits(0, iodMSB=1)), ganss.GALILEO,
         ganss.QZSS,
         "error network Table A.48.2a", "iodMSB", "E01"),
    Case("field-not-allowed",
         lambda system: ganss.read(system, ganssAuxiliaryInfo=("ganssID3", [filled("GANSS-ID3-element",
         signalsAvailable=bits("1"))])),
         ganss.GALILEO, ganss.GLONASS, "error network 5.1", "only for GLONASS"),
]
# fmt: on


@each_case(CASES)
def test_rule_fires_and_its_near_miss_does_not(case):
    check(case)


ADDRESSES = [
    *(
        each.field if each.any_segment else f"{each.holder}.{each.field}"
        for each in presence_table.CONDITIONS
        if not each.in_draft
    ),
    *(each.address for each in (*values._FORBIDDEN, *values._UNASSIGNED)),
]


def test_the_fields_that_rules_name_exist():
    """A misspelt address would match nothing, and its rule would never fire, or always."""
    umts = named_types()
    for address in ADDRESSES:
        if address.startswith("UMTS-"):
            assert types_at(umts, address), address
        else:
            name, *steps = address.split(".")
            type_ = getattr(RRLP_Components, name.replace("-", "_"))
            for step in steps:
                assert step in type_._cont, address
                type_ = type_._cont[step]


def two_reference_locations(gps_shape, ganss_shape):
    common = {"ganssCommonAssistData": {"ganssRefLocation": {"threeDLocation": ganss_shape}}}
    content = {
        "gps-AssistData": {"controlHeader": {"refLocation": {"threeDLocation": gps_shape}}},
        "rel7-AssistanceData-Extension": {"ganss-AssistData": {"ganss-controlHeader": common}},
    }
    return pdus.pdu("assistanceData", content)


def two_deltas(gps_delta, ganss_delta):
    of_gps = {"gpsEphemerisExtension": {"gpsephemerisDeltaMatrix": [{"gpsDeltaElementList": [gps_delta]}]}}
    of_ganss = {"ganssEphemerisExtension": {"ganssephemerisDeltasMatrix": [{"ganssDeltaElementList": [ganss_delta]}]}}
    extension = {
        "add-GPS-AssistData": {"add-GPS-controlHeader": of_gps},
        "ganss-AssistData": {"ganss-controlHeader": {"ganssGenericAssistDataList": [of_ganss]}},
    }
    return pdus.pdu("assistanceData", {"rel7-AssistanceData-Extension": extension})


def two_positions(gps_shape, ganss_shape):
    fix = {"locationInfo": {"refFrame": 65535, "fixType": 0, "posEstimate": gps_shape}}
    return response(fix, ganssLocationInfo=FIX | {"posEstimate": ganss_shape})


@pytest.mark.parametrize(
    ("message", "whole", "gps_verdict", "ganss_verdict"),
    [
        (two_reference_locations, ELLIPSOID, "error network A.4.2.4", "error network A.4.2.6.1"),
        (two_positions, POINT, "error handset A.3.2.4", "error handset A.3.2.9"),
        (two_deltas, bytes(40), "error network Table A.29.m", "error network Table A.55.11"),
    ],
)
def test_a_malformed_element_cites_its_own_clause_beside_a_sound_one(message, whole, gps_verdict, ganss_verdict):
    def verdicts(gps_octets, ganss_octets):
        return [verdict for verdict, *_ in found(read_pdus(message(gps_octets, ganss_octets)), "malformed-element")]

    assert verdicts(whole[:3], whole) == [gps_verdict]
    assert verdicts(whole, whole[:3]) == [ganss_verdict]
    assert verdicts(whole, whole) == []
