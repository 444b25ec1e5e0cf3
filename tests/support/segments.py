"""Messages cut into segments, on each carrier that cuts them."""

from itertools import chain, zip_longest

from scapy.packet import Raw

from rrlp_pcap import layers
from tests.support import pdus

ONE, TWO = "001010000000001", "001010000000002"
LONG, OTHER_LONG = (pdus.measurements(n, [[pdus.measured(n + each) for each in range(12)]]) for n in (1, 2))


def pieces(octets, size):
    """Each with whether it is the first, and whether more follow."""
    starts = range(0, len(octets), size)
    return [(octets[start : start + size], start == 0, start + size < len(octets)) for start in starts]


def alternating(*lists):
    return [frame for frame in chain.from_iterable(zip_longest(*lists)) if frame is not None]


def in_apdus(link, pdu, size=30, uplink=True):
    headers = [
        layers.GSMLayer3() / layers.ApplicationInformation(not_first=not first, not_last=more) / Raw(part)
        for part, first, more in pieces(pdu, size)
    ]
    return [frame for each in headers for frame in link.layer3(each, uplink)]


def in_bssap_le(link, pdu):
    parts = pieces(bytes(layers.BSSLAP(type=0x10) / Raw(pdu)), 40)
    return [
        link.bssmap(layers.BSSMAP(trailer=bytes([0x4F, 1, number | 0x10 * more])) / layers.APDU() / Raw(part), False)
        for number, (part, _, more) in enumerate(parts)
    ]


def in_dt1(link, pdu):
    message = layers.BSSAP() / layers.BSSMAP() / layers.APDU() / layers.BSSLAP(type=0x10) / Raw(pdu)
    return [link.data(Raw(part), False, more=more) for part, _, more in pieces(bytes(message), 40)]
