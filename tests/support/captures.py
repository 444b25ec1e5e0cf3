"""Making captures, and asking tshark about them."""

import io
import shutil
import struct
import subprocess
from pathlib import Path

import pandas as pd
import pytest

import rrlp_pcap

ROOT = Path(__file__).parents[2]
SAMPLES = sorted((ROOT / "captures").glob("*.pcap"))
LB = ROOT / "captures" / "lb.pcap"
START = 1_741_773_600  # 2025-03-12 10:00:00 UTC
AS_LB = ["-d", "sccp.ssn==250,bssap_le", "-d", "sccp.ssn==252,bssap_le", "-d", "sccp.ssn==249,pcap"]

each_sample = pytest.mark.parametrize("sample", SAMPLES, ids=lambda path: path.stem)
needs_wireshark = pytest.mark.skipif(not shutil.which("tshark"), reason="tshark is not installed")


def pcap(frames, link_type=1, seconds=None, start=START):
    """A pcap file's octets, with frames a second apart unless `seconds` says when each is."""
    records = [struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, link_type)]
    for frame, second in zip(map(bytes, frames), seconds or range(len(frames)), strict=True):
        records.append(
            struct.pack("<IIII", start + int(second), round(second % 1 * 1e6), len(frame), len(frame)) + frame
        )
    return b"".join(records)


def exported(pdus, seconds=None, start=START):
    return pcap([b"\0\x0c\0\x04rrlp\0\0\0\0" + pdu for pdu in pdus], 252, seconds, start)


def read_octets(octets, **options):
    return rrlp_pcap.read(io.BytesIO(octets), **options)


def read_frames(frames, link_type=1, seconds=None):
    return read_octets(pcap(frames, link_type, seconds))


def read_pdus(*pdus, seconds=None, start=START, **options):
    return read_octets(exported(pdus, seconds, start), **options)


def rows(table, *columns):
    """Some columns as a list of tuples, or one as a list of values, with None for what is missing."""
    values = [[None if pd.isna(each) else each for each in table[column]] for column in columns]
    return values[0] if len(columns) == 1 else list(zip(*values, strict=True))


def losses(capture):
    return rows(capture.skipped.query("reason != 'no_rrlp'"), "reason", "frames", "first_frame")


def assert_same_tables(one, other, but=()):
    for name in one.table_names:
        if name not in ("files", *but):
            tables = (each.table(name).drop(columns="file", errors="ignore") for each in (one, other))
            pd.testing.assert_frame_equal(*tables, obj=name)


def tshark(source, fields, *options):
    """For each frame that passes the options' filter, each field's list of values."""
    command = ["tshark", "-n", "-r", "-", *options, "-T", "fields", *(f"-e{field}" for field in fields)]
    octets = source if isinstance(source, bytes) else Path(source).read_bytes()
    output = subprocess.run(command, input=octets, capture_output=True, check=True).stdout.decode()
    return [[cell.split(",") if cell else [] for cell in line.split("\t")] for line in output.splitlines()]
