"""Inputs that go far past a limit, and a program that reads one under a cap on memory and time.

They are made as they are read, since several are larger than the cap.
"""

import io
import json
import lzma
import resource
import struct
import sys
import warnings
import zlib
from itertools import chain

import zstandard

from rrlp_pcap.carriers.extractor import Extractor
from rrlp_pcap.inputs.errors import CaptureError
from rrlp_pcap.inputs.files import Input
from rrlp_pcap.inputs.frames import BATCH_OCTETS
from rrlp_pcap.inputs.keylog import KeyLog

MOST_MEMORY, MOST_CPU_S = 512 << 20, 60
MUCH = 10_000  # times BULK is more than the cap
BULK = b"\xff" * 60_000
RAW_IP, MTP2, MTP3, EXPORTED = 101, 140, 141, 252
TCP, UDP, SCTP, SYN, ACK = 6, 17, 132, 0x02, 0x10
ULP_END = bytes.fromhex("001102000080004c00040400000003c540")
SECTION = struct.pack("<IIIHHqI", 0x0A0D0D0A, 28, 0x1A2B3C4D, 1, 0, -1, 28)


def pcap(link_type, frames):
    yield struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 0, link_type)
    for number, frame in enumerate(frames):
        yield struct.pack("<4I", 1_741_773_600 + number // 10**6, number % 10**6, len(frame), len(frame)) + frame


def ip(protocol, payload, source=1, fragment=0):
    return struct.pack(">BBHHHBBHII", 0x45, 0, 0, 0, fragment, 64, protocol, 0, source, 0xC0000201) + payload


def tcp(source, sequence, data=b"", flags=ACK):
    return ip(TCP, struct.pack(">HHIIBBHI", 50000, 7275, sequence, 0, 0x50, flags, 0, 0) + data, source)


def sctp(chunks):
    return ip(SCTP, struct.pack(">HHII", 2905, 2905, 1, 0) + chunks)


def data_chunk(tsn, flags, data):
    return struct.pack(">BBHIII", 0, flags, 16 + len(data), tsn, 0, 3) + data


def sccp(message):
    return b"\x03\x01\x80\x00\x00" + message


def opened(count, sequence, data):
    """Connections that start with a whole message, and then have this."""
    frames = ((tcp(n, 0, flags=SYN), tcp(n, 1, ULP_END), tcp(n, sequence, data)) for n in range(count))
    return pcap(RAW_IP, chain.from_iterable(frames))


def tcp_gaps(count=MUCH):
    return opened(count, 100, BULK)


def tcp_unfinished_messages(count=MUCH):
    return opened(count, 1 + len(ULP_END), b"\xff\xff" + ULP_END[2:] + BULK)


def tcp_crumbs_behind_a_gap(count=10_000):
    return pcap(RAW_IP, chain([tcp(1, 0, ULP_END)], (tcp(1, 100 + 2 * n, b"x") for n in range(count))))


def tcp_openings(count=100_000):
    return pcap(RAW_IP, (tcp(n, 0, flags=SYN) for n in range(count)))


def tls_without_keys(count=MUCH):
    records = (b"\x16\x03\x01\x3a\x98\x01" + BULK[:14_999]) * 4
    return pcap(RAW_IP, (tcp(n, 0, records) for n in range(count)))


def ip_fragments(count=MUCH):
    return pcap(RAW_IP, (ip(UDP, BULK, n // 2, 0x2000 | n % 2) for n in range(count)))


def empty_ip_fragments(count=100_000):
    return pcap(RAW_IP, (ip(UDP, b"", n // 8000, 0x2000 | n % 8000) for n in range(count)))


def sctp_fragments(count=MUCH):
    return pcap(RAW_IP, (sctp(data_chunk(n, 0, BULK)) for n in range(count)))


def sctp_fragments_backwards(count=5000):
    return pcap(RAW_IP, (sctp(data_chunk(count - n, n == 0, b"data")) for n in range(count)))


def sctp_chunks(count=3_000_000):
    return pcap(RAW_IP, [sctp(b"\x0b\0\0\4" * count)])


def sccp_openings(count=300_000):
    return pcap(MTP3, (sccp(b"\x01" + n.to_bytes(3) + b"\x02\x02\x00\x02\x42\xfc") for n in range(count)))


def sccp_segments(count=100_000):
    return pcap(
        MTP3, (sccp(b"\x06" + (n % 1000).to_bytes(3) + b"\x01\x01\xff" + n.to_bytes(255)) for n in range(count))
    )


def mtp2_frames(count=MUCH):
    request = b"\x01\0\0\0\x02\x02\x00\x02\x42\xfc"
    return pcap(MTP2, (b"\0\0\x3f\x03" + n.to_bytes(4, "little") + request + BULK for n in range(count)))


def lapdm_segments(count=80_000):
    def frame(n):
        gsmtap = struct.pack(">BBBBH6xB3x", 2, 4, 1, 0, 1, 8)
        return ip(UDP, struct.pack(">4H", 1, 4729, 47, 0) + gsmtap + b"\x01\x00\x53" + bytes(20), n)

    return pcap(RAW_IP, map(frame, range(count)))


def long_llc_frames(count=100):
    bssgp = b"\0\0\0\1\x01" + bytes(7) + b"\x0e\x7f\xff" + b"\x08\xc0\x01".ljust(0x7FFF, b"\0")
    return pcap(
        RAW_IP, (ip(UDP, struct.pack(">4H", 1, 1, 9 + len(bssgp), 0) + bssgp + b"\0" * (n % 2)) for n in range(count))
    )


def tunnels(count=100_000):
    return pcap(RAW_IP, [ip(4, b"") * count])


def dissector_names(count=20_000):
    return pcap(EXPORTED, (b"\0\x0c\0\x08" + b"%08d" % n + bytes(5) for n in range(count)))


def huge_record():
    return chain(pcap(RAW_IP, [b"first"]), [struct.pack("<4I", 0, 0, 1 << 30, 1 << 30)], (BULK for _ in range(MUCH)))


def huge_block():
    return chain([SECTION, struct.pack("<II", 6, 1 << 30)], (BULK for _ in range(MUCH)))


def interfaces(count=100_000):
    return [SECTION, struct.pack("<IIHHII", 1, 20, 1, 0, 0, 20) * count]


def secrets(count=MUCH):
    block = struct.pack("<4I", 10, 20 + len(BULK), 0x544C534B, len(BULK)) + BULK + struct.pack("<I", 20 + len(BULK))
    return chain([SECTION], (block for _ in range(count)))


def zstd_bomb(count=MUCH):
    compressor = zstandard.ZstdCompressor(1).compressobj()
    yield from map(compressor.compress, pcap(RAW_IP, (BULK for _ in range(count))))
    yield compressor.flush()


def xz_window():
    """The dictionary size in the first block's header becomes 1.5 GiB, and that header gets a new check."""
    packed = lzma.compress(b"".join(pcap(RAW_IP, [b"first"])))
    header = packed[12:16] + b"\x25" + packed[17:20]
    return [packed[:12], header, struct.pack("<I", zlib.crc32(header)), packed[24:]]


def zstd_window():
    return [b"\x28\xb5\x2f\xfd\x00\xa8" + (24 << 3 | 1).to_bytes(3, "little"), *pcap(RAW_IP, [])]


def endless_line(count=MUCH):
    return chain([b"40027950\n"], (b"0" * len(BULK) for _ in range(count)))


def open_comments(count=20):
    return chain([b"40027950\n"], (b"zz " + b"/* " * 40_000 + b"\n40027950\n" for _ in range(count)))


class _Made(io.RawIOBase):
    def __init__(self, pieces):
        self._pieces, self._piece = iter(pieces), io.BytesIO()

    def read(self, size):
        while not (data := self._piece.read(size)) and (piece := next(self._pieces, None)) is not None:
            self._piece = io.BytesIO(piece)
        return data


def main(name, *count):
    """Print what was skipped, or the refusal."""
    resource.setrlimit(resource.RLIMIT_AS, (MOST_MEMORY, MOST_MEMORY))
    resource.setrlimit(resource.RLIMIT_CPU, (MOST_CPU_S, MOST_CPU_S))
    warnings.simplefilter("error")
    try:
        source, extractor = Input(_Made(globals()[name](*map(int, count)))), Extractor(KeyLog(), lambda *_: [])
        for frames in source.batches(0, BATCH_OCTETS):
            extractor.feed(frames)
        summary = extractor.finish([source])
        print(json.dumps([(each.reason, each.detail, each.frames) for each in summary.skipped]))
    except CaptureError as error:
        print(json.dumps(str(error)))


if __name__ == "__main__":
    main(*sys.argv[1:])
