"""From what the recorder noted to the frames of each flow."""

from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from rrlp_pcap.arrays import Ints
from rrlp_pcap.carriers.core.connections import Step
from rrlp_pcap.carriers.core.spans import PLACE_BITS
from rrlp_pcap.carriers.joining.flows import flows_of
from rrlp_pcap.carriers.lineage.recorder import Recorder
from rrlp_pcap.carriers.lineage.tcp import TcpConnection

_SET_UP_WITHIN_NS = 10 * 10**9


class Frame(NamedTuple):
    """`file` is an index into the inputs."""

    file: int
    number: int


class Company(NamedTuple):
    """What else is in a flow's frames: how many `messages`, and of which other `flows`, where they are of any."""

    messages: int
    flows: list[int]


class Lineage:
    """Flows are numbered from 1, as in the tables."""

    def __init__(self, recorder: Recorder) -> None:
        self._recorder = recorder
        self._file, self._number, time_ns = recorder.frames.columns()
        self._segments, self._tcp_of, self._encrypted = recorder.segments, dict[int, TcpConnection](), set[int]()
        for connection, place, parts in recorder.tcp.parts():
            self._tcp_of[place] = connection
            self._segments[place] += parts or []
            if parts is None:
                self._encrypted.add(place)
        self._link_of: dict[int, int] = dict(recorder.lapdm.columns().T.tolist())
        self._on_link = _places_by(*recorder.lapdm.columns())
        flow_of = _flows_of_connections(recorder, time_ns)
        logs = (recorder.tracked.log.columns(), recorder.events.columns())
        self._tracked, self._events = (_places_by(each[0], flow_of[each[1]]) for each in logs)

    def frames(self, flow: int, readable_alone: bool = False) -> list[Frame]:
        """In capture order: its set-up, every segment and fragment of its messages, and its release.

        To be `readable_alone` they need a part of any TCP connection that the flow shares with others.
        """
        rows = np.array(sorted(self._frames(flow, readable_alone))) - 1
        return list(map(Frame, self._file[rows].tolist(), self._number[rows].tolist()))

    def is_encrypted(self, flow: int) -> bool:
        return not self._encrypted.isdisjoint(self._tracked[flow])

    def company(self, flow: int) -> Company:
        frames, own = self._frames(flow, readable_alone=True), Counter(self._tracked[flow])
        own.update(self._with_segments([*own, *self._events[flow]]) - own.keys() - self._tcp_of.keys())
        (bundled,) = self._recorder.bundled.columns()
        others = Counter(bundled.tolist()) - own
        near = {place for place in others if not frames.isdisjoint(_frames_of(self._with_segments([place])))}
        flows = [each for each, places in self._tracked.items() if each not in (0, flow) and near.intersection(places)]
        return Company(sum(others[place] for place in near), sorted(flows))

    def _frames(self, flow: int, readable_alone: bool) -> set[int]:
        places = {*self._tracked[flow], *self._events[flow]}
        for connection in {self._tcp_of[place] for place in places if place in self._tcp_of}:
            if connection.is_supl and connection.messages <= places:
                places.update(connection.places)
            elif readable_alone:
                places.update(self._needed_of(connection, flow))
        frames = _frames_of(self._with_segments(places | self._of_lapdm(places)))
        waiting = list(frames)
        while waiting:
            fragments = _frames_of(self._recorder.fragments.get(waiting.pop() << PLACE_BITS, ())) - frames
            frames |= fragments
            waiting += fragments
        return frames

    def _of_lapdm(self, own: set[int]) -> set[int]:
        """All that its links carried meanwhile, and so also what was sent again or never became a message."""
        links = (self._on_link[link] for link in {self._link_of[place] for place in own if place in self._link_of})
        return {place for on in links for place in on[bisect_left(on, min(own)) : bisect_left(on, max(own))]}

    def _needed_of(self, shared: TcpConnection, flow: int) -> list[int]:
        """Its opening tells who the client is. TLS cannot be read with any record missing."""
        if self.is_encrypted(flow):
            return shared.places[: bisect_right(shared.places, max(self._tracked[flow]))]
        return shared.opening

    def _with_segments(self, places: Iterable[int]) -> set[int]:
        """A TCP segment may end one message and start the next, so its own parts are not followed."""
        found = set(places)
        waiting = list(found)
        while waiting:
            parts = set(self._segments.get(place := waiting.pop(), ())) - found
            found |= parts
            waiting += () if place in self._tcp_of else parts
        return found


def _frames_of(places: Iterable[int]) -> set[int]:
    return {place >> PLACE_BITS for place in places}


def _places_by(place: Ints, key: Ints) -> dict[int, list[int]]:
    places = defaultdict(list)
    for one, each in zip(place.tolist(), key.tolist(), strict=True):
        places[each].append(one)
    return places


def _flows_of_connections(recorder: Recorder, time_ns: Ints) -> Ints:
    """Each connection's flow, or 0."""
    flow_of = flows_of(recorder.spool)[1].of(np.arange(len(recorder.tracked.made))) + 1
    _adopt_set_up_and_release(recorder, time_ns, flow_of)
    return flow_of


def _adopt_set_up_and_release(recorder: Recorder, time_ns: Ints, flow_of: Ints) -> None:
    """Several layers open a channel, and several close it.

    So a SABM before the UA, or a DISC after the CHANNEL RELEASE, has made a connection of its own.
    """
    made, columns = recorder.tracked.made, recorder.tracked.log.columns()
    place, connection, key, step = columns[:, np.lexsort((columns[0], columns[2]))]
    only_opens, only_closes = (
        np.bincount(connection, step != each, len(made)) == 0 for each in (Step.OPEN, Step.CLOSE)
    )
    is_soon = np.abs(np.diff(time_ns[(place >> PLACE_BITS) - 1])) <= _SET_UP_WITHIN_NS
    rows = np.flatnonzero((np.diff(key) == 0) & (np.diff(connection) != 0) & is_soon)
    neighbours = list(zip(connection[rows].tolist(), connection[rows + 1].tolist(), strict=True))
    for earlier, later in reversed(neighbours):
        if only_opens[earlier] and not flow_of[earlier] and made[earlier].imsi in (None, made[later].imsi):
            flow_of[earlier] = flow_of[later]
    for earlier, later in neighbours:
        if only_closes[later] and not flow_of[later]:
            flow_of[later] = flow_of[earlier]
