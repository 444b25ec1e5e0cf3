"""Everything below SCTP: link layers, tunnels and fragments."""

from itertools import permutations

import pytest
from scapy.contrib.erspan import ERSPAN_II, ERSPAN_III
from scapy.contrib.gtp import GTP_U_Header, GTPPDUSessionContainer
from scapy.layers.inet import IP, UDP, fragment
from scapy.layers.inet6 import IPv6, IPv6ExtHdrDestOpt, IPv6ExtHdrFragment, fragment6
from scapy.layers.l2 import GRE, CookedLinux, CookedLinuxV2, Dot1AD, Dot1Q, Ether, Loopback
from scapy.layers.sctp import SCTP
from scapy.layers.vxlan import VXLAN

from rrlp_pcap import layers
from tests.support import pdus
from tests.support.captures import losses, needs_wireshark, pcap, read_frames, rows, tshark
from tools.simulation.links import Association, Lb

PDU = pdus.measurements(sets=[[pdus.measured(number) for number in range(12)]])
PACKET = Lb(Association(11), "", 1, 7).send(PDU, True)[0][SCTP]
V4, V6 = IP(src="192.0.2.1", dst="192.0.2.2"), IPv6(src="2001:db8::1", dst="2001:db8::2")
ETHER = Ether(src="00:00:5e:00:53:01", dst="00:00:5e:00:53:02")
GTP = UDP(sport=2152, dport=2152)
BELOW_SCTP = {
    "vlan": (1, ETHER / Dot1Q() / V4),
    "qinq": (1, ETHER / Dot1AD() / Dot1Q() / V4),
    "ipv6": (1, ETHER / V6 / IPv6ExtHdrDestOpt()),
    "ip options": (1, ETHER / IP(src="192.0.2.1", dst="192.0.2.2", options=[b"\x01" * 4])),
    "cooked": (113, CookedLinux() / V4),
    "cooked 2": (276, CookedLinuxV2() / V4),
    "raw": (101, V4),
    "loopback": (0, Loopback(type=2) / V4),
    "exported ip": (252, layers.ExportedPDU(tags=[layers.ExportedTag(value=b"ip\0\0")]) / V4),
    "ip in ip": (101, V4 / V6),
    "gtp-u": (101, V4 / GTP / GTP_U_Header(gtp_type=255) / V4),
    "gtp-u with an extension": (
        101,
        V6 / GTP / GTP_U_Header(gtp_type=255, E=1, next_ex=0x85) / GTPPDUSessionContainer() / V4,
    ),
    "gre": (101, V4 / GRE(key_present=1, chksum_present=1) / V6),
    "erspan i": (101, V4 / GRE(proto=0x88BE) / ETHER / V4),
    "erspan ii": (101, V4 / GRE(proto=0x88BE, seqnum_present=1) / ERSPAN_II() / ETHER / Dot1Q() / V4),
    "erspan iii": (101, V4 / GRE(proto=0x22EB, seqnum_present=1) / ERSPAN_III() / ETHER / V4),
    "gtp-u in vxlan": (
        1,
        ETHER / V4 / UDP(sport=50000, dport=4789) / VXLAN() / ETHER / V4 / GTP / GTP_U_Header(gtp_type=255) / V4,
    ),
}


@pytest.mark.parametrize("name", BELOW_SCTP)
def test_lower_layers(name):
    link_type, below = BELOW_SCTP[name]
    assert rows(read_frames([bytes(below / PACKET) + bytes(4)], link_type).messages, "pdu") == [PDU]


@needs_wireshark
@pytest.mark.parametrize("name", BELOW_SCTP)
def test_tshark_finds_the_rrlp_there_too(name):
    link_type, below = BELOW_SCTP[name]
    assert tshark(pcap([below / PACKET], link_type), ["rrlp.referenceNumber"]) == [[["1"]]]


def test_tunnels_have_a_limit():
    assert len(read_frames([V4 / V4 / V4 / V4 / V4 / PACKET], 101).messages) == 1
    assert losses(read_frames([V4 / V4 / V4 / V4 / V4 / V4 / PACKET], 101)) == [("unsupported", 1, 1)]


FRAGMENTS = {"ipv4": fragment(V4 / PACKET, 64), "ipv6": fragment6(V6 / IPv6ExtHdrFragment(id=1) / PACKET, 112)}


@pytest.mark.parametrize("version", FRAGMENTS)
def test_fragments_in_any_order(version):
    assert len(FRAGMENTS[version]) == 3
    for frames in permutations(FRAGMENTS[version]):
        assert rows(read_frames(frames, 101).messages, "frame", "pdu") == [(3, PDU)]


@pytest.mark.parametrize("version", FRAGMENTS)
def test_fragments_that_are_lost_or_doubled(version):
    first, middle, last = FRAGMENTS[version]
    assert losses(read_frames([first, last], 101)) == [("incomplete", 2, 1)]
    doubled = read_frames([first, first, middle, last, last], 101, seconds=[0] * 5)
    assert (len(doubled.messages), losses(doubled)) == (1, [("retransmitted", 2, 2)])


def test_a_stale_fragment_does_not_join_a_later_packet():
    first, middle, last = FRAGMENTS["ipv4"]
    assert read_frames([first, middle, last], 101, seconds=[0, 100, 100]).messages.empty
