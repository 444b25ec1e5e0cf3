"""Reads a capture file as pcapng blocks, one at a time, so that another file can be written from it."""

import struct
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import count, takewhile
from pathlib import Path
from typing import NamedTuple

from rrlp_pcap.inputs import block_types as types
from rrlp_pcap.inputs import pcap, pcapng
from rrlp_pcap.inputs.errors import DamageError
from rrlp_pcap.inputs.frames import LARGEST_RECORD
from rrlp_pcap.inputs.stream import ByteStream

Option = tuple[int, bytes]  # its code and its value
NANOSECONDS: Option = (types.RESOLUTION_OPTION, b"\x09")
LONGEST_OPTION = 0xFFFF
_PACKET_HEADER, _INTERFACE_HEADER = 20, 8
_HAS_CHECK_BITS = 1 << 26  # in the link type of a pcap file, whose top four bits then count them in sixteens


class Block(NamedTuple):
    """A pcapng block. `order` is its section's byte order, as `struct` writes it."""

    kind: int
    body: bytes
    order: str = "<"

    def __bytes__(self) -> bytes:
        size = struct.pack(self.order + "I", types.SMALLEST_BLOCK + len(self.body))
        return struct.pack(self.order + "I", self.kind) + size + self.body + size

    def numbers(self, layout: str) -> tuple[int, ...]:
        """Unpack a `struct` layout from the start of the body."""
        return struct.unpack_from(self.order + layout, self.body)

    @property
    def options_start(self) -> int | None:
        """Where the options start in the body. None unless it is an interface, or a sound packet with a time."""
        if self.kind == types.INTERFACE:
            return _INTERFACE_HEADER
        if self.kind not in (types.ENHANCED_PACKET, types.OBSOLETE_PACKET) or len(self.body) < _PACKET_HEADER:
            return None
        (size,) = self.numbers("12xI")
        start = _PACKET_HEADER + size + -size % 4
        return start if start <= len(self.body) else None

    def options(self) -> list[Option]:
        options = pcapng.options_in(self.body, self.options_start or len(self.body), self.order)
        return list(takewhile(lambda option: option[0], options))

    def with_options(self, options: Sequence[Option]) -> "Block":
        """Give the same block with these options in place of its own."""
        parts = [struct.pack(self.order + "HH", code, len(value)) + _padded(value) for code, value in options]
        return self._replace(body=b"".join([self.body[: self.options_start], *parts, bytes(4 * bool(parts))]))


def section(order: str = "<") -> Block:
    return Block(types.SECTION, struct.pack(order + "IHHq", 0x1A2B3C4D, 1, 0, -1), order)


def interface(link_type: int, snap_length: int, options: Sequence[Option], order: str = "<") -> Block:
    return Block(types.INTERFACE, struct.pack(order + "H2xI", link_type, snap_length), order).with_options(options)


def packet(on: int, ticks: int | None, data: bytes, original_size: int, order: str = "<") -> Block:
    """Make a packet block on interface number `on`. Without a time it can only be on the first interface."""
    if ticks is None:
        return Block(types.SIMPLE_PACKET, struct.pack(order + "I", original_size) + _padded(data), order)
    header = struct.pack(order + "5I", on, *divmod(ticks, 1 << 32), len(data), original_size)
    return Block(types.ENHANCED_PACKET, header + _padded(data), order)


def tls_secrets(key_log: bytes) -> Block:
    return Block(types.SECRETS, struct.pack("<II", types.TLS_KEY_LOG, len(key_log)) + _padded(key_log))


def has_blocks(path: str) -> bool:
    """Whether a file is a pcap or pcapng file with a sound header."""
    return next(numbered_blocks(path), None) is not None


def numbered_blocks(path: str) -> Iterator[tuple[int | None, Block]]:
    """Yield each block of a pcap or pcapng file, with its frame's number if it has one.

    Damage ends them without an error, since reading the frames has already reported it.
    """
    with Path(path).open("rb") as file, suppress(DamageError):
        stream, numbers = ByteStream(file), count(1)
        magic = _exactly(stream, 4)
        for block in _of_pcap(stream, magic) if magic in pcap.MAGICS else _of_pcapng(stream, magic):
            yield next(numbers) if block.kind in types.RECORDS else None, block


def _of_pcap(stream: ByteStream, magic: bytes) -> Iterator[Block]:
    order, tick_ns = pcap.MAGICS[magic]
    snap_length, link_type = struct.unpack(order + "12xII", _exactly(stream, 20))
    options = [NANOSECONDS] if tick_ns == 1 else []
    if link_type & _HAS_CHECK_BITS:
        options.append((types.CHECK_BITS_OPTION, bytes([16 * (link_type >> 28)])))
    yield section(order)
    yield interface(link_type & 0xFFFF, snap_length, options, order)
    while True:
        if not any(header := _exactly(stream, 16)):
            if header + (header := _exactly(stream, 16)) == pcap.ZERO_FILL:
                return
            yield packet(0, 0, b"", 0, order)
        seconds, ticks, size, original_size = struct.unpack(order + "4I", header)
        yield packet(0, seconds * 10**9 // tick_ns + ticks, _exactly(stream, size), original_size, order)


def _of_pcapng(stream: ByteStream, magic: bytes) -> Iterator[Block]:
    start, order = magic + _exactly(stream, 8), ""
    while True:
        if start.startswith(pcapng.MAGIC):
            order = types.BYTE_ORDERS.get(start[8:], "")
        kind, size = struct.unpack_from(order + "II", start)
        if not order or size % 4:
            return
        yield Block(kind, (start[8:] + _exactly(stream, size - len(start)))[:-4], order)
        start = _exactly(stream, types.SMALLEST_BLOCK)


def _exactly(stream: ByteStream, size: int) -> bytes:
    if not 0 <= size <= LARGEST_RECORD or len(octets := stream.read(size)) < size:
        raise DamageError("truncated", "the file ends here")
    return octets


def _padded(octets: bytes) -> bytes:
    return octets + bytes(-len(octets) % 4)
