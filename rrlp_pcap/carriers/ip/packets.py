"""IPv4 (RFC 791) and IPv6 (RFC 8200), through any tunnels, up to the transport protocols."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rrlp_pcap.arrays import Ints
from rrlp_pcap.carriers.core import unsupported
from rrlp_pcap.carriers.core.skips import Reason, SkipCounts
from rrlp_pcap.carriers.core.spans import Spans, among, key_of
from rrlp_pcap.carriers.ip import tunnels
from rrlp_pcap.carriers.ip.addresses import ipv6_key
from rrlp_pcap.carriers.ip.fragments import Fragments

_TCP, _UDP, _FRAGMENT, _GRE, _IPSEC, _SCTP = 6, 17, 44, 47, 50, 132
_AUTHENTICATION, _MPLS = 51, 137
_IP_IN_IP = (4, 41)
# ICMP, IGMP, IGRP, RSVP, ICMPv6, no next header, EIGRP, OSPF, PIM, VRRP and IS-IS.
_WITHOUT_RRLP = (1, 2, 9, 46, 58, 59, 88, 89, 103, 112, 124)
_IS_UNKNOWN = ~among(np.arange(256), (_SCTP, _TCP, _UDP, _GRE, _IPSEC, _MPLS, *_IP_IN_IP, *_WITHOUT_RRLP))
_IPV6_EXTENSIONS = (0, 43, 60)
_MOST_EXTENSIONS = 4
DEEPEST_TUNNEL = 4


class Transport(NamedTuple):
    """The packets of each transport protocol. Their `source` and `target` are the innermost IP addresses."""

    sctp_packets: Spans
    tcp_segments: Spans
    udp_payloads: Spans


class Ip:
    def __init__(self, skips: SkipCounts) -> None:
        self.fragments = Fragments(skips)

    def transport(self, packets: Spans) -> Transport:
        none = packets.where(np.empty(0, np.int64))
        sctp, tcp, udp = [none], [none], [none]
        for _ in range(1 + DEEPEST_TUNNEL):
            inner = [none]
            for payload, protocol in self._payloads(packets):
                unsupported.count_by(payload, _IS_UNKNOWN[protocol], protocol, "IP protocol {}".format)
                payload.skip_where(protocol == _IPSEC, Reason.ENCRYPTED, "IPsec")
                sctp.append(payload.where(protocol == _SCTP))
                tcp.append(payload.where(protocol == _TCP))
                if len(datagrams := payload.where(protocol == _UDP).seen_as("UDP")):
                    datagrams = datagrams.first(datagrams.u16(4))
                    tunnelled, is_tunnel = tunnels.in_udp(datagrams)
                    udp.append(datagrams.where(~is_tunnel).after(8))
                    inner.append(tunnelled)
                if len(gre := payload.where(protocol == _GRE)):
                    inner.append(tunnels.in_gre(gre))
                if len(labelled := payload.where(protocol == _MPLS)):
                    inner.append(tunnels.in_mpls(labelled))
                inner.append(payload.where(among(protocol, _IP_IN_IP)))
            if not len(packets := Spans.merged(inner)):
                break
            is_ip = among(packets.u8(0) >> 4, (4, 6))
            unsupported.count(packets, ~is_ip & (packets.size > 0), "a tunnel that holds something other than IP")
            packets = packets.where(is_ip)
        packets.skip(Reason.UNSUPPORTED, f"more than {DEEPEST_TUNNEL} tunnels deep")
        return Transport(*map(Spans.merged, (sctp, tcp, udp)))

    def _payloads(self, packets: Spans) -> Iterator[tuple[Spans, Ints]]:
        """Yield the payloads and their protocols, for each version of IP that occurs."""
        version = packets.seen_as("IP").u8(0) >> 4
        for each, read in ((4, self._ipv4), (6, self._ipv6)):
            if len(chosen := packets.where(version == each)):
                yield _past_authentication(*read(chosen))

    def _ipv4(self, packets: Spans) -> tuple[Spans, Ints]:
        fragment, protocol, length = packets.u16(6), packets.u8(9), packets.u16(2)
        addressed = packets.replaced(source=packets.u32(12), target=packets.u32(16))
        # The total length, because short Ethernet frames are padded; it is 0 before segmentation offload.
        payload = addressed.first(np.where(length, length, packets.size)).after(4 * (packets.u8(0) & 0x0F))
        if not (fragment := np.maximum(fragment, 0) & 0x3FFF).any():
            return payload, protocol
        key = key_of(payload.source, payload.target, packets.u16(4), protocol)
        payload, kept = self.fragments.join(payload, key, 8 * (fragment & 0x1FFF), fragment & 0x2000 != 0)
        return payload, protocol[kept]

    def _ipv6(self, packets: Spans) -> tuple[Spans, Ints]:
        addressed = packets.replaced(source=ipv6_key(packets, 8), target=ipv6_key(packets, 24))
        payload, protocol = _past_extensions(addressed.after(40).first(packets.u16(4)), packets.u8(6))
        if not (fragmented := (protocol == _FRAGMENT) & (payload.size >= 8)).any():
            return payload, protocol
        fragment, protocol = payload.u16(2) * fragmented, np.where(fragmented, payload.u8(0), protocol)
        key = key_of(payload.source, payload.target, payload.u32(4))
        payload, kept = self.fragments.join(payload.after(8 * fragmented), key, fragment & 0xFFF8, fragment & 1 != 0)
        return _past_extensions(payload, protocol[kept])


def _past_authentication(payload: Spans, protocol: Ints) -> tuple[Spans, Ints]:
    """Skip IPsec's authentication header, which leaves the payload in the clear (RFC 4302)."""
    if not (has_header := protocol == _AUTHENTICATION).any():
        return payload, protocol
    return payload.after(4 * (payload.u8(1) + 2) * has_header), np.where(has_header, payload.u8(0), protocol)


def _past_extensions(payload: Spans, protocol: Ints) -> tuple[Spans, Ints]:
    for _ in range(_MOST_EXTENSIONS):
        if not (extended := among(protocol, _IPV6_EXTENSIONS)).any():
            break
        protocol = np.where(extended, payload.u8(0), protocol)
        payload = payload.after(8 * (payload.u8(1) + 1) * extended)
    return payload, protocol
