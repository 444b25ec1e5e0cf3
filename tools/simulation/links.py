"""One subscriber's connection on each carrier, as scapy packets. Frames must be asked for in time order."""

from itertools import count
from typing import Any, Protocol

from scapy.layers.inet import IP, UDP
from scapy.layers.l2 import Ether
from scapy.layers.sctp import SCTP, SCTPChunkData, SCTPChunkSACK
from scapy.packet import Packet, Raw

from rrlp_pcap import layers
from rrlp_pcap.layers import BSSGPElement, BSSMAPElement

CORE = 1  # a host's number is the last octet of its addresses, and 100 less than its point code
CELL = bytes.fromhex("00f110000103e8")  # MCC 001, MNC 01, LAC 1, cell 1000
_CLASSMARK = bytes.fromhex("035359a6")


class Link(Protocol):
    def open(self) -> list[Packet]: ...

    def send(self, pdu: bytes, uplink: bool) -> list[Packet]: ...

    def close(self, estimate: bytes | None = None, lcs_cause: int = 0, handed_over: bool = False) -> list[Packet]: ...


def mobile_identity(imsi: str) -> bytes:
    nibbles = ("9" if len(imsi) % 2 else "1") + imsi + "f" * (1 - len(imsi) % 2)
    return bytes.fromhex("".join(nibbles[index + 1] + nibbles[index] for index in range(0, len(nibbles), 2)))


def ip_frame(source: int, target: int) -> Packet:
    ether = Ether(src=f"00:00:5e:00:53:{source:02x}", dst=f"00:00:5e:00:53:{target:02x}")
    return ether / IP(src=f"192.0.2.{source}", dst=f"192.0.2.{target}")


def _with_length(value: bytes) -> bytes:
    return bytes([len(value)]) + value


def paging_response(imsi: str) -> Packet:
    return layers.GSMLayer3(type=0x27) / Raw(b"\0" + _CLASSMARK + _with_length(mobile_identity(imsi)))


class Association:
    """SCTP and M3UA between a BSC and the core node."""

    def __init__(self, bsc: int) -> None:
        self.bsc = bsc
        self._tsn = {True: count(1), False: count(1)}

    def frame(self, sccp: Packet, uplink: bool, service: int = 3) -> Packet:
        source, target = (self.bsc, CORE) if uplink else (CORE, self.bsc)
        m3ua = layers.M3UA() / layers.M3UAProtocolData(opc=100 + source, dpc=100 + target, si=service) / sccp
        tsn = next(self._tsn[uplink])
        chunk = SCTPChunkData(beginning=1, ending=1, tsn=tsn, stream_id=1, stream_seq=tsn - 1, proto_id=3, data=m3ua)
        return self._packet(source, target) / chunk

    def acknowledgement(self) -> Packet:
        return self._packet(CORE, self.bsc) / SCTPChunkSACK(cumul_tsn_ack=1, a_rwnd=65535)

    @staticmethod
    def _packet(source: int, target: int) -> Packet:
        return ip_frame(source, target) / SCTP(sport=2905, dport=2905, tag=source << 16 | target)


class Lb:
    _SUBSYSTEMS = (250, 252)

    def __init__(self, association: Association, imsi: str, bsc_reference: int, core_reference: int) -> None:
        self._association = association
        self._imsi = imsi
        self._references = {True: core_reference, False: bsc_reference}  # the receiver's, by `uplink`

    def open(self) -> list[Packet]:
        elements = [
            BSSMAPElement(tag=0x44, value=b"\0"),
            BSSMAPElement(tag=0x05, value=b"\0" + CELL),
            BSSMAPElement(tag=0x00, value=mobile_identity(self._imsi)),
        ]
        return self._connect(layers.BSSMAP(type=0x2B, elements=elements))

    def send(self, pdu: bytes, uplink: bool) -> list[Packet]:
        return [self.bsslap(layers.BSSLAP(type=0x10 if uplink else 0x0F, flag=_flag(pdu)) / layers.RRLP(pdu), uplink)]

    def close(self, estimate: bytes | None = None, lcs_cause: int = 0, handed_over: bool = False) -> list[Packet]:
        abort = layers.BSSLAP(type=0x0C, elements=[layers.BSSLAPElement(tag=0x18, value=b"\x06")])
        frames = [self.bsslap(abort, True)] if handed_over else []
        result = (
            BSSMAPElement(tag=0x45, value=estimate) if estimate else BSSMAPElement(tag=0x47, value=bytes([lcs_cause]))
        )
        return [*frames, self.bssmap(layers.BSSMAP(type=0x2D, elements=[result]), False), *self.release(True)]

    def bsslap(self, message: Packet, uplink: bool) -> Packet:
        return self.bssmap(layers.BSSMAP() / layers.APDU() / message, uplink)

    def bssmap(self, message: Packet, uplink: bool) -> Packet:
        return self.data(layers.BSSAP() / message, uplink)

    def data(self, payload: Packet, uplink: bool, more: bool = False) -> Packet:
        header = layers.SCCPData(destination_reference=self._references[uplink], more=more)
        return self._association.frame(header / payload, uplink)

    def release(self, uplink: bool) -> list[Packet]:
        return [
            self._both_references(layers.SCCPReleased, uplink),
            self._both_references(layers.SCCPReleaseComplete, not uplink),
        ]

    def _connect(self, message: Packet | None) -> list[Packet]:
        calling, called = self._SUBSYSTEMS
        calling_address = bytes(layers.SCCPAddress(point_code=100 + self._association.bsc, ssn=calling))[1:]
        request = layers.SCCPRequest(
            source_reference=self._references[False],
            called=layers.SCCPAddress(point_code=100 + CORE, ssn=called),
            options=[layers.SCCPParameter(tag=0x04, value=calling_address)],
        )
        first = self._association.frame(request / layers.BSSAP() / message if message else request, True)
        return [first, self._both_references(layers.SCCPConfirm, False)]

    def _both_references(self, kind: type[Packet], uplink: bool) -> Packet:
        message = kind(destination_reference=self._references[uplink], source_reference=self._references[not uplink])
        return self._association.frame(message, uplink)


class A(Lb):
    _SUBSYSTEMS = (254, 254)

    def open(self) -> list[Packet]:
        first_message = BSSMAPElement(tag=0x17, value=bytes(paging_response(self._imsi)))
        return self._connect(
            layers.BSSMAP(type=0x57, elements=[BSSMAPElement(tag=0x05, value=b"\0" + CELL), first_message])
        )

    def close(self, estimate: bytes | None = None, lcs_cause: int = 0, handed_over: bool = False) -> list[Packet]:
        command = layers.BSSMAP(type=0x20, elements=[BSSMAPElement(tag=0x04, value=b"\x09")])
        return [self.bssmap(command, False), self.bssmap(layers.BSSMAP(type=0x21), True), *self.release(False)]


class Logger:
    """A handset that logs its own layer 3."""

    def __init__(self, host: int, imsi: str) -> None:
        self._host = host
        self._imsi = imsi

    def open(self) -> list[Packet]:
        return self.layer3(paging_response(self._imsi), True)

    def send(self, pdu: bytes, uplink: bool) -> list[Packet]:
        return self.layer3(
            layers.GSMLayer3() / layers.ApplicationInformation(flag=_flag(pdu)) / layers.RRLP(pdu), uplink
        )

    def close(self, estimate: bytes | None = None, lcs_cause: int = 0, handed_over: bool = False) -> list[Packet]:
        return self.layer3(layers.GSMLayer3(type=0x0D) / Raw(b"\0"), False)

    def layer3(self, message: Packet, uplink: bool) -> list[Packet]:
        return [ip_frame(self._host, CORE) / UDP() / layers.GSMTAP(uplink=uplink, channel_type=0) / message]


class Um(Logger):
    """A subchannel of an SDCCH/8, as a receiver hears it."""

    def __init__(self, imsi: str, subslot: int, arfcn: int = 20) -> None:
        super().__init__(2, imsi)
        self._channel: dict[str, Any] = {"arfcn": arfcn, "timeslot": 1, "subslot": subslot}
        self._sent = {True: 0, False: 0}

    def open(self) -> list[Packet]:
        message = paging_response(self._imsi)
        return [self._frame(0x3F, True, cr=0) / message, self._frame(0x73, False, cr=0) / message]

    def close(self, estimate: bytes | None = None, lcs_cause: int = 0, handed_over: bool = False) -> list[Packet]:
        return [*super().close(), self._frame(0x53, True, cr=0), self._frame(0x73, False, cr=0)]

    def layer3(self, message: Packet, uplink: bool) -> list[Packet]:
        octets, frames = bytes(message), []
        for start in range(0, len(octets), 20):
            control = self._sent[not uplink] % 8 << 5 | self._sent[uplink] % 8 << 1
            segment = self._frame(control, uplink, cr=not uplink, more=start + 20 < len(octets))
            frames.append(segment / Raw(octets[start : start + 20]))
            self._sent[uplink] += 1
        return frames

    def _frame(self, control: int, uplink: bool, **fields: Any) -> Packet:
        header = layers.GSMTAP(uplink=uplink, level_dbm=-70, **self._channel)
        return ip_frame(self._host, CORE) / UDP() / header / layers.LAPDm(control=control, **fields)


class Gb:
    def __init__(self, imsi: str, tlli: int, port: int = 2157) -> None:
        self._imsi = imsi
        self._tlli = tlli
        self._port = port
        self._sent = {True: count(), False: count()}

    def open(self) -> list[Packet]:
        identity, radio_access = _with_length(mobile_identity(self._imsi)), bytes.fromhex("051133822a80")
        return [self._gmm(0x01, bytes.fromhex("02e5e0710000") + identity + CELL[:5] + b"\x01" + radio_access)]

    def send(self, pdu: bytes, uplink: bool) -> list[Packet]:
        return [self.llc(8, layers.TOM(header=bytes([_flag(pdu)])) / layers.RRLP(pdu), uplink)]

    def close(self, estimate: bytes | None = None, lcs_cause: int = 0, handed_over: bool = False) -> list[Packet]:
        return [self._gmm(0x05, b"\x09")]  # detach, at switch-off

    def llc(self, sapi: int, payload: Packet, uplink: bool, **fields: Any) -> Packet:
        cell = BSSGPElement(tag=0x08, value=CELL[:5] + b"\x01" + CELL[5:])
        element = cell if uplink else BSSGPElement(tag=0x16, value=b"\x03\xe8")
        bssgp = layers.BSSGP(type=int(uplink), tlli=self._tlli, elements=[element])
        llc = layers.GPRSLLC(sapi=sapi, cr=not uplink, nu=next(self._sent[uplink]), **fields)
        return self.bssgp(bssgp / llc / payload, uplink)

    def bssgp(self, pdu: Packet, uplink: bool) -> Packet:
        hosts = (11, CORE) if uplink else (CORE, 11)
        return ip_frame(*hosts) / UDP(sport=self._port, dport=self._port) / layers.NS(bvci=1000) / pdu

    def _gmm(self, kind: int, body: bytes) -> Packet:
        return self.llc(1, layers.GSMLayer3(discriminator=8, type=kind) / Raw(body), True)


class Exported:
    def __init__(self, host: int) -> None:
        self._handset, self._server = (f"198.51.100.{host}", 40000), (f"192.0.2.{CORE}", 7275)

    def open(self) -> list[Packet]:
        return []

    def send(self, pdu: bytes, uplink: bool) -> list[Packet]:
        source, target = (self._handset, self._server) if uplink else (self._server, self._handset)
        return [layers.ExportedPDU.between(source[0], target[0], source[1], target[1]) / layers.RRLP(pdu)]

    def close(self, estimate: bytes | None = None, lcs_cause: int = 0, handed_over: bool = False) -> list[Packet]:
        return []


def _flag(pdu: bytes) -> int:
    """0 for a position request or response, which are the first two components; 1 for the others."""
    return int(not pdu or pdu[0] & 0x1C != 0)
