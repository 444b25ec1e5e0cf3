"""TCP gives the same result whether it takes runs or single segments, and however the frames come in batches."""

from dataclasses import replace
from random import Random

import numpy as np
import pytest

from rrlp_pcap.carriers.core.spans import Spans
from rrlp_pcap.carriers.core.traffic import Collector
from rrlp_pcap.carriers.ip import tcp
from rrlp_pcap.carriers.ip.framing import FRAMINGS
from rrlp_pcap.carriers.ip.packets import Ip
from rrlp_pcap.carriers.ip.tcp_segments import Segments
from rrlp_pcap.inputs.frames import Frames
from tests.support import floods, pdus
from tests.support.supl import START, end, pos
from tests.support.tcp_traffic import ACK, FIN, PROXY_HEADER, SYN, packet, traffic

LONG = pos(bytes(6000))
MESSAGES = [START, pos(pdus.request()), end(), LONG, pos(b"\1", length_error=3), pos(bytes(4000), length_error=-9)]
OPENING = [(True, 0, 0, SYN, b""), (False, 0, 1, SYN | ACK, b""), (True, 1, 1, ACK, b"")]


def read(packets, batch_size=10**6):
    """Return each protocol's messages and endings in the order of delivery, and the frames that were skipped."""
    collector, found = Collector(), {framing.name: [] for framing in FRAMINGS}
    ip, reader = Ip(collector.skips), tcp.Tcp(collector.skips)

    def note(streams):
        for framing, each in streams.items():
            found[framing.name] += each.deliveries

    for first in range(0, len(packets), batch_size):
        some = packets[first : first + batch_size]
        number = first + 1 + np.arange(len(some))
        frames = Frames.of(some, number.tolist(), [floods.RAW_IP] * len(some))
        batch = collector.open_batch(replace(frames, number=number, file=np.zeros_like(number)))
        note(reader.read(ip.transport(Spans.of_frames(batch)).tcp_segments))
        batch.close()
    note(reader.finish(collector.open_batch(Frames.of([], [], []))))
    return found, collector.skips.entries()


def read_one_by_one(packets, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(Segments, "run_of_messages", lambda *_: None)
        patch.setattr(Segments, "run_within_message", lambda *_: None)
        return read(packets)


def connection(*steps):
    return [packet(1, 7275, *step) for step in steps]


@pytest.mark.parametrize(("batch_size", "clients"), [(1, 3), (2, 5), (7, 12), (40, 50), (300, 200), (10**6, 400)])
def test_runs_and_batches_change_nothing(batch_size, clients, monkeypatch):
    packets = traffic(Random(clients), MESSAGES, clients)
    expected = read_one_by_one(packets, monkeypatch)
    assert expected[0]["SUPL"]
    assert read(packets, batch_size) == expected


RARE = {
    "a SYN behind an ACK": [OPENING[0], (False, 1, 1, ACK, b""), OPENING[1], (False, 9, 1, ACK, START)],
    "a repeat before the protocol is known": [
        *OPENING,
        *[(True, 1, 1, ACK, PROXY_HEADER)] * 2,
        (True, 1 + len(PROXY_HEADER), 1, ACK, START),
    ],
    "data after a FIN": [*OPENING, (True, 1, 1, FIN | ACK, START), (True, 2 + len(START), 1, ACK, START)],
}


@pytest.mark.parametrize("name", RARE)
def test_runs_change_nothing_in_rare_cases(name, monkeypatch):
    packets = connection(*RARE[name])
    assert read(packets) == read_one_by_one(packets, monkeypatch)


@pytest.mark.parametrize("batch_size", [33, 10**6])
def test_the_same_connections_are_forgotten_at_the_limits(batch_size, monkeypatch):
    packets = traffic(Random(1), MESSAGES, clients=30)
    unlimited = read(packets)
    monkeypatch.setattr(tcp, "MOST_CONNECTIONS", 16)
    monkeypatch.setattr(tcp, "_SEGMENTS_PER_SWEEP", 100)
    assert read(packets, batch_size) == read_one_by_one(packets, monkeypatch) != unlimited


@pytest.mark.parametrize(
    ("data", "copies", "messages", "taken"),
    [
        ([START] * 50, 1, [START] * 50, 1),
        ([START] * 50, 2, [START] * 50, 1),
        ([LONG[start : start + 1200] for start in range(0, len(LONG), 1200)], 1, [LONG], 3),
        ([b"GET / HTTP/1.1\r\n"] * 50, 1, [], 2),
    ],
    ids=["whole messages", "mirrored", "a long message", "another protocol"],
)
def test_segments_in_order_are_not_taken_one_by_one(data, copies, messages, taken, monkeypatch):
    steps, sent = OPENING.copy(), 1
    for each in data:
        steps += [(True, sent, 1, ACK, each)] * copies + [(False, 1, sent + len(each), ACK, b"")] * copies
        sent += len(each)
    steps += [(True, sent, 1, FIN | ACK, b""), (False, 1, sent + 1, FIN | ACK, b""), (True, sent + 1, 2, ACK, b"")]
    rows, take = [], tcp.Tcp._take
    monkeypatch.setattr(tcp.Tcp, "_take", lambda self, segments, row: rows.append(row) or take(self, segments, row))
    found, _ = read(connection(*steps))
    assert ([each.octets for each in found["SUPL"] if not each.ending], len(rows)) == (messages, taken)


def test_an_acknowledgement_inside_a_long_message_releases_the_other_direction():
    behind_gap, parts = (False, 100, 1, ACK, end()), [LONG[start : start + 1200] for start in (0, 1200, 2400)]
    steps = [(True, 1 + 1200 * index, ack, ACK, parts[index]) for index, ack in enumerate([1, 200, 200])]
    later = [packet(2, 7275, True, 1, 1, ACK, START)]
    found, _ = read(connection(*OPENING, behind_gap, *steps) + later)
    assert [each.octets for each in found["SUPL"]] == [end(), START]


def test_a_gap_that_came_before_the_protocol_was_known_is_counted():
    after = 100 + len(PROXY_HEADER)
    steps = [(True, 100, 1, ACK, PROXY_HEADER), (False, 1, after, ACK, START), (True, after, 1, ACK, START)]
    _, skipped = read(connection(*OPENING, *steps))
    assert [(each.frames, each.first_frame) for each in skipped if each.reason == "incomplete"] == [(1, 4)]
