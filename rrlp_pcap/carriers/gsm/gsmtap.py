"""GSMTAP, in which receivers and handset loggers put Um in UDP. It is recognised by its header, on any port."""

from typing import TypeVar

import numpy as np

from rrlp_pcap.arrays import Ints, Mask
from rrlp_pcap.carriers.core.skips import Reason
from rrlp_pcap.carriers.core.spans import DOWNLINK, UPLINK, Slices, Spans, among
from rrlp_pcap.carriers.ip.addresses import address_text

PORT = 4729
VERSION, HEADER_WORDS = 2, 4
# Version and length in words. SCAT once wrote a version 3, which adds the handset's own time to the same header.
_HEADERS = (VERSION << 8 | HEADER_WORDS, 0x0307)
UM, BARE_LAYER_3, UMTS_RRC = 0x01, 0x02, 0x0C
_GB_LLC = 0x08
DEDICATED_CHANNELS = {6: "SDCCH", 7: "SDCCH/4", 8: "SDCCH/8", 9: "FACCH/F", 10: "FACCH/H"}
SACCH = 0x80  # added to the channel type
SACCH_HEADER = 2
_UPLINK_FLAG, _ARFCN_MASK = 0x4000, 0x3FFF
NO_CHANNEL = -1
_RRC_CONTROL_CHANNELS = 4
_Channel = TypeVar("_Channel", int, Ints)


def is_gsmtap(payloads: Slices) -> Mask:
    return among(payloads.u16(0), _HEADERS) & (payloads.size >= 4 * payloads.u8(1))


def split(packets: Spans) -> tuple[Spans, Spans, Spans]:
    """Return the LAPDm frames of the main channel, those of the SACCH, and the bare layer 3 messages.

    The `source` of each is the sending host, and the `target` its channel, where the header names one.
    """
    kind, arfcn, channel_type = packets.seen_as("GSMTAP").u8(2), packets.u16(4), packets.u8(12)
    channel = (arfcn & ~_UPLINK_FLAG) << 16 | packets.u8(3) << 8 | packets.u8(14)
    payloads = packets.after(4 * packets.u8(1)).replaced(
        target=np.where(kind == UM, channel, NO_CHANNEL), direction=np.where(arfcn & _UPLINK_FLAG, UPLINK, DOWNLINK)
    )
    payloads.skip_where(kind == _GB_LLC, Reason.UNSUPPORTED, "LLC in GSMTAP")
    dedicated = (kind == UM) & among(channel_type & ~SACCH, DEDICATED_CHANNELS)
    slow = channel_type & SACCH != 0
    sacch = payloads.where(dedicated & slow).after(SACCH_HEADER)
    return payloads.where(dedicated & ~slow), sacch, payloads.where(kind == BARE_LAYER_3)


def rrc_messages(packets: Spans) -> Spans:
    """Return the RRC messages of the dedicated and common control channels, with the channel type as `target`."""
    packets = packets.where((packets.u8(2) == UMTS_RRC) & (packets.u8(12) < _RRC_CONTROL_CHANNELS))
    return packets.after(4 * packets.u8(1)).replaced(target=packets.u8(12), connection=packets.source)


def arfcn_of(channel: _Channel) -> _Channel:
    return channel >> 16 & _ARFCN_MASK


def slot_of(channel: _Channel) -> _Channel:
    """Return the timeslot and the subslot, as one number."""
    return channel & 0xFFFF


def link_text(sender: int, channel: int) -> str:
    if channel == NO_CHANNEL:
        return f"layer 3 from {address_text(sender)}"
    arfcn, timeslot, subslot = arfcn_of(channel), channel >> 8 & 0xFF, channel & 0xFF
    return f"ARFCN {arfcn}, timeslot {timeslot}, subslot {subslot}, from {address_text(sender)}"
