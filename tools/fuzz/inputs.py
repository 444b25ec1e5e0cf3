"""What the fuzzer starts from, and how it changes a capture while keeping it one."""

import bz2
import gzip
import lzma
import struct
from collections.abc import Callable, Iterator
from pathlib import Path
from random import Random
from typing import Any

import zstandard

import rrlp_pcap
from rrlp_pcap.codec import schema
from rrlp_pcap.codec.encoder import encode_as

CAPTURES = Path(__file__).parents[2] / "captures"
NAVIGATION = CAPTURES / "sky.rnx"
EXPORTED_RRLP = b"\0\x0c\0\x04rrlp\0\0\0\0"
_FILE_HEADER, _START_S = 24, 1_741_773_600
_LONGEST_SEED = 16_000
_KEY_LINE = b"CLIENT_RANDOM " + b"ab" * 32 + b" " + b"cd" * 48 + b"\n"
_JUMPS_S = (1, 200, 20_000, 604_800, 10**9)

Record = tuple[int, int, bytes]  # seconds, their fraction, and the frame


def records_of(pcap: bytes) -> list[Record]:
    records, offset = [], _FILE_HEADER
    while offset + 16 <= len(pcap):
        seconds, fraction, size, _ = struct.unpack_from("<4I", pcap, offset)
        records.append((seconds, fraction, pcap[offset + 16 : offset + 16 + size]))
        offset += 16 + size
    return records


def mutated(pcap: bytes, seed: int, mutate: Callable[[bytes, int], bytes]) -> bytes:
    """Some frames changed, cut, lost, repeated, swapped or moved in time. `mutate` is the fuzzer's own way."""
    random, records = Random(seed), records_of(pcap)
    for _ in range(random.choice([1, 2, 5, 20]) if records else 0):
        index, other = random.randrange(len(records)), random.randrange(len(records))
        seconds, fraction, frame = records[index]
        match random.randrange(12):
            case 0 if len(records) > 1:
                del records[index]
            case 1:
                records.insert(random.choice([index, other]), records[index])
            case 2:
                records[index], records[other] = records[other], records[index]
            case 3:
                records[index] = (seconds + random.choice([1, -1]) * random.choice(_JUMPS_S)) % 2**32, fraction, frame
            case 4:
                records[index] = seconds, fraction, frame[: random.randrange(len(frame) + 1)]
            case 5 | 6 if frame:
                records[index] = seconds, fraction, mutate(frame, len(frame) + 8)
            case _:
                records[index] = seconds, fraction, _with_other_bits(frame, random)
    return _pcap(pcap[:_FILE_HEADER], records)


def captures(more: list[Path]) -> Iterator[bytes]:
    for path in [*sorted(CAPTURES.glob("*.pcap")), *more]:
        pcap = path.read_bytes()
        yield _pcap(pcap[:_FILE_HEADER], records_of(pcap[:_LONGEST_SEED]))


def captures_and_pdus(more: list[Path]) -> Iterator[bytes]:
    """The captures, and random PDUs from all over the schema."""
    yield from captures(more)
    random, header = Random(1), struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, 252)
    for module in ["rrlp"] * 6 + ["rel7-draft"] * 2:
        node = schema.named_type("PDU", module)
        pdus = [encode_as(node, _random_value(node, random, 0.6)) for _ in range(30)]
        yield _pcap(header, [(_START_S + n, 0, EXPORTED_RRLP + pdu) for n, pdu in enumerate(pdus) if len(pdu) < 1500])


def messages(more: list[Path]) -> Iterator[bytes]:
    """Single messages of RRLP and ULP."""
    for path in [*sorted(CAPTURES.glob("*.pcap")), *more]:
        yield from rrlp_pcap.read(path).arrow("messages")["pdu"].to_pylist()[:3]
    random = Random(1)
    for type_name, module in [("PDU", "rrlp"), ("PDU", "rel7-draft"), ("ULP-PDU", "ulp")] * 10:
        node = schema.named_type(type_name, module)
        yield encode_as(node, _random_value(node, random, 0.4))


def files(more: list[Path]) -> Iterator[bytes]:
    """Each format, in each compression."""
    pcap = (CAPTURES / "eotd.pcap").read_bytes()
    text = "# A list\n2025-03-12T10:00:00.5+01:00 40 02 79 50\n[10:00:02.5] UL: 0x42, 0x04 /* end */\n1.5 '4204'H\n"
    plain = [pcap, _pcapng(pcap, "<") + _pcapng(pcap, ">"), text.encode(), text.encode("utf-16")]
    yield from plain
    for compress in (lambda data: gzip.compress(data, mtime=0), bz2.compress, lzma.compress, zstandard.compress):
        yield from map(compress, plain)
    yield from (path.read_bytes()[:_LONGEST_SEED] for path in more)


def key_logs(_: list[Path]) -> list[bytes]:
    return [b"# Secrets\n" + _KEY_LINE, _KEY_LINE.decode().encode("utf-16")]


def navigation_files(_: list[Path]) -> list[bytes]:
    return [NAVIGATION.read_bytes()[:size] for size in (2000, 8000)]


def _with_other_bits(frame: bytes, random: Random) -> bytes:
    """A run of bits is cleared, set or stirred. That keeps every length, and so reaches the innermost values."""
    width = min(random.choice([1, 1, 3, 8, 16, 32]), 8 * len(frame))
    shift, ones = random.randrange(8 * len(frame) - width + 1), (1 << width) - 1
    bits = random.choice([0, ones, (ones + 1) >> 1, random.getrandbits(width)])
    return (int.from_bytes(frame) & ~(ones << shift) | bits << shift).to_bytes(len(frame))


def _pcap(header: bytes, records: list[Record]) -> bytes:
    return header + b"".join(struct.pack("<4I", *time, len(frame), len(frame)) + frame for *time, frame in records)


def _pcapng(pcap: bytes, order: str) -> bytes:
    def block(kind: int, layout: str, *values: int, rest: bytes = b"") -> bytes:
        body = struct.pack(order + layout, *values) + rest + bytes(-len(rest) % 4)
        return struct.pack(order + "II", kind, 12 + len(body)) + body + struct.pack(order + "I", 12 + len(body))

    blocks = [
        block(0x0A0D0D0A, "IHHq", 0x1A2B3C4D, 1, 0, -1),
        block(1, "HHI HHB3x HHq", 1, 0, 0, 9, 1, 9, 14, 8, _START_S),
        block(10, "II", 0x544C534B, len(_KEY_LINE), rest=_KEY_LINE),
        block(3, "I", 4, rest=b"none"),
    ]
    blocks += [block(6, "5I", 0, 0, ns, len(frame), len(frame), rest=frame) for _, ns, frame in records_of(pcap)[:3]]
    return b"".join(blocks)


def _random_value(node: schema.Node, random: Random, presence: float) -> Any:
    match node:
        case schema.Sequence():
            needed = [each for each in node.root if not each.optional]
            members = [each for each in node.members if each in needed or random.random() < presence]
            return {each.name: _random_value(each.node, random, presence) for each in members}
        case schema.Choice():
            chosen = random.choice(node.members)
            return chosen.name, _random_value(chosen.node, random, presence)
        case schema.SequenceOf(size, element):
            count = min(size.low + random.randrange(4), size.high)
            return [_random_value(element, random, presence * 0.8) for _ in range(count)]
    return _random_leaf(node, random)


def _random_leaf(node: schema.Node, random: Random) -> Any:
    def within(bounds: schema.Range) -> int:
        """Half are at an end of their range, or 0."""
        usual = random.randint(bounds.low, bounds.high)
        return random.choice([bounds.low, bounds.high, 0 if 0 in bounds else usual, usual, usual, usual])

    match node:
        case schema.Integer(bounds):
            return within(bounds)
        case schema.Enumerated():
            return random.choice(node.names)
        case schema.BitString(size):
            return random.randbytes(size.high // 8 + 1), within(size)
        case schema.CharacterString(size, alphabet):
            return "".join(random.choices(alphabet, k=size.low if size else 3))
        case schema.OctetString() | schema.Opaque():
            return random.randbytes(within(getattr(node, "size", schema.Range(1, 9))))
    return random.random() < 0.5 if isinstance(node, schema.Boolean) else None
