"""Small PDUs, encoded by pycrate."""

from tests.support.pycrate_oracle import encoded

POINT = bytes.fromhex("00400000200000")  # 45° N, 45° E


def pdu(component, content=None, reference=1):
    return encoded({"referenceNumber": reference, "component": (component, content)})


def _extended(name, transaction):
    return (
        {} if transaction is None else {name: {"extended-reference": {"smlc-code": 1, "transaction-ID": transaction}}}
    )


def request(reference=1, transaction=None, **more):
    """An MS-based request that allows 8 s."""
    instructions = {
        "methodType": ("msBased", 19),
        "positionMethod": "gps",
        "measureResponseTime": 3,
        "useMultipleSets": "oneSet",
    }
    content = {"positionInstruct": instructions} | _extended("rel5-MsrPosition-Req-extension", transaction)
    return pdu("msrPositionReq", content | more, reference)


def assistance(reference=1, more=False, header=None, additions=None):
    content = {
        "gps-AssistData": {"controlHeader": header or {"realTimeIntegrity": [reference]}},
        "moreAssDataToBeSent": "moreMessagesOnTheWay" if more else "noMoreMessages",
    }
    if additions:
        content["rel7-AssistanceData-Extension"] = {"add-GPS-AssistData": {"add-GPS-controlHeader": additions}}
    return pdu("assistanceData", content, reference)


def ack(reference=1):
    return pdu("assistanceDataAck", None, reference)


def position(reference=1, transaction=None, shape=POINT):
    content = {"locationInfo": {"refFrame": 65535, "fixType": 0, "posEstimate": shape}}
    return pdu("msrPositionRsp", content | _extended("rel-5-MsrPosition-Rsp-Extension", transaction), reference)


def measured(satellite=0, **fields):
    usual = {"cNo": 40, "doppler": 0, "wholeChips": 0, "fracChips": 0, "mpathIndic": "low", "pseuRangeRMSErr": 0}
    return {"satelliteID": satellite} | usual | fields


def measurements(reference=1, sets=None, segment=None, tow_ms=0):
    elements = [{"gpsTOW": tow_ms, "gps-msrList": each} for each in sets or [[measured()]]]
    extension = {"rel-5-MsrPosition-Rsp-Extension": {"ulPseudoSegInd": segment}} if segment else {}
    return pdu("msrPositionRsp", {"gps-MeasureInfo": {"gpsMsrSetList": elements}} | extension, reference)


def location_error(reference=1, reason="notEnoughSats", wanted=None):
    more = {"additionalAssistanceData": {"gpsAssistanceData": wanted}} if wanted else {}
    return pdu("msrPositionRsp", {"locationError": {"locErrorReason": reason} | more}, reference)


def protocol_error(reference=1):
    return pdu("protocolError", {"errorCause": "incorrectData"}, reference)


def capability_request(reference=1):
    return pdu("posCapabilityReq", {"extended-reference": {"smlc-code": 1, "transaction-ID": 5}}, reference)


def capabilities(reference=1):
    content = {"extended-reference": {"smlc-code": 1, "transaction-ID": 5}, "posCapabilities": {}}
    return pdu("posCapabilityRsp", content, reference)
