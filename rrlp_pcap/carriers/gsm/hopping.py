"""Tells which radio channel a LAPDm frame is on, when its ARFCN does not say.

A handset's own log gives each frame of a hopping channel the ARFCN of its burst, and may give 0 on the uplink. A
receiver's log has several carriers on one timeslot, which are different channels. The sequence numbers tell the two
cases apart. A *slot* is one timeslot and subslot of one sending host.
"""

from dataclasses import dataclass, field

import numpy as np

from rrlp_pcap.arrays import Ints, Mask
from rrlp_pcap.carriers.core.bounded import LruMap
from rrlp_pcap.carriers.core.grouping import KeyGroups
from rrlp_pcap.carriers.core.spans import UPLINK, Spans, key_of
from rrlp_pcap.carriers.gsm import gsmtap
from rrlp_pcap.carriers.gsm.lapdm import DISC, HEADER, MODULUS, MOST_LINKS, POLL, SABM, UA

_FRAMES_TO_SETTLE = 8  # on a single ARFCN, after which a channel is taken not to hop
_MOST_ON_A_SLOT = 64


@dataclass(slots=True)
class _Channel:
    """`name` is its first frame's `target`. `next_number` has the N(S) that is due in each direction, if known."""

    name: int
    first_message: bytes
    next_number: list[int | None]
    arfcns: set[int] = field(default_factory=set)
    frames: int = 0
    is_confirmed: bool = False

    @property
    def is_settled(self) -> bool:
        return self.frames >= _FRAMES_TO_SETTLE and len(self.arfcns) == 1

    def expects(self, direction: int, control: int, contents: bytes) -> bool:
        if control & ~POLL == UA:
            return not contents or (contents == self.first_message and not self.is_confirmed)
        if control & 1:
            return control & ~POLL == DISC
        # A frame may be sent again, and may cross one from the other end.
        numbers = ((self.next_number[direction], control >> 1 & 7), (self.next_number[1 - direction], control >> 5))
        return all(expected is None or (expected - number) % MODULUS <= 1 for expected, number in numbers)


class Hopping:
    def __init__(self) -> None:
        self._slots: LruMap[list[_Channel]] = LruMap(MOST_LINKS)  # each has its newest channel first

    def channels(self, frames: Spans) -> Ints:
        """Return for each frame of the acknowledged mode the `target` of the first frame on its channel."""
        slot, arfcn = key_of(frames.source, gsmtap.slot_of(frames.target)), gsmtap.arfcn_of(frames.target)
        control, has_arfcn = frames.u8(1), (arfcn != 0) | (frames.direction != UPLINK)
        leader = self._leaders(slot, arfcn, has_arfcn, frames.direction, control)
        count = np.bincount(leader, minlength=len(frames))
        rows = np.flatnonzero(count)
        contents = frames.where(rows).after(HEADER).first((frames.u8(2)[rows] >> 2) * (control[rows] & 1)).strings()
        columns = (slot, frames.target, arfcn, has_arfcn, frames.direction, control, count)
        names = np.empty(len(frames), np.int64)
        names[rows] = list(map(self._follow, *(column[rows].tolist() for column in columns), contents))
        return names[leader]

    def _leaders(self, slot: Ints, arfcn: Ints, has_arfcn: Mask, direction: Ints, control: Ints) -> Ints:
        """Return for each frame the row that is surely on the same channel. Only those rows need to be followed.

        On a slot where nothing can hop, an I frame is on the channel of the frame before it with its ARFCN. Only the
        last one in each direction is followed, for its N(S). On any other slot every frame is followed.
        """
        carriers = KeyGroups(carrier := slot + (arfcn << 1))
        first = carriers.first_rows()
        first = first[control[first] & ~POLL != SABM]
        may_hop = ~has_arfcn
        may_hop[first] |= np.fromiter(map(self._may_hop, slot[first].tolist(), arfcn[first].tolist()), bool)
        leads = (control & 1 == 1) | np.isin(slot, slot[may_hop])
        numbered = np.flatnonzero(~leads)
        leads[numbered[KeyGroups(carrier[numbered] + direction[numbered]).last_rows()]] = True
        return carriers.latest(leads)

    def _may_hop(self, slot: int, arfcn: int) -> bool:
        """Tell whether a frame on this ARFCN could belong to a channel that has used another."""
        channels = self._slots.get(slot, [])
        known = _with_arfcn(channels, arfcn)
        return known is None or not len(known.arfcns) == len(channels[0].arfcns) == 1

    def _follow(
        self, slot: int, target: int, arfcn: int, has_arfcn: bool, direction: int, control: int, count: int, data: bytes
    ) -> int:
        """Add a frame to its channel, where it counts as `count` frames, and return the channel's name."""
        channels, kind = self._slots.get(slot, []), control & ~POLL
        channel = None if kind == SABM else _channel_of(channels, arfcn, has_arfcn, direction, control, data)
        if channel is None:
            start = 0 if kind in (SABM, UA) else None
            channel = _Channel(target, data, [start, start])
            kept = [each for each in channels if each.name != target and arfcn not in each.arfcns]
            self._slots.put(slot, [channel, *kept[:_MOST_ON_A_SLOT]])
        channel.frames += count
        if has_arfcn:
            channel.arfcns.add(arfcn)
        if kind == UA:
            channel.is_confirmed = True
            if data:
                channel.next_number = [0, 0]
        elif not control & 1:
            channel.next_number[direction] = ((control >> 1 & 7) + 1) % MODULUS
        return channel.name


def _channel_of(
    channels: list[_Channel], arfcn: int, has_arfcn: bool, direction: int, control: int, contents: bytes
) -> _Channel | None:
    """Choose a frame's channel among those of its slot. None means that it starts a new one."""
    if not channels:
        return None
    newest = channels[0]
    if not has_arfcn:
        return next((each for each in channels if each.expects(direction, control, contents)), newest)
    known = _with_arfcn(channels, arfcn)
    if known is newest or (known and len(known.arfcns) == len(newest.arfcns) == 1) or newest.is_settled:
        return known
    return newest if newest.expects(direction, control, contents) else known


def _with_arfcn(channels: list[_Channel], arfcn: int) -> _Channel | None:
    for each in channels:
        if arfcn in each.arfcns:
            return each
    return None
