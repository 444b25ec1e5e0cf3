"""The IP packets inside GTP-U (TS 29.281), VXLAN (RFC 7348), and GRE (RFC 2890) with or without ERSPAN."""

import numpy as np

from rrlp_pcap.arrays import Mask
from rrlp_pcap.carriers.core.spans import Spans, among
from rrlp_pcap.carriers.link import IP_ETHERTYPES, ip_in_ethernet

_GTP_PORT, _VXLAN_PORTS = 2152, (4789, 8472)
_GTP_VERSION_1, _G_PDU = 0x30, 0xFF
_MOST_GTP_EXTENSIONS = 4
_ETHERNET, _ERSPAN, _ERSPAN_III = 0x6558, 0x88BE, 0x22EB


def in_udp(datagrams: Spans) -> tuple[Spans, Mask]:
    """The tunnelled packets, and which datagrams held them."""
    port, payloads = datagrams.u16(2), datagrams.after(8)
    is_gtp = (port == _GTP_PORT) | (datagrams.u16(0) == _GTP_PORT)
    is_gtp &= payloads.u16(0) & 0xF0FF == _GTP_VERSION_1 << 8 | _G_PDU
    is_vxlan = among(port, _VXLAN_PORTS)
    packets = [_in_gtp(payloads.where(is_gtp)), ip_in_ethernet(payloads.where(is_vxlan).after(8))]
    return Spans.merged(packets), is_gtp | is_vxlan


def in_gre(packets: Spans) -> Spans:
    flags, protocol = packets.seen_as("GRE").u8(0), packets.u16(2)
    has_checksum, has_key, has_sequence = (flags >> shift & 1 for shift in (7, 5, 4))
    payloads = packets.after(4 + 4 * (has_checksum + has_key + has_sequence))
    # ERSPAN I has no sequence number and no header. III may add a platform's subheader.
    erspan = [8 * has_sequence, 12 + 8 * (payloads.u8(11) & 1)]
    frames = payloads.after(np.select([protocol == _ERSPAN, protocol == _ERSPAN_III], erspan, 0))
    mirrored = ip_in_ethernet(frames.where(among(protocol, (_ETHERNET, _ERSPAN, _ERSPAN_III))))
    return Spans.merged([payloads.where(among(protocol, IP_ETHERTYPES)), mirrored])


def _in_gtp(messages: Spans) -> Spans:
    flags = messages.seen_as("GTP-U").u8(0)
    more = (flags & 0x04 != 0) & (messages.u8(11) > 0)
    rest = messages.after(np.where(flags & 0x07, 12, 8))
    for _ in range(_MOST_GTP_EXTENSIONS):
        size = 4 * np.maximum(rest.u8(0), 0) * more
        more, rest = more & (rest.u8(size - 1) > 0), rest.after(size)
    return rest
