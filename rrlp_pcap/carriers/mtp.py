"""MTP2 (ITU-T Q.703) and MTP3 (Q.704, ANSI T1.111), whose kind of point code is told by what follows it."""

from dataclasses import replace

import numpy as np

from rrlp_pcap.arrays import Ints, Mask
from rrlp_pcap.carriers import sccp
from rrlp_pcap.carriers.core.ledger import Reason
from rrlp_pcap.carriers.core.repeats import Repeats
from rrlp_pcap.carriers.core.spans import Spans, Window, key_of

SCCP_SERVICE, ISUP_SERVICE = 3, 5
ITU_HEADER, ANSI_HEADER = 5, 8  # the service information octet and the routing label
MTP2_HEADER, LONGEST_LENGTH = 3, 63
_POINT_CODE_BITS, _NODE_BITS = 32, 40


class Mtp:
    """For frames captured on a link. SCTP has already dropped the repeats of those that it carries."""

    def __init__(self) -> None:
        self._resent, self._mirrored = Repeats.from_link("MTP2"), Repeats.from_mirror_ports()

    def in_signal_units(self, units: Spans) -> Spans:
        """The SCCP in MTP2 signal units. Check bits may follow a long one, but SCCP knows its own length."""
        length = units.seen_as("MTP2").u8(2) & LONGEST_LENGTH
        messages = units.after(MTP2_HEADER).first(np.where(length < LONGEST_LENGTH, length, units.size))
        # Shorter units are fill-in and link status. The sequence number rides along as the `connection`.
        found = sccp_messages(replace(messages, connection=units.u8(1) & 0x7F).where(length > 2))
        return self._resent.first_copies(found, key_of(found.source, found.target), found.connection)

    def in_frames(self, messages: Spans) -> Spans:
        """The SCCP in MTP3 frames."""
        found = sccp_messages(messages)
        return self._mirrored.first_copies(found, key_of(found.source + found.target))


def sccp_messages(messages: Spans) -> Spans:
    """The SCCP in MTP3 messages, with point codes as its `source` and `target`."""
    if not len(messages):
        return messages
    messages = for_sccp(messages.seen_as("MTP3"), messages.u8(0) & 0x0F)
    messages = messages.without(messages.size <= ITU_HEADER, Reason.MALFORMED, "MTP3 routing label")
    is_ansi = has_ansi_label(messages)
    low, high = messages.u24_little(1), messages.u24_little(2)
    source = np.where(is_ansi, messages.u24_little(4), high >> 6 & 0x3FFF)
    target, network = np.where(is_ansi, low, low & 0x3FFF), messages.u8(0) >> 6
    payload = messages.after(np.where(is_ansi, ANSI_HEADER, ITU_HEADER))
    return replace(payload, source=node(network, source), target=node(network, target))


def has_ansi_label(messages: Window) -> Mask:
    return ~sccp.is_well_formed(messages.after(ITU_HEADER)) & sccp.is_well_formed(messages.after(ANSI_HEADER))


def for_sccp(messages: Spans, service: Ints) -> Spans:
    messages.batch.reached(messages.frame.compress(service == ISUP_SERVICE), "ISUP")
    return messages.where(service == SCCP_SERVICE)


def node(network_indicator: Ints, point_code: Ints) -> Ints:
    return network_indicator << _POINT_CODE_BITS | point_code


def point_code(node: int) -> int | None:
    """None for a node that is known by a key, as over SUA and SCCPlite."""
    return node & ((1 << _POINT_CODE_BITS) - 1) if 0 <= node < 1 << _NODE_BITS else None
