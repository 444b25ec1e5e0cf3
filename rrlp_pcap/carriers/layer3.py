"""Radio resource connections, and the RRLP in their APPLICATION INFORMATION (TS 44.018, 9.1.53)."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from rrlp_pcap.arrays import Mask
from rrlp_pcap.carriers import identity
from rrlp_pcap.carriers.apdu import Apdus
from rrlp_pcap.carriers.core.connections import Connection, KeySpace, Step
from rrlp_pcap.carriers.core.spans import Offset, Spans, among, key_of
from rrlp_pcap.carriers.core.traffic import Collector, Event

APPLICATION_INFORMATION, CHANNEL_RELEASE = 0x0638, 0x060D
_ONLY_AS_FIRST_MESSAGE = (identity.PAGING_RESPONSE, identity.LOCATION_UPDATING_REQUEST)


class Layer3:
    """For one carrier, whose messages have a `source` and `target` that together name a channel."""

    def __init__(self, collector: Collector, key_space: KeySpace) -> None:
        self._collector = collector
        self._key_space = key_space
        self.apdus = Apdus(collector)

    def read(
        self, messages: Spans, opens: Mask, closes: Mask, create: Callable[[int], Connection], last_gap: Offset = 0
    ) -> None:
        """`opens` and `closes` mark where the layer below sets a channel up or takes it down.

        APDU segments have no numbers, so only those with the same `last_gap` in the layer below are joined.
        """
        code = identity.message_code(messages.seen_as("GSM layer 3"))
        opens, closes = opens | among(code, _ONLY_AS_FIRST_MESSAGE), closes | (code == CHANNEL_RELEASE)
        step = np.select([opens, closes], [Step.OPEN, Step.CLOSE], Step.USE)
        key, imsi = key_of(self._key_space, messages.source, messages.target), identity.imsi_in_layer3(messages)
        numbers = self._collector.connections.track(messages.place, key, step, create, imsi=imsi)
        messages = replace(messages, connection=numbers)
        self._collector.add_events(messages.where(closes), Event.RELEASE)
        apdus = replace(messages, source=key_of(numbers, messages.direction, last_gap))
        self.apdus.read(apdus.where(code == APPLICATION_INFORMATION))
