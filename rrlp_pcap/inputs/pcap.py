"""The pcap file format (draft-ietf-opsawg-pcap)."""

import struct
from collections.abc import Iterator

import numpy as np

from rrlp_pcap.arrays import Ints, word_view
from rrlp_pcap.inputs.errors import DamageError
from rrlp_pcap.inputs.frames import LARGEST_RECORD, Frames
from rrlp_pcap.inputs.records import Parsed, RecordChain, header_words, parsed_batches
from rrlp_pcap.inputs.stream import ByteStream

# Magic number: byte order, and nanoseconds in a unit of the time's fraction.
MAGICS = {
    b"\xd4\xc3\xb2\xa1": ("<", 1000),
    b"\xa1\xb2\xc3\xd4": (">", 1000),
    b"\x4d\x3c\xb2\xa1": ("<", 1),
    b"\xa1\xb2\x3c\x4d": (">", 1),
}
FILE_HEADER = 24
_RECORD_HEADER, _SIZE_OFFSET = 16, 8
# One record header of zeros could be an empty frame without a time. Two are what a crash leaves of unwritten data.
ZERO_FILL = bytes(2 * _RECORD_HEADER)
_DISK_BLOCK = 512


def read_pcap(stream: ByteStream, magic: bytes, batch_octets: int) -> Iterator[Frames]:
    """Give the frames of a file whose first four octets have been read."""
    header = magic + stream.read(FILE_HEADER - len(magic))
    if len(header) < FILE_HEADER:
        raise DamageError("truncated", "the file ends inside its header")
    yield from parsed_batches(PcapParser(header).parse, stream, batch_octets, b"", "frame")


class PcapParser:
    """Parses what follows a file header. Each buffer must start with the unused rest of the one before."""

    def __init__(self, header: bytes) -> None:
        self._order, self._tick_ns = MAGICS[header[:4]]
        self._link_type = struct.unpack_from(self._order + "I", header, 20)[0] & 0xFFFF  # the rest is about check bits
        self.file_offset = FILE_HEADER  # of the next buffer

    def parse(self, data: bytes) -> Parsed:
        records, end, next_size = _whole_records(data, self._order)
        damage = None
        if next_size > LARGEST_RECORD:
            damage = DamageError("malformed", f"a record claims {next_size} octets; the rest of the file is lost")
        elif data.startswith(ZERO_FILL, end):
            damage = DamageError("truncated", "the file has zeros from here, as after a crash; the rest is not read")
            # The zeros start with a disk block. If that may be inside the last frame, the frame cannot be trusted.
            in_last_block = (self.file_offset + end) % _DISK_BLOCK
            if 0 < in_last_block <= end and not any(data[end - in_last_block : end]):
                records = records[:-1]
        self.file_offset += end
        return Parsed(self._frames(data, records) if len(records) else None, end, damage)

    def _frames(self, data: bytes, offset: Ints) -> Frames:
        seconds, ticks, size, original_size = header_words(data, offset, 4, self._order)
        start = offset + _RECORD_HEADER
        time = (seconds * 1_000_000_000 + ticks * self._tick_ns).view("datetime64[ns]")
        return Frames(data, start, start + size, size < original_size, time, np.full(len(start), self._link_type))


def _whole_records(data: bytes, order: str) -> tuple[Ints, int, int]:
    """Find where the whole records start, where the last one ends, and the size that the next one claims."""

    def size_at(offset: Ints) -> Ints:
        size = sizes[np.minimum(offset, len(sizes) - 1)].astype(np.int64)
        return (_RECORD_HEADER + size) * ((size > 0) & (size <= LARGEST_RECORD))

    if len(data) < _RECORD_HEADER:
        return np.empty(0, np.int64), 0, 0
    sizes = word_view(np.frombuffer(data, np.uint8)[_SIZE_OFFSET:], order + "u4")
    upper_half = 2 if order == "<" else 0  # of the seconds, which stays the same for 18 hours
    records = RecordChain(data, data[upper_half : upper_half + 2], upper_half, size_at)
    read_size = struct.Struct(order + "I").unpack_from
    offset = 0
    while offset + _RECORD_HEADER <= len(data):
        if offset in records.runs:
            offset = records.add_run(offset)
            continue
        (size,) = read_size(data, offset + _SIZE_OFFSET)
        if size > LARGEST_RECORD or offset + _RECORD_HEADER + size > len(data):
            return records.starts(), offset, size
        if not size and not any(data[offset : offset + len(ZERO_FILL)]):
            break
        records.add(offset)
        offset += _RECORD_HEADER + size
    return records.starts(), offset, 0
