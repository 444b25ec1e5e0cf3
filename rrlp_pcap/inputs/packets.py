"""Turns scapy packets into batches of frames."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from decimal import Decimal
from typing import Any

import numpy as np
from scapy.config import conf
from scapy.packet import Packet

from rrlp_pcap.inputs.errors import CaptureError
from rrlp_pcap.inputs.frames import Frames, LinkType

_Record = tuple[bytes, int, int, int]  # octets, original size, time in ns, link type


def read_packets(packets: Iterable[Any], batch_octets: int) -> Iterator[Frames]:
    records: list[_Record] = []
    size = 0
    for number, packet in enumerate(packets, 1):
        records.append(_record(packet, number))
        size += len(records[-1][0])
        if size >= batch_octets:
            yield _frames(records)
            records, size = [], 0
    if records:
        yield _frames(records)


def _record(packet: Any, number: int) -> _Record:
    if not isinstance(packet, Packet):
        raise CaptureError(f"item {number} is a {type(packet).__name__}, not a scapy packet")
    # The time is converted through text, so that a float's rounding error does not become nanoseconds.
    time_ns = int(Decimal(str(packet.time)) * 10**9)
    # A layer that is no link layer may say how to make a frame of it.
    frame = packet.as_frame() if hasattr(type(packet), "as_frame") else packet
    if type(frame) not in conf.l2types.layer2num:
        raise CaptureError(
            f"packet {number} starts with {type(frame).__name__}, which is not a link layer or IP; "
            "import rrlp_pcap.layers before rdpcap(), or give read() the file itself"
        )
    is_ip = type(frame).__name__ in ("IP", "IPv6")  # scapy's numbers for these vary with the platform
    link_type = LinkType.RAW_IP if is_ip else conf.l2types.layer2num[type(frame)]
    return bytes(frame), packet.wirelen or 0, time_ns, link_type


def _frames(records: list[_Record]) -> Frames:
    octets, original_size, time_ns, link_type = zip(*records, strict=True)
    frames = Frames.of(octets, time_ns, link_type)
    return replace(frames, cut=frames.end - frames.start < np.array(original_size))
