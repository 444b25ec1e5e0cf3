"""Reading a file in shards gives what reading it whole gives."""

import struct
from concurrent.futures import ThreadPoolExecutor

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rrlp_pcap
from rrlp_pcap.inputs import blocks, shards
from rrlp_pcap.inputs.files import inputs_of
from rrlp_pcap.pipeline import prefiltered
from rrlp_pcap.pipeline.executors import Workers
from rrlp_pcap.pipeline.options import Options
from rrlp_pcap.pipeline.run import Run, Selection
from tests.support.captures import LB, START, pcap
from tests.support.streaming import header_and_records
from tools import benchmark_capture

COMPARED = ["files", "skipped", "messages", "events"]


@pytest.fixture(scope="module")
def frames(tmp_path_factory):
    """Three flows among a hundred times as many other frames."""
    path = tmp_path_factory.mktemp("shards") / "sparse.pcap"
    path.write_bytes(b"".join(benchmark_capture.sparse(3, distinct=3)))
    return [record[16:] for record in header_and_records(path)[1]]


def pcapng(frames, order="<", link_type=1, on=0, first_s=0):
    head = [blocks.section(order), blocks.interface(link_type, 0, [], order)] if on == 0 else []
    times = range((START + first_s) * 10**6, (START + first_s + len(frames)) * 10**6, 10**6)
    packets = [blocks.packet(on, time, each, len(each), order) for time, each in zip(times, frames, strict=True)]
    return b"".join(map(bytes, head + packets))


def without_ethernet(frames):
    return [each[14:] for each in frames]


def with_decoys(frames):
    """Some frames hold what looks like a run of records, so that a cut is wrongly guessed there."""
    decoy = bytes(14) + pcap(frames[:40])[24:]
    return [each for index, frame in enumerate(frames) for each in [frame, decoy][: 1 + (index % 400 == 399)]]


VARIANTS = {
    "pcap": pcap,
    "pcapng": pcapng,
    "big-endian pcapng": lambda frames: pcapng(frames, ">"),
    "cut short": lambda frames: pcap(frames)[:-9],
    "zeros in the middle": lambda frames: pcap(frames[:2000]) + bytes(5000) + pcap(frames[2000:])[24:],
    "a record that is too long": lambda frames: (
        pcap(frames[:2000]) + struct.pack("<4I", 0, 0, 1 << 30, 0) + pcap(frames)
    ),
    "records inside frames": lambda frames: pcap(with_decoys(frames)),
    "a second section": lambda frames: (
        pcapng(frames[:1000]) + pcapng(without_ethernet(frames[1000:]), link_type=101, first_s=1000)
    ),
    "a late interface": lambda frames: (
        pcapng(frames[:1000])
        + bytes(blocks.interface(101, 0, []))
        + pcapng(without_ethernet(frames[1000:]), on=1, first_s=1000)
    ),
}


def tables_of(run):
    return next(run.windows(Selection(COMPARED))).tables()


def in_shards(source, shard_octets):
    """The tables, and the number of tasks in which the source was read."""
    tasks, read = [], prefiltered._prefiltered
    with pytest.MonkeyPatch.context() as patch, ThreadPoolExecutor(2) as pool:
        patch.setattr(shards, "SHARD_OCTETS", shard_octets)
        patch.setattr(prefiltered, "OCTETS_WORTH_WORKERS", 0)
        patch.setattr(prefiltered, "_prefiltered", lambda *arguments: tasks.append(1) or read(*arguments))
        return tables_of(Run(inputs_of(source), Options.of(), Workers(pool, 2))), len(tasks)


def assert_as_whole(source, shard_octets):
    tables, tasks = in_shards(source, shard_octets)
    for name, expected in tables_of(Run(inputs_of(source), Options.of())).items():
        assert tables[name].equals(expected), name
    assert len(tables["messages"])
    return tasks


@pytest.mark.parametrize("variant", VARIANTS)
def test_shards_give_the_tables_of_the_whole_file(variant, frames, tmp_path):
    (path := tmp_path / "capture").write_bytes(VARIANTS[variant](frames))
    assert assert_as_whole(path, 50_000) > 5


@settings(max_examples=6, deadline=None, derandomize=True)
@given(st.integers(20_000, 200_000), st.sampled_from(["pcapng", "records inside frames"]))
def test_the_cuts_may_fall_anywhere(frames, tmp_path_factory, shard_octets, variant):
    (path := tmp_path_factory.mktemp("cuts") / "capture").write_bytes(VARIANTS[variant](frames))
    assert assert_as_whole(path, shard_octets) > 1


def test_a_wrongly_guessed_cut_is_noticed(frames, tmp_path, monkeypatch):
    (path := tmp_path / "capture").write_bytes(pcap(with_decoys(frames)))
    monkeypatch.setattr(shards, "SHARD_OCTETS", len(pcap(frames[:400])))  # the first cut falls in the first decoy
    first = shards.shards_of(str(path))[0]
    with pytest.raises(shards.DamageError):
        list(first.batches(1 << 20))
    assert_as_whole(path, len(pcap(frames[:400])))


def test_files_that_overlap_in_time_are_merged_as_whole_ones_are(frames, tmp_path):
    for index in range(2):
        own = range(index, len(frames), 2)
        (tmp_path / f"{index}.pcap").write_bytes(pcap([frames[each] for each in own], seconds=own))
    assert assert_as_whole(tmp_path, 40_000) > 8


def test_a_capture_that_is_mostly_positioning_is_read_in_one_piece():
    assert assert_as_whole(LB, 2000) == 0


def test_a_file_that_is_named_by_its_descriptor_is_not_given_to_the_workers(frames, tmp_path):
    (path := tmp_path / "capture").write_bytes(pcap(frames))
    with path.open("rb") as file:
        tables, tasks = in_shards(f"/dev/fd/{file.fileno()}", 50_000)
    assert (tasks, tables["files"]["frames"].to_list()) == (0, [len(frames)])


def test_a_named_file_that_cannot_be_read_is_refused(frames, tmp_path):
    (path := tmp_path / "capture").write_bytes(pcap(frames))
    with pytest.raises(rrlp_pcap.CaptureError, match=r"missing\.pcap: No such file"):
        in_shards([path, tmp_path / "missing.pcap"], 50_000)


def test_secrets_among_frames_without_rrlp_are_kept(frames, tmp_path):
    key_log = b"CLIENT_RANDOM " + b"0" * 64 + b" " + b"1" * 96
    (path := tmp_path / "capture").write_bytes(pcapng(frames[-20:-10]) + bytes(blocks.tls_secrets(key_log)))
    (batch,) = inputs_of(path)[0].batches(0, 1 << 20)
    kept, dropped = prefiltered.prefilter(batch)
    assert (len(kept), sum(each.frames for each in dropped)) == (1, 9)
    assert key_log in kept.secrets
