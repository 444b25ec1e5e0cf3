"""Each array shortcut gives what the plain rule gives for one message at a time, however the batches are cut."""

from dataclasses import replace
from itertools import pairwise
from random import Random

import numpy as np
import pytest

from rrlp_pcap.carriers.core.connections import Connection, KeySpace
from rrlp_pcap.carriers.core.grouping import KeyGroups
from rrlp_pcap.carriers.core.idle_timeout import IdleTimeout
from rrlp_pcap.carriers.core.reassembly import Reassembly
from rrlp_pcap.carriers.core.repeats import Repeats, Seen
from rrlp_pcap.carriers.core.spans import Spans
from rrlp_pcap.carriers.core.traffic import Collector
from rrlp_pcap.carriers.gsm import llc
from rrlp_pcap.carriers.gsm.apdu import Apdus
from rrlp_pcap.carriers.gsm.hopping import Hopping
from rrlp_pcap.carriers.gsm.lapd_links import LapdLinks
from rrlp_pcap.inputs.frames import Frames
from tests.support import pdus
from tests.support.apdus import LAYOUTS, segments

COUNT = 60
ONE_AT_A_TIME = range(COUNT + 1)


def randoms(count):
    return map(Random, range(count))


def column(random, choices):
    return np.array(random.choices(choices, k=COUNT))


def cuts(random, count=COUNT):
    return sorted({0, count, *random.choices(range(count), k=random.randrange(3))})


def batches(collector, bounds, octets, time_ns=None, interface=None, **columns):
    """Yields the rows of each batch, and its messages with the given columns."""
    zeros = np.zeros(len(octets), np.int64)
    time_ns, interface = (zeros if each is None else each for each in (time_ns, interface))
    for rows in (slice(*pair) for pair in pairwise(bounds)):
        frames = Frames.of(octets[rows], time_ns[rows], zeros[rows])
        origin = {"file": zeros[rows], "number": np.arange(rows.start, rows.stop) + 1}
        frames = replace(frames, interface=interface[rows], interface_key=interface[rows], **origin)
        spans = Spans.of_frames(collector.open_batch(frames))
        yield rows, replace(spans, **{name: values[rows] for name, values in columns.items()})


def test_groups_are_those_of_a_dictionary():
    for random in randoms(20):
        key = column(random, [random.getrandbits(64) - 2**63 for _ in range(8)] + [0, 1, -1])
        key = np.append(key, np.arange(2000))[: random.choice([0, 1, COUNT, 2000])]  # enough to share 16 bits
        expected = {}
        for row, each in enumerate(key.tolist()):
            expected.setdefault(each, []).append(row)
        groups = KeyGroups(key)
        assert sorted(zip(groups.first_rows(), groups.last_rows(), strict=True)) == [
            (rows[0], rows[-1]) for rows in expected.values()
        ]
        assert {*zip(*groups.pairs()[::-1], strict=True)} == {
            pair for each in expected.values() for pair in pairwise(each)
        }
        assert (key[groups.first_rows()[groups.index()]] == key).all()
        assert groups.rows_behind().tolist() == [
            sum(each > row for each in expected[own]) for row, own in enumerate(key)
        ]


@pytest.mark.parametrize(("modulus", "marks_first"), [(1, False), (8, False), (16, True)])
def test_segments_are_joined_as_if_added_one_at_a_time(modulus, marks_first):
    for random in randoms(40):
        octets = [random.randbytes(random.choice([0, 1, 20, 20, 20, 9000])) for _ in range(COUNT)]
        key, first, last = column(random, [5, 6, 7]), column(random, [0, 0, 1]) == 1, column(random, [0, 1]) == 1
        number = np.array([(key[:row] == key[row]).sum() for row in range(COUNT)]) + column(random, [0] * 9 + [1])
        collectors, found = (Collector(), Collector()), []
        plain, fast = (Reassembly("test", each.skips, modulus, marks_first) for each in collectors)
        list(batches(collectors[0], [0, COUNT], octets))
        added = map(plain.add, key, octets, first, last, number, range(1, COUNT + 1))
        expected = [(frame, message) for frame, message in enumerate(added, 1) if message is not None]
        for rows, spans in batches(collectors[1], cuts(random), octets):
            joined = fast.join(spans, key[rows], first[rows], last[rows], number[rows])
            found += zip(joined.frame, joined.strings(), strict=True)
        plain.finish()
        fast.finish()
        assert (found, collectors[1].skips.entries()) == (expected, collectors[0].skips.entries())


def test_apdus_that_pass_without_joining_are_whole(monkeypatch):
    def read(bounds):
        collector, found = Collector(), []
        collector.add_pdus = lambda spans: found.extend(zip(spans.frame, spans.strings(), strict=True))
        apdus = Apdus(collector)
        for _, spans in batches(collector, bounds, octets, source=source):
            apdus.read(spans)
        apdus.finish()
        return found, collector.skips.entries()

    whole = [pdus.request(), pdus.ack(), pdus.position()]
    for random in randoms(40):
        sent = []
        for _ in range(12):
            pdu = random.choice(whole * 3 + [whole[2][:-3], b"\xff\xff\xff"])
            layout, own = random.choices(list(LAYOUTS.values()), [4, 1])[0], random.randrange(3)
            parts = segments(pdu, random.choice([247] * 6 + [6]), layout, random.choice([0, 1, 1]))
            sent += [(each, own) for each in parts if random.random() < 0.95]
        octets, source = [each for each, _ in sent], np.array([own for _, own in sent])
        found = read(cuts(random, len(sent)))
        with monkeypatch.context() as patch:
            patch.setattr(Apdus, "_rows_to_join", lambda self, spans, flags: np.arange(len(spans)))
            assert found == read([0, len(sent)])


def test_frames_are_on_the_channel_that_they_have_when_each_is_followed():
    def channels(bounds):
        hopping = Hopping()
        frames = batches(Collector(), bounds, octets, target=target, direction=direction)
        return np.concatenate([hopping.channels(spans) for _, spans in frames]).tolist()

    for random in randoms(80):
        # Two carriers start with a SABM. Then come frames that only their numbers can place, and at last one carrier.
        arfcn, direction = column(random, [20, 25]), column(random, [0, 1])
        control = column(random, [0x3F, 0x73, 0x53] + [0x00, 0x02, 0x04, 0x22, 0x24, 0x46] * 3)
        arfcn[:2], control[:2] = (20, 25), 0x3F
        odd = random.sample(range(20, 40), random.randrange(8))
        arfcn[odd] = random.choices([0, 30, 30, 35], k=len(odd))
        arfcn[40:], control[40:] = 20, np.where(control[40:] == 0x3F, 0, control[40:])
        octets = [bytes([1, each, *random.choice([b"\x01", b"\x05a"])]) for each in control]
        target = arfcn << 16
        expected = channels(ONE_AT_A_TIME)
        for bounds in (cuts(random), [0, 20, 40, COUNT]):
            assert channels(bounds) == expected


def test_lapd_frames_are_on_the_link_that_they_have_when_each_is_followed():
    def links(bounds):
        tracker = LapdLinks()
        frames = batches(Collector(), bounds, octets, interface=interface)
        return np.hstack([tracker.links_of(spans) for _, spans in frames]).tolist()

    for random in randoms(20):
        interface = column(random, [0] * 8 + [1] * 8 + [2, 3])
        command = (interface + column(random, [0] * 20 + [1])) % 2
        octets = [bytes([each << 1, 3, random.randrange(20) << 1, random.randrange(20) << 1]) for each in command]
        assert links(cuts(random)) == links(ONE_AT_A_TIME)


@pytest.mark.parametrize("depth", [1, 3])
def test_a_repeat_equals_one_of_the_last_frames_of_its_stream(depth):
    for random in randoms(30):
        octets = random.choices([b"same start, 1", b"same start, 2", b"other", b""], k=COUNT)
        stream, time_ns = column(random, [1, 2]), np.cumsum(column(random, [10**8] * 4 + [10**9]))
        expected = []
        for row in range(COUNT):
            recent = [each for each in range(row) if stream[each] == stream[row]][-depth:]
            if not any(octets[each] == octets[row] and time_ns[row] - time_ns[each] <= 10**9 for each in recent):
                expected.append(row + 1)
        repeats, parts = Repeats("test", depth, 1), batches(Collector(), cuts(random), octets, time_ns)
        assert [frame for rows, spans in parts for frame in repeats.first_copies(spans, stream[rows]).frame] == expected


def test_a_key_is_seen_before_in_any_batch():
    for random in randoms(20):
        key, seen = column(random, range(0, 80 << 9, 1 << 9)), Seen()
        found = [each for start, end in pairwise([0, *cuts(random)]) for each in seen.before(key[start:end])]
        assert found == [each in key[:row] for row, each in enumerate(key)]


def test_only_a_long_pause_on_its_own_key_starts_a_connection():
    for random in randoms(20):
        key, time_ns = column(random, [1, 2, 3]), np.cumsum(column(random, [10**9, 10**11]))
        heard, current, expected = {}, {}, []
        for each, now in zip(key, time_ns, strict=True):
            if now - heard.get(each, -(10**12)) > 180 * 10**9:
                current[each] = len(set(expected))
            heard[each] = now
            expected.append(current[each])
        collector = Collector()
        timeout = IdleTimeout(collector.connections, KeySpace.BARE)
        parts = batches(collector, cuts(random), [b""] * COUNT, time_ns, connection=key)
        tracked = [timeout.tracked(spans, lambda row: Connection("test", "")) for _, spans in parts]
        assert [number for each in tracked for number in each.connection] == expected


def test_the_llc_check_sequence_is_tested_at_every_length():
    def check(covered):
        """Divides by the generator of TS 44.064 (5.5), a bit at a time."""
        generator = sum(1 << 23 - power for power in (23, 21, 20, 19, 17, 16, 15, 13, 8, 7, 5, 4, 2, 0))
        remainder = 0xFFFFFF
        for bit in (octet >> index & 1 for octet in covered for index in range(8)):
            remainder = remainder >> 1 ^ generator * ((remainder ^ bit) & 1)
        return (remainder ^ 0xFFFFFF).to_bytes(3, "little")

    random, sound, damaged = Random(0), [], []
    for size in (*range(1, 35), 1520):
        for protected in (0, 1):
            frame = bytes([1, 0xC0, protected]) + random.randbytes(size)
            sound.append(frame + check(frame if protected else frame[:7]))
            last = len(frame if protected else frame[:7]) - 1
            damaged.append(sound[-1][:last] + bytes([frame[last] ^ 0x80]) + sound[-1][last + 1 :])
    ((_, frames),) = batches(Collector(), [0, 2 * len(sound)], sound + damaged)
    assert llc.contents(frames)[0].strings() == [each[3:-3] for each in sound]
