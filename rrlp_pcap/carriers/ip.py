"""IPv4 (RFC 791), IPv6 (RFC 8200) and UDP (RFC 768)."""

from dataclasses import replace
from ipaddress import IPv4Address

import numpy as np

from rrlp_pcap.arrays import Ints
from rrlp_pcap.carriers.ledger import Reason
from rrlp_pcap.carriers.spans import Offset, Spans, Window, key_of

_UDP, _SCTP, _FRAGMENT = 17, 132, 44
_IPV6_EXTENSIONS = (0, 43, 60)
_MOST_EXTENSIONS = 4
_UNREAD = {4: "IP in IP", 6: "TCP", 41: "IP in IP", _FRAGMENT: "IP fragments", 47: "GRE", 50: "IPsec"}
_UDP_TUNNELS = {2152: "GTP-U", 4789: "VXLAN"}


def split_packets(packets: Spans) -> tuple[Spans, Spans]:
    """The SCTP packets and the UDP payloads. Their `source` and `target` stand for the IP addresses."""
    version = packets.seen_as("IP").u8(0) >> 4
    sctp, udp = [], []
    for payload, protocol in (_ipv4(packets.where(version == 4)), _ipv6(packets.where(version == 6))):
        unread = np.isin(protocol, list(_UNREAD))
        payload.where(unread).skip_by(protocol[unread], Reason.UNSUPPORTED, _UNREAD.__getitem__)
        sctp.append(payload.where(protocol == _SCTP))
        udp.append(payload.where(protocol == _UDP))
    return Spans.merged(sctp), _udp_payloads(Spans.merged(udp))


def ipv6_key(window: Window, offset: Offset) -> Ints:
    return key_of(window.i64(offset), window.i64(offset + 8))


def address_text(address: int) -> str:
    """An IPv4 address stands for itself; of an IPv6 address only a key is kept."""
    return str(IPv4Address(address)) if 0 <= address < 1 << 32 else f"IPv6 host {address & 0xFFFFFF:06x}"


def _ipv4(packets: Spans) -> tuple[Spans, Ints]:
    protocol = np.where(packets.u16(6) & 0x3FFF, _FRAGMENT, packets.u8(9))
    addressed = replace(packets, source=packets.u32(12), target=packets.u32(16))
    # The total length, not the frame's, because short Ethernet frames are padded.
    return addressed.first(packets.u16(2)).after(4 * (packets.u8(0) & 0x0F)), protocol


def _ipv6(packets: Spans) -> tuple[Spans, Ints]:
    addressed = replace(packets, source=ipv6_key(packets, 8), target=ipv6_key(packets, 24))
    payload, protocol = addressed.after(40).first(packets.u16(4)), packets.u8(6)
    for _ in range(_MOST_EXTENSIONS):
        extended = np.isin(protocol, _IPV6_EXTENSIONS)
        protocol = np.where(extended, payload.u8(0), protocol)
        payload = payload.after(8 * (payload.u8(1) + 1) * extended)
    return payload, protocol


def _udp_payloads(datagrams: Spans) -> Spans:
    datagrams.seen_as("UDP")
    for port, tunnel in _UDP_TUNNELS.items():
        datagrams = datagrams.without(datagrams.u16(2) == port, Reason.UNSUPPORTED, tunnel)
    return datagrams.first(datagrams.u16(4)).after(8)
