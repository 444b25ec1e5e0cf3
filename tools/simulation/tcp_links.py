"""One subscriber's connection on the carriers that use TCP."""

from typing import Any

from scapy.layers.inet import TCP
from scapy.packet import Packet, Raw

from rrlp_pcap import layers
from tools.simulation.links import CORE, Logger, ip_frame, paging_response

_CAPABILITIES = {
    "posTechnology": {"agpsSETassisted": True, "agpsSETBased": True}
    | dict.fromkeys(("autonomousGPS", "aflt", "ecid", "eotd", "otdoa"), False),
    "prefMethod": "noPreference",
    "posProtocol": {"tia801": False, "rrlp": True, "rrc": False},
}
_CELL = {"cellInfo": ("gsmCell", {"refMCC": 1, "refMNC": 1, "refLAC": 1, "refCI": 1000}), "status": "current"}
SUPL_START = {"sETCapabilities": _CAPABILITIES, "locationId": _CELL}
_NOT_WANTED = ("almanac", "utcModel", "dgpsCorrections", "acquisitionAssistance", "realTimeIntegrity")
_WANTED = ("ionosphericModel", "referenceLocation", "referenceTime", "navigationModel")
_REQUESTED = {f"{name}Requested": name in _WANTED for name in _NOT_WANTED + _WANTED}


class TcpConnection:
    """From a client host to the core node. `uplink` means from the client."""

    def __init__(self, host: int, server_port: int, client_port: int = 50000, first_sequence: int = 1000) -> None:
        self._ends = {True: (host, client_port), False: (CORE, server_port)}
        self._next = {True: first_sequence, False: first_sequence + 7}

    def open(self) -> list[Packet]:
        return [self.segment(b"", True, "S"), self.segment(b"", False, "SA"), self.segment(b"", True, "A")]

    def close(self) -> list[Packet]:
        return [self.segment(b"", True, "FA"), self.segment(b"", False, "FA"), self.segment(b"", True, "A")]

    def segment(self, data: bytes | Packet, uplink: bool, flags: str = "PA") -> Packet:
        (source, source_port), (target, target_port) = self._ends[uplink], self._ends[not uplink]
        ack = self._next[not uplink] if "A" in flags else 0
        header = TCP(sport=source_port, dport=target_port, seq=self._next[uplink], ack=ack, flags=flags, window=65535)
        self._next[uplink] = (self._next[uplink] + len(data) + ("S" in flags or "F" in flags)) % 2**32
        return ip_frame(source, target) / header / Raw(bytes(data))


class Supl:
    def __init__(self, connection: TcpConnection, imsi: str, session: int = 1) -> None:
        self.connection = connection
        digits = imsi.ljust(16, "f")
        tbcd = bytes.fromhex("".join(digits[index + 1] + digits[index] for index in range(0, 16, 2)))
        self._session = {"setSessionID": {"sessionId": session, "setId": ("imsi", tbcd)}}

    def open(self) -> list[Packet]:
        return self.connection.open() + self.start()

    def start(self) -> list[Packet]:
        steps = [
            (self.message("msSUPLSTART", SUPL_START), True),
            (self.message("msSUPLRESPONSE", {"posMethod": "agpsSETbasedpref"}), False),
            (self.message("msSUPLPOSINIT", SUPL_START | {"requestedAssistData": _REQUESTED}), True),
        ]
        return [self.connection.segment(*step) for step in steps]

    def send(self, pdu: bytes, uplink: bool) -> list[Packet]:
        return [self.connection.segment(self.message("msSUPLPOS") / layers.RRLP(pdu), uplink)]

    def close(self, estimate: bytes | None = None, lcs_cause: int = 0, handed_over: bool = False) -> list[Packet]:
        content: dict[str, Any] = {"statusCode": "posMethodFailure"}
        if estimate:
            point = {"latitude": int.from_bytes(estimate[1:4]), "longitude": int.from_bytes(estimate[4:7], signed=True)}
            content = {
                "position": {"timestamp": "250312100010Z", "positionEstimate": {"latitudeSign": "north"} | point}
            }
        return [self.connection.segment(self.message("msSUPLEND", content), False), *self.connection.close()]

    def message(self, name: str, content: dict[str, Any] | None = None) -> Packet:
        return layers.ULP(session=self._session, message=name, content=content)


class Abis(Logger):
    """A subchannel of an SDCCH/8, on the RSL connection of its transceiver."""

    def __init__(self, connection: TcpConnection, imsi: str, subslot: int) -> None:
        super().__init__(0, imsi)
        self._connection = connection
        self._channel = 0x41 + 8 * subslot

    def open(self) -> list[Packet]:
        return [
            self.frame(layers.RSL(discriminator=2, type=6, channel=self._channel) / paging_response(self._imsi), True)
        ]

    def close(self, estimate: bytes | None = None, lcs_cause: int = 0, handed_over: bool = False) -> list[Packet]:
        return [*super().close(), self.frame(layers.RSL(discriminator=2, type=9, channel=self._channel), True)]

    def layer3(self, message: Packet, uplink: bool) -> list[Packet]:
        return [self.frame(layers.RSL(type=1 + uplink, channel=self._channel) / message, uplink)]

    def frame(self, rsl: Packet, uplink: bool) -> Packet:
        return self._connection.segment(layers.IPA() / rsl, uplink)
