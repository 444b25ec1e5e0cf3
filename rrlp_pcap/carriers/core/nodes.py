"""The names of signalling nodes. A node is a number: its point code, or else a key for its address."""

from rrlp_pcap.arrays import Ints, Mask
from rrlp_pcap.carriers.core.recent import Recent

_POINT_CODES, _NODES_WITH_POINT_CODE = 1 << 32, 1 << 40
_MOST_NODES = 1 << 16


def has_point_code(nodes: Ints) -> Mask:
    return (nodes >= 0) & (nodes < _NODES_WITH_POINT_CODE)


class NodeNames(Recent[str]):
    """Holds the addresses of the nodes that have no point code."""

    def __init__(self, limit: int = _MOST_NODES) -> None:
        super().__init__(limit)

    def of(self, node: int) -> str | None:
        return str(node % _POINT_CODES) if 0 <= node < _NODES_WITH_POINT_CODE else self.get(node)
