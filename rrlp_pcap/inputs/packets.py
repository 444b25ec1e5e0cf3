"""Turns scapy packets into batches of frames."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from decimal import Decimal
from typing import Any

from scapy.config import conf
from scapy.packet import Packet

from rrlp_pcap.inputs.errors import CaptureError
from rrlp_pcap.inputs.frames import Frames, LinkType, Record, in_batches


def read_packets(packets: Iterable[Any], batch_octets: int) -> Iterator[Frames]:
    records = (_record(packet, number) for number, packet in enumerate(packets, 1))
    for frames, original_size in in_batches(records, batch_octets):
        yield replace(frames, cut=frames.end - frames.start < original_size)


def _record(packet: Any, number: int) -> Record:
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
    return bytes(frame), time_ns, link_type, packet.wirelen or 0
