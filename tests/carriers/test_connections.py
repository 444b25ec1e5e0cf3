import gc
from itertools import pairwise

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from rrlp_pcap.arrays import objects
from rrlp_pcap.carriers.core import connections
from rrlp_pcap.carriers.core.connections import Connection, Connections, Step
from tests.support import pdus
from tests.support.captures import read_frames, rows
from tests.support.streaming import shrink
from tools.simulation import links

KEYS = st.integers(0, 3)
STEPS = st.sampled_from([Step.USE] * 5 + [Step.OPEN, Step.CONFIRM, Step.PAIR, Step.CLOSE, Step.RENAME])


def create(row):
    return Connection("test", "")


@settings(derandomize=True, max_examples=300, deadline=None)
@given(st.lists(st.tuples(KEYS, st.none() | KEYS, STEPS, st.sampled_from([None] * 6 + ["1", "2"])), max_size=25))
def test_many_messages_at_once_are_tracked_like_one_at_a_time(messages):
    def tracked(bounds):
        tracker, numbers = Connections(), []
        for batch in (slice(*pair) for pair in pairwise(bounds)):
            found = tracker.track(place[batch], key[batch], step[batch], create, partner=other[batch], imsi=imsi[batch])
            numbers += found.tolist()
            tracker.retire(everything=False)
        return numbers

    place, imsi = np.arange(len(messages)), objects(each[3] for each in messages)
    key, step = (np.array([each[index] for each in messages], np.int64) for index in (0, 2))
    other = np.array([own if one is None or kind == Step.USE else one for own, one, kind, _ in messages], np.int64)
    assert tracked([0, len(messages)]) == tracked(range(len(messages) + 1))


def test_connections_that_never_end_do_not_pile_up(monkeypatch):
    monkeypatch.setattr(connections, "MOST_OPEN_KEYS", 100)
    tracker = Connections()
    for start in range(0, 5000, 500):
        keys = np.arange(start, start + 500)
        tracker.track(keys, keys, np.full(500, Step.OPEN), create)
        assert tracker.retire(everything=False) == []
    assert sum(type(each) is Connection and each.carrier == "test" for each in gc.get_objects()) == 100


def test_past_the_limit_a_silent_connection_is_forgotten_and_a_busy_one_is_not(monkeypatch):
    association = links.Association(11)
    silent, busy, *others = (links.Lb(association, f"00101{each:010}", each, 100 + each) for each in range(1, 9))
    frames = [*silent.open(), *silent.send(pdus.request(), False), *busy.open()]
    for other in others:
        frames += [*other.open(), *busy.send(pdus.assistance(), False), *busy.send(pdus.ack(), True)]
    frames += silent.send(pdus.position(), True)
    assert rows(read_frames(frames).flows, "messages") == [2, 12]
    monkeypatch.setattr(connections, "MOST_OPEN_KEYS", 6)
    shrink(monkeypatch, batch_octets=100)
    assert rows(read_frames(frames).flows, "messages") == [1, 12, 1]
