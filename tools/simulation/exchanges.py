"""What an SMLC and a handset say to each other, in a few typical location attempts."""

from collections.abc import Callable
from dataclasses import dataclass
from random import Random
from typing import Any

from rrlp_pcap import encode
from tools.simulation import elements, sky
from tools.simulation.elements import Value
from tools.simulation.sky import Satellite

_MASK_DEG = 10
_POSITION_METHOD_FAILURE, _INTER_BSC_HANDOVER = 5, 9


@dataclass(frozen=True)
class Pdu:
    tow_s: float
    uplink: bool
    octets: bytes


class Exchange:
    """One subscriber's attempt. It ends at `tow_s`, in an `estimate` or else an `lcs_cause`."""

    def __init__(self, satellites: list[Satellite], tow_s: float, random: Random) -> None:
        self.pdus: list[Pdu] = []
        self.start_s = self.tow_s = tow_s
        self.estimate: bytes | None = None
        self.lcs_cause = _POSITION_METHOD_FAILURE
        self.handed_over = False
        self._satellites = satellites
        self._visible = [each for each in satellites if each.view(sky.TRUE_PLACE, tow_s).elevation_deg > _MASK_DEG]
        self._random = random
        self._cell = sky.TRUE_PLACE.moved(random.uniform(-1500, 1500), random.uniform(-1500, 1500))
        self._reference = random.randrange(1, 8)
        self._extended = {"extended-reference": {"smlc-code": 1, "transaction-ID": random.randrange(1 << 18)}}

    def ms_assisted(self) -> None:
        self._deliver_orbits()
        self._request("msAssisted", elements.acquisition(self._visible, self._cell, self.tow_s))
        self._respond(3, lambda: elements.measurements(self._visible, self.tow_s, self._random))
        self.estimate = self._fix()

    def ms_based(self) -> None:
        hidden = next(each for each in self._satellites if each not in self._visible)
        self._assist(elements.utc_model() | elements.integrity(hidden))
        for start in range(0, len(self._satellites), 8):
            self._assist(elements.almanac(self._satellites[start : start + 8]))
        self._deliver_orbits()
        self._request("msBased", elements.corrections(self._visible, self._cell, self.tow_s))
        self._respond_with_position()

    def assistance_on_demand(self) -> None:
        self._request("msBased")
        # Ionosphere, navigation model, reference location and time; no ephemeris is held (TS 49.031).
        wanted = {"gpsAssistanceData": bytes([0x6C, 0, 0, 0, 0, 0])}
        error = {"locErrorReason": "gpsAssDataMissing", "additionalAssistanceData": wanted}
        self._respond(0.8, lambda: {"locationError": error})
        self._deliver_orbits()
        self._request("msBased")
        self._respond_with_position()

    def indoors(self) -> None:
        self._assist(elements.reference_time(self.tow_s))
        self._request("msAssisted", elements.acquisition(self._visible, self._cell, self.tow_s))
        self._respond(14, lambda: {"locationError": {"locErrorReason": "notEnoughSats"}})

    def handover(self) -> None:
        self._assist(elements.reference_time(self.tow_s))
        self._request("msAssisted", elements.acquisition(self._visible, self._cell, self.tow_s))
        self.tow_s += 1.5
        self.handed_over, self.lcs_cause = True, _INTER_BSC_HANDOVER

    def silence(self) -> None:
        self._request("msBased", elements.reference_time(self.tow_s))
        self.tow_s += 20

    def _deliver_orbits(self) -> None:
        self._assist(
            elements.reference_time(self.tow_s) | elements.reference_location(self._cell) | elements.ionosphere()
        )
        for start in range(0, len(self._visible), 3):
            self._assist(elements.ephemeris(self._visible[start : start + 3]))

    def _assist(self, header: Value) -> None:
        content = {"gps-AssistData": {"controlHeader": header}, "moreAssDataToBeSent": "moreMessagesOnTheWay"}
        self._send(0.04, False, "assistanceData", content | {"rel5-AssistanceData-Extension": self._extended})
        self._send(0.5, True, "assistanceDataAck", None)

    def _request(self, method_type: str, header: Value | None = None) -> None:
        accuracy = 19  # 51 m
        instructions = {
            "methodType": (method_type, {"accuracy": accuracy} if method_type == "msAssisted" else accuracy),
            "positionMethod": "gps",
            "measureResponseTime": 4,  # 16 s
            "useMultipleSets": "oneSet",
        }
        content: Value = {"positionInstruct": instructions, "rel5-MsrPosition-Req-extension": self._extended}
        self._send(
            0.04, False, "msrPositionReq", content | ({"gps-AssistData": {"controlHeader": header}} if header else {})
        )

    def _respond(self, after_s: float, result: Callable[[], Value]) -> None:
        self.tow_s += after_s * self._random.uniform(0.8, 1.1)
        self._send(0.2, True, "msrPositionRsp", result() | {"rel-5-MsrPosition-Rsp-Extension": self._extended})

    def _respond_with_position(self) -> None:
        self.estimate = estimate = self._fix()
        self._respond(6, lambda: elements.location(estimate, self.tow_s))

    def _fix(self) -> bytes:
        return elements.shape(sky.TRUE_PLACE.moved(*(self._random.gauss(0, 3) for _ in range(3))), 10)

    def _send(self, after_s: float, uplink: bool, component: str, content: Any) -> None:
        self.tow_s += after_s * self._random.uniform(0.8, 1.2)
        if not uplink:
            self._reference = self._reference % 7 + 1
        pdu = encode({"referenceNumber": self._reference, "component": (component, content)})
        self.pdus.append(Pdu(self.tow_s, uplink, pdu))
