"""Which radio channel a LAPDm frame is on, when its ARFCN does not say.

A handset's own log gives each frame of a hopping channel the ARFCN of its burst, and may give 0 on the uplink. A
receiver's log has several carriers on one timeslot, which are different channels. The sequence numbers tell the two
cases apart.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from rrlp_pcap.carriers.core.bounded import LruMap
from rrlp_pcap.carriers.core.spans import UPLINK, Spans, key_of
from rrlp_pcap.carriers.gsm import gsmtap
from rrlp_pcap.carriers.gsm.lapdm import DISC, HEADER, MOST_LINKS, POLL, SABM, UA, numbered_or_set_up

_FRAMES_TO_SETTLE = 8  # on a single ARFCN, after which a channel is taken not to hop
_MOST_ON_A_SLOT = 64


@dataclass(slots=True)
class _Channel:
    """`next_number` has the N(S) that is expected in each direction, or None while that is not known."""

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
        return all(expected is None or (expected - number) % 8 <= 1 for expected, number in numbers)


class Hopping:
    def __init__(self) -> None:
        self._slots: LruMap[list[_Channel]] = LruMap(MOST_LINKS)

    def by_channel(self, frames: Spans) -> Spans:
        """The frames, each with the `target` of the first frame of its channel."""
        rows = np.flatnonzero(numbered_or_set_up(frames))
        chosen, target = frames.where(rows), frames.target.copy()
        slot = key_of(chosen.source, gsmtap.slot_of(chosen.target))
        columns = (slot, chosen.target, chosen.direction, chosen.u8(1))
        contents = chosen.after(HEADER).first((chosen.u8(2) >> 2) * (chosen.u8(1) & 1)).strings()
        target[rows] = list(map(self._name, *(column.tolist() for column in columns), contents))
        return replace(frames, target=target)

    def _name(self, slot: int, target: int, direction: int, control: int, contents: bytes) -> int:
        channels, arfcn, kind = self._slots.get(slot, []), gsmtap.arfcn_of(target), control & ~POLL
        has_arfcn = arfcn != 0 or direction != UPLINK
        channel = None if kind == SABM else _channel_of(channels, arfcn, has_arfcn, direction, control, contents)
        if channel is None:
            start = 0 if kind in (SABM, UA) else None
            channel = _Channel(target, contents, [start, start])
            kept = [each for each in channels if each.name != target and arfcn not in each.arfcns]
            self._slots.put(slot, [channel, *kept[:_MOST_ON_A_SLOT]])
        channel.frames += 1
        if has_arfcn:
            channel.arfcns.add(arfcn)
        if kind == UA:
            channel.is_confirmed = True
            if contents:
                channel.next_number = [0, 0]
        elif not control & 1:
            channel.next_number[direction] = ((control >> 1 & 7) + 1) % 8
        return channel.name


def _channel_of(
    channels: list[_Channel], arfcn: int, has_arfcn: bool, direction: int, control: int, contents: bytes
) -> _Channel | None:
    """The channels of the frame's timeslot and subslot are given from the newest to the oldest."""
    if not channels:
        return None
    newest = channels[0]
    if has_arfcn:
        known = next((each for each in channels if arfcn in each.arfcns), None)
        if known is newest or newest.is_settled or (known and len(known.arfcns) == len(newest.arfcns) == 1):
            return known
        return newest if newest.expects(direction, control, contents) else known
    return next((each for each in channels if each.expects(direction, control, contents)), newest)
