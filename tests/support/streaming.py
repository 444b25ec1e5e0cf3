"""Making the smallest capture stream as a large one does."""

import struct
from contextlib import contextmanager, nullcontext
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from rrlp_pcap.carriers.core import traffic
from rrlp_pcap.inputs.files import inputs_of
from rrlp_pcap.pipeline import reading, run
from rrlp_pcap.pipeline.executors import local_workers
from rrlp_pcap.pipeline.options import Options
from rrlp_pcap.pipeline.spill import scratch_folder
from rrlp_pcap.tables.arrow import to_arrow


def shrink(monkeypatch, batch_octets=1500, records=3, part_weight=1500):
    monkeypatch.setattr(reading, "BATCH_OCTETS", batch_octets)
    monkeypatch.setattr(traffic, "RECORDS_IN_CHUNK", records)
    monkeypatch.setattr(run, "PARTITION_WEIGHT", part_weight)
    monkeypatch.setattr(run, "FIELDS_FACTOR", 1)
    monkeypatch.setattr(run, "MESSAGES_IN_MEMORY", 2000)
    monkeypatch.setattr(run, "TABLES_IN_MEMORY", 20_000)


@contextmanager
def streamed(source, workers=1):
    """`workers` is a number of threads, or Workers."""
    started = local_workers(workers) if isinstance(workers, int) else nullcontext(workers)
    with scratch_folder() as scratch, started as pool:
        yield run.Run(inputs_of(source), Options.of(), pool, scratch)


def streamed_tables(source, names, workers=1):
    """Each table joined, and the number of windows."""
    with streamed(source, workers) as started:
        windows = [dict(tables) for tables in started.stream(run.Selection(names))]
    return {name: pa.concat_tables(to_arrow(name, each[name]) for each in windows) for name in names}, len(windows)


def tables_in(folder):
    return {path.stem: pq.read_table(path) for path in folder.glob("*.parquet")}


def assert_tables_of(capture, tables):
    for name, table in tables.items():
        expected = capture.arrow(name)
        assert table.schema == expected.schema, name
        for column in table.column_names:
            assert table[column].equals(expected[column]), f"{name}.{column}"


def header_and_records(path):
    """Of a little-endian pcap file."""
    octets, records, start = Path(path).read_bytes(), [], 24
    while start < len(octets):
        end = start + 16 + struct.unpack_from("<I", octets, start + 8)[0]
        records.append(octets[start:end])
        start = end
    return octets[:24], records


def contents(folder):
    """Every file and folder below, hidden ones too."""
    return {str(path.relative_to(folder)): path.is_file() and path.read_bytes() for path in folder.rglob("*")}
