import gc
from itertools import pairwise
from random import Random

import numpy as np
import pytest

from rrlp_pcap.arrays import objects
from rrlp_pcap.carriers.core import connections
from rrlp_pcap.carriers.core.connections import Connection, Connections, Step
from tests.support import pdus
from tests.support.captures import read_frames, rows
from tests.support.streaming import shrink
from tools.simulation import links

COMMON_STEPS = [Step.USE] * 5 + [Step.OPEN, Step.CLOSE]
# The steps that name one key, and those that name a partner too.
KEY_SPACES = {
    "several keys": (COMMON_STEPS, [Step.OPEN, Step.CONFIRM, Step.PAIR, Step.CLOSE, Step.RENAME]),
    "one key": ([*COMMON_STEPS, Step.RELEASE, Step.TRAIL], [Step.MOVE]),
}


def create(row):
    return Connection("test", "")


@pytest.mark.parametrize(("alone", "with_partner"), KEY_SPACES.values(), ids=KEY_SPACES)
def test_many_messages_at_once_are_tracked_like_one_at_a_time(alone, with_partner):
    def tracked(bounds):
        tracker, found = Connections(), []
        for batch in (slice(*pair) for pair in pairwise(bounds)):
            numbers = tracker.track(
                ordinal[batch], key[batch], step[batch], create, partner=other[batch], imsi=imsi[batch]
            )
            found += map(tracker.all.get, numbers.tolist())
            tracker.retire(everything=False)
        return found

    for random in map(Random, range(150)):
        count = random.randrange(1, 26)
        ordinal, imsi = np.arange(count), objects(random.choices([None] * 6 + ["1", "2"], k=count))
        key, other = (np.array(random.choices(range(4), k=count)) for _ in range(2))
        has_partner = np.array(random.choices([True, False, False, False], k=count))
        step = np.where(has_partner, random.choices(with_partner, k=count), random.choices(alone, k=count))
        other = np.where(has_partner, other, key)
        assert tracked([0, random.randrange(count), count]) == tracked(range(count + 1))


def test_connections_that_never_end_do_not_pile_up(monkeypatch):
    monkeypatch.setattr(connections, "MOST_OPEN_KEYS", 100)
    tracker = Connections()
    for start in range(0, 5000, 500):
        keys = np.arange(start, start + 500)
        tracker.track(keys, keys, np.full(500, Step.OPEN), lambda row: Connection("endless", ""))
        assert tracker.retire(everything=False) == []
    assert sum(type(each) is Connection and each.carrier == "endless" for each in gc.get_objects()) == 100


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
