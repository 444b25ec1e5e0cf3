"""The routing labels of MTP3: ITU (Q.704), ANSI (T1.111.4) and Japanese (JT-Q704).

No field says which kind a link uses, so it is inferred from where a well-formed SCCP message starts.
"""

import numpy as np

from rrlp_pcap.arrays import Ints, Mask
from rrlp_pcap.carriers.core.bounded import LruMap
from rrlp_pcap.carriers.core.grouping import KeyGroups
from rrlp_pcap.carriers.core.spans import Slices, Spans, looked_up, zipped
from rrlp_pcap.carriers.ss7 import sccp_form

ITU, ANSI, JAPANESE, UNDECIDED = 0, 1, 2, -1
HEADER_SIZES = (5, 8, 6)  # of each kind, with the service information octet
_MOST_LINKS = 1 << 16


class LinkLabels:
    """Remembers each link's kind of label, from its latest message that only one kind fits exactly."""

    def __init__(self) -> None:
        self._kinds: LruMap[int] = LruMap(_MOST_LINKS)

    def kinds(self, messages: Spans, link: Ints) -> Ints:
        """Return each message's kind of label, or UNDECIDED."""
        fit = fits(messages)
        best = fit.max(axis=0)
        # Where no kind fits at all, ITU is taken, and SCCP will tell what is wrong with the message.
        own = np.where((best > sccp_form.ILL_FORMED) & ((fit == best).sum(axis=0) > 1), UNDECIDED, fit.argmax(axis=0))
        shows_kind = (own != UNDECIDED) & (best == sccp_form.EXACT)
        links = KeyGroups(link)
        known = [self._kinds.get(each, UNDECIDED) for each in link[links.first_rows()].tolist()]
        before = np.array(known, np.int64)[links.index()]
        of_link = np.where(shows_kind, own, before)[links.latest(shows_kind)]
        later, earlier = links.pairs()
        before[later] = of_link[earlier]
        changes = shows_kind & (own != before)
        for each, kind in zipped(link, own, rows=changes):
            self._kinds.put(each, kind)
        self.note_dependence(messages, changes | ~shows_kind)
        return np.where(of_link == UNDECIDED, own, of_link)

    def note_dependence(self, messages: Spans, chosen: Mask) -> None:
        """Let the prefilter keep the messages that change what is known of their link, or that depend on it."""


def fits(messages: Slices) -> Ints:
    """Return a row for each kind of label, which grades the SCCP that each message would have behind it."""
    return np.stack([sccp_form.grade(messages.after(size)) for size in HEADER_SIZES])


def point_codes(messages: Slices, kind: Ints) -> tuple[Ints, Ints]:
    """Return the originating and the destination point codes."""
    japanese, itu = messages.u24_little(3) & 0xFFFF, messages.u24_little(2) >> 6 & 0x3FFF
    origin = looked_up(kind, {ANSI: messages.u24_little(4), JAPANESE: japanese}, itu)
    return origin, messages.u24_little(1) & looked_up(kind, {ANSI: 0xFFFFFF, JAPANESE: 0xFFFF}, 0x3FFF)
