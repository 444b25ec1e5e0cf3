"""The pcap file format (draft-ietf-opsawg-pcap)."""

import struct
from collections.abc import Iterator

import numpy as np

from rrlp_pcap.arrays import word_view
from rrlp_pcap.capture.errors import DamageError
from rrlp_pcap.capture.frames import LARGEST_RECORD, Frames
from rrlp_pcap.capture.stream import Stream

# Magic number: byte order, and nanoseconds in a unit of the time's fraction.
MAGICS = {
    b"\xd4\xc3\xb2\xa1": ("<", 1000),
    b"\xa1\xb2\xc3\xd4": (">", 1000),
    b"\x4d\x3c\xb2\xa1": ("<", 1),
    b"\xa1\xb2\x3c\x4d": (">", 1),
}
_FILE_HEADER = 24
_RECORD_HEADER = 16


def read_pcap(stream: Stream, magic: bytes, batch_octets: int) -> Iterator[Frames]:
    """The frames of a file whose first four octets have been read."""
    order, tick_ns = MAGICS[magic]
    header = magic + stream.read(_FILE_HEADER - len(magic))
    if len(header) < _FILE_HEADER:
        raise DamageError("truncated", "the file ends inside its header")
    link_type = struct.unpack_from(order + "I", header, 20)[0] & 0xFFFF  # the rest describes check bits
    rest = b""
    while block := stream.read(batch_octets):
        data = rest + block
        records, end, next_size = _whole_records(data, order)
        if records:
            yield _frames(data, records, order, tick_ns, link_type)
        if next_size > LARGEST_RECORD:
            raise DamageError("malformed", f"a record claims {next_size} octets; the rest of the file is lost")
        rest = data[end:]
    if rest:
        raise DamageError("truncated", "the file ends inside a frame")


def _whole_records(data: bytes, order: str) -> tuple[list[int], int, int]:
    """Where the whole records start, where the last one ends, and the size that the next one claims."""
    read_size = struct.Struct(order + "8xI4x").unpack_from
    records: list[int] = []
    offset = size = 0
    try:
        while True:
            (size,) = read_size(data, offset)
            records.append(offset)
            offset += _RECORD_HEADER + size
    except struct.error:  # cheaper than a test in this, the only loop that every frame passes through
        if offset <= len(data):
            return records, offset, 0
        return records[:-1], records[-1], size


def _frames(data: bytes, records: list[int], order: str, tick_ns: int, link_type: int) -> Frames:
    words = word_view(np.frombuffer(data, np.uint8), order + "u4")
    offset = np.array(records)
    seconds, ticks, size, original_size = (words[offset + 4 * index].astype(np.int64) for index in range(4))
    start = offset + _RECORD_HEADER
    time = (seconds * 1_000_000_000 + ticks * tick_ns).view("datetime64[ns]")
    return Frames(data, start, start + size, size < original_size, time, np.full(len(start), link_type))
