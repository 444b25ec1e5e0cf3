"""The routing labels of MTP3: ITU (Q.704), ANSI (T1.111.4) and Japanese (JT-Q704).

No field says which kind a link uses. It shows in where a well-formed SCCP message starts.
"""

import numpy as np

from rrlp_pcap.arrays import Ints, Mask, latest_in_group
from rrlp_pcap.carriers.core.bounded import LruMap
from rrlp_pcap.carriers.core.spans import Slices, Spans
from rrlp_pcap.carriers.ss7 import sccp_form

ITU, ANSI, JAPANESE, UNDECIDED = 0, 1, 2, -1
HEADER_SIZES = (5, 8, 6)  # of each kind, with the service information octet
_MOST_LINKS = 1 << 16


class LinkLabels:
    """The kind of label on each link is that of its latest message that only one kind fits exactly."""

    def __init__(self) -> None:
        self._kinds: LruMap[int] = LruMap(_MOST_LINKS)

    def kinds(self, messages: Spans, link: Ints) -> Ints:
        fit = fits(messages)
        own = best_kind(fit)
        shows_kind = (own != UNDECIDED) & (fit.max(axis=0) == sccp_form.EXACT)
        links, which = np.unique(link, return_inverse=True)
        before = np.array([self._kinds.get(each, UNDECIDED) for each in links.tolist()], np.int64)
        shown_by = latest_in_group(which, shows_kind)
        of_link = np.where(shown_by >= 0, own[shown_by], before[which])
        changes = shows_kind & (own != _previous_on_link(of_link, which, before))
        for each, kind in zip(link[changes].tolist(), own[changes].tolist(), strict=True):
            self._kinds.put(each, kind)
        self.note_dependence(messages, changes | ~shows_kind)
        return np.where(of_link == UNDECIDED, own, of_link)

    def note_dependence(self, messages: Spans, chosen: Mask) -> None:
        """Is told which messages change what is known of their link, or depend on it. The prefilter must keep those."""


def fits(messages: Slices) -> Ints:
    """For each kind of label, a row that says how well each message's SCCP is formed behind it."""
    return np.stack([sccp_form.grade(messages.after(size)) for size in HEADER_SIZES])


def best_kind(fit: Ints) -> Ints:
    """Where no kind fits at all, ITU is taken, and SCCP will tell what is wrong with the message."""
    best = fit.max(axis=0)
    return np.where((best > sccp_form.ILL_FORMED) & ((fit == best).sum(axis=0) > 1), UNDECIDED, fit.argmax(axis=0))


def point_codes(messages: Slices, kind: Ints) -> tuple[Ints, Ints]:
    """The originating and the destination point codes."""
    first, kinds = messages.u24_little(1), [kind == ANSI, kind == JAPANESE]
    japanese, itu = messages.u24_little(3) & 0xFFFF, messages.u24_little(2) >> 6 & 0x3FFF
    origin = np.select(kinds, [messages.u24_little(4), japanese], itu)
    return origin, first & np.select(kinds, [0xFFFFFF, 0xFFFF], 0x3FFF)


def _previous_on_link(values: Ints, link: Ints, before: Ints) -> Ints:
    """For each row, the value of the row before it on its link; for a link's first row, the link's in `before`."""
    order, previous = np.argsort(link, kind="stable"), before[link]
    same = link[order[1:]] == link[order[:-1]]
    previous[order[1:][same]] = values[order[:-1][same]]
    return previous
