"""Cuts a large pcap or pcapng file into shards that can be read side by side.

A record says only how long it is, so each cut is a guess at where one starts. The guess is proven when the shard before
it, whose own start is proven, ends exactly there.
"""

import os
import struct
from collections.abc import Iterator
from copy import deepcopy
from pathlib import Path
from typing import BinaryIO, NamedTuple

from rrlp_pcap.inputs import pcap, pcapng
from rrlp_pcap.inputs.block_types import BYTE_ORDERS, ENHANCED_PACKET, RECORDS, SMALLEST_BLOCK
from rrlp_pcap.inputs.errors import DamageError
from rrlp_pcap.inputs.frames import Frames
from rrlp_pcap.inputs.records import parsed_batches

SHARD_OCTETS = 16 << 20
_SEARCHED_OCTETS = 1 << 17  # for a cut, or for the end of a file's header
_RECORDS_IN_A_ROW = 4  # that make a guess good enough to try


class Shard(NamedTuple):
    """The records of a file from `start` to `end`, or to its end. `parser` has read the file's header."""

    path: str
    parser: pcap.PcapParser | pcapng.PcapngParser
    start: int
    end: int | None = None

    @property
    def format(self) -> str:
        return "pcap" if isinstance(self.parser, pcap.PcapParser) else "pcapng"

    def batches(self, batch_octets: int) -> Iterator[Frames]:
        """Raises DamageError also if the next shard cannot be trusted to follow on from this one."""
        parser = deepcopy(self.parser)
        with Path(self.path).open("rb") as file:
            file.seek(self.start)
            stream = _Stretch(file, self.end)
            if isinstance(parser, pcap.PcapParser):
                parser.file_offset = self.start
                yield from parsed_batches(parser.parse, stream, batch_octets, b"", "frame")
                return
            descriptions = parser.descriptions
            yield from pcapng.batches_of(parser, stream, batch_octets, b"")
            if self.end is not None and parser.descriptions != descriptions:
                raise DamageError("malformed", "the shard has a section or an interface that later ones do not know")


class _Stretch(NamedTuple):
    file: BinaryIO
    end: int | None

    def read(self, size: int, after: bytes = b"") -> bytes:
        size = size if self.end is None else min(size, self.end - self.file.tell())
        self.file.seek(-len(after), os.SEEK_CUR)
        return self.file.read(len(after) + size)


def shards_of(path: str) -> list[Shard]:
    """Cut a file about every SHARD_OCTETS. One that is small, compressed, unreadable or no capture gives no shards."""
    try:
        with Path(path).open("rb") as file:
            size, head = os.fstat(file.fileno()).st_size, file.read(_SEARCHED_OCTETS)
            if size < 2 * SHARD_OCTETS or not (first := _whole_file(path, head)):
                return []
            cuts = [first.start]
            for near in range(first.start + SHARD_OCTETS, size - SHARD_OCTETS // 2, SHARD_OCTETS):
                file.seek(near)
                if (found := _first_record(file.read(_SEARCHED_OCTETS), head)) is not None and near + found > cuts[-1]:
                    cuts.append(near + found)
    except OSError:
        return []  # reading it will say why
    return [first._replace(start=start, end=end) for start, end in zip(cuts, [*cuts[1:], None], strict=True)]


def _whole_file(path: str, head: bytes) -> Shard | None:
    """Parse the header with which a file starts, and give all its records as one shard."""
    if head[:4] in pcap.MAGICS:
        return Shard(path, pcap.PcapParser(head), pcap.FILE_HEADER)
    if not head.startswith(pcapng.MAGIC) or not (order := BYTE_ORDERS.get(head[8:12])):
        return None
    start, parser = 0, pcapng.PcapngParser()
    while start + SMALLEST_BLOCK <= len(head):
        kind, size = struct.unpack_from(order + "II", head, start)
        if kind in RECORDS:
            return Shard(path, parser, start)
        if not size or parser.parse(head[start : start + size]).end != size:
            break
        start += size
    return None


def _first_record(data: bytes, head: bytes) -> int | None:
    """Guess where the first record starts in some octets from the middle of the file that starts with `head`."""
    is_pcap = head[:4] in pcap.MAGICS
    header = struct.Struct((pcap.MAGICS[head[:4]][0] if is_pcap else BYTE_ORDERS[head[8:12]]) + "4I")

    def size_at(offset: int) -> int:
        """Give the size of a record that could start here, or else 0."""
        if offset + header.size > len(data):
            return 0
        first, second, size, original_size = header.unpack_from(data, offset)
        if is_pcap:
            return header.size + size if second < 10**9 and 0 < size <= original_size < _SEARCHED_OCTETS else 0
        repeats_length = data[offset + 4 : offset + 8] == data[offset + second - 4 : offset + second]
        return second if first == ENHANCED_PACKET and repeats_length else 0

    def starts_a_run(offset: int, records: int) -> bool:
        return not records or (bool(size := size_at(offset)) and starts_a_run(offset + size, records - 1))

    return next((offset for offset in range(len(data)) if starts_a_run(offset, _RECORDS_IN_A_ROW)), None)
