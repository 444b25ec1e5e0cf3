"""A large capture of Lb for the benchmark.

Scapy builds some tens of flows once. Their frames are then copied with new references, IMSIs and TSNs, which is
far faster. The SCTP checksums are left stale, as neither we nor tshark check them by default.
"""

import struct
from collections.abc import Iterator
from itertools import count, cycle, islice
from random import Random

from scapy.packet import Raw

from rrlp_pcap import layers
from tools.samples import FIRST_TOW_S, SEED, imsi
from tools.simulation import links, sky
from tools.simulation.exchanges import Exchange

_SCRIPTS = (Exchange.indoors, Exchange.ms_assisted, Exchange.ms_based, Exchange.assistance_on_demand, Exchange.ms_based)
_AT_ONCE = 200
_FRAME_GAP_US = 700
_OTHER_FRAMES_PER_FRAME = 0.75
_BSC_REFERENCE, _CORE_REFERENCE = 0xABCDEF, 0xFEDCBA  # placeholders
_SOURCE_HOST, _CHUNK_TYPE, _TSN = 29, 46, 50  # offsets in a frame


def dense(flows: int, distinct: int = 50) -> Iterator[bytes]:
    """The pieces of a pcap file: positioning flows, interleaved, among SACKs, paging and ISUP."""
    random, association = Random(SEED), links.Association(11)
    templates = _templates(distinct, association, random)
    other = _other_traffic(association)
    waiting = (_copy(template, number) for number, template in zip(range(1, flows + 1), cycle(templates), strict=False))
    active = list(islice(waiting, _AT_ONCE))
    times_us, tsns = count(int(sky.unix_time(FIRST_TOW_S)) * 10**6, _FRAME_GAP_US), {1: count(1), 11: count(1)}

    def record(frame: bytes) -> bytes:
        if frame[_CHUNK_TYPE] == 0:
            frame = frame[:_TSN] + next(tsns[frame[_SOURCE_HOST]]).to_bytes(4) + frame[_TSN + 4 :]
        return struct.pack("<4I", *divmod(next(times_us), 10**6), len(frame), len(frame)) + frame

    yield struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, 1)
    while active:
        index = random.randrange(len(active))
        if frame := next(active[index], None):
            yield record(frame)
            if random.random() < _OTHER_FRAMES_PER_FRAME:
                yield record(random.choice(other))
        else:
            active[index : index + 1] = islice(waiting, 1)


def _templates(distinct: int, association: links.Association, random: Random) -> list[list[bytes]]:
    satellites, templates = sky.constellation(random), []
    for number, script in zip(range(distinct), cycle(_SCRIPTS), strict=False):
        exchange = Exchange(satellites, FIRST_TOW_S + number, random)
        script(exchange)
        link = links.Lb(association, imsi(0), _BSC_REFERENCE, _CORE_REFERENCE)
        frames = link.open() + [frame for pdu in exchange.pdus for frame in link.send(pdu.octets, pdu.uplink)]
        templates.append(list(map(bytes, frames + link.close(exchange.estimate, exchange.lcs_cause))))
    return templates


def _copy(template: list[bytes], number: int) -> Iterator[bytes]:
    replacements = {
        _BSC_REFERENCE.to_bytes(3, "little"): number.to_bytes(3, "little"),
        _CORE_REFERENCE.to_bytes(3, "little"): (0x400000 + number).to_bytes(3, "little"),
        links.mobile_identity(imsi(0)): links.mobile_identity(imsi(number)),
    }
    for frame in template:
        for placeholder, value in replacements.items():
            frame = frame.replace(placeholder, value, 1)
        yield frame


def _other_traffic(association: links.Association) -> list[bytes]:
    address = layers.SCCPAddress(ssn=254)
    identity = layers.BSSMAPElement(tag=0x08, value=links.mobile_identity(imsi(0)))
    paging = layers.BSSMAP(type=0x52, elements=[identity, layers.BSSMAPElement(tag=0x1A, value=b"\x05\x00\x01")])
    return [
        bytes(association.acknowledgement()),
        bytes(association.frame(layers.SCCPUnitData(called=address, calling=address) / layers.BSSAP() / paging, False)),
        bytes(association.frame(Raw(bytes.fromhex("01000c0200028090")), True, service=5)),  # ISUP release
    ]
