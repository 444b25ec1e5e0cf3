"""Works out the frames of each flow from what the recorder noted."""

from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from rrlp_pcap.arrays import Ints
from rrlp_pcap.carriers.core.connections import Step
from rrlp_pcap.carriers.core.spans import ORDINAL_BITS
from rrlp_pcap.pipeline.flow_frames.recorder import Recorder
from rrlp_pcap.pipeline.flow_frames.tcp import TcpConnection
from rrlp_pcap.pipeline.flow_index import flows_of

_SET_UP_WITHIN_NS = 10 * 10**9


class Frame(NamedTuple):
    """A frame's file, as an index into the inputs, and its number in that file."""

    file: int
    number: int


class Bundled(NamedTuple):
    """The number of other `messages` in some flows' frames, and the `flows` to which any of them belong."""

    messages: int
    flows: list[int]


class FlowFrames:
    """Answers which frames a flow consists of. Flows are numbered from 1, as in the tables."""

    def __init__(self, recorder: Recorder) -> None:
        self._recorder = recorder
        self._file, self._number, time_ns = recorder.frames.columns()
        self._segments, self._tcp_of, self._encrypted = recorder.segments, dict[int, TcpConnection](), set[int]()
        for connection, ordinal, parts in recorder.tcp.parts():
            self._tcp_of[ordinal] = connection
            self._segments[ordinal] += parts or []
            if parts is None:
                self._encrypted.add(ordinal)
        self._link_of: dict[int, int] = dict(recorder.lapdm.columns().T.tolist())
        self._on_link = _ordinals_by(*recorder.lapdm.columns())
        flow_of = _flows_of_connections(recorder, time_ns)
        logs = (recorder.tracked.log.columns(), recorder.events.columns())
        self._tracked, self._events = (_ordinals_by(each[0], flow_of[each[1]]) for each in logs)

    def frames(self, *flows: int, readable_alone: bool = False) -> list[Frame]:
        """Return the frames of these flows in capture order: set-up, every segment and fragment, and release.

        `readable_alone` adds those frames of a shared TCP connection without which the flows could not be read.
        """
        rows = np.array(sorted({each for flow in flows for each in self._frames(flow, readable_alone)}), np.int64) - 1
        return list(map(Frame, self._file[rows].tolist(), self._number[rows].tolist()))

    def is_encrypted(self, flow: int) -> bool:
        return not self._encrypted.isdisjoint(self._tracked[flow])

    def bundled_with(self, *flows: int) -> Bundled:
        """Find the messages that share a frame with these flows, but belong to none of them."""
        frames = {each for flow in flows for each in self._frames(flow, readable_alone=True)}
        own = Counter(ordinal for flow in flows for ordinal in self._tracked[flow])
        events = [ordinal for flow in flows for ordinal in self._events[flow]]
        own.update(self._with_segments([*own, *events]) - own.keys() - self._tcp_of.keys())
        (bundled,) = self._recorder.bundled.columns()
        others = Counter(bundled.tolist()) - own
        near = {ordinal for ordinal in others if not frames.isdisjoint(_frames_of(self._with_segments([ordinal])))}
        sharing = {each for each, ordinals in self._tracked.items() if near.intersection(ordinals)}
        return Bundled(sum(others[ordinal] for ordinal in near), sorted(sharing - {0, *flows}))

    def _frames(self, flow: int, readable_alone: bool) -> set[int]:
        ordinals = {*self._tracked[flow], *self._events[flow]}
        for connection in {self._tcp_of[ordinal] for ordinal in ordinals if ordinal in self._tcp_of}:
            if connection.is_supl and connection.messages <= ordinals:
                ordinals.update(connection.ordinals)
            elif readable_alone and self.is_encrypted(flow):  # TLS needs every segment up to the flow's end
                ordinals.update(connection.ordinals[: bisect_right(connection.ordinals, max(self._tracked[flow]))])
            elif readable_alone:  # the SYNs show who the client is
                ordinals.update(connection.opening)
        frames = _frames_of(self._with_segments(ordinals | self._lapdm_ordinals(ordinals)))
        waiting = list(frames)
        while waiting:
            fragments = _frames_of(self._recorder.fragments.get(waiting.pop() << ORDINAL_BITS, ())) - frames
            frames |= fragments
            waiting += fragments
        return frames

    def _lapdm_ordinals(self, own: set[int]) -> set[int]:
        """Return all that a flow's LAPDm links carried during it, with repeats and what never became a message."""
        links = [self._on_link[link] for link in {self._link_of[each] for each in own if each in self._link_of}]
        return {ordinal for on in links for ordinal in on[bisect_left(on, min(own)) : bisect_left(on, max(own))]}

    def _with_segments(self, ordinals: Iterable[int]) -> set[int]:
        """Add the segments of these messages, and their segments in turn.

        The segments that TCP gives are not followed further, since one may end a message and start the next.
        """
        found = set(ordinals)
        waiting = list(found)
        while waiting:
            parts = set(self._segments.get(ordinal := waiting.pop(), ())) - found
            found |= parts
            waiting += () if ordinal in self._tcp_of else parts
        return found


def _frames_of(ordinals: Iterable[int]) -> set[int]:
    return {ordinal >> ORDINAL_BITS for ordinal in ordinals}


def _ordinals_by(ordinal: Ints, key: Ints) -> dict[int, list[int]]:
    ordinals = defaultdict(list)
    for one, each in zip(ordinal.tolist(), key.tolist(), strict=True):
        ordinals[each].append(one)
    return ordinals


def _flows_of_connections(recorder: Recorder, time_ns: Ints) -> Ints:
    """Return each connection's flow, or 0.

    Several layers open a channel and several close it, so a SABM before the UA, or a DISC after the CHANNEL RELEASE,
    is a connection of its own. It gets the flow of its neighbour on the same channel.
    """
    made, columns = recorder.tracked.made, recorder.tracked.log.columns()
    flow_of = flows_of(recorder.store)[1].of(np.arange(len(made))) + 1
    ordinal, connection, key, step = columns[:, np.lexsort((columns[0], columns[2]))]
    only_opens = np.bincount(connection, step != Step.OPEN, len(made)) == 0
    only_closes = np.bincount(connection, step != Step.CLOSE, len(made)) == 0
    is_soon = np.abs(np.diff(time_ns[(ordinal >> ORDINAL_BITS) - 1])) <= _SET_UP_WITHIN_NS
    rows = np.flatnonzero((np.diff(key) == 0) & (np.diff(connection) != 0) & is_soon)
    neighbours = list(zip(connection[rows].tolist(), connection[rows + 1].tolist(), strict=True))
    for earlier, later in reversed(neighbours):
        if only_opens[earlier] and not flow_of[earlier] and made[earlier].imsi in (None, made[later].imsi):
            flow_of[earlier] = flow_of[later]
    for earlier, later in neighbours:
        if only_closes[later] and not flow_of[later]:
            flow_of[later] = flow_of[earlier]
    return flow_of
