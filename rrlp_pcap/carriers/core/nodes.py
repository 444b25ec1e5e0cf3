"""Names signalling nodes. A node is a number: its point code, or else a key for its address."""

from collections.abc import Callable

import numpy as np

from rrlp_pcap.arrays import Ints, Mask
from rrlp_pcap.carriers.core.bounded import LruMap
from rrlp_pcap.carriers.core.spans import zipped

POINT_CODE_BITS = 32  # the network indicator is above them
_NODES_WITH_POINT_CODE = 1 << 40
_MOST_NODES = 1 << 16


def has_point_code(nodes: Ints) -> Mask:
    return (nodes >= 0) & (nodes < _NODES_WITH_POINT_CODE)


def point_code(node: int) -> int | None:
    """Return a node's point code, or None if it is known by a key, as over SUA and SCCPlite."""
    return node % (1 << POINT_CODE_BITS) if 0 <= node < _NODES_WITH_POINT_CODE else None


class NodeNames(LruMap[str]):
    """Holds the addresses of the nodes that have no point code."""

    def __init__(self, limit: int = _MOST_NODES) -> None:
        super().__init__(limit)

    def learn(self, nodes: Ints, addresses: Ints, text_of: Callable[[int], str]) -> None:
        """Name each node by its address. A node with several addresses keeps the first."""
        nodes, first = np.unique(nodes, return_index=True)
        for node, address in zipped(nodes, addresses[first]):
            self.put(node, self.get(node) or text_of(address))

    def of(self, node: int) -> str | None:
        code = point_code(node)
        return self.get(node) if code is None else str(code)
