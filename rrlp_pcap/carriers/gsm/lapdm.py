"""LAPDm (TS 44.006): layer 3 messages from frames that are segmented and sent again."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from rrlp_pcap.arrays import Ints, Mask, latest, run_starts
from rrlp_pcap.carriers.core.bounded import LruMap
from rrlp_pcap.carriers.core.reassembly import Reassembly, with_messages
from rrlp_pcap.carriers.core.skips import Reason, SkipCounts
from rrlp_pcap.carriers.core.spans import Spans, among, key_of

SABM, UA, DISC, UI = 0x2F, 0x63, 0x43, 0x03
POLL = 0x10
HEADER, FRAME_SIZE, FILL = 3, 23, 0x2B
SDCCH_OCTETS_S = 20 / 0.2354  # one frame in each 51-multiframe
_MORE = 0x02
_MODULUS = 8
_UNNUMBERED, _UNKNOWN = -1, -2  # in the place of an N(S); after an unnumbered frame comes number 0
MOST_LINKS = 1 << 16


@dataclass(frozen=True)
class LinkTraffic:
    """What SAPI 0 carried. `established` holds the first layer 3 message, where there is one.

    The `connection` of each of the `messages` is the last frame before which its link had a gap.
    """

    established: Spans
    messages: Spans
    disconnected: Spans


class _Link(NamedTuple):
    """One direction of a channel: its last frame, and the last one before which it had a gap."""

    number: int = _UNKNOWN
    contents: bytes = b""
    last_gap: int = 0


def numbered_or_set_up(frames: Spans) -> Mask:
    """Whether each is an I frame of SAPI 0, or sets that link up or takes it down."""
    control = frames.u8(1) & ~POLL
    return _on_sapi_0(frames) & ((control & 1 == 0) | among(control, (SABM, UA, DISC)))


def unacknowledged(frames: Spans) -> Spans:
    """The messages in the UI frames of SAPI 0. A logger may put more in one than its length field can count."""
    frames = frames.where(_on_sapi_0(frames) & (frames.u8(1) & ~POLL == UI) & (frames.size > HEADER))
    messages = frames.after(HEADER).first(np.where(frames.size > FRAME_SIZE, frames.size, frames.u8(2) >> 2))
    return messages.where(messages.size > 0)


def _on_sapi_0(frames: Spans) -> Mask:
    return frames.u8(0) & 0x1D == 0x01


class Lapdm:
    def __init__(self, skips: SkipCounts) -> None:
        self.segments = Reassembly("LAPDm", skips, _MODULUS)
        self._links: LruMap[_Link] = LruMap(MOST_LINKS)

    def read(self, frames: Spans) -> LinkTraffic:
        if not len(frames):
            return LinkTraffic(frames, frames, frames)
        frames = frames.where(numbered_or_set_up(frames.seen_as("LAPDm")))
        fits = (frames.size >= HEADER) & (HEADER + (frames.u8(2) >> 2) <= frames.size)
        frames = frames.without(~fits, Reason.MALFORMED, "LAPDm length")
        control, length = frames.u8(1) & ~POLL, frames.u8(2)
        contents = frames.after(HEADER).first(length >> 2)
        number = np.where(control & 1, _UNNUMBERED, control >> 1 & 7)
        previous, repeated, last_gap = self._follow(contents, number)
        contents = replace(contents, connection=last_gap)
        contents.where(repeated).skip(Reason.RETRANSMITTED, "LAPDm")
        contents.where(last_gap == contents.frame).skip(Reason.INCOMPLETE, "LAPDm frame that follows a gap in N(S)")

        link, is_new = key_of(frames.source, frames.target, frames.direction), (number != _UNNUMBERED) & ~repeated
        new, last = np.flatnonzero(is_new), length[is_new] & _MORE == 0
        starts = previous[new] == _UNNUMBERED
        rows, joined = self.segments.messages(contents.where(new), link[new], starts, False, last, number[new])
        results, is_whole = np.full(len(frames), None), is_new.copy()
        results[new[rows]], is_whole[new[rows]] = joined, False
        messages = with_messages(contents, np.flatnonzero(~is_whole), results[~is_whole].tolist(), "LAPDm", link)
        # A UA echoes the SABM's message, which a capture of the downlink alone would otherwise lack.
        established = (control == SABM) | ((control == UA) & (contents.size > 0))
        return LinkTraffic(contents.where(established), messages, contents.where(control == DISC))

    def _follow(self, contents: Spans, number: Ints) -> tuple[Ints, Mask, Ints]:
        """For each frame, the number of the one before it on its link, whether it repeats that, and the last gap."""
        # An unnumbered frame counts on the links of both directions.
        rows = np.repeat(np.arange(len(number)), 1 + (number == _UNNUMBERED))
        is_own = run_starts(rows)
        link = key_of(contents.source[rows], contents.target[rows], contents.direction[rows] ^ ~is_own)
        order = np.argsort(link, kind="stable")
        rows, is_own, link = rows[order], is_own[order], link[order]
        frames, number, is_first = contents.where(rows), number[rows], run_starts(link)
        before = {row: self._links.get(link.item(row), _Link()) for row in np.flatnonzero(is_first).tolist()}

        previous = np.roll(number, 1)
        previous[is_first] = [each.number for each in before.values()]
        repeated = (number == previous) & (number != _UNNUMBERED)
        alike = np.flatnonzero(repeated)
        earlier = frames.where(alike - 1).strings()
        for row, own, other in zip(alike.tolist(), frames.where(alike).strings(), earlier, strict=True):
            repeated[row] = own == (before[row].contents if row in before else other)
        has_gap = (number != _UNNUMBERED) & (previous != _UNKNOWN) & (number != (previous + 1) % _MODULUS) & ~repeated
        last_gap = np.zeros(len(rows), np.int64)
        last_gap[is_first] = [each.last_gap for each in before.values()]
        last_gap = np.where(has_gap, frames.frame, last_gap)[latest(has_gap | is_first)]

        final = np.flatnonzero(np.roll(is_first, -1))
        final = final[np.argsort(rows[final], kind="stable")]
        states = map(_Link, number[final].tolist(), frames.where(final).strings(), last_gap[final].tolist())
        for key, state in zip(link[final].tolist(), states, strict=True):
            self._links.put(key, state)
        as_given = np.empty(len(contents), np.int64)
        as_given[rows[is_own]] = np.flatnonzero(is_own)
        return previous[as_given], repeated[as_given], last_gap[as_given]
