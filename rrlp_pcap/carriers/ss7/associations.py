"""Names the two ends of an SCTP association with SUA, whichever of its paths a message takes (RFC 9260, 6.4)."""

from dataclasses import dataclass

import numpy as np

from rrlp_pcap.carriers.core.bounded import LruMap
from rrlp_pcap.carriers.core.grouping import KeyGroups
from rrlp_pcap.carriers.core.spans import key_of, zipped
from rrlp_pcap.carriers.ss7 import sigtran
from rrlp_pcap.carriers.ss7.sccp import SccpMessages, Type

_MOST_DIRECTIONS = 4096
_MOST_ALIKE_REQUESTS = 8


@dataclass(eq=False)
class _Direction:
    """One direction of an association, with the names of its ends. It is `paired` once its reverse has the same two."""

    source: int
    target: int
    paired: bool = False


class Associations:
    """Pairs the directions of associations.

    A verification tag names only one direction, and the other may use different addresses at both ends. Two
    directions belong together if one uses the other's path backwards, or confirms the other's connection request.
    """

    def __init__(self) -> None:
        self._by_tag: LruMap[_Direction] = LruMap(_MOST_DIRECTIONS)
        self._by_path: LruMap[_Direction] = LruMap(_MOST_DIRECTIONS)
        self._by_request: LruMap[list[_Direction]] = LruMap(_MOST_DIRECTIONS)

    def with_nodes(self, signals: SccpMessages) -> SccpMessages:
        """Return the signals with the names of the association's ends in place of IP addresses."""
        source_port, target_port = sigtran.ports(signals)
        source, target = key_of(signals.source, source_port), key_of(signals.target, target_port)
        request = np.where(
            signals.kind == Type.CR,
            key_of(source_port, target_port, signals.reference),
            key_of(target_port, source_port, signals.reference),
        )
        path, way_back = key_of(source, target), key_of(target, source)
        columns = (signals.connection, source, target, path, way_back, signals.kind, request)

        tags = KeyGroups(signals.connection)
        known = [self._by_tag.get(tag) or _Direction(0, 0) for tag in signals.connection[tags.first_rows()].tolist()]
        which = tags.index()
        nodes = np.array([(each.source, each.target) for each in known], np.int64).reshape(-1, 2)[which]
        rows = np.flatnonzero(~np.array([each.paired for each in known], bool)[which])
        if len(rows):
            nodes[rows] = [self._follow(*each) for each in zipped(*columns, rows=rows)]
        return signals.replaced(source=nodes[:, 0], target=nodes[:, 1])

    def _follow(
        self, tag: int, source: int, target: int, path: int, way_back: int, kind: int, request: int
    ) -> tuple[int, int]:
        """Take a message of a direction that may still lack its reverse, and return the names of its ends."""
        if (own := self._by_tag.get(tag)) is None:
            # An association that is set up again has new tags, but its nodes are the same.
            earlier = self._by_path.get(path) or _Direction(source, target)
            self._by_tag.put(tag, own := _Direction(earlier.source, earlier.target))
        if not own.paired:
            self._by_path.put(path, own)
            reverse = self._by_path.get(way_back)
            if reverse is None and kind == Type.CC:
                reverse = self._requester(request, own, source, target)
            if reverse is not None and reverse is not own:
                own.source, own.target, own.paired, reverse.paired = reverse.target, reverse.source, True, True
            elif kind == Type.CR and own not in (waiting := self._by_request.get(request, [])):
                self._by_request.put(request, [*waiting[-_MOST_ALIKE_REQUESTS:], own])
        return own.source, own.target

    def _requester(self, request: int, own: _Direction, source: int, target: int) -> _Direction | None:
        """Return the one direction that a confirm can answer. Several nodes may have chosen the same reference."""
        waiting = [each for each in self._by_request.get(request, []) if not each.paired and each is not own]
        if len(waiting) > 1:
            waiting = [each for each in waiting if each.source == target or each.target == source]
        return waiting[0] if len(waiting) == 1 else None
