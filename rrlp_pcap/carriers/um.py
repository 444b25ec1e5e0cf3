"""Radio resource connections on Um, and the RRLP in their APPLICATION INFORMATION (TS 44.018, 9.1.53)."""

from dataclasses import replace

import numpy as np

from rrlp_pcap.arrays import Ints
from rrlp_pcap.carriers import gsmtap, identity
from rrlp_pcap.carriers.connections import Connection, KeySpace, Step
from rrlp_pcap.carriers.lapdm import Lapdm
from rrlp_pcap.carriers.ledger import Reason
from rrlp_pcap.carriers.reassembly import Reassembly
from rrlp_pcap.carriers.spans import Spans, key_of
from rrlp_pcap.carriers.traffic import Collector, Event

APPLICATION_INFORMATION, CHANNEL_RELEASE = 0x0638, 0x060D
RRLP_APDU, ETWS_APDU = 0, 1
_NOT_FIRST, _NOT_LAST = 0x20, 0x40
_HEADER = 4
_ONLY_AS_FIRST_MESSAGE = (identity.PAGING_RESPONSE, identity.LOCATION_UPDATING_REQUEST)


class Um:
    def __init__(self, collector: Collector) -> None:
        self._collector = collector
        self._main_link, self._sacch = Lapdm(collector.ledger), Lapdm(collector.ledger)
        self._apdus = Reassembly("RR APDU", collector.ledger)

    def read(self, packets: Spans) -> None:
        """Read GSMTAP packets."""
        main_frames, sacch_frames, bare = gsmtap.split(packets)
        link = self._main_link.read(main_frames)
        messages = Spans.merged(
            [
                link.established,
                link.messages,
                link.disconnected,
                self._sacch.read(sacch_frames).messages,
                bare,
            ]
        ).seen_as("GSM layer 3")
        code = identity.message_code(messages)
        opens = np.isin(messages.place, link.established.place) | np.isin(code, _ONLY_AS_FIRST_MESSAGE)
        closes = np.isin(messages.place, link.disconnected.place) | (code == CHANNEL_RELEASE)
        messages = self._tracked(messages, np.select([opens, closes], [Step.OPEN, Step.CLOSE], Step.USE))
        self._collector.add_events(messages.where(closes), Event.RELEASE)
        self._application_information(messages.where(code == APPLICATION_INFORMATION))

    def finish(self) -> None:
        for reassembly in (self._main_link.segments, self._sacch.segments, self._apdus):
            reassembly.finish()

    def _tracked(self, messages: Spans, step: Ints) -> Spans:
        def create(row: int) -> Connection:
            return Connection("um", gsmtap.link_text(messages.source.item(row), messages.target.item(row)))

        key, imsi = key_of(KeySpace.UM, messages.source, messages.target), identity.imsi_in_layer3(messages)
        numbers = self._collector.connections.track(messages.place, key, step, create, imsi=imsi)
        return replace(messages, connection=numbers)

    def _application_information(self, messages: Spans) -> None:
        fits = (messages.size >= _HEADER) & (_HEADER + messages.u8(3) <= messages.size)
        messages = messages.without(~fits, Reason.MALFORMED, "RR APDU length")
        messages = messages.where(messages.u8(2) & 0x0F == RRLP_APDU)
        flags, segments = messages.u8(2), messages.after(_HEADER).first(messages.u8(3))
        key = key_of(messages.connection, messages.direction)
        self._collector.add_pdus(self._apdus.join(segments, key, flags & _NOT_FIRST == 0, flags & _NOT_LAST == 0))
