"""What may stand between a link layer and IP, and how a frame is counted when that cannot be opened."""

import io

import pytest
from scapy.contrib.geneve import GENEVE
from scapy.contrib.mpls import MPLS
from scapy.layers.inet import ICMP, IP, UDP
from scapy.layers.inet6 import IPv6
from scapy.layers.l2 import GRE, LLC, SNAP, STP, Dot1Q, Dot3, Ether
from scapy.layers.sctp import SCTP, SCTPChunkData

from rrlp_pcap import layers
from rrlp_pcap.carriers.core.bounded import LruMap
from rrlp_pcap.carriers.core.spans import Slices
from rrlp_pcap.carriers.ip import addresses
from rrlp_pcap.carriers.prefilter import prefilter
from rrlp_pcap.inputs.files import Input
from tests.support import pdus
from tests.support.captures import losses, needs_wireshark, pcap, read_frames, rows, tshark
from tools.simulation.links import Association, Lb

PDU = pdus.request()
PACKET = Lb(Association(11), "", 1, 7).send(PDU, False)[0][SCTP]
V4, V6 = IP(src="192.0.2.1", dst="192.0.2.2"), IPv6(src="2001:db8::1", dst="2001:db8::2")
MACS = {"src": "00:00:5e:00:53:01", "dst": "00:00:5e:00:53:02"}
IN_V4, IN_V6, FRAME = bytes(V4 / PACKET), bytes(V6 / PACKET), bytes(Ether(**MACS) / V4 / PACKET)
LABEL, LAST_LABEL = bytes(MPLS(label=100, s=0)), bytes(MPLS(label=200, s=1))


def ether(ethertype, payload):
    return bytes(Ether(**MACS, type=ethertype)) + payload


def ip(protocol, payload):
    return Ether(**MACS) / IP(src="192.0.2.1", dst="192.0.2.2", proto=protocol) / payload


def udp(port, payload, source_port=50000):
    return ip(17, UDP(sport=source_port, dport=port) / payload)


def pppoe(ppp):
    return ether(0x8864, b"\x11\0\0\1" + len(ppp).to_bytes(2) + ppp)


def sctp(protocol, data, port=2905):
    return ip(132, SCTP(sport=port, dport=port) / SCTPChunkData(beginning=1, ending=1, proto_id=protocol, data=data))


def sccp(octets):
    return sctp(5, bytes(layers.M2PA() / layers.MTP3() / octets))


OPENED = {
    "mpls": ether(0x8847, LAST_LABEL + IN_V4),
    "ipv6 under three labels": ether(0x8847, LABEL + LABEL + LAST_LABEL + IN_V6),
    "mpls behind a vlan tag": Ether(**MACS) / Dot1Q(type=0x8847) / (LAST_LABEL + IN_V4),
    "pseudowire with a control word": ether(0x8847, LABEL + LAST_LABEL + bytes(4) + FRAME),
    "pseudowire without one": ether(0x8847, LAST_LABEL + FRAME),
    "mpls in gre": ip(47, GRE(proto=0x8847) / (LAST_LABEL + IN_V4)),
    "mpls in udp": udp(6635, LAST_LABEL + IN_V4),
    "mpls in ip": ip(137, LAST_LABEL + IN_V4),
    "pppoe": pppoe(b"\0\x21" + IN_V4),
    "ipv6 in pppoe": pppoe(b"\0\x57" + IN_V6),
    "pppoe with a compressed protocol": pppoe(b"\x21" + IN_V4),
    "snap": Dot3(**MACS) / LLC() / SNAP() / V4 / PACKET,
    "provider backbone": ether(0x88E7, bytes(4) + FRAME),
    "tzsp": udp(37008, b"\1\0\0\1\1" + FRAME),
    "tzsp with tags and padding": udp(37008, b"\1\0\0\1\0\x29\2\0\1\0\1" + FRAME),
    "geneve": ip(17, UDP(sport=50000, dport=6081) / GENEVE(proto=0x6558) / FRAME),
    "authentication header": ip(51, b"\x84\4" + bytes(22) + bytes(PACKET)),
}
OPENED_UNLIKE_WIRESHARK = {
    "tzsp on another port": udp(40000, b"\1\0\0\1\1" + FRAME),
    "pseudowire whose mac address starts like ipv4": ether(0x8847, LAST_LABEL + b"\x46\0\0\x20" + FRAME[4:]),
    "mpls with check bits": ether(0x8847, LAST_LABEL + IN_V4 + bytes(4)),
}
NOT_OPENED = {
    "EtherType 0x88e5": ether(0x88E5, IN_V4),
    "more than 16 tags and labels": ether(0x8847, 16 * LABEL + LAST_LABEL + IN_V4),
    "MPLS that holds neither IP nor Ethernet": ether(0x8847, LAST_LABEL + bytes(40)),
    "PPP protocol 0x003d": pppoe(b"\0\x3d" + IN_V4),
    "SNAP of organisation 0x0080c2": Dot3(**MACS) / LLC() / SNAP(OUI=0x0080C2, code=7) / FRAME,
    "IP protocol 115": ip(115, FRAME),
    "GRE protocol 0x880b": ip(47, GRE(proto=0x880B) / IN_V4),
    "L2TP on UDP port 1701": udp(50000, b"\0\2\0\1\0\1\xff\3\0\x21" + IN_V4, 1701),
    "CAPWAP on UDP port 5247": udp(5247, b"\0\x10\x42" + bytes(5) + FRAME),
    "TZSP encapsulation 18": udp(37008, b"\1\0\0\x12\1" + bytes(40)),
    "a tunnel that holds something other than IP": udp(2152, b"\x30\xff\0\0\0\0\0\1" + FRAME),
    "SCTP payload protocol 55": sctp(55, b"\0\1\x40\x10"),
    "SCTP I-DATA chunks": ip(132, bytes(12) + b"\x40\3\0\x18" + bytes(20)),
    "SIGTRAN class 5, type 1": sctp(1, b"\1\0\5\1\0\0\0\x08"),
    "SCCP message type 0x07": sccp(b"\7\1\0\0\0\0\1\2\0\0"),
    "SCCP message type 0x0a": sccp(b"\x0a\1\3\5\7\2\x42\xfc\2\x42\xfa\3\0\1\x3a"),
}
WITHOUT_RRLP = {
    "stp": Dot3(**MACS) / LLC() / STP(),
    "cdp": Dot3(**MACS) / LLC() / SNAP(OUI=0x0C, code=0x2000) / bytes(20),
    "lldp": ether(0x88CC, bytes(46)),
    "arp in a pseudowire": ether(0x8847, LAST_LABEL + bytes(4) + ether(0x0806, bytes(28))),
    "lcp": pppoe(b"\xc0\x21\x09\1\0\x08" + bytes(4)),
    "icmp": ip(1, ICMP()),
    "ospf": ip(89, bytes(24)),
    "udp that only starts like tzsp": udp(40000, b"\1\0\0\1\1" + bytes(40)),
    "diameter": sctp(46, b"\1\0\1\4" + bytes(256)),
    "s1ap without a payload protocol": sctp(0, b"\0\x0a\x40\4", 36412),
    "m3ua heartbeat": sctp(3, b"\1\0\3\3\0\0\0\x08"),
    "returned tcap": sccp(b"\x0a\1\3\5\7\2\x42\6\2\x42\7\2\x62\0"),
}


@pytest.mark.parametrize("name", OPENED | OPENED_UNLIKE_WIRESHARK)
def test_rrlp_is_found(name):
    capture = read_frames([(OPENED | OPENED_UNLIKE_WIRESHARK)[name]])
    assert (rows(capture.messages, "pdu"), losses(capture)) == ([PDU], [])


@needs_wireshark
def test_tshark_finds_it_in_the_same_frames():
    found = tshark(pcap(OPENED.values()), ["rrlp.referenceNumber"], "-o", "sctp.tsn_analysis:FALSE")
    assert dict(zip(OPENED, found, strict=True)) == {name: [["1"]] for name in OPENED}


@pytest.mark.parametrize("detail", NOT_OPENED)
def test_what_is_not_opened_is_unsupported(detail):
    assert rows(read_frames([NOT_OPENED[detail]]).skipped, "reason", "detail") == [
        ("unsupported", f"{detail}; if Wireshark finds RRLP in it, use --engine tshark")
    ]


def test_ipsec_in_udp_is_encrypted():
    assert rows(read_frames([udp(4500, b"\1" * 40)]).skipped, "reason", "detail") == [("encrypted", "IPsec")]


@pytest.mark.parametrize("name", WITHOUT_RRLP)
def test_what_cannot_hold_rrlp_is_no_loss(name):
    assert rows(read_frames([WITHOUT_RRLP[name]]).skipped, "reason") == ["no_rrlp"]


def test_the_sieve_keeps_what_is_opened_or_unsupported():
    kept = [*OPENED.values(), *NOT_OPENED.values()]
    # A returned message does not show its kind of routing label, so the sieve cannot judge it.
    others = [frame for name, frame in WITHOUT_RRLP.items() if name != "returned tcap"]
    (batch,) = Input(io.BytesIO(pcap(kept + others))).batches(0, 1 << 20)
    assert prefilter(batch)[0].number.tolist() == list(range(1, len(kept) + 1))


def test_frames_cut_anywhere_raise_nothing():
    frames = map(bytes, [*OPENED.values(), *NOT_OPENED.values()])
    cut = [frame[:size] for frame in frames for size in range(len(frame))]
    assert set(rows(read_frames(cut).messages, "pdu")) <= {PDU}


def test_ipv6_addresses_are_shown_as_addresses():
    ends = [(22, "20010db8" + 22 * "0" + "01"), (23, "20010db8" + 22 * "0" + "02")]
    tags = b"".join(tag.to_bytes(2) + b"\0\x10" + bytes.fromhex(address) for tag, address in ends)
    capture = read_frames([b"\0\x0c\0\4rrlp" + tags + bytes(4) + PDU], 252)
    assert rows(capture.flows, "link") == ["2001:db8::1 with 2001:db8::2"]


def test_only_the_latest_ipv6_addresses_are_remembered(monkeypatch):
    monkeypatch.setattr(addresses, "_ipv6_addresses", LruMap(1))
    old, new = (addresses.ipv6_key(Slices.of(IN_V6), offset).item() for offset in (8, 24))
    assert addresses.address_text(new, 7275) == "2001:db8::2 port 7275"
    assert addresses.address_text(old).startswith("IPv6 host ")
