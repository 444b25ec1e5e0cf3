"""Frames that arrive twice, on links whose own numbering we do not follow."""

import numpy as np

from rrlp_pcap.arrays import Ints
from rrlp_pcap.carriers.core.ledger import Reason
from rrlp_pcap.carriers.core.recent import Recent
from rrlp_pcap.carriers.core.spans import NO_TIME_NS, Spans

_MOST_STREAMS = 1 << 16


class Repeats:
    """A frame is a repeat if it equals one of the last `depth` of its stream, and comes within `window_s` of it."""

    def __init__(self, detail: str, depth: int, window_s: float) -> None:
        self._detail = detail
        self._depth = depth
        self._window_ns = window_s * 1e9
        self._streams: Recent[dict[tuple[int, bytes], int]] = Recent(_MOST_STREAMS)

    @classmethod
    def from_mirror_ports(cls) -> "Repeats":
        """Without sequence numbers, only an immediate copy is sure not to be a message of its own."""
        return cls("the same frame twice", depth=1, window_s=0.01)

    @classmethod
    def from_link(cls, protocol: str) -> "Repeats":
        """For a link that numbers its frames modulo 128, and sends the last few again after an error."""
        return cls(protocol, depth=64, window_s=5)

    def first_copies(self, spans: Spans, stream: Ints, number: Ints | None = None) -> Spans:
        numbers = [0] * len(spans) if number is None else number.tolist()
        contents = zip(numbers, spans.strings(), strict=True)
        repeated = list(map(self._is_repeat, stream.tolist(), contents, spans.time.view(np.int64).tolist()))
        return spans.without(np.array(repeated, bool), Reason.RETRANSMITTED, self._detail)

    def _is_repeat(self, stream: int, content: tuple[int, bytes], time_ns: int) -> bool:
        recent = self._streams.get(stream, {})
        self._streams.put(stream, recent)
        seen_ns = recent.pop(content, NO_TIME_NS)
        recent[content] = time_ns
        if len(recent) > self._depth:
            del recent[next(iter(recent))]
        return seen_ns != NO_TIME_NS and abs(time_ns - seen_ns) <= self._window_ns
