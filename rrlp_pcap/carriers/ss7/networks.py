"""Which network two point codes are in, when the two nodes do not send the same network indicator."""

from dataclasses import replace

import numpy as np

from rrlp_pcap.carriers.core.nodes import POINT_CODE_BITS
from rrlp_pcap.carriers.core.spans import Spans, key_of
from rrlp_pcap.carriers.ss7 import mtp

MOST_DIRECTIONS = 1 << 16
_POINT_CODE = (1 << POINT_CODE_BITS) - 1

_Direction = tuple[int, int, int]  # the network indicator, and the originating and the destination point code


class Networks:
    """A point code is unique only within its network, so the indicator is part of a node's name.

    But nodes are often set up with different indicators. So a direction that has no reverse with its own indicator
    takes the indicator of a reverse that has none either, until one of the two does get its own.
    """

    def __init__(self) -> None:
        self._directions: dict[int, _Direction] = {}
        self._indicators: dict[tuple[int, int], list[int]] = {}  # that each pair of point codes was seen with
        self._taken: dict[_Direction, int] = {}  # the indicator that a direction has taken in place of its own

    def unified(self, messages: Spans) -> Spans:
        """The messages, with the same two nodes in both directions."""
        key = key_of(messages.source, messages.target)
        if not self._taken and self._directions.keys() >= set(np.unique(key).tolist()):
            return messages
        keys, first, which = np.unique(key, return_index=True, return_inverse=True)
        ends = (messages.source[first], messages.target[first])
        columns = (ends[0] >> POINT_CODE_BITS, ends[0] & _POINT_CODE, ends[1] & _POINT_CODE)
        directions: list[_Direction] = list(zip(*(column.tolist() for column in columns), strict=True))
        taken, ended = dict(self._taken), dict[_Direction, int]()
        for index in np.argsort(first).tolist():
            if keys.item(index) not in self._directions and len(self._directions) < MOST_DIRECTIONS:
                direction = self._directions[keys.item(index)] = directions[index]
                ended |= dict.fromkeys(self._add(direction), first.item(index))
                if direction in self._taken:
                    taken[direction] = self._taken[direction]
        if not taken:
            return messages
        network = np.array([taken.get(each, each[0]) for each in directions], np.int64)[which]
        until = np.array([ended.get(each, len(messages)) for each in directions], np.int64)[which]
        network = np.where(np.arange(len(messages)) < until, network, messages.source >> POINT_CODE_BITS)
        source, target = (mtp.node(network, each & _POINT_CODE) for each in (messages.source, messages.target))
        return replace(messages, source=source, target=target)

    def _add(self, direction: _Direction) -> list[_Direction]:
        """Note a new direction, and return those that now go back to their own indicator."""
        network, origin, destination = direction
        forward, reverse = (
            self._indicators.setdefault((origin, destination), []),
            self._indicators.get((destination, origin), []),
        )
        forward.append(network)
        if network in reverse:
            released = [(network, destination, origin)]
            released += [
                (each, origin, destination)
                for each in forward
                if self._taken.get((each, origin, destination)) == network
            ]
            return [each for each in released if self._taken.pop(each, None) is not None]
        unanswered = [each for each in reverse if each not in forward]
        if len(unanswered) == 1:
            self._taken[direction] = self._taken.get((unanswered[0], destination, origin), unanswered[0])
        return []
