"""A request on each of the rarer carriers. The header under test is written as octets, and not by our layers."""

import struct
from typing import NamedTuple

from scapy.layers.inet import IP, UDP
from scapy.packet import Raw

from rrlp_pcap import layers
from tests.support import pdus
from tests.support.apdus import segments
from tests.support.segments import ONE
from tools.simulation.links import Association, Lb, ip_frame
from tools.simulation.tcp_links import Supl, TcpConnection

REQUEST = pdus.request(5)
(APPLICATION_INFORMATION,) = segments(REQUEST, 247)
ITU, JAPAN = bytes.fromhex("83 02400050"), bytes.fromhex("83 4523 3412 05")
_MACS = bytes.fromhex("00005e005301 00005e005302")
_SNAP = bytes.fromhex("aaaa03 000000 0800")
_PROXY_HEADERS = {
    "PROXY 1": b"PROXY TCP4 203.0.113.5 198.51.100.1 50000 7275\r\n",
    "PROXY 2": b"\r\n\r\n\0\r\nQUIT\n" + bytes.fromhex("21 11 000c cb007105 c6336401 c350 1c6b"),
}


class Variant(NamedTuple):
    frames: list
    link_type: int = 1


def ansi(cluster=4):
    return bytes([0x83, 10, cluster, 250, 20, cluster, 250, 5])


def bssap(pdu=REQUEST, kind=0x2A, before=b""):
    bsslap = b"\x0f\x19\x00\x1b" + len(pdu).to_bytes(2) + pdu
    message = bytes([kind]) + before + b"\x49" + (1 + len(bsslap)).to_bytes(2) + b"\x01" + bsslap
    return bytes([0, min(len(message), 255)]) + message


def dtap(message):
    return bytes([1, 0, len(message)]) + message


def dt1(data, more=False, reference=1):
    return bytes([0x06, reference, 0x10, 0, more, 1, len(data)]) + data


def ludt(data):
    address = bytes([2, 0x42, 254])
    return b"\x13\x00\x0f" + struct.pack("<4H", 7, 8, 9, 0) + 2 * address + struct.pack("<H", len(data)) + data


def high_speed(message, fsn=1):
    return struct.pack("<3H", 0x8000, 0x8000 | fsn, len(message)) + message


def udp(payload, port):
    return bytes(ip_frame(21, 1) / UDP(sport=40000, dport=port) / Raw(payload))


def gsmtap(payload, kind=1, arfcn=20, uplink=False, version=2):
    extension = struct.pack(">QI", 1_741_773_600, 5) if version == 3 else b""
    header = struct.pack(">4BH6x4B", version, 4 + len(extension) // 4, kind, 1, uplink << 14 | arfcn, 8, 0, 0, 0)
    return udp(header + extension + payload, 4729)


def ui_frame(message):
    return bytes([0x01, 0x03, len(message) << 2 | 1]) + message


def position_response(elements):
    return udp(bytes.fromhex("00000000 64 1f84c0000001 048203e8") + elements, 40123)


def _behind_proxy(header, together):
    connection = TcpConnection(31, 7275)
    message = bytes(Supl(connection, ONE).message("msSUPLPOS") / layers.RRLP(REQUEST))
    parts = [header + message] if together else [header, message]
    return Variant(connection.open() + [connection.segment(each, True) for each in parts])


def _encapsulated():
    (frame,) = Lb(Association(11), ONE, 1, 2).send(REQUEST, False)
    ip = bytes(frame[IP])
    mpls = bytes.fromhex("8847 00064040 000c8140")
    pppoe = bytes.fromhex("8864 1100 0001") + (2 + len(ip)).to_bytes(2) + b"\x00\x21" + ip
    vlan = bytes.fromhex("8100 0007")
    frames = {
        "MPLS": _MACS + mpls + ip,
        "MPLS in a VLAN": _MACS + vlan + mpls + ip,
        "Ethernet over MPLS": _MACS + mpls + bytes(4) + bytes(frame),
        "PPPoE": _MACS + pppoe,
        "PPPoE in a VLAN": _MACS + vlan + pppoe,
        "SNAP": _MACS + len(_SNAP + ip).to_bytes(2) + _SNAP + ip,
        "SNAP in a VLAN": _MACS + vlan + len(_SNAP + ip).to_bytes(2) + _SNAP + ip,
        "TZSP": udp(bytes.fromhex("01000001 01") + bytes(frame), 37008),
        "TZSP with tags": udp(bytes.fromhex("01000001 00 280400000007 01") + bytes(frame), 37008),
    }
    cooked = bytes.fromhex("0000 0001 0006 00005e0053010000")
    return {name: Variant([each]) for name, each in frames.items()} | {
        "MPLS in Linux cooked": Variant([cooked + mpls + ip], 113),
        "SNAP in Linux cooked": Variant([cooked + b"\0\4" + _SNAP + ip], 113),
    }


# Each has REQUEST in its last frame, and no other PDU.
VARIANTS = {
    "DTAP": Variant([ITU + dt1(dtap(APPLICATION_INFORMATION))], 141),
    "UI frame": Variant([gsmtap(ui_frame(APPLICATION_INFORMATION))]),
    "GSMTAP 3": Variant([gsmtap(APPLICATION_INFORMATION, kind=2, version=3)]),
    "UI frame in GSMTAP 3": Variant([gsmtap(ui_frame(APPLICATION_INFORMATION), version=3)]),
    "ANSI": Variant([ansi() + dt1(bssap())], 141),
    "Japan": Variant([JAPAN + dt1(bssap())], 141),
    "high speed": Variant([b"\0\1\0\0" + high_speed(ITU + dt1(bssap()))], 139),
    "LUDT": Variant([ITU + ludt(bssap(kind=0x3A))], 141),
    "LUDT on ANSI": Variant([ansi() + ludt(bssap(kind=0x3A))], 141),
    **_encapsulated(),
    **{f"{name} alone": _behind_proxy(header, False) for name, header in _PROXY_HEADERS.items()},
    **{f"{name} with ULP": _behind_proxy(header, True) for name, header in _PROXY_HEADERS.items()},
}
