"""Responses beside their requests, and requests beside capabilities, against TS 44.031, A.2.2.1, A.3 and A.8."""

from tests.checks.conformance.cases import (
    Case,
    check,
    delivery,
    dganss,
    dgps,
    each_case,
    ganss_measured,
    gps_measured,
    on_lb,
    request,
    response,
)
from tests.support import ganss, pdus
from tests.support.captures import read_pdus
from tests.support.ganss import bits
from tests.support.pdus import POINT, measured, position
from tests.support.umts import read_umts
from tests.tables.test_eotd import first_set, later_set
from tools.simulation import umts_messages, umts_values

FIX = {"locationInfo": {"refFrame": 65535, "fixType": 0, "posEstimate": POINT}}
FOUR = response(gps_measured(4))
GPS_AND_GALILEO = {"ganssPositionMethod": bits("11")}


def eotd(neighbours=2, **more):
    return response({"otd-MeasureInfo": first_set(*(("ci", each) for each in range(neighbours))) | more})


def sets(declared, *counts):
    return response(gps_measured(*counts) | {"multipleSets": {"nbrOfSets": declared, "nbrOfReferenceBTSs": 1}})


def galileo(read=read_pdus, wishes=None, **measurements):
    asked = request("msAssisted", rel7=GPS_AND_GALILEO | (wishes or {}))
    return read(asked, response(ganssMeasureInfo=ganss_measured(**measurements)))


def ganss_fix(used):
    fix = {"ganssTODm": 0, "fixType": 1, "posData": bits(used), "posEstimate": POINT}
    return read_pdus(request(rel7=GPS_AND_GALILEO), response(ganssLocationInfo=fix))


def in_rrc(method_type):
    satellites = umts_values.measurements([measured(each) for each in range(4)])
    result = {"referenceTime": ("gps-ReferenceTimeOnly", 0), "gps-MeasurementParamList": satellites}
    report = umts_messages.report({"ue-positioning-GPS-Measurement": result})
    return read_umts(("rrc.dl.dcch", umts_messages.control(method_type=method_type)), ("rrc.ul.dcch", report))


def after_capabilities(*octets, methods="0010", galileo=None, assistance="0000001"):
    """By default the handset has MS-assisted GPS, and takes only the reference time."""
    abilities = {"nonGANSSpositionMethods": bits(methods)}
    if galileo:
        abilities["gANSSPositionMethods"] = [{"gANSSPositioningMethodTypes": bits(galileo), "gANSSSignals": bits("1")}]
    content = {
        "extended-reference": {"smlc-code": 1, "transaction-ID": 5},
        "posCapabilities": abilities,
        "assistanceSupported": {"gpsAssistance": bits(assistance)},
    }
    return read_pdus(pdus.capability_request(), pdus.pdu("posCapabilityRsp", content), *octets)


# fmt: off
CASES = [
    Case("method-mismatch", lambda kind: read_pdus(request(kind), FOUR), "msBased", "msBasedPref",
         "error handset A.2.2.1", "has measurements, where the position request of frame 1 asks for msBased"),
    Case("method-mismatch", lambda kind: read_pdus(request(kind), position()), "msAssisted", "msAssistedPref",
         "error handset A.2.2.1", "has a position"),
    Case("method-mismatch", lambda more: read_pdus(request(), response(FIX | more)), gps_measured(4), {},
         "warning handset A.2.2.1", "has measurements"),
    Case("method-mismatch", lambda method: read_pdus(request("msAssisted", method), eotd()), "gps", "gpsOrEOTD",
         "error handset A.2.2.1", "E-OTD measurements"),
    Case("method-mismatch", lambda method: read_pdus(request("msAssisted", method), FOUR), "eotd", "gpsOrEOTD",
         "error handset A.2.2.1", "asks for eotd"),
    Case("method-mismatch", lambda system: galileo(system=system), ganss.GLONASS, ganss.GALILEO,
         "error handset A.2.2.1a", "uses GLONASS, where the position request of frame 1 allows only GPS and Galileo"),
    Case("method-mismatch", lambda system: galileo(system=system), ganss.MODERNIZED_GPS, ganss.GALILEO,
         "error handset A.2.2.1a", "uses modernized GPS"),
    Case("method-mismatch",
         lambda text: read_pdus(request("msAssisted", rel7={"ganssPositionMethod": bits(text)}), FOUR),
         "01", "11", "note - A.2.2.1a", "uses GPS"),
    Case("method-mismatch", ganss_fix, "0110001", "011", "error handset A.2.2.1a", "uses GLONASS"),
    Case("method-mismatch", lambda rel7: read_pdus(request(rel7=rel7), position()), GPS_AND_GALILEO, None,
         "note - A.3.2.9", "calls for ganssLocationInfo. A handset before Release 7"),
    Case("method-mismatch", in_rrc, "ue-Based", "ue-Assisted", "error handset like TS 44.031, A.2.2.1", "msBased"),
    Case("multiple-sets-not-allowed", lambda allowed: read_pdus(request("msAssisted", sets=allowed), sets(2, 4, 4)),
         "oneSet", "multipleSets", "error handset A.2.2.1", "has 2 sets"),
    Case("multiple-sets-not-allowed", lambda more: read_pdus(request("msAssisted", "eotd"), eotd(**more)),
         {"otdMsrRestSets": [later_set(2)] * 2}, {}, "error handset A.2.2.1", "has 3 sets"),
    Case("set-count-mismatch", lambda n: read_pdus(sets(n, 4, 4)), 3, 2,
         "warning handset A.3.2.1", "2 GPS sets, but declares 3"),
    Case("report-not-requested", lambda wishes: galileo(wishes=wishes, signals=(0, 1)),
         {}, {"ganssMultiFreqMeasurementRequest": None}, "error handset A.2.2.4g", "several signals"),
    Case("report-not-requested", lambda wishes: galileo(on_lb, wishes, adr=1, carrierQualityInd=0),
         {}, {"ganssCarrierPhaseMeasurementRequest": None}, "error handset A.3.2.10.1", "carrier phases"),
    # Uncertainty codes 19 and 20 are 51 m and 57 m (TS 23.032, table 1).
    Case("accuracy-not-met", lambda code: read_pdus(request(), position(shape=b"\x10" + POINT[1:] + bytes([code]))),
         20, 19, "warning handset A.2.2.1", "by 57 m, where the position request of frame 1 asks for 51 m"),
    Case("too-few-measurements", lambda n: read_pdus(response(gps_measured(n, n))), 3, 4, "warning - A.3.2.5", "has 3"),
    Case("too-few-measurements", lambda n: read_pdus(eotd(n)), 1, 2, "warning - A.3.2.3", "has 1"),

    Case("method-not-supported", lambda kind: after_capabilities(request(kind)), "msBased", "msBasedPref",
         "warning network A.8.2.1", "msBased gps, but the capability response of frame 2 lists only msAssistedGPS"),
    Case("method-not-supported", lambda methods: after_capabilities(request(), methods=methods), "01", "00001",
         "warning network A.8.2.1", "only msBasedEOTD"),
    Case("method-not-supported", lambda types: after_capabilities(request(rel7=GPS_AND_GALILEO), galileo=types), "10",
         "01",
         "warning network A.8.2.1", "msAssistedGPS and msAssisted galileo"),
    Case("assistance-not-supported", lambda text: after_capabilities(*delivery(dgps(1)), assistance=text), "1111",
         "00001",
         "note network A.8.2.2", "GPS differential corrections"),
    Case("assistance-not-supported", lambda types: after_capabilities(ganss.assistance(**dganss(0)), galileo=types),
         None, "1", "note network A.8.2.2", "Galileo differential corrections"),
]
# fmt: on


@each_case(CASES)
def test_rule_fires_and_its_near_miss_does_not(case):
    check(case)
