"""Making the smallest capture stream as a large one does."""

import struct
from pathlib import Path

import pyarrow as pa

from rrlp_pcap.carriers.core import traffic
from rrlp_pcap.inputs.files import inputs_of
from rrlp_pcap.pipeline import choice, plan, reading, stream


def shrink(monkeypatch, batch_octets=1500, records=3, part_weight=1500):
    monkeypatch.setattr(reading, "BATCH_OCTETS", batch_octets)
    monkeypatch.setattr(traffic, "RECORDS_IN_CHUNK", records)
    monkeypatch.setattr(plan, "PART_WEIGHT", part_weight)
    monkeypatch.setattr(plan, "_FIELDS_FACTOR", 1)
    monkeypatch.setattr(stream, "SPOOL_IN_MEMORY", 2000)
    monkeypatch.setattr(stream, "PIECES_IN_MEMORY", 20_000)


def streamed_tables(source, names, workers=1, **options):
    """Each table joined, and the number of windows."""
    with stream.streamed(inputs_of(source), reading.Options.of(**options), choice.Choice.of(names), workers) as found:
        windows = [dict(tables) for tables in found]
    return {name: pa.concat_tables(window[name] for window in windows) for name in names}, len(windows)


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
