"""TCP gives the same result however many segments it skips as runs, and however the frames come in batches."""

from dataclasses import replace
from random import Random

import numpy as np
import pytest

from rrlp_pcap.carriers.core import bounded
from rrlp_pcap.carriers.core.spans import Spans
from rrlp_pcap.carriers.core.traffic import Collector
from rrlp_pcap.carriers.ip import tcp
from rrlp_pcap.carriers.ip.framing import FRAMINGS
from rrlp_pcap.carriers.ip.packets import Ip
from rrlp_pcap.carriers.ip.tcp_segments import Segments
from rrlp_pcap.inputs.frames import Frames
from tests.support import floods, pdus
from tests.support.supl import START, end, pos
from tests.support.tcp_traffic import ACK, FIN, SYN, packet, traffic

MESSAGES = [
    START,
    pos(pdus.request()),
    pos(pdus.position(), length_error=3),
    end(),
    pos(bytes(6000)),
    pos(bytes(4000), length_error=-9),
]


def batches(packets, size):
    for first in range(0, len(packets), size):
        some = packets[first : first + size]
        number = first + 1 + np.arange(len(some))
        frames = Frames.of(some, number.tolist(), [floods.RAW_IP] * len(some))
        yield replace(frames, number=number, file=np.zeros_like(number))


def read(packets, batch_size):
    """Each protocol's messages and endings in the order of delivery, and what was counted as skipped."""
    collector, found = Collector(), {framing.name: [] for framing in FRAMINGS}
    ip, reader = Ip(collector.skips), tcp.Tcp(collector.skips)

    def note(streams):
        for framing, each in streams.items():
            found[framing.name] += each.deliveries

    for frames in batches(packets, batch_size):
        batch = collector.open_batch(frames)
        note(reader.read(ip.transport(Spans.of_frames(batch)).tcp_segments))
        batch.close()
    note(reader.finish(collector.open_batch(Frames.of([], [], []))))
    return found, collector.skips.entries()


@pytest.mark.parametrize("has_little_room", [False, True])
@pytest.mark.parametrize("seed", range(12))
def test_runs_and_batches_change_nothing(seed, has_little_room, monkeypatch):
    if has_little_room:
        monkeypatch.setattr(tcp, "MOST_CONNECTIONS", 8)
        monkeypatch.setattr(tcp, "_SEGMENTS_PER_SWEEP", 100)
        monkeypatch.setattr(bounded, "MOST_HELD_OCTETS", 1000)
    random = Random(seed)
    packets = traffic(random, MESSAGES, clients=12)
    whole = read(packets, len(packets))
    in_batches = read(packets, batch_size := [1, 2, 5, 17, 60, 150][seed % 6])
    assert whole[0] == in_batches[0]
    monkeypatch.setattr(Segments, "run_of_messages", lambda *_: None)
    monkeypatch.setattr(Segments, "run_within_message", lambda *_: None)
    assert whole[0]["SUPL"]
    assert whole == read(packets, len(packets))
    assert whole == in_batches, batch_size


@pytest.mark.parametrize(("data", "taken"), [(START, 1), (b"GET / HTTP/1.1\r\n", 2)])
def test_a_tidy_connection_is_not_taken_a_segment_at_a_time(data, taken, monkeypatch):
    last = 1 + 50 * len(data)
    steps = [(True, 0, 0, SYN, b""), (False, 0, 1, SYN | ACK, b""), (True, 1, 1, ACK, b"")]
    for sequence in range(1, last, len(data)):
        steps += [(True, sequence, 1, ACK, data), (False, 1, sequence + len(data), ACK, b"")]
    steps += [(True, last, 1, FIN | ACK, b""), (False, 1, last + 1, FIN | ACK, b""), (True, last + 1, 2, ACK, b"")]
    rows, take = [], tcp.Tcp._take
    monkeypatch.setattr(tcp.Tcp, "_take", lambda self, segments, row: rows.append(row) or take(self, segments, row))
    found, _ = read([packet(1, 7275, *step) for step in steps], len(steps))
    assert [each.octets for each in found["SUPL"]] == ([data] * 50 + [b""] if data == START else [])
    assert len(rows) == taken
