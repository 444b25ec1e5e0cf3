"""Um: from GSMTAP, through LAPDm where there is any, to layer 3."""

from rrlp_pcap.carriers import gsmtap
from rrlp_pcap.carriers.core.connections import Connection, KeySpace
from rrlp_pcap.carriers.core.repeats import Repeats
from rrlp_pcap.carriers.core.spans import Spans
from rrlp_pcap.carriers.core.traffic import Collector
from rrlp_pcap.carriers.lapdm import Lapdm
from rrlp_pcap.carriers.layer3 import Layer3


class Um:
    def __init__(self, collector: Collector) -> None:
        self._main_link, self._sacch = Lapdm(collector.ledger), Lapdm(collector.ledger)
        self._mirrored = Repeats.from_mirror_ports()
        self._layer3 = Layer3(collector, KeySpace.UM)

    def read(self, packets: Spans) -> None:
        """Read GSMTAP packets."""
        main_frames, sacch_frames, bare = gsmtap.split(packets)
        link, slow = self._main_link.read(main_frames), self._sacch.read(sacch_frames)
        bare = self._mirrored.first_copies(bare, bare.source)
        messages = Spans.merged([link.established, link.messages, link.disconnected, slow.messages, bare])

        def create(row: int) -> Connection:
            return Connection("um", gsmtap.link_text(messages.source.item(row), messages.target.item(row)))

        opens, closes = messages.is_in(link.established), messages.is_in(link.disconnected)
        self._layer3.read(messages, opens, closes, create, last_gap=messages.connection)

    def finish(self) -> None:
        for reassembly in (self._main_link.segments, self._sacch.segments, self._layer3.apdus):
            reassembly.finish()
