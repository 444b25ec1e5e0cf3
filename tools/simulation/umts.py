"""Attempts in UMTS: two handsets that log their RRC, and an RNC that asks its location server."""

from collections.abc import Callable
from functools import partial

from scapy.layers.inet import UDP
from scapy.packet import Packet, Raw

from rrlp_pcap import layers
from tools.simulation import elements, links, sky
from tools.simulation import umts_messages as messages
from tools.simulation import umts_values as values
from tools.simulation.elements import Value
from tools.simulation.exchanges import Exchange

_DL_DCCH, _UL_DCCH, _UL_CCCH = 0, 1, 3
_LONGEST_DT1 = 255
_WANTED = ("ionosphericModel", "navigationModel", "referenceLocation", "referenceTime")
_UNWANTED = ("almanac", "utcModel", "dgpsCorrections", "aquisitionAssistance", "realTimeIntegrity")


def scripts(imsi: str) -> list[Callable[[Exchange], None]]:
    return [_ue_assisted, _ue_based_without_assistance, partial(_rnc_asks_server, imsi)]


def link(number: int, imsi: str) -> links.Link:
    return Rrc(50 + number, imsi) if number < 3 else Iupc(links.Association(15), imsi, 1, 0x700000)


class Rrc:
    def __init__(self, host: int, imsi: str) -> None:
        self._host = host
        self._imsi = imsi

    def open(self) -> list[Packet]:
        return [self.frame(messages.connection_request(self._imsi), _UL_CCCH)]

    def send(self, pdu: bytes, uplink: bool) -> list[Packet]:
        return [self.frame(pdu, _UL_DCCH if uplink else _DL_DCCH)]

    def close(self, estimate: bytes | None = None, lcs_cause: int = 0, handed_over: bool = False) -> list[Packet]:
        return self.send(messages.connection_release(), False)

    def frame(self, pdu: bytes, channel: int) -> Packet:
        header = layers.GSMTAP(type=0x0C, uplink=channel % 2, channel_type=channel)
        return links.ip_frame(self._host, links.CORE) / UDP() / header / Raw(pdu)


class Iupc(links.Lb):
    _SUBSYSTEMS = (249, 249)

    def open(self) -> list[Packet]:
        return self._connect(None)

    def send(self, pdu: bytes, uplink: bool) -> list[Packet]:
        starts = range(0, len(pdu), _LONGEST_DT1)
        return [self.data(Raw(pdu[start : start + _LONGEST_DT1]), uplink, start != starts[-1]) for start in starts]

    def close(self, estimate: bytes | None = None, lcs_cause: int = 0, handed_over: bool = False) -> list[Packet]:
        return self.release(True)


def _orbits(exchange: Exchange) -> Value:
    return elements.reference_time(exchange.tow_s) | elements.ionosphere() | elements.ephemeris(exchange.visible)


def _measured(exchange: Exchange) -> tuple[int, list[Value]]:
    (one_set,) = elements.measurements(exchange.visible, exchange.tow_s, exchange.random)["gps-MeasureInfo"][
        "gpsMsrSetList"
    ]
    return int(exchange.tow_s * 1000), values.measurements(one_set["gps-msrList"])


def _point(place: sky.Place) -> Value:
    codes = {"latitude": int(place.lat_deg / 90 * 2**23), "longitude": int(place.lon_deg / 360 * 2**24)}
    return {"geographicalCoordinates": {"latitudeSign": "north"} | codes}


def _ue_assisted(exchange: Exchange) -> None:
    exchange.send_octets(0.04, False, messages.delivery(values.assistance(_orbits(exchange), in_rrc=True)))
    search = elements.acquisition(exchange.visible, exchange.cell, exchange.tow_s)
    exchange.send_octets(0.1, False, messages.control(values.assistance(search, in_rrc=True)))
    exchange.tow_s += 3
    tow_ms, satellites = _measured(exchange)
    result = {"referenceTime": ("gps-ReferenceTimeOnly", tow_ms), "gps-MeasurementParamList": satellites}
    exchange.send_octets(0.2, True, messages.report({"ue-positioning-GPS-Measurement": result}))


def _ue_based_without_assistance(exchange: Exchange) -> None:
    exchange.send_octets(0.04, False, messages.control(method_type="ue-Based"))
    wanted = {f"{name}Request": name in _WANTED for name in (*_WANTED, *_UNWANTED)}
    error = {"errorReason": "assistanceDataMissing", "ue-positioning-GPS-additionalAssistanceDataRequest": wanted}
    exchange.send_octets(0.8, True, messages.report({"ue-positioning-Error": error}))


def _rnc_asks_server(imsi: str, exchange: Exchange) -> None:
    cell = ("pointWithUnCertainty", _point(exchange.cell) | {"uncertaintyCode": 60})
    unasked = {"transmissionTOWIndicator": "not-Requested"}
    wanted = [("referenceTime", 0), ("ionosphericModel", unasked), ("navigationModel", unasked)]
    request: list[messages.Element] = [
        (4, "InformationExchangeID", 1),
        (6, "InformationExchangeObjectType-InfEx-Rqst", ("referencePosition", {"referencePositionEstimate": cell})),
        (9, "InformationType", ("explicitInformation", wanted)),
        (8, "InformationReportCharacteristics", {"type": "onDemand"}),
    ]
    subscriber = [messages.pcap_imsi(imsi)]
    exchange.send_octets(0.04, True, messages.pcap("InformationExchangeInitiationRequest", request, subscriber))
    exchange.send_octets(0.05, False, messages.information(values.assistance(_orbits(exchange), in_rrc=False)))
    exchange.tow_s += 3
    tow_ms, satellites = _measured(exchange)
    results = [{"gps-TOW-1msec": tow_ms, "gps-MeasurementParamList": satellites}]
    request = [(18, "UE-PositionEstimate", cell), (10, "MeasuredResultsList", results)]
    exchange.send_octets(0.3, True, messages.pcap("PositionCalculationRequest", request, subscriber, transaction=2))
    fix = ("pointWithUnCertainty", _point(sky.TRUE_PLACE.moved(2, -3)) | {"uncertaintyCode": 8})
    answer = messages.pcap("PositionCalculationResponse", [(18, "UE-PositionEstimate", fix)], transaction=2)
    exchange.send_octets(0.05, False, answer)
