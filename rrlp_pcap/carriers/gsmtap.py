"""GSMTAP, in which receivers and handset loggers put Um in UDP. Recognised by its header on any port."""

from dataclasses import replace

import numpy as np

from rrlp_pcap.arrays import Mask
from rrlp_pcap.carriers.core.spans import DOWNLINK, UPLINK, Spans, Window, among
from rrlp_pcap.carriers.ip import address_text

PORT = 4729
VERSION, HEADER_WORDS = 2, 4
UM, BARE_LAYER_3, UMTS_RRC = 0x01, 0x02, 0x0C
DEDICATED_CHANNELS = {6: "SDCCH", 7: "SDCCH/4", 8: "SDCCH/8", 9: "FACCH/F", 10: "FACCH/H"}
SACCH = 0x80  # added to the channel type
SACCH_HEADER = 2
_UPLINK_FLAG, _ARFCN_MASK = 0x4000, 0x3FFF
_NO_CHANNEL = -1
_RRC_CONTROL_CHANNELS = 4


def is_gsmtap(payloads: Window) -> Mask:
    return (payloads.u16(0) == VERSION << 8 | HEADER_WORDS) & (payloads.size >= 4 * HEADER_WORDS)


def split(packets: Spans) -> tuple[Spans, Spans, Spans]:
    """LAPDm frames of the main channel, those of the SACCH, and bare layer 3 messages.

    The `source` of each is the sending host, and the `target` its channel, where the header names one.
    """
    kind, arfcn, channel_type = packets.seen_as("GSMTAP").u8(2), packets.u16(4), packets.u8(12)
    channel = (arfcn & ~_UPLINK_FLAG) << 16 | packets.u8(3) << 8 | packets.u8(14)
    payloads = replace(
        packets.after(4 * HEADER_WORDS),
        target=np.where(kind == UM, channel, _NO_CHANNEL),
        direction=np.where(arfcn & _UPLINK_FLAG, UPLINK, DOWNLINK),
    )
    dedicated = (kind == UM) & among(channel_type & ~SACCH, DEDICATED_CHANNELS)
    slow = channel_type & SACCH != 0
    sacch = payloads.where(dedicated & slow).after(SACCH_HEADER)
    return payloads.where(dedicated & ~slow), sacch, payloads.where(kind == BARE_LAYER_3)


def rrc_messages(packets: Spans) -> Spans:
    """Those of the dedicated and common control channels, with the channel type as their `target`."""
    packets = packets.where((packets.u8(2) == UMTS_RRC) & (packets.u8(12) < _RRC_CONTROL_CHANNELS))
    return replace(packets.after(4 * HEADER_WORDS), target=packets.u8(12), connection=packets.source)


def link_text(sender: int, channel: int) -> str:
    if channel == _NO_CHANNEL:
        return f"layer 3 from {address_text(sender)}"
    arfcn, timeslot, subslot = channel >> 16 & _ARFCN_MASK, channel >> 8 & 0xFF, channel & 0xFF
    return f"ARFCN {arfcn}, timeslot {timeslot}, subslot {subslot}, from {address_text(sender)}"
