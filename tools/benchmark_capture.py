"""Large captures for the benchmark, each as the pieces of a pcap file.

Scapy builds some tens of flows once. Their frames are then copied with new references, ports or channels, which is
far faster. Checksums are left stale, as neither we nor tshark check them by default.
"""

import struct
import sys
from collections.abc import Callable, Iterable, Iterator
from itertools import count, cycle, islice
from pathlib import Path
from random import Random

from scapy.packet import Raw

from rrlp_pcap import layers
from tools.samples import FIRST_TOW_S, SEED, imsi
from tools.simulation import links, sky
from tools.simulation.exchanges import Exchange
from tools.simulation.tcp_links import Supl, TcpConnection

# For the number of a flow, what takes the place of each placeholder in its frames.
Replacements = Callable[[int], dict[bytes, bytes]]

_SCRIPTS = (Exchange.indoors, Exchange.ms_assisted, Exchange.ms_based, Exchange.assistance_on_demand, Exchange.ms_based)
_DISTINCT, _AT_ONCE = 50, 200
_FRAME_GAP_US = 700
_BSC_REFERENCE, _CORE_REFERENCE, _PORT, _ARFCN, _TLLI = 0xABCDEF, 0xFEDCBA, 0xABCD, 0x3FF, 0xCABCDEF0  # placeholders
_SOURCE_HOST, _CHUNK_TYPE, _TSN = 29, 46, 50  # offsets in a frame
_SUPL_PORT = 7275
_HLR_SSN, _VLR_SSN = 6, 7


def dense(flows: int, distinct: int = _DISTINCT) -> Iterator[bytes]:
    """Lb: interleaved flows, with three SACKs, pagings or ISUP messages for every four of their frames."""
    association = links.Association(11)
    frames = _interleaved(_lb_templates(association, distinct), flows, _lb_replacements)
    return _pcap(_with_tsns(_among(frames, _other_traffic(association), 0.75)))


def sparse(flows: int, distinct: int = _DISTINCT) -> Iterator[bytes]:
    """SIGTRAN in which one frame in a hundred has RRLP. The rest is mostly MAP, ISUP, paging and SACK."""
    association = links.Association(11)
    templates, other = _lb_templates(association, distinct), _other_traffic(association) + _map(association)
    frames = sum(map(len, templates))
    pdus = frames - 5 * len(templates)  # two frames open a connection, and three end it
    positioning = _interleaved(templates, flows, _lb_replacements, at_once=4)
    return _pcap(_with_tsns(_among(positioning, other, 100 * pdus / frames - 1)))


def supl(flows: int, distinct: int = _DISTINCT) -> Iterator[bytes]:
    """SUPL without TLS, a TCP connection for each flow."""

    def replacements(number: int) -> dict[bytes, bytes]:
        port = 10_000 + number % 50_000
        return {
            struct.pack(">HH", _PORT, _SUPL_PORT): struct.pack(">HH", port, _SUPL_PORT),
            struct.pack(">HH", _SUPL_PORT, _PORT): struct.pack(">HH", _SUPL_PORT, port),
        }

    templates = _templates(distinct, lambda n: Supl(TcpConnection(20 + n, _SUPL_PORT, _PORT), imsi(n)))
    return _pcap(_interleaved(templates, flows, replacements))


def um(flows: int, distinct: int = _DISTINCT) -> Iterator[bytes]:
    """GSMTAP with LAPDm, whose frames hold 20 octets each."""

    def channel(timeslot: int, arfcn: int) -> bytes:
        return struct.pack(">BBBBH", 2, 4, 1, timeslot, arfcn)

    def replacements(number: int) -> dict[bytes, bytes]:
        timeslot, arfcn = number // 124 % 8, 1 + number % 124
        both_ways = {channel(1, _ARFCN | uplink): channel(timeslot, arfcn | uplink) for uplink in (0, 0x4000)}
        return both_ways | _imsi_replacement(number)

    return _pcap(_interleaved(_templates(distinct, lambda n: links.Um(imsi(0), n % 8, _ARFCN)), flows, replacements))


def gb(flows: int, distinct: int = _DISTINCT) -> Iterator[bytes]:
    """LLC TOM on Gb over UDP."""
    templates = _templates(distinct, lambda n: links.Gb(imsi(n), _TLLI))
    return _pcap(_interleaved(templates, flows, lambda n: {_TLLI.to_bytes(4): (0xC0000000 + n).to_bytes(4)}))


def _templates(distinct: int, link_for: Callable[[int], links.Link]) -> list[list[bytes]]:
    random, templates = Random(SEED), []
    satellites = sky.constellation(random)
    for number, script in zip(range(distinct), cycle(_SCRIPTS), strict=False):
        exchange, link = Exchange(satellites, FIRST_TOW_S + number, random), link_for(1 + number)
        script(exchange)
        frames = link.open() + [frame for pdu in exchange.pdus for frame in link.send(pdu.octets, pdu.uplink)]
        templates.append(list(map(bytes, frames + link.close(exchange.estimate, exchange.lcs_cause))))
    return templates


def _lb_templates(association: links.Association, distinct: int) -> list[list[bytes]]:
    return _templates(distinct, lambda _: links.Lb(association, imsi(0), _BSC_REFERENCE, _CORE_REFERENCE))


def _lb_replacements(number: int) -> dict[bytes, bytes]:
    return _imsi_replacement(number) | {
        _BSC_REFERENCE.to_bytes(3, "little"): number.to_bytes(3, "little"),
        _CORE_REFERENCE.to_bytes(3, "little"): (0x400000 + number).to_bytes(3, "little"),
    }


def _imsi_replacement(number: int) -> dict[bytes, bytes]:
    return {links.mobile_identity(imsi(0)): links.mobile_identity(imsi(number))}


def _interleaved(
    templates: list[list[bytes]], flows: int, replacements: Replacements, at_once: int = _AT_ONCE
) -> Iterator[bytes]:
    waiting = map(_copy, cycle(templates), map(replacements, range(1, flows + 1)))
    random, active = Random(SEED), list(islice(waiting, at_once))
    while active:
        index = random.randrange(len(active))
        if frame := next(active[index], None):
            yield frame
        else:
            active[index : index + 1] = islice(waiting, 1)


def _copy(template: list[bytes], replacements: dict[bytes, bytes]) -> Iterator[bytes]:
    for frame in template:
        for placeholder, value in replacements.items():
            frame = frame.replace(placeholder, value, 1)
        yield frame


def _among(frames: Iterable[bytes], other: list[bytes], others_per_frame: float) -> Iterator[bytes]:
    random = Random(SEED)
    for frame in frames:
        yield frame
        yield from random.choices(other, k=int(others_per_frame + random.random()))


def _with_tsns(frames: Iterable[bytes]) -> Iterator[bytes]:
    tsns = {links.CORE: count(1), 11: count(1)}
    for frame in frames:
        is_data = frame[_CHUNK_TYPE] == 0
        yield frame[:_TSN] + next(tsns[frame[_SOURCE_HOST]]).to_bytes(4) + frame[_TSN + 4 :] if is_data else frame


def _pcap(frames: Iterable[bytes]) -> Iterator[bytes]:
    yield struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, 1)
    for time_us, frame in zip(count(int(sky.unix_time(FIRST_TOW_S)) * 10**6, _FRAME_GAP_US), frames, strict=False):
        yield struct.pack("<4I", *divmod(time_us, 10**6), len(frame), len(frame)) + frame


def _other_traffic(association: links.Association) -> list[bytes]:
    address = layers.SCCPAddress(ssn=254)
    identity = layers.BSSMAPElement(tag=0x08, value=links.mobile_identity(imsi(0)))
    paging = layers.BSSMAP(type=0x52, elements=[identity, layers.BSSMAPElement(tag=0x1A, value=b"\x05\x00\x01")])
    return [
        bytes(association.acknowledgement()),
        bytes(association.frame(layers.SCCPUnitData(called=address, calling=address) / layers.BSSAP() / paging, False)),
        bytes(association.frame(Raw(bytes.fromhex("01000c0200028090")), True, service=5)),  # ISUP release
    ]


def _map(association: links.Association) -> list[bytes]:
    """A location update and its result (TS 29.002), in TCAP between global titles."""

    def ber(tag: int, *contents: bytes) -> bytes:
        return bytes([tag, sum(map(len, contents))]) + b"".join(contents)

    def address(ssn: int) -> layers.SCCPAddress:
        title = b"\x00\x12\x04" + number[1:]
        return layers.SCCPAddress(route_on_ssn=0, global_title_type=4, has_point_code=0, ssn=ssn, rest=title)

    def unit_data(tcap: bytes, called: int, calling: int) -> bytes:
        header = layers.SCCPUnitData(called=address(called), calling=address(calling))
        return bytes(association.frame(header / Raw(tcap), called == _HLR_SSN))

    number, subscriber = bytes.fromhex("91447700091032"), bytes.fromhex("00010100000000f0")
    transaction, invoke_id, update_location = b"\0\0\0\1", ber(0x02, b"\1"), ber(0x02, b"\2")
    context = ber(0x60, ber(0x80, b"\x07\x80"), ber(0xA1, ber(0x06, bytes.fromhex("04000001000103"))))
    dialogue = ber(0x6B, ber(0x28, ber(0x06, bytes.fromhex("00118605010101")), ber(0xA0, context)))
    argument = ber(0x30, ber(0x04, subscriber), ber(0x81, number), ber(0x04, number))
    begin = ber(0x62, ber(0x48, transaction), dialogue, ber(0x6C, ber(0xA1, invoke_id, update_location, argument)))
    result = ber(0xA2, invoke_id, ber(0x30, update_location, ber(0x30, ber(0x04, number))))
    end = ber(0x64, ber(0x49, transaction), ber(0x6C, result))
    return [unit_data(begin, _HLR_SSN, _VLR_SSN), unit_data(end, _VLR_SSN, _HLR_SSN)]


def main(name: str, flows: str, path: str) -> None:
    kinds = {kind.__name__: kind for kind in (dense, sparse, supl, um, gb)}
    with Path(path).open("wb") as file:
        file.writelines(kinds[name](int(flows), min(int(flows), _DISTINCT)))


if __name__ == "__main__":
    main(*sys.argv[1:])
