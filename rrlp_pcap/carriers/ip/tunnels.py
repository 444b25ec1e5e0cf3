"""The IP packets inside tunnels over UDP, and inside GRE (RFC 2890) with or without ERSPAN.

The tunnels over UDP are GTP-U (TS 29.281), VXLAN (RFC 7348), Geneve (RFC 8926), MPLS (RFC 7510) and TZSP.
"""

import numpy as np

from rrlp_pcap.arrays import Ints, Mask
from rrlp_pcap.carriers.core import unsupported
from rrlp_pcap.carriers.core.elements import OctetTags, find_elements
from rrlp_pcap.carriers.core.skips import Reason
from rrlp_pcap.carriers.core.spans import Spans, among, looked_up
from rrlp_pcap.carriers.ip import ethertypes
from rrlp_pcap.carriers.ip.ethertypes import ip_behind, ip_in_frames

_GTP_PORT, _VXLAN_PORTS, _GENEVE_PORT, _MPLS_PORT, _TZSP_PORT = 2152, (4789, 8472), 6081, 6635, 37008
_GTP_VERSION_1, _G_PDU = 0x30, 0xFF
_MOST_GTP_EXTENSIONS = 4
_ERSPAN, _ERSPAN_III, _GRE_KEEPALIVE = 0x88BE, 0x22EB, 0x0000
_GRE_ROUTING = 0x40
_TZSP_PACKETS = (0x0100, 0x0101)  # version 1, with a packet that was received or is to be sent
_TZSP_ETHERNET, _TZSP_PADDING, _TZSP_END = 1, 0, 1
_TZSP_TAGS = OctetTags(fixed_size={_TZSP_PADDING: 0, _TZSP_END: 0})

_NOT_OPENED = {
    1701: "L2TP",
    3386: "GTP version 0",
    3544: "Teredo",
    4341: "LISP",
    4754: "GRE in UDP",
    4790: "VXLAN-GPE",
    5247: "CAPWAP",
    9899: "SCTP in UDP",
}
_ENCRYPTED = {1194: "OpenVPN", 4500: "IPsec"}
_WIREGUARD_PORT, _WIREGUARD_DATA = 51820, 0x04000000
_FIRST_CLIENT_PORT = 32768


def in_udp(datagrams: Spans) -> tuple[Spans, Mask]:
    """Give the tunnelled packets, and a mask of the datagrams that held them."""
    source_port, port, payloads = datagrams.u16(0), datagrams.u16(2), datagrams.after(8)
    is_gtp = (port == _GTP_PORT) | (source_port == _GTP_PORT)
    is_gtp &= payloads.u16(0) & 0xF0FF == _GTP_VERSION_1 << 8 | _G_PDU
    is_vxlan, is_mpls = among(port, _VXLAN_PORTS), port == _MPLS_PORT
    is_geneve = (port == _GENEVE_PORT) & (payloads.u8(0) >> 6 == 0)
    is_tunnel = is_gtp | is_vxlan | is_mpls | is_geneve
    mirrored, is_tzsp = _in_tzsp(payloads, port, ~is_tunnel)
    packets = [mirrored]
    for chosen, read in ((is_gtp, _in_gtp), (is_vxlan, _in_vxlan), (is_mpls, in_mpls), (is_geneve, _in_geneve)):
        if chosen.any():
            packets.append(read(payloads.where(chosen)))
    others = ~(is_tunnel | is_tzsp)
    _count_unopened(payloads.where(others), source_port[others], port[others])
    return Spans.merged(packets), ~others


def in_gre(packets: Spans) -> Spans:
    is_routed = (packets.seen_as("GRE").size > 0) & (packets.u8(0) & _GRE_ROUTING != 0)
    unsupported.count(packets, is_routed, "GRE with source routing")
    packets = packets.where(~is_routed & (packets.u16(2) != _GRE_KEEPALIVE))
    flags, protocol = packets.u8(0), packets.u16(2)
    has_checksum, has_key, has_sequence = (flags >> shift & 1 for shift in (7, 5, 4))
    payloads = packets.after(4 + 4 * (has_checksum + has_key + has_sequence))
    # ERSPAN I has no sequence number and no header. III may add a platform's subheader.
    erspan_headers = {_ERSPAN: 8 * has_sequence, _ERSPAN_III: 12 + 8 * (payloads.u8(11) & 1)}
    payloads = payloads.after(looked_up(protocol, erspan_headers, 0))
    protocol = np.where(among(protocol, erspan_headers), ethertypes.ETHERNET, protocol)
    known = ethertypes.is_known(protocol)
    unsupported.count_by(payloads, ~known, protocol, "GRE protocol {:#06x}".format)
    return ip_behind(protocol[known], payloads.where(known))


def in_mpls(labels: Spans) -> Spans:
    return ip_behind(np.full(len(labels), ethertypes.MPLS), labels)


def _in_gtp(messages: Spans) -> Spans:
    flags = messages.seen_as("GTP-U").u8(0)
    more = (flags & 0x04 != 0) & (messages.u8(11) > 0)
    rest = messages.after(np.where(flags & 0x07, 12, 8))
    for _ in range(_MOST_GTP_EXTENSIONS):
        size = 4 * np.maximum(rest.u8(0), 0) * more
        more, rest = more & (rest.u8(size - 1) > 0), rest.after(size)
    unsupported.count(rest, more, f"more than {_MOST_GTP_EXTENSIONS} GTP-U extension headers")
    return rest.where(~more)


def _in_vxlan(messages: Spans) -> Spans:
    return ip_in_frames(messages.after(8))


def _in_geneve(messages: Spans) -> Spans:
    option_words = messages.seen_as("Geneve").u8(0) & 0x3F
    return ip_behind(messages.u16(2), messages.after(8 + 4 * option_words))


def _in_tzsp(payloads: Spans, port: Ints, eligible: Mask) -> tuple[Spans, Mask]:
    """Open TZSP. Its port is a setting of the sender, so on any but the usual one a known EtherType must confirm it."""
    is_tzsp = eligible & among(payloads.u16(0), _TZSP_PACKETS)
    messages, on_usual_port = payloads.where(is_tzsp), port[is_tzsp] == _TZSP_PORT
    if not len(messages):
        return messages, is_tzsp
    tags = find_elements(messages.after(4), _TZSP_TAGS, [_TZSP_END], until=_TZSP_END)
    has_end, encapsulation = tags.found[_TZSP_END], messages.u16(2)
    frames = messages.after(np.where(has_end, tags.values[_TZSP_END].end - messages.start, messages.size))
    is_ethernet = has_end & (encapsulation == _TZSP_ETHERNET)
    confirmed = on_usual_port | (is_ethernet & ethertypes.is_known(frames.u16(12)))
    messages.skip_where(confirmed & ~has_end, Reason.MALFORMED, "TZSP tags")
    unsupported.count_by(messages, confirmed & has_end & ~is_ethernet, encapsulation, "TZSP encapsulation {}".format)
    is_tzsp[is_tzsp.copy()] = confirmed
    return ip_in_frames(frames.where(confirmed & is_ethernet)), is_tzsp


def _count_unopened(payloads: Spans, source_port: Ints, port: Ints) -> None:
    """Count the tunnels that are not opened. They are known only by port, so the carriers still get the datagrams."""
    server_port = np.where(port < _FIRST_CLIENT_PORT, port, source_port)
    for each, name in _NOT_OPENED.items():
        unsupported.count(payloads, server_port == each, f"{name} on UDP port {each}")
    for each, name in _ENCRYPTED.items():
        payloads.skip_where(server_port == each, Reason.ENCRYPTED, name)
    on_port = (port == _WIREGUARD_PORT) | (source_port == _WIREGUARD_PORT)
    payloads.skip_where(on_port & (payloads.u32(0) == _WIREGUARD_DATA), Reason.ENCRYPTED, "WireGuard")
