"""Tells which network two point codes are in, when the two nodes do not send the same network indicator."""

import numpy as np

from rrlp_pcap.carriers.core.grouping import KeyGroups
from rrlp_pcap.carriers.core.nodes import POINT_CODE_BITS
from rrlp_pcap.carriers.core.spans import key_of, zipped
from rrlp_pcap.carriers.ss7 import mtp
from rrlp_pcap.carriers.ss7.sccp import SccpMessages

MOST_DIRECTIONS = 1 << 16
_POINT_CODE = (1 << POINT_CODE_BITS) - 1

_Direction = tuple[int, int, int]  # the network indicator, and the originating and the destination point code


class Networks:
    """Gives both directions between two nodes the same network indicator.

    A point code is unique only within its network, so the indicator is part of a node's name. But two nodes are often
    set up with different indicators. If neither A to B nor B to A is answered under its own indicator, the later
    direction therefore takes the indicator of the earlier, until such an answer is seen.
    """

    def __init__(self) -> None:
        self._directions: set[_Direction] = set()
        self._indicators: dict[tuple[int, int], list[int]] = {}  # by originating and destination point code
        self._taken: dict[_Direction, int] = {}  # the indicator that a direction has taken in place of its own

    def unified(self, messages: SccpMessages) -> SccpMessages:
        """Return the messages with the same two nodes in both directions."""
        groups = KeyGroups(key_of(messages.source, messages.target))
        first = groups.first_rows()
        source, target = messages.source[first], messages.target[first]
        columns = (source >> POINT_CODE_BITS, source & _POINT_CODE, target & _POINT_CODE)
        directions: list[_Direction] = list(zipped(*columns))
        taken, ended = dict(self._taken), dict[_Direction, int]()
        for row, direction in sorted(zip(first.tolist(), directions, strict=True)):
            if direction not in self._directions and len(self._directions) < MOST_DIRECTIONS:
                self._directions.add(direction)
                ended |= dict.fromkeys(self._add(direction), row)
                if direction in self._taken:
                    taken[direction] = self._taken[direction]
        if not taken:
            return messages
        which = groups.index()
        network = np.array([taken.get(each, each[0]) for each in directions], np.int64)[which]
        until = np.array([ended.get(each, len(messages)) for each in directions], np.int64)[which]
        network = np.where(np.arange(len(messages)) < until, network, messages.source >> POINT_CODE_BITS)
        source, target = (mtp.node(network, each & _POINT_CODE) for each in (messages.source, messages.target))
        return messages.replaced(source=source, target=target)

    def _add(self, direction: _Direction) -> list[_Direction]:
        """Note a new direction, and return those that now go back to their own indicator."""
        network, origin, destination = direction
        forward = self._indicators.setdefault((origin, destination), [])
        reverse = self._indicators.get((destination, origin), [])
        forward.append(network)
        if network in reverse:
            alike = [(each, origin, destination) for each in forward]
            released = [(network, destination, origin), *(each for each in alike if self._taken.get(each) == network)]
            return [each for each in released if self._taken.pop(each, None) is not None]
        unanswered = [each for each in reverse if each not in forward]
        if len(unanswered) == 1:
            self._taken[direction] = self._taken.get((unanswered[0], destination, origin), unanswered[0])
        return []
