"""From an EtherType to the IP packet behind it, through VLAN tags, MPLS, PPPoE, and LLC with SNAP."""

from collections.abc import Callable

import numpy as np

from rrlp_pcap.arrays import Ints, Mask
from rrlp_pcap.carriers.core import unsupported
from rrlp_pcap.carriers.core.spans import Spans, among, looked_up

IPV4, IPV6, ETHERNET, MPLS = 0x0800, 0x86DD, 0x6558, 0x8847
_IP = (IPV4, IPV6)
_VLAN_TAGS = (0x8100, 0x88A8, 0x9100, 0x9200)
_MPLS_MULTICAST, _PPPOE_SESSION, _JUMBO_LLC, _BACKBONE_TAG = 0x8848, 0x8864, 0x8870, 0x88E7
_LONGEST_FRAME = 1500  # IEEE 802.3, 3.2.6: up to this, the field is a length and LLC follows
_ETHERNET_HEADER = 14
_NOTHING = -1  # stands for the EtherType where there is nothing more to open
MOST_HEADERS = 16

_WITHOUT_RRLP = (
    _NOTHING,
    0x0806,  # ARP
    0x0842,  # Wake-on-LAN
    0x2001,  # NHRP, in GRE
    0x22EA,  # stream reservation
    0x6002,  # DEC remote console
    0x8035,  # reverse ARP
    0x8808,  # flow control
    0x8809,  # LACP and link OAM
    0x8863,  # PPPoE discovery
    0x888E,  # EAPOL
    0x8899,  # Realtek loop detection
    0x88CC,  # LLDP
    0x88D9,  # LLTD
    0x88E1,  # HomePlug management
    0x88F5,  # MVRP
    0x88F6,  # MMRP
    0x88F7,  # PTP
    0x8902,  # connectivity fault management
    0x893A,  # IEEE 1905.1
    0x9000,  # loopback test
)
_SNAP, _IP_SAP = 0xAAAA03, 0x06
_SAPS_WITHOUT_RRLP = (0x00, 0x42, 0xE0, 0xF0, 0xFE, 0xFF)  # null, STP, IPX, NetBIOS, IS-IS and raw IPX
_ETHERTYPE_OUIS, _CISCO_OUI = (0x000000, 0x0000F8), 0x00000C  # RFC 1042 and IEEE 802.1H; CDP, PVST and the like
_PPP_PROTOCOLS = {0x0021: IPV4, 0x0057: IPV6, 0x0281: MPLS, 0x0283: MPLS}
_FIRST_PPP_CONTROL_PROTOCOL = 0x8000

_Opened = tuple[Ints, Spans]  # the next EtherType, and what it describes


def ip_in_frames(frames: Spans, type_offset: int = 12, header_size: int = _ETHERNET_HEADER) -> Spans:
    """Find the IP packets in Ethernet frames, or in others whose header has an EtherType."""
    return ip_behind(frames.seen_as("not IP").u16(type_offset), frames.after(header_size))


def ip_behind(ethertype: Ints, payloads: Spans) -> Spans:
    """Find the IP packets in payloads of these EtherTypes. Those that may hold IP in an unread form are counted."""
    is_ip = among(ethertype, _IP)
    packets = [payloads.where(is_ip)]
    for _ in range(MOST_HEADERS):
        if is_ip.all():
            break
        ethertype, payloads = _open_one_header(ethertype[~is_ip], payloads.where(~is_ip))
        is_ip = among(ethertype, _IP)
        packets.append(payloads.where(is_ip))
    unsupported.count(payloads, ~is_ip, f"more than {MOST_HEADERS} tags and labels")
    return Spans.merged(packets)


def is_known(ethertype: Ints) -> Mask:
    """Whether each is an EtherType that is opened, or one that is known to hold no RRLP."""
    return (ethertype > _LONGEST_FRAME) & among(ethertype, (*_IP, *_OPENERS, *_WITHOUT_RRLP))


def _open_one_header(ethertype: Ints, payloads: Spans) -> _Opened:
    ethertype = np.where((ethertype >= 0) & (ethertype <= _LONGEST_FRAME), _JUMBO_LLC, ethertype)
    inner, start = np.full(len(payloads), _NOTHING), payloads.start.copy()
    unknown = np.ones(len(payloads), bool)
    for each, opener in _OPENERS.items():
        if (chosen := ethertype == each).any():
            inner[chosen], rest = opener(payloads.where(chosen))
            start[chosen], unknown[chosen] = rest.start, False
    rows = np.flatnonzero(unknown)
    unknown[rows] = ~among(ethertype[rows], _WITHOUT_RRLP)
    unsupported.count_by(payloads, unknown, ethertype, "EtherType {:#06x}".format)
    more = inner != _NOTHING
    return inner[more], payloads.replaced(start=start).where(more)


def _ethernet(frames: Spans) -> _Opened:
    return frames.u16(12), frames.after(_ETHERNET_HEADER)


def _vlan_tag(tags: Spans) -> _Opened:
    return tags.u16(2), tags.after(4)


def _backbone_tag(tags: Spans) -> _Opened:
    """Open an IEEE 802.1ah tag, which has the customer's whole frame behind a service identifier."""
    return _ethernet(tags.after(4))


def _llc(frames: Spans) -> _Opened:
    sap, is_snap, oui = frames.u8(0), frames.u32(0) >> 8 == _SNAP, frames.u32(2) & 0xFFFFFF
    has_ethertype = is_snap & among(oui, _ETHERTYPE_OUIS)
    unknown = is_snap & ~has_ethertype & (oui != _CISCO_OUI)
    unsupported.count_by(frames, unknown, oui, "SNAP of organisation {:#08x}".format)
    unknown = ~is_snap & ~among(sap, (_IP_SAP, *_SAPS_WITHOUT_RRLP))
    unsupported.count_by(frames, unknown, sap, "IEEE 802.2 LLC for service access point {:#04x}".format)
    ethertype = np.select([has_ethertype, sap == _IP_SAP], [frames.u16(6), IPV4], _NOTHING)
    return ethertype, frames.after(np.where(is_snap, 8, 3))


def _pppoe(frames: Spans) -> _Opened:
    """Open PPPoE (RFC 2516). An odd first octet is a protocol number that was compressed to one (RFC 1661, 6.5)."""
    ppp = frames.seen_as("PPPoE").after(6)
    compressed = ppp.u8(0) & 1 == 1
    protocol = np.where(compressed, ppp.u8(0), ppp.u16(0))
    ethertype = looked_up(protocol, _PPP_PROTOCOLS, _NOTHING)
    unknown = (ethertype == _NOTHING) & (protocol < _FIRST_PPP_CONTROL_PROTOCOL)
    unsupported.count_by(ppp, unknown, protocol, "PPP protocol {:#06x}".format)
    return ethertype, ppp.after(2 - compressed)


def _mpls_label(labels: Spans) -> _Opened:
    """Open an MPLS label (RFC 3032). Nothing names what follows the last label, so its content has to show that.

    It may be IP, or an Ethernet pseudowire with or without a control word (RFC 4448). A MAC address can start with the
    same four bits as any of the others.
    """
    is_last, rest = labels.seen_as("MPLS").u8(2) & 1 == 1, labels.after(4)
    first = rest.u8(0) >> 4
    ip_size = np.select([(first == 4) & (rest.u8(0) & 0x0F >= 5), first == 6], [rest.u16(2), 40 + rest.u16(4)], -1)
    may_be_ip = (ip_size >= 20) & (ip_size <= rest.size)
    cases = [
        (~is_last, MPLS, 0),
        (may_be_ip & (ip_size == rest.size), IPV4, 0),  # the packet itself says which version it is
        ((first == 0) & is_known(rest.u16(16)), ETHERNET, 4),
        (is_known(rest.u16(12)), ETHERNET, 0),
        (may_be_ip, IPV4, 0),
    ]
    conditions, ethertypes, control_words = zip(*cases, strict=True)
    ethertype = np.select(conditions, ethertypes, _NOTHING)
    is_oam = first == 1  # the associated channel of RFC 4385
    unsupported.count(rest, (ethertype == _NOTHING) & ~is_oam, "MPLS that holds neither IP nor Ethernet")
    return ethertype, rest.after(np.select(conditions, control_words, 0))


_OPENERS: dict[int, Callable[[Spans], _Opened]] = dict.fromkeys(_VLAN_TAGS, _vlan_tag) | {
    ETHERNET: _ethernet,
    MPLS: _mpls_label,
    _MPLS_MULTICAST: _mpls_label,
    _PPPOE_SESSION: _pppoe,
    _JUMBO_LLC: _llc,
    _BACKBONE_TAG: _backbone_tag,
}
