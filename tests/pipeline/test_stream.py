import io
import os
import signal
from random import Random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rrlp_pcap
from rrlp_pcap.inputs.files import inputs_of
from rrlp_pcap.pipeline.choice import Choice
from rrlp_pcap.pipeline.copies import forked
from rrlp_pcap.pipeline.crew import crew_of
from rrlp_pcap.pipeline.ranks import Run, ranks_of
from rrlp_pcap.pipeline.reading import Options
from rrlp_pcap.pipeline.spill import SpillStore
from rrlp_pcap.pipeline.stream import streamed
from rrlp_pcap.report.overview import losses, streamed_losses
from tests.support import pdus
from tests.support.captures import LB, SAMPLES, each_sample, pcap
from tests.support.streaming import assert_tables_of, header_and_records, shrink, streamed_tables
from tools.simulation import links

ALL = rrlp_pcap.Capture.table_names


@each_sample
def test_tiny_batches_and_parts_give_the_tables_of_read(sample, monkeypatch):
    capture = rrlp_pcap.read(sample)
    shrink(monkeypatch, part_weight=sample.stat().st_size // 8)
    tables, windows = streamed_tables(sample, ALL, workers=2)
    assert_tables_of(capture, tables)
    assert windows > 1


@pytest.mark.parametrize("workers", [1, 3])
def test_all_samples_at_once_overlap_in_time(workers, monkeypatch):
    capture = rrlp_pcap.read(SAMPLES)
    shrink(monkeypatch, batch_octets=20_000, records=40, part_weight=9000)
    assert_tables_of(capture, streamed_tables(SAMPLES, ALL, workers)[0])


def long_and_short_flows(seed):
    """On Lb. Some last throughout, some begin long before their first message, and some frames are lost."""
    random, association = Random(seed), links.Association(11)
    exchanges = [
        [(pdus.request(), False), (pdus.position(), True)],
        [(pdus.request(), False)],
        [(pdus.request(), False), (pdus.position()[:4], True)],
        [(pdus.ack(), True)],
    ]

    def flow(number, length):
        link = links.Lb(association, f"00101{number:010}", number, 1000 + number)
        yield from link.open()
        for exchange in random.choices(exchanges, k=length):
            for pdu, uplink in exchange:
                yield from link.send(pdu, uplink)
        yield from link.close(None, 5)

    lasting, frames = [flow(number, 8) for number in range(1, 4)], []
    for number in range(4, 24):
        for frame in flow(number, random.randrange(3)):
            frames += [frame, next(random.choice(lasting), None) if random.random() < 0.4 else None]
    return pcap(kept := [frame for frame in frames if frame and random.random() > 0.05], seconds=range(len(kept)))


@pytest.mark.parametrize("seed", range(3))
def test_lasting_flows_among_short_ones(seed, monkeypatch):
    octets = long_and_short_flows(seed)
    capture = rrlp_pcap.read(io.BytesIO(octets))
    assert capture.flows.last_frame[:4].max() > capture.flows.first_frame.iloc[10]
    shrink(monkeypatch, part_weight=700)
    tables, windows = streamed_tables(io.BytesIO(octets), ALL, workers=1 + seed)
    assert_tables_of(capture, tables)
    assert windows > 4


def test_the_losses_are_told_as_for_a_whole_capture(monkeypatch):
    octets = long_and_short_flows(0)
    expected = list(losses(rrlp_pcap.read(io.BytesIO(octets))))
    shrink(monkeypatch)
    with streamed(inputs_of(io.BytesIO(octets)), Options.of(), Choice.of(["flows"])) as stream:
        list(stream)
    assert list(streamed_losses(stream.account)) == expected
    assert any("undecodable" in line for line in expected)


@pytest.mark.parametrize("frames", [0, 1])
def test_a_capture_without_rrlp_has_one_window_of_empty_tables(frames):
    header, records = header_and_records(LB)
    octets = header + b"".join(records[:frames])
    tables, windows = streamed_tables(io.BytesIO(octets), ALL)
    assert_tables_of(rrlp_pcap.read(io.BytesIO(octets)), tables)
    assert (windows, len(tables["flows"]), len(tables["files"])) == (1, 0, 1)


@settings(derandomize=True, max_examples=60)
@given(st.lists(st.lists(st.integers(0, 12), max_size=5).map(sorted), min_size=1, max_size=5))
def test_ranks_are_those_of_a_stable_sort(lists):
    runs = [Run.of(np.array(each, np.int64), SpillStore()) for each in lists]
    ranks = np.concatenate([ranks_of(runs, index) for index in range(len(runs))])
    assert ranks.tolist() == np.argsort(np.argsort(np.concatenate(lists), kind="stable")).tolist()


def process_of(state, item):
    if item == "fault":
        raise OSError(28, "No space left on device")
    if item == "death":
        os.kill(os.getpid(), signal.SIGKILL)
    return os.getpid()


def test_a_copy_that_misses_its_signal_is_ended_all_the_same():
    def deaf(pipe):
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        pipe.send(os.getpid())
        signal.pause()

    with forked(deaf) as copy:
        process = copy.receive()
    with pytest.raises(ProcessLookupError):
        os.kill(process, 0)


def test_an_item_stays_with_its_process_and_none_outlives_the_crew():
    with crew_of(3, None, range(10)) as crew:
        processes = list(crew.map(process_of))
        assert list(crew.map(process_of)) == processes
    assert (processes[0], len(set(processes))) == (os.getpid(), 3)
    with pytest.raises(ProcessLookupError):
        os.kill(processes[1], 0)


@pytest.mark.parametrize(("item", "text"), [("fault", "No space left"), ("death", "a worker process was ended")])
def test_what_befalls_a_worker_is_raised(item, text):
    with crew_of(2, None, ["fine", item]) as crew, pytest.raises(OSError, match=text):
        list(crew.map(process_of))
