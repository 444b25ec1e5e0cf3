"""IPv4 (RFC 791) and IPv6 (RFC 8200), through any tunnels, up to the transport protocols."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rrlp_pcap.arrays import Ints
from rrlp_pcap.carriers import tunnels
from rrlp_pcap.carriers.core.ledger import Ledger, Reason
from rrlp_pcap.carriers.core.spans import Offset, Spans, Window, among, key_of
from rrlp_pcap.carriers.fragments import Fragments

_TCP, _UDP, _FRAGMENT, _GRE, _IPSEC, _SCTP = 6, 17, 44, 47, 50, 132
_IP_IN_IP = (4, 41)
_IPV6_EXTENSIONS = (0, 43, 60)
_MOST_EXTENSIONS = 4
DEEPEST_TUNNEL = 4


class Transport(NamedTuple):
    """The `source` and `target` of each stand for the innermost IP addresses."""

    sctp_packets: Spans
    tcp_segments: Spans
    udp_payloads: Spans


class Ip:
    def __init__(self, ledger: Ledger) -> None:
        self.fragments = Fragments(ledger)

    def transport(self, packets: Spans) -> Transport:
        none = packets.where(np.empty(0, np.int64))
        sctp, tcp, udp = [none], [none], [none]
        for _ in range(1 + DEEPEST_TUNNEL):
            inner = [none]
            for payload, protocol in self._payloads(packets):
                payload.where(protocol == _IPSEC).skip(Reason.ENCRYPTED, "IPsec")
                sctp.append(payload.where(protocol == _SCTP))
                tcp.append(payload.where(protocol == _TCP))
                if len(datagrams := payload.where(protocol == _UDP).seen_as("UDP")):
                    datagrams = datagrams.first(datagrams.u16(4))
                    tunnelled, is_tunnel = tunnels.in_udp(datagrams)
                    udp.append(datagrams.where(~is_tunnel).after(8))
                    inner.append(tunnelled)
                if len(gre := payload.where(protocol == _GRE)):
                    inner.append(tunnels.in_gre(gre))
                inner.append(payload.where(among(protocol, _IP_IN_IP)))
            if not len(packets := Spans.merged(inner)):
                break
        packets.skip(Reason.UNSUPPORTED, f"more than {DEEPEST_TUNNEL} tunnels deep")
        return Transport(*map(Spans.merged, (sctp, tcp, udp)))

    def _payloads(self, packets: Spans) -> Iterator[tuple[Spans, Ints]]:
        """For each version of IP that occurs, the payloads and their protocols."""
        version = packets.seen_as("IP").u8(0) >> 4
        for each, read in ((4, self._ipv4), (6, self._ipv6)):
            if len(chosen := packets.where(version == each)):
                yield read(chosen)

    def _ipv4(self, packets: Spans) -> tuple[Spans, Ints]:
        fragment, protocol, length = packets.u16(6), packets.u8(9), packets.u16(2)
        addressed = replace(packets, source=packets.u32(12), target=packets.u32(16))
        # The total length, because short Ethernet frames are padded; it is 0 before segmentation offload.
        payload = addressed.first(np.where(length, length, packets.size)).after(4 * (packets.u8(0) & 0x0F))
        if not (fragment := np.maximum(fragment, 0) & 0x3FFF).any():
            return payload, protocol
        key = key_of(payload.source, payload.target, packets.u16(4), protocol)
        payload, kept = self.fragments.join(payload, key, 8 * (fragment & 0x1FFF), fragment & 0x2000 != 0)
        return payload, protocol[kept]

    def _ipv6(self, packets: Spans) -> tuple[Spans, Ints]:
        addressed = replace(packets, source=ipv6_key(packets, 8), target=ipv6_key(packets, 24))
        payload, protocol = _past_extensions(addressed.after(40).first(packets.u16(4)), packets.u8(6))
        if not (fragmented := (protocol == _FRAGMENT) & (payload.size >= 8)).any():
            return payload, protocol
        fragment, protocol = payload.u16(2) * fragmented, np.where(fragmented, payload.u8(0), protocol)
        key = key_of(payload.source, payload.target, payload.u32(4))
        payload, kept = self.fragments.join(payload.after(8 * fragmented), key, fragment & 0xFFF8, fragment & 1 != 0)
        return _past_extensions(payload, protocol[kept])


def ipv6_key(window: Window, offset: Offset) -> Ints:
    return key_of(window.i64(offset), window.i64(offset + 8))


def address_text(address: int, port: int = -1) -> str:
    """An IPv4 address stands for itself; of an IPv6 address only a key is kept."""
    host = ".".join(map(str, address.to_bytes(4))) if 0 <= address < 1 << 32 else f"IPv6 host {address & 0xFFFFFF:06x}"
    return host + (f" port {port}" if port >= 0 else "")


def _past_extensions(payload: Spans, protocol: Ints) -> tuple[Spans, Ints]:
    for _ in range(_MOST_EXTENSIONS):
        if not (extended := among(protocol, _IPV6_EXTENSIONS)).any():
            break
        protocol = np.where(extended, payload.u8(0), protocol)
        payload = payload.after(8 * (payload.u8(1) + 1) * extended)
    return payload, protocol
