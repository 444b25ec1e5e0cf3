"""LAPDm (TS 44.006): layer 3 messages from frames that are segmented and sent again."""

from dataclasses import dataclass, replace

import numpy as np

from rrlp_pcap.carriers.core.ledger import Ledger, Reason
from rrlp_pcap.carriers.core.reassembly import Reassembly, with_messages
from rrlp_pcap.carriers.core.recent import Recent
from rrlp_pcap.carriers.core.spans import DOWNLINK, UPLINK, Spans, key_of

SABM, UA, DISC, UI = 0x2F, 0x63, 0x43, 0x03
POLL = 0x10
HEADER, FRAME_SIZE, FILL = 3, 23, 0x2B
_MORE = 0x02
_MODULUS = 8
_MOST_LINKS = 1 << 16


@dataclass(frozen=True)
class LinkTraffic:
    """What SAPI 0 carried. `established` holds the first layer 3 message, where there is one.

    The `connection` of each of the `messages` is the last frame before which its link had a gap.
    """

    established: Spans
    messages: Spans
    disconnected: Spans


class Lapdm:
    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self.segments = Reassembly("LAPDm", ledger, _MODULUS)
        self._last_frame: Recent[tuple[int, bytes]] = Recent(_MOST_LINKS)
        self._last_gap: Recent[int] = Recent(_MOST_LINKS)

    def read(self, frames: Spans) -> LinkTraffic:
        control = frames.seen_as("LAPDm").u8(1) & ~POLL
        on_sapi_0 = frames.u8(0) & 0x1D == 0x01
        frames = frames.where(on_sapi_0 & ((control & 1 == 0) | np.isin(control, (SABM, UA, DISC))))
        fits = (frames.size >= HEADER) & (HEADER + (frames.u8(2) >> 2) <= frames.size)
        frames = frames.without(~fits, Reason.MALFORMED, "LAPDm length")
        control, length = frames.u8(1) & ~POLL, frames.u8(2)
        contents = frames.after(HEADER).first(length >> 2)

        # A UA echoes the SABM's message, which a capture of the downlink alone would otherwise lack.
        established = (control == SABM) | ((control == UA) & (contents.size > 0))
        links = [key_of(frames.source, frames.target, each) for each in (frames.direction, DOWNLINK, UPLINK)]
        columns = (control, length & _MORE == 0, frames.frame, *links)
        messages, last_gaps = [], []
        for each in zip(contents.strings(), *(column.tolist() for column in columns), strict=True):
            messages.append(self._take(*each))
            last_gaps.append(self._last_gap.get(each[4], 0))
        contents = replace(contents, connection=np.array(last_gaps, np.int64))
        return LinkTraffic(
            contents.where(established),
            with_messages(contents, np.arange(len(frames)), messages, "LAPDm", links[0]),
            contents.where(control == DISC),
        )

    def _take(self, contents: bytes, control: int, last: bool, frame: int, link: int, *both_ways: int) -> bytes | None:
        if control & 1:  # unnumbered, so the next I frame should be number 0
            for each in both_ways:
                self._last_frame.put(each, (_MODULUS - 1, b""))
                self.segments.abandon(each)
            return None
        number, previous = control >> 1 & 7, self._last_frame.get(link)
        if previous == (number, contents):
            self._ledger.count(Reason.RETRANSMITTED, "LAPDm", 1, frame)
            return None
        if previous and number != (previous[0] + 1) % _MODULUS:
            self._ledger.count(Reason.INCOMPLETE, "LAPDm frame that follows a gap in N(S)", 1, frame)
            self._last_gap.put(link, frame)
        self._last_frame.put(link, (number, contents))
        return self.segments.add(link, contents, None, last, number, frame)
