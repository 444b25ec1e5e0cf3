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
        self.satellites = satellites
        self.visible = [each for each in satellites if each.view(sky.TRUE_PLACE, tow_s).elevation_deg > _MASK_DEG]
        self.random = random
        self.cell = sky.TRUE_PLACE.moved(random.uniform(-1500, 1500), random.uniform(-1500, 1500))
        self._reference = random.randrange(1, 8)
        self.extended = {"extended-reference": {"smlc-code": 1, "transaction-ID": random.randrange(1 << 18)}}

    def ms_assisted(self) -> None:
        self.deliver_orbits()
        self.request("msAssisted", elements.acquisition(self.visible, self.cell, self.tow_s))
        self.respond(3, lambda: elements.measurements(self.visible, self.tow_s, self.random))
        self.estimate = self.fix()

    def ms_based(self) -> None:
        hidden = next(each for each in self.satellites if each not in self.visible)
        self.assist(elements.utc_model() | elements.integrity(hidden))
        for start in range(0, len(self.satellites), 8):
            self.assist(elements.almanac(self.satellites[start : start + 8]))
        self.deliver_orbits()
        self.request("msBased", elements.corrections(self.visible, self.cell, self.tow_s))
        self._respond_with_position()

    def assistance_on_demand(self) -> None:
        self.request("msBased")
        # Ionosphere, navigation model, reference location and time; no ephemeris is held (TS 49.031).
        wanted = {"gpsAssistanceData": bytes([0x6C, 0, 0, 0, 0, 0])}
        error = {"locErrorReason": "gpsAssDataMissing", "additionalAssistanceData": wanted}
        self.respond(0.8, lambda: {"locationError": error})
        self.deliver_orbits()
        self.request("msBased")
        self._respond_with_position()

    def indoors(self) -> None:
        self.assist(elements.reference_time(self.tow_s))
        self.request("msAssisted", elements.acquisition(self.visible, self.cell, self.tow_s))
        self.respond(14, lambda: {"locationError": {"locErrorReason": "notEnoughSats"}})

    def handover(self) -> None:
        self.assist(elements.reference_time(self.tow_s))
        self.request("msAssisted", elements.acquisition(self.visible, self.cell, self.tow_s))
        self.tow_s += 1.5
        self.handed_over, self.lcs_cause = True, _INTER_BSC_HANDOVER

    def silence(self) -> None:
        self.request("msBased", elements.reference_time(self.tow_s))
        self.tow_s += 20

    def deliver_orbits(self) -> None:
        self.assist(
            elements.reference_time(self.tow_s) | elements.reference_location(self.cell) | elements.ionosphere()
        )
        for start in range(0, len(self.visible), 3):
            self.assist(elements.ephemeris(self.visible[start : start + 3]))

    def assist(self, header: Value) -> None:
        self.deliver({"gps-AssistData": {"controlHeader": header}})

    def deliver(self, assistance: Value) -> None:
        content = assistance | {"moreAssDataToBeSent": "moreMessagesOnTheWay"}
        self.send(0.04, False, "assistanceData", content | {"rel5-AssistanceData-Extension": self.extended})
        self.send(0.5, True, "assistanceDataAck", None)

    def request(self, method_type: str, header: Value | None = None, method: str = "gps", **more: Value) -> None:
        accuracy = 19  # 51 m
        instructions = {
            "methodType": (method_type, {"accuracy": accuracy} if method_type == "msAssisted" else accuracy),
            "positionMethod": method,
            "measureResponseTime": 4,  # 16 s
            "useMultipleSets": "oneSet",
        }
        content: Value = {"positionInstruct": instructions, "rel5-MsrPosition-Req-extension": self.extended} | more
        self.send(
            0.04, False, "msrPositionReq", content | ({"gps-AssistData": {"controlHeader": header}} if header else {})
        )

    def respond(self, after_s: float, result: Callable[[], Value]) -> None:
        self.tow_s += after_s * self.random.uniform(0.8, 1.1)
        self.send(0.2, True, "msrPositionRsp", result() | {"rel-5-MsrPosition-Rsp-Extension": self.extended})

    def _respond_with_position(self) -> None:
        self.estimate = estimate = self.fix()
        self.respond(6, lambda: elements.location(estimate, self.tow_s))

    def fix(self) -> bytes:
        return elements.shape(sky.TRUE_PLACE.moved(*(self.random.gauss(0, 3) for _ in range(3))), 10)

    def send(self, after_s: float, uplink: bool, component: str, content: Any) -> None:
        if not uplink:
            self._reference = self._reference % 7 + 1
        self.send_octets(
            after_s, uplink, encode({"referenceNumber": self._reference, "component": (component, content)})
        )

    def send_octets(self, after_s: float, uplink: bool, pdu: bytes) -> None:
        self.tow_s += after_s * self.random.uniform(0.8, 1.2)
        self.pdus.append(Pdu(self.tow_s, uplink, pdu))
