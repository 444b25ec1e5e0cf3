"""LAPDm (TS 44.006): joins layer 3 messages from frames, and drops the frames that were sent again."""

from typing import NamedTuple

import numpy as np

from rrlp_pcap.arrays import Ints, Mask
from rrlp_pcap.carriers.core.bounded import LruMap
from rrlp_pcap.carriers.core.grouping import KeyGroups
from rrlp_pcap.carriers.core.reassembly import Reassembly
from rrlp_pcap.carriers.core.skips import Reason, SkipCounts
from rrlp_pcap.carriers.core.spans import Spans, among, key_of, zipped

SABM, UA, DISC, UI = 0x2F, 0x63, 0x43, 0x03
POLL = 0x10
HEADER, FRAME_SIZE, FILL = 3, 23, 0x2B
SDCCH_OCTETS_S = 20 / 0.2354  # one frame in each 51-multiframe
MODULUS = 8
MOST_LINKS = 1 << 16
_MORE = 0x02
_UNNUMBERED, _UNKNOWN = -1, -2  # stand in for an N(S); after an unnumbered frame comes number 0

# The state of one direction of a channel: the N(S) and contents of its last frame, and the last frame to follow a gap.
_Link = tuple[int, bytes, int]
_NEW_LINK: _Link = (_UNKNOWN, b"", 0)


class LinkTraffic(NamedTuple):
    """The traffic of SAPI 0. The frames that `established` a link hold its first layer 3 message, if there is one.

    The `connection` of each of the `messages` is the number of the last frame that followed a gap on its link.
    """

    established: Spans
    messages: Spans
    disconnected: Spans


def acknowledged_mode(frames: Spans) -> Spans:
    """Return the I frames of SAPI 0, and the frames that set that link up or take it down."""
    control = frames.seen_as("LAPDm").u8(1) & ~POLL
    return frames.where(_on_sapi_0(frames) & ((control & 1 == 0) | among(control, (SABM, UA, DISC))))


def unacknowledged(frames: Spans) -> Spans:
    """Return the messages in the UI frames of SAPI 0. A logger may put more in one than its length field can count."""
    frames = frames.where(_on_sapi_0(frames) & (frames.u8(1) & ~POLL == UI) & (frames.size > HEADER))
    messages = frames.after(HEADER).first(np.where(frames.size > FRAME_SIZE, frames.size, frames.u8(2) >> 2))
    return messages.where(messages.size > 0)


def _on_sapi_0(frames: Spans) -> Mask:
    return frames.u8(0) & 0x1D == 0x01


class Lapdm:
    def __init__(self, skips: SkipCounts) -> None:
        self.segments = Reassembly("LAPDm", skips, MODULUS, marks_first=False)
        self._links: LruMap[_Link] = LruMap(MOST_LINKS)

    def read(self, frames: Spans, channel: Ints) -> LinkTraffic:
        """Read frames of the acknowledged mode. The `channel` of each becomes the `target` of what it carries."""
        if not len(frames):
            return LinkTraffic(frames, frames, frames)
        fits = (frames.size >= HEADER) & (HEADER + (frames.u8(2) >> 2) <= frames.size)
        frames = frames.without(~fits, Reason.MALFORMED, "LAPDm length")
        control, length = frames.u8(1) & ~POLL, frames.u8(2)
        contents = frames.replaced(target=channel[fits]).after(HEADER).first(length >> 2)
        number = np.where(control & 1, _UNNUMBERED, control >> 1 & 7)
        link = key_of(contents.source, contents.target) ^ contents.direction
        previous, repeated, last_gap = self._follow(contents, link, number)
        contents = contents.replaced(connection=last_gap)
        contents.skip_where(repeated, Reason.RETRANSMITTED, "LAPDm")
        contents.skip_where(last_gap == contents.frame, Reason.INCOMPLETE, "LAPDm frame that follows a gap in N(S)")

        first, last, ignored = previous == _UNNUMBERED, length & _MORE == 0, (number == _UNNUMBERED) | repeated
        messages = self.segments.join(contents, link, first, last, number, ignored)
        # A UA echoes the SABM's message, which a capture of the downlink alone would otherwise lack.
        established = (control == SABM) | ((control == UA) & (contents.size > 0))
        return LinkTraffic(contents.where(established), messages, contents.where(control == DISC))

    def _follow(self, contents: Spans, link: Ints, number: Ints) -> tuple[Ints, Mask, Ints]:
        """Return for each frame the previous N(S) on its link, whether it repeats that frame, and the last gap."""
        # An unnumbered frame counts in both directions, whose links differ in their last bit.
        rows = np.repeat(np.arange(len(number)), 1 + (number == _UNNUMBERED))
        is_echo = np.diff(rows, prepend=-1) == 0
        link, number = link[rows] ^ is_echo, number[rows]
        links = KeyGroups(link)
        (later, earlier), first, last = links.pairs(), links.first_rows(), np.sort(links.last_rows())
        before = {row: self._links.get(link.item(row), _NEW_LINK) for row in first.tolist()}
        previous, last_gap, row_before = np.zeros((3, len(rows)), np.int64)
        previous[later], row_before[later] = number[earlier], rows[earlier]
        previous[first] = [each for each, _, _ in before.values()]
        last_gap[first] = [each for _, _, each in before.values()]

        repeated = (number == previous) & (number != _UNNUMBERED)
        alike = np.flatnonzero(repeated)
        copies, originals = contents.slices(rows[alike]), contents.slices(row_before[alike])
        for row, own, other in zipped(alike, copies.octets(), originals.octets()):
            repeated[row] = own == (before[row][1] if row in before else other)
        has_gap = (number != _UNNUMBERED) & (previous != _UNKNOWN) & (number != (previous + 1) % MODULUS) & ~repeated
        last_gap = np.where(has_gap, contents.frame[rows], last_gap)[links.latest(has_gap)]

        states = zipped(number[last], contents.slices(rows[last]).octets(), last_gap[last])
        for key, state in zip(link[last].tolist(), states, strict=True):
            self._links.put(key, state)
        return previous[~is_echo], repeated[~is_echo], last_gap[~is_echo]
