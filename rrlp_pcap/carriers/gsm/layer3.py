"""Follows radio resource connections, and finds the RRLP in their APPLICATION INFORMATION (TS 44.018, 9.1.53)."""

import numpy as np

from rrlp_pcap.arrays import Mask
from rrlp_pcap.carriers.core.connections import Create, KeySpace, Step
from rrlp_pcap.carriers.core.grouping import KeyGroups
from rrlp_pcap.carriers.core.spans import UPLINK, Offset, Spans, among, key_of
from rrlp_pcap.carriers.core.traffic import Collector, Event
from rrlp_pcap.carriers.gsm import identity
from rrlp_pcap.carriers.gsm.apdu import Apdus
from rrlp_pcap.carriers.gsm.channel_changes import ChannelChanges, Matches

APPLICATION_INFORMATION, CHANNEL_RELEASE = 0x0638, 0x060D
_ONLY_AS_FIRST_MESSAGE = (identity.PAGING_RESPONSE, identity.LOCATION_UPDATING_REQUEST)


class Layer3:
    """Reads the layer 3 of one carrier. The `source` and `target` of a message together name its channel."""

    def __init__(self, collector: Collector, key_space: KeySpace, matches: Matches) -> None:
        self._collector = collector
        self._key_space = key_space
        self._changes = ChannelChanges(matches)
        self.apdus = Apdus(collector)

    def read(self, messages: Spans, opens: Mask, closes: Mask, create: Create, last_gap: Offset = 0) -> None:
        """Track the messages' connections, and collect their RRLP and releases.

        `opens` and `closes` mark where the layer below sets a channel up or takes it down. APDU segments have no
        numbers, so they are joined only if they have the same `last_gap` in the layer below.
        """
        code = identity.message_code(messages.seen_as("GSM layer 3"))
        key, connections = key_of(self._key_space, messages.source, messages.target), self._collector.connections
        old_key, returns = self._changes.follow(messages, code, key, opens & (messages.size == 0))
        opens, releases = (opens & ~returns) | among(code, _ONLY_AS_FIRST_MESSAGE), code == CHANNEL_RELEASE
        # An answer may cross the release. In a batch's first rows it is not known whether one came before.
        is_answer = (code == APPLICATION_INFORMATION) & (messages.direction == UPLINK)
        trails = is_answer & (releases | is_answer)[KeyGroups(key).latest(~is_answer)]
        steps = (Step.OPEN, Step.CLOSE, Step.RELEASE, Step.MOVE, Step.TRAIL)
        step = np.select([opens, closes, releases, old_key != key, trails], steps, Step.USE)
        rows, learned = identity.learned_from_layer3(messages)
        imsi = np.full(len(messages), None)
        imsi[rows] = learned["imsi"]
        numbers = connections.track(messages.ordinal, old_key, step, create, partner=key, imsi=imsi)
        connections.identify(numbers[rows], **learned)
        messages = messages.replaced(connection=numbers)
        self._collector.add_events(messages.where(closes | releases), Event.RELEASE)
        apdus = messages.replaced(source=key_of(numbers, messages.direction, last_gap))
        self.apdus.read(apdus.where(code == APPLICATION_INFORMATION))
