"""Elements for the tests of single requirements, encoded by pycrate."""

from tests.support import ganss, pdus
from tests.support.captures import read_pdus
from tests.support.ganss import bits, filled

EXTENDED = {"extended-reference": {"smlc-code": 1, "transaction-ID": 5}}
WEEK_CYCLE = {"gpsReferenceTime-R10-Ext": {"gpsWeekCycleNumber": 2}}
COMPLETE = {"gpsAlmanac-R10-Ext": {"completeAlmanacProvided": True}}


def from_release_5(header=None, additions=None, reference=1, more=False, **content):
    """Assistance with an extended reference."""
    content |= {"rel5-AssistanceData-Extension": EXTENDED}
    content |= {"moreAssDataToBeSent": "moreMessagesOnTheWay" if more else "noMoreMessages"}
    if header:
        content["gps-AssistData"] = {"controlHeader": header}
    if additions:
        content["rel7-AssistanceData-Extension"] = {"add-GPS-AssistData": {"add-GPS-controlHeader": additions}}
    return pdus.pdu("assistanceData", content, reference)


def generic(system=ganss.GALILEO, header=None, common=None, **element):
    """GANSS assistance with an extended reference, and perhaps GPS assistance beside it."""
    element |= {} if system is None else {"ganssID": system}
    control = {"ganssGenericAssistDataList": [element]} | ({"ganssCommonAssistData": common} if common else {})
    return from_release_5(
        header, **{"rel7-AssistanceData-Extension": {"ganss-AssistData": {"ganss-controlHeader": control}}}
    )


def read_generic(*arguments, **keywords):
    return read_pdus(generic(*arguments, **keywords))


def gps_almanac(*sat_ids):
    elements = [filled("AlmanacElement", satelliteID=each) for each in sat_ids]
    return {"almanac": {"alamanacWNa": 53, "almanacList": elements}}


def ganss_almanac(*sat_ids, kind="keplerianAlmanacSet", model=None, **fields):
    type_name = {"keplerianAlmanacSet": "Almanac-KeplerianSet", "keplerianBDSAlmanac-r12": "Almanac-BDSAlmanacSet-r12"}
    elements = [(kind, filled(type_name[kind], fields, svID=each)) for each in sat_ids]
    model = {"toa": 1, "ioda": 1} if model is None else model
    return {"ganssAlmanacModel": {"weekNumber": 53, "ganssAlmanacList": elements} | model}


def ganss_acquisition(*sat_ids, signal=0, **fields):
    elements = [filled("GANSSRefMeasurementElement", fields, svID=each) for each in sat_ids]
    return {"ganssRefMeasurementAssist": {"ganssSignalID": signal, "ganssRefMeasAssistList": elements}}


def bad_signals(*maps, sat_id=0):
    """An entry for each map of signals. None leaves the map out."""
    entries = [{"badSVID": sat_id} | ({"badSignalID": bits(each)} if each else {}) for each in maps]
    return {"ganssRealTimeIntegrity": {"ganssBadSignalList": entries}}


def cnav(**clock):
    return {
        "ganssClockModel": ("cnavClockModel", filled("CNAVclockModel", clock)),
        "ganssOrbitModel": ("cnavKeplerianSet", filled("NavModel-CNAVKeplerianSet")),
    }


def method(system=ganss.GALILEO, signals="1", types="110"):
    own = {"gANSSPositioningMethodTypes": bits(types), "gANSSSignals": bits(signals)}
    return own | ({} if system is None else {"ganssID": system})


def capabilities(*methods, gps="00001", elements="1", choices=None, supported=True):
    """A capability response. `elements` and `choices` are those of Galileo."""
    abilities = {"nonGANSSpositionMethods": bits(gps)} | ({"gANSSPositionMethods": list(methods)} if methods else {})
    assistance = {"commonGANSSAssistance": bits("1"), "specificGANSSAssistance": [{"gANSSAssistance": bits(elements)}]}
    support = {"gANSSAssistanceSet": assistance} | ({"gANSSAdditionalAssistanceChoices": [choices]} if choices else {})
    content = EXTENDED | {"posCapabilities": abilities} | ({"assistanceSupported": support} if supported else {})
    return pdus.pdu("posCapabilityRsp", content)
