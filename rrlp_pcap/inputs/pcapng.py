"""The pcapng file format (draft-ietf-opsawg-pcapng)."""

import struct
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple
from zlib import crc32

import numpy as np

from rrlp_pcap.arrays import NO_TIME, Ints, Times, word_view
from rrlp_pcap.inputs.block_types import (
    BYTE_ORDERS,
    ENHANCED_PACKET,
    INTERFACE,
    NAME_OPTION,
    OBSOLETE_PACKET,
    OFFSET_OPTION,
    RECORDS,
    RESOLUTION_OPTION,
    SECRETS,
    SECTION,
    SIMPLE_PACKET,
    SMALLEST_BLOCK,
    TLS_KEY_LOG,
)
from rrlp_pcap.inputs.errors import DamageError
from rrlp_pcap.inputs.frames import LARGEST_KEY_LOG, LARGEST_RECORD, Frames, LinkType
from rrlp_pcap.inputs.records import Parsed, Readable, RecordChain, header_words, parsed_batches

MAGIC = b"\n\r\r\n"
MOST_INTERFACES = 1 << 16
_LAST_SECOND = 9_000_000_000  # datetime64[ns] ends in 2262


class _Interface(NamedTuple):
    link_type: int = LinkType.DAMAGED
    snap_length: int = LARGEST_RECORD
    resolution: int = 6  # as the option has it
    offset_s: int = 0
    key: int = 0  # a hash of its name, plus how many before it in the section have that name


class _Scope(NamedTuple):
    """From `offset` on, the byte order, and which of the reader's interfaces the section has described so far."""

    offset: int
    is_big_endian: bool
    first_interface: int
    interfaces: int

    @property
    def order(self) -> str:
        return ">" if self.is_big_endian else "<"


def batches_of(parser: "PcapngParser", stream: Readable, batch_octets: int, rest: bytes) -> Iterator[Frames]:
    """Give the frames that follow what the parser has read, each batch with the TLS secrets among its frames."""
    last, damage = None, None
    try:
        for frames in parsed_batches(parser.parse, stream, batch_octets, rest, "block"):
            if last:
                yield last
            last = frames
    except DamageError as error:
        damage = error
    if last:  # held back, since secrets may follow the last frame
        yield replace(last, secrets=last.secrets + parser.secrets)
    if damage:
        raise damage


class PcapngParser:
    """Parses a file from its start. Each buffer must start with the unused rest of the one before.

    `secrets` has the key logs that have come since the last frames. `descriptions` counts sections and interfaces.
    """

    def __init__(self) -> None:
        self._scopes = [_Scope(0, False, 0, 0)]
        self._interfaces: list[_Interface] = []
        self._names = Counter[int]()
        self.secrets = bytearray()
        self.descriptions = 0

    def parse(self, data: bytes) -> Parsed:
        records, end, fault = self._walk(data)
        damage = DamageError("malformed", f"{fault}; the rest of the file is lost") if fault else None
        return Parsed(self._frames(data, records) if len(records) else None, end, damage)

    def _walk(self, data: bytes) -> tuple[Ints, int, str | None]:
        """Pass over the whole blocks. Return the records' starts, the end and any damage."""
        del self._interfaces[: self._scopes[-1].first_interface]
        self._scopes = [self._scopes[-1]._replace(offset=0, first_interface=0)]
        order = guessed = BYTE_ORDERS.get(data[8:12], "<") if data.startswith(MAGIC) else self._scopes[0].order
        records, offset, damage = _enhanced_packets(data, guessed), 0, None
        while offset + SMALLEST_BLOCK <= len(data):
            if offset in records.runs and order == guessed:
                offset = records.add_run(offset)
                continue
            if data.startswith(MAGIC, offset) and not (order := BYTE_ORDERS.get(data[offset + 8 : offset + 12], "")):
                return records.starts(), offset, "a section header has no byte-order magic"
            kind, size = struct.unpack_from(order + "II", data, offset)
            if not SMALLEST_BLOCK <= size <= LARGEST_RECORD or size & 3:
                return records.starts(), offset, f"a block claims {size} octets"
            if offset + size > len(data):
                break
            if kind in RECORDS:
                records.add(offset)
            elif damage := self._take(kind, data[offset + 8 : offset + size - 4], offset, order):
                break
            offset += size
        return records.starts(), offset, damage

    def _frames(self, data: bytes, offset: Ints) -> Frames:
        scopes = np.array(self._scopes, np.int64).T
        _, is_big_endian, first_interface, described = scopes[:, np.searchsorted(scopes[0], offset, "right") - 1]
        words = header_words(data, offset, 7, "<")
        if is_big_endian.any():
            words = np.where(is_big_endian, header_words(data, offset, 7, ">"), words)
        kind, block_size, third, high, low, size, original_size = words
        simple, packet = kind == SIMPLE_PACKET, kind <= ENHANCED_PACKET
        number = np.select([simple, kind == OBSOLETE_PACKET], [0, third >> 16 * is_big_endian & 0xFFFF], third)
        known = packet & (number < described)
        interfaces = np.array([*self._interfaces, _Interface()], np.int64).T
        link_type, snap_length, resolution, offset_s, key = interfaces[:, np.where(known, first_interface + number, -1)]
        time = np.where(known & ~simple, _times(high, low, resolution, offset_s), NO_TIME)
        size = np.where(simple, np.minimum(third, snap_length), size)
        start = offset + np.where(simple, 12, 28)
        sound = known & (start + size <= offset + block_size - 4)
        link_type = np.select([sound, packet], [link_type, LinkType.DAMAGED], LinkType.NOT_A_PACKET)
        start, size = np.where(sound, start, offset), size * sound
        cut = sound & (size < np.where(simple, third, original_size))
        secrets, self.secrets = bytes(self.secrets), bytearray()
        return Frames(
            data,
            start,
            start + size,
            cut,
            time,
            link_type,
            interface=number * known,
            interface_key=key,
            secrets=secrets,
        )

    def _take(self, kind: int, body: bytes, offset: int, order: str) -> str | None:
        """Note what a block that is no record says, or return what is wrong with it."""
        scope = self._scopes[-1]
        self.descriptions += kind in (SECTION, INTERFACE)
        if kind == SECTION:
            self._scopes.append(_Scope(offset, order == ">", len(self._interfaces), 0))
            self._names.clear()
        elif kind == INTERFACE:
            if len(body) < 8:
                return "an interface description is too short"
            if scope.interfaces == MOST_INTERFACES:
                return f"a section has more than {MOST_INTERFACES} interfaces"
            interface = _interface(body, order)
            self._interfaces.append(interface._replace(key=interface.key + self._names[interface.key]))
            self._names[interface.key] += 1
            self._scopes.append(scope._replace(offset=offset, interfaces=scope.interfaces + 1))
        elif kind == SECRETS and len(body) >= 8:
            secrets_type, length = struct.unpack_from(order + "II", body)
            if secrets_type == TLS_KEY_LOG:
                self.secrets += body[8 : 8 + length] + b"\n"
            if len(self.secrets) > LARGEST_KEY_LOG:
                return f"there are more than {LARGEST_KEY_LOG >> 20} MiB of TLS secrets in a row"
        return None


def _enhanced_packets(data: bytes, order: str) -> RecordChain:
    def size_at(offset: Ints) -> Ints:
        headers = word_view(np.frombuffer(data, np.uint8), "V8")
        kind, size = headers[np.minimum(offset, len(headers) - 1)].view(order + "u4").reshape(-1, 2).T.astype(np.int64)
        sound = (size >= SMALLEST_BLOCK) & (size <= LARGEST_RECORD) & (size & 3 == 0)
        return size * (sound & (kind == ENHANCED_PACKET))

    return RecordChain(data, struct.pack(order + "I", ENHANCED_PACKET), 0, size_at)


def options_in(body: bytes, at: int, order: str) -> Iterator[tuple[int, bytes]]:
    """Yield the code and the value of each option from `at` on, also of the one that marks their end."""
    while at + 4 <= len(body):
        code, size = struct.unpack_from(order + "HH", body, at)
        yield code, body[at + 4 : at + 4 + size]
        at += 4 + size + -size % 4


def _interface(body: bytes, order: str) -> _Interface:
    link_type, snap_length = struct.unpack_from(order + "H2xI", body)
    interface = _Interface(link_type, snap_length or LARGEST_RECORD)
    for code, value in options_in(body, 8, order):
        if code == NAME_OPTION:
            interface = interface._replace(key=crc32(value.rstrip(b"\0")) * MOST_INTERFACES)
        elif code == RESOLUTION_OPTION and len(value) == 1:
            interface = interface._replace(resolution=value[0])
        elif code == OFFSET_OPTION and len(value) == 8:
            (offset_s,) = struct.unpack(order + "q", value)
            interface = interface._replace(offset_s=max(-(1 << 60), min(offset_s, 1 << 60)))
    return interface


def _times(high: Ints, low: Ints, resolution: Ints, offset_s: Ints) -> Times:
    ticks = (high << 32 | low).view(np.uint64)
    seconds, fraction_ns = offset_s.copy(), np.zeros(len(ticks), np.int64)
    for each in np.flatnonzero(np.bincount(resolution)).tolist():
        rows, per_second = resolution == each, (2 if each & 0x80 else 10) ** (each & 0x7F)
        # Beyond nanoseconds the product below needs more than 64 bits.
        exact = ticks[rows] if per_second <= 10**9 else ticks[rows].astype(object)
        whole = exact // per_second
        seconds[rows] += np.minimum(whole, 1 << 61).astype(np.int64)
        fraction_ns[rows] = (exact - whole * per_second) * 10**9 // per_second
    possible = np.abs(seconds) < _LAST_SECOND
    return np.where(possible, (seconds * possible * 10**9 + fraction_ns).view("datetime64[ns]"), NO_TIME)
