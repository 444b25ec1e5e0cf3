import io
import multiprocessing
import stat
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from random import Random

import pytest

import rrlp_pcap
from rrlp_pcap.pipeline.executors import Workers, local_workers
from rrlp_pcap.pipeline.run import Selection
from rrlp_pcap.pipeline.spill import scratch_folder
from rrlp_pcap.report.overview import losses_of_run
from tests.support import pdus
from tests.support.captures import LB, SAMPLES, pcap
from tests.support.streaming import assert_tables_of, header_and_records, shrink, streamed, streamed_tables
from tools.simulation import links

ALL = rrlp_pcap.Capture.table_names


def test_all_samples_at_once_give_the_same_tables_in_small_partitions(monkeypatch):
    capture = rrlp_pcap.read(SAMPLES)
    shrink(monkeypatch, batch_octets=20_000, records=40, part_weight=12_000)
    tables, windows = streamed_tables(SAMPLES, ALL, workers=2)
    assert_tables_of(capture, tables)
    assert windows > 4


def test_spawned_processes_give_the_same_tables(monkeypatch):
    capture = rrlp_pcap.read(SAMPLES)
    shrink(monkeypatch, batch_octets=20_000, records=40, part_weight=30_000)
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        tables, windows = streamed_tables(SAMPLES, ALL, Workers(pool, 2, share_memory=False))
    assert_tables_of(capture, tables)
    assert windows > 1


def test_a_helper_process_gives_the_same_tables_and_is_ended(monkeypatch):
    shrink(monkeypatch, part_weight=5000)
    monkeypatch.setattr("rrlp_pcap.pipeline.windows._LARGE_OCTETS", 0)  # so that some fragments are spilled as Arrow
    with local_workers(2, spawns=True) as workers:
        tables, windows = streamed_tables(LB, ALL, workers)
        assert len(helpers := multiprocessing.active_children()) > 0
    assert_tables_of(rrlp_pcap.read(LB), tables)
    assert windows > 1
    assert len(multiprocessing.active_children()) == len(helpers) - 1


def test_a_large_fragment_is_pickled_without_importing_pandas():
    program = """
import pickle, sys, polars
from rrlp_pcap.pipeline.windows import _LargeFragment
frame = polars.DataFrame({"frame": [1, None], "text": ["a", None], "pdu": [b"&", None]})
assert pickle.loads(pickle.dumps(_LargeFragment(table=frame)))["table"].equals(frame) and "pandas" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", program], check=True)


def test_one_flow_is_built_from_its_call_alone():
    with streamed(LB) as run:
        assert run.table(Selection(["messages"], flows=(3,))).equals(rrlp_pcap.read(LB).flow(3).polars("messages"))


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


@pytest.mark.parametrize("seed", range(2))
def test_lasting_flows_among_short_ones(seed, monkeypatch):
    octets = long_and_short_flows(seed)
    capture = rrlp_pcap.read(io.BytesIO(octets))
    assert capture.flows.last_frame[:4].max() > capture.flows.first_frame.iloc[10]
    shrink(monkeypatch, part_weight=900)
    tables, windows = streamed_tables(io.BytesIO(octets), ALL, workers=1 + seed)
    assert_tables_of(capture, tables)
    assert windows > 4


def test_the_losses_are_told_as_for_a_whole_capture(monkeypatch):
    octets = long_and_short_flows(0)
    expected = rrlp_pcap.read(io.BytesIO(octets)).losses()
    shrink(monkeypatch)
    with streamed(io.BytesIO(octets)) as run:
        assert list(losses_of_run(run)) == expected
    assert any("undecodable" in line for line in expected)


@pytest.mark.parametrize("frames", [0, 1])
def test_a_capture_without_rrlp_has_one_window_of_empty_tables(frames):
    header, records = header_and_records(LB)
    octets = header + b"".join(records[:frames])
    tables, windows = streamed_tables(io.BytesIO(octets), ALL)
    assert_tables_of(rrlp_pcap.read(io.BytesIO(octets)), tables)
    assert (windows, len(tables["flows"]), len(tables["files"])) == (1, 0, 1)


def test_results_come_in_order_and_a_fault_is_raised():
    with ThreadPoolExecutor(3) as pool:
        results = Workers(pool, 3).map(lambda number: 6 // number, [1, 2, 3, 6, 0, 1])
        assert [next(results) for _ in range(4)] == [6, 3, 2, 1]
        with pytest.raises(ZeroDivisionError):
            next(results)


def test_the_scratch_folder_is_its_owners_alone():
    with scratch_folder() as scratch:
        assert stat.S_IMODE(scratch.stat().st_mode) == 0o700
    assert not scratch.exists()
