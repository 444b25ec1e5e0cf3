"""Whole PCAP and RRC messages, encoded by pycrate."""

from typing import Any

from pycrate_asn1dir.PCAP import PCAP_PDU_Descriptions
from pycrate_asn1dir.RRC3G import Class_definitions

from tools.simulation.elements import Value

PROCEDURES = {
    "PositionCalculation": 1,
    "InformationExchangeInitiation": 2,
    "InformationReport": 3,
    "ErrorIndication": 6,
    "PositionInitiation": 9,
    "PositionActivation": 10,
    "Abort": 11,
}
_KINDS = {"Response": "successfulOutcome", "Failure": "unsuccessfulOutcome"}

Element = tuple[int, str, Any]  # its ID, type and value


def pcap(name: str, elements: list[Element], extensions: list[Element] | None = None, transaction: int = 1) -> bytes:
    content = {"protocolIEs": [_element("value", each) for each in elements]}
    if extensions:
        content["protocolExtensions"] = pcap_extensions(*extensions)
    procedure = next(each for each in PROCEDURES if name.startswith(each))
    envelope = {
        "procedureCode": PROCEDURES[procedure],
        "criticality": "reject" if name != procedure else "ignore",
        "transactionID": ("shortTID" if transaction < 128 else "longTID", transaction),
        "value": (name, content),
    }
    PCAP_PDU_Descriptions.PCAP_PDU.set_val((_KINDS.get(name.removeprefix(procedure), "initiatingMessage"), envelope))
    return bytes(PCAP_PDU_Descriptions.PCAP_PDU.to_aper())


def pcap_extensions(*extensions: Element) -> list[Value]:
    return [_element("extensionValue", each) for each in extensions]


def pcap_imsi(imsi: str) -> Element:
    digits = imsi.ljust(len(imsi) + len(imsi) % 2, "f")
    return 128, "IMSI", bytes.fromhex("".join(digits[at + 1] + digits[at] for at in range(0, len(digits), 2)))


def information(requested_data: Value, transaction: int = 1) -> bytes:
    answer = ("referencePosition", {"requestedDataValue": requested_data})
    elements = [(4, "InformationExchangeID", 1), (7, "InformationExchangeObjectType-InfEx-Rsp", answer)]
    return pcap("InformationExchangeInitiationResponse", elements, transaction=transaction)


def rrc(channel: str, name: str, content: Any, **envelope: Value) -> bytes:
    """`channel` is such as `DL_DCCH`."""
    message = getattr(Class_definitions, f"{channel}_Message")
    message.set_val({"message": (name, content)} | envelope)
    return bytes(message.to_uper())


def connection_request(imsi: str) -> bytes:
    identity = {"initialUE-Identity": ("imsi", list(map(int, imsi))), "establishmentCause": "emergencyCall"}
    return rrc("UL_CCCH", "rrcConnectionRequest", identity | {"protocolErrorIndicator": "noError"})


def connection_release() -> bytes:
    release = {"rrc-TransactionIdentifier": 0, "releaseCause": "normalEvent"}
    return rrc("DL_DCCH", "rrcConnectionRelease", ("r3", {"rrcConnectionRelease-r3": release}))


def delivery(assistance: Value, **extensions: Value) -> bytes:
    content = {"rrc-TransactionIdentifier": 0, "ue-positioning-GPS-AssistanceData": assistance}
    return rrc("DL_DCCH", "assistanceDataDelivery", ("r3", {"assistanceDataDelivery-r3": content} | extensions))


def control(assistance: Value | None = None, method_type: str = "ue-Assisted", identity: int = 10) -> bytes:
    quantity = {"methodType": method_type, "positioningMethod": "gps", "dummy1": "s1", "horizontal-Accuracy": (19, 7)}
    flags = {"gps-TimingOfCellWanted": False, "dummy2": False, "additionalAssistanceDataRequest": True}
    measurement: Value = {
        "ue-positioning-ReportingQuantity": quantity | flags,
        "reportCriteria": ("periodicalReportingCriteria", {"reportingAmount": "ra1", "reportingInterval": "ril16"}),
    }
    if assistance:
        measurement["ue-positioning-GPS-AssistanceData"] = assistance
    command = ("setup", ("ue-positioning-Measurement", measurement))
    content = {"rrc-TransactionIdentifier": 1, "measurementIdentity": identity, "measurementCommand": command}
    return rrc("DL_DCCH", "measurementControl", ("r3", {"measurementControl-r3": content}))


def report(results: Value, identity: int = 10) -> bytes:
    content = {"measurementIdentity": identity, "measuredResults": ("ue-positioning-MeasuredResults", results)}
    return rrc("UL_DCCH", "measurementReport", content)


def _element(holder: str, element: Element) -> Value:
    number, type_name, value = element
    return {"id": number, "criticality": "ignore", holder: (type_name, value)}
