"""Copies some frames into one pcapng, without interface names, statistics or the keys of other connections."""

from collections.abc import Iterator, Sequence
from typing import BinaryIO, NamedTuple

from rrlp_pcap.export.captures.comments import is_annotation
from rrlp_pcap.export.captures.pdus import EXPORTED_INTERFACE, ExportedPdu
from rrlp_pcap.inputs import block_types as types
from rrlp_pcap.inputs import blocks
from rrlp_pcap.inputs.blocks import Block, Option
from rrlp_pcap.inputs.keylog import KeyLog
from rrlp_pcap.pipeline.flow_frames.frames import Frame

_INTERFACE_OPTIONS = (types.RESOLUTION_OPTION, types.CHECK_BITS_OPTION, types.OFFSET_OPTION)


class _Packet(NamedTuple):
    interface: Block
    ticks: int | None
    data: bytes
    original_size: int
    options: list[Option]


def write_excerpt(
    paths: Sequence[str], frames: Sequence[Frame], output: BinaryIO, bounds: Sequence[ExportedPdu] = ()
) -> bool:
    """Write the frames with their embedded TLS secrets, and return whether there were any such secrets.

    The frames keep their comments, but for annotations, whose frame numbers no longer hold. `bounds` has the records
    of the capture's start and end, which are put before and after the frames.
    """
    keys, found = KeyLog(), dict[Frame, _Packet]()
    for file in {frame.file for frame in frames}:
        wanted = {frame.number for frame in frames if frame.file == file}
        found |= {Frame(file, number): packet for number, packet in _packets(paths[file], wanted, keys)}
    packets = [found[frame] for frame in frames]
    secrets = _secrets_for(packets, keys)
    if bounds:
        start, end = (_Packet(EXPORTED_INTERFACE, time_ns, data, len(data), []) for time_ns, data in bounds)
        packets = [start, *packets, end]
    untimed_first = sorted(packets, key=lambda packet: packet.ticks is not None)
    interfaces = list(dict.fromkeys(packet.interface for packet in untimed_first))
    head = [blocks.section(), *interfaces, *([blocks.tls_secrets(secrets)] if secrets else [])]
    output.writelines(map(bytes, head))
    for interface, ticks, data, original_size, options in packets:
        index = interfaces.index(interface)
        block = blocks.packet(index, (ticks or 0) if index else ticks, data, original_size)
        output.write(bytes(block.with_options(options)))
    return bool(secrets)


def _packets(path: str, wanted: set[int], keys: KeyLog) -> Iterator[tuple[int, _Packet]]:
    """Yield the wanted packets of a file with their numbers, and add its embedded key logs to `keys`."""
    interfaces: list[Block] = []
    for number, block in blocks.numbered_blocks(path):
        if block.kind == types.SECTION:
            interfaces = []
        elif block.kind == types.INTERFACE and len(block.body) >= 8:
            link_type, snap_length = block.numbers("H2xI")
            interfaces.append(blocks.interface(link_type, snap_length, _numeric_options(block, _INTERFACE_OPTIONS)))
        elif block.kind == types.SECRETS:
            keys.add(block.body[8:].rstrip(b"\0"))
        elif number in wanted:
            yield number, _packet(block, interfaces)


def _packet(block: Block, interfaces: list[Block]) -> _Packet:
    if block.kind == types.SIMPLE_PACKET:
        (original_size,), (_, snap_length) = block.numbers("I"), interfaces[0].numbers("H2xI")
        size = min(original_size, snap_length or original_size)
        return _Packet(interfaces[0], None, block.body[4 : 4 + size], original_size, [])
    index, high, low, size, original_size = block.numbers("5I" if block.kind == types.ENHANCED_PACKET else "H2x4I")
    comments = [each for each in block.options() if each[0] == types.COMMENT_OPTION and not is_annotation(each)]
    options = comments + _numeric_options(block, (types.FLAGS_OPTION,))
    return _Packet(interfaces[index], high << 32 | low, block.body[20 : 20 + size], original_size, options)


def _numeric_options(block: Block, codes: tuple[int, ...]) -> list[Option]:
    """Return the options with these codes, each of which is one number, in little-endian order."""
    return [(code, value if block.order == "<" else value[::-1]) for code, value in block.options() if code in codes]


def _secrets_for(packets: list[_Packet], keys: KeyLog) -> bytes:
    """Return the lines of the key log whose client random, the second word, occurs in the packets."""
    octets = b"".join(packet.data for packet in packets)
    lines = keys.text().splitlines(keepends=True)
    return "".join(line for line in lines if bytes.fromhex(line.split()[1]) in octets).encode()
