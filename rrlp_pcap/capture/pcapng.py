"""The pcapng file format (draft-ietf-opsawg-pcapng)."""

import struct
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rrlp_pcap.arrays import NO_TIME, Ints, Times, word_view
from rrlp_pcap.capture.errors import DamageError
from rrlp_pcap.capture.frames import LARGEST_RECORD, Frames, LinkType
from rrlp_pcap.capture.stream import Stream

MAGIC = b"\n\r\r\n"
_BYTE_ORDERS = {b"\x4d\x3c\x2b\x1a": "<", b"\x1a\x2b\x3c\x4d": ">"}
_SECTION, _INTERFACE, _OBSOLETE_PACKET, _SIMPLE_PACKET, _ENHANCED_PACKET = 0x0A0D0D0A, 1, 2, 3, 6
# Wireshark gives frame numbers to journal entries, system calls and custom blocks too, so we must.
_OTHER_RECORDS = (9, 0x204, 0x216, 0x221, 0xBAD, 0x40000BAD)
_RECORDS = frozenset({_OBSOLETE_PACKET, _SIMPLE_PACKET, _ENHANCED_PACKET, *_OTHER_RECORDS})
_SECRETS, _TLS_KEY_LOG = 10, 0x544C534B
_RESOLUTION_OPTION, _OFFSET_OPTION = 9, 14
_SMALLEST_BLOCK = 12
_LAST_SECOND = 9_000_000_000  # datetime64[ns] ends in 2262


@dataclass(frozen=True)
class _Interface:
    link_type: int
    snap_length: int
    ticks_per_second: int
    offset_s: int

    def times(self, high: Ints, low: Ints) -> Times:
        ticks = high.astype(np.uint64) << np.uint64(32) | low.astype(np.uint64)
        # Beyond nanoseconds the products below need more than 64 bits.
        exact = ticks if self.ticks_per_second <= 10**9 else ticks.astype(object)
        seconds = np.minimum(exact // self.ticks_per_second, 1 << 61).astype(np.int64) + self.offset_s
        fraction_ns = (exact % self.ticks_per_second * 10**9 // self.ticks_per_second).astype(np.int64)
        possible = np.abs(seconds) < _LAST_SECOND
        return np.where(possible, (seconds * possible * 10**9 + fraction_ns).view("datetime64[ns]"), NO_TIME)


def read_pcapng(stream: Stream, batch_octets: int) -> Iterator[Frames]:
    """The frames of a file whose first four octets have been read."""
    section, rest = _Section("<"), MAGIC
    while block := stream.read(batch_octets):
        data, offset = rest + block, 0
        while len(data) - offset >= _SMALLEST_BLOCK:
            if data.startswith(MAGIC, offset):
                section = _Section(_byte_order(data[offset + 8 : offset + 12]))
            start = offset
            records, offset, damage = section.walk(data, offset)
            yield from section.frames(data, records)
            if damage:
                raise DamageError("malformed", f"{damage}; the rest of the file is lost")
            if offset == start:
                break
        rest = data[offset:]
    if rest:
        raise DamageError("truncated", "the file ends inside a block")


def _byte_order(magic: bytes) -> str:
    if magic not in _BYTE_ORDERS:
        raise DamageError("malformed", "a section header has no byte-order magic; the rest of the file is lost")
    return _BYTE_ORDERS[magic]


class _Section:
    def __init__(self, order: str) -> None:
        self._order = order
        self._interfaces: list[_Interface] = []
        self._secrets = b""

    def walk(self, data: bytes, offset: int) -> tuple[list[int], int, str | None]:
        """Pass over whole blocks up to the next section. Return the records' starts, the end and any damage."""
        read_header = struct.Struct(self._order + "II").unpack_from
        records: list[int] = []
        first, available = offset, len(data)
        while offset + _SMALLEST_BLOCK <= available:
            kind, size = read_header(data, offset)
            if kind == _SECTION and offset != first:
                break
            if not _SMALLEST_BLOCK <= size <= LARGEST_RECORD or size & 3:
                return records, offset, f"a block claims {size} octets"
            if offset + size > available:
                break
            if kind in _RECORDS:
                records.append(offset)
            elif kind == _INTERFACE:
                if size < 20:
                    return records, offset, "an interface description is too short"
                self._interfaces.append(self._interface(data[offset + 8 : offset + size - 4]))
            elif kind == _SECRETS and size >= 20:
                secrets_type, length = read_header(data, offset + 8)
                if secrets_type == _TLS_KEY_LOG:
                    self._secrets += data[offset + 16 : offset + min(16 + length, size - 4)] + b"\n"
            offset += size
        return records, offset, None

    def frames(self, data: bytes, records: list[int]) -> Iterator[Frames]:
        if not records:
            return
        words, offset = word_view(np.frombuffer(data, np.uint8), self._order + "u4"), np.array(records)
        kind, block_size, third, high, low, size, original_size = (
            words[np.minimum(offset + 4 * index, len(words) - 1)].astype(np.int64) for index in range(7)
        )
        simple, packet = kind == _SIMPLE_PACKET, ~np.isin(kind, _OTHER_RECORDS)
        first_half = third & 0xFFFF if self._order == "<" else third >> 16
        interface = np.select([simple, kind == _OBSOLETE_PACKET], [0, first_half], third)
        original_size = np.where(simple, third, original_size) * packet
        time, link_type = np.full(len(offset), NO_TIME), np.full(len(offset), LinkType.NOT_A_PACKET)
        for number in set(interface[packet & (interface < len(self._interfaces))].tolist()):
            described, rows = self._interfaces[number], packet & (interface == number)
            link_type[rows] = described.link_type
            time[rows & ~simple] = described.times(high[rows & ~simple], low[rows & ~simple])
            size[rows & simple] = np.minimum(third[rows & simple], described.snap_length or LARGEST_RECORD)
        start = offset + np.where(simple, 12, 28)
        sound = packet & (link_type != LinkType.NOT_A_PACKET) & (start + size <= offset + block_size - 4)
        link_type[packet & ~sound] = LinkType.DAMAGED
        start, size = np.where(sound, start, offset), size * sound
        secrets, self._secrets = self._secrets, b""
        yield Frames(data, start, start + size, sound & (size < original_size), time, link_type, secrets=secrets)

    def _interface(self, body: bytes) -> _Interface:
        link_type, snap_length = struct.unpack_from(self._order + "H2xI", body)
        ticks_per_second, offset_s, at = 10**6, 0, 8
        while at + 4 <= len(body):
            code, size = struct.unpack_from(self._order + "HH", body, at)
            value = body[at + 4 : at + 4 + size]
            if code == _RESOLUTION_OPTION and len(value) == 1:
                ticks_per_second = (2 if value[0] & 0x80 else 10) ** (value[0] & 0x7F)
            elif code == _OFFSET_OPTION and len(value) == 8:
                offset_s = max(-(1 << 60), min(struct.unpack(self._order + "q", value)[0], 1 << 60))
            at += 4 + size + -size % 4
        return _Interface(link_type, snap_length, ticks_per_second, offset_s)
