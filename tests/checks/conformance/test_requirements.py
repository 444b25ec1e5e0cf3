"""Single requirements of TS 44.031, clause 5.1 and Annex A. Each case's verdict names its clause."""

from tests.checks.conformance.cases import (
    Case,
    acquisition,
    check,
    delivered,
    delivery,
    dganss,
    dgps,
    each_case,
    ephemerides,
    ganss_measured,
    ganss_orbits,
    gps_measured,
    on_lb,
    reference_time,
    request,
    response,
    timed,
    validity,
)
from tests.checks.conformance.elements import (
    COMPLETE,
    EXTENDED,
    WEEK_CYCLE,
    bad_signals,
    capabilities,
    cnav,
    from_release_5,
    ganss_acquisition,
    ganss_almanac,
    generic,
    gps_almanac,
    method,
    read_generic,
)
from tests.checks.conformance.test_segments import in_two
from tests.support import draft, pdus
from tests.support.captures import read_pdus
from tests.support.ganss import BEIDOU, GALILEO, GLONASS, MODERNIZED_GPS, QZSS, SBAS, bits, filled
from tests.support.pdus import POINT, ack
from tests.support.umts import read_umts
from tests.tables import test_draft
from tests.tables.test_eotd import REFERENCE, first_set, later_set, listed, station
from tests.tables.test_extensions import HEADER, ORBIT, gps_epoch, gps_extension
from tools.simulation import umts_messages

BDS, CIRCLE = "keplerianBDSAlmanac-r12", b"\x10" + POINT[1:] + b"\5"
HEALTH = {"bdsSvHealth-r12": bits("0" * 9)}
TIME = {"ganssReferenceTime": {"ganssRefTimeInfo": {"ganssDay": 1, "ganssTOD": 0}}}
NEIGHBOUR = listed(station(2, bcchCarrier=30))
EXPECTED = {"msrAssistData-R98-ExpOTD": {"msrAssistList-R98-ExpOTD": [{"expectedOTD": 100, "expOTDUncertainty": 0}]}}
ANGLES = {"gpsAcquisAssist-R10-Ext": [filled("GPSAcquisAssist-R10-Ext-Element")]}
CONFIDENT = {"ganssRefMeasurementAssist-R12-Ext": {"ganssSignalID": 0}}
GALILEO_ONLY = {"ganssPositionMethod": bits("01")}
TIME_MODEL = {"ganssTimeModel": [filled("GANSSTimeModelElement")]}


def expecting(content):
    return {"rel98-AssistanceData-Extension": {"rel98-Ext-ExpOTD": content}}


def in_system_information(*is_expected):
    stations = {"systemInfoAssistList": [("notPresent", None), ("present", station(4))]}
    present = ("present", {"expectedOTD": 9, "expOTDuncertainty": 0})
    items = [present if each else ("notPresent", None) for each in is_expected]
    expected = expecting({"systemInfoAssistData-R98-ExpOTD": {"systemInfoAssistListR98-ExpOTD": items}})
    return read_pdus(from_release_5(systemInfoAssistData=stations, **expected))


def wider(code=0, sat_id=2):
    wide = {"gpsAcquisAssist-R12-Ext": {"acquisList": [{"satelliteID": sat_id, "dopplerUncertaintyExt": "d300"}]}}
    return delivered(acquisition(2, addionalDoppler={"doppler1": 0, "dopplerUncertainty": code}), additions=wide)


def wider_in_ganss(code=0, signal=0):
    wide = {"ganssSignalID": signal, "ganssRefMeasAssistList": [{"svID": 2, "dopplerUncertaintyExt": "d60"}]}
    base = ganss_acquisition(2, additionalDoppler={"doppler1": 0, "dopplerUncertainty": code})
    return read_generic(**base, **{"ganssRefMeasurementAssist-R12-Ext": wide})


def sets(stations=2, named=2, **more):
    cells = {"referenceIdentity": {"refBTSList": [("ci", each) for each in range(named)]}}
    return read_pdus(response({"multipleSets": {"nbrOfSets": 3, "nbrOfReferenceBTSs": stations} | more} | cells))


def timing(beside, **fields):
    extension = {"rel-98-Ext-MeasureInfo": {}, "timeAssistanceMeasurements": fields}
    return read_pdus(response(beside | {"rel-98-MsrPosition-Rsp-Extension": extension}))


def two_clocks(second):
    clocks = [filled("StandardClockModelElement", stanModelID=each) for each in (0, second)]
    return read_generic(**ganss_orbits(0, ganssClockModel=("standardClockModelList", clocks)))


def beidou(iod):
    orbit = ("bdsKeplerianSet-r12", filled("NavModel-BDSKeplerianSet-r12", {"bdsToe-r12": 36_900}))
    return read_generic(BEIDOU, **ganss_orbits(0, iod=iod, ganssOrbitModel=orbit))


def without_l5(health):
    auxiliary = ("ganssID1", [{"svID": 0, "signalsAvailable": bits("110")}])
    return read_generic(
        MODERNIZED_GPS, ganssAuxiliaryInfo=auxiliary, **ganss_orbits(0, svHealth=bits(health), **cnav())
    )


def ambiguous(whole_ms):
    measured = ganss_measured(sat_ids=[0], integerCodePhase=whole_ms)
    measured["ganssMsrSetList"][0]["ganss-MsrElementList"][0]["ganss-SgnTypeList"][0]["ganssCodePhaseAmbiguity"] = 4
    return read_pdus(response(ganssMeasureInfo=measured))


def measuring(signal):
    offer = pdus.pdu("posCapabilityReq", EXTENDED | {"gANSSPositionMethods": [method(signals="101")]})
    measured = response(ganssMeasureInfo=ganss_measured(signals=[signal]))
    return read_pdus(offer, capabilities(method()), request("msAssisted", rel7=GALILEO_ONLY), measured)


def wanting_gps(systems):
    asked = request(rel7={"ganssPositionMethod": bits(systems)})
    return read_pdus(capabilities(method()), asked, pdus.location_error(wanted=b"\x01\x00"))


def in_time_of(time_id):
    common = {"ganssReferenceTime": {"ganssRefTimeInfo": {"ganssDay": 1, "ganssTOD": 0} | time_id}}
    return read_pdus(capabilities(method(GLONASS)), generic(GLONASS, common=common))


def rrc_model(status):
    model = {"navigationModelSatInfoList": [{"satID": 1, "satelliteStatus": status}]}
    return read_umts(("rrc.dl.dcch", umts_messages.delivery({"ue-positioning-GPS-NavigationModel": model})))


def draft_corrections(identity):
    descriptors, strings = [test_draft.descriptor(1, [8], 0)], [test_draft.string([1], [8])] * 4
    return draft.assistance(test_draft.corrections(descriptors, strings, almanacID=identity))


def epoch_of(*sequences):
    deltas = [gps_epoch(each, satellite)["gpsDeltaElementList"][0] for satellite, each in enumerate(sequences)]
    return gps_extension({"gpsDeltaElementList": deltas})


def extended_beside(sat_id):
    orbits = [{"svID": 4, "gpsOrbitModel": ORBIT, "gpsClockModel": filled("GPSClockModel")}]
    return on_lb(from_release_5(ephemerides(sat_id), {"gpsEphemerisExtension": {"gpsReferenceSet": orbits}}), ack())


def with_status(status):
    corrections = dganss(0, sat_id=1)
    corrections["ganssDiffCorrections"]["sgnTypeList"][0]["ganssStatusHealth"] = status
    return in_two((GALILEO, dganss(0)), (GALILEO, corrections))


def almanac_of(count):
    """In segments that fit a GSM carrier."""
    return [gps_almanac(*range(first, min(first + 8, count))) for first in range(0, count, 8)]


def galileo_almanac(count, **beside):
    flag = {"ganssAlmanacModel-R10-Ext": {"completeAlmanacProvided": True}}
    return on_lb(generic(**ganss_almanac(*range(count)), **flag, **beside), ack())


FIX = {"locationInfo": {"refFrame": 7, "gpsTOW": 0, "fixType": 0, "posEstimate": POINT}}
WEEK = {"almanacWeekNumber": 53}
# fmt: off
CASES = [
    Case("extension-missing", lambda more: read_pdus(request(rel7={"velocityRequested": None}, **more)),
         {}, {"rel5-MsrPosition-Req-extension": EXTENDED}, "note network 3.2 and A.2.2.5", "elements of Release 7"),
    Case("extension-missing", lambda more: read_pdus(from_release_5(reference_time() | gps_almanac(1), more)),
         COMPLETE, None, "note network 5.1 and Table A.29u", "ReferenceTime comes without GPSReferenceTime-R10-Ext"),
    Case("extension-missing",
         lambda more: read_pdus(from_release_5(reference_time() | acquisition(0), WEEK_CYCLE | more)),
         {}, ANGLES, "note network 5.1 and Table A.29v", "AcquisAssist"),
    Case("extension-missing",
         lambda more: read_pdus(from_release_5(gps_almanac(1), more, more=True), ack(),
                                from_release_5(gps_almanac(2) | reference_time(), WEEK_CYCLE, 2)),
         None, COMPLETE, "note network 5.1 and Table A.29w", "Almanac comes without"),
    Case("extension-missing", lambda more: read_generic(**TIME_MODEL, **more), CONFIDENT, {},
         "note network 5.1 and Table A.55.22", "SeqOfGANSSTimeModel-R10-Ext"),
    Case("extension-missing", lambda more: read_pdus(from_release_5(**NEIGHBOUR, **more)), {}, expecting(EXPECTED),
         "note network A.2.2.3", "the expected OTDs"),
    Case("extension-missing",
         lambda more: read_generic(**ganss_almanac(0, model={"ioda": 1}), **{"ganssAlmanacModel-R12-Ext": more,
                                   "ganssAlmanacModel-R10-Ext": {"completeAlmanacProvided": False}}),
         {}, {"toa-ext": 300}, "error network 5.1", "lacks toa, which is mandatory for Galileo"),

    Case("field-missing", lambda content: read_pdus(from_release_5(**NEIGHBOUR, **expecting(content))), {}, EXPECTED,
         "error network 5.1", "lacks msrAssistData-R98-ExpOTD"),
    Case("field-missing", lambda more: sets(**more), {}, {"referenceRelation": "firstBTSFirstSet"},
         "warning handset A.3.2.1", "lacks referenceRelation"),
    Case("field-missing", lambda more: timing(FIX, gpsTowSubms=1, **more), {}, {"referenceFrameMSB": 1},
         "warning handset A.3.2.6a", "referenceFrameMSB"),
    Case("field-missing", lambda types: read_pdus(capabilities(method(types=types), supported=False)), "010", "001",
         "error handset 5.1", "lacks gANSSAssistanceSet"),
    Case("field-missing", lambda n: read_generic(BEIDOU, **ganss_almanac(n, kind=BDS)), 29, 30,
         "error network 5.1 and Table A.54", "for C30 lacks bdsSvHealth-r12", "C30"),
    Case("field-missing", lambda model: read_generic(BEIDOU, **ganss_almanac(30, kind=BDS, model=model)), {},
         {"toa": 1},
         "error network 5.1 and Table A.54", "bdsAlmToa-r12", "C31"),
    Case("field-missing", lambda signals: read_pdus(capabilities(method(signals=signals)), generic(**ganss_almanac(0))),
         "11", "1", "error network Table A.54", "kepSVStatusFNAV", "E01"),
    Case("field-missing", lambda more: read_generic(MODERNIZED_GPS, **ganss_orbits(0, **cnav(cnavISCl5i5=1, **more))),
         {}, {"cnavISCl5q5": 1}, "error network Table A.49.1", "lacks cnavISCl5q5", "G01"),
    Case("field-missing",
         lambda more: read_generic(GLONASS, ganssAddUTCModel=("utcModel3", filled("UTCmodelSet3", more, b2=1))),
         {}, {"b1": 1}, "error network Table A.55.17", "lacks b1"),
    Case("field-missing", lambda common: on_lb(generic(common=common, **ganss_acquisition(0)), ack()), None, TIME,
         "warning network A.4.2.6.2", "comes without GANSSReferenceTime"),
    Case("field-missing",
         lambda more: on_lb(from_release_5(None, {"gpsEphemerisExtension": {"gpsephemerisDeltaMatrix": [gps_epoch(1)]}
                                                  | more}), ack()),
         {}, {"gpsEphemerisHeader": HEADER}, "error network 5.1", "GPSEphemerisExtensionHeader"),
    Case("field-missing", rrc_model, "es-NN-U", "es-SN", "error network TS 25.331, 10.3.7.94", "ephemerisParameter",
         "G02"),
    Case("field-missing", lambda more: draft.read(draft_corrections(WEEK | more)), {"almanacToa": 1}, {},
         "error network Release 7 draft of TS 44.031, Table A.56", "lacks almanacIODa"),

    Case("field-not-allowed", lambda n: read_generic(BEIDOU, **ganss_almanac(n, kind=BDS, **HEALTH)), 30, 29,
         "note network 5.1", "bdsSvHealth-r12", "C31"),
    Case("field-not-allowed", lambda system: read_generic(system, **{"ganssAlmanacModel-R12-Ext": {}}), QZSS, GALILEO,
         "error network Table A.55.25", "only for Galileo"),
    Case("field-not-allowed", lambda more: read_generic(QZSS, **ganss_orbits(0, **cnav(), **more)),
         {"svHealthMSB": bits("0")}, {"iodMSB": 0}, "error network Table A.48.1", "svHealthMSB", "J01"),
    Case("field-not-allowed", lambda beside: timing(beside, deltaTow=70), FIX, gps_measured(4),
         "note handset A.3.2.6a", "deltaTow"),
    Case("field-not-allowed",
         lambda text: read_pdus(capabilities(method(), elements=text, choices={"ganssAlmanacModelChoice": bits("01")})),
         "00001", "001", "warning handset Table A.61", "only if the almanac is supported"),
    Case("field-not-allowed", lambda text: read_pdus(capabilities(gps=text)), "00", "01",
         "note handset 5.1", "nonGANSSpositionMethods"),

    Case("fields-contradict",
         lambda n: read_pdus(response({"multipleSets": {"nbrOfSets": 2, "nbrOfReferenceBTSs": n}})), 3, 2,
         "warning handset A.3.2.1", "more reference stations than sets"),
    Case("fields-contradict", ambiguous, 4, 3, "warning handset A.3.2.10.1", "integerCodePhase for E01", "E01"),
    Case("fields-contradict", lambda n: read_generic(**ganss_acquisition(0, codePhase=n, codePhase1023=True)), 1021,
         1022,
         "error network Table A.52", "codePhase1023", "E01"),
    Case("fields-contradict", two_clocks, 0, 1, "error network Table A.49.1", "same stanModelID", "E01"),
    # A toe of 36,900 steps of 8 s is 576 whole steps of 512 s.
    Case("fields-contradict", beidou, 577, 576, "note network Table A.48.2", "BeiDou", "C01"),
    Case("fields-contradict", lambda n: read_generic(QZSS, **ganss_orbits(0, iod=n, iodMSB=1, **cnav())), 992, 991,
         "warning network Table A.48.2a", "end of the week", "J01"),
    Case("fields-contradict", lambda n: read_generic(GLONASS, **ganss_orbits(0, iod=n)), 96, 95,
         "warning network Table A.48.2", "GLONASS", "R01"),
    Case("fields-contradict", without_l5, "00000", "00010", "warning network Table A.48.1", "signalsAvailable", "G01"),

    Case("reserved-value", lambda text: read_generic(SBAS, **ganss_orbits(0, svHealth=bits(text))), "00010", "00100",
         "warning network Table A.48.1", "reserved bit", "S20"),
    Case("reserved-value",
         lambda text: read_generic(common={"ganssAddIonosphericModel": {"dataID": bits(text),
                                                                        "ionoModel": filled("IonosphericModel")}}),
         "10", "01", "warning network Table A.35.a", "dataID"),
    Case("reserved-value",
         lambda n: read_generic(BEIDOU, **{"bdsGridModel-r12": {"bds-RefTime-r12": 0,
                                           "gridIonList-r12": [filled("GridIonElement-r12")] * n}}),
         17, 16, "warning network Table A.55.28", "more than 16"),
    Case("reserved-value", lambda text: read_pdus(capabilities(method(GLONASS, text))), "0001", "001",
         "note handset Table A.59", "gANSSSignals"),
    Case("reserved-value",
         lambda text: read_pdus(capabilities(method(), choices={"gannsOrbitModelChoice": bits(text)})),
         "0000001", "000001", "note handset Table A.62", "gannsOrbitModelChoice"),
    Case("shape-not-allowed", lambda shape: read_pdus(request(referenceAssistData=REFERENCE | {"btsPosition": shape})),
         CIRCLE, POINT, "warning network A.2.2.2", "station's position has the shape circle"),
    Case("shape-not-allowed", lambda shape: read_generic(common={"ganssRefLocation": {"threeDLocation": shape}}),
         POINT, b"\x90" + POINT[1:] + bytes(7), "warning network A.4.2.6.1", "GANSS reference location"),

    Case("validity-period-mismatch", lambda ids: delivered(dgps(8, 3), additions=validity(*ids)), [8, 3, 3], [8, 3],
         "error network Table A.29r", "more validity periods than corrections for G04", "G04"),
    Case("extension-mismatch", wider, 1, 0, "error network Table A.25", "dopplerUncertainty is not 0 for G03", "G03"),
    Case("extension-mismatch", lambda n: wider(sat_id=n), 3, 2, "error network Table A.25", "no acquisition", "G04"),
    Case("extension-mismatch", wider_in_ganss, 4, 0, "error network Table A.52", "is not 0 for E03", "E03"),
    Case("extension-mismatch", lambda n: wider_in_ganss(signal=n), 1, 0, "error network Table A.52", "no acq", "E03"),
    Case("extension-mismatch",
         lambda ids: read_generic(**TIME_MODEL,
         **{"ganssTimeModel-R10-Ext": [{"gnssTOID": n, "deltaT": 0} for n in ids]}),
         [0, 3], [0], "error network Table A.55.22", "deltaT but no time model for gnssTOID 3"),
    Case("extension-mismatch", lambda marks: in_system_information(*marks), (True, False), (False, True),
         "error network 5.1", "same neighbours as present"),
    Case("delta-sequence-mismatch", lambda n: epoch_of(1, n), 2, 1, "error network Table A.29.m", "numbers 1 and 2"),
    Case("reference-set-incomplete", extended_beside, 5, 4, "note network 5.1", "lacks G06", "G06"),
    Case("assistance-inconsistent", with_status, 1, 0, "error network A.4.2.6", "GANSS corrections is 1, but 0"),
    Case("corrections-expired",
         lambda s: timed(0, from_release_5(reference_time(100)), 1, ack(), s, from_release_5(dgps(1, tow_s=100),
                         validity(1), 2)),
         21, 19, "warning network Table A.29r", "21 s old, but valid for 20 s, by the reference time in the ass",
         "G02"),
    Case("integrity-inconsistent",
         lambda n: on_lb(generic(MODERNIZED_GPS, {"realTimeIntegrity": [n]}, **bad_signals("0")), ack()), 1, 0,
         "warning network Table A.50", "L1 C/A of G01 is bad", "G01"),

    Case("almanac-incomplete",
         lambda n: on_lb(*delivery(*almanac_of(n), additions=COMPLETE)), 23, 24,
         "warning network A.4.2.4 and Table A.29w", "only 23 satellites"),
    Case("almanac-incomplete",
         lambda n: on_lb(*delivery(ephemerides(n), *almanac_of(24), additions=COMPLETE)), 31, 32,
         "warning network A.4.2.4 and Table A.29w", "lacks G32"),
    Case("almanac-incomplete", lambda n: galileo_almanac(4, **ganss_orbits(n)), 4, 3,
         "warning network A.4.2.6.2 and Table A.55.24", "The Galileo almanac is called complete, but it lacks E05"),
    Case("almanac-corrections-mismatch",
         lambda week: draft.read(draft.assistance(test_draft.almanac()), {"referenceNumber": 1, "component":
                                 ("assistanceDataAck", None)}, draft_corrections({"almanacWeekNumber": week})),
         50, 53, "warning network Release 7 draft of TS 44.031, Table A.56",
         "of week 50, but the assistance of frame 1"),
    Case("element-repeated", lambda system: in_two((GALILEO, TIME_MODEL), (system, TIME_MODEL)), GALILEO, QZSS,
         "error network A.4.2.6", "GANSSTimeModelElement for the same system again"),
    Case("assistance-inconsistent",
         lambda n: in_two((None, ganss_almanac(0)), (None, ganss_almanac(1, model={"weekNumber": n, "toa": 1}))), 54,
         53,
         "error network A.4.2.6", "week of the GANSS almanac is 54"),

    Case("set-count-mismatch", lambda n: sets(named=n), 1, 2,
         "warning handset A.3.2.2", "1 reference station, but declares 2"),
    Case("unknown-station",
         lambda n: read_pdus(response({"otd-MeasureInfo": first_set(("ci", 1)) | {"otdMsrRestSets": [later_set(n)]}})),
         2, 1, "error handset A.3.2.3", "beyond the end of the first set, which has 1 neighbour"),
    Case("report-not-requested", measuring, 1, 2, "error handset A.2.2.4g",
         "E5a, but the capability request of frame 1"),
    Case("assistance-request-not-allowed", wanting_gps, "01", "11", "error handset A.2.2.1a", "allows only Galileo"),
    Case("time-system-not-supported", in_time_of, {}, {"ganssTimeID": 0}, "error network A.4.2.6.1", "in Galileo time"),
    Case("model-not-supported",
         lambda text: read_pdus(capabilities(method(), choices={"gannsOrbitModelChoice": bits(text)}),
                                generic(**ganss_orbits(0, **cnav()))),
         "01", "001", "warning network A.8.2.2", "The Galileo ephemeris uses the CNAV model"),
    Case("too-few-measurements", lambda n: read_pdus(response(ganssMeasureInfo=ganss_measured(sat_ids=range(n)))), 3, 4,
         "warning - A.3.2.10", "has 3"),
]
# fmt: on


@each_case(CASES)
def test_rule_fires_and_its_near_miss_does_not(case):
    check(case)
