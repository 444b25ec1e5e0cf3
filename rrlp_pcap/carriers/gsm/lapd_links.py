"""Tells which link a LAPD frame is on, where several were captured. A TEI is unique only on its link (TS 48.056)."""

from dataclasses import dataclass

import numpy as np

from rrlp_pcap.arrays import Ints
from rrlp_pcap.carriers.core.bounded import LruMap
from rrlp_pcap.carriers.core.grouping import KeyGroups
from rrlp_pcap.carriers.core.spans import Spans, key_of
from rrlp_pcap.carriers.ip.link import interface_keys, interface_numbers

_COMMAND_BIT = 0x0200  # in the address; in I frames it tells the direction
_MODULUS, _WINDOW = 128, 7
_MOST_SENDERS, _MOST_WAITING = 1 << 14, 64


@dataclass(eq=False)
class _Sender:
    """One direction of a TEI on one interface. `link` has the key and number of the interface that names its link."""

    interface: tuple[int, int]
    link: tuple[int, int]
    next_number: int = 0
    partner: "_Sender | None" = None


class LapdLinks:
    """Takes each interface for a link, unless the capture has an interface for each direction.

    A direction that is alone on its interface is therefore paired with a reverse that is alone on another, if it
    acknowledges that one's frames. The pairing ends if either interface turns out to have both directions.
    """

    def __init__(self) -> None:
        self._senders: LruMap[_Sender] = LruMap(_MOST_SENDERS)
        self._waiting: dict[int, list[_Sender]] = {}  # by address

    def links_of(self, frames: Spans) -> tuple[Ints, Ints]:
        """Return a key for each I frame's link, and the number of an interface that the link was captured on."""
        interface, address = interface_keys(frames), frames.u16(0)
        # Links change only when a new sender appears. In between, each sender's last frame is enough for its N(S).
        sender, leads = key_of(interface, address), np.zeros(len(frames), bool)
        leads[KeyGroups(sender).first_rows()] = True
        stretches = KeyGroups(key_of(sender, np.cumsum(leads)))
        last = stretches.last_rows()
        leads[last] = True
        columns = (interface, interface_numbers(frames), address, frames.u8(2) >> 1, frames.u8(3) >> 1)
        links = np.empty((len(frames), 2), np.int64)
        links[leads] = np.fromiter(map(self._follow, *(each[leads].tolist() for each in columns)), (np.int64, 2))
        links = links[last[stretches.index()]]
        return links[:, 0], links[:, 1]

    def _follow(self, key: int, number: int, address: int, sent: int, received: int) -> tuple[int, int]:
        """Take a frame on the interface with this key and number, and return its link."""
        if (sender := self._senders.get(key << 16 | address)) is None:
            self._senders.put(key << 16 | address, sender := _Sender((key, number), (key, number)))
            if reverse := self._senders.get(key << 16 | address ^ _COMMAND_BIT):
                if former := reverse.partner:
                    former.link, former.partner = former.interface, None
                reverse.link = reverse.interface
            else:
                reverse = self._reverse_elsewhere(address, number, received)
            if reverse:
                sender.link, sender.partner, reverse.partner = reverse.link, reverse, sender
            else:
                self._waiting[address] = [*self._waiting.get(address, [])[-_MOST_WAITING:], sender]
        sender.next_number = sent + 1
        return sender.link

    def _reverse_elsewhere(self, address: int, number: int, received: int) -> _Sender | None:
        """Return the lone sender on another interface whose frames a new sender acknowledges, if there is one."""

        def unacknowledged(other: _Sender) -> int:
            return min((other.next_number - received) % _MODULUS, _WINDOW + 1)

        def rank(other: _Sender) -> tuple[bool, bool, int]:
            # Between links whose numbers are alike, interfaces 0 and 1 belong together, then 2 and 3, and so on.
            return unacknowledged(other) > _WINDOW, other.interface[1] != number ^ 1, unacknowledged(other)

        alone = [each for each in self._waiting.get(address ^ _COMMAND_BIT, []) if each.partner is None]
        # Tools that write frames from a log leave N(R) at 0, so that value rules nothing out.
        return min((each for each in alone if received == 0 or unacknowledged(each) <= _WINDOW), key=rank, default=None)
