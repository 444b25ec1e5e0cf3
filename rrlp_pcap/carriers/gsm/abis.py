"""Abis: RSL (TS 48.058) over LAPD (TS 48.056) or IPA."""

from enum import IntEnum

import numpy as np

from rrlp_pcap.carriers.core.connections import Connection, KeySpace
from rrlp_pcap.carriers.core.elements import OctetTags, find_elements
from rrlp_pcap.carriers.core.repeats import Repeats
from rrlp_pcap.carriers.core.skips import Reason
from rrlp_pcap.carriers.core.spans import DOWNLINK, UPLINK, LinkOf, Spans, among, key_of
from rrlp_pcap.carriers.core.traffic import Collector
from rrlp_pcap.carriers.gsm.lapd_links import LapdLinks
from rrlp_pcap.carriers.gsm.layer3 import Layer3

RADIO_LINK, DEDICATED_CHANNEL = 0x02, 0x08  # discriminators; 1 is added if the message is transparent
RSL_SAPI = 0


class Type(IntEnum):
    DATA_REQUEST = 0x01
    DATA_INDICATION = 0x02
    ESTABLISH_INDICATION = 0x06
    RELEASE_INDICATION = 0x09
    CHANNEL_ACTIVATION = 0x21
    RF_CHANNEL_RELEASE = 0x2E


class Tag(IntEnum):
    CHANNEL_NUMBER = 0x01
    LINK_IDENTIFIER = 0x02
    LAYER_3_INFORMATION = 0x0B


_ELEMENTS = OctetTags((Tag.LAYER_3_INFORMATION,), {Tag.CHANNEL_NUMBER: 1, Tag.LINK_IDENTIFIER: 1})
_LAPD_HEADER = 4
_SAPI_MASK, _SACCH_LINK = 0x07, 0x40


class Abis:
    def __init__(self, collector: Collector) -> None:
        self._resent = Repeats.from_link("LAPD")
        self.layer3 = Layer3(collector, KeySpace.ABIS, lambda number, described: number == described.number)
        self._lapd_links = LapdLinks()

    def read_lapd(self, frames: Spans) -> None:
        frames = frames.seen_as("LAPD").where((frames.u8(0) >> 2 == RSL_SAPI) & (frames.u8(2) & 1 == 0))
        (link, interface), tei = self._lapd_links.links_of(frames), frames.u8(1) >> 1
        messages = frames.after(_LAPD_HEADER).replaced(connection=interface << 8 | tei, source=key_of(link, tei))
        messages = self._resent.first_copies(messages, key_of(link, frames.u16(0)), frames.u8(2))
        self.read_rsl(messages, lambda each: f"TEI {each & 0xFF}" + (f" of interface {each >> 8}" if each >> 8 else ""))

    def read_rsl(self, messages: Spans, link_of: LinkOf) -> None:
        """Read RSL messages whose `source` names a transceiver. `link_of` turns their `connection` into text."""
        discriminator, kind = messages.seen_as("RSL").u8(0) & ~1, messages.u8(1)
        of_link = (
            (discriminator == RADIO_LINK) & (messages.u8(4) == Tag.LINK_IDENTIFIER) & (messages.u8(5) & _SAPI_MASK == 0)
        )
        of_channel = (discriminator == DEDICATED_CHANNEL) & (kind >= Type.CHANNEL_ACTIVATION)
        messages = messages.where((of_link | of_channel) & among(kind, Type) & (messages.u8(2) == Tag.CHANNEL_NUMBER))

        kind, on_main_link = messages.u8(1), messages.u8(5) & _SACCH_LINK == 0
        opens = (kind == Type.CHANNEL_ACTIVATION) | ((kind == Type.ESTABLISH_INDICATION) & on_main_link)
        closes = (kind == Type.RF_CHANNEL_RELEASE) | ((kind == Type.RELEASE_INDICATION) & on_main_link)
        has_layer3 = kind <= Type.ESTABLISH_INDICATION
        tag = Tag.LAYER_3_INFORMATION
        elements = find_elements(messages.after(2).first(messages.size * has_layer3), _ELEMENTS, [tag], until=tag)
        messages.skip_where(elements.broken, Reason.MALFORMED, "RSL element length")
        direction = np.where(kind == Type.DATA_REQUEST, DOWNLINK, UPLINK)
        layer3 = messages.moved_to(elements.values[tag]).replaced(target=messages.u8(3), direction=direction)

        def create(row: int) -> Connection:
            return Connection("abis", f"channel {layer3.target[row]:#04x} on {link_of(layer3.connection.item(row))}")

        self.layer3.read(layer3, opens, closes, create)
