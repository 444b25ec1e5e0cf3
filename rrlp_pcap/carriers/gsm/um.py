"""Um: reads GSMTAP, then LAPDm where there is any, and passes the messages to layer 3."""

from functools import cache

import numpy as np

from rrlp_pcap.carriers.core.connections import Connection, KeySpace
from rrlp_pcap.carriers.core.repeats import Repeats
from rrlp_pcap.carriers.core.spans import Spans
from rrlp_pcap.carriers.core.traffic import Collector
from rrlp_pcap.carriers.gsm import gsmtap, identity, lapdm
from rrlp_pcap.carriers.gsm.channel_changes import ChannelDescription
from rrlp_pcap.carriers.gsm.hopping import Hopping
from rrlp_pcap.carriers.gsm.layer3 import Layer3


class Um:
    def __init__(self, collector: Collector) -> None:
        self._main_link, self._sacch = lapdm.Lapdm(collector.skips), lapdm.Lapdm(collector.skips)
        self._hopping = Hopping()
        self._mirrored = Repeats.from_mirror_ports()
        self._layer3 = Layer3(collector, KeySpace.UM, _is_described)

    def read(self, packets: Spans) -> None:
        """Read GSMTAP packets."""
        main_frames, sacch_frames, bare = gsmtap.split(packets)
        main, sacch = lapdm.acknowledged_mode(main_frames), lapdm.acknowledged_mode(sacch_frames)
        link, slow = self._main_link.read(main, self._hopping.channels(main)), self._sacch.read(sacch, sacch.target)
        # SCAT wraps each layer 3 message of its one handset in a UI frame, and may get the channel wrong.
        wrapped = lapdm.unacknowledged(main_frames)
        bare = Spans.merged([bare, wrapped.replaced(target=np.full(len(wrapped), gsmtap.NO_CHANNEL))])
        bare = self._mirrored.first_copies(bare, bare.source)
        cells = lapdm.unacknowledged(sacch_frames)
        cells = cells.where(cells.u16(0) == identity.SYSTEM_INFORMATION_6)
        messages = Spans.merged([link.established, link.messages, link.disconnected, slow.messages, bare, cells])
        link_text = cache(gsmtap.link_text)

        def create(row: int) -> Connection:
            return Connection("um", link_text(messages.source.item(row), messages.target.item(row)))

        opens, closes = messages.is_in(link.established), messages.is_in(link.disconnected)
        self._layer3.read(messages, opens, closes, create, last_gap=messages.connection)

    def finish(self) -> None:
        for reassembly in (self._main_link.segments, self._sacch.segments, self._layer3.apdus):
            reassembly.finish()


def _is_described(channel: int, described: ChannelDescription) -> bool:
    on_slot = gsmtap.slot_of(channel) == described.slot
    return on_slot and (described.arfcn is None or gsmtap.arfcn_of(channel) in (0, described.arfcn))
